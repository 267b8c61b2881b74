"""The most that a plant could have earned, knowing every price and all its output."""

from math import ceil

import numpy as np
import pandas as pd

from bidding.backtesting.operation import Operation
from bidding.day_ahead.optimiser import optimise_bid
from bidding.plant import BidSettings, Plant
from bidding.scenarios.history import day_hours
from bidding.scenarios.tree import Scenarios
from pcm.system.energy import EnergyStep


def with_foresight(plant: Plant, price: pd.Series, available_mw: pd.Series) -> Operation:
    """Return the best operation over all the hours at once, when energy left at the end earns nothing."""
    battery, hours = plant.store, len(price)
    # Spare days of one hour each, priced at zero, let the battery empty itself.
    most_mw = min(battery.discharge_mw, plant.export_mw, (battery.cycles_per_day or 1) * battery.energy_mwh)
    spare = ceil(battery.energy_mwh / most_mw) if most_mw else 0
    prices, generation_mw = (np.pad(values.to_numpy(), (0, spare))[None] for values in (price, available_mw))
    days = (*day_hours(pd.DatetimeIndex(price.index)), *[1] * spare)
    changes = {"end_soc": battery.min_soc if spare else None, "ver_cost_basis": "produced"}
    bid = optimise_bid(
        Scenarios(np.ones(1), prices, generation_mw, day_hours=days),
        plant.model_copy(update=changes),
        BidSettings(steps=1, risk_weight=0, search_nodes=0),
    )
    net_mw, storage_mw = np.array([curve.mw[0] for curve in bid.curves[:hours]]), bid.battery_mw[:hours]
    soc_mwh = bid.stored_mwh[0] + np.cumsum(EnergyStep.of(battery).gain_mwh(storage_mw))
    return Operation(np.clip(net_mw - storage_mw, 0, available_mw.to_numpy()), storage_mw, soc_mwh)
