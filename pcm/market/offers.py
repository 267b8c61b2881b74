"""Offer curves, and the one method that a bidder needs."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from math import isfinite
from typing import Protocol

from pcm.errors import InputError


@dataclass(frozen=True)
class OfferCurve:
    """One hour's offer of net output. A step applies above its price; the first also applies below it.

    Attributes
    ----------
    prices
        $/MWh, rising.
    mw
        Net output of each step, never falling. Negative is charging from the grid.
    battery_mw
        The battery's part of each step, as its owner plans it; positive is discharge. A 1R award is split by
        it. Without it, the battery takes whatever the award and the VER's forecast differ by.
    """

    prices: tuple[float, ...]
    mw: tuple[float, ...]
    battery_mw: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not self.mw or len(self.prices) != len(self.mw):
            raise InputError(f"An offer curve needs one price for each of its steps: {self}")
        if self.battery_mw is not None and len(self.battery_mw) != len(self.mw):
            raise InputError(f"An offer curve needs one battery_mw for each of its steps, or none: {self}")
        if not all(map(isfinite, (*self.prices, *self.mw, *(self.battery_mw or ())))):
            raise InputError(f"An offer curve needs finite numbers: {self}")
        if any(a >= b for a, b in pairwise(self.prices)) or any(a > b for a, b in pairwise(self.mw)):
            raise InputError(f"An offer curve's prices must rise and its MW must not fall: {self}")

    def mw_at(self, price: float) -> float:
        """Return the output offered at a price."""
        return self.mw[max(bisect_left(self.prices, price) - 1, 0)]


class Bidder(Protocol):
    """Makes one plant's day-ahead offers."""

    def offer(self, day: date, stored_mwh: float) -> Sequence[OfferCurve]:
        """Return one curve per hour from the day's local midnight, covering at least that day."""
        ...
