"""A run's dataset as plain arrays, each (resource, ..., interval), beside the input that it came from."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import InputError
from pcm.results.dataset import in_utc, version_of
from pcm.system.components import Hybrid, LineOutage, Named, Outage, Record, Sited, Storage
from pcm.system.linear import at_quality
from pcm.system.market_settings import AS_RELEASED, MarketSettings
from pcm.system.series import Series
from pcm.system.system import System

TOLERANCE = 1e-3
"""MW, MWh or hours by which a limit may be passed. It is well above what solvers leave."""
CLOCKS = ("hour", "time", "day")


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes
    ----------
    what
        The rule, by its name in docs/audit.md.
    market
        "day_ahead" or "real_time".
    resource
        The unit, link, node, connection or requirement.
    time
        Start of the interval, on the market's clock.
    excess, unit
        By how much. NaN: a number is missing.
    """

    what: str
    market: str
    resource: str
    time: datetime
    excess: float
    unit: str

    def __str__(self) -> str:
        amount = "a missing number" if np.isnan(self.excess) else f"{self.excess:.6g} {self.unit}".strip()
        return f"{self.time.isoformat()} {self.market}: {self.resource} breaks {self.what} by {amount}"


Found = Iterator[Violation]


def column(records: Sequence[Record], field: str, blank: float = np.inf) -> Floats:
    """Return one field of a table as a column, with ``blank`` for None."""
    values = [getattr(record, field) for record in records]
    return np.array([blank if value is None else value for value in values], dtype=float).reshape(-1, 1)


def flags(values: Sequence[bool]) -> Bools:
    """Return one truth per resource as a column."""
    return np.array(values, dtype=bool).reshape(-1, 1)


class Run:
    """One run. ``run[name]`` is a variable of its dataset, with time last and resources in table order."""

    def __init__(self, system: System, dataset: xr.Dataset) -> None:
        self.version = version_of(dataset)
        rules = AS_RELEASED if self.version == 1 else {}
        self.settings = MarketSettings.model_validate(rules | json.loads(dataset.attrs["settings"]))
        self.system = system = at_quality(system, self.settings.quality)
        self.nodal = self.settings.network.startswith("nodal")
        self.batteries: tuple[Storage | Hybrid, ...] = (*system.storage, *system.hybrids)
        self.sites: dict[str, tuple[Sited, ...]] = {
            "thermal": system.thermal,
            "renewable": system.renewables,
            "hydro": system.hydro,
            "storage": (*system.storage, *map(system.renewable_of, system.hybrids)),
            "tie": system.ties,
        }
        if system.priced_loads:
            self.sites["priced_load"] = system.priced_loads
        self.names = self._names()
        self.dataset = self._in_table_order(in_utc(dataset))
        self._arrays: dict[str, Floats] = {}
        self.da, self.rt = Market(self, "da"), Market(self, "rt")

    def __getitem__(self, name: str) -> Floats:
        if name not in self._arrays:
            if name not in self.dataset:
                raise InputError(f"The run's dataset has no variable {name}. Run the case again")
            variable = self.dataset[name].variable
            order = sorted(variable.dims, key=lambda dim: (dim in CLOCKS, dim in ("product", "step")))
            self._arrays[name] = np.ascontiguousarray(variable.transpose(*order).to_numpy(), dtype=float)
        return self._arrays[name]

    @property
    def window_ends_s(self) -> Floats:
        """When each day's day-ahead window ends."""
        return self.da.edges_s[self.da.day_edges[1:]] + 3600 * self["look_ahead_h"]

    @property
    def planned_after(self) -> Bools:
        """The days whose window has a long-term plan after it, which takes at least an hour of data."""
        return self.settings.long_term_plan & (self.window_ends_s + 3600 <= self.system.span_s()[1])

    def places(self, dim: str, names: Sequence[str]) -> Ints:
        """Return where the named members of a dimension are."""
        place = {name: i for i, name in enumerate(self.names[dim])}
        return np.array([place[name] for name in names], dtype=np.int64)

    def nodes_of(self, kind: str) -> Ints:
        """Return the node of each resource of a kind."""
        return self.places("node", [site.bus if self.nodal else site.zone for site in self.sites[kind]])

    def zones_of(self, kind: str) -> Ints:
        """Return the zone of each resource of a kind."""
        return self.places("zone", [site.zone for site in self.sites[kind]])

    @cached_property
    def hybrid_vers(self) -> Ints:
        """Each hybrid's place among the renewables."""
        return self.places("renewable", [hybrid.renewable for hybrid in self.system.hybrids])

    def of_battery(self, by_renewable: Floats) -> Floats:
        """Return, for each battery, the row of its own VER. Stand-alone storage gets zeros."""
        alone = np.zeros((len(self.system.storage), by_renewable.shape[1]))
        return np.vstack([alone, by_renewable[self.hybrid_vers]])

    def in_real_time(self, hourly: np.ndarray) -> np.ndarray:
        """Repeat each hour's value in its real-time intervals."""
        return hourly.repeat(3600 // self.rt.step_s, axis=-1)

    def _names(self) -> dict[str, list[str]]:
        system = self.system
        tables: dict[str, Sequence[Named]] = {
            **self.sites,
            "storage": self.batteries,
            "node": system.buses if self.nodal else system.zones,
            "zone": system.zones,
            "product": system.reserve_products,
            "requirement": system.reserve_requirements,
        }
        if system.interfaces:
            tables["interface"] = system.interfaces
        if system.constraints:
            tables["constraint"] = system.constraints
        return {dim: [row.name for row in table] for dim, table in tables.items()}

    def _in_table_order(self, dataset: xr.Dataset) -> xr.Dataset:
        for dim, names in self.names.items():
            labels = dataset[dim].to_numpy().tolist() if dim in dataset.coords else []
            if odd := sorted(set(labels) ^ set(names)):
                raise InputError(
                    f"The run and the system differ in {dim} {odd[0]}. Give the run's own system"
                )
            if labels != names:
                dataset = dataset.sel({dim: names})
        return dataset


class Market:
    """The binding intervals of one market. ``market[name]`` is the dataset's ``da_name`` or ``rt_name``."""

    def __init__(self, run: Run, prefix: str) -> None:
        self.run, self.system, self.prefix = run, run.system, prefix
        self.day_ahead = prefix == "da"
        self.step_s = 3600 if self.day_ahead else 60 * run.settings.cycles[-1].step_min
        self.h = self.step_s / 3600
        first_day = pd.Timestamp(run.dataset["day"].to_numpy()[0]).date()
        zone = ZoneInfo(run.system.timezone)
        days = pd.date_range(first_day, periods=run.dataset.sizes["day"] + 1).to_pydatetime()
        midnights_s = np.array([day.replace(tzinfo=zone).timestamp() for day in days], dtype=np.int64)
        self.edges_s = np.arange(midnights_s[0], midnights_s[-1] + 1, self.step_s)
        self.day_edges = self.edges_s.searchsorted(midnights_s)
        self.day_starts = self.day_edges[:-1]
        self.size = len(self.edges_s) - 1
        recorded = run.dataset["hour" if self.day_ahead else "time"].to_numpy()
        if not np.array_equal(recorded.astype("datetime64[s]").astype(np.int64), self.edges_s[:-1]):
            raise InputError(
                "The run's intervals are not those of whole, consecutive days. Audit a whole run"
            )

    def __getitem__(self, name: str) -> Floats:
        return self.run[f"{self.prefix}_{name}"]

    def __contains__(self, name: str) -> bool:
        return f"{self.prefix}_{name}" in self.run.dataset

    def optional(self, name: str, count: int) -> Floats:
        """Return a variable that only some runs have, or zeros."""
        return self[name] if name in self else np.zeros((count, self.size))

    def derated(self, names: Sequence[str], outages: Sequence[Outage | LineOutage]) -> Floats:
        """Return the limit that outages put on each name. One that touches an interval fills it."""
        limit_mw, place = np.full((len(names), self.size), np.inf), {name: i for i, name in enumerate(names)}
        zone = ZoneInfo(self.system.timezone)
        for outage in outages:
            if (row := place.get(outage.unit if isinstance(outage, Outage) else outage.line)) is not None:
                start_s, end_s = (
                    (x if x.tzinfo else x.replace(tzinfo=zone)).timestamp()
                    for x in (outage.start, outage.end)
                )
                touched = (self.edges_s[1:] > start_s) & (self.edges_s[:-1] < end_s)
                limit_mw[row, touched] = np.minimum(limit_mw[row, touched], outage.available_mw)
        return limit_mw

    def battery_mw(self, rating: str) -> Floats:
        """Return what outages leave of each battery's ``discharge_mw`` or ``charge_limit_mw``."""
        return np.minimum(
            column(self.run.batteries, rating), self.derated(self.run.names["storage"], self.system.outages)
        )

    def mean(self, series: Series, columns: Sequence[str]) -> Floats:
        """Average input columns over each interval, by differencing their integrals."""
        if not columns:
            return np.zeros((0, self.size))
        first = series.edges_s.searchsorted(self.edges_s[0], "right") - 1
        last = series.edges_s.searchsorted(self.edges_s[-1])
        if first < 0 or last >= len(series.edges_s):
            raise InputError(
                f"The series with {columns[0]} does not cover the run. Give the run's own system"
            )
        edges_s = series.edges_s[first : last + 1]
        means = {}
        for name in set(columns):
            areas = series.values[first:last, series.position[name]] * np.diff(edges_s)
            means[name] = (
                np.diff(np.interp(self.edges_s, edges_s, np.append(0, areas.cumsum()))) / self.step_s
            )
        return np.array([means[name] for name in columns])

    def scheduled(self, name: str, otherwise: float) -> Floats:
        """Return a column of the schedules, or a constant if none is named."""
        return self.mean(self.system.schedules, [name])[0] if name else np.full(self.size, otherwise)

    def each(self, records: Sequence[Record], schedule: str, field: str = "", blank: float = 0.0) -> Floats:
        """Return each record's schedule, or where it names none its ``field``, or else ``blank``."""
        constants = column(records, field, blank)[:, 0] if field else np.full(len(records), blank)
        rows = [
            self.scheduled(getattr(x, schedule, ""), value)
            for x, value in zip(records, constants, strict=True)
        ]
        return np.reshape(rows, (len(records), self.size))

    def reserve(self, kind: str, direction: str) -> Floats:
        """Return each resource's total award that needs room "up" or "down"."""
        return self[f"{kind}_reserve_mw"][:, self.towards(direction)].sum(axis=1)

    def towards(self, direction: str) -> Bools:
        """Return which products need room "up" or "down"."""
        return np.array(
            [p.direction in (direction, "both") for p in self.system.reserve_products], dtype=bool
        )

    def before(self, values: np.ndarray, initial: Floats) -> Floats:
        """Return each interval's predecessor. Every day-ahead day starts anew from ``initial``."""
        earlier = np.hstack([initial[:, :1], values[:, :-1]])
        if self.day_ahead:
            earlier[:, self.day_starts] = initial
        return earlier

    def so_far_today(self, values: Floats) -> Floats:
        """Return the running total since midnight, each interval included."""
        return np.hstack([day.cumsum(axis=1) for day in np.split(values, self.day_starts[1:], axis=1)])

    def above(
        self,
        what: str,
        names: Sequence[str],
        excess: np.ndarray,
        where: np.ndarray | bool = True,
        *,
        unit: str = "MW",
        tolerance: float | Floats = TOLERANCE,
        at: Ints | None = None,
    ) -> Found:
        """Report each excess that is past the tolerance, or NaN. ``at`` gives its columns' intervals."""
        market = "day_ahead" if self.day_ahead else "real_time"
        zone = ZoneInfo(self.system.timezone)
        for row, place in np.argwhere(~(excess <= tolerance) & where):
            time = datetime.fromtimestamp(int(self.edges_s[place if at is None else at[place]]), zone)
            yield Violation(what, market, names[row], time, float(excess[row, place]), unit)
