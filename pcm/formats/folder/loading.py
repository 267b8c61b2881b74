"""Read each file of a system, as far as it can be read."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pcm.errors import Fault, InputError
from pcm.formats.folder.layout import PARTS, SETTINGS_FILE, FolderSettings, Layout, read_layout
from pcm.formats.folder.versions import FIRST_PARTS, later_columns
from pcm.formats.tables.columns import warn_of_ignored
from pcm.formats.tables.headers import near_miss
from pcm.formats.tables.pages import Page
from pcm.formats.tables.records import Reading, load_records
from pcm.formats.tables.series_file import Wanted, load_series
from pcm.formats.tables.sheet import Sheet
from pcm.formats.tables.times import ORDERS, STATE_ORDER, DateOrder
from pcm.formats.tables.units import SHARE, words_of
from pcm.system.series import Series
from pcm.system.system import SERIES, TABLES, System
from pcm.system.validation.names import columns_wanted
from pcm.system.validation.review import SOURCES, Source

_UNITS = {
    "load_actual": ("mw", "mwh"),
    "load_forecast": ("mw", "mwh"),
    "profile_actual": (SHARE, "mw per mw"),
    "profile_forecast": (SHARE, "mw per mw"),
    "schedules": ("mw", "mwh", "usd per mwh", "mmbtu", "t"),
    "fuel_prices": ("usd per mmbtu",),
    "hydro_energy": ("mwh",),
}
# A case may name a column of these that the tables do not.
_KEEP_SPARE = ("profile_actual", "profile_forecast", "schedules")


def load_system(folder: Path, *, literal: bool = False) -> tuple[System, list[Fault]]:
    """Return as much of a system as can be read, and the faults within its files."""
    layout = read_layout(folder, literal=literal)
    loader = _Loader(layout)
    for table in TABLES:  # Tables come first: they say which columns the series should have.
        loader.read(table)
    loader.reconsider_tables()
    for name in SERIES:
        loader.read(name)
    loader.settle_dates()
    source = loader.source()
    home = folder if folder.is_dir() else folder.parent
    absent = {part: str(home / f"{part}.csv") for part in PARTS} | {"system": str(home / SETTINGS_FILE)}
    source.files = absent | source.files
    system = System(
        timezone=layout.settings.timezone, co2_usd_per_t=layout.settings.co2_usd_per_t, **loader.parts
    )
    SOURCES[system] = source
    faults = [fault for sheet in loader.sheets.values() for fault in sheet.faults()]
    return system, [*layout.faults, *faults, *(f for raised in loader.raised.values() for f in raised)]


class _Loader:
    """The parts read so far. A part is read again when the others have shown how it was meant."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.parts: dict[str, Any] = dict.fromkeys(TABLES, ()) | dict.fromkeys(SERIES, Series.empty())
        self.sheets: dict[str, Sheet] = {}
        self.raised: dict[str, tuple[Fault, ...]] = {}
        self._broken: dict[str, frozenset[int]] = {}
        self._readings: dict[str, Reading] = {}

    def read(self, part: str, date_order: DateOrder | None = None) -> None:
        """Read one table or series, in place of any earlier reading."""
        if part in self.layout.refused or part not in self.layout.files:
            return
        file, settings = self.layout.files[part]
        settings = settings.model_copy(update={"date_order": settings.date_order or date_order})
        self.sheets.pop(part, None)
        self.raised.pop(part, None)
        self.parts[part] = () if part in TABLES else Series.empty()
        try:
            read = self._table if part in TABLES else self._series
            self.sheets[part], self.parts[part] = read(part, file, settings)
        except InputError as error:
            is_foreign = sum(fault.problem.endswith("column is missing") for fault in error.faults)
            if part not in FIRST_PARTS and settings.format_version == 1 and is_foreign:
                problem = f"It lacks the columns of the table {part}, and is ignored"
                self.layout.warnings.append(replace(error.faults[0], problem=problem, row=None, column=""))
            else:
                self.raised[part] = error.faults

    def _table(self, part: str, file: Path | Page, settings: FolderSettings) -> tuple[Sheet, Any]:
        newer = later_columns(part) if settings.format_version == 1 and part in FIRST_PARTS else []
        reading = replace(
            self._readings.get(part, Reading()),
            literal=settings.literal,
            unread=newer if settings.literal else (),
            newer=newer,
        )
        zone = ZoneInfo(settings.timezone)
        table = load_records(file, TABLES[part], zone, settings.decimal, settings.date_order, reading)
        self._broken[part] = table.broken
        warn_of_ignored(table.sheet, [name for _, name in table.sheet.others()])
        return table.sheet, table.records

    def _series(self, part: str, file: Path | Page, settings: FolderSettings) -> tuple[Sheet, Series]:
        wanted = Wanted(columns_wanted(self.parts, part), _UNITS.get(part, ()), part, settings.literal)
        sheet, series = load_series(
            file, ZoneInfo(settings.timezone), settings.decimal, settings.date_order, wanted
        )
        names = set(wanted.names)
        spare = sorted({text for _, text in sheet.others()} | (set(series.columns) - names))
        if part == "fuel_prices" and self.raised.keys().isdisjoint({"fuels", "zones"}):
            absent = [name for name in wanted.names if name not in series.position]
            _refuse_price_slips(sheet, spare, absent, [] if settings.literal else series.columns)
        if part in _KEEP_SPARE:
            warn_of_ignored(sheet, [name for name in spare if name not in series.position])
            return sheet, series
        warn_of_ignored(sheet, spare)
        kept = [i for i, name in enumerate(series.columns) if name in names]
        if not kept and part == "load_forecast":  # Dropping them all would pass for a perfect forecast.
            return sheet, series
        return sheet, Series(series.edges_s, tuple(series.columns[i] for i in kept), series.values[:, kept])

    def reconsider_tables(self) -> None:
        """Read again each table whose skipped row the others name, or whose synonym they rule out."""
        named = {
            text
            for table in TABLES
            for record in self.parts[table]
            for key, value in vars(record).items()
            for text in (value if isinstance(value, tuple) else (value,))
            if key != "name" and isinstance(text, str)
        }
        sellers = {getattr(offer, "seller", "") for offer in self.parts["reserve_offers"]}
        for table, sheet in list(self.sheets.items()):
            technology = TABLES[table].model_fields.get("technology")
            # Reading a column such as type would cut the units off from offers made for the default.
            offered = technology and technology.default in sellers and "technology" in sheet.synonyms
            if offered or sheet.left_out & named:
                self._readings[table] = Reading(names=named, by_own_name=["technology"] if offered else [])
                self.read(table)

    def settle_dates(self) -> None:
        """Read again each file whose day and month are in doubt, in the order that the others settle."""
        doubtful = [
            part for part, faults in self.raised.items() if any(f.remedy == STATE_ORDER for f in faults)
        ]
        shown_orders = {sheet.date_order for sheet in self.sheets.values() if sheet.date_order}
        spans = [series.edges_s[[0, -1]] for name in SERIES if (series := self.parts[name]).columns]
        for part in doubtful:
            orders = list(shown_orders)
            if part in SERIES and spans:
                first_s, last_s = max(span[0] for span in spans), min(span[1] for span in spans)
                covering = [order for order in ORDERS if self._covers(part, order, first_s, last_s)]
                orders = covering if len(covering) == 1 else orders
            self.read(part, orders[0] if len(orders) == 1 else None)
            if part in self.sheets:
                problem = f"Its dates are read {orders[0].replace('_', ' ')}, to fit the other files"
                self.sheets[part].warn(None, "", problem, "State date_order in system.toml")

    def _covers(self, part: str, order: DateOrder, first_s: int, last_s: int) -> bool:
        self.read(part, order)
        edges_s = self.parts[part].edges_s
        return (
            part in self.sheets
            and not self.sheets[part].faults()
            and edges_s[0] <= first_s <= last_s <= edges_s[-1]
        )

    def source(self) -> Source:
        """Return what the checks need to know of the files."""
        layout, sheets = self.layout, self.sheets
        lost = {
            part for part, sheet in sheets.items() if sheet.rows_lost and (part in TABLES or not sheet.rows)
        }
        return Source(
            files={part: getattr(file, "file", str(file)) for part, (file, _) in layout.files.items()},
            rows={part: sheet.rows for part, sheet in sheets.items()},
            broken={part: broken for part, broken in self._broken.items() if part in sheets},
            damaged={part for part, sheet in sheets.items() if sheet.faults()},
            partial=layout.refused | set(self.raised) | lost,
            warnings=[
                *layout.warnings,
                *(w for part in PARTS if part in sheets for w in sheets[part].warnings),
            ],
            strict=not any(settings.literal for _, settings in layout.files.values())
            and not layout.settings.literal,
        )


def _refuse_price_slips(
    sheet: Sheet, spare: Sequence[str], absent: Sequence[str], numeric: Sequence[str]
) -> None:
    """No column of fuel_prices is required, so a misspelt one would leave another price in force."""
    for column in spare[:100]:
        words = set(words_of(column)) if column in numeric else set()
        containing = (name for name in absent if words and set(words_of(name)) <= words)
        if name := near_miss(column, absent) or next(containing, None):
            remedy = "Name it fuel or fuel:zone, or start its name with # to have it ignored"
            sheet.refuse(sheet.header_row, column, f"Unknown column. The nearest known one is {name}", remedy)
