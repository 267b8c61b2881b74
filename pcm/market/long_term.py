"""What water and long storage are worth after a day-ahead window, by the coarse plan.

Energy left over has the plan's value if it is what the plan leaves. The value falls in steps as more is
left, and rises as less is, which draws a run back to the plan.
"""

from datetime import date
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.market.coarse_plan import CoarsePlan, coarse_plan
from pcm.market.context import Context
from pcm.model.fleet import HydroPlants, Stores
from pcm.model.market_model import MarketModel
from pcm.model.window import Window
from pcm.system.long_term import is_long
from pcm.system.series import HOUR_S, local_time, midnight_s
from pcm.system.system import System

# Departures from the plan at which the value steps, as shares of the energy that can still be moved.
_SHARES = np.array([0.0, 0.005, 0.01, 0.02, 0.035, 0.055, 0.08, 0.12, 0.17, 0.24, 0.34, 0.6, 1.0])
EDGES = np.concatenate([-_SHARES[:0:-1], _SHARES])
SLOPE = 3.0  # a departure of 1% moves the value by 3%
LEAST_SCALE_USD_PER_MWH = 1.0

_PLANS: WeakKeyDictionary[System, dict[tuple, CoarsePlan | None]] = WeakKeyDictionary()


class Steps(NamedTuple):
    """The value of energy left over, as (plant, step). ``planned_usd`` is that of what the plan leaves."""

    mwh: Floats
    usd_per_mwh: Floats
    planned_usd: float


def plan_after(context: Context, window: Window) -> CoarsePlan | None:
    """Return the plan of the time after a window. None: there is nothing to plan, or no data after it."""
    system, settings, after_s = context.system, context.settings, int(window.edges_s[-1])
    if not settings.long_term_plan or after_s + HOUR_S > context.end_s:
        return None
    hydro = context.fleet.hydro
    if any(map(is_long, system.storage)):
        year = local_time(after_s, system.timezone).year
        start_s, end_s = (midnight_s(date(y, 1, 1), system.timezone) for y in (year, year + 1))
    elif len(hydro) and after_s not in hydro.month_edges_s:
        start_s, end_s = (int(hydro.month_edges_s[hydro.month(after_s) + n]) for n in (0, 1))
    else:
        return None
    span_s = max(start_s, context.first_s), min(end_s, context.end_s)
    key, plans = (settings.network, context.blueprint.penalties_usd, *span_s), _PLANS.setdefault(system, {})
    if key not in plans:
        plans[key] = coarse_plan(context.blueprint, settings.network, *span_s)
    return plans[key]


def add_later_water(model: MarketModel, plan: CoarsePlan) -> None:
    """Value the water that a window leaves of its last budget."""
    plants = model.fleet.hydro
    if steps := water_steps(plants, plan, model.window.edges_s[-1]):
        # With the water that later minimum output needs already set aside:
        #   sum(hours[t] * hydro[t] for t in the last month) + sum(water_kept) <= usable_mwh[last month]
        kept = _add_steps(model, "water_kept", plants.names, steps)
        model.problem.add_terms(model.hydro.water[:, -1:], kept, 1)


def add_later_energy(model: MarketModel, plan: CoarsePlan, store: int) -> None:
    """Value the energy that a window leaves in a long store."""
    stores = model.fleet.stores
    names, min_mwh = [stores.names[store]], stores.min_mwh[store]
    kept = _add_steps(
        model, "energy_kept", names, energy_steps(stores, store, plan, model.window.edges_s[-1])
    )
    #   soc[last] - sum(energy_kept) = min_mwh
    terms = [(model.storage.soc[store, -1], 1), (kept.T, -1)]
    model.problem.add_constraints("end_energy", (names,), terms, lower=min_mwh, upper=min_mwh)


def water_steps(plants: HydroPlants, plan: CoarsePlan, after_s: int) -> Steps | None:
    """Return the value of water beyond what minimum output needs, if its budget lasts beyond a moment."""
    if not len(plants) or after_s in plants.month_edges_s:
        return None
    closes_s = plants.month_edges_s[plants.month(after_s) + 1]
    planned_h = np.diff(plan.window.edges_s.clip(after_s, closes_s)) / HOUR_S
    left_h = (closes_s - after_s) / HOUR_S
    needed_mwh = (plan.hydro_mw - plants.min_mw) @ planned_h[:, None]
    # Where the budget outlasts the plan, the time after the plan keeps its even share.
    even_mw = np.clip(plants.even_mw(np.array([after_s])), plants.min_mw, plants.max_mw)
    needed_mwh += (even_mw - plants.min_mw) * (left_h - planned_h.sum())
    range_mw, value_usd = plants.max_mw - plants.min_mw, plan.water_value[:, [plan.window.index(after_s)]]
    return _steps(needed_mwh, range_mw * planned_h.sum(), range_mw * left_h, value_usd, plan.mean_price)


def energy_steps(stores: Stores, store: int, plan: CoarsePlan, after_s: int) -> Steps:
    """Return the value of a store's energy above its minimum at a moment."""
    own, left_h = [store], (plan.window.edges_s[-1] - after_s) / HOUR_S
    path_mwh = np.append(stores.initial_mwh[store], plan.soc_mwh[store])
    needed_mwh = np.interp(after_s, plan.window.edges_s, path_mwh) - stores.min_mwh[own]
    usable_mwh = (stores.max_mwh - stores.min_mwh)[own]
    movable_mwh = np.minimum(usable_mwh, stores.discharge_mw[own] * left_h)
    value_usd = plan.stored_value[own][:, [max(int(plan.window.index(after_s)) - 1, 0)]]
    return _steps(needed_mwh, movable_mwh, usable_mwh, value_usd, plan.mean_price)


def _steps(
    needed_mwh: Floats, movable_mwh: Floats, usable_mwh: Floats, value_usd: Floats, mean_price: float
) -> Steps:
    edges_mwh = np.clip(needed_mwh + EDGES * movable_mwh, 0, usable_mwh)
    edges_mwh[:, :1], edges_mwh[:, -1:] = 0, usable_mwh
    # Where the plan has energy to spare, using more than that must still come to cost something.
    scale_usd = np.maximum(value_usd, max(mean_price, LEAST_SCALE_USD_PER_MWH))
    departure = (EDGES[:-1] + EDGES[1:]) / 2
    usd_per_mwh = np.maximum(value_usd - SLOPE * scale_usd * departure, np.minimum(value_usd, 0))
    planned_mwh = np.diff(np.minimum(edges_mwh, needed_mwh))
    return Steps(np.diff(edges_mwh), usd_per_mwh, float((usd_per_mwh * planned_mwh).sum()))


def _add_steps(model: MarketModel, name: str, plants: list[str], steps: Steps) -> Ints:
    # Leaving what the plan leaves then costs nothing, so that a gap is a share of the true cost.
    model.problem.offset += steps.planned_usd
    axes = plants, steps.mwh.shape[1]
    return model.problem.add_variables(name, axes, upper=steps.mwh, cost=-steps.usd_per_mwh)
