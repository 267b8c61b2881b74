"""What water and long storage are worth after a day-ahead window, by the coarse plan.

Energy left over has the plan's value if it is what the plan leaves. The value falls in steps as more is
left, and rises as less is, which draws a run back to the plan.
"""

from datetime import date
from weakref import WeakKeyDictionary

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.market.coarse_plan import CoarsePlan, coarse_plan
from pcm.market.context import Context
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
        plans[key] = coarse_plan(system, *key)
    return plans[key]


def add_later_water(model: MarketModel, plan: CoarsePlan) -> None:
    """Value the water that a window leaves of its last budget."""
    plants, after_s = model.fleet.hydro, model.window.edges_s[-1]
    if not len(plants) or after_s in plants.month_edges_s:
        return
    month = int(plants.month(after_s))
    opens_s, closes_s = plants.month_edges_s[month : month + 2]
    planned_h = np.diff(plan.window.edges_s.clip(after_s, closes_s)) / HOUR_S
    # Where the budget outlasts the plan, the time after the plan keeps its even share.
    unplanned_h = (closes_s - after_s) / HOUR_S - planned_h.sum()
    even_mw = plants.month_mwh[:, [month]] * HOUR_S / (closes_s - opens_s)
    needed_mwh = (plan.hydro_mw - plants.min_mw) @ planned_h[:, None]
    needed_mwh += np.maximum(np.minimum(even_mw, plants.max_mw) - plants.min_mw, 0) * unplanned_h

    range_mw = plants.max_mw - plants.min_mw
    value_usd = plan.water_value[:, [plan.window.index(after_s)]]
    usable_mwh = range_mw * (closes_s - after_s) / HOUR_S
    steps = _steps(needed_mwh, range_mw * planned_h.sum(), usable_mwh, value_usd, plan.mean_price)
    kept = _add_steps(model, "water_kept", plants.names, needed_mwh, *steps)
    # With the water that later minimum output needs already set aside:
    #   sum(hours[t] * hydro[t] for t in the last month) + sum(water_kept) <= usable_mwh[last month]
    model.problem.add_terms(model.hydro.water[:, -1:], kept, 1)


def add_later_energy(model: MarketModel, plan: CoarsePlan, store: int) -> None:
    """Value the energy that a window leaves in a long store."""
    stores, after_s, own = model.fleet.stores, model.window.edges_s[-1], [store]
    path_mwh = np.append(stores.initial_mwh[store], plan.soc_mwh[store])
    needed_mwh = np.interp(after_s, plan.window.edges_s, path_mwh) - stores.min_mwh[own]
    usable_mwh = (stores.max_mwh - stores.min_mwh)[own]
    movable_mwh = np.minimum(
        usable_mwh, stores.discharge_mw[own] * (plan.window.edges_s[-1] - after_s) / HOUR_S
    )
    value_usd = plan.stored_value[own][:, [max(plan.window.index(after_s) - 1, 0)]]
    steps = _steps(needed_mwh, movable_mwh, usable_mwh, value_usd, plan.mean_price)
    name = stores.names[store]
    kept = _add_steps(model, "energy_kept", [name], needed_mwh, *steps)
    #   soc[last] - sum(energy_kept) = min_mwh
    terms = [(model.storage.soc[store, -1], 1), (kept.T, -1)]
    min_mwh = stores.min_mwh[store]
    model.problem.add_constraints("end_energy", ([name],), terms, lower=min_mwh, upper=min_mwh)


def _steps(
    needed_mwh: Floats, movable_mwh: Floats, usable_mwh: Floats, value_usd: Floats, mean_price: float
) -> tuple[Floats, Floats]:
    """Return the edges of each plant's steps, from nothing to all that it can use, and their values."""
    edges_mwh = np.clip(needed_mwh + EDGES * movable_mwh, 0, usable_mwh)
    edges_mwh[:, :1], edges_mwh[:, -1:] = 0, usable_mwh
    # Where the plan has energy to spare, using more than that must still come to cost something.
    scale_usd = np.maximum(value_usd, max(mean_price, LEAST_SCALE_USD_PER_MWH))
    departure = (EDGES[:-1] + EDGES[1:]) / 2
    return edges_mwh, np.maximum(value_usd - SLOPE * scale_usd * departure, np.minimum(value_usd, 0))


def _add_steps(
    model: MarketModel, name: str, plants: list[str], needed_mwh: Floats, edges_mwh: Floats, usd: Floats
) -> Ints:
    widths_mwh = np.diff(edges_mwh)
    kept = model.problem.add_variables(name, (plants, usd.shape[1]), upper=widths_mwh, cost=-usd)
    # Leaving what the plan leaves then costs nothing, so that a gap is a share of the true cost.
    model.problem.offset += float((usd * np.diff(np.minimum(edges_mwh, needed_mwh))).sum())
    return kept
