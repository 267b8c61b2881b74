"""One kind of element in Egret's JSON, with each attribute checked as it is asked for."""

from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pcm.arrays import Bools, Floats
from pcm.errors import Fault, InputError
from pcm.wording import listed, shown

NO_LIMIT = 1e20  # Egret's files write 1e100


def is_series(value: object) -> bool:
    """Tell whether an attribute has one value per period."""
    return isinstance(value, dict) and value.get("data_type") == "time_series"


def is_number(value: object) -> bool:
    """Tell whether a JSON value is a finite number."""
    return isinstance(value, int | float) and abs(value) < 1e300 and isfinite(value)


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements in service. Static arrays are (element, 1), timed ones (element, period)."""

    file: str
    kind: str
    rows: dict[str, dict[str, Any]]
    periods: int

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        """The elements' names."""
        return list(self.rows)

    def where(self, chosen: ArrayLike) -> Self:
        """Return some of the elements."""
        kept = zip(self.rows.items(), np.ravel(chosen), strict=True)
        return replace(self, rows={name: row for (name, row), keep in kept if keep})

    def given(self, key: str) -> Bools:
        """Return which elements have an attribute that is not null."""
        return np.array([row.get(key) is not None for row in self.rows.values()], dtype=bool)[:, None]

    def flag(self, key: str) -> Bools:
        """Return where an attribute is true, or not empty."""
        self._refuse_series(key)
        return np.array([bool(row.get(key)) for row in self.rows.values()], dtype=bool)[:, None]

    def text(self, key: str, default: str = "") -> np.ndarray:
        """Return an attribute as a flat array of text."""
        texts = [default if row.get(key) is None else str(row[key]) for row in self.rows.values()]
        return np.array(texts, dtype=object)

    def number(
        self, key: str, default: ArrayLike | None = None, low: float = 0.0, high: float = inf
    ) -> Floats:
        """Return a number that Egret does not let vary in time. Without a default it is required."""
        self._refuse_series(key)
        return replace(self, periods=1).timed(key, default, low, high)

    def timed(
        self, key: str, default: ArrayLike | None = None, low: float = 0.0, high: float = inf
    ) -> Floats:
        """Return a number in each period. A huge one is infinite, and null takes the default."""
        values = np.empty((len(self), self.periods))
        for i, name in enumerate(self.rows):
            given = self.by_period(name, key)
            try:
                if not set(map(type, given)) <= {int, float, bool, type(None)}:
                    raise ValueError
                values[i] = np.array(given, dtype=float)
            except (ValueError, OverflowError):
                raise self.error(name, key, "is not a number", "Write one") from None
        if default is None:
            self.refuse(np.isnan(values), key, "is missing", "Give it")
        self.refuse((values < low) | (values > high), key, f"is not from {low:g} to {high:g}", "Correct it")
        values = np.where(abs(values) >= NO_LIMIT, np.copysign(inf, values), values)
        return values if default is None else np.where(np.isnan(values), default, values)

    def by_period(self, name: str, key: str) -> list[Any]:
        """Return one element's attribute as a list: of one value per period, or else of its only value."""
        value: Any = self.rows[name].get(key)
        if not is_series(value):
            return [value]
        values = value.get("values")
        if not isinstance(values, list) or len(values) < self.periods:
            raise self.error(name, key, "is too short", f"Give {self.periods} values, one per time key")
        return values[: self.periods]

    def _refuse_series(self, key: str) -> None:
        varying = np.array([is_series(row.get(key)) for row in self.rows.values()], dtype=bool)
        self.refuse(varying, key, "is a time series, which Egret does not take there", "Give one value")

    def named(self, chosen: ArrayLike) -> str:
        """Name the elements that are chosen in any period. Empty if there are none."""
        if not np.any(chosen):
            return ""
        names = self.where(np.reshape(chosen, (len(self), -1)).any(axis=1)).names
        return "the system" if self.kind == "system" else f"{self.kind} {listed(map(shown, names))}"

    def faults(self, wrong: ArrayLike, key: str, problem: str, remedy: str) -> list[Fault]:
        """Return a fault that names the elements for which anything is wrong, if there are any."""
        names = self.named(wrong)
        return [Fault(f"{key} of {names} {problem}", remedy, self.file)] if names else []

    def refuse(self, wrong: ArrayLike, key: str, problem: str, remedy: str) -> None:
        """Raise that fault."""
        if faults := self.faults(wrong, key, problem, remedy):
            raise InputError(*faults)

    def error(self, name: str, key: str, problem: str, remedy: str) -> InputError:
        """Return the error for one element's attribute."""
        return InputError(*self.faults([other == name for other in self.rows], key, problem, remedy))
