"""From scenarios to offer curves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bidding.day_ahead.feasibility import check_problem
from bidding.day_ahead.formulation import build_program, is_trader
from bidding.day_ahead.program import CHARGE, DISCHARGE, PRODUCED, STORED, cvar
from bidding.day_ahead.solver import modes
from bidding.plant import BidSettings, Plant
from bidding.scenarios.tree import Scenarios, as_scenarios, expectation
from pcm.arrays import Floats, Ints
from pcm.errors import Fault, InfeasibleError, InputError
from pcm.market.offers import OfferCurve


@dataclass(frozen=True, eq=False)
class Bid:
    """Optimised curves, and what they earn on the scenarios. Money is in dollars over all the hours.

    Attributes
    ----------
    curves
        One per hour, without spike steps.
    objective
        Expected profit plus the risk weight times CVaR.
    gap
        Proven distance from the best objective at these price points, as a share of the objective.
    profits
        One per scenario.
    battery_mw, stored_mwh
        By hour, the battery's expected output and the expected energy in it at the hour's start.
    scenarios, plant, settings
        What it was made from.
    step_battery_mw
        By hour, the battery output that is planned with each step if the VER gives its forecast.
    """

    curves: tuple[OfferCurve, ...]
    objective: float
    expected_profit: float
    cvar: float
    gap: float
    profits: Floats
    battery_mw: Floats
    stored_mwh: Floats
    scenarios: Scenarios
    plant: Plant
    settings: BidSettings
    step_battery_mw: tuple[Floats, ...] = ()


def optimise_bid(
    scenarios: Scenarios | pd.DataFrame, plant: Plant, settings: BidSettings | None = None
) -> Bid:
    """Return the curves that maximise expected profit plus weighted CVaR.

    Parameters
    ----------
    scenarios
        A table has scenario, probability, hour, price_da and generation_mw, and any optional columns.
    plant
        The plant, starting from its battery's ``initial_soc``.
    settings
        Steps, risk and market rules.
    """
    scenarios, settings = as_scenarios(scenarios), settings or BidSettings()
    check_problem(scenarios, plant, settings)
    program = build_program(scenarios, plant, settings)
    try:
        dispatch = modes.solve(program, settings.search_nodes)
    except InfeasibleError as error:
        problem = "The end SoC or an hour's SoC range cannot be reached by one set of curves in all scenarios"
        raise InputError(Fault(problem, "Change the end SoC, the SoC limits or the cycle limit")) from error
    cells, probability = dispatch.cells, scenarios.probability
    value, profits = program.value(cells)
    expected = float(expectation(probability, profits))
    tail = cvar(profits, probability, settings.risk_level)
    step_mw, battery_mw = dispatch.step_mw.copy(), cells[DISCHARGE] - cells[CHARGE]
    if is_trader(scenarios, plant, settings):  # Its later days have no awards to meet, so offer their plan.
        later = program.step[:, scenarios.day > 0]
        step_mw[later] = _planned_by_step(scenarios, program.step, cells[PRODUCED] + battery_mw)[later]
    step_mw = np.clip(step_mw.round(7), program.step_lower, program.step_upper) + 0.0
    hour_starts = np.cumsum([len(points) for points in program.points])[:-1]
    return Bid(
        curves=tuple(
            OfferCurve(tuple(points.tolist()), tuple(np.maximum.accumulate(mw).tolist()))
            for points, mw in zip(program.points, np.split(step_mw, hour_starts), strict=True)
        ),
        objective=expected + settings.risk_weight * tail,
        expected_profit=expected,
        cvar=tail,
        gap=float(max(dispatch.bound - value, 0.0) / max(abs(value), 1.0)),
        profits=profits,
        battery_mw=expectation(probability, battery_mw),
        stored_mwh=np.append(program.initial_mwh, expectation(probability, cells[STORED])[:-1]),
        scenarios=scenarios,
        plant=plant,
        settings=settings,
        step_battery_mw=tuple(np.split(_planned_by_step(scenarios, program.step, battery_mw), hour_starts)),
    )


def _planned_by_step(scenarios: Scenarios, step: Ints, mw: Floats) -> Floats:
    """Return the mean of some MW in each step, over the scenarios that have the forecast if any do."""
    as_forecast = np.ones(len(step), dtype=bool)
    if scenarios.forecast_mw is not None:
        as_forecast[:] = np.isclose(scenarios.generation_mw, scenarios.forecast_mw).all(axis=1)
    weight = (scenarios.probability + 1e-9) * np.where(as_forecast, 1.0, 1e-9)
    weights = np.broadcast_to(weight[:, None], step.shape).ravel()
    return np.bincount(step.ravel(), weights * mw.ravel()) / np.bincount(step.ravel(), weights)
