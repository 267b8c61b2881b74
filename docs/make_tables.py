"""Write tables.md from the schema. Run `python docs/make_tables.py` after changing a result table."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from cases.tables.declaring import Column
from cases.tables.schema import PRECISION_NEEDS, TABLES

PAGE = Path(__file__).with_name("tables.md")
INTRODUCTION = """\
# Result tables

Each is in `results.tables` and in the folder's `tables/NAME.csv`, and begins with `case` and `period`.
Numbers have full precision, and a blank is not a zero. Storage power is positive when discharging.
Times are ISO 8601 interval starts with their UTC offset. Text that a spreadsheet would run gets an
apostrophe. Money is defined in the [formulation](formulation.md#money). Cases without hybrids have no rows
in the hybrid tables.

A table with a row per run ends with `status`: `ok`, `failed` or `unfinished`, or `partner_failed` or
`partner_unfinished` when only the case that it is compared with is missing.

This page is generated from the schema by `python docs/make_tables.py`.
"""


def lines() -> Iterator[str]:
    """Yield the page. A column that means the same in several tables is described in the first."""
    yield INTRODUCTION
    described: set[Column] = set()
    for table in (*TABLES.values(), PRECISION_NEEDS):
        yield f"## {table.name}\n\nA row per {table.row}.\n\n| Column | Unit | Meaning |\n|---|---|---|"
        for known, columns in groupby(table.own, described.__contains__):
            if known:
                yield f"| {', '.join(f'`{column.name}`' for column in columns)} | | as above |"
            else:
                yield from (f"| `{name}` | {unit} | {meaning} |" for name, unit, meaning in columns)
        described |= set(table.own)
        yield ""


def page() -> str:
    """Return the text of the page."""
    return "\n".join(lines())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
