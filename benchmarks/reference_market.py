"""The textbook Pyomo model of one day-ahead window: the oracle in tests and the baseline for speed.

It has three binaries per unit and hour, reserves per unit, a mode binary per store, and bus angles with one
set per contingency. It shares only its input with the package's own model: the records, the known SoC, and
the long-term plan's values. It does not cover `soc_lite`, a user's own participation models or extensions,
or drawn forced outages, and refuses them.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs

from benchmarks.reference.constraints import add_constraints
from benchmarks.reference.later import kept_mwh
from benchmarks.reference.loads import add_priced_loads, add_ties
from benchmarks.reference.network import add_network
from benchmarks.reference.plants import add_hydro, add_plants
from benchmarks.reference.reserves import add_requirements
from benchmarks.reference.thermal import add_thermal
from benchmarks.reference.window import Window
from pcm.arrays import Floats
from pcm.errors import InfeasibleError, InputError, SolveError
from pcm.market.context import Context
from pcm.market.known_soc import known_soc_mwh
from pcm.market.offers import OfferCurve
from pcm.model.state import State
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System

SHEDDING_FACTOR = 200
Offers = Mapping[str, Sequence[OfferCurve]]


@dataclass(frozen=True)
class Reference:
    """A solved window.

    Attributes
    ----------
    objective, bound
        Cost of the best solution found, and the proven least cost, over the whole window.
    on
        Status, as (unit, hour).
    build_seconds, solve_seconds
        Wall-clock time to write the model, and to hand it to HiGHS and solve it.
    model
        The Pyomo model, holding the solution.
    """

    objective: float
    bound: float
    on: Floats
    build_seconds: float
    solve_seconds: float
    model: pyo.ConcreteModel


def build_reference(
    system: System, settings: MarketSettings, day: date, state: State, offers: Offers | None = None
) -> pyo.ConcreteModel:
    """Write the day-ahead market of ``day``. ``offers`` gives each bidding plant's curves, hour by hour."""
    drawn = settings.forced_outage_seed is not None and any(u.forced_outage_rate for u in system.thermal)
    if drawn or settings.extensions:
        raise InputError("The reference model has no forced outages or extensions. Turn them off")
    window, context = Window(system, settings, day), Context(system, settings)
    window.kept_mwh = kept_mwh(window, context)
    state = replace(state, soc_mwh=known_soc_mwh(context, state))
    add_thermal(window, state)
    add_hydro(window, state)
    add_plants(window, state, offers or {})
    add_requirements(window)
    add_ties(window)
    add_priced_loads(window)
    add_network(window)
    add_constraints(window)
    window.model.cost = pyo.Objective(expr=pyo.quicksum(window.costs))
    return window.model


def solve_reference(
    system: System,
    settings: MarketSettings,
    day: date,
    state: State,
    offers: Offers | None = None,
    *,
    gap: float = 1e-4,
    time_limit_s: float | None = None,
    commitment: Floats | None = None,
) -> Reference:
    """Build the window and solve it with HiGHS on one thread, to a relative ``gap``.

    ``commitment``, as (unit, hour), fixes the status in as many hours as it has, except where it is NaN.
    """
    began = time.perf_counter()
    model = build_reference(system, settings, day, state, offers)
    for (unit, hour), status in np.ndenumerate(np.zeros((0, 0)) if commitment is None else commitment):
        if not np.isnan(status):
            model.on[system.thermal[unit].name, hour].fix(round(float(status)))
    built = time.perf_counter()
    solver = Highs()
    solver.config.mip_gap, solver.config.time_limit, solver.config.load_solution = gap, time_limit_s, False
    solver.highs_options = {"threads": 1}
    result = solver.solve(model)
    if result.termination_condition == TerminationCondition.infeasible:
        raise InfeasibleError(f"The reference model of {day} is infeasible")
    if result.best_feasible_objective is None:
        raise SolveError(
            f"The reference model of {day} has no solution yet: {result.termination_condition.name}"
        )
    result.solution_loader.load_vars()
    reluctance = SHEDDING_FACTOR * settings.unserved_usd_per_mwh * pyo.quicksum(model.unserved)
    if pyo.value(reluctance) > 1:
        # Load is shed only as a last resort, which the objective does not count.
        solver.config.mip_gap = gap * abs(result.best_feasible_objective) / pyo.value(reluctance) / 2
        model.cost.expr += reluctance
        result = solver.solve(model)
        result.solution_loader.load_vars()
    solved = time.perf_counter()
    on = [[round(model.on[unit.name, t].value) for t in model.hours] for unit in system.thermal]
    return Reference(
        result.best_feasible_objective - pyo.value(reluctance),
        result.best_objective_bound - pyo.value(reluctance),
        np.array(on, dtype=float).reshape(len(on), len(model.hours)),
        built - began,
        solved - built,
        model,
    )
