"""A system's resources as arrays, made once and shared by every market of a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.arrays import column, padded, places
from pcm.model.window import Window
from pcm.system.components import Hybrid, Renewable, Sited, Storage
from pcm.system.components.plants import QUICK_START_MIN
from pcm.system.energy import EnergyStep
from pcm.system.loads import NodeLoad
from pcm.system.network import Network
from pcm.system.outages import Deratings
from pcm.system.series import HOUR_S, Scheduled
from pcm.system.system import System

UNLIMITED = 1e7  # stands in for a blank limit where infinity would make 0 * inf


@dataclass(frozen=True)
class Plant:
    """A stand-alone store or a hybrid. ``index`` is its row among stores, ``ver_index`` among renewables."""

    record: Storage | Hybrid
    index: int
    ver: Renewable | None = None
    ver_index: int | None = None


class Sites:
    """Names of some resources, with the node and zone of each."""

    def __init__(self, names: list[str], sites: list[Sited], system: System, network: Network) -> None:
        self.names = names
        self.node = places((site.bus if network.nodal else site.zone for site in sites), network.nodes)
        self.zone = places((site.zone for site in sites), [zone.name for zone in system.zones])

    def __len__(self) -> int:
        return len(self.names)


class Units(Sites):
    """Thermal units. Arrays are (unit, 1), with segments or start categories as a leading axis."""

    def __init__(self, system: System, network: Network) -> None:
        rows = [unit.segmented() for unit in system.thermal]
        super().__init__([row.name for row in rows], list(rows), system, network)
        self.min_mw, self.max_mw = column(rows, "min_mw"), column(rows, "max_mw")
        self.no_load_mmbtu_per_h = column(rows, "no_load_mmbtu_per_h")
        self.om_usd_per_mwh = column(rows, "om_usd_per_mwh")
        self.heat_rate = padded([row.heat_rate_mmbtu_per_mwh for row in rows], 0.0)
        corners = [np.array((row.min_mw, *row.heat_rate_steps_mw, row.max_mw)) - row.min_mw for row in rows]
        self.segment_from_mw = padded([list(mw[:-1]) for mw in corners], UNLIMITED)
        self.segment_mw = padded([list(np.diff(mw)) for mw in corners], 0.0)

        # Units with fewer start categories repeat their coldest, which then begins at no time.
        count = max((len(row.start_steps_h) for row in rows), default=0) + 1
        self.start_usd = padded([_stretched(row.start_cost_usd, count) for row in rows], 0.0)
        self.start_mmbtu = padded([_stretched(row.start_mmbtu or (0.0,), count) for row in rows], 0.0)
        self.start_from_s = padded([(0.0, *row.start_steps_h) for row in rows], np.inf) * HOUR_S
        self.stop_usd = column(rows, "stop_cost_usd")

        self.min_up_s = np.round(column(rows, "min_up_h") * HOUR_S)
        self.min_down_s = np.round(column(rows, "min_down_h") * HOUR_S)
        self.ramp_up = column(rows, "ramp_up_mw_per_min", UNLIMITED)
        ramp_down = column(rows, "ramp_down_mw_per_min", np.nan)
        self.ramp_down = np.where(np.isnan(ramp_down), self.ramp_up, ramp_down)
        self.start_limit_mw = column(rows, "start_limit_mw", UNLIMITED)
        self.stop_limit_mw = column(rows, "stop_limit_mw", UNLIMITED)
        self.notice_min = column(rows, "notice_min")
        self.must_run = column(rows, "must_run") > 0
        self.quick_start = (self.notice_min <= QUICK_START_MIN) & ~self.must_run

        fuel_of = {fuel.name: fuel for fuel in system.fuels}
        fuels = [fuel_of[row.fuel] for row in rows]
        self._series = series = system.fuel_prices
        names = [
            next((name for name in (f"{row.fuel}:{row.zone}", row.fuel) if name in series.position), "")
            for row in rows
        ]
        self._priced = np.array([bool(name) for name in names], dtype=bool)
        self._column = places(filter(None, names), series.columns)
        flat_usd = np.where(self._priced[:, None], 0.0, column(fuels, "price_usd_per_mmbtu", np.nan))
        self._flat_usd = flat_usd + system.co2_usd_per_t * column(fuels, "co2_t_per_mmbtu")

    def fuel_usd_per_mmbtu(self, edges_s: Ints) -> Floats:
        """Return each unit's fuel price in each interval, emissions included."""
        price = np.repeat(self._flat_usd, len(edges_s) - 1, axis=1)
        price[self._priced] += self._series.mean(edges_s, self._series.columns)[self._column]
        return price


def _stretched(values: tuple[float, ...], count: int) -> tuple[float, ...]:
    return values + values[-1:] * (count - len(values))


class Renewables(Sites):
    """Every VER, the hybrids' included."""

    def __init__(self, system: System, network: Network) -> None:
        rows = system.renewables
        super().__init__([row.name for row in rows], list(rows), system, network)
        self.max_mw, self.offer_usd_per_mwh = column(rows, "max_mw"), column(rows, "offer_usd_per_mwh")
        self.usable_mw = np.array([system.usable_mw(row) for row in rows], dtype=float)[:, None]
        self._system = system
        self._profiles = [row.profile for row in rows]
        self._floored = [i for i, row in enumerate(rows) if row.min_profile]
        self._floors = [row.min_profile for row in rows if row.min_profile]

    def range_mw(self, window: Window, *, forecast: bool) -> tuple[Floats, Floats]:
        """Return the least and the available output in each interval."""
        series = self._system.profiles(forecast=forecast), self._system.profiles(forecast=True)
        available = window.expected(*series, self._profiles).clip(0, 1)
        least = np.zeros_like(available)
        least[self._floored] = window.expected(*series, self._floors).clip(0, 1)
        available_mw = np.minimum(available * self.max_mw, self.usable_mw)
        return np.minimum(least * self.max_mw, available_mw), available_mw


class HydroPlants(Sites):
    """Energy-limited hydro."""

    def __init__(self, system: System, network: Network) -> None:
        rows = system.hydro
        super().__init__([row.name for row in rows], list(rows), system, network)
        self.min_mw, self.max_mw = column(rows, "min_mw"), column(rows, "max_mw")
        series = system.hydro_energy
        self.month_edges_s = series.edges_s if rows else np.array([-(2**40), 2**40])
        self.month_mwh = series.values[:, places(self.names, series.columns)].T if rows else np.zeros((0, 1))

    def month(self, seconds: Ints | int) -> Ints:
        """Return the interval of hydro_energy that holds each moment."""
        return np.asarray(self.month_edges_s.searchsorted(seconds, "right") - 1)

    def even_mw(self, seconds: Ints) -> Floats:
        """Return the steady output that would use up the budget that holds each moment."""
        month = self.month(seconds)
        return self.month_mwh[:, month] * HOUR_S / np.diff(self.month_edges_s)[month]


class Stores(Sites):
    """Stand-alone storage, then the hybrids' batteries."""

    def __init__(self, system: System, network: Network) -> None:
        self.plants = [Plant(row, i) for i, row in enumerate(system.storage)]
        for row in system.hybrids:
            ver = system.renewable_of(row)
            self.plants.append(Plant(row, len(self.plants), ver, system.renewables.index(ver)))
        rows = [plant.record for plant in self.plants]
        sites: list[Sited] = [*system.storage, *map(system.renewable_of, system.hybrids)]
        super().__init__([row.name for row in rows], sites, system, network)
        self.discharge_mw, self.charge_mw = column(rows, "discharge_mw"), column(rows, "charge_limit_mw")
        self.charge_efficiency = column(rows, "charge_efficiency")
        self.discharge_efficiency = column(rows, "discharge_efficiency")
        self.step = EnergyStep(self.charge_efficiency, self.discharge_efficiency)
        energy_mwh = column(rows, "energy_mwh")
        self.min_mwh = column(rows, "min_soc") * energy_mwh
        self.max_mwh = column(rows, "max_soc") * energy_mwh
        self.initial_mwh = column(rows, "initial_soc") * energy_mwh
        self.daily_mwh = column(rows, "cycles_per_day") * energy_mwh
        self.degradation_usd_per_mwh = column(rows, "degradation_usd_per_mwh")
        self.standing_loss_per_h = column(rows, "standing_loss_per_h")
        inflows = [(0.0, getattr(row, "inflow_schedule", "")) for row in rows]
        self.inflow_mw = Scheduled(system.schedules, inflows).mean
        self.drifts = any(name for _, name in inflows) or bool(self.standing_loss_per_h.any())
        self._outages = Deratings(system.outages, self.names, system.timezone)

    def ratings_mw(self, edges_s: Ints) -> tuple[Floats, Floats]:
        """Return the greatest discharging and charging power in each interval, after outages."""
        available_mw = self._outages.mw(edges_s)
        return np.minimum(self.discharge_mw, available_mw), np.minimum(self.charge_mw, available_mw)

    def lost_share(self, hours: Floats | float) -> Floats:
        """Return the share of the energy above the minimum that standing for some hours loses."""
        return 1 - (1 - self.standing_loss_per_h) ** hours

    def kept_mwh(self, soc_mwh: Floats, hours: Floats | float) -> Floats:
        """Return what standing losses leave of the stored energy."""
        return soc_mwh - self.lost_share(hours) * (soc_mwh - self.min_mwh)

    def after_mwh(self, soc_mwh: Floats, net_mw: Floats, inflow_mw: Floats, hours: float) -> Floats:
        """Return the energy after one interval, in which only inflow that does not fit is spilt."""
        without_inflow_mwh = self.kept_mwh(soc_mwh, hours) + self.gain_mwh(net_mw, hours)
        return without_inflow_mwh + np.clip(self.max_mwh - without_inflow_mwh, 0, inflow_mw * hours)

    def earlier_mwh(self, soc_mwh: Floats, net_mw: Floats, span_s: Ints) -> Floats:
        """Return the energy at the start of a span, given that at its end and the net power during it."""
        hours = (span_s[1] - span_s[0]) / HOUR_S
        kept_mwh = soc_mwh - self.gain_mwh(net_mw, hours)
        if not (self.drifts and hours):
            return kept_mwh
        above_min_mwh = np.maximum(kept_mwh - self.inflow_mw(span_s) * hours - self.min_mwh, 0)
        return self.min_mwh + above_min_mwh / (1 - self.lost_share(hours))

    def path_mwh(self, soc_mwh: Floats, net_mw: Floats, edges_s: Ints) -> Floats:
        """Return the energy at the end of each interval of a schedule, even where that leaves its range."""
        hours = np.diff(edges_s) / HOUR_S
        if not self.drifts:
            return soc_mwh + self.gain_mwh(net_mw, hours).cumsum(axis=1)
        path_mwh, inflow_mw = [soc_mwh], self.inflow_mw(edges_s)
        for t, length_h in enumerate(hours):
            path_mwh.append(self.after_mwh(path_mwh[-1], net_mw[:, [t]], inflow_mw[:, [t]], length_h))
        return np.hstack(path_mwh[1:])

    def gain_mwh(self, net_mw: Floats, hours: Floats | float) -> Floats:
        """Return the energy that each net power adds to its store (eq 9)."""
        mwh_per_mwh = np.where(net_mw > 0, self.step.drawn_mwh(1.0), self.step.stored_mwh(1.0))
        return -net_mw * mwh_per_mwh * hours


class Connections:
    """The hybrids' POIs, then the shared connections with the deepest first, and what stands behind each."""

    def __init__(self, system: System) -> None:
        parent = {row.name: row.connection for row in system.hybrids}
        parent |= {row.name: row.parent for row in system.connections}

        def path(name: str) -> list[str]:
            return [name, *path(parent[name])] if name else []

        shared = sorted(system.connections, key=lambda row: -len(path(row.name)))
        self.names = [row.name for row in system.hybrids] + [row.name for row in shared]
        limits = [system.poi_mw(row) for row in system.hybrids]
        limits += [(c.export_mw, c.export_mw if c.import_mw is None else c.import_mw) for c in shared]
        limits_mw = np.array(limits, dtype=float).reshape(-1, 2)
        self.export_mw, self.import_mw = limits_mw[:, :1], limits_mw[:, 1:]
        owner = {row.renewable: row.name for row in system.hybrids}
        self.has_ver = self._behind([path(owner.get(v.name, v.connection)) for v in system.renewables])
        self.has_store = self._behind(
            [path(row.connection) for row in system.storage] + [path(row.name) for row in system.hybrids]
        )
        self._system = system

    def _behind(self, paths: list[list[str]]) -> np.ndarray:
        table = [[name in path for path in paths] for name in self.names]
        return np.array(table, dtype=bool).reshape(len(self.names), len(paths))

    def floor_mw(self, edges_s: Ints) -> Floats:
        """Return the floor that a grid-charging rule puts on each connection's net output (eq 16)."""
        floor = np.full((len(self.names), len(edges_s) - 1), -np.inf)
        for i, row in enumerate(self._system.hybrids):
            if row.floor_schedule:
                floor[i] = self._system.schedules.mean(edges_s, [row.floor_schedule])[0]
            elif not row.grid_charging:
                floor[i] = 0.0
        return floor


class Fleet:
    """All of a system's resources, placed on one network."""

    def __init__(self, system: System, network_kind: str) -> None:
        self.system = system
        self.network = network = Network(system, network_kind)
        self.units = Units(system, network)
        self.renewables = Renewables(system, network)
        self.hydro = HydroPlants(system, network)
        self.stores = Stores(system, network)
        self.ties = Sites([tie.name for tie in system.ties], list(system.ties), system, network)
        self.connections = Connections(system)
        loads = system.priced_loads
        self.priced_loads = Sites([load.name for load in loads], list(loads), system, network)
        self._actual, self._forecast = (
            NodeLoad(system, nodal=network.nodal, forecast=x) for x in (False, True)
        )

    @cached_property
    def generation_mw(self) -> Floats:
        """Rating of the generators at each node."""
        nodes, generators = len(self.network.nodes), (self.units, self.renewables, self.hydro)
        return np.sum([np.bincount(x.node, x.max_mw[:, 0], nodes) for x in generators], axis=0)

    def load_mw(self, window: Window, *, forecast: bool) -> Floats:
        """Return each node's load, as far as a market can know it."""
        if forecast or not self.system.load_forecast.columns:
            return self._forecast.mw(window.edges_s)
        return window.foreseen(self._actual.mw, self._forecast.mw)
