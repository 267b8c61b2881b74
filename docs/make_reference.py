"""Write input-reference.md from the schema. Run `python docs/make_reference.py` after changing a record."""

import inspect
import re
from collections.abc import Collection, Iterator
from datetime import date, datetime
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bidding.flexibility import RegulationContract
from bidding.market_bidder import BidderSettings
from cases.study.records import Case, LoadChange, Period, Study, Sweep
from cases.study.setups import Sizes
from pcm.formats.folder.layout import FolderSettings
from pcm.system.market_settings import Cycle, MarketSettings
from pcm.system.system import SERIES, TABLES, System

PAGE = Path(__file__).with_name("input-reference.md")
INTRODUCTION = """\
# Input reference

Every file, column and key. [Your own system](your-own-system.md) explains how to save the files.
Names carry their unit. A blank cell, or an absent column or key, takes the default. In a table,
a list is one cell with `|` between its values.

This page is generated from the schema by `python docs/make_reference.py`.
"""
SERIES_COLUMNS = {
    "load_actual": ("MW", "One per zone, or else for the buses of that zone.", "Always"),
    "load_forecast": ("MW", "The same.", "No: without it the forecast is perfect"),
    "profile_actual": (
        "share of `max_mw`",
        "Each `profile` and `min_profile` of renewables.",
        "With renewables",
    ),
    "profile_forecast": ("share of `max_mw`", "The same.", "No: without it the forecast is perfect"),
    "schedules": (
        "MW, or that of the column it replaces",
        "One per tie, and each column that a table names under `schedule` or `..._schedule`.",
        "With any of those",
    ),
    "fuel_prices": ("$/MMBtu", "`fuel:zone` or `fuel`.", "For a fuel with no price in fuels"),
    "hydro_energy": (
        "MWh in the interval",
        "One per hydro plant. Intervals are normally months.",
        "With hydro",
    ),
}
STUDY_TABLES: dict[str, type[BaseModel]] = {
    "Top level": Study,
    "`[periods.NAME]`": Period,
    "`[cases.NAME]`": Case,
    "Sizes in a case's `hybrids`, `storage` and `plants`": Sizes,
    "A zone in a case's `zonal_load`": LoadChange,
    "A case's `regulation_contract`": RegulationContract,
    "`[sweeps.NAME]`": Sweep,
    "`[market]`": MarketSettings,
    "`[[market.cycles]]`": Cycle,
    "`[bidder]`": BidderSettings,
}
WORDS = {
    str: "text",
    float: "number",
    int: "whole number",
    bool: "true or false",
    date: "date",
    datetime: "time",
    System: "folder",
    Any: "any value",
}
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def bounds(constraints: list[Any]) -> str:
    """Say the limits among a field's constraints."""
    flat = [c for item in constraints for c in (item.metadata if isinstance(item, FieldInfo) else [item])]
    limits = [f"{sign} {getattr(c, key)}" for key, sign in BOUNDS.items() for c in flat if hasattr(c, key)]
    return " " + " and ".join(limits) if limits else ""


def kind(annotation: Any) -> str:
    """Say a type in words."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return kind(inner[0]) + bounds(list(inner[1:]))
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in inner)
    if origin in (Union, UnionType):
        return " or ".join(kind(choice) for choice in inner if choice is not NoneType)
    if origin is tuple:
        return "list" + contents(inner[0])
    if origin is dict:
        return "table" + contents(inner[1])
    return WORDS.get(annotation, "table")


def contents(annotation: Any) -> str:
    """Say what a list or table holds, one level deep."""
    words = re.sub(r"^(text|number|folder|table|list)( of .*)?", r"\1s", kind(annotation))
    return "" if annotation is Any else f" of {words}"


def spelt(value: Any) -> str:
    """Say a default as it would be written."""
    if isinstance(value, tuple):
        return ", ".join(map(spelt, value))
    if isinstance(value, Cycle):
        return f"`{value.name}` ({value.step_min} min, looking {value.look_ahead_min} min ahead)"
    if value is None or value == "" or isinstance(value, dict | BaseModel):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return (
        f"{value:g}" if isinstance(value, float) else f"`{value}`" if isinstance(value, str) else str(value)
    )


def field_table(record: type[BaseModel], noun: str, without: Collection[str] = ()) -> Iterator[str]:
    """Yield a record's fields as a Markdown table, the required ones first."""
    yield f"| {noun} | Type | Default | Meaning |\n|---|---|---|---|"
    for name, field in sorted(
        record.model_fields.items(), key=lambda f: (not f[1].is_required(), f[0] != "name")
    ):
        if name in without:
            continue
        default = "required" if field.is_required() else spelt(field.get_default(call_default_factory=True))
        meaning = " ".join((field.description or "").split()).replace("|", "\\|")
        yield f"| `{name}` | {kind(field.annotation)}{bounds(field.metadata)} | {default} | {meaning} |"
    yield ""


def shared_with_storage(record: type[BaseModel]) -> list[str]:
    """Return the optional columns that a table has just as storage does."""
    theirs = {name: repr(field) for name, field in TABLES["storage"].model_fields.items()}
    fields = record.model_fields.items()
    return [name for name, field in fields if not field.is_required() and repr(field) == theirs.get(name)]


def lines() -> Iterator[str]:
    """Yield the page."""
    yield INTRODUCTION
    yield "## system.toml\n"
    yield from field_table(FolderSettings, "Key")
    yield "## Tables\n\nOnly zones.csv is required.\n"
    for name, record in TABLES.items():
        yield f"### {name}.csv\n\n{(inspect.getdoc(record) or '').splitlines()[0]}\n"
        shared = shared_with_storage(record) if name == "hybrids" else []
        if shared:
            yield f"As in [storage.csv](#storagecsv): {', '.join(f'`{column}`' for column in shared)}. And:\n"
        yield from field_table(record, "Column", shared)
    yield "## Series\n\nEach has a `time` column of interval starts, and columns of numbers.\n"
    yield "| File | Unit | Columns | Needed |\n|---|---|---|---|"
    yield from (f"| {name}.csv | {' | '.join(SERIES_COLUMNS[name])} |" for name in SERIES)
    yield "\n## study.toml\n\nIt begins with `format_version = 2`.\n"
    for title, settings in STUDY_TABLES.items():
        yield f"### {title}\n"
        yield from field_table(settings, "Key")


def page() -> str:
    """Return the text of the input reference."""
    return "\n".join(lines())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
