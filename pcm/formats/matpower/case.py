"""The tables of a MATPOWER case that DC optimal power flow uses, checked, with only what is in service."""

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.errors import Fault, InputError
from pcm.formats.instances.files import raise_faults
from pcm.formats.matpower.text import Fields, Table, read_fields
from pcm.wording import MOST_REPEATS, listed

REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2
# By table: how many columns it must have, and the place of each that is read. Absent ones are zero.
_COLUMNS = {
    "bus": (7, {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4, "BUS_AREA": 6}),
    "gen": (10, {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9, "RAMP_AGC": 16, "RAMP_30": 18}),
    "branch": (
        11,
        {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "RATE_C": 7, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10}
        | {"ANGMIN": 11, "ANGMAX": 12},
    ),
    "gencost": (5, {"MODEL": 0, "STARTUP": 1, "SHUTDOWN": 2, "NCOST": 3}),
}
_MAY_BE_INFINITE = ("PMAX", "PMIN", "RATE_A", "RATE_C", "ANGMIN", "ANGMAX", "RAMP_AGC", "RAMP_30")
_USER_TERMS = ("A", "l", "u", "N", "Cw", "H", "fparm", "z0", "zl", "zu", "userfcn", "user_constraints")
_LABELS = ("version", "baseMVA", "areas", "bus_name", "gen_name", "gentype", "genfuel", "f", "success", "et")


class Rows(SimpleNamespace):
    """A table's columns by MATPOWER's names, with each row's ``number``, ``line`` and ``values``."""

    def where(self, chosen: Bools) -> "Rows":
        """Return some of the rows."""
        return Rows(**{name: column[chosen] for name, column in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Case:
    """A case. ``gencost`` has a row for each of ``gen``, and ``fuels`` a label or an empty text."""

    file: str
    base_mva: float
    bus: Rows
    gen: Rows
    gencost: Rows
    branch: Rows
    fuels: list[str]
    notes: list[str]


def read_case(path: Path) -> Case:
    """Read a case, and refuse whatever in it would change the answer and is not modelled."""
    fields = read_fields(path)
    notes = _other_fields(fields)
    base = fields.tables.get("baseMVA", Table(np.zeros(0), [])).values
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise InputError(Fault("It has no baseMVA above 0", "Set mpc.baseMVA", fields.file))
    bus, gen, branch, gencost = (_rows(fields, name) for name in ("bus", "gen", "branch", "gencost"))
    count = len(gen.line)
    if len(gencost.line) not in (count, 2 * count):  # A second half prices reactive power.
        problem = f"gencost has {len(gencost.line)} rows, and gen has {count}"
        raise InputError(Fault(problem, "Give one for each generator, in service or not", fields.file))
    raise_faults(_bus_faults(fields.file, bus, gen, branch))

    isolated = bus.BUS_I[bus.BUS_TYPE == ISOLATED]
    if len(isolated):
        names = listed(map(int, isolated))
        notes.append(f"Left out the isolated buses {names} and all that is at them, as MATPOWER does")
    running = (gen.GEN_STATUS > 0) & ~np.isin(gen.GEN_BUS, isolated)
    closed = (branch.BR_STATUS != 0) & ~np.isin(branch.F_BUS, isolated) & ~np.isin(branch.T_BUS, isolated)
    fuels = fields.texts.get("genfuel", [])
    case = Case(
        fields.file,
        base.item(),
        bus.where(bus.BUS_TYPE != ISOLATED),
        gen.where(running),
        gencost.where(gencost.number <= count).where(running),
        branch.where(closed),
        [fuels[i] if len(fuels) == count else "" for i in np.flatnonzero(running)],
        notes,
    )
    raise_faults([*_network_faults(case), *_generator_faults(case)])
    return case


def _other_fields(fields: Fields) -> list[str]:
    given = [*(name for name, table in fields.tables.items() if table.values.size), *fields.texts]
    tops = dict.fromkeys(name.partition(".")[0] for name in given)
    if user := [name for name in tops if name in _USER_TERMS]:
        problem = f"The user's own constraints and costs are not modelled: {listed(f'mpc.{n}' for n in user)}"
        remedy = "Remove them. An imported system takes linear constraints in constraints.csv"
        raise InputError(Fault(problem, remedy, fields.file))
    others = listed(f"mpc.{name}" for name in tops if name not in (*_COLUMNS, *_LABELS))
    return [f"Left out {others}, as MATPOWER's rundcopf does unless it is told otherwise"] if others else []


def _rows(fields: Fields, name: str) -> Rows:
    least, places = _COLUMNS[name]
    table = fields.tables.get(name)
    if table is None or not (table.lines or name == "branch"):
        raise InputError(Fault(f"It has no table {name}", f"Give a case with mpc.{name}", fields.file))
    values = table.values
    if table.lines and values.shape[1] < least:
        problem = f"{name} has {values.shape[1]} columns"
        raise InputError(Fault(problem, f"Give at least {least}", fields.file, table.lines[0]))
    columns = {
        column: values[:, place] if place < values.shape[1] else np.zeros(len(values))
        for column, place in places.items()
    }
    rows = Rows(number=np.arange(len(values)) + 1, line=np.array(table.lines), values=values, **columns)
    faults = []
    for column, numbers in columns.items():
        wrong = np.isnan(numbers) if column in _MAY_BE_INFINITE else ~(abs(numbers) < 1e15)
        faults += _faults(fields.file, rows, wrong, column, "is not a finite number", "Write one")
    raise_faults(faults)
    return rows


def _faults(file: str, rows: Rows, wrong: Any, column: str, problem: str, remedy: str) -> list[Fault]:
    lines = rows.line[wrong][:MOST_REPEATS]
    return [Fault(f"It {problem}", remedy, file, int(line), column) for line in lines]


def _bus_faults(file: str, bus: Rows, gen: Rows, branch: Rows) -> list[Fault]:
    repeated = ~np.isin(bus.number - 1, np.unique(bus.BUS_I, return_index=True)[1])
    faults = _faults(file, bus, repeated, "BUS_I", "is the number of an earlier bus", "Give each its own")
    faults += _faults(file, bus, bus.BUS_I % 1 > 0, "BUS_I", "is not a whole number", "Correct it")
    faults += _faults(
        file, bus, ~np.isin(bus.BUS_TYPE, (1, 2, 3, 4)), "BUS_TYPE", "is not 1 to 4", "Correct it"
    )
    for rows, column in ((gen, "GEN_BUS"), (branch, "F_BUS"), (branch, "T_BUS")):
        unknown = ~np.isin(getattr(rows, column), bus.BUS_I)
        faults += _faults(file, rows, unknown, column, "names a bus that the case lacks", "Correct it")
    return faults


def _network_faults(case: Case) -> list[Fault]:
    from scipy.sparse import coo_array, csgraph

    bus, branch, file = case.bus, case.branch, case.file
    order = np.argsort(bus.BUS_I)
    ends = tuple(order[bus.BUS_I.searchsorted(end, sorter=order)] for end in (branch.F_BUS, branch.T_BUS))
    graph = coo_array((np.ones(len(branch.line)), ends), shape=(len(order),) * 2)
    island = csgraph.connected_components(graph, directed=False)[1]
    reference = bus.BUS_TYPE == REFERENCE
    several = reference & (np.bincount(island, reference)[island] > 1)
    problem = "is one of several reference buses in an island, which would fix the angles between them"
    return [
        *_faults(file, bus, several, "BUS_TYPE", problem, "Keep one, and give the others type 2"),
        *_faults(
            file, branch, branch.BR_X == 0, "BR_X", "is 0", "Give a small reactance, or merge the buses"
        ),
        *_faults(file, branch, branch.BR_STATUS != 1, "BR_STATUS", "is not 0 or 1", "Correct it"),
        *_faults(file, branch, branch.TAP < 0, "TAP", "is negative", "Give the ratio, or 0 for a line"),
        *_faults(file, branch, branch.RATE_A < 0, "RATE_A", "is negative", "Give the limit, or 0 for none"),
    ]


def _generator_faults(case: Case) -> list[Fault]:
    gen, costs = case.gen, case.gencost
    faults = _faults(case.file, gen, gen.PMIN > gen.PMAX, "PMIN", "is above PMAX", "Correct either")
    for i, line in enumerate(costs.line):
        if problem := _cost_problem(costs.MODEL[i], costs.NCOST[i], costs.values[i, 4:]):
            faults.append(Fault(*problem, case.file, int(line), "gencost"))
    if not len(gen.line):
        faults.append(Fault("No generator is in service", "Set a GEN_STATUS to 1", case.file))
    return faults


def _cost_problem(model: float, count: float, numbers: Floats) -> tuple[str, str] | None:
    if model not in (PIECEWISE, POLYNOMIAL):
        return f"MODEL is {model:g}", "Write 1 for a piecewise linear cost, or 2 for a polynomial"
    needed = int(count) * (2 if model == PIECEWISE else 1)
    if count % 1 or not 0 <= needed <= len(numbers) or not (abs(numbers[:needed]) < 1e15).all():
        return f"NCOST is {count:g}, but the row does not have that many finite values", "Correct either"
    if model == PIECEWISE and (count < 2 or (np.diff(numbers[:needed:2]) <= 0).any()):
        return "The points of the cost curve do not rise in MW", "Give two or more, in rising order"
    if model == POLYNOMIAL and numbers[:needed][:-3].any():
        return "The cost is a polynomial above quadratic", "Give it as a piecewise linear cost"
    if model == POLYNOMIAL and count >= 3 and numbers[needed - 3] < 0:
        return "The quadratic cost is negative, and so not convex", "Give a convex cost"
    return None
