"""Names: each is unique, and each reference finds its row or its column."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

from pcm.errors import Fault
from pcm.system.validation.review import Review
from pcm.wording import MOST_REPEATS, nearest_hint, shown

RESOURCES = ("thermal", "renewables", "hydro", "storage", "hybrids", "ties")
SITED = ("thermal", "renewables", "hydro", "storage", "ties", "priced_loads")
_NAME_SPACES = (
    RESOURCES,
    ("hybrids", "connections"),
    ("links", "lines"),
    ("priced_loads",),
    ("constraints",),
    *(
        (table,)
        for table in ("zones", "buses", "interfaces", "fuels", "reserve_products", "reserve_requirements")
    ),
)
# (table, column): the tables whose names it may hold.
_REFERENCES = {
    **{(table, "zone"): ("zones",) for table in (*SITED, "buses")},
    **{(table, "connection"): ("connections",) for table in ("renewables", "storage", "hybrids")},
    ("links", "from_zone"): ("zones",),
    ("links", "to_zone"): ("zones",),
    ("lines", "from_bus"): ("buses",),
    ("lines", "to_bus"): ("buses",),
    ("interfaces", "links"): ("links", "lines"),
    ("interfaces", "reversed_links"): ("links", "lines"),
    ("interfaces", "ties"): ("ties",),
    ("thermal", "fuel"): ("fuels",),
    ("outages", "unit"): ("thermal", "storage", "hybrids"),
    ("line_outages", "line"): ("lines", "links"),
    ("tie_steps", "tie"): ("ties",),
    ("constraint_terms", "constraint"): ("constraints",),
    ("constraint_terms", "zone"): ("zones",),
    ("hybrids", "renewable"): ("renewables",),
    ("connections", "parent"): ("connections",),
    ("reserve_requirements", "products"): ("reserve_products",),
    ("reserve_requirements", "zones"): ("zones",),
    ("reserve_offers", "product"): ("reserve_products",),
}
_PROFILES = (("renewables", "profile"), ("renewables", "min_profile"))
# These name columns of schedules that cannot be negative.
UNSIGNED_SCHEDULES = (
    ("interfaces", "forward_schedule"),
    ("interfaces", "backward_schedule"),
    ("links", "forward_schedule"),
    ("links", "backward_schedule"),
    ("lines", "limit_schedule"),
    ("reserve_requirements", "schedule"),
    ("storage", "inflow_schedule"),
    ("priced_loads", "schedule"),
)
# Series: the (table, column) pairs that name its columns.
SERIES_REFERENCES = {
    "load_actual": (("zones", "name"), ("buses", "name")),
    "load_forecast": (("zones", "name"), ("buses", "name")),
    "profile_actual": _PROFILES,
    "profile_forecast": _PROFILES,
    "hydro_energy": (("hydro", "name"),),
    "schedules": (
        ("ties", "name"),
        ("hybrids", "floor_schedule"),
        *UNSIGNED_SCHEDULES,
        ("tie_steps", "price_schedule"),
        ("priced_loads", "price_schedule"),
        ("constraints", "lower_schedule"),
        ("constraints", "upper_schedule"),
    ),
}
# A reserve offer may name one of these although this variant of the system has no such plant.
_USUAL_TECHNOLOGIES = ("thermal", "wind", "solar", "hydro", "battery", "hybrid")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def columns_wanted(tables: Mapping[str, Sequence[Any]], series: str) -> list[str]:
    """Return the columns that the tables look for in a series."""
    if series != "fuel_prices":
        pairs = SERIES_REFERENCES[series]
        return list(dict.fromkeys(name for table, key in pairs for name in _all_in(tables[table], key)))
    fuels, zones = (_all_in(tables[table], "name") for table in ("fuels", "zones"))
    burnt = [
        f"{fuel}:{zone}"
        for unit in tables["thermal"]
        for fuel in _in(unit, "fuel")
        for zone in _in(unit, "zone")
    ]
    spare = [f"{fuel}:{zone}" for fuel in fuels[:100] for zone in zones[:100]]
    return list(dict.fromkeys([*fuels, *burnt, *spare]))


def _in(record: Any, column: str) -> tuple[str, ...]:
    value = getattr(record, column, "")
    return value if isinstance(value, tuple) else (value,) if value else ()


def _all_in(records: Sequence[Any], column: str) -> list[str]:
    return [name for record in records for name in _in(record, column)]


def duplicates(review: Review) -> Iterator[Fault]:
    for tables in _NAME_SPACES:
        first: dict[str, Any] = {}
        for record in (record for table in tables for record in review.every[table]):
            for name in _in(record, "name"):
                if first.setdefault(name, record) is not record:
                    shared = f": {', '.join(tables)} share their names" if len(tables) > 1 else ""
                    problem = f"The name is a duplicate of one in {review.where(first[name])}"
                    yield review.fault(record, "name", problem, f"Rename or remove one{shared}")
                if _CONTROL.search(name):
                    problem = "The name has a line break or another control character"
                    yield review.fault(
                        record, "name", problem, "Remove it, and look for a stray quotation mark"
                    )
    offers: dict[tuple[str, str], Any] = {}
    for offer in review.system.reserve_offers:
        if (other := offers.setdefault((offer.seller, offer.product), offer)) is not offer:
            problem = f"Its offer of {offer.product} is a duplicate of one in {review.where(other)}"
            yield review.fault(offer, "product", problem, "Remove one")


def references(review: Review) -> Iterator[Fault]:
    targets = _REFERENCES | {(table, "bus"): ("buses",) for table in SITED if review.every["buses"]}
    for (table, column), others in targets.items():
        known = dict.fromkeys(name for other in others for name in _all_in(review.every[other], "name"))
        unknown = 0
        for record in review.every[table]:
            names = _in(record, column)
            if len(set(names)) < len(names):
                yield review.fault(record, column, "It lists a name twice", "List each once")
            for name in names if review.partial.isdisjoint(others) else ():
                if name not in known:
                    unknown += 1
                    hint = nearest_hint(name, known) if unknown <= MOST_REPEATS else "Correct it"
                    remedy = f"{hint}, or add it to {others[0]}" if hint else f"Add it to {others[0]}"
                    problem = f"Unknown {column} {shown(name)}: it is not in {' or '.join(others)}"
                    yield review.fault(record, column, problem, remedy)


def sellers(review: Review) -> Iterator[Fault]:
    # A hybrid's name passes to a connection when its battery is removed.
    tables = (*RESOURCES[:-1], "connections")
    known = dict.fromkeys(
        name
        for key in ("technology", "name")
        for table in tables
        for name in _all_in(review.every[table], key)
    ) | dict.fromkeys(_USUAL_TECHNOLOGIES)
    unknown = [offer for offer in review.system.reserve_offers if offer.seller not in known]
    for i, offer in enumerate(unknown if review.partial.isdisjoint(tables) else ()):
        remedy = nearest_hint(offer.seller, known) if i < MOST_REPEATS else "Correct it"
        yield review.fault(offer, "seller", "No technology or resource has this name", remedy)


def series_columns(review: Review) -> Iterator[Fault]:
    for name, pairs in SERIES_REFERENCES.items():
        columns = getattr(review.system, name).position
        if name in review.partial or (not columns and name.endswith("forecast")):
            continue
        spare = sorted(set(columns) - set(columns_wanted(review.every, name)))
        missing = [
            (record, key, column)
            for table, key in pairs
            for record in review.every[table]
            for column in _in(record, key)
            if column not in columns
        ]
        if name.startswith("load"):
            missing = _zones_without_load(review, columns)
        for i, (record, key, column) in enumerate(missing):
            remedy = "Add it, with zeros if it has no load" if name.startswith("load") else "Add it"
            hint = nearest_hint(column, spare) if i < MOST_REPEATS else ""
            remedy += f". {hint}" if hint.startswith("The nearest") else ""
            problem = f"{review.file(name)} has no column of numbers named {shown(column)}"
            yield review.fault(record, key, problem, remedy)


def _zones_without_load(review: Review, columns: Container[str]) -> list[tuple[Any, str, str]]:
    """A zone needs a column of its own, or one for any of its buses."""
    zones = set(_all_in(review.every["zones"], "name"))
    by_bus = {
        zone
        for bus in review.every["buses"]
        for name in _in(bus, "name")
        for zone in _in(bus, "zone")
        if name in columns and name not in zones
    }
    return [
        (zone, "name", name)
        for zone in review.every["zones"]
        for name in _in(zone, "name")
        if name not in columns and name not in by_bus
    ]
