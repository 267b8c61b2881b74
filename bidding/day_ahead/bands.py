"""Bids for a state of charge that is not yet known: one set of curves for each of seven bands."""

from typing import NamedTuple

import pandas as pd

from bidding.day_ahead.optimiser import Bid, optimise_bid
from bidding.plant import BidSettings, Plant
from bidding.scenarios.tree import Scenarios, as_scenarios


class Band(NamedTuple):
    """States of charge above ``low`` and up to ``high``, which are bid as if they were ``soc``."""

    low: float
    high: float
    soc: float


BANDS = (
    Band(0.0, 0.05, 0.025),
    Band(0.05, 0.2, 0.125),
    Band(0.2, 0.4, 0.3),
    Band(0.4, 0.6, 0.5),
    Band(0.6, 0.8, 0.7),
    Band(0.8, 0.95, 0.875),
    Band(0.95, 1.0, 0.975),
)


def band_of(soc: float) -> Band:
    """Return the band that holds a state of charge. One outside 0 to 1 gets the nearest."""
    return next((band for band in BANDS if soc <= band.high + 1e-9), BANDS[-1])


def optimise_bands(
    scenarios: Scenarios | pd.DataFrame, plant: Plant, settings: BidSettings | None = None
) -> dict[Band, Bid]:
    """Return the bid for each of the seven bands."""
    scenarios = as_scenarios(scenarios)
    return {band: optimise_bid(scenarios, plant.starting_at(band.soc), settings) for band in BANDS}
