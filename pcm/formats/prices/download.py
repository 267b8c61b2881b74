"""One table of an owner's file: which columns hold values, and which rows belong to a node."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePath

from pcm.errors import Fault, InputError
from pcm.formats.nyiso.postings import PLACES
from pcm.formats.prices import operators
from pcm.formats.prices.operators import Operator, clock_fitting, operator_named, operator_of
from pcm.formats.prices.quantities import ACTUAL, OUR_COLUMNS, PRICE, Quantity, looks_ours, quantity_of
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.columns import holds_number
from pcm.formats.tables.extra_rows import drop_comments, drop_totals, drop_units
from pcm.formats.tables.headers import key_of, match_columns, near_miss
from pcm.formats.tables.pages import Page
from pcm.formats.tables.reshaping import stack_hours
from pcm.formats.tables.sheet import CELL_END, Sheet, find_sheet, place_exactly, refuse_unknown
from pcm.formats.tables.time_columns import (
    START,
    TimeColumns,
    clock_named,
    find_time_columns,
    hour_columns,
    time_score,
)
from pcm.formats.tables.times import is_date
from pcm.formats.tables.units import unit_of
from pcm.wording import listed, shown

# Columns that name a row's node, the best first, and those that number it.
_NAMES = (
    "settlementpoint settlementpointname settlementlocation settlementlocationname node pnodename"
    " locationname location nodeid name busname electricalbus area zone hub region fueltype plant site"
)
_NUMBERS = ("pnodeid", "locationid", "ptid", "location", "pnode")
_COMPONENTS = ("lmptype", "value", "pricetype")
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?[+-]\d\d:?\d\d")


@dataclass
class Download:
    """A table, its operator if it shows one, and the ``quantities`` in its known columns.

    Attributes
    ----------
    nodes
        The nodes that it holds. Empty if it names none.
    in_columns
        Whether each node is a column.
    is_ours
        Whether it has a column with one of our own names.
    """

    sheet: Sheet
    operator: Operator | None
    quantities: dict[str, Quantity]
    is_ours: bool
    nodes: list[str] = field(default_factory=list)
    node_place: int | None = None
    in_columns: bool = False
    times: TimeColumns = field(default_factory=TimeColumns)

    @property
    def file_name(self) -> str:
        """The name of its file, without the folder."""
        return PurePath(self.sheet.file.replace("\\", "/")).name

    @property
    def has_prices(self) -> bool:
        """Whether any of its values are prices."""
        return self.in_columns or any(quantity.is_price for quantity in self.quantities.values())

    def place(self, *keys: str) -> int | None:
        """Return the place of the first of these columns that it has."""
        header = [key_of(text) for text in self.sheet.header[: len(self.sheet.columns)]]
        return next((header.index(key) for key in keys if key in header), None)

    def texts(self, place: int) -> list[str]:
        """Return a column's cells, tidied."""
        cells = self.sheet.column(place)
        text_of = {cell: tidy(cell) for cell in set(cells)}
        return [text_of[cell] for cell in cells]

    def title(self) -> str:
        """Return the text above its header."""
        return " ".join(cell for cells in self.sheet.above.values() for cell in cells)

    def stated_clock(self) -> tuple[str, bool] | None:
        """Return the market's clock as far as it shows it, and whether that is sure."""
        if self.operator and self.operator.timezone:
            return self.operator.timezone, True
        if name := getattr(clock_named(self.times.zone, None), "key", ""):
            return name, True
        for name in (self.times.main, *self.times.spare):
            cells = self.sheet.cells(name)
            sample = [tidy(cell) for cell in (*cells[:: len(cells) // 400 + 1], *cells[-1:])]
            try:
                moments = [datetime.fromisoformat(cell) for cell in sample if _WITH_OFFSET.fullmatch(cell)]
            except ValueError:
                continue
            if moments and (fitting := clock_fitting(moments)) not in (None, "UTC"):
                return str(fitting), False
        named = None if self.is_ours else operator_named(self.file_name)
        return (named.timezone, False) if named else None


def open_download(page: Page, extra: Sequence[str], *, among_sheets: bool) -> Download:
    """Open a table, keep the rows that hold its values, and list its nodes."""
    ours = [*OUR_COLUMNS, *extra]

    def score(texts: list[str]) -> int:
        if hour_columns(texts):
            return 2000
        known = match_columns(texts, [START, *ours])
        values = len(known) + sum(map(bool, map(quantity_of, texts[:100])))
        return values + 1000 * bool(START in known or time_score(texts))

    def ragged(header: list[str]) -> bool:
        by_hour = bool(hour_columns(header))
        return operator_of(list(map(key_of, header)), by_hour=by_hour) in (
            operators.ISO_NE,
            operators.MISO,
            operators.ENTSO_E,
        )

    sheet = find_sheet(page, score, "Download it again", ragged=ragged)
    if not sheet.rows and not sheet.rows_lost:
        raise InputError(Fault("It holds no values", "Download it again", sheet.file))
    place_exactly(sheet, [START, *ours])
    by_hour = bool(hour_columns(sheet.header))
    operator = operator_of([key_of(text) for text in sheet.header], by_hour=by_hour)
    quantities = {name: Quantity(name) for name in ours if name in sheet.places}
    table = Download(sheet, None if quantities else operator, quantities, bool(quantities))
    _find_quantities(table, by_hour=by_hour)
    _keep_values(table)
    _find_nodes(table, page.title if among_sheets else "")
    if not table.quantities and not table.in_columns:
        raise InputError(_no_values(table, ours))
    if table.is_ours:
        _check_unread(table, [name for name in ours if name not in sheet.places])
    return table


def _find_quantities(table: Download, *, by_hour: bool) -> None:
    sheet, found = table.sheet, {}
    for place, text in sheet.others():
        quantity = quantity_of(text)
        if table.operator is operators.CAISO and key_of(text) in ("mw", "value", "prc"):
            quantity = Quantity(PRICE) if table.place("lmptype") is not None else None
        elif table.operator is operators.PJM and key_of(text) == "mw":
            quantity = Quantity(ACTUAL, "mw") if table.place("fueltype") is not None else None
        # Beside our own columns, only a price of a market that they lack is read.
        if (
            quantity
            and table.is_ours
            and (quantity.column in (PRICE, *table.quantities) or not quantity.is_price)
        ):
            continue
        if quantity and not by_hour:
            found[text], sheet.places[text] = quantity, place
    for text, quantity in found.items():
        if len(rivals := [other for other in found if found[other].column == quantity.column]) > 1:
            problem = f"{quantity.column} could be any of the columns {listed(map(shown, rivals))}"
            raise InputError(Fault(problem, "Start the others' names with #", sheet.file, sheet.header_row))
        if quantity.is_price and not re.fullmatch(r"((usd|eur|gbp)? ?per mwh|usd|eur|gbp)?", quantity.unit):
            fault = Fault(
                "The price is not per MWh",
                "Convert it, and correct the name",
                sheet.file,
                sheet.header_row,
                text,
            )
            raise InputError(fault)
    table.quantities |= found
    if by_hour and not table.quantities:
        table.quantities = {"": Quantity(PRICE)}  # Named once the hours are stacked.


def _keep_values(table: Download) -> None:
    """Leave out a report's own lines, the parts of each price, and prices that were since corrected."""
    sheet = table.sheet
    if sheet.header[0] == "H":
        sheet.keep([i for i, kind in enumerate(table.texts(0)) if kind == "D"])
    if (place := table.place(*_COMPONENTS)) is not None and "LMP" in (kinds := table.texts(place)):
        sheet.keep([i for i, kind in enumerate(kinds) if kind == "LMP"])
    elif place is not None and table.operator and not holds_number(sheet.columns[place]) and sheet.rows:
        problem = f"It holds only parts of the price: {listed(dict.fromkeys(table.texts(place)))}"
        raise InputError(Fault(problem, "Download the LMP itself", sheet.file, None, sheet.header[place]))
    if (place := table.place("rowiscurrent")) is not None:
        sheet.drop([i for i, text in enumerate(table.texts(place)) if text.lower() in ("false", "0")])
    if (place := table.place("sequence")) is not None:
        sequences = table.texts(place)
        if len(set(sequences)) > 1 and "Sequence 1" in sequences:
            sheet.keep([i for i, text in enumerate(sequences) if text != "Sequence 2"])
            sheet.warn(
                None,
                "Sequence",
                "Only the first of its two auctions is read",
                "Remove its rows for the other",
            )
    drop_comments(sheet)


def _find_nodes(table: Download, sheet_title: str) -> None:
    sheet = table.sheet
    for key in _NAMES.split():
        place = table.place(key)
        if (
            place is not None
            and place not in sheet.places.values()
            and any(names := _node_names(table, place))
        ):
            table.node_place, table.nodes = place, sorted(set(names) - {""})
            break
    stamps = sheet.cells(START) if START in sheet.places else []
    if table.is_ours and (len(table.nodes) == 1 or len(set(stamps)) >= 0.75 * len(sheet.rows)):
        table.node_place, table.nodes = None, []
    if table.node_place is None and table.operator is operators.ISO_NE and sheet_title:
        table.nodes = [sheet_title]
    if table.node_place is None and table.operator is operators.ENTSO_E:
        table.nodes = [text for text in sheet.header if text.startswith("BZN|")]
    if not table.quantities and table.node_place is None and (times := find_time_columns(sheet)):
        names = [text for place, text in sheet.others() if holds_number(sheet.columns[place])]
        table.times, table.in_columns = times, bool(names) and not any(map(_is_weather, names))
        table.nodes = names


def _is_weather(text: str) -> bool:
    return bool(re.search(r"wind.?speed|irradiance|^[gd]hi|^dni", text.lower()))


def _node_names(table: Download, place: int) -> list[str]:
    """ERCOT gives each load zone twice under one name: the second is weighted by energy."""
    names = table.texts(place)
    if (kinds := table.place("settlementpointtype")) is None:
        return names
    return [
        f"{n} ({kind})" if kind.endswith("EW") else n
        for n, kind in zip(names, table.texts(kinds), strict=True)
    ]


def _no_values(table: Download, ours: Sequence[str]) -> Fault:
    sheet = table.sheet
    if any(map(_is_weather, sheet.header)):
        problem = "It holds weather, such as wind speed, but no column of a plant's output"
        remedy = "Turn it into output with your plant's power curve, in a column actual_mw"
        return Fault(problem, remedy, sheet.file, sheet.header_row)
    problem = (
        f"It has no column of prices or output. The header has {listed(shown(t) for t in sheet.header if t)}"
    )
    return Fault(
        problem,
        f"Give an operator's download, or time and any of {listed(ours)}",
        sheet.file,
        sheet.header_row,
    )


def _check_unread(table: Download, absent: Sequence[str]) -> None:
    sheet = table.sheet
    for place, text in sheet.others():
        if not holds_number(sheet.columns[place]):
            continue
        # A column for real time is no slip in a file that was whole without one.
        if name := near_miss(
            text, [name for name in absent if name != operators.REAL_TIME and name in OUR_COLUMNS]
        ):
            refuse_unknown(sheet, text, name)
        elif looks_ours(text) or near_miss(text, absent):
            remedy = f"Name it one of {listed(absent)} to have it read, or start its name with #"
            sheet.warn(sheet.header_row, text, "The column is not used", remedy)


def select_node(table: Download, wanted: Sequence[str]) -> str | None:
    """Keep the rows of the first of these nodes that a table has, by name or number, and return its name."""
    if table.operator is operators.NYISO:
        by_letter = {letter: name for name, letter in PLACES.items()}
        wanted = [*wanted, *(by_letter[name.upper()] for name in wanted if name.upper() in by_letter)]
    for name in wanted:
        alike = [node for node in table.nodes if _plain(node) == _plain(name)]
        node = name if name in table.nodes else alike[0] if len(alike) == 1 else None
        if table.node_place is None:
            if node and table.in_columns:
                table.sheet.places[node] = table.sheet.header.index(node)
                table.quantities = {node: Quantity(PRICE)}
            if node:
                return node
            continue
        names = _node_names(table, table.node_place)
        rows = [i for i, text in enumerate(names) if text == node]
        if not rows and (place := table.place(*_NUMBERS)) is not None:
            rows = [i for i, text in enumerate(table.texts(place)) if text == name]
        if rows:
            table.sheet.keep(rows)
            return names[rows[0]]
    return None


def _plain(node: str) -> str:
    """Drop the prefix that marks ISO-NE's hub and zones, and ENTSO-E's bidding zones."""
    return key_of(re.sub(r"^(\.[HZ]\.|BZN\|)", "", node, flags=re.IGNORECASE))


def find_times(table: Download) -> None:
    """Find the columns of times, once a node is chosen, and leave out the rows that are not data."""
    sheet = table.sheet
    if "" in table.quantities:
        dated = next((cell for cells in sheet.above.values() for cell in cells if is_date(cell)), "")
        stack_hours(sheet)
        table.quantities, sheet.places[PRICE] = {PRICE: Quantity(PRICE)}, len(sheet.header) - 1
        if dated and table.place("date", "marketday") is None:  # MISO gives the date only in the title.
            sheet.header.append("date")
            sheet.columns.append((dated + CELL_END) * len(sheet.rows))
    times = table.times if table.times.roles else find_time_columns(sheet)
    if not times:
        remedy = f"Add it. The header has {listed(shown(text) for text in sheet.header if text)}"
        raise InputError(
            Fault("This required column is missing", remedy, sheet.file, sheet.header_row, START)
        )
    table.times = times
    if table.operator is operators.ERCOT and "hour" in times.roles:
        times.ending = True
    per_mwh = [f"{currency} per mwh" for currency in ("usd", "eur", "gbp")]
    units = {
        name: per_mwh if q.is_price else [q.unit or unit_of(name) or "mw"]
        for name, q in table.quantities.items()
    }
    drop_units(sheet, units, [])
    drop_totals(sheet, list(units), [], times.keys)
