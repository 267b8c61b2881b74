"""Physical measures of a run: generation, emissions, reliability, plan-following and energy left."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.results.dataset import LIMITS, quality_of, unbroken_parts
from pcm.results.resources import POWER, battery_values, by_resource, by_technology, of_hybrids, price_at
from pcm.results.timeline import Timeline, labelled, pick
from pcm.system.components import Thermal
from pcm.system.linear import at_quality
from pcm.system.system import System

REPORT_COUNTS = {
    "discharge_limited": "discharge_limit",
    "charge_limited": "charge_limit",
    "low_soc_limited": "low_soc",
    "high_soc_limited": "high_soc",
}
OTHER_COUNTS = {
    "cycle_limited": "cycle_limit",
    "connection_limited": "connection",
    "floor_limited": "floor",
    "system_limited": "system",
}


def generation_mw(system: System, dataset: xr.Dataset) -> xr.DataArray:
    """Return real-time output over (time, technology). Storage is net; hybrids' batteries are `hybrid`."""
    return by_technology(system, by_resource(system, {k: dataset[f"rt_{name}"] for k, name in POWER.items()}))


def generation(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return real-time ``generation_mwh``, ``fuel_mmbtu`` and ``co2_t`` over (day, technology)."""
    if len(parts := unbroken_parts(dataset)) > 1:
        return xr.concat([generation(system, part) for part in parts], "day", data_vars="all")
    system, clock = at_quality(system, quality_of(dataset)), Timeline(dataset)
    names = [unit.name for unit in system.thermal]
    on, mw, was_on, age_h = (
        pick(dataset[name], "thermal", names, "thermal", names).transpose("thermal", ...)
        for name in ("rt_on", "rt_thermal_mw", "initial_on", "initial_age_h")
    )
    off_h = np.where(was_on.to_numpy()[:, 0] > 0.5, 0.0, np.nan_to_num(age_h.to_numpy()[:, 0], nan=np.inf))
    histories = zip(
        system.thermal, on.to_numpy() > 0.5, mw.to_numpy(), was_on.to_numpy()[:, 0] > 0.5, off_h, strict=True
    )
    burnt = np.array([_fuel_mmbtu(*history, clock.step_h) for history in histories]).reshape(mw.shape)
    fuel = clock.daily_sum(mw.copy(data=burnt))
    carbon = {row.name: row.co2_t_per_mmbtu for row in system.fuels}
    co2 = fuel * labelled([carbon[unit.fuel] for unit in system.thermal], "thermal", names)
    return xr.Dataset(
        {
            "generation_mwh": clock.daily_integral(generation_mw(system, dataset)),
            "fuel_mmbtu": by_technology(system, by_resource(system, {"thermal": fuel})),
            "co2_t": by_technology(system, by_resource(system, {"thermal": co2})),
        }
    )


def _fuel_mmbtu(
    unit: Thermal, on: np.ndarray, mw: Floats, was_on: bool, off_h: float, step_h: float
) -> Floats:
    """Return the fuel that a unit burnt in each interval, starts included."""
    unit = unit.segmented()
    edges = np.array([0.0, *unit.heat_rate_steps_mw, np.inf])
    in_segment = (mw[:, None] - edges[:-1]).clip(0, np.diff(edges))
    burnt = (in_segment @ unit.heat_rate_mmbtu_per_mwh + unit.no_load_mmbtu_per_h * on) * step_h
    if unit.start_mmbtu:
        running = np.flatnonzero(on)
        idle_h = (np.diff(running, prepend=-1) - 1) * step_h
        idle_h[:1] += off_h
        starts = ~np.append(was_on, on)[running]
        category = np.searchsorted(unit.start_steps_h, idle_h[starts] + 1e-9, "right")
        burnt[running[starts]] += np.take(unit.start_mmbtu, category, mode="clip")
    return burnt


def reliability(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return real-time ``unserved_mwh``, ``surplus_mwh``, ``reserve_shortage_mwh``, ``curtailed_mwh`` by day.

    ``unserved_export_mwh`` is what scheduled exports lacked. Shortage is summed over requirements, so a MW
    that two nested ones lack counts twice.
    """
    clock = Timeline(dataset)
    rates = {
        "unserved_mwh": dataset["rt_unserved_mw"].sum("node"),
        "unserved_export_mwh": dataset.get("rt_export_cut_mw", 0 * dataset["rt_tie_mw"]).sum("tie"),
        "surplus_mwh": dataset["rt_surplus_mw"].sum("node"),
        "reserve_shortage_mwh": dataset["rt_shortage_mw"].sum("requirement"),
        "curtailed_mwh": (dataset["rt_ver_available_mw"] - dataset["rt_ver_mw"]).clip(min=0).sum("renewable"),
    }
    return xr.Dataset({name: clock.daily_integral(mw) for name, mw in rates.items()})


def plan_following(system: System, dataset: xr.Dataset, plants: Sequence[str] | None = None) -> xr.Dataset:
    """Count the intervals in which a battery missed its plan, over (day, plant).

    ``cumulative`` adds the report's four counts: ``discharge_limited``, ``charge_limited``,
    ``low_soc_limited`` and ``high_soc_limited``. ``cycle_limited``, ``connection_limited``,
    ``floor_limited`` and ``system_limited`` stand apart. ``plants`` defaults to the hybrids, and may
    name stand-alone storage.
    """
    clock = Timeline(dataset)
    names = [hybrid.name for hybrid in system.hybrids] if plants is None else plants
    limited_by = pick(dataset["limited_by"], "storage", names, "plant", names)
    four, others = (
        {name: clock.daily_sum(limited_by == LIMITS.index(limit)) for name, limit in counts.items()}
        for counts in (REPORT_COUNTS, OTHER_COUNTS)
    )
    return xr.Dataset({**four, "cumulative": sum(four.values()), **others})


def tightest_hours(system: System, dataset: xr.Dataset, share: float = 0.05) -> xr.Dataset:
    """Return what each hybrid delivered in the ``share`` of hours with the least supply to spare.

    Over (hour, plant), tightest first: ``delivered_mw``, ``storage_mw``, ``ver_available_mw``, and
    ``delivered_share`` of the POI. ``margin_mw``, over hour, is available thermal and VER capacity plus
    imports less load. No dispatch enters it, so all cases of one system are scored on the same hours.
    """
    if not 0 < share <= 1:
        raise InputError(f"The share of hours must be above 0 and at most 1, not {share}")
    clock = Timeline(dataset)
    margin = (
        dataset["rt_thermal_available_mw"].sum("thermal")
        + dataset["rt_ver_available_mw"].sum("renewable")
        + dataset["rt_tie_mw"].sum("tie")
        - dataset["rt_load_mw"].sum("node")
    )
    chosen = (
        ("rt_export_cut_mw", "tie", -1),
        ("rt_tie_step_mw", "tie", -1),
        ("rt_priced_load_mw", "priced_load", 1),
    )
    for name, dim, sign in chosen:
        if name in dataset:
            margin = margin + sign * dataset[name].sum(dim)
    battery = of_hybrids(system, dataset["rt_storage_mw"])
    delivered = battery + of_hybrids(system, dataset["rt_ver_mw"])
    poi_mw = labelled(
        [system.poi_mw(h)[0] for h in system.hybrids], "plant", [h.name for h in system.hybrids]
    )
    measures = {
        "margin_mw": margin,
        "delivered_mw": delivered,
        "storage_mw": battery,
        "ver_available_mw": of_hybrids(system, dataset["rt_ver_available_mw"]),
        "delivered_share": delivered / poi_mw,
    }
    hourly = xr.Dataset({name: clock.hourly_mean(array) for name, array in measures.items()})
    count = max(1, round(share * hourly.sizes["hour"]))
    return hourly.isel(hour=hourly["margin_mw"].to_numpy().argsort(kind="stable")[:count])


def energy_left(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return the energy in storage and hydro at the run's end, and its value, over resource.

    ``left_mwh`` is what remains. ``gained_mwh`` is, for storage, that less what it began with, and for hydro
    the energy saved against an even use of its month. ``left_usd`` and ``gained_usd`` price them at
    ``usd_per_mwh``: the last day-ahead market's value or, where it saw no SoC, its mean price at the plant.
    Compare cases on ``gained_usd``, which a small change of price hardly moves.
    """
    clock = Timeline(dataset)
    last_day = slice(clock.first_hours[-1], None)
    stores = dataset["storage"].to_numpy().tolist()
    stored = dataset["rt_soc_mwh"].isel(time=-1, drop=True)
    water, saved = _water_left_mwh(system, dataset, clock)
    left = by_resource(system, {"hydro": water, "storage": stored})
    began = dataset["initial_soc_mwh"].isel(day=0, drop=True)
    gained = by_resource(system, {"hydro": saved, "storage": stored - began})
    if len(pieces := unbroken_parts(dataset)) > 1:  # Energy that appears at a seam was not gained.
        gained = gained.copy(
            data=sum(energy_left(system, piece)["gained_mwh"].to_numpy() for piece in pieces)
        )
    mean_price = {
        k: price_at(dataset, "da", k).isel(hour=last_day).mean("hour") for k in ("hydro", "storage")
    }
    mean_price["storage"] = mean_price["storage"] * battery_values(system, stores, "discharge_efficiency")
    duals = {"hydro": "water_value_usd_per_mwh", "storage": "stored_value_usd_per_mwh"}
    value = by_resource(system, {k: dataset[name].isel(day=-1, drop=True) for k, name in duals.items()})
    value = value.fillna(by_resource(system, mean_price))
    parts = {"left_mwh": left, "gained_mwh": gained, "usd_per_mwh": value}
    return xr.Dataset({**parts, "left_usd": left * value, "gained_usd": gained * value})


def _water_left_mwh(
    system: System, dataset: xr.Dataset, clock: Timeline
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the energy left of the month in which the run ends, and that less the month's even share."""
    names = dataset["hydro"].to_numpy().tolist()
    if not names:
        return labelled([], "hydro", []), labelled([], "hydro", [])
    energy = system.hydro_energy
    day_start_s, end_s = clock.hour_s[clock.first_hours[-1]], clock.edges_s("rt")[-1]
    month = energy.edges_s.searchsorted(end_s) - 1
    opens_s, closes_s = energy.edges_s[month : month + 2]
    budget = labelled([energy.values[month, energy.position[name]] for name in names], "hydro", names)
    today = dataset["rt_hydro_mw"].isel(time=clock.time_s >= max(day_start_s, opens_s))
    before = dataset["initial_water_mwh"].isel(day=-1, drop=True) * (opens_s <= day_start_s)
    left = budget - before - today.sum("time") * clock.step_h
    return left, left - budget * (closes_s - end_s) / (closes_s - opens_s)
