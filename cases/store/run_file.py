"""Write and read a run's netCDF file some days at a time, so that memory does not grow with its length."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pcm.errors import InputError
from pcm.files import ascii_path, whole_file
from pcm.results.dataset import FORMAT_VERSION, TIME_DIMS, join_days
from pcm.system.series import midnight_s

BLOCK_DAYS = 16
_COMPRESSED_FROM = 1000


def write_run(days: Iterable[xr.Dataset], clocks: Sequence[dict[str, np.ndarray]], path: Path) -> None:
    """Write consecutive days as one file, whole or not at all. ``clocks`` has each day's time coordinates."""
    import netCDF4

    blocks = _joined(iter(days))
    block = next(blocks, None)
    assert block is not None
    over_time = [str(name) for name, values in block.items() if values.dims and values.dims[0] in TIME_DIMS]
    times = {dim: (dim, np.concatenate([day[dim] for day in clocks]), block[dim].attrs) for dim in TIME_DIMS}
    frame = block.drop_vars([*over_time, *TIME_DIMS]).assign_coords(times)
    written: Counter[str] = Counter()
    with whole_file(path) as scratch, ascii_path(scratch, write=True) as plain:
        frame.to_netcdf(plain, engine="netcdf4")
        with netCDF4.Dataset(plain, "a") as file:
            for name in over_time:
                _declare(file, name, block.variables[name])
            while block is not None:
                for name in over_time:
                    values = block.variables[name].to_numpy()
                    if values.size:
                        file[name][written[name] : written[name] + len(values)] = values
                    written[name] += len(values)
                block = next(blocks, None)


def _joined(days: Iterator[xr.Dataset]) -> Iterator[xr.Dataset]:
    while some := list(islice(days, BLOCK_DAYS)):
        yield join_days(some)


def _declare(file: Any, name: str, first_block: xr.Variable) -> None:
    for dim, size in first_block.sizes.items():
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    is_large = first_block.size > _COMPRESSED_FROM
    kind = np.dtype("i1") if first_block.dtype == bool else first_block.dtype
    variable = file.createVariable(
        name,
        kind,
        first_block.dims,
        compression="zlib" if is_large else None,
        complevel=1,
        chunksizes=first_block.shape if is_large else None,
        fill_value=np.nan if kind.kind == "f" else None,
    )
    # The attribute dtype is how xarray marks truths, for which netCDF has no type.
    variable.setncatts(first_block.attrs | ({"dtype": "bool"} if first_block.dtype == bool else {}))
    if is_large:  # By default, each variable keeps tens of MB.
        variable.set_var_chunk_cache(size=first_block.nbytes)


def read_blocks(path: Path, days: int, overlap: int = 0) -> Iterator[xr.Dataset]:
    """Yield a run as datasets of ``days`` whole days, each after the ``overlap`` days before it."""
    with ascii_path(path) as plain:
        first, count = 0, 1
        while first < count:
            # It is opened anew for each block, or the library would keep what it has read.
            with xr.open_dataset(plain, engine="netcdf4", decode_timedelta=False) as whole:
                if (version := whole.attrs.get("format_version", 0)) > FORMAT_VERSION:
                    raise InputError(
                        f"{path} has format {version}, newer than this release. Upgrade hybrid-pcm"
                    )
                count = whole.sizes["day"]
                block = some_days(whole, max(first - overlap, 0), first + days).load()
            yield block
            first += days


def some_days(dataset: xr.Dataset, first: int, end: int) -> xr.Dataset:
    """Return a dataset's days from number ``first`` up to, but without, number ``end``."""
    dates = dataset["day"].to_numpy().astype("datetime64[D]")[first:end]
    edges = [dates[0].item(), (dates[-1] + 1).item()]
    midnights = np.array([midnight_s(day, dataset.attrs["timezone"]) for day in edges], "datetime64[s]")
    spans = {dim: slice(*dataset[dim].to_numpy().searchsorted(midnights)) for dim in ("hour", "time")}
    return dataset.isel({"day": slice(first, end), **spans})
