"""Tables in other shapes than a row per time and a column per name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcm.arrays import Ints
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.columns import holds_number
from pcm.formats.tables.headers import key_of, match_columns
from pcm.formats.tables.sheet import CELL_END, Sheet
from pcm.formats.tables.time_columns import hour_columns
from pcm.formats.tables.units import split_unit
from pcm.wording import listed

VALUE = "value"
_KEYS = (
    "zone",
    "name",
    "zonename",
    "area",
    "region",
    "node",
    "profile",
    "fuel",
    "plant",
    "variable",
    "series",
)
_VALUES = {"value", "values", "load", "demand", "price", "output", "energy", "share", "actual", "forecast"}


@dataclass(frozen=True)
class LongTable:
    """A table with a row per time and name: the ``names``, each row's place in them, and its ``value``."""

    names: list[str]
    groups: Ints
    value: str
    keys: list[str]


def stack_hours(sheet: Sheet) -> bool:
    """Turn a column per hour into a row per hour, with the column ``VALUE``. Return whether it was so."""
    hours = hour_columns(sheet.header)
    if not hours or any(place in sheet.places.values() for place in hours):
        return False
    values = np.array([sheet.column(place) for place in hours], dtype=object).T
    labels = np.tile(np.array(list(hours.values()), dtype=object), (len(values), 1))
    # The hour that a spring day lacks is blank, as is the extra one on all but an autumn day.
    filled = np.array([bool(cell.strip()) for cell in values.ravel()], dtype=bool).reshape(values.shape)
    rows = np.nonzero(filled)[0]
    kept = [place for place in range(len(sheet.columns)) if place not in hours]
    columns = [np.array(sheet.column(place), dtype=object)[rows] for place in kept]
    sheet.columns = [
        "".join(c + CELL_END for c in cells) for cells in (*columns, labels[filled], values[filled])
    ]
    hour = "hour beginning" if "0" in hours.values() else "hour ending"
    sheet.header = [*(sheet.header[place] for place in kept), hour, VALUE]
    sheet.places = {name: kept.index(place) for name, place in sheet.places.items()}
    sheet.rows = [sheet.rows[i] for i in rows]
    return True


def find_long(sheet: Sheet, wanted: Sequence[str], subject: str, *, repeats: bool) -> LongTable | None:
    """Return the layout of a table whose names are in a column, and make its columns known.

    Of several columns of numbers, the one that is most like ``subject``, such as load_actual, is read.
    Unless the table ``repeats`` its times, the column must hold a ``wanted`` name.
    """
    others = {text: place for place, text in sheet.others()}
    keys = _key_columns(sheet, others, wanted, repeats)
    numeric = [text for text in others if text not in keys and holds_number(sheet.columns[others[text]])]
    if not keys or not numeric:
        return None
    likeness = {text: _likeness(text, subject) for text in numeric}
    best = [text for text in numeric if likeness[text] == max(likeness.values())]
    if len(best) > 1:
        problem = f"Its names are in a column, and the values could be any of {listed(best)}"
        sheet.refuse(sheet.header_row, keys[0], problem, "Start the others' names with #")
        sheet.raise_faults()
    sheet.places |= {text: others[text] for text in (*keys, best[0])}
    cells = list(zip(*(sheet.cells(key) for key in keys), strict=True))
    text_of = {parts: ":".join(filter(None, map(tidy, parts))) for parts in dict.fromkeys(cells)}
    texts = list(dict.fromkeys(text_of.values()))
    ours = {texts[place]: name for name, places in match_columns(texts, wanted).items() for place in places}
    names = list(dict.fromkeys(ours.get(text, text) for text in texts))
    number = {name: i for i, name in enumerate(names)}
    group_of = {parts: number[ours.get(text, text)] for parts, text in text_of.items()}
    return LongTable(names, np.array([group_of[parts] for parts in cells], dtype=np.int64), best[0], keys)


def _key_columns(sheet: Sheet, others: dict[str, int], wanted: Sequence[str], repeats: bool) -> list[str]:
    by_key = {key_of(text): text for text in others}
    if "fuel" in by_key and "zone" in by_key:
        return [by_key["fuel"], by_key["zone"]]
    named = [by_key[key] for key in _KEYS if key in by_key]
    if not wanted:
        return named[:1] if repeats else []
    texts = [text for text, place in list(others.items())[:20] if not holds_number(sheet.columns[place])]
    for text in dict.fromkeys([*named, *texts]):
        if match_columns([tidy(cell) for cell in set(sheet.column(others[text]))], wanted):
            return [text]
    return named[:1] if repeats else []


def _likeness(text: str, subject: str) -> tuple[int, bool]:
    words, unit = split_unit(text)
    ours = set(subject.split("_"))
    opposed = len({"actual", "forecast"} & set(words) - ours)
    return len(ours & set(words)) - 2 * opposed, bool(unit) or not _VALUES.isdisjoint(words)
