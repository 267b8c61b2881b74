"""Digests of input, by which results know what they were computed from."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from pcm.system.components import Record
from pcm.system.series import Series
from pcm.system.system import SERIES, TABLES, System

# A study's cases share their series, so each is hashed once.
_series_digests: WeakKeyDictionary[Series, str] = WeakKeyDictionary()


def digest(value: Any) -> str:
    """Return a digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def of_table(rows: Sequence[Record], without: set[str] | None = None) -> str:
    """Return a digest of a table. Defaults are left out, so that a new optional column changes nothing."""
    return digest([row.model_dump_json(exclude_defaults=True, exclude=without) for row in rows])


def of_system(system: System) -> dict[str, Any]:
    """Return the system's own settings, and a digest for each of its files that has content."""
    tables = {name: of_table(rows) for name in TABLES if (rows := getattr(system, name))}
    series = {name: _of_series(values) for name in SERIES if (values := getattr(system, name)).columns}
    files = {f"{name}.csv": value for name, value in (tables | series).items()}
    return {"timezone": system.timezone, "co2_usd_per_t": float(system.co2_usd_per_t), **files}


def _of_series(series: Series) -> str:
    if series not in _series_digests:
        numbers = hashlib.sha256(series.edges_s.astype("<i8").tobytes())
        numbers.update((series.values + 0.0).astype("<f8").tobytes())  # Adding zero clears the sign of -0.0.
        _series_digests[series] = digest([series.columns, numbers.hexdigest()])
    return _series_digests[series]
