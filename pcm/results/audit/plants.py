"""Renewables, hydro, storage, and the connections that they stand behind."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit.options import KNOWN, SOC_KEPT, SOC_SEEN, SPLIT, under
from pcm.results.audit.run import Found, Market, Run, column, flags


class Gate(NamedTuple):
    """A POI or shared connection: the renewables and batteries behind it, and its limits by interval."""

    name: str
    renewables: Bools
    batteries: Bools
    export_mw: float
    floor_mw: Floats


def gates(market: Market) -> tuple[list[Gate], list[Gate]]:
    """Return the hybrids' POIs, and the shared connections."""
    system, run = market.system, market.run
    pois = []
    for hybrid in system.hybrids:
        own = system.renewable_of(hybrid)
        export_mw = hybrid.poi_mw or own.inverter_mw or own.max_mw
        import_mw = export_mw if hybrid.poi_import_mw is None else hybrid.poi_import_mw
        if hybrid.coupling == "dc":
            export_mw, import_mw = (min(mw, own.inverter_mw or np.inf) for mw in (export_mw, import_mw))
        floor_mw = np.full(market.size, -import_mw)
        if not hybrid.grid_charging:
            floor_mw = np.maximum(floor_mw, market.scheduled(hybrid.floor_schedule, 0.0))
        ver = flags([name == hybrid.renewable for name in run.names["renewable"]])
        pois.append(Gate(hybrid.name, ver, flags([b is hybrid for b in run.batteries]), export_mw, floor_mw))

    parent = {connection.name: connection.parent for connection in system.connections}

    def path(name: str) -> list[str]:
        return [name, *path(parent[name])] if name else []

    through_poi = {hybrid.renewable: hybrid.connection for hybrid in system.hybrids}
    ver_paths = [path(through_poi.get(ver.name, ver.connection)) for ver in system.renewables]
    battery_paths = [path(battery.connection) for battery in run.batteries]
    shared = []
    for row in system.connections:
        behind = (flags([row.name in names for names in paths]) for paths in (ver_paths, battery_paths))
        floor_mw = np.full(market.size, -(row.export_mw if row.import_mw is None else row.import_mw))
        shared.append(Gate(row.name, next(behind), next(behind), row.export_mw, floor_mw))
    return pois, shared


def through(gate: Gate, ver_mw: Floats, battery_mw: Floats) -> Floats:
    """Return the sum over everything behind a gate."""
    return ver_mw[gate.renewables[:, 0]].sum(axis=0) + battery_mw[gate.batteries[:, 0]].sum(axis=0)


def check_connections(market: Market) -> Found:
    """Eq 12, 15 and 16, at each POI and each connection above it."""
    pois, shared = gates(market)
    for gate in pois + shared:
        net = through(gate, market["ver_mw"], market["storage_mw"])
        up, down = (
            through(gate, market.reserve("renewable", d), market.reserve("storage", d))
            for d in ("up", "down")
        )
        yield from market.above("export_limit", [gate.name], (net + up - gate.export_mw)[None])
        yield from market.above("import_limit", [gate.name], (gate.floor_mw - net + down)[None])


def usable_mw(run: Run) -> Floats:
    """Return each VER's rating, or its inverter's where no DC-coupled battery stands before that."""
    vers, shared = run.system.renewables, {h.renewable for h in run.system.hybrids if h.coupling == "dc"}
    inverter_mw = np.where(flags([ver.name in shared for ver in vers]), np.inf, column(vers, "inverter_mw"))
    return np.minimum(column(vers, "max_mw"), inverter_mw)


def after_standing(market: Market, soc: Floats) -> Floats:
    """Return what an interval's standing loss leaves of each battery's energy."""
    batteries = market.run.batteries
    empty = column(batteries, "energy_mwh") * column(batteries, "min_soc")
    return empty + (soc - empty) * (1 - column(batteries, "standing_loss_per_h")) ** market.h


def inflow_mwh(market: Market) -> Floats:
    """Return the energy that flows towards each store."""
    return market.each(market.run.batteries, "inflow_schedule") * market.h


def check_renewables(market: Market) -> Found:
    """Eq 3-4. The day-ahead market does not see the forecast of a hybrid that offers one curve."""
    run, vers, names = market.run, market.system.renewables, market.run.names["renewable"]
    profiles = market.system.profiles(forecast=market.day_ahead)
    available = column(vers, "max_mw") * market.mean(profiles, [ver.profile for ver in vers])
    available = np.minimum(available, usable_mw(run))
    least = column(vers, "max_mw") * market.mean(profiles, [ver.min_profile or ver.profile for ver in vers])
    least = np.minimum(least, available) * flags([bool(ver.min_profile) for ver in vers])
    seen = np.ones((len(vers), 1), dtype=bool)
    if market.day_ahead:
        seen[run.hybrid_vers] = (under(run, KNOWN) & ~under(run, SPLIT))[len(market.system.storage) :]
    mw = market["ver_mw"]
    yield from market.above("ver_available", names, abs(market["ver_available_mw"] - available))
    yield from market.above("ver_headroom", names, mw + market.reserve("renewable", "up") - available, seen)
    yield from market.above("ver_footroom", names, least - mw + market.reserve("renewable", "down"), seen)


def check_hydro(market: Market) -> Found:
    """Output and reserve lie within the plant's range."""
    plants, names, mw = market.system.hydro, market.run.names["hydro"], market["hydro_mw"]
    yield from market.above(
        "hydro_headroom", names, mw + market.reserve("hydro", "up") - column(plants, "max_mw")
    )
    yield from market.above(
        "hydro_footroom", names, column(plants, "min_mw") - mw + market.reserve("hydro", "down")
    )


def check_water(run: Run) -> Found:
    """Real time keeps to each month's energy, and a day-ahead window to what is left, or its share of it."""
    names, energy, da, rt = run.names["hydro"], run.system.hydro_energy, run.da, run.rt
    if not names:
        return
    min_mw, recorded = column(run.system.hydro, "min_mw"), run["initial_water_mwh"]
    midnights_s = da.edges_s[da.day_starts]
    for month, (opens_s, closes_s) in enumerate(pairwise(energy.edges_s)):
        if closes_s <= da.edges_s[0] or opens_s >= da.edges_s[-1]:
            continue
        budget = energy.values[month, [energy.columns.index(name) for name in names]][:, None]
        rt_h, da_h = (np.diff(m.edges_s.clip(opens_s, closes_s)) / 3600 for m in (rt, da))
        before = recorded[:, :1] * (opens_s <= da.edges_s[0])
        used = np.hstack([before, before + (rt["hydro_mw"] * rt_h).cumsum(axis=1)])
        needed = min_mw * (closes_s - rt.edges_s.clip(opens_s, closes_s)) / 3600
        excess = (used + needed)[:, 1:] - np.maximum(budget, (used + needed)[:, :1])
        yield from rt.above("water", names, excess, rt_h > 0, unit="MWh")

        at_midnight = used[:, rt.day_starts]
        inside = (opens_s <= midnights_s) & (midnights_s < closes_s)
        yield from rt.above(
            "handover", names, abs(recorded - at_midnight), inside, unit="MWh", at=rt.day_starts
        )

        from_s = midnights_s.clip(opens_s, closes_s)
        window_h = (run.window_ends_s.clip(opens_s, closes_s) - from_s) / 3600
        allowed = (budget - at_midnight) * window_h / np.maximum((closes_s - from_s) / 3600, 1e-9)
        usable = budget - at_midnight - min_mw * ((closes_s - from_s) / 3600 - window_h)
        allowed = np.where(run.planned_after, usable, allowed)
        above_min = np.add.reduceat((da["hydro_mw"] - min_mw) * da_h, da.day_starts, axis=1)
        excess = above_min - np.maximum(allowed - min_mw * window_h, 0)
        yield from da.above("water", names, excess, unit="MWh", at=da.day_starts)


def check_storage(market: Market) -> Found:
    """Eq 5-11 and the cycle limit. In the day-ahead market, only as far as it sees the battery."""
    run, batteries, names = market.run, market.run.batteries, market.run.names["storage"]
    mw, soc = market["storage_mw"], market["soc_mwh"]
    kept, delivered = column(batteries, "charge_efficiency"), column(batteries, "discharge_efficiency")
    size = column(batteries, "energy_mwh")
    seen, feasible = (under(run, options) | (not market.day_ahead) for options in (SOC_SEEN, SOC_KEPT))

    own_power = ~under(run, SPLIT) | (not market.day_ahead)
    up, down = (market.reserve("storage", direction) * own_power for direction in ("up", "down"))
    yield from market.above("storage_headroom", names, mw + up - market.battery_mw("discharge_mw"))
    yield from market.above("storage_footroom", names, down - mw - market.battery_mw("charge_limit_mw"))

    # Net power alone must explain the change, so charging and discharging at once shows here.
    drawn = market.h * (mw.clip(min=0) / delivered + mw.clip(max=0) * kept)
    initial, inflow = _initial_soc(market), inflow_mwh(market)
    taken_in = soc + drawn - after_standing(market, market.before(soc, initial))  # the inflow not spilt
    gap = np.maximum(taken_in - inflow, -taken_in)
    gap[:, market.day_starts] = np.where(np.isnan(initial), 0.0, gap[:, market.day_starts])
    yield from market.above("soc_balance", names, gap, unit="MWh")
    implied = (soc + drawn - inflow)[:, market.day_starts]
    initial = np.where(np.isnan(initial), implied, initial)
    # Limits hold from the SoC that the market was given, not from one that only scoring carries on.
    soc = soc + (given_soc(market) - initial).repeat(np.diff(market.day_edges), axis=1)

    above_min, below_max = (
        soc - size * column(batteries, "min_soc"),
        size * column(batteries, "max_soc") - soc,
    )
    yield from market.above("soc_range", names, -np.minimum(above_min, below_max), feasible, unit="MWh")
    hours = column(market.system.reserve_products, "duration_min") / 60
    backing = {
        d: (market["storage_reserve_mw"] * hours)[:, market.towards(d)].sum(axis=1) for d in ("up", "down")
    }
    for direction, short in (
        ("up", backing["up"] / delivered - above_min.clip(min=0)),
        ("down", backing["down"] * kept - below_max.clip(min=0)),
    ):
        yield from market.above(f"reserve_energy_{direction}", names, short, seen, unit="MWh")

    last = market.day_edges[1:] - 1
    over = market.so_far_today(mw.clip(min=0) * market.h)[:, last] - size * column(
        batteries, "cycles_per_day"
    )
    yield from market.above("cycle_limit", names, over, feasible, unit="MWh", at=last)
    if not market.day_ahead:
        gap = abs(run["initial_soc_mwh"][:, 1:] - soc[:, last[:-1]])
        yield from market.above("handover", names, gap, unit="MWh", at=market.day_starts[1:])


def given_soc(market: Market) -> Floats:
    """Return the SoC that a market was given at each midnight."""
    told = market.day_ahead and market.run.settings.known_soc != "exact"
    return market.run["known_soc_mwh" if told else "initial_soc_mwh"]


def _initial_soc(market: Market) -> Floats:
    """Return each day's initial SoC, or NaN for one that is carried in from before the dataset."""
    run = market.run
    if not market.day_ahead or run.settings.band_soc == "real_time":
        return given_soc(market)
    carried = np.hstack(
        [np.full((len(run.batteries), 1), np.nan), market["soc_mwh"][:, market.day_starts[1:] - 1]]
    )
    initial = np.where(under(run, SOC_SEEN), given_soc(market), carried)
    return np.where(under(run, KNOWN), initial, np.nan)
