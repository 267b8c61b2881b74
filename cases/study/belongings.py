"""What follows a row that a case scales or retires: its outages, schedules, offers and terms."""

from dataclasses import replace

import numpy as np

from pcm.errors import Fault, InputError
from pcm.system.series import Series
from pcm.system.system import System

_PLANTS = ("thermal", "renewables", "hydro", "storage", "hybrids")
# By table: the column that names a row's owner, the owner's tables, and the column that grows with it.
_OWNED = {
    "outages": ("unit", ("thermal", "storage", "hybrids"), "available_mw"),
    "line_outages": ("line", ("links", "lines"), "available_mw"),
    "tie_steps": ("tie", ("ties",), "mw"),
}
# The series whose column of the same name gives a row's size.
_SIZED_BY = {"hydro": "hydro_energy", "ties": "schedules"}


def with_scaled_belongings(system: System, table: str, factors: dict[str, float]) -> System:
    """Scale what else gives some rows their size, given each one's factor by name."""
    if not factors:
        return system
    for name, (owner, tables, size) in _OWNED.items():
        if table in tables:
            rows = tuple(
                row.model_copy(update={size: getattr(row, size) * factors.get(getattr(row, owner), 1.0)})
                for row in getattr(system, name)
            )
            system = replace(system, **{name: rows})  # type: ignore[arg-type]
    if table in _SIZED_BY:
        series = getattr(system, _SIZED_BY[table])
        by_column = np.array([factors.get(column, 1.0) for column in series.columns])
        system = replace(system, **{_SIZED_BY[table]: series.scaled(by_column)})
    return _with_scaled_schedules(system, table, factors)


def _with_scaled_schedules(system: System, table: str, factors: dict[str, float]) -> System:
    """Give each scaled row a scaled copy of every MW schedule that it names, which others may share."""
    old, copies, rows = system.schedules, {}, []
    for row in getattr(system, table):
        named = {key: value for key, value in row if key.endswith("schedule") and key != "price_schedule"}
        for key, column in named.items() if row.name in factors else ():
            if column in old.columns:
                name = f"{column} x {factors[row.name]}"
                copies[name] = factors[row.name] * old.values[:, old.position[column]]
                row = row.model_copy(update={key: name})
        rows.append(row)
    copies = {name: values for name, values in copies.items() if name not in old.columns}
    if copies:
        values = np.column_stack([old.values, *copies.values()])
        system = replace(system, schedules=Series(old.edges_s, (*old.columns, *copies), values))
    return replace(system, **{table: tuple(rows)})  # type: ignore[arg-type]


def without_loose_ends(before: System, after: System, where: str) -> System:
    """Remove whatever names something that a case has retired."""

    def gone(*tables: str, column: str = "name") -> set[str]:
        old, new = (
            {getattr(row, column, "") for table in tables for row in getattr(system, table)} - {""}
            for system in (before, after)
        )
        return old - new

    vers = gone("renewables")
    if stranded := [hybrid.name for hybrid in after.hybrids if hybrid.renewable in vers]:
        problem = f"{where}.retire.renewables: it leaves the battery of {', '.join(stranded)} without its VER"
        raise InputError(Fault(problem, f"Add retire.hybrids = {stranded}"))
    for name, (owner, tables, _) in _OWNED.items():
        owners = gone(*tables)
        rows = tuple(row for row in getattr(after, name) if getattr(row, owner) not in owners)
        after = replace(after, **{name: rows})  # type: ignore[arg-type]
    after = _without_flows(after, gone("links", "lines", "ties"))
    sellers = gone(*_PLANTS) | gone(*_PLANTS, column="technology")
    counted = sellers | gone("thermal", column="fuel") | gone("links", "lines", "ties", "interfaces")
    constraints = gone("constraints")
    terms = tuple(
        t for t in after.constraint_terms if t.of not in counted and t.constraint not in constraints
    )
    emptied = {term.constraint for term in after.constraint_terms} - {term.constraint for term in terms}
    return replace(
        after,
        reserve_offers=tuple(offer for offer in after.reserve_offers if offer.seller not in sellers),
        constraint_terms=terms,
        constraints=tuple(row for row in after.constraints if row.name not in emptied),
    )


def _without_flows(system: System, flows: set[str]) -> System:
    """Take some flows out of the interfaces, and remove an interface that has no other."""
    interfaces = []
    for interface in system.interfaces:
        keys = ("links", "reversed_links", "ties")
        left = {key: tuple(name for name in getattr(interface, key) if name not in flows) for key in keys}
        if any(left.values()) or not flows:
            interfaces.append(interface.model_copy(update=left))
    return replace(system, interfaces=tuple(interfaces))
