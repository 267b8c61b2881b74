"""What stored energy is worth to a real-time market that cannot see the rest of the day."""

from dataclasses import dataclass

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.market.surprise import Surprise, departure_usd_per_mwh
from pcm.model.fleet import Plant
from pcm.model.market_model import MarketModel
from pcm.model.window import Window
from pcm.system.series import HOUR_S


def add_water_value(
    model: MarketModel, scheduled_mw: Floats, value_usd: Floats, margin_usd: float, surprise: Surprise
) -> None:
    """Price water at its day-ahead value per MWh. Hydro leaves its schedule only at a margin around that."""
    problem, hydro, hours = model.problem, model.hydro.hydro, model.window.hours
    if not hydro.size:
        return
    axes = model.fleet.hydro.names, model.window.times
    margin_usd_per_mwh = np.clip(value_usd, 0, margin_usd)
    problem.add_cost(hydro, value_usd * hours)
    more = problem.add_variables("hydro_more", axes, upper=surprise.short_mw)
    less = problem.add_variables("hydro_less", axes, upper=surprise.long_mw)
    model.steer(more, margin_usd_per_mwh * hours)
    model.steer(less, margin_usd_per_mwh * hours)
    # Beyond the surprise, the plan needs its water, and has no use for more.
    far_more = problem.add_variables("hydro_far_more", axes)
    far_less = problem.add_variables("hydro_far_less", axes)
    model.steer(far_more, departure_usd_per_mwh(model) * hours * (value_usd > 0))
    model.steer(far_less, value_usd * hours)
    #   hydro[t] - more[t] - far_more[t] + less[t] + far_less[t] = scheduled_mw[t]
    terms = [(hydro, 1), (more, -1), (far_more, -1), (less, 1), (far_less, 1)]
    problem.add_constraints("hydro_schedule", axes, terms, lower=scheduled_mw, upper=scheduled_mw)


def keep_water_for_reserve(model: MarketModel, plan: Window, awards_mw: Floats) -> None:
    """Keep the water that later awards of downward reserve need. ``awards_mw`` is (plant, product, step)."""
    plants, after_s = model.fleet.hydro, model.window.edges_s[-1]
    closes_s = plants.month_edges_s[plants.month(model.window.edges_s[-2]) + 1]
    later_h = np.diff(plan.edges_s.clip(after_s, closes_s)) / HOUR_S
    needed_mwh = (awards_mw * model.blueprint.rules.down[:, 0]).sum(axis=1) @ later_h
    if not needed_mwh.any():
        return
    kept = model.problem.add_variables("water_for_reserve", (plants.names,), upper=needed_mwh)
    model.steer(kept, -departure_usd_per_mwh(model))
    model.held.append(kept)
    #   sum(hours[t] * hydro[t] for t in the last month) + water_for_reserve <= usable_mwh[last month]
    model.problem.add_terms(model.hydro.water[:, -1], kept, 1)


@dataclass(frozen=True)
class StorePlan:
    """For each store: the planned SoC at a market's start and end, and what a MWh is worth after it.

    ``floor_usd`` is the least that a MWh more is worth: nothing, unless today has negative prices ahead.
    """

    first_mwh: Floats
    last_mwh: Floats
    value_usd: Floats
    floor_usd: Floats


def add_scheduled_value(
    model: MarketModel, managed: Bools, plan: StorePlan, margin_usd: float, surprise: Surprise
) -> None:
    """Value end SoC as the day-ahead market did. A store leaves its schedule only at a margin around that."""
    if not managed.any():
        return
    problem, stores, axes = model.problem, model.fleet.stores, (model.fleet.stores.names,)
    end_soc, hours = model.storage.soc[:, -1], model.window.hours.sum()
    value_usd = np.maximum(plan.value_usd, plan.floor_usd)
    problem.add_cost(end_soc[managed], -value_usd[managed])
    # Holding the day-ahead SoC then costs nothing, so that a gap is a share of the true cost.
    problem.offset += float((value_usd * plan.last_mwh)[managed].sum())

    extra_mwh = model.state.soc_mwh - plan.first_mwh
    below_mwh = np.maximum(-extra_mwh, 0) + stores.step.drawn_mwh(surprise.short_mw, hours)[:, 0]
    above_mwh = np.maximum(extra_mwh, 0) + stores.step.drawn_mwh(surprise.long_mw, hours)[:, 0]
    below = problem.add_variables("below_schedule", axes, upper=below_mwh, where=managed)
    above = problem.add_variables("above_schedule", axes, upper=above_mwh, where=managed)
    over_floor_usd = value_usd - plan.floor_usd
    model.steer(below, np.minimum(over_floor_usd, margin_usd))
    model.steer(above, np.minimum(over_floor_usd, margin_usd))
    # Beyond the surprise, the plan needs its energy, and takes more only if that is free.
    far_below = problem.add_variables("far_below_schedule", axes, where=managed)
    far_above = problem.add_variables("far_above_schedule", axes, where=managed)
    model.steer(far_below, departure_usd_per_mwh(model))
    model.steer(far_above, over_floor_usd)
    #   soc[last] + below + far_below - above - far_above = last_mwh
    terms = [(end_soc, 1), (below, 1), (far_below, 1), (above, -1), (far_above, -1)]
    problem.add_constraints(
        "soc_schedule", axes, terms, lower=plan.last_mwh, upper=plan.last_mwh, where=managed
    )


def add_owner_value(model: MarketModel, plant: Plant, slices_mwh: Floats, value_usd_per_mwh: Floats) -> None:
    """Let an owner's updated offers value each slice of end SoC."""
    problem, battery = model.problem, plant.record
    slices = problem.add_variables(
        f"stored[{battery.name}]", (len(slices_mwh),), upper=slices_mwh, cost=-value_usd_per_mwh
    )
    empty_mwh = battery.min_soc * battery.energy_mwh
    # The slices make up the usable energy:
    #   soc[last] - sum(slices) = empty_mwh
    terms = [(model.storage.soc[plant.index, -1], 1), (slices, -1)]
    problem.add_constraints(f"updated_offer[{battery.name}]", (), terms, lower=empty_mwh, upper=empty_mwh)
