"""A case's changes to the rows of its system's tables: ``add``, ``change`` and ``retire``."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cases.study.belongings import with_scaled_belongings, without_loose_ends
from cases.study.faults import gather, unknown, updated, validated
from cases.study.records import Case, Changes
from pcm.errors import Fault, InputError
from pcm.system.components import Named, Positive, Record
from pcm.system.system import TABLES, System

EVERY = "*"
_NAMED = [table for table, record in TABLES.items() if issubclass(record, Named)]
# By its unit, a column that grows with a plant's size: MW, MWh, fuel, or dollars, but nothing per MWh.
_GROWS = re.compile(r"(^|(?<!_per)_)(mw|mwh|mmbtu|cost_usd)(_per_(min|h))?$")
# The column of schedules that replaces a value, by the value's column.
_REPLACED_BY = {
    "forward_mw": "forward_schedule",
    "backward_mw": "backward_schedule",
    "limit_mw": "limit_schedule",
    "mw": "schedule",
}


class Scale(Record):
    """A row's size in relative terms."""

    scale: Positive = 1.0
    """Factor on its MW, MWh, ramps, and fuel and cost per start or hour. The other keys apply afterwards."""


def with_changed_rows(system: System, case: Case, where: str) -> System:
    """Return the system with a case's rows added, changed and retired, or raise all their faults."""
    faults = [
        unknown(f"{where}.{key}", "table", table, known)
        for key, known in (("add", list(TABLES)), ("change", _NAMED), ("retire", _NAMED))
        for table in getattr(case, key)
        if table not in known
    ]
    if faults:
        raise InputError(*faults)
    tables = list(dict.fromkeys([*case.add, *case.change, *case.retire]))
    if not tables:
        return system
    outcomes = gather(*(partial(_new_table, system, case, table, where) for table in tables))
    changed = replace(system, **{table: rows for table, (rows, _) in zip(tables, outcomes, strict=True)})
    for table, (_, factors) in zip(tables, outcomes, strict=True):
        changed = with_scaled_belongings(changed, table, factors)
    return without_loose_ends(system, changed, where)


def _new_table(
    system: System, case: Case, table: str, where: str
) -> tuple[tuple[Any, ...], dict[str, float]]:
    """Return a table's new rows, and the factor on each row that was scaled."""
    own = getattr(system, table)
    rows = list(own)
    for values in case.add.get(table, ()):
        rows.append(_added(rows, table, values, f"{where}.add.{table}"))

    def choose(key: str, words: Any) -> list[list[int]]:
        return gather(*(partial(_chosen, rows, len(own), word, f"{where}.{key}.{table}") for word in words))

    changes = case.change.get(table, {})
    changed, retired = gather(
        partial(choose, "change", changes), partial(choose, "retire", case.retire.get(table, ()))
    )
    factors: dict[str, float] = {}
    # The widest choice goes first, so that one unit's own value holds over its technology's.
    for word, places in sorted(zip(changes, changed, strict=True), key=lambda pair: -len(pair[1])):
        for place in places:
            rows[place], factor = _changed(rows[place], changes[word], f"{where}.change.{table}.{word}")
            if factor != 1:
                factors[rows[place].name] = factor * factors.get(rows[place].name, 1.0)
    gone = {place for places in retired for place in places}
    return tuple(row for place, row in enumerate(rows) if place not in gone), factors


def _added(rows: list[Any], table: str, values: Changes, where: str) -> Any:
    if "like" not in values or table not in _NAMED:
        return validated(TABLES[table], values, where, ["like"] if table in _NAMED else [])
    by_name = {row.name: row for row in rows}
    if (original := by_name.get(str(values["like"]))) is None:
        raise InputError(unknown(f"{where}.like", "row", str(values["like"]), by_name))
    if "name" not in values:
        raise InputError(Fault(f"{where}: the copy of {original.name} has no name", "Give it one"))
    copy = updated(original, {"name": values["name"]}, where)
    return _changed(copy, {key: values[key] for key in values if key not in ("like", "name")}, where)[0]


def _chosen(rows: list[Any], own: int, word: str, where: str) -> list[int]:
    """Return the places of the rows that a word chooses. Those from ``own`` on were added, and go by name."""

    def having(column: str, value: str) -> list[int]:
        found = [place for place, row in enumerate(rows) if getattr(row, column, None) == value]
        return [place for place in found if place < own] or (found if column == "name" else [])

    named, of_technology = having("name", word), having("technology", word)
    if named and of_technology and named != of_technology:
        remedy = f'Write "name:{word}" or "technology:{word}"'
        raise InputError(Fault(f"{where}: {word!r} is both a name and a technology", remedy))
    column, _, value = word.partition(":")
    places = named or of_technology or (list(range(own)) if word == EVERY else having(column, value))
    if not places:
        columns = [column] if value and rows and hasattr(rows[0], column) else ["technology", "name"]
        known = [getattr(row, key) for key in columns for row in rows[:own] if hasattr(row, key)]
        known = [f"{column}:{each}" for each in known] if len(columns) == 1 else known
        raise InputError(unknown(where, " or ".join(columns[::-1]), word, known))
    return places


def _changed(row: Any, changes: Changes, where: str) -> tuple[Any, float]:
    """Return a row with new values, and the factor that it was scaled by."""
    if "name" in changes:
        raise InputError(Fault(f"{where}.name: a case cannot change this", "Retire it, and add another"))
    factor = validated(Scale, {"scale": changes.get("scale", 1.0)}, where).scale
    sizes = {key: value for key, value in row if _GROWS.search(key) and value is not None and factor != 1}
    scaled = {key: (factor * np.array(value)).tolist() for key, value in sizes.items()}
    if quadratic := getattr(row, "quadratic_mmbtu_per_mw2h", 0):  # It multiplies the square of the output.
        scaled["quadratic_mmbtu_per_mw2h"] = quadratic / factor
    given = {key: value for key, value in changes.items() if key != "scale"}
    for key, schedule in _REPLACED_BY.items():
        if key in given and schedule not in given and dict(row).get(schedule):
            problem = f"{where}.{key}: it would do nothing, since the {schedule} of {row.name} replaces it"
            raise InputError(Fault(problem, f'Use scale, or add {schedule} = ""'))
    # One value stands for a list of one, as it does in a table's cell.
    given |= {k: [v] for k, v in given.items() if isinstance(getattr(row, k, None), tuple) and np.isscalar(v)}
    return updated(row, scaled | given, where, ["scale"]), factor
