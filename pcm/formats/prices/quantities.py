"""Tell from a column's name whether it holds a price or a plant's output, and in what unit."""

import re
from dataclasses import dataclass

from pcm.formats.prices.operators import DAY_AHEAD, REAL_TIME
from pcm.formats.tables.units import split_unit

ACTUAL, FORECAST = "actual_mw", "forecast_mw"
OUR_COLUMNS = (DAY_AHEAD, REAL_TIME, FORECAST, ACTUAL)
# A price whose name does not say of which market.
PRICE = "price"
_MW_PER = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_MARKET = r"(dam?|dayahead|rtm?|realtime)"
_PRICE = re.compile(
    rf"(total|hourly|zonal|nodal)?{_MARKET}?(lb?mp|spp|(settlementpoint|locationalmarginal|spot|energy)?price)s?"
    rf"{_MARKET}?"
)
_PLANT = r"(ac|system|wind|solar|pv|plant|farm|net|total|active|actual|metered)*"
_OUTPUT = r"(generation|gen|output|power|production|energy)"
_ACTUAL = re.compile(rf"{_PLANT}{_OUTPUT}+(actual|generated)?|ac|wind|solar|pv|actual")
_FORECAST = re.compile(rf"{_PLANT}{_OUTPUT}?forecast(ed)?{_OUTPUT}?")
_LOOKS_OURS = re.compile(
    r"price|lb?mp|forecast|actual|output|generation|\b(rt|da|wind|solar|pv)\b.*\b[km]wh?\b"
)


@dataclass(frozen=True)
class Quantity:
    """What a column holds: our ``column`` for it, or ``PRICE``, and its ``unit`` as the header gives it."""

    column: str
    unit: str = ""

    @property
    def is_price(self) -> bool:
        """Whether it is a price."""
        return self.column.startswith(PRICE)

    def factor(self, step_h: float) -> float:
        """Return what turns its values into MW, or keeps a price as it is."""
        if self.is_price or not self.unit:
            return 1.0
        return _MW_PER[self.unit.removesuffix("h")] / (step_h if self.unit.endswith("h") else 1)


def quantity_of(text: str) -> Quantity | None:
    """Return what a column with another name than ours holds. Output must state its unit."""
    if text.startswith("#") or len(text) > 100:
        return None
    words, unit = split_unit(text)
    stem = "".join(words)
    if _PRICE.fullmatch(stem) or ("per" in unit and re.fullmatch(_MARKET, stem)):
        market = re.search(rf"^(?:total|hourly|zonal|nodal)?{_MARKET}|{_MARKET}$", stem)
        is_day_ahead = market and (market[1] or market[2]).startswith("da")
        return Quantity(PRICE if not market else DAY_AHEAD if is_day_ahead else REAL_TIME, unit)
    if unit.removesuffix("h") in _MW_PER:
        return (
            Quantity(FORECAST, unit)
            if _FORECAST.fullmatch(stem)
            else Quantity(ACTUAL, unit)
            if _ACTUAL.fullmatch(stem)
            else None
        )
    return None


def looks_ours(text: str) -> bool:
    """Whether a column that is not read may have been meant for us."""
    return bool(_LOOKS_OURS.search(re.sub(r"[\W_]+", " ", text.lower())))
