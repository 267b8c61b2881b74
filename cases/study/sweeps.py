"""Expand a study's sweeps into cases."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from cases.study.copies import spelt_out
from cases.study.faults import gather, unknown, validated
from cases.study.records import MAX_CASES, Case, Study, Sweep
from cases.study.setups import Setup, set_up
from pcm.errors import Fault, InputError

_NOT_SETTINGS = ("title", "like", "base", "compare_with", "prices_from")
# What the study compares. A base or twin keeps its own, or there would be nothing left to compare.
_COMPARED = ("participation", "plan", "without_hybrids", "tie_break_seed")


@dataclass(frozen=True)
class _Entry:
    case: Case
    origin: str
    swept: dict[str, Any] = field(default_factory=dict)


def expand(study: Study) -> dict[str, Setup]:
    """Return every case as it is run, in the study's order. The cases' references must be sound."""
    entries = {name: _Entry(case, name) for name, case in spelt_out(study.cases).items()}
    gather(*(partial(_check, study, name, sweep) for name, sweep in study.sweeps.items()))
    _check_size(study)
    for name, sweep in study.sweeps.items():
        entries = _apply(study, entries, name, sweep)
    setups = gather(*(partial(set_up, study, name, entry.case) for name, entry in entries.items()))
    return {
        name: replace(setup, origin=entry.origin, swept=entry.swept)
        for (name, entry), setup in zip(entries.items(), setups, strict=True)
    }


def _needs(case: Case) -> set[str]:
    return {case.prices_from, case.base} - {""}


def _names(case: Case) -> set[str]:
    return _needs(case) | set(case.compare_with)


def _check(study: Study, name: str, sweep: Sweep) -> None:
    where, key = f"sweeps.{name}", sweep.setting.split(".")[0]
    settings = [setting for setting in Case.model_fields if setting not in _NOT_SETTINGS]
    faults = [unknown(f"{where}.cases", "case", c, study.cases) for c in sweep.cases if c not in study.cases]
    if key not in settings:
        faults.append(unknown(f"{where}.setting", "setting", key, settings))
    if len(set(_labels(sweep))) < len(sweep.values):
        faults.append(Fault(f"{where}.values: a value is listed twice", "Remove one"))
    if faults:
        raise InputError(*faults)


def _check_size(study: Study) -> None:
    """Refuse a huge product of sweeps before any of it is built."""
    total = 0
    for name in study.cases:
        count = 1
        for sweep in study.sweeps.values():
            count *= len(sweep.values) if not sweep.cases or name in sweep.cases else 1
        total += count
    _limit(total)


def _limit(count: int) -> None:
    if count > MAX_CASES:
        raise InputError(
            Fault(
                f"sweeps: they make up to {count:,} cases, and a study may have {MAX_CASES:,}",
                "List fewer values, name the cases that each sweep is for, or split the study",
            )
        )


def _apply(study: Study, entries: dict[str, _Entry], name: str, sweep: Sweep) -> dict[str, _Entry]:
    listed = {key for key, entry in entries.items() if not sweep.cases or entry.origin in sweep.cases}
    compared = sweep.setting.rsplit(".", 1)[-1] in _COMPARED
    reached = listed if compared else _closure(listed, entries, _needs)
    where = f"sweeps.{name}"
    affected = {key for key in entries if key in reached and _affects(study, entries[key], sweep, where)}
    if not affected:
        raise InputError(Fault(f"{where}: {sweep.setting} changes none of its cases", "Remove the sweep"))
    # A case is also repeated when its base or twin is, so that each comparison has one partner.
    while more := {key for key in reached - affected if affected & _needs(entries[key].case)}:
        affected |= more
    # A listed case gives way to its variants, unless a case that stays names it.
    kept = _closure(entries.keys() - (listed & affected), entries, _names)
    _limit(len(kept) + len(affected) * len(sweep.values))

    result = {}
    for key, entry in entries.items():
        if key in kept:
            result[key] = entry
        for value, label in zip(sweep.values, _labels(sweep), strict=True) if key in affected else ():
            suffix = f"@{name}={label}"
            if key + suffix in entries:
                raise InputError(Fault(f"{where}: it makes a second case {key + suffix!r}", "Rename one"))
            case = _renamed(_with_value(entry.case, sweep.setting, value, where), affected, suffix)
            title = ", ".join(part for part in (case.title, f"{name} = {label}") if part)
            case = case.model_copy(update={"title": title})
            result[key + suffix] = _Entry(case, entry.origin, {**entry.swept, name: value})
    return result


def _closure(
    names: Iterable[str], entries: dict[str, _Entry], follow: Callable[[Case], set[str]]
) -> set[str]:
    found = set(names)
    while more := {other for name in found for other in follow(entries[name].case)} - found:
        found |= more
    return found


def _affects(study: Study, entry: _Entry, sweep: Sweep, where: str) -> bool:
    def inputs(case: Case) -> dict[str, Any]:
        return set_up(study, entry.origin, case).inputs

    before = inputs(entry.case)
    try:
        return any(inputs(_with_value(entry.case, sweep.setting, v, where)) != before for v in sweep.values)
    except InputError as error:
        problems = (f"{where}: {fault.problem.removeprefix(where + ': ')}" for fault in error.faults)
        raise InputError(
            *(replace(f, problem=p) for f, p in zip(error.faults, problems, strict=True))
        ) from None


def _with_value(case: Case, setting: str, value: Any, where: str) -> Case:
    first, _, rest = setting.partition(".")
    path = [first, rest] if rest else [first]
    # In plants.NAME.KEY, zonal_load.NAME.KEY and change.TABLE.NAME.KEY, the name may hold dots.
    if first == "change":
        path[1:] = rest.split(".", 1)
    if first in ("plants", "zonal_load", "change") and rest:
        path[-1:] = path[-1].rsplit(".", 1)
    table = values = case.model_dump(exclude_defaults=True)
    for key in path[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise InputError(Fault(f"{where}: {key} has no keys of its own", f"Sweep {key} itself"))
    table[path[-1]] = value
    return validated(Case, values, "")


def _renamed(case: Case, affected: set[str], suffix: str) -> Case:
    def follow(name: str) -> str:
        return name + suffix if name in affected else name

    others = tuple(map(follow, case.compare_with))
    return case.model_copy(
        update={"base": follow(case.base), "prices_from": follow(case.prices_from), "compare_with": others}
    )


def _labels(sweep: Sweep) -> list[str]:
    """Name each value. Tables and lists go by their place."""
    return [
        f"#{place}"
        if isinstance(v, dict | list | tuple)
        else str(v).lower()
        if isinstance(v, bool)
        else str(v)
        for place, v in enumerate(sweep.values, 1)
    ]
