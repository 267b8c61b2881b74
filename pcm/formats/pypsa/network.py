"""A network whose dispatch can be solved: its tables and snapshots, or the reasons to refuse it."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcm.arrays import Floats
from pcm.errors import Fault, InputError
from pcm.formats.instances.files import raise_faults
from pcm.formats.pypsa.attributes import COMPONENTS
from pcm.formats.pypsa.files import Stored, read_stored
from pcm.formats.pypsa.tables import Table
from pcm.wording import listed, nearest_hint, shown

CONVERTERS = ("links", "processes")
ENERGY_LIMITS = ("primary_energy", "operational_limit")
_EXPANSION_LIMITS = (
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)
_FIX_CAPACITIES = (
    "Capacity expansion is not modelled, so fix the capacities: set p_nom, s_nom and e_nom to what is built"
    " and each _extendable to False, as n.optimize.fix_optimal_capacities() does after a solve."
    " Or give --fix-capacities, which takes the optimal ones if the file has them, and else those written"
)


@dataclass(frozen=True, eq=False)
class Network:
    """Active components by PyPSA's name for their table.

    Attributes
    ----------
    times
        Each snapshot's label.
    cost_h, store_h, generator_h
        Each snapshot's weight in the objective, in stored energy and in sums of generation.
    """

    path: Path
    tables: dict[str, Table]
    times: list[str]
    cost_h: Floats
    store_h: Floats
    generator_h: Floats
    notes: list[str]

    def __getitem__(self, kind: str) -> Table:
        return self.tables[kind]


def read_network(path: Path, fix_capacities: bool = False, without: Collection[str] = ()) -> Network:
    """Read a network, and refuse whatever in it would change the dispatch and is not modelled."""
    stored, strays = read_stored(path)
    snapshots = _snapshots(stored, path)
    tables = {
        kind: Table.of(kind, stored.get(kind, Stored(str(path))), len(snapshots))
        for kind in COMPONENTS
        if kind not in ("snapshots", "scenarios")
    }
    if not len(tables["buses"]):
        raise InputError(Fault("It has no buses", "Give a network that PyPSA exported", str(path)))
    notes = _unread(tables, strays)
    if fix_capacities:
        notes += [note for table in tables.values() for note in _fix_capacities(table)]
    if without:
        tables["global_constraints"] = _without(tables["global_constraints"], without)
        notes.append(f"Left out the global constraints {listed(without)}, as asked")
    faults = _expansion(tables, path)
    for table in tables.values():
        faults += _unmodelled(table) + _unknown_buses(table, tables["buses"])
    raise_faults(faults + _constraint_faults(tables["global_constraints"], tables["carriers"]))
    cost_h, store_h, generator_h = _weights(snapshots)
    return Network(path, tables, snapshots.text("snapshot").tolist(), cost_h, store_h, generator_h, notes)


def _snapshots(stored: dict[str, Stored], path: Path) -> Table:
    if "scenarios" in stored and stored["scenarios"].names:
        problem = f"It is a stochastic network, with scenarios {listed(stored['scenarios'].names)}"
        raise InputError(Fault(problem, "Export one of them, from n.get_scenario(name)", str(path)))
    table = stored.get("snapshots", Stored(str(path), ["now"]))
    if "period" in table.static:
        remedy = "Export one period, with its capacities fixed and snapshots that have no period"
        raise InputError(Fault("It has investment periods", remedy, table.file))
    if not table.names:
        raise InputError(Fault("It has no snapshots", "Give at least one", table.file))
    return Table.of("snapshots", table, 1)


def _weights(snapshots: Table) -> list[Floats]:
    columns = ("objective", "stores", "generators")
    if snapshots.has("weightings") and not any(map(snapshots.has, columns)):
        columns = ("weightings",) * 3
    weights = [snapshots.number(column) for column in columns]
    for column, hours in zip(columns, weights, strict=True):
        snapshots.refuse(hours < 0, f"The weight {column}", "is negative", "Give hours")
    return [hours[:, 0] for hours in weights]


def _unread(tables: dict[str, Table], strays: list[str]) -> list[str]:
    notes = [f"Not read, since PyPSA has no such table: {listed(strays)}"] if strays else []
    constrained = set(tables["global_constraints"].text("carrier_attribute"))
    for kind, table in tables.items():
        given = dict.fromkeys([*table.stored.static, *table.stored.series])
        own = [name for name in given if not COMPONENTS[kind].is_known(name) and name not in constrained]
        if own:
            notes.append(f"Not read, since PyPSA's {kind} have no such attribute: {', '.join(own[:40])}")
        if static := [x for x in table.stored.series if x not in own and not COMPONENTS[kind].may_vary(x)]:
            notes.append(f"Not read, since PyPSA takes no series of them: {listed(static)} of {kind}")
    if len(tables["shunt_impedances"]):
        notes.append("Left out shunt_impedances, as PyPSA's optimize does")
    return notes


def _fix_capacities(table: Table) -> list[str]:
    rating, static = COMPONENTS[table.kind].rating, table.stored.static
    if not rating or not (extendable := table.flag(f"{rating}_extendable")).any():
        return []
    source = f"{rating}_opt" if table.has(f"{rating}_opt") else rating
    fixed = np.zeros(len(table.stored.names))
    fixed[table.rows] = np.where(extendable, table.number(source), table.number(rating))[:, 0]
    static[rating] = fixed
    del static[f"{rating}_extendable"]
    return [f"Fixed the capacities of {table.named(extendable)} at their {source}"]


def _without(constraints: Table, names: Collection[str]) -> Table:
    for name in names:
        if name not in constraints.names:
            remedy = nearest_hint(name, constraints.names) or "The network has none"
            raise InputError(Fault(f"There is no global constraint {shown(name)}", remedy))
    return constraints.where(~np.isin(constraints.names, list(names)))


def _expansion(tables: dict[str, Table], path: Path) -> list[Fault]:
    faults = []
    for kind, table in tables.items():
        if rating := COMPONENTS[kind].rating:
            faults += table.faults(table.flag(f"{rating}_extendable"), f"{rating}_extendable", "is True", "")
    return [*faults, Fault("The network chooses capacities", _FIX_CAPACITIES, str(path))] if faults else []


def _unmodelled(table: Table) -> list[Fault]:
    faults = [
        Fault(
            f"{attribute} of {table.kind} is a piecewise curve, which is not modelled",
            "Give one value, or split each component into one per segment",
            table.stored.file,
        )
        for attribute in table.stored.piecewise
        if attribute != "capital_cost"
    ]
    read = COMPONENTS[table.kind].read
    if "committable" in read:
        committable = table.flag("committable")
        remedy = "Set it to False, and write the outages into p_max_pu"
        faults += table.faults(table.flag("maintainable"), "maintainable", "is True", remedy)
        modular = committable & (table.number("p_nom_mod") > 0)
        remedy = "Set it to 0, and give each committable module a row of its own"
        faults += table.faults(modular, "p_nom_mod", "is set", remedy)
    if table.kind in CONVERTERS:
        remedy = "Set it to False, or write the unit as a generator"
        faults += table.faults(committable, "committable", "is True", remedy)
        for delay in filter(re.compile(r"delay\d*").fullmatch, table.stored.static):
            faults += table.faults(table.number(delay) != 0, delay, "is not modelled", "Set it to 0")
    if table.kind == "transformers":
        chosen = table.number("phase_shift_min") < table.number("phase_shift_max")
        remedy = "A shift that the market chooses is not modelled. Set both to 0, and give phase_shift"
        faults += table.faults(chosen, "phase_shift_min", "is below phase_shift_max", remedy)
    if "marginal_cost_quadratic" in read and table.has("marginal_cost_quadratic"):
        concave = table.timed("marginal_cost_quadratic") < 0
        faults += table.faults(concave, "marginal_cost_quadratic", "is negative", "Give a convex cost")
    return faults


def ports(table: Table) -> list[str]:
    """Return the attributes that name a table's buses."""
    own = [name for name in COMPONENTS[table.kind].read if re.fullmatch(r"bus\d*", name)]
    given = filter(re.compile(r"bus\d+").fullmatch, table.stored.static) if table.kind in CONVERTERS else ()
    return list(dict.fromkeys([*own, *given]))


def _unknown_buses(table: Table, buses: Table) -> list[Fault]:
    faults = []
    for port in ports(table):
        known = set(buses.names) | (set() if port in ("bus", "bus0", "bus1") else {""})
        unknown = np.array([name not in known for name in table.text(port)], dtype=bool)
        faults += table.faults(unknown, port, "is not among the buses", "Correct it, or add the bus")
    return faults


def _constraint_faults(constraints: Table, carriers: Table) -> list[Fault]:
    # Limits on expansion bind nothing once the capacities are fixed.
    kind = constraints.text("type")
    lacking = np.array([not carriers.has(name) for name in constraints.text("carrier_attribute")], dtype=bool)
    lacking &= (kind == "primary_energy") & (constraints.text("carrier_attribute") != "co2_emissions")
    checks = (
        (~np.isin(kind, ENERGY_LIMITS + _EXPANSION_LIMITS), "type", "is not one that PyPSA solves"),
        (~np.isin(constraints.text("sense"), ("<=", ">=", "==", "=")), "sense", "is not <=, >= or =="),
        (~np.isnan(constraints.number("investment_period")), "investment_period", "is set"),
        (lacking, "carrier_attribute", "is no column of the carriers"),
    )
    remedy = "Correct it, or leave the constraint out with --without NAME"
    return [
        fault for wrong, key, problem in checks for fault in constraints.faults(wrong, key, problem, remedy)
    ]
