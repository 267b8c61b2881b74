"""How far each hybrid in a finished run could have moved, hour by hour."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from pcm.arrays import Floats, Ints
from pcm.errors import InputError
from pcm.system.components import Battery, Connection, Hybrid
from pcm.system.energy import EnergyStep
from pcm.system.system import System

COLUMNS = ["plant", "time", "net_mw", "up_mw", "down_mw", "battery_up_mw", "battery_down_mw"]
BISECTIONS = 45


def hourly_room(system: System, run: xr.Dataset) -> pd.DataFrame:
    """Return the greatest steady change in net output that each hybrid could have held through each hour.

    The change is on top of its real-time dispatch, with everything else as it was. It respects available
    VER, the battery's power and energy, the POI, shared connections and the floor on net output. Reserve
    awards are part of the room. ``battery_up_mw`` and ``battery_down_mw`` leave the VER's output as it was.
    """
    missing = [h.name for h in system.hybrids if "storage" not in run.coords or h.name not in run["storage"]]
    if missing:
        raise InputError(f"The run has no hybrid {missing[0]}. Give the system that it was run on")
    frames = [_plant_room(system, run, hybrid) for hybrid in system.hybrids]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS)


def _plant_room(system: System, run: xr.Dataset, hybrid: Hybrid) -> pd.DataFrame:
    ver = system.renewable_of(hybrid)
    ver_mw = _by_hour(run, "rt_ver_mw", renewable=ver.name)
    available_mw = _by_hour(run, "rt_ver_available_mw", renewable=ver.name)
    battery_mw = _by_hour(run, "rt_storage_mw", storage=hybrid.name)
    soc_mwh = _by_hour(run, "rt_soc_mwh", storage=hybrid.name)
    least_mw = np.zeros_like(ver_mw)
    if ver.min_profile:
        share = system.profiles(forecast=False).mean(_edges_s(run), [ver.min_profile])
        least_mw = ver.max_mw * share.reshape(ver_mw.shape)
    net_mw = ver_mw + battery_mw
    grid_up, grid_down = np.min(list(_grid_room(system, run, hybrid, net_mw)), axis=(0, 3)).clip(0)

    def held(sign: int, ver_room_mw: Floats, grid_mw: Floats) -> Floats:
        return _held_mw(hybrid, battery_mw, soc_mwh, sign, ver_room_mw.clip(0), grid_mw)

    none = np.zeros_like(ver_mw)
    rooms = [held(1, available_mw - ver_mw, grid_up), held(-1, ver_mw - least_mw, grid_down)]
    rooms += [held(1, none, grid_up), held(-1, none, grid_down)]
    time = pd.to_datetime(run["hour"].to_numpy(), utc=True).tz_convert(system.timezone)
    return pd.DataFrame(dict(zip(COLUMNS, [hybrid.name, time, net_mw.mean(axis=1), *rooms], strict=True)))


def _held_mw(
    battery: Battery, battery_mw: Floats, soc_mwh: Floats, sign: int, ver_room_mw: Floats, grid_mw: Floats
) -> Floats:
    """Bisect for each hour's greatest change, which the VER gives first and the battery after it."""
    rating = battery.discharge_mw if sign > 0 else battery.charge_limit_mw
    limit_mwh = battery.energy_mwh * (battery.min_soc if sign > 0 else battery.max_soc)
    spare_mwh = (sign * (soc_mwh - limit_mwh)).clip(0)
    high = np.minimum(grid_mw, (ver_room_mw + (rating - sign * battery_mw).clip(0)).min(axis=1))
    low = np.zeros_like(high)
    step = EnergyStep.of(battery)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        moved_mw = battery_mw + sign * (middle[:, None] - ver_room_mw).clip(0)
        extra_mw = sign * (step.gain_mwh(battery_mw) - step.gain_mwh(moved_mw))
        fits = (extra_mw.cumsum(axis=1) / battery_mw.shape[1] <= spare_mwh).all(axis=1)
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return low.round(6)


def _grid_room(system: System, run: xr.Dataset, hybrid: Hybrid, net_mw: Floats) -> Iterator[list[Floats]]:
    """Yield the upward and downward room under each limit on the plant's net output."""
    export_mw, import_mw = system.poi_mw(hybrid)
    yield [export_mw - net_mw, net_mw + import_mw]
    if not hybrid.grid_charging:
        floor_mw = np.zeros_like(net_mw)
        if hybrid.floor_schedule:
            floor_mw = system.schedules.mean(_edges_s(run), [hybrid.floor_schedule]).reshape(net_mw.shape)
        yield [export_mw - net_mw, net_mw - floor_mw]
    for connection in _above(system, hybrid.connection):
        flow_mw = _flow_mw(system, run, connection)
        limit_mw = connection.export_mw if connection.import_mw is None else connection.import_mw
        yield [connection.export_mw - flow_mw, flow_mw + limit_mw]


def _above(system: System, name: str) -> Iterator[Connection]:
    connections = {connection.name: connection for connection in system.connections}
    while name:
        yield connections[name]
        name = connections[name].parent


def _flow_mw(system: System, run: xr.Dataset, connection: Connection) -> Floats:
    vers = {ver.name: ver.connection for ver in system.renewables}
    vers |= {hybrid.renewable: hybrid.connection for hybrid in system.hybrids}
    stores = {s.name: s.connection for s in system.storage} | {h.name: h.connection for h in system.hybrids}
    flows = [
        _by_hour(run, variable, **{dimension: name})
        for variable, dimension, places in (
            ("rt_ver_mw", "renewable", vers),
            ("rt_storage_mw", "storage", stores),
        )
        for name, place in places.items()
        if connection in _above(system, place)
    ]
    return np.sum(flows, axis=0)


def _by_hour(run: xr.Dataset, variable: str, **place: str) -> Floats:
    """Return one resource's real-time values as (hour, interval)."""
    return run[variable].sel(place).to_numpy().astype(float).reshape(run.sizes["hour"], -1)


def _edges_s(run: xr.Dataset) -> Ints:
    starts = run["time"].to_numpy().astype("datetime64[s]").astype(np.int64)
    return np.append(starts, starts[-1] + 60 * int(run.attrs["step_min"]))
