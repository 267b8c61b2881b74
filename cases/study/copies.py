"""Cases that start as a copy of another: ``like``."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

from cases.study.faults import unknown
from cases.study.records import Case
from pcm.errors import Fault, InputError

# Each relative size, and the column that it sets.
RELATIVE_SIZES = {"battery_ratio": "discharge_mw", "duration_h": "energy_mwh", "poi_ratio": "poi_mw"}
_RIVALS = RELATIVE_SIZES | {column: key for key, column in RELATIVE_SIZES.items()}
_LISTS_THAT_GROW = ("add", "retire")


def spelt_out(cases: dict[str, Case]) -> dict[str, Case]:
    """Return the cases with the keys of each one's ``like`` written into it."""
    if faults := list(_faults(cases)):
        raise InputError(*faults)
    done: dict[str, Case] = {}
    for name in _originals_first(cases):
        case = cases[name]
        done[name] = _copy(done[case.like], case, name) if case.like else case
    return {name: done[name] for name in cases}


def _originals_first(cases: dict[str, Case]) -> list[str]:
    originals = {name: [case.like] if case.like in cases else [] for name, case in cases.items()}
    return list(TopologicalSorter(originals).static_order())


def _faults(cases: dict[str, Case]) -> Iterator[Fault]:
    for name, case in cases.items():
        if case.like and case.like not in cases:
            yield unknown(f"cases.{name}.like", "case", case.like, cases)
    try:
        _originals_first(cases)
    except CycleError as error:
        circle = " > ".join(reversed(error.args[1]))
        yield Fault(f"cases.{error.args[1][0]}.like: it leads in a circle, {circle}", "Name another case")


def _copy(original: Case, case: Case, name: str) -> Case:
    values = {**dict(original), "title": "", "like": ""}
    # The original may be compared with this very case.
    values |= {key: "" for key in ("base", "prices_from") if values[key] == name}
    values["compare_with"] = tuple(other for other in original.compare_with if other != name)
    for key in case.model_fields_set - {"like"}:
        old, new = values[key], getattr(case, key)
        if key in _LISTS_THAT_GROW:
            values[key] = {table: (*old.get(table, ()), *new.get(table, ())) for table in old | new}
        else:
            values[key] = _merged(old, new)
    return Case(**values)


def _merged(old: Any, new: Any) -> Any:
    """Merge tables key by key. A new size also displaces the old one's other spelling."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    kept = {key: value for key, value in old.items() if key in new or _RIVALS.get(key) not in new}
    return kept | {key: _merged(old.get(key), value) for key, value in new.items()}
