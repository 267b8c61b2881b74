"""What stored energy is worth to a real-time market that cannot see the rest of the day."""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.model.fleet import Plant
from pcm.model.market_model import MarketModel
from pcm.system.energy import EnergyStep


def add_scheduled_value(
    model: MarketModel,
    managed: Bools,
    target_mwh: Floats,
    value_usd_per_mwh: Floats,
    margin_usd_per_mwh: float,
) -> None:
    """Value end SoC at its day-ahead value, plus a margin below the day-ahead SoC and less it above."""
    problem, axes = model.problem, (model.fleet.stores.names,)
    end_soc = model.storage.soc[:, -1]
    problem.add_cost(end_soc[managed], margin_usd_per_mwh - value_usd_per_mwh[managed])
    # Holding the day-ahead SoC then costs nothing, so that a gap is a share of the true cost.
    problem.offset += float(((value_usd_per_mwh - margin_usd_per_mwh) * target_mwh)[managed].sum())
    short = problem.add_variables("below_schedule", axes, cost=2 * margin_usd_per_mwh, where=managed)
    # Energy used beyond the schedule pays the margin:
    #   soc[last] + short >= target_mwh
    problem.add_constraints("soc_schedule", axes, [(end_soc, 1), (short, 1)], lower=target_mwh, where=managed)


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


def owner_values(
    plant: Plant, price: Floats, hours: Floats, range_mw: tuple[Floats, Floats], final_usd_per_mwh: float
) -> tuple[Floats, Floats]:
    """Return slices of usable energy, from empty to full, and what each will earn at the prices ahead.

    The value of stored energy is concave, so one step back in time merges the interval's two marginal
    values (of charging and of discharging) into the sorted slices, and drops what falls outside the store.
    """
    battery, step = plant.record, EnergyStep.of(plant.record)
    usable_mwh = (battery.max_soc - battery.min_soc) * battery.energy_mwh
    slices_mwh, values = np.array([usable_mwh]), np.array([final_usd_per_mwh])
    for t in reversed(range(len(price))):
        gain_mwh = step.stored_mwh(-range_mw[0][t], hours[t])
        draw_mwh = step.drawn_mwh(range_mw[1][t], hours[t])
        # What a MWh in the store costs to put there, and earns when it is taken out.
        buy_usd = price[t] * step.charge_mw(1.0)
        sell_usd = min((price[t] - battery.degradation_usd_per_mwh) * step.discharge_mw(1.0), buy_usd)
        values = np.append(values, [buy_usd, sell_usd])
        order = np.argsort(-values, kind="stable")
        tops_mwh = np.cumsum(np.append(slices_mwh, [gain_mwh, draw_mwh])[order])
        slices_mwh = np.diff(np.clip(tops_mwh - gain_mwh, 0, usable_mwh), prepend=0)
        slices_mwh, values = slices_mwh[slices_mwh > 0], values[order][slices_mwh > 0]
    return slices_mwh, values
