"""A run's xarray dataset: its layout, joining days, and netCDF files. docs/datasets.md describes it."""

import json
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pcm.errors import InputError
from pcm.files import ascii_path, whole_file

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
# A variable's unit, by the first of these endings that its name has.
_UNITS = {
    "constraint_value": "MW, MMBtu/h or t/h",
    "constraint_shadow_price": "USD/MWh, USD/MMBtu or USD/t",
    "_price": "USD/MWh",
    "_usd_per_mwh": "USD/MWh",
    "_usd": "USD",
    "_mwh": "MWh",
    "_mw": "MW",
    "_pct": "%",
    "_seconds": "s",
    "_h": "h",
}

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
    "export_cut_mw": ("tie",),
    **{f"{kind}_shadow_price": (kind,) for kind in ("link", "interface", "constraint")},
    **{f"{kind}_limit_rent_usd": (kind,) for kind in ("link", "interface", "constraint")},
    # These, and those of constraints, exist only where the system has such a thing.
    **dict.fromkeys(("loss_mw", "link_overload_mw"), ("link",)),
    "interface_overload_mw": ("interface",),
    "constraint_value": ("constraint",),
    **dict.fromkeys(("tie_step_mw", "tie_step_cost_usd"), ("tie",)),
    **dict.fromkeys(("priced_load_mw", "priced_load_cost_usd"), ("priced_load",)),
}


def join_days(days: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join the datasets of consecutive days of one run."""
    parts = [in_utc(day) for day in days]
    variables = {}
    for name, first in parts[0].variables.items():
        over_time = bool(first.dims) and first.dims[0] in TIME_DIMS
        values = (
            np.concatenate([part.variables[name].values for part in parts]) if over_time else first.values
        )
        variables[name] = (first.dims, values)
    coords = {name: variables.pop(name) for name in parts[0].coords}
    return with_units(xr.Dataset(variables, coords, parts[0].attrs))


def with_units(dataset: xr.Dataset) -> xr.Dataset:
    """Give each variable the attribute ``units``, in place. Its name says which."""
    for name in dataset.data_vars:
        units = next((units for ending, units in _UNITS.items() if str(name).endswith(ending)), "1")
        dataset.variables[name].attrs.setdefault("units", units)
    return dataset


def in_local_time(dataset: xr.Dataset) -> xr.Dataset:
    """Return a run's dataset with ``hour`` and ``time`` on the market's clock, aware of its time zone."""
    utc, timezone = in_utc(dataset), dataset.attrs["timezone"]
    clocks = {dim: pd.DatetimeIndex(utc.indexes[dim]) for dim in ("hour", "time") if dim in utc.indexes}
    return utc.assign_coords({dim: x.tz_localize("UTC").tz_convert(timezone) for dim, x in clocks.items()})


def in_utc(dataset: xr.Dataset) -> xr.Dataset:
    """Undo ``in_local_time``."""
    aware = [dim for dim in ("hour", "time") if getattr(dataset.indexes.get(dim), "tz", None)]
    clocks = {dim: pd.DatetimeIndex(dataset.indexes[dim]).tz_convert(None).as_unit("ns") for dim in aware}
    return dataset.assign_coords(clocks) if clocks else dataset


def version_of(dataset: xr.Dataset) -> int:
    """Return a dataset's format, whose rules its settlement and audit follow."""
    return int(dataset.attrs.get("format_version", FORMAT_VERSION))


def quality_of(dataset: xr.Dataset) -> str:
    """Return the quality level at which a run was made."""
    return str(json.loads(dataset.attrs.get("settings", "{}")).get("quality", "standard"))


def seams(dataset: xr.Dataset) -> list[int]:
    """Return the places of the days, but the first, whose initial state does not come from the day before."""
    marked = np.flatnonzero(dataset["seam"].to_numpy()) if "seam" in dataset else ()
    return [int(day) for day in marked if day]


def unbroken_parts(dataset: xr.Dataset) -> list[xr.Dataset]:
    """Cut a dataset at its seams."""
    if not (cuts := seams(dataset)):
        return [dataset]
    firsts = {"day": cuts}
    for dim in ("hour", "time"):
        local = pd.DatetimeIndex(in_local_time(dataset).indexes[dim]).tz_localize(None).normalize()
        firsts[dim] = local.searchsorted(dataset["day"].to_numpy()[cuts]).tolist()
    spans = {dim: [slice(a, b) for a, b in pairwise([0, *places, None])] for dim, places in firsts.items()}
    return [dataset.isel({dim: spans[dim][i] for dim in spans}) for i in range(len(cuts) + 1)]


def write_dataset(dataset: xr.Dataset, path: str | Path) -> None:
    """Write a compressed netCDF file, whole or not at all."""
    encoding = {
        name: {"zlib": True, "complevel": 1} for name, values in dataset.items() if values.size > 1000
    }
    with whole_file(path) as scratch, ascii_path(scratch, write=True) as plain:
        in_utc(dataset).to_netcdf(plain, engine="netcdf4", encoding=encoding)


def read_dataset(path: str | Path) -> xr.Dataset:
    """Read a run's dataset into memory."""
    with ascii_path(path) as plain:
        dataset = xr.load_dataset(plain, engine="netcdf4", decode_timedelta=False)
    if (version := dataset.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, newer than this release. Upgrade hybrid-pcm")
    return with_units(dataset)
