"""Tell whose download a table is, which market its prices are of, and which clock it keeps."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from pcm.formats.tables.times import DateOrder

DAY_AHEAD, REAL_TIME = "price_da", "price_rt"


@dataclass(frozen=True)
class Operator:
    """A market operator.

    Attributes
    ----------
    timezone
        The market's clock, and that of stamps whose header names no other. Empty if the header always does.
    marks
        Only its downloads have a header with one of these names, without case and punctuation.
    """

    name: str
    timezone: str
    marks: str
    date_order: DateOrder = "month_first"


ERCOT = Operator("ERCOT", "America/Chicago", r"settlementpoint(name|price)?|dstflag|repeat(ed)?hourflag")
CAISO = Operator("CAISO", "America/Los_Angeles", r"intervalstarttimegmt|oprdt")
PJM = Operator("PJM", "America/New_York", r"datetime(beginning|ending)(ept|utc)|totallmp(da|rt)")
ISO_NE = Operator("ISO-NE", "America/New_York", r"locationalmarginalprice|hrend|daec")
MISO = Operator("MISO", "Etc/GMT+5", r"mkthourest")
SPP = Operator("SPP", "America/Chicago", r"gmtinterval(end)?|settlementlocation(name)?")
NYISO = Operator("NYISO", "America/New_York", r"lbmp.+|ptid")
ENTSO_E = Operator("ENTSO-E", "", r"mtu.*", "day_first")
_OPERATORS = (ERCOT, CAISO, PJM, ISO_NE, MISO, SPP, NYISO, ENTSO_E)
_MARKETS = {
    DAY_AHEAD: re.compile(r"(?<![a-z])(dam?(?![a-z])|day.?ahead|dam?l(mp|bmp|zhb))"),
    REAL_TIME: re.compile(
        r"(?<![a-z])(rt(m|d|pd|bm)?(?![a-z])|real.?time|rtm?l(mp|bmp|zhb)|fmm(?![a-z])|hasp)"
    ),
}
_USUAL_CLOCKS = (
    "UTC America/New_York America/Chicago America/Denver America/Los_Angeles Europe/Paris Europe/London"
    " Europe/Helsinki Australia/Sydney Australia/Adelaide Pacific/Auckland Asia/Kolkata"
)


def operator_of(keys: Collection[str], *, by_hour: bool) -> Operator | None:
    """Return the operator that a header shows. ``by_hour`` says that it has a column per hour."""
    if by_hour and {"node", "value"} <= set(keys):
        return MISO
    return next((o for o in _OPERATORS if any(re.fullmatch(o.marks, key) for key in keys)), None)


def operator_named(file_name: str) -> Operator | None:
    """Return the operator in a file's name, as in gridstatus's caiso_lmp_day_ahead_hourly.csv."""
    words = re.findall(r"[a-z]+", file_name.lower().replace("iso-ne", "isone").replace("iso_ne", "isone"))
    # SPP is also short for settlement point price.
    return next((o for o in _OPERATORS if o.timezone and o.name.lower().replace("-", "") in words), None)


def market_in(text: str) -> str | None:
    """Return the price column for the one market that a text names."""
    named = [column for column, pattern in _MARKETS.items() if pattern.search(text.lower())]
    return named[0] if len(named) == 1 else None


def clock_fitting(moments: Iterable[datetime]) -> str | None:
    """Return a market's clock that shows all these UTC offsets, or else a fixed one that does."""
    moments = list(moments)
    hours = round((moments[0].utcoffset() or timedelta()) / timedelta(hours=1))
    for name in (*_USUAL_CLOCKS.split(), f"Etc/GMT{-max(min(hours, 14), -12):+d}"):
        if all(moment.astimezone(ZoneInfo(name)).utcoffset() == moment.utcoffset() for moment in moments):
            return name
    return None
