"""What a study is: its systems, periods, cases and sweeps. ``study_file`` reads and writes one."""

from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, InstanceOf, StrictBool

from bidding.flexibility import RegulationContract
from bidding.market_bidder import BidderSettings
from cases.study.faults import validated
from pcm.system.components import Amount, Name, Positive, Record
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System

STUDY_FORMAT = 1
MAX_CASES = 2000
MAX_DAYS = 36_600

Changes = dict[str, Any]
Day = Annotated[tuple[float, ...], Field(min_length=24, max_length=24)]


class Period(Record):
    """A run of local days."""

    start: Annotated[date, Field(ge=date(1900, 1, 1), le=date(2500, 1, 1))]
    """First day in the tables."""
    days: Annotated[int, Field(ge=1, le=MAX_DAYS, strict=True)]
    """Number of days."""

    def dates(self, spin_up_days: int = 0) -> list[date]:
        """Return its days, after as many days before it."""
        return [self.start + timedelta(n) for n in range(-spin_up_days, self.days)]


class Case(Record):
    """One variant of a system and its market, run for every period."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    title: str = ""
    """Its name in words."""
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
    smooth_step_min: Literal[5, 10, 15, 20, 30] | None = None
    """Splits actual load, actual VER and ties into sloping steps this long. Each interval keeps its mean."""
    fuel_price_scale: dict[Name, Amount] = Field(default_factory=dict)
    """Factor on a fuel's price, by fuel."""
    co2_usd_per_t: Amount | None = None
    """Emission price. Blank: the system's."""
    add: dict[Name, tuple[Changes, ...]] = Field(default_factory=dict)
    """Rows to add to the system's tables, by table."""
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
    """Cases to run and compare. It never changes: make variants with ``model_copy(update=...)``."""

    name: Name
    """Short name."""
    title: str = ""
    """Its name in words."""
    spin_up_days: Annotated[int, Field(ge=0, le=366, strict=True)] = 1
    """Days simulated before each period to set its first state, and left out of the tables."""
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

    def shortened(self, days: int) -> Self:
        """Return the study with no period longer than ``days``."""
        periods = {name: Period(start=p.start, days=min(p.days, days)) for name, p in self.periods.items()}
        return self.model_copy(update={"periods": periods})

    def with_market(self, **settings: Any) -> Self:
        """Return the study with other market settings. A case's own settings still take precedence."""
        market = validated(MarketSettings, {**dict(self.market), **settings}, "market")
        return self.model_copy(update={"market": market})
