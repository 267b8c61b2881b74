"""The state of charge from which the day-ahead market schedules a 2R hybrid's battery."""

from collections.abc import Mapping, Sequence

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.market.context import Context
from pcm.model.state import State
from pcm.system.components import Hybrid

# The bands of a 1R bidder: the top of each but the last, and the SoC that stands for each.
BAND_TOPS = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
BAND_SOCS = np.array([0.025, 0.125, 0.3, 0.5, 0.7, 0.875, 0.975])


def known_soc_mwh(context: Context, state: State) -> Floats:
    """Return the energy that the day-ahead market takes each store to hold at midnight."""
    rule, stores = context.settings.known_soc, context.fleet.stores
    if rule == "exact":
        return state.soc_mwh
    known_mwh = state.planned_soc_mwh
    if rule == "band":
        size_mwh = np.array([plant.record.energy_mwh for plant in stores.plants])
        known_mwh = size_mwh * BAND_SOCS[BAND_TOPS.searchsorted(state.soc_mwh / size_mwh - 1e-9)]
    known_mwh = np.clip(known_mwh, stores.min_mwh[:, 0], stores.max_mwh[:, 0])
    return np.where(_is_2r(context), known_mwh, state.soc_mwh)


def planned_soc_mwh(
    context: Context, awarded_mwh: Floats, intervals: Sequence[Mapping[str, Floats]]
) -> Floats:
    """Return the energy that each store was expected to end the day with, given its hourly awarded SoC."""
    if context.settings.known_soc != "gate_closure":
        return awarded_mwh[:, -1]
    hours = awarded_mwh.shape[1]
    gate = max(int(hours - context.settings.day_ahead_lead_h), 1)  # whole hours of the day gone by
    # From gate closure on, the awards are expected to be delivered:
    #   expected = soc[gate] + awarded[midnight] - awarded[gate]
    strayed_mwh = intervals[gate * len(intervals) // hours - 1]["soc_mwh"] - awarded_mwh[:, gate - 1]
    return awarded_mwh[:, -1] + strayed_mwh * _is_2r(context)


def _is_2r(context: Context) -> Bools:
    return np.array(
        [isinstance(p.record, Hybrid) and rule.market_managed for p, rule in context.plants], bool
    )
