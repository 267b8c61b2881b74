"""The bidder's files: scenarios and history in, bids and offer sheets out."""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from bidding.day_ahead.bands import Band
from bidding.day_ahead.optimiser import Bid
from bidding.day_ahead.spikes import with_spike_steps
from bidding.scenarios.history import OPTIONAL_COLUMNS, History
from bidding.scenarios.tree import OPTIONAL, REQUIRED, Scenarios
from pcm.errors import Fault, InputError
from pcm.files import write_whole
from pcm.formats.prices.readings import read_owner_files
from pcm.formats.tables.table import read_table
from pcm.market.offers import OfferCurve

FORMAT_VERSION = 1


def read_scenarios(path: str | Path) -> Scenarios:
    """Read a table with one row per scenario and hour."""
    unused: list[Fault] = []
    numbers = [*REQUIRED[1:], *OPTIONAL]
    table = read_table(path, numbers=numbers, texts=["scenario"], optional=list(OPTIONAL), warnings=unused)
    _warn(unused)
    return Scenarios.from_frame(table, str(path))


def read_history(
    paths: str | Path | Sequence[str | Path],
    ver_mw: float,
    timezone: str | None = None,
    *,
    node: str | Sequence[str] | None = None,
) -> History:
    """Read prices and a plant's output from operators' downloads, or from tables that each have a ``time``.

    The columns, and the periods, may be spread over several files. Shorter intervals are averaged to hours.
    Gaps, unused columns and whatever had to be assumed are raised as warnings.

    Parameters
    ----------
    timezone
        The clock of days, and of times with no zone. By default the market's, or else UTC.
    node
        The node, hub, zone or area to read, where a file has several.
    """
    if not isinstance(paths, str | Path) and not paths:
        raise InputError("No history file was given. Name at least one")
    own = [column for column in OPTIONAL_COLUMNS if column != "price_rt"]
    readings = read_owner_files(paths, node=node, timezone=timezone, extra=own)
    _warn(readings.warnings)
    if not ver_mw:
        unused = [column for column in ("forecast_mw", "actual_mw") if column in readings.columns]
        _warn([Fault(f"{column} goes unused, since there is no VER", "Give its rating") for column in unused])
    return History.from_frame(readings.frame(), ver_mw)


def _warn(faults: Sequence[Fault]) -> None:
    for fault in faults:
        warnings.warn(str(fault), stacklevel=3)


def write_bid(bid: Bid, path: str | Path, curves: Sequence[OfferCurve] | None = None) -> None:
    """Write a bid as JSON, with other ``curves`` if given, such as its own with spike steps."""
    content = {
        "format_version": FORMAT_VERSION,
        "objective": bid.objective,
        "expected_profit": bid.expected_profit,
        "cvar": bid.cvar,
        "gap": bid.gap,
        "curves": [
            [{"price": price, "mw": mw} for price, mw in zip(curve.prices, curve.mw, strict=True)]
            for curve in curves or bid.curves
        ],
    }
    write_whole(path, json.dumps(content, indent=1) + "\n")


def write_offer(curve: OfferCurve, path: str | Path) -> None:
    """Write one hour's real-time offer as JSON, laid out as a bid's ``curves`` with the battery's part."""
    steps = zip(curve.prices, curve.mw, curve.battery_mw or curve.mw, strict=True)
    rows = [{"price": price, "mw": mw, "battery_mw": battery_mw} for price, mw, battery_mw in steps]
    write_whole(path, json.dumps({"format_version": FORMAT_VERSION, "curves": [rows]}, indent=1) + "\n")


def offer_sheet(bids: Mapping[Band, Bid], *, spike_steps: bool = False, max_steps: int = 11) -> pd.DataFrame:
    """Return one row per band, hour and step. Bands and steps count from one."""
    rows = [
        (number, band.low, band.high, bid.plant.store.initial_soc, hour, step, price, mw)
        for number, (band, bid) in enumerate(bids.items(), 1)
        for hour, curve in enumerate(
            with_spike_steps(bid, max_steps, band) if spike_steps else bid.curves, bid.scenarios.first_hour
        )
        for step, (price, mw) in enumerate(zip(curve.prices, curve.mw, strict=True), 1)
    ]
    return pd.DataFrame(rows, columns=["band", "soc_low", "soc_high", "soc", "hour", "step", "price", "mw"])
