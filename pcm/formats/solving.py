"""Solve a file of any tool that we read, telling which from its content."""

import re
from collections.abc import Collection
from pathlib import Path
from time import perf_counter

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.instances.clearing import solve_instance
from pcm.formats.instances.instance import Instance
from pcm.formats.instances.solution import GAP, PGLIB_GAP, TIME_LIMIT_S, InstanceSolution, check_limits
from pcm.formats.tables import limits
from pcm.formats.tables.text import decode, read_bytes

_KNOWN = (
    "Give a MATPOWER case, a PyPSA network as netCDF or a CSV folder, an Egret or pglib-uc JSON file,"
    " or a Prescient input folder"
)


def format_of(path: Path) -> str:
    """Return pglib-uc, matpower, pypsa, egret or prescient."""
    if path.is_dir():
        names = {entry.name.lower() for entry in path.iterdir()}
        if not names.isdisjoint(("gen.csv", "sourcedata", "rts_data")):
            return "prescient"
        if not names.isdisjoint(("system.toml", "study.toml")):
            raise InputError(Fault("It is a system or study of our own", "Run it with pcm run", str(path)))
        if "buses.csv" in names:
            return "pypsa"
        raise InputError(Fault("The folder holds neither buses.csv nor gen.csv", _KNOWN, str(path)))
    content = read_bytes(path, limits.MAX_FILE_BYTES)
    if content.startswith((b"\x89HDF", b"CDF")):
        return "pypsa"
    if content.startswith(b"MATLAB "):
        return "matpower"
    text = decode(content, str(path))
    if re.match(r"\s*[\[{]", text):
        return "egret" if re.search(r'"(elements|time_keys)"\s*:', text) else "pglib-uc"
    if re.search(r"(?m)^[ \t]*(function\b|(\w+\.)?(bus|baseMVA)[ \t]*=)", text):
        return "matpower"
    if path.suffix.lower() == ".json":  # Its reader can say what is wrong with it.
        return "pglib-uc"
    raise InputError(Fault("Its format is not one that we read", _KNOWN, str(path)))


def default_gap(tool: str) -> float:
    """Return the gap to prove where none is asked for. The instances of pglib-uc are large, and made hard."""
    return PGLIB_GAP if tool == "pglib-uc" else GAP


def solve_file(
    path: str | Path,
    *,
    gap: float | None = None,
    time_limit_s: float = TIME_LIMIT_S,
    fix_capacities: bool = False,
    without: Collection[str] = (),
) -> InstanceSolution:
    """Solve another tool's file by that tool's rules, with the market's own model and search.

    Parameters
    ----------
    path
        A MATPOWER case, a PyPSA network, a file of Egret or pglib-uc, or a Prescient folder.
    gap
        Stop once a commitment's cost is proven to be within this share of the optimum. The default is
        0.0001, or for pglib-uc 0.001.
    time_limit_s
        Or stop after this wall-clock time with the best schedule so far. Finding the first may overrun it.
    fix_capacities, without
        For PyPSA, as in ``read_pypsa``.

    Raises
    ------
    InputError, InfeasibleError
        The file is faulty, or holds something that would change the answer and is not modelled; no
        schedule meets its limits.
    """
    began_s, path = perf_counter(), user_path(path)
    tool = format_of(path)
    gap = default_gap(tool) if gap is None else gap
    check_limits(gap, time_limit_s)
    if tool != "pypsa" and (fix_capacities or without):
        raise InputError(
            f"Only a PyPSA network has capacities to fix or constraints to leave out, and this is {tool}"
        )
    if tool == "pglib-uc":
        from pcm.formats.pglib.solving import solve_pglib

        return solve_pglib(path, gap=gap, time_limit_s=time_limit_s)
    instance = _instance(tool, path, fix_capacities, without)
    return solve_instance(instance, gap, began_s, time_limit_s)


def _instance(tool: str, path: Path, fix_capacities: bool, without: Collection[str]) -> Instance:
    # Each reader is imported only when it is needed, to start sooner.
    if tool == "matpower":
        from pcm.formats.matpower.solving import matpower_instance

        return matpower_instance(path)
    if tool == "pypsa":
        from pcm.formats.pypsa.solving import pypsa_instance

        return pypsa_instance(path, fix_capacities, without)
    if tool == "egret":
        from pcm.formats.egret.solving import egret_instance

        return egret_instance(path)
    from pcm.formats.prescient.system import prescient_instance

    return prescient_instance(path)
