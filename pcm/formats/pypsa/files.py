"""Read what PyPSA's export_to_netcdf and export_to_csv_folder write, without interpreting it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pcm.errors import Fault, InputError
from pcm.formats.instances.files import check_size, read_rows
from pcm.formats.pypsa.attributes import COMPONENTS, UNREAD
from pcm.formats.tables import limits
from pcm.formats.tables.text import read_bytes
from pcm.wording import shown

Cells = np.ndarray  # text from a CSV file; text or numbers from netCDF


@dataclass
class Stored:
    """One kind of component, as the file has it.

    Attributes
    ----------
    series
        By attribute, the names that it covers and their (snapshot, name) values.
    piecewise
        Attributes that are given as piecewise curves.
    """

    file: str
    names: list[str] = field(default_factory=list)
    static: dict[str, Cells] = field(default_factory=dict)
    series: dict[str, tuple[list[str], Cells]] = field(default_factory=dict)
    piecewise: list[str] = field(default_factory=list)


def read_stored(path: Path) -> tuple[dict[str, Stored], list[str]]:
    """Return the tables by PyPSA's name for them, and the names of what PyPSA would not read either."""
    tables, strays = _from_folder(path) if path.is_dir() else _from_netcdf(path)
    for kind, table in tables.items():
        limit = limits.MAX_ROWS if kind == "snapshots" else limits.MAX_RECORDS
        check_size(len(table.names), limit, kind, table.file)
    return tables, strays


def _is_result(kind: str, attribute: str) -> bool:
    """Tell the series of a solved network, which can be most of a file, from its inputs."""
    return COMPONENTS[kind].is_result(attribute)


def _from_folder(folder: Path) -> tuple[dict[str, Stored], list[str]]:
    tables: dict[str, Stored] = {}
    strays = []
    for path in sorted(folder.glob("[!.]*.csv")):
        kind, _, attribute = path.stem.partition("-")
        if kind not in COMPONENTS:
            strays += [path.name] * (kind not in UNREAD)
            continue
        table = tables.setdefault(kind, Stored(str(folder / f"{kind}.csv")))
        if attribute.endswith("-pw"):
            table.piecewise.append(attribute.removesuffix("-pw"))
        elif not attribute:
            header, cells = _read_csv(path)
            table.names = cells[:, 0].tolist()
            table.static = dict(zip(header[1:], cells.T[1:], strict=True))
            if kind == "snapshots":  # Older files are indexed by the time itself.
                table.static.setdefault(header[0] if header[0] == "period" else "snapshot", cells[:, 0])
        elif not _is_result(kind, attribute):
            header, cells = _read_csv(path)
            table.series[attribute] = header[1:], cells[:, 1:]
    return tables, strays


def _read_csv(path: Path) -> tuple[list[str], Cells]:
    header, *rows = read_rows(path)
    if len(set(header[1:])) < len(header) - 1:
        twice = next(name for name in header[1:] if header[1:].count(name) > 1)
        raise InputError(Fault(f"The header has {shown(twice)} twice", "Remove one", str(path), 1))
    if len(header) == 1 and ";" in header[0]:
        raise InputError(Fault("Its separator is ';'", "Save it with commas, as PyPSA needs", str(path)))
    return header, np.array(rows, dtype=object).reshape(len(rows), len(header))


def _from_netcdf(path: Path) -> tuple[dict[str, Stored], list[str]]:
    import netCDF4

    content = read_bytes(path, limits.MAX_FILE_BYTES)
    try:
        with netCDF4.Dataset("network", memory=content) as dataset:
            dataset.set_auto_mask(False)
            return _from_variables(dataset.variables, str(path))
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, IndexError) as error:
        problem = f"It cannot be read as a network in netCDF ({error})"
        raise InputError(Fault(problem, "Write it again with export_to_netcdf", str(path))) from None


def _from_variables(variables: dict[str, Any], file: str) -> tuple[dict[str, Stored], list[str]]:
    read_count = 0

    def read(name: str) -> Cells:
        # A packed file can declare far more than it holds, so sizes are checked before they are read.
        nonlocal read_count
        read_count += int(np.prod(variables[name].shape, dtype=float))
        check_size(read_count, limits.MAX_CELLS, "values", file)
        return _decoded(variables[name])

    def labels(name: str) -> list[str]:
        check_size(len(variables[name]), limits.MAX_ROWS, f"entries in {name}", file)
        return [str(label) for label in read(name).tolist()]

    tables: dict[str, Stored] = {}
    strays = []
    if "scenario" in variables:
        return {"scenarios": Stored(file, labels("scenario"))}, []
    for name, variable in variables.items():
        kind = next((kind for kind in COMPONENTS if f"{name}_".startswith(f"{kind}_")), "")
        if not kind:
            strays += [name] * (not name.startswith((*UNREAD, "breakpoint")))
            continue
        table, attribute = tables.setdefault(kind, Stored(file)), name[len(kind) + 1 :]
        if attribute in ("", "i"):
            table.names = labels(name)
        elif variable.dimensions == (name,):
            continue  # the names that a series covers
        elif attribute.startswith("pw_"):
            table.piecewise.append(attribute.removeprefix("pw_"))
        elif not attribute.startswith("t_"):
            table.static[attribute] = read(name)
        elif not _is_result(kind, attribute[2:]):
            values = read(name) if variable.dimensions[0] == "snapshots" else read(name).T
            table.series[attribute[2:]] = labels(f"{name}_i"), values
    if "snapshots" in tables:
        tables["snapshots"].static.setdefault("snapshot", np.array(tables["snapshots"].names))
    return tables, strays


def _decoded(variable: Any) -> Cells:
    """Return a variable's values, with times as ISO text."""
    import netCDF4

    values = np.asarray(variable[...])
    if values.dtype.kind == "S" and values.ndim == 2:  # netCDF 3 stores text as characters.
        return np.asarray(netCDF4.chartostring(values))
    if " since " in (units := str(getattr(variable, "units", ""))):
        times = netCDF4.num2date(values, units, getattr(variable, "calendar", "standard"))
        return np.array([time.isoformat() for time in np.array(times, ndmin=1)])
    return values
