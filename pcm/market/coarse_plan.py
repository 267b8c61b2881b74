"""A coarse linear dispatch of a month or a year, which shares out water and long storage over it.

It sees forecasts and planned outages. It has no commitment, ramps, reserves or hybrids' batteries, so that
cases which differ only in those share one plan.
"""

from dataclasses import dataclass, replace

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.market.availability import Availability
from pcm.market.inheritance import open_limits
from pcm.market.participation import MarketManaged
from pcm.model.fleet import Fleet, Units
from pcm.model.market_model import Blueprint, MarketModel, View
from pcm.model.reserves import ReserveRules
from pcm.model.state import State
from pcm.model.window import Window
from pcm.solver.highs import Highs
from pcm.system.series import HOUR_S
from pcm.system.system import System

STEPS_H = (3, 4, 6, 12, 24, 48, 168)
MOST_STEPS, MOST_COLUMNS = 800, 60_000
FOOTROOM_SHARE = 0.5  # most of the water beyond minimum output that is set aside for downward reserve
UNEVEN_USD_PER_MWH = 1e-3
COST_BAND = 0.03  # units of a zone whose costs are within this share of each other are one block


@dataclass(frozen=True, eq=False)
class CoarsePlan:
    """Arrays are (hydro plant or stand-alone store, step). Values are $/MWh, and SoC is at a step's end."""

    window: Window
    hydro_mw: Floats
    water_value: Floats
    soc_mwh: Floats
    stored_value: Floats
    mean_price: float


def coarse_plan(whole: Blueprint, network: str, start_s: int, end_s: int) -> CoarsePlan | None:
    """Return the plan of a span, or None if hard limits leave it none."""
    system = whole.fleet.system
    fleet = _without_detail(system, network)
    units = Units(system, fleet.network)
    block = _blocks(units, start_s, end_s)
    window = _steps(fleet, block.max(initial=0), start_s, end_s)
    state = State.initial(fleet, start_s)
    limits = open_limits(fleet.units, window, state, np.zeros((0, len(window))))
    seen = (np.ones((len(sites), 1), dtype=bool) for sites in (fleet.renewables, fleet.stores))
    blueprint = Blueprint(fleet, *whole.penalties_usd)
    model = MarketModel(blueprint, window, state, limits, View("plan", True, *seen))
    _add_thermal(model, units, block, Availability(system, None).mw(window))
    _prefer_even_use(model)
    _keep_footroom(model, whole.rules)
    for plant in fleet.stores.plants:
        MarketManaged().add_terms(model, plant, ())

    matrix = model.matrix()
    solution = Highs(replace(matrix, cost=matrix.cost + model.steering_usd())).try_solve()
    if solution is None:
        return None
    price = solution.duals(model.network.balance) / window.hours
    return CoarsePlan(
        window=window,
        hydro_mw=solution[model.hydro.hydro],
        water_value=model.hydro.value_usd_per_mwh(solution),
        soc_mwh=solution[model.storage.soc],
        stored_value=model.storage.value_usd_per_mwh(solution),
        mean_price=float(abs(price).mean()),
    )


def _without_detail(system: System, network: str) -> Fleet:
    """Return the fleet by zone, without its thermal units, its reserves and the user's constraints."""
    system, nodal = system.without_hybrids(), network.startswith("nodal")
    coarse = replace(
        system,
        thermal=(),
        interfaces=() if nodal else system.interfaces,
        links=() if nodal else system.links,
        reserve_products=(),
        reserve_requirements=(),
        reserve_offers=(),
        constraints=(),
        constraint_terms=(),
    )
    return Fleet(coarse, "zonal" if nodal else network)


def _full_load_usd_per_mwh(units: Units, edges_s: Ints) -> Floats:
    at_minimum_mmbtu = units.no_load_mmbtu_per_h + units.heat_rate[0] * units.min_mw
    full_mmbtu = at_minimum_mmbtu + (units.heat_rate * units.segment_mw).sum(axis=0)
    return full_mmbtu / units.max_mw * units.fuel_usd_per_mmbtu(edges_s) + units.om_usd_per_mwh


def _blocks(units: Units, start_s: int, end_s: int) -> Ints:
    """Return the number of each unit's block."""
    usd = _full_load_usd_per_mwh(units, np.array([start_s, end_s]))[:, 0]
    band = np.round(np.arcsinh(usd) / COST_BAND)
    return np.unique(np.stack([units.node, band]), axis=1, return_inverse=True)[1].ravel()


def _steps(fleet: Fleet, blocks: int, start_s: int, end_s: int) -> Window:
    """Return the finest steps that keep the problem small. None crosses the end of a water budget."""
    others = len(fleet.renewables) + len(fleet.hydro) + 3 * (len(fleet.stores) + len(fleet.network.nodes))
    most = min(MOST_STEPS, MOST_COLUMNS / (blocks + others))
    step_h = next((h for h in STEPS_H if (end_s - start_s) / (h * HOUR_S) <= most), STEPS_H[-1])
    budgets_s = fleet.hydro.month_edges_s.clip(start_s, end_s)
    edges_s = np.union1d(np.arange(start_s, end_s, step_h * HOUR_S), [*budgets_s, end_s])
    return Window(edges_s, len(edges_s) - 1, fleet.system.timezone)


def _add_thermal(model: MarketModel, units: Units, block: Ints, available_mw: Floats) -> None:
    """Add each block at its units' mean full-load cost. Only must-run units keep their minimum."""
    members = block == np.unique(block)[:, None]
    window, most_mw = model.window, members @ available_mw
    least_mw = members @ np.minimum(units.min_mw * units.must_run, available_mw)
    usd_per_h = members @ (available_mw * _full_load_usd_per_mwh(units, window.edges_s))
    output = model.problem.add_variables(
        "block",
        (len(members), window.times),
        lower=least_mw,
        upper=most_mw,
        cost=usd_per_h / np.maximum(most_mw, 1e-9) * window.hours,
    )
    node = units.node[np.unique(block, return_index=True)[1]]
    model.problem.add_terms(model.network.balance[node], output, 1)


def _prefer_even_use(model: MarketModel) -> None:
    """Of plans that cost the same, choose the one nearest to using the same water every day."""
    problem, plants, window = model.problem, model.fleet.hydro, model.window
    day = np.unique(window.day_numbers, return_inverse=True)[1]
    even_mwh = (plants.even_mw(window.edges_s[:-1]) * window.hours) @ (day[:, None] == np.unique(day))
    axes = plants.names, int(day[-1]) + 1
    more, less = (problem.add_variables(name, axes) for name in ("more_water", "less_water"))
    model.steer(more, UNEVEN_USD_PER_MWH)
    model.steer(less, UNEVEN_USD_PER_MWH)
    #   sum(hours[t] * hydro[t] for t in a day) - more_water + less_water = even_mwh
    rows = problem.add_constraints(
        "even_water", axes, [(more, -1), (less, 1)], lower=even_mwh, upper=even_mwh
    )
    problem.add_terms(rows[:, day], model.hydro.hydro, window.hours)


def _keep_footroom(model: MarketModel, rules: ReserveRules) -> None:
    """Leave a plant that sells downward reserve some water for it in every step."""
    plants, window = model.fleet.hydro, model.window
    offered_mw = (rules.hydro.cap_mw * rules.down).sum(axis=0)
    spare_mw = np.clip(plants.even_mw(window.edges_s[:-1]), plants.min_mw, plants.max_mw) - plants.min_mw
    footroom_mw = np.minimum(offered_mw, FOOTROOM_SHARE * spare_mw)
    #   hydro[t] >= min_mw + footroom_mw[t]
    axes, terms = (plants.names, window.times), [(model.hydro.hydro, 1)]
    model.problem.add_constraints(
        "footroom_water", axes, terms, lower=plants.min_mw + footroom_mw, where=footroom_mw > 0
    )
