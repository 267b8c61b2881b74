"""A run's xarray dataset: its layout, joining days, and netCDF files. docs/datasets.md describes it."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from pcm.errors import InputError
from pcm.files import whole_file

FORMAT_VERSION = 2
LIMITS = (
    "",
    "discharge_limit",
    "charge_limit",
    "low_soc",
    "high_soc",
    "cycle_limit",
    "connection",
    "floor",
    "system",
)
TIME_DIMS = ("hour", "time", "day")

# Dimensions, besides time, of the variables that each market has.
MARKET_DIMS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("price", "energy_price", "load_mw", "unserved_mw", "surplus_mw"), ("node",)),
    "flow_mw": ("link",),
    "interface_mw": ("interface",),
    "tie_mw": ("tie",),
    **dict.fromkeys(("on", "thermal_mw", "thermal_available_mw"), ("thermal",)),
    **dict.fromkeys(("energy_cost_usd", "no_load_cost_usd", "start_cost_usd"), ("thermal",)),
    **dict.fromkeys(("ver_mw", "ver_available_mw"), ("renewable",)),
    "hydro_mw": ("hydro",),
    **dict.fromkeys(("storage_mw", "soc_mwh"), ("storage",)),
    **{f"{kind}_reserve_mw": (kind, "product") for kind in ("thermal", "renewable", "hydro", "storage")},
    "reserve_price": ("zone", "product"),
    **dict.fromkeys(("requirement_mw", "shortage_mw"), ("requirement",)),
}


def join_days(days: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join the datasets of consecutive days of one run."""
    parts = list(days)
    variables = {}
    for name, first in parts[0].variables.items():
        over_time = bool(first.dims) and first.dims[0] in TIME_DIMS
        values = (
            np.concatenate([part.variables[name].values for part in parts]) if over_time else first.values
        )
        variables[name] = (first.dims, values)
    coords = {name: variables.pop(name) for name in parts[0].coords}
    return xr.Dataset(variables, coords, parts[0].attrs)


def write_dataset(dataset: xr.Dataset, path: str | Path) -> None:
    """Write a compressed netCDF file, whole or not at all."""
    encoding = {
        name: {"zlib": True, "complevel": 1} for name, values in dataset.items() if values.size > 1000
    }
    with whole_file(path) as scratch:
        dataset.to_netcdf(scratch, engine="netcdf4", encoding=encoding)


def read_dataset(path: str | Path) -> xr.Dataset:
    """Read a run's dataset into memory."""
    dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    if (version := dataset.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, newer than this release. Upgrade hybrid-pcm")
    return dataset
