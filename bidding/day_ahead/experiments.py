"""How a bid changes with the risk weight and with the number of generation scenarios."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from bidding.day_ahead.optimiser import Bid, optimise_bid
from bidding.plant import BidSettings, Plant
from bidding.scenarios.forecaster import ForecastSettings, make_scenarios
from bidding.scenarios.history import History
from bidding.scenarios.tree import Scenarios, as_scenarios
from pcm.errors import InputError


def risk_frontier(
    scenarios: Scenarios | pd.DataFrame,
    plant: Plant,
    risk_weights: Sequence[float] = (0, 0.1, 0.3, 1, 3, 10),
    settings: BidSettings | None = None,
) -> pd.DataFrame:
    """Return the ``expected_profit`` and ``cvar`` of the best bid at each ``risk_weight``."""
    if not all(0 <= weight < np.inf for weight in risk_weights):
        raise InputError(f"The risk weights are {list(risk_weights)}. Each must be zero or more")
    scenarios, settings = as_scenarios(scenarios), settings or BidSettings()
    bids = (
        optimise_bid(scenarios, plant, settings.model_copy(update={"risk_weight": w})) for w in risk_weights
    )
    rows = [(bid.settings.risk_weight, bid.expected_profit, bid.cvar) for bid in bids]
    return pd.DataFrame(rows, columns=["risk_weight", "expected_profit", "cvar"], dtype=float)


def scenario_convergence(
    history: History,
    day: date,
    plant: Plant,
    counts: Sequence[int] = (1, 2, 5, 10, 20, 50, 100, 200),
    settings: BidSettings | None = None,
    forecast: ForecastSettings | None = None,
) -> pd.DataFrame:
    """Return how far the bid on each number of ``generation_scenarios`` is from that on the most.

    ``distance`` is the sum over hours of the Euclidean distance between the two curves' quantities, over
    the sum of the norms of the reference's (the paper's Fig. 4). All counts select from the same samples.
    """
    if not counts or min(counts) < 1:
        raise InputError(f"The scenario counts are {list(counts)}. Give some, each one or more")
    forecast = forecast or ForecastSettings(generation_samples=1000)
    samples = max(forecast.generation_samples, *counts)

    def bid_on(count: int) -> Bid:
        chosen = forecast.model_copy(update={"generation_scenarios": count, "generation_samples": samples})
        return optimise_bid(make_scenarios(history, day, chosen), plant, settings)

    bids = {count: bid_on(count) for count in counts}
    reference = [np.array(curve.mw) for curve in bids[max(counts)].curves]
    size = sum(map(np.linalg.norm, reference)) or 1.0
    rows = [
        (
            count,
            sum(np.linalg.norm(c.mw - mw) for c, mw in zip(bid.curves, reference, strict=True)) / size,
            bid.objective,
        )
        for count, bid in bids.items()
    ]
    return pd.DataFrame(rows, columns=["generation_scenarios", "distance", "objective"])
