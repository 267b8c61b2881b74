"""What a study needs and another tool's file may lack: days of series, forecasts, commitment data and a site.

Each function returns the system with one of them, and adds what it assumed to the notes.
"""

from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.errors import Fault, InputError
from pcm.formats.instances.technologies import weather_of
from pcm.system import components as c
from pcm.system.loads import NodeLoad
from pcm.system.series import HOUR_S, Series
from pcm.system.system import SERIES, System
from pcm.wording import listed, nearest_hint, shown

DAY_S = 24 * HOUR_S
# Load by hour, as a share of the day's peak.
LOAD_SHAPE = np.interp(np.arange(24), (0, 4, 8, 13, 18, 21, 24), (0.74, 0.68, 0.85, 0.93, 1.0, 0.9, 0.74))
LOAD_ERROR, WEATHER_ERROR = 0.015, 0.2  # standard deviations, as shares
NEW_PLANT_SHARE, BATTERY_SHARE = 0.05, 0.1  # of peak load
START_USD_PER_MW = 50.0
QUICK_START_NOTICE_MIN = 10.0
MINIMUM_TIMES_H = ((100.0, 1.0), (400.0, 4.0), (np.inf, 8.0))  # for units below each rating in MW


def _noise(name: str, edges_s: Ints, memory_h: float) -> Floats:
    """Return a standard normal series that forgets slowly, the same for the same name."""
    hour = (edges_s[:-1] - edges_s[0]) // HOUR_S
    weights = np.exp(-np.arange(int(5 * memory_h)) / memory_h)
    shocks = np.random.default_rng(crc32(name.encode())).standard_normal(hour[-1] + len(weights))
    return np.convolve(shocks, weights / np.linalg.norm(weights), "valid")[hour]


def _regional_noise(region: str, name: str, edges_s: Ints, memory_h: float) -> Floats:
    return 0.8 * _noise(region, edges_s, memory_h) + 0.6 * _noise(f"{region} {name}", edges_s, memory_h)


def _profile(weather: str, name: str, edges_s: Ints) -> Floats:
    swing = _regional_noise(weather, name, edges_s, 12.0)
    if weather == "wind":
        return (1 / (1 + np.exp(0.5 - 1.5 * swing))).round(4)
    hour = (edges_s[:-1] + edges_s[1:]) / 2 % DAY_S / HOUR_S
    return (np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) / (1 + np.exp(-1.2 - swing))).round(4)


def _forecast(values: Floats, weather: str, name: str, edges_s: Ints) -> Floats:
    error = WEATHER_ERROR * _regional_noise(f"{weather} error", name, edges_s, 6.0)
    forecast = np.minimum((values * np.exp(error - WEATHER_ERROR**2 / 2)).round(4), values.max())
    return np.where(values < 1e-3, values, forecast)  # Rounding would lose these.


def _with_columns(series: Series, edges_s: Ints, columns: dict[str, Floats]) -> Series:
    joined = dict(zip(series.columns, series.values.T, strict=True)) | columns
    return Series(edges_s, tuple(joined), np.column_stack(list(joined.values()))) if joined else series


def whole_days(system: System) -> tuple[int, int]:
    """Return the first midnight of a system's series, and how many whole days follow. Its clock is UTC."""
    first_s, end_s = system.span_s()
    midnight_s = -(-first_s // DAY_S) * DAY_S
    return midnight_s, max((end_s - midnight_s) // DAY_S, 0)


def repeated(system: System, days: int, notes: list[str]) -> System:
    """Repeat the series, and any line outages, to fill some days. One period's load gets a daily shape."""
    first_s, end_s = system.span_s()
    span_s, midnight_s = end_s - first_s, first_s // DAY_S * DAY_S
    laps = np.arange(-(-days * DAY_S // span_s) + DAY_S // span_s + 2) - DAY_S // span_s - 1
    parts: dict[str, Any] = {}
    for name in SERIES:
        if (series := getattr(system, name)).columns:
            own_s = np.union1d(series.edges_s.clip(first_s, end_s), [first_s, end_s])
            edges_s = _even_edges_s(own_s, midnight_s, days)
            starts_s = first_s + (edges_s[:-1] - first_s) % span_s
            rows = series.edges_s.searchsorted(starts_s, "right") - 1
            parts[name] = Series(edges_s, series.columns, series.values[rows])
    parts["line_outages"] = tuple(
        outage.model_copy(update={"start": outage.start + shift, "end": outage.end + shift})
        for outage in system.line_outages
        for shift in (laps * span_s).astype("timedelta64[s]").tolist()
        if midnight_s < (outage.end + shift).timestamp()
        and (outage.start + shift).timestamp() < midnight_s + days * DAY_S
    )
    if len(system.load_actual.values) > 1:
        notes.append(f"The file covers {span_s / HOUR_S:g} hours, which repeat to fill {days} days")
        return replace(system, **parts)
    load = parts["load_actual"]
    shape = LOAD_SHAPE[load.edges_s[:-1] % DAY_S // HOUR_S, None]
    parts["load_actual"] = Series(load.edges_s, load.columns, (load.values * shape).round(4))
    notes.append(
        f"The file has one period. Its load is the peak of a synthetic daily load shape, which falls to"
        f" {LOAD_SHAPE.min():.0%} at night and repeats for {days} days"
    )
    return replace(system, **parts)


def _even_edges_s(own_s: Ints, midnight_s: int, days: int) -> Ints:
    step_s = max(int(np.gcd.reduce([HOUR_S, *(own_s - midnight_s)])), 60)
    return midnight_s + np.arange(0, days * DAY_S + 1, step_s if HOUR_S % step_s == 0 else 60)


def evenly_stepped(system: System) -> System:
    """Put series whose intervals differ in length, or last over an hour, in one even step."""
    midnight_s, days = whole_days(system)
    parts: dict[str, Any] = {}
    for name in SERIES:
        series = getattr(system, name)
        if series.columns and (np.diff(series.edges_s).max() > HOUR_S or np.ptp(np.diff(series.edges_s))):
            edges_s = _even_edges_s(series.edges_s, midnight_s, days)
            parts[name] = Series(edges_s, series.columns, series.mean(edges_s, series.columns).T)
    return replace(system, **parts)


def with_weather(system: System, notes: list[str]) -> System:
    """Turn thermal units that are labelled wind or solar into renewables with synthetic profiles."""
    plants = [unit for unit in system.thermal if weather_of(unit.technology)]
    if not plants:
        return system
    edges_s = system.load_actual.edges_s
    profiles = {unit.name: _profile(weather_of(unit.technology), unit.name, edges_s) for unit in plants}
    renewables = tuple(
        c.Renewable(
            **unit.model_dump(include={"name", "zone", "bus", "technology", "max_mw"}), profile=unit.name
        )
        for unit in plants
    )
    notes.append(
        f"The wind and solar plants {listed(map(shown, profiles))} follow synthetic profiles, at no cost"
    )
    return replace(
        system,
        thermal=tuple(unit for unit in system.thermal if unit.name not in profiles),
        renewables=system.renewables + renewables,
        profile_actual=_with_columns(system.profile_actual, edges_s, profiles),
    )


def with_commitment(system: System, notes: list[str]) -> System:
    """Let the market start and stop units that a power flow case has always on."""
    priced = any(unit.start_cost_usd[0] for unit in system.thermal)

    def committed(unit: c.Thermal) -> c.Thermal:
        if "nuclear" in unit.technology.lower() or not (unit.min_mw or unit.no_load_mmbtu_per_h):
            return unit
        hours = next(hours for below_mw, hours in MINIMUM_TIMES_H if unit.max_mw < below_mw)
        update = {"must_run": False, "initial_on": None, "min_up_h": hours, "min_down_h": hours}
        start_usd = unit.start_cost_usd if priced else (round(START_USD_PER_MW * unit.max_mw, 2),)
        return unit.model_copy(update=update | {"start_cost_usd": start_usd})

    starts = "as in gencost" if priced else f"{START_USD_PER_MW:g} per MW"
    notes.append(
        "The file has no commitment data. Units with a least output or a constant cost may stop, unless"
        " nuclear: minimum times are 1 hour below 100 MW, 4 below 400 MW and else 8, and starts cost "
        + starts
    )
    return replace(system, thermal=tuple(map(committed, system.thermal)))


def with_quick_starts(system: System, notes: list[str]) -> System:
    """Where no unit may start in real time, let those with minimum times of an hour at most."""
    free = [unit for unit in system.thermal if not unit.must_run]
    quick = {unit.name: unit for unit in free if max(unit.min_up_h, unit.min_down_h) <= 1}
    if not quick or any(unit.notice_min <= 30 for unit in free):
        return system
    notes.append(
        f"Units with minimum times of an hour at most may start in real time: {listed(map(shown, quick))}"
    )
    update = {"notice_min": QUICK_START_NOTICE_MIN}
    return replace(
        system, thermal=tuple(u.model_copy(update=update) if u.name in quick else u for u in system.thermal)
    )


def with_forecasts(system: System, notes: list[str]) -> System:
    """Take the file's series as what happens, and make day-ahead forecasts that err."""
    load, profiles = system.load_actual, system.profile_actual
    error = LOAD_ERROR * _noise("load error", load.edges_s, 12.0)
    columns = {}
    for plant in system.renewables:
        weather = weather_of(plant.technology) or "wind" * any(
            h.renewable == plant.name for h in system.hybrids
        )
        if weather:
            actual = profiles.values[:, profiles.position[plant.profile]]
            columns[plant.profile] = _forecast(actual, weather, plant.name, profiles.edges_s)
            if plant.min_profile not in ("", plant.profile):
                floor = profiles.values[:, profiles.position[plant.min_profile]]
                columns[plant.min_profile] = np.minimum(floor, columns[plant.profile])
    notes.append(
        "The file has no forecasts. Its series are what happens, and the forecasts are synthetic, with errors"
        f" of {LOAD_ERROR:.1%} in load and {WEATHER_ERROR:.0%} in wind and solar output"
    )
    return replace(
        system,
        load_forecast=Series(load.edges_s, load.columns, (load.values * (1 + error[:, None])).round(4)),
        profile_forecast=_with_columns(profiles, profiles.edges_s, columns),
    )


def with_hybrid(system: System, site: str | None, notes: list[str]) -> System:
    """Put a battery at a renewable or a new wind plant: half its rating, up to a tenth of peak load."""
    plants, buses = {plant.name: plant for plant in system.renewables}, [bus.name for bus in system.buses]
    if site is not None and site not in plants and site not in buses:
        remedy = f"Name a renewable, or a bus for a new wind plant. {nearest_hint(site, [*plants, *buses])}"
        raise InputError(Fault(f"There is no site {shown(site)}", remedy))
    plant = _largest_plant(system) if site is None else plants.get(site)
    if plant is None:
        system = _with_wind_plant(system, site, notes)
        plant = system.renewables[-1]
    elif plant.min_profile:
        notes.append(f"{shown(plant.name)} is no longer must-take, since a hybrid may have to curtail it")
        free = plant.model_copy(update={"min_profile": ""})
        system = replace(system, renewables=tuple(free if p is plant else p for p in system.renewables))
    peak_mw = system.load_actual.values.sum(axis=1).max()
    battery_mw = float(f"{min(plant.max_mw / 2, max(BATTERY_SHARE * peak_mw, 1.0)):.3g}")
    hybrid = c.Hybrid(
        name=_free_name(system, f"{plant.name} hybrid"),
        renewable=plant.name,
        discharge_mw=battery_mw,
        energy_mwh=4 * battery_mw,
    )
    notes.append(
        f"The hybrid is a 4-hour battery of {battery_mw:g} MW at {shown(plant.name)}, bus"
        f" {shown(plant.bus)}. Change it in hybrids.csv, or choose another with --site"
    )
    return replace(system, hybrids=(hybrid,))


def _largest_plant(system: System) -> c.Renewable | None:
    """Return the wind or solar plant that makes most, of those that vary and may be curtailed."""
    profiles = system.profile_actual
    energy = {
        plant: plant.max_mw * shares.sum()
        for plant in system.renewables
        if weather_of(plant.technology) and not plant.min_profile
        if np.ptp(shares := profiles.values[:, profiles.position[plant.profile]])
    }
    return max(energy, key=energy.__getitem__, default=None)


def _free_name(system: System, name: str) -> str:
    taken = {row.name for rows in (system.thermal, system.renewables, system.storage) for row in rows}
    while name in taken or name in system.profile_actual.position:
        name += "+"
    return name


def _with_wind_plant(system: System, bus_name: str | None, notes: list[str]) -> System:
    load_mw = NodeLoad(system, nodal=True, forecast=False).mw(system.load_actual.edges_s)
    bus = next(
        (bus for bus in system.buses if bus.name == bus_name), system.buses[load_mw.sum(axis=1).argmax()]
    )
    name = _free_name(system, "new wind")
    max_mw = max(float(f"{NEW_PLANT_SHARE * load_mw.sum(axis=0).max():.2g}"), 1.0)
    plant = c.Renewable(name=name, zone=bus.zone, bus=bus.name, max_mw=max_mw, profile=name)
    profiles = system.profile_actual
    edges_s = (profiles if profiles.columns else system.load_actual).edges_s
    actual = Series(edges_s, (name,), _profile("wind", name, edges_s)[:, None])
    parts: dict[str, Any] = {"profile_actual": _with_columns(profiles, edges_s, {name: actual.values[:, 0]})}
    if system.load_forecast.columns:
        edges_s = (
            system.profile_forecast if system.profile_forecast.columns else system.load_forecast
        ).edges_s
        forecast = _forecast(actual.mean(edges_s, [name])[0], "wind", name, edges_s)
        parts["profile_forecast"] = _with_columns(system.profile_forecast, edges_s, {name: forecast})
    why = "" if bus_name else ", which has most load, since no wind or solar plant can take a battery"
    notes.append(f"Every case has a synthetic wind plant of {max_mw:g} MW at bus {shown(bus.name)}{why}")
    return replace(system, renewables=(*system.renewables, plant), **parts)
