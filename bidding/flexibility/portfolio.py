"""What a portfolio of units can do together, by connection point and forecast level.

Each unit is a box in five metrics, and the portfolio is the Minkowski sum of the boxes. Active power adds up
over the whole portfolio; reactive power is of use only at its own connection point.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from bidding.flexibility.checks import positive
from bidding.flexibility.polygons import clipped, minkowski_sum, rectangle, span
from bidding.flexibility.units import ACTIVE, METRICS, TOTAL, Request, Unit
from pcm.arrays import Floats
from pcm.errors import Fault, InputError
from pcm.formats.tables.table import read_records

TOLERANCE = 1e-9
PLANES = (
    ("p_mw", "ramp_mw_per_min"),
    ("p_mw", "energy_mwh"),
    ("q_mvar", "q_ramp_mvar_per_min"),
    ("p_mw", "q_mvar"),
)
KEYS = ["period", "level", "connection", "metric"]
COUPLED = "p_mw_at_q"


class Portfolio:
    """Units over periods of ``period_h`` hours. Every unit needs one row for each period and level."""

    def __init__(self, units: Iterable[Unit], period_h: float = 1.0, *, source: str = "") -> None:
        self.units = tuple(units)
        self.period_h = positive("period_h", period_h)
        self.periods = _labels(unit.period for unit in self.units)
        self.levels = _labels(unit.level for unit in self.units)
        self.connections = _labels(unit.connection for unit in self.units)
        if faults := [Fault(problem, remedy, source) for problem, remedy in self._problems()]:
            raise InputError(*faults)

    @classmethod
    def read(cls, path: str | Path, period_h: float = 1.0) -> Self:
        """Read a table whose columns are the fields of ``Unit``."""
        return cls(read_records(Path(path), Unit), period_h, source=str(path))

    def ranges(self, *, relative: bool = False) -> pd.DataFrame:
        """Return ``low`` and ``high`` by period, level, connection (or ``total``) and metric.

        With ``relative``, power and energy count from what the units give now.
        """
        rows = []
        for period, level, connection in product(self.periods, self.levels, (*self.connections, TOTAL)):
            box = self._box(self._at(period, level, connection), relative=relative)
            metrics = ACTIVE if connection == TOTAL else METRICS
            rows += [(period, level, connection, metric, *box[METRICS.index(metric)]) for metric in metrics]
        return pd.DataFrame(rows, columns=[*KEYS, "low", "high"])

    def polygons(self) -> pd.DataFrame:
        """Return the summed polygon in each plane, ``x`` by ``y``, as a list of ``vertices``."""
        rows = []
        for period, level, connection in product(self.periods, self.levels, (*self.connections, TOTAL)):
            units = self._at(period, level, connection)
            box = dict(zip(METRICS, map(tuple, self._box(units)), strict=True))
            for x, y in PLANES[:2] if connection == TOTAL else PLANES:
                shape = _capability(units) if y == "q_mvar" else rectangle(box[x], box[y])
                rows.append((period, level, connection, x, y, shape.tolist()))
        return pd.DataFrame(rows, columns=[*KEYS[:3], "x", "y", "vertices"])

    def check(self, requests: Sequence[Request]) -> pd.DataFrame:
        """Compare each requested value with its range, at every level.

        Columns add ``requested``, ``shortfall`` (the distance outside the range) and ``met`` to those of
        ``ranges``. Where units have capability curves, ``p_mw_at_q`` checks active power again, against
        what is left once the period's requests for reactive power are served.
        """
        self._check_labels(requests)
        rows = []
        periods = _labels([*self.periods, *(request.period for request in requests)])
        for period, level in product(periods, self.levels):
            asked = [request for request in requests if request.period in ("", period)]
            reactive = {request.connection: request.q_mvar for request in asked if request.q_mvar is not None}
            for request in asked:
                connection = request.connection or TOTAL
                items = self._items(request, self._at(period, level, connection), reactive)
                rows += [(period, level, connection, *item) for item in items]
        table = pd.DataFrame(rows, columns=[*KEYS, "requested", "low", "high"])
        outside = np.maximum(table["low"] - table["requested"], table["requested"] - table["high"])
        return table.assign(shortfall=outside.where(outside > TOLERANCE, 0.0), met=outside <= TOLERANCE)

    def _items(
        self, request: Request, units: list[Unit], reactive: dict[str, float]
    ) -> Iterator[tuple[str, float, float, float]]:
        values = request.model_dump()
        if request.energy_mwh is None and request.p_mw is not None:
            values["energy_mwh"] = request.p_mw * self.period_h
        for metric, (low, high) in zip(METRICS, self._box(units), strict=True):
            if values[metric] is not None:
                yield metric, values[metric], low, high
        if request.p_mw is not None and any(u.curve_p_mw and u.connection in reactive for u in units):
            yield COUPLED, request.p_mw, *_active_range(units, reactive)

    def _at(self, period: str, level: str, connection: str = TOTAL) -> list[Unit]:
        return [
            unit
            for unit in self.units
            if unit.period in ("", period)
            and unit.level in ("", level)
            and connection in (TOTAL, unit.connection)
        ]

    def _box(self, units: list[Unit], *, relative: bool = False) -> Floats:
        box = sum((unit.box(self.period_h) for unit in units), np.zeros((len(METRICS), 2)))
        if relative:
            p, q = sum(unit.p_now_mw for unit in units), sum(unit.q_now_mvar for unit in units)
            box -= np.array([p, 0, p * self.period_h, q, 0])[:, None]
        return box

    def _problems(self) -> Iterator[tuple[str, str]]:
        if not self.units:
            yield "The portfolio has no units", "Add a row for each"
        names = dict.fromkeys(unit.name for unit in self.units)
        for period, level in product(self.periods, self.levels):
            where = " ".join(f"{word} {label}" for word, label in (("at", level), ("in", period)) if label)
            rows = Counter(unit.name for unit in self._at(period, level))
            for name in names:
                if rows[name] != 1:
                    yield (
                        f"Unit {name} has {rows[name]} rows {where}".strip(),
                        "Give it exactly one; a blank level or period stands for all",
                    )
        for unit in self.units:
            least, most = unit.box(self.period_h)[METRICS.index("energy_mwh")]
            if least > most + TOLERANCE:
                yield (
                    f"Unit {unit.name} cannot keep its limits on both power and energy for a period",
                    "Widen one of them",
                )

    def _check_labels(self, requests: Sequence[Request]) -> None:
        known = {"connection": (*self.connections, TOTAL)}
        if self.periods != ("",):
            known["period"] = self.periods
        faults = [
            Fault(
                f"A request names the {field} {label}, which no unit has", f"Use one of {', '.join(labels)}"
            )
            for field, labels in known.items()
            for label in _labels(getattr(request, field) for request in requests)
            if label and label not in labels
        ]
        if faults:
            raise InputError(*faults)


def _labels(labels: Iterable[str]) -> tuple[str, ...]:
    """Return the distinct labels in order, or one blank if there are none."""
    return tuple(dict.fromkeys(filter(None, labels))) or ("",)


def _capability(units: Iterable[Unit]) -> Floats:
    return minkowski_sum(unit.capability() for unit in units)


def _active_range(units: list[Unit], reactive: dict[str, float]) -> tuple[float, float]:
    """Return the range of active power while each connection gives as near its reactive request as it can."""
    low = high = 0.0
    for connection in _labels(unit.connection for unit in units):
        shape = _capability(unit for unit in units if unit.connection == connection)
        if connection in reactive:
            q = float(np.clip(reactive[connection], *span(shape, 1)))
            shape = clipped(shape, 1, q, q)
        low, high = low + span(shape, 0)[0], high + span(shape, 0)[1]
    return low, high
