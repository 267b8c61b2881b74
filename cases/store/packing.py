"""Datasets and prices as bytes, for checkpoints and for the way back from a worker.

The format is NumPy's .npz with a JSON header and no pickles. It is many times quicker than netCDF for a
day's seventy small arrays.
"""

import io
import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def pack(dataset: xr.Dataset, state: str = "") -> bytes:
    """Return a dataset, and the JSON of the state after it, as bytes."""
    layout, arrays = {}, {}
    for name, variable in dataset.variables.items():
        values = variable.to_numpy()
        layout[name] = {"dims": variable.dims, "attrs": variable.attrs, "coord": name in dataset.coords}
        if values.dtype == object:
            layout[name]["labels"] = values.tolist()
        else:
            arrays[str(name)] = values
    header = json.dumps({"attrs": dataset.attrs, "variables": layout}, default=lambda number: number.tolist())
    texts = {".header": header, ".state": state}
    arrays |= {name: np.frombuffer(text.encode(), np.uint8) for name, text in texts.items()}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack(packed: bytes) -> xr.Dataset:
    """Return the dataset that ``pack`` was given."""
    parts: dict[bool, dict[str, Any]] = {False: {}, True: {}}
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        header = json.loads(arrays[".header"].tobytes())
        for name, about in header["variables"].items():
            values = np.array(about["labels"], dtype=object) if "labels" in about else arrays[name]
            parts[about["coord"]][name] = (about["dims"], values, about["attrs"])
    return xr.Dataset(parts[False], parts[True], header["attrs"])


def state_in(packed: bytes) -> str:
    """Return the state that ``pack`` was given."""
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        return str(arrays[".state"].tobytes().decode())


def pack_prices(prices: pd.DataFrame) -> bytes:
    """Return hourly prices, one column per node, as bytes."""
    hours = pd.DatetimeIndex(prices.index).tz_convert(None).to_numpy()
    coords = {"hour": hours, "node": np.array(prices.columns, dtype=object)}
    return pack(xr.Dataset({"da_price": (("hour", "node"), prices.to_numpy(float))}, coords))


def prices_in(dataset: xr.Dataset) -> pd.DataFrame:
    """Return a dataset's day-ahead prices, one column per node, indexed in UTC."""
    hours = pd.to_datetime(dataset["hour"].to_numpy(), utc=True).as_unit("s")
    values = dataset["da_price"].transpose("hour", "node").to_numpy()
    return pd.DataFrame(values, hours, dataset["node"].to_numpy().tolist())
