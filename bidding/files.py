"""The bidder's files: scenarios and history in, bids and offer sheets out."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from bidding.day_ahead.bands import Band
from bidding.day_ahead.optimiser import Bid
from bidding.day_ahead.spikes import with_spike_steps
from bidding.scenarios.forecaster import HISTORY_COLUMNS, History
from bidding.scenarios.tree import OPTIONAL, REQUIRED, Scenarios
from pcm.errors import Fault, InputError
from pcm.files import write_whole
from pcm.formats.tables.table import read_table
from pcm.market.offers import OfferCurve

FORMAT_VERSION = 1


def read_scenarios(path: str | Path) -> Scenarios:
    """Read a table with one row per scenario and hour."""
    table = read_table(path, numbers=[*REQUIRED[1:], *OPTIONAL], texts=["scenario"], optional=list(OPTIONAL))
    return Scenarios.from_frame(table, str(path))


def read_history(paths: str | Path | Sequence[str | Path], ver_mw: float, timezone: str = "UTC") -> History:
    """Read hourly ``price_da``, ``forecast_mw`` and ``actual_mw`` from tables that each have a ``time``.

    The columns, and the periods, may be spread over several files. Unknown values are left blank.
    """
    table = None
    for path in [paths] if isinstance(paths, str | Path) else paths:
        part = read_table(path, HISTORY_COLUMNS, times=["time"], optional=HISTORY_COLUMNS, timezone=timezone)
        if len(part.columns) == 1:
            remedy = f"Name a column {', '.join(HISTORY_COLUMNS[:-1])} or {HISTORY_COLUMNS[-1]}"
            raise InputError(Fault("The file holds no history", remedy, str(path)))
        for row in part.index[part["time"].duplicated()][:1]:
            raise InputError(Fault("The time is repeated", "Keep one row for it", str(path), row, "time"))
        part = part.set_index("time")
        if table is not None:
            differs = ((table - part).abs() > 0).stack()
            for moment, column in differs.index[differs][:1]:
                problem = f"{column} at {moment.isoformat()} differs from an earlier file's"
                raise InputError(Fault(problem, "Give each value once", str(path)))
        table = part if table is None else table.combine_first(part)
    if table is None:
        raise InputError("No history file was given. Name at least one")
    return History.from_frame(table, ver_mw)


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
