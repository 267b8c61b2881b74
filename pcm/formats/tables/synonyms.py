"""Columns of a table of records that are not ours by name: read them, refuse them or leave them."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from pydantic import BaseModel

from pcm.formats.tables import vocabulary as v
from pcm.formats.tables.cells import LIST_SEPARATOR, tidy
from pcm.formats.tables.headers import key_of, near_miss
from pcm.formats.tables.numbers import is_number, parse_number
from pcm.formats.tables.sheet import Sheet, refuse_unknown
from pcm.formats.tables.units import SHARE, split_unit, unit_of, words_of
from pcm.wording import shown

# A column with no unit in its name is taken to be in ours only if hardly anyone uses another.
_USUAL_UNITS = ("", "mw", "mwh", "usd", "usd per mwh", "usd per mmbtu", "mmbtu per mwh", SHARE)


class Synonyms:
    """What other people call the fields of one kind of record."""

    def __init__(self, record_class: type[BaseModel]) -> None:
        self._kinds = [kind.__name__ for kind in reversed(record_class.__mro__)]
        patterns: dict[str, tuple[str, str]] = {}
        if record_class.__module__.startswith("pcm.system"):
            patterns = dict(v.ANY_TABLE)
            for kind in self._kinds:
                patterns |= v.BY_TABLE.get(kind, {})
        self._patterns = {name: patterns[name] for name in record_class.model_fields if name in patterns}

    def meant_by(self, text: str, absent: Collection[str]) -> list[str]:
        """Return the absent fields that a header surely stands for, in our unit."""
        if not text[:1].isalpha() or len(text) > 200:
            return []
        words, unit = split_unit(text)
        stem = "".join(words)
        for pattern, needed, given in (v.PAIRS[kind] for kind in self._kinds if kind in v.PAIRS):
            if pattern.fullmatch(stem):
                return list(given) if set(needed) <= set(absent) and _fits(unit, given[0]) else []
        return [
            name
            for name, (same, _) in self._patterns.items()
            if name in absent and same and re.fullmatch(same, stem) and _fits(unit, name)
        ][:1]

    def resembled_by(self, text: str, absent: Collection[str]) -> str | None:
        """Return an absent field that a header may stand for."""
        if len(text) > 200:
            return None
        stem, key = "".join(split_unit(text)[0]), "".join(words_of(text))
        patterns = {name: pair for name, pair in self._patterns.items() if name in absent}
        for name, (same, _) in patterns.items():
            if same and re.fullmatch(same, stem):
                return name
        if v.UNRELATED.search(" ".join(words_of(text))):
            return None
        return next((name for name, (_, like) in patterns.items() if like and re.search(like, key)), None)


def _fits(unit: str, name: str) -> bool:
    ours = unit_of(name)
    return unit == ours or (not unit and ours in _USUAL_UNITS)


def read_synonyms(
    sheet: Sheet, synonyms: Synonyms, numeric: Collection[str], absent: Collection[str]
) -> None:
    """Make known each column that can only be one of the ``absent`` fields, if no other column can be."""
    claims: dict[str, list[tuple[int, str]]] = {}
    for place, text in sheet.others():
        for name in synonyms.meant_by(text, absent):
            if _could_hold(sheet, place, is_numeric=name in numeric) or not sheet.rows:
                claims.setdefault(name, []).append((place, text))
    read: dict[str, list[str]] = {}
    for name, columns in claims.items():
        if len(columns) == 1:
            sheet.places[name] = columns[0][0]
            sheet.synonyms.add(name)
            read.setdefault(columns[0][1], []).append(name)
    for text, names in read.items():
        remedy = "Rename it so, or start its name with # if it is a note"
        sheet.warn(sheet.header_row, text, f"It is read as {' and '.join(names)}", remedy)


def refuse_resembling(
    sheet: Sheet,
    synonyms: Synonyms,
    fields: Mapping[str, bool],
    numeric: Collection[str],
    newer: Collection[str],
) -> set[str]:
    """Refuse each other column that could be meant for a field that has no value. Return those fields.

    ``fields`` says whether each is required.
    """
    absent = [name for name in fields if name not in sheet.places]
    blank = [name for name in fields if name in sheet.places and not any(map(str.strip, sheet.cells(name)))]
    meant = set()
    for place, text in sheet.others():
        close = [
            name
            for name in absent
            if name not in newer or get_close_matches(key_of(text[:200]), [key_of(name)], 1, 0.9)
        ]
        name = synonyms.resembled_by(text, [*absent, *blank]) or near_miss(text, close)
        if not name:
            continue
        could_hold = _could_hold(sheet, place, is_numeric=name in numeric)
        if fields[name] or (could_hold and not _says_nothing_new(sheet, place, name)):
            refuse_unknown(sheet, text, name)
            meant.add(name)
    return meant


def _could_hold(sheet: Sheet, place: int, *, is_numeric: bool) -> bool:
    """Whether a column has any value of a field's kind. Numbers may carry a unit, as in 5 MW/min."""
    cells = {tidy(cell) for cell in sheet.column(place)} - {""}
    if not is_numeric:
        return bool(cells)
    firsts = (re.split(rf"[{LIST_SEPARATOR} a-zA-Z]", cell.lstrip("$ "))[0] for cell in cells)
    return any(map(is_number, firsts)) or any(key_of(cell) in ("true", "yes", "y") for cell in cells)


def _says_nothing_new(sheet: Sheet, place: int, name: str) -> bool:
    """Whether a column only repeats the one whose values the absent field takes anyway."""
    twin = {
        "discharge_efficiency": "charge_efficiency" if "dis" not in sheet.header[place].lower() else "",
        "charge_mw": "discharge_mw",
        "ramp_down_mw_per_min": "ramp_up_mw_per_min",
    }.get(name, "")
    if twin not in sheet.places:
        return False
    mine, theirs = (
        [parse_number(cell, "point") or cell for cell in sheet.column(p)] for p in (place, sheet.places[twin])
    )
    return mine == theirs


def refuse_switched_off(sheet: Sheet) -> None:
    """Refuse the rows that a column such as in_service switches off, because they would run."""
    for place, text in sheet.others():
        key = key_of(text)
        off = (
            v.OUT_OF_SERVICE if v.IN_SERVICE.fullmatch(key) else v.YES if v.LEFT_OUT.fullmatch(key) else None
        )
        for row, cell in zip(sheet.rows, sheet.column(place), strict=True) if off else ():
            if off and off.fullmatch(key_of(tidy(cell))):
                problem = f"{shown(tidy(cell))} does not take the row out of the system"
                remedy = "Start the row with # to leave it out, or the column's name with # to keep every row"
                sheet.refuse(row, text, problem, remedy)
