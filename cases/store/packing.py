"""Datasets and prices as bytes, for checkpoints and for the way back from a worker.

The format is NumPy's .npz with a JSON header and no pickles. A day's many small arrays lie end to end in one
member, which is many times quicker than netCDF. Results of format 1 have a member for each.
"""

import io
import json
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr


class Stamp(NamedTuple):
    """Digests of what a day was computed from, besides its case: the state before it, and other runs."""

    state: str = ""
    borrowed: str = ""


def pack(dataset: xr.Dataset, state: str = "", stamp: Stamp | None = None) -> bytes:
    """Return a dataset, the JSON of the state after it, and what it was computed from, as bytes."""
    layout: dict[Any, dict[str, Any]] = {}
    joined = bytearray()
    for name, variable in dataset.variables.items():
        values = variable.to_numpy()
        layout[name] = {"dims": variable.dims, "attrs": variable.attrs, "coord": name in dataset.coords}
        if values.dtype == object:
            layout[name]["labels"] = values.tolist()
        else:
            layout[name]["place"] = (values.shape, values.dtype.str, len(joined))
            joined += values.tobytes() + bytes(-values.nbytes % 8)  # So that the next one is aligned.
    header = json.dumps({"attrs": dataset.attrs, "variables": layout}, default=lambda number: number.tolist())
    texts = {".header": header, ".state": state, ".stamp": json.dumps(stamp or Stamp())}
    members = {name: text.encode() for name, text in texts.items()} | {".values": bytes(joined)}
    arrays = {name: np.frombuffer(content, np.uint8) for name, content in members.items()}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack(packed: bytes | Path, only: Collection[str] | None = None) -> xr.Dataset:
    """Return the dataset that ``pack`` was given, or only some of its variables and coordinates."""
    parts: dict[bool, dict[str, Any]] = {False: {}, True: {}}
    with _opened(packed) as arrays:
        header = json.loads(arrays[".header"].tobytes())
        joined = arrays.get(".values")
        for name, about in header["variables"].items():
            if only is not None and name not in only:
                continue
            if "labels" in about:
                values = np.array(about["labels"], dtype=object)
            elif "place" in about:
                shape, kind, offset = about["place"]
                values = np.frombuffer(joined, kind, math.prod(shape), offset).reshape(shape).copy()
            else:
                values = arrays[name]
            parts[about["coord"]][name] = (about["dims"], values, about["attrs"])
    return xr.Dataset(parts[False], parts[True], header["attrs"])


def state_and_stamp(packed: bytes | Path) -> tuple[str, Stamp]:
    """Return the state and the stamp that ``pack`` was given."""
    with _opened(packed) as arrays:
        return arrays[".state"].tobytes().decode(), Stamp(*json.loads(arrays[".stamp"].tobytes()))


def _opened(packed: bytes | Path) -> Any:
    return np.load(io.BytesIO(packed) if isinstance(packed, bytes) else packed, allow_pickle=False)


def pack_prices(prices: pd.DataFrame, **attrs: Any) -> bytes:
    """Return hourly prices, one column per node, as bytes."""
    hours = pd.DatetimeIndex(prices.index).tz_convert(None).to_numpy()
    coords = {"hour": hours, "node": np.array(prices.columns, dtype=object)}
    return pack(xr.Dataset({"da_price": (("hour", "node"), prices.to_numpy(float))}, coords, attrs))


def prices_in(dataset: xr.Dataset) -> pd.DataFrame:
    """Return a dataset's day-ahead prices, one column per node, indexed in UTC."""
    hours = pd.to_datetime(dataset["hour"].to_numpy(), utc=True).as_unit("s")
    values = dataset["da_price"].transpose("hour", "node").to_numpy()
    return pd.DataFrame(values, hours, dataset["node"].to_numpy().tolist())
