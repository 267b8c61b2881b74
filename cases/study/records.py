"""What a study is: its systems, periods, cases and sweeps. ``file`` reads and writes one."""

import re
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, InstanceOf, StrictBool

from bidding.flexibility import RegulationContract
from bidding.market_bidder import BidderSettings
from cases.study.faults import validated
from pcm.errors import Fault, InputError
from pcm.system.components import Amount, Name, Positive, Record
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System
from pcm.wording import listed

STUDY_FORMAT = 2
MAX_CASES = 2000
MAX_DAYS = 36_600

Changes = dict[str, Any]
Day = Annotated[tuple[float, ...], Field(min_length=24, max_length=24)]
Names = Annotated[
    tuple[Name, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


class Period(Record):
    """A run of local days."""

    start: Annotated[date, Field(ge=date(1900, 1, 1), le=date(2500, 1, 1))]
    """First day in the tables."""
    days: Annotated[int, Field(ge=1, le=MAX_DAYS, strict=True)]
    """Number of days."""

    def dates(self, spin_up_days: int = 0) -> list[date]:
        """Return its days, after as many days before it."""
        return [self.start + timedelta(n) for n in range(-spin_up_days, self.days)]


class LoadChange(Record):
    """A change to one zone's actual and forecast load."""

    scale: Amount = 1.0
    """Factor on it. Zero removes it."""
    add_mw: float = 0.0
    """Added in every interval, after the factor."""


class Case(Record):
    """One variant of a system and its market, run for every period."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    title: str = ""
    """Its name in words."""
    like: str = ""
    """Case that it starts as a copy of, but for the title. Its own keys replace or add to that one's."""
    system: str = ""
    """One of the study's systems. Blank: the only one."""
    base: str = ""
    """Case that its cost is compared with."""
    compare_with: tuple[Name, ...] = ()
    """Further cases that its cost and profit are compared with."""
    prices_from: str = ""
    """Case whose day-ahead prices its bidders forecast. Blank: its base, or else a relaxed dispatch."""
    without_hybrids: StrictBool = False
    """Remove the hybrids' batteries, keeping their VER and connection limits."""
    hybrids: Changes = Field(default_factory=dict)
    """New values for every hybrid: any of its columns, battery_ratio, duration_h or poi_ratio."""
    storage: Changes = Field(default_factory=dict)
    """New values for all stand-alone storage: any of its columns, or duration_h."""
    plants: dict[Name, Changes] = Field(default_factory=dict)
    """New values for one hybrid or storage plant, by name. They apply after the two above."""
    regulation_contract: RegulationContract | None = None
    """Sets regulation_cap_mw of the hybrids that offer reserves."""
    load_scale: Positive = 1.0
    """Factor on actual and forecast load."""
    zonal_load: dict[Name, LoadChange] = Field(default_factory=dict)
    """Changes to load, by zone, or `*` for each zone not named. They apply after load_scale."""
    smooth_step_min: Literal[5, 10, 15, 20, 30] | None = None
    """Splits actual load, actual VER and ties into sloping steps this long. Each interval keeps its mean."""
    fuel_price_scale: dict[Name, Amount] = Field(default_factory=dict)
    """Factor on a fuel's price, by fuel."""
    co2_usd_per_t: Amount | None = None
    """Emission price. Blank: the system's."""
    add: dict[Name, tuple[Changes, ...]] = Field(default_factory=dict)
    """Rows to add to the system's tables, by table. With `like`, a row starts as a copy of another."""
    change: dict[Name, dict[Name, Changes]] = Field(default_factory=dict)
    """New values for rows, by table and then by name, technology, `column:value` or `*`. Also `scale`."""
    retire: dict[Name, Names] = Field(default_factory=dict)
    """Rows to remove, by table, chosen in the same ways."""
    daily_schedules: dict[Name, Day] = Field(default_factory=dict)
    """Columns to add to the system's schedules, each as the MW of every local hour of a day."""
    market: Changes = Field(default_factory=dict)
    """Market settings that differ from the study's."""
    bidder: Changes = Field(default_factory=dict)
    """Bidder settings that differ from the study's."""


class Sweep(Record):
    """Repeats cases for each value of one setting."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    setting: Name
    """A key of a case, with dots for nested keys: `load_scale`, `hybrids.duration_h`."""
    values: tuple[Any, ...] = Field(min_length=1, max_length=MAX_CASES)
    """The values to try."""
    cases: tuple[Name, ...] = ()
    """Cases to repeat. Blank: all that the setting affects."""


class Study(Record):
    """Cases to run and compare. It never changes: make variants with ``with_value``."""

    name: Name
    """Short name."""
    title: str = ""
    """Its name in words."""
    spin_up_days: Annotated[int, Field(ge=0, le=366, strict=True)] = 1
    """Days simulated before each period to set its first state, and left out of the tables."""
    common_start: StrictBool = True
    """Whether 1R hybrids spin up as 2R, so that the two begin each period with the same units running."""
    split: Literal["month"] | Annotated[int, Field(ge=1, le=MAX_DAYS, strict=True)] | None = None
    """Cuts each period into pieces that run at once: of this many days, or calendar months. Blank: none."""
    overlap_days: Annotated[int, Field(ge=0, le=366, strict=True)] = 2
    """Days simulated before each later piece to set its first state, and left out of the tables."""
    systems: dict[Name, InstanceOf[System]] = Field(min_length=1, repr=False)
    """Systems by name. In a file, their folders, relative to it."""
    periods: dict[Name, Period] = Field(min_length=1)
    """Periods by name."""
    market: MarketSettings = MarketSettings()
    """Market settings of every case."""
    bidder: BidderSettings = BidderSettings()
    """Bidder settings of every case."""
    cases: dict[Name, Case] = Field(min_length=1, max_length=MAX_CASES)
    """Cases by name."""
    sweeps: dict[Name, Sweep] = Field(default_factory=dict)
    """Sweeps by name. A case in several is run for every combination."""

    def __repr__(self) -> str:
        title = f" ({self.title})" if self.title else ""
        periods = (
            f"{name} ({period.days} days from {period.start})" for name, period in self.periods.items()
        )
        parts = {"systems": self.systems, "periods": periods, "cases": self.cases, "sweeps": self.sweeps}
        lines = [f"  {kind}: {listed(names)}" for kind, names in parts.items() if names]
        return "\n".join([f"<Study {self.name}{title}", *lines]) + ">"

    __str__ = __repr__

    def with_value(self, key: str, value: Any) -> Self:
        """Return the study with one key of its file set, such as ``"cases.5.hybrids.duration_h"``."""
        return validated(type(self), with_key(self, key, value), "")

    def shortened(self, days: int) -> Self:
        """Return the study with no period longer than ``days``."""
        periods = {name: Period(start=p.start, days=min(p.days, days)) for name, p in self.periods.items()}
        return self.model_copy(update={"periods": periods})

    def with_market(self, **settings: Any) -> Self:
        """Return the study with other market settings. A case's own settings still take precedence."""
        market = validated(MarketSettings, {**dict(self.market), **settings}, "market")
        return self.model_copy(update={"market": market})


def with_key(table: BaseModel | dict[str, Any], dotted: str, value: Any) -> dict[str, Any]:
    """Return the keys given in a record or table, with one more set. Tables on the way are made as needed."""
    if isinstance(table, BaseModel):
        table = {key: inner for key, inner in table if key in table.model_fields_set}
    # A name may hold dots itself: one that exists is taken whole, and so is a new one in quotes.
    names = [name for name in table if f"{dotted}.".startswith(f"{name}.")]
    spelt = max(names, key=len, default=re.split(r'\.(?=(?:[^"]*"[^"]*")*[^"]*$)', dotted)[0])
    key, rest = spelt if names else spelt.strip('"'), dotted[len(spelt) + 1 :]
    if not rest:
        return {**table, key: value}
    inner = {} if table.get(key) is None else table[key]
    if not isinstance(inner, BaseModel | dict):
        raise InputError(Fault(f"{key} has no keys of its own", f"Set {key} itself"))
    return {**table, key: with_key(inner, rest, value)}
