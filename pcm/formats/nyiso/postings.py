"""Read one of NYISO's daily CSV postings into a column per name, indexed by true time."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pcm.errors import Fault, InputError
from pcm.formats.tables.sheet import open_sheet
from pcm.formats.tables.table import read_table

TIMEZONE = "America/New_York"
_ZONE_NAMES = (
    "WEST",
    "GENESE",
    "CENTRL",
    "NORTH",
    "MHK VL",
    "CAPITL",
    "HUD VL",
    "MILLWD",
    "DUNWOD",
    "N.Y.C.",
    "LONGIL",
)
PLACES = dict(zip(_ZONE_NAMES, "ABCDEFGHIJK", strict=True)) | {
    "H Q": "HQ",
    "NPX": "NE",
    "O H": "IESO",
    "PJM": "PJM",
}
# Until 30 January 2005, the load of New York City and Long Island was posted as one.
_COMBINED_NAME, COMBINED = "N.Y.C._LONGIL", "n_y_c_longil"
STAMP, CLOCK = "Time Stamp", "Time Zone"
PRICE = "LBMP ($/MWHr)"


@dataclass(frozen=True)
class Kind:
    """One kind of posting.

    Attributes
    ----------
    hourly
        Whether rows are hours stamped at their start, or real-time intervals stamped at their end.
    key
        The column that names a row's zone, fuel or interface. Empty if each has its own column.
    values
        The columns of numbers, each with the ending that it gives to a name.
    """

    name: str
    hourly: bool
    key: str
    values: tuple[tuple[str, str], ...]


INTEGRATED_LOAD = Kind("palIntegrated", True, "Name", (("Integrated Load", ""),))
LOAD = Kind("pal", False, "Name", (("Load", ""),))
FORECAST = Kind("isolf", True, "", tuple((name, "") for name in (*_ZONE_NAMES, _COMBINED_NAME)))
DAY_AHEAD_PRICE = Kind("damlbmp_zone", True, "Name", ((PRICE, ""),))
HOURLY_PRICE = Kind("rtlbmp_zone", True, "Name", ((PRICE, ""),))
REAL_TIME_PRICE = Kind("realtime_zone", False, "Name", ((PRICE, ""),))
FUEL_MIX = Kind(
    "rtfuelmix", False, "Fuel Category", (("Gen MW", ""), ("Gen MWh", ""))
)  # MW under either name
FLOWS = Kind(
    "ExternalLimitsFlows",
    False,
    "Interface Name",
    (("Flow (MWH)", ""), ("Positive Limit (MWH)", "_limit"), ("Negative Limit (MWH)", "_negative_limit")),
)
KINDS = (INTEGRATED_LOAD, LOAD, FORECAST, DAY_AHEAD_PRICE, HOURLY_PRICE, REAL_TIME_PRICE, FUEL_MIX, FLOWS)


def read_posting(label: str, path: Path) -> tuple[Kind, pd.DataFrame] | None:
    """Return a posting's kind and its values by stamp, in seconds since 1970 UTC. None if it is not one."""
    try:
        kind = _kind_of(Path(label).name, path)
        return (kind, _values(kind, Path(label).name, path)) if kind else None
    except InputError as error:
        raise InputError(*(replace(fault, file=label) for fault in error.faults)) from None


def _kind_of(name: str, path: Path) -> Kind | None:
    """Go by the name that NYISO gave the file, or else by its header."""
    for kind in KINDS:
        if re.search(f"(?<![a-z]){kind.name}(?![a-z])", name, re.IGNORECASE):
            return kind
    known = {STAMP, *(kind.key for kind in KINDS if kind.key), *(v for kind in KINDS for v, _ in kind.values)}
    try:
        header = open_sheet(path, [], [], unlisted=sorted(known)).places
    except InputError:
        return None
    fitting = [
        kind
        for kind in KINDS
        if {STAMP, kind.key or STAMP} <= set(header) and any(value in header for value, _ in kind.values)
    ]
    if DAY_AHEAD_PRICE in fitting:
        remedy = "Put damlbmp_zone, rtlbmp_zone or realtime_zone in its name, as NYISO does"
        raise InputError(Fault("Its name does not say which market's zonal prices it holds", remedy))
    return fitting[0] if fitting else None


def _values(kind: Kind, name: str, path: Path) -> pd.DataFrame:
    numbers = [value for value, _ in kind.values]
    texts = [CLOCK, kind.key] if kind.key else [CLOCK]
    # Stamps are read as if in UTC, which keeps the clock time as it is written.
    rows = read_table(path, numbers, texts, [STAMP], [CLOCK, *numbers], date_order="month_first")
    endings = {value: ending for value, ending in kind.values if value in rows}
    if rows.empty or not rows[list(endings)].notna().any(axis=None):
        raise InputError(Fault(f"It has no values under {numbers[0]}", "Download it again"))
    _check_month(name, rows)
    rows["seconds"] = _seconds(rows, kind.key)
    if not kind.key:
        rows = rows.reset_index().melt(["index", "seconds"], list(endings), "Name").set_index("index")
        kind, endings = replace(kind, key="Name"), {"value": ""}
    rows["column"] = rows[kind.key].map({text: _column_name(text) for text in rows[kind.key].unique()})
    if kind.hourly:
        again = rows.duplicated(["seconds", "column"]) & ~rows.duplicated(["seconds", "column", *endings])
        _refuse(again, STAMP, "An earlier row gives this hour another value", "Keep one of them")
    # NYISO now and then posts a real-time interval again. The later row stands.
    wide = rows.groupby(["seconds", "column"])[list(endings)].last().unstack()
    return wide.set_axis([column + endings[value] for value, column in wide.columns], axis=1)


def _column_name(text: str) -> str:
    return PLACES.get(text.upper()) or "_".join(re.findall(r"[^\W_]+", text.lower()))


def _check_month(name: str, rows: pd.DataFrame) -> None:
    """Catch a file whose day and month a spreadsheet has swapped, by the date in its name."""
    dated, first = re.match(r"(\d{4})(\d\d)(\d\d)", name), rows[STAMP].min()
    if dated and dated[2] != dated[3] and (first.day, first.month) == (int(dated[2]), int(dated[3])):
        problem = f"Read month first, it starts on {first:%Y-%m-%d}, which is not the date in its name"
        raise InputError(Fault(problem, "Write dates like 2019-07-31", row=rows.index[0], column=STAMP))


def _seconds(rows: pd.DataFrame, key: str) -> np.ndarray:
    """Place clock times on the time line. In the repeated hour, go by the time zone or by row order."""
    clock = rows[STAMP].dt.tz_localize(None)
    summer, winter = (
        clock.dt.tz_localize(TIMEZONE, ambiguous=np.full(len(clock), first), nonexistent="NaT")
        for first in (True, False)
    )
    _refuse(summer.isna(), STAMP, "The clocks skip this time", "Keep NYISO's local times")
    repeated = summer != winter
    if CLOCK in rows:
        second_pass = rows[CLOCK].str.upper() == "EST"
        unknown = repeated & ~second_pass & (rows[CLOCK].str.upper() != "EDT")
        _refuse(unknown, CLOCK, "This time comes twice", "Write EDT or EST")
    else:
        groups = [clock.dt.normalize(), *([rows[key]] if key else [])]
        latest = clock.groupby(groups).cummax().groupby(groups).shift()
        disordered = repeated.groupby(groups).transform("any") & ~repeated & (clock < latest)
        _refuse(
            disordered, STAMP, "Rows are out of order on a day with a repeated hour", "Keep NYISO's order"
        )
        second_pass = (clock == latest) | (clock < latest).groupby(groups).cummax()
    return pd.DatetimeIndex(summer.mask(second_pass, winter)).as_unit("s").asi8


def _refuse(faulty: pd.Series, column: str, problem: str, remedy: str) -> None:
    if faulty.any():
        raise InputError(Fault(problem, remedy, row=int(faulty.idxmax()), column=column))
