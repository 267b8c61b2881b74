"""A power system: its component tables and time series."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pcm.errors import InputError
from pcm.system import components as c
from pcm.system import frames
from pcm.system.series import Series
from pcm.wording import nearest_hint, shown


@dataclass(frozen=True, eq=False, kw_only=True)
class System:
    """Everything that exists. It never changes: ``with_values`` and ``with_frames`` make variants.

    Each table and series is one file of the system folder, with the same name.

    Attributes
    ----------
    timezone
        IANA name of the market's clock, which defines its days.
    co2_usd_per_t
        Emission price, per metric tonne.
    load_actual, load_forecast
        MW, one column per zone, or else columns for its buses. An empty forecast means a perfect one.
    profile_actual, profile_forecast
        Available VER output as a share of rating, one column per profile. Likewise.
    schedules
        Ties in MW, and whatever a table names a column for: limits, floors, requirements, inflows, bids.
    fuel_prices
        $/MMBtu, in columns named ``fuel`` or ``fuel:zone``.
    hydro_energy
        MWh available in each interval (normally a month), one column per hydro plant.
    """

    timezone: str = "UTC"
    co2_usd_per_t: float = 0.0

    zones: tuple[c.Zone, ...]
    links: tuple[c.Link, ...] = ()
    buses: tuple[c.Bus, ...] = ()
    lines: tuple[c.Line, ...] = ()
    line_outages: tuple[c.LineOutage, ...] = ()
    interfaces: tuple[c.Interface, ...] = ()
    ties: tuple[c.Tie, ...] = ()
    tie_steps: tuple[c.TieStep, ...] = ()
    priced_loads: tuple[c.PricedLoad, ...] = ()
    fuels: tuple[c.Fuel, ...] = ()
    thermal: tuple[c.Thermal, ...] = ()
    outages: tuple[c.Outage, ...] = ()
    renewables: tuple[c.Renewable, ...] = ()
    hydro: tuple[c.Hydro, ...] = ()
    storage: tuple[c.Storage, ...] = ()
    hybrids: tuple[c.Hybrid, ...] = ()
    connections: tuple[c.Connection, ...] = ()
    reserve_products: tuple[c.ReserveProduct, ...] = ()
    reserve_requirements: tuple[c.ReserveRequirement, ...] = ()
    reserve_offers: tuple[c.ReserveOffer, ...] = ()
    constraints: tuple[c.Constraint, ...] = ()
    constraint_terms: tuple[c.ConstraintTerm, ...] = ()

    load_actual: Series
    load_forecast: Series = field(default_factory=Series.empty)
    profile_actual: Series = field(default_factory=Series.empty)
    profile_forecast: Series = field(default_factory=Series.empty)
    schedules: Series = field(default_factory=Series.empty)
    fuel_prices: Series = field(default_factory=Series.empty)
    hydro_energy: Series = field(default_factory=Series.empty)

    def __repr__(self) -> str:
        tables, series = ({part: getattr(self, part) for part in parts} for parts in (TABLES, SERIES))
        return frames.describe_system(self.timezone, tables, series)

    def to_frame(self, part: str) -> pd.DataFrame:
        """Return a copy of a table, indexed by name, or of a series, indexed by local time."""
        if _known(part, *TABLES, *SERIES) in SERIES:
            return getattr(self, part).to_frame(self.timezone)
        return frames.table_frame(getattr(self, part), TABLES[part])

    def with_frames(self, **parts: pd.DataFrame) -> "System":
        """Return the system with tables or series replaced by frames like those of ``to_frame``."""
        changes: dict[str, Any] = {}
        for part, frame in parts.items():
            if _known(part, *TABLES, *SERIES) in SERIES:
                changes[part] = frames.series_from(frame, getattr(self, part), self.timezone)
            else:
                changes[part] = frames.records_from(frame, TABLES[part], part)
        return replace(self, **changes)

    def with_values(self, table: str, row: str | int, /, **values: Any) -> "System":
        """Return the system with new values in one row, given by name, or by position if it has none."""
        kind = TABLES[_known(table, *TABLES)]
        changes: dict[str, Any] = {table: frames.changed_rows(getattr(self, table), kind, table, row, values)}
        return replace(self, **changes)

    def load(self, *, forecast: bool) -> Series:
        """Return forecast or actual load."""
        return self.load_forecast if forecast and self.load_forecast.columns else self.load_actual

    def profiles(self, *, forecast: bool) -> Series:
        """Return forecast or actual VER profiles."""
        return self.profile_forecast if forecast and self.profile_forecast.columns else self.profile_actual

    def span_s(self) -> tuple[int, int]:
        """Return the start and end of the time that every series covers, in seconds since 1970 UTC."""
        given = [series for name in SERIES if (series := getattr(self, name)).columns]
        return max(int(s.edges_s[0]) for s in given), min(int(s.edges_s[-1]) for s in given)

    def renewable_of(self, hybrid: c.Hybrid) -> c.Renewable:
        """Return a hybrid's VER."""
        return next(ver for ver in self.renewables if ver.name == hybrid.renewable)

    def poi_mw(self, hybrid: c.Hybrid) -> tuple[float, float]:
        """Return a hybrid's export and import limits, with their defaults and any shared inverter."""
        ver = self.renewable_of(hybrid)
        export_mw = hybrid.poi_mw or ver.inverter_mw or ver.max_mw
        import_mw = export_mw if hybrid.poi_import_mw is None else hybrid.poi_import_mw
        if hybrid.coupling == "dc" and ver.inverter_mw:
            return min(export_mw, ver.inverter_mw), min(import_mw, ver.inverter_mw)
        return export_mw, import_mw

    def usable_mw(self, ver: c.Renewable) -> float:
        """Return the most of a VER's output that can be used: an inverter clips all but a DC battery's."""
        if ver.inverter_mw is None or any(
            h.renewable == ver.name and h.coupling == "dc" for h in self.hybrids
        ):
            return ver.max_mw
        return min(ver.max_mw, ver.inverter_mw)

    def without_hybrids(self) -> "System":
        """Return the base case: the same VER behind the same limits, without the hybrids' batteries."""
        pois = tuple(
            c.Connection(name=h.name, export_mw=self.poi_mw(h)[0], parent=h.connection) for h in self.hybrids
        )
        owner = {h.renewable: h.name for h in self.hybrids}
        renewables = tuple(
            ver.model_copy(update={"connection": owner.get(ver.name, ver.connection)})
            for ver in self.renewables
        )
        gone = {h.name for h in self.hybrids}
        outages = tuple(outage for outage in self.outages if outage.unit not in gone)
        return replace(
            self, hybrids=(), renewables=renewables, connections=self.connections + pois, outages=outages
        )


def _known(part: str, *parts: str) -> str:
    if part not in parts:
        alike = [name for name in parts if str(part) in name] or parts
        raise InputError(f"A system has no table {shown(part)}. {nearest_hint(str(part), alike)}")
    return part


TABLES: dict[str, type[c.Record]] = {
    "zones": c.Zone,
    "links": c.Link,
    "buses": c.Bus,
    "lines": c.Line,
    "line_outages": c.LineOutage,
    "interfaces": c.Interface,
    "ties": c.Tie,
    "tie_steps": c.TieStep,
    "priced_loads": c.PricedLoad,
    "fuels": c.Fuel,
    "thermal": c.Thermal,
    "outages": c.Outage,
    "renewables": c.Renewable,
    "hydro": c.Hydro,
    "storage": c.Storage,
    "hybrids": c.Hybrid,
    "connections": c.Connection,
    "reserve_products": c.ReserveProduct,
    "reserve_requirements": c.ReserveRequirement,
    "reserve_offers": c.ReserveOffer,
    "constraints": c.Constraint,
    "constraint_terms": c.ConstraintTerm,
}
SERIES = (
    "load_actual",
    "load_forecast",
    "profile_actual",
    "profile_forecast",
    "schedules",
    "fuel_prices",
    "hydro_energy",
)
