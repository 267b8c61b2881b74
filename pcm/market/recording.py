"""Turns one day's markets into a dataset."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from pcm.arrays import Floats
from pcm.market.context import Context
from pcm.market.day_ahead import DayAhead, Offers
from pcm.market.inheritance import Schedule
from pcm.market.known_soc import known_soc_mwh
from pcm.model.state import State
from pcm.results.dataset import FORMAT_VERSION, MARKET_DIMS, with_units
from pcm.solver.highs import highs_version
from pcm.system.series import HOUR_S

Variables = dict[str, tuple[tuple[str, ...], Any]]


def day_dataset(
    context: Context,
    day: date,
    state: State,
    offers: Offers,
    day_ahead: DayAhead,
    committed: Schedule,
    intervals: Sequence[Mapping[str, Floats]],
    figures: Mapping[str, float],
) -> xr.Dataset:
    """Return a day's dataset, given the state at its start and what each market found."""
    window, settings = day_ahead.window, context.settings
    hours = window.binding
    real_time = {name: np.stack([interval[name] for interval in intervals]) for name in intervals[0]}
    variables: Variables = {}
    for name, dims in MARKET_DIMS.items():
        if name not in real_time:  # It belongs to a feature that the system does not use.
            continue
        kind = np.int8 if name == "on" else np.float64
        variables[f"da_{name}"] = (
            ("hour", *dims),
            np.moveaxis(day_ahead.awards[name][..., :hours], -1, 0).astype(kind),
        )
        variables[f"rt_{name}"] = ("time", *dims), real_time[name].astype(kind)
    variables["committed"] = ("hour", "thermal"), committed.on[:, :hours].T.astype(np.int8)
    variables["plan_mw"] = ("time", "storage"), real_time["plan_mw"]
    variables["limited_by"] = ("time", "storage"), real_time["limited_by"].astype(np.int8)
    variables |= _offers(context, offers, hours)
    for name, dim, values in (
        ("initial_on", "thermal", state.on.astype(np.int8)),
        ("initial_mw", "thermal", state.thermal_mw),
        ("initial_age_h", "thermal", state.age_s / HOUR_S),
        ("initial_soc_mwh", "storage", state.soc_mwh),
        ("initial_water_mwh", "hydro", state.water_mwh),
        ("stored_value_usd_per_mwh", "storage", day_ahead.stored_value[:, hours - 1]),
        ("end_soc_miss_mwh", "storage", day_ahead.end_soc_miss_mwh),
        ("water_value_usd_per_mwh", "hydro", day_ahead.water_value[:, hours - 1]),
    ):
        variables[name] = ("day", dim), values[None]
    if settings.known_soc != "exact":
        variables["known_soc_mwh"] = ("day", "storage"), known_soc_mwh(context, state)[None]
    variables |= {name: (("day",), [value]) for name, value in figures.items()}

    step_min = settings.cycles[-1].step_min
    times = {
        "hour": window.edges_s[:hours].astype("datetime64[s]"),
        "time": np.arange(window.edges_s[0], window.edges_s[hours], 60 * step_min).astype("datetime64[s]"),
        "day": np.array([day], dtype="datetime64[D]"),
    }
    attrs = {
        "format_version": FORMAT_VERSION,
        "timezone": window.timezone,
        "step_min": step_min,
        "settings": settings.model_dump_json(),
        "package_version": _package_version(),
        "solver_version": solver_version(settings.solver),
    }
    coords = {dim: ((dim,), values.astype("datetime64[ns]")) for dim, values in times.items()}
    return with_units(xr.Dataset(variables, coords | _labels(context), attrs))


@cache
def _package_version() -> str:
    return version("hybrid-pcm")


@cache
def solver_version(solver: str) -> str:
    """Return the names and versions of the solvers that a run uses."""
    if solver == "highs":
        return f"HiGHS {highs_version()}"
    from pcm.solver.pyomo_bridge import pyomo_solver

    number = ".".join(map(str, pyomo_solver(solver).version() or ()))
    return f"{solver} {number}, with HiGHS {highs_version()}"


def _offers(context: Context, offers: Offers, hours: int) -> Variables:
    names = context.fleet.stores.names
    price, mw, battery_mw = np.full((3, hours, len(names), context.settings.offer_steps), np.nan)
    for i, name in enumerate(names):
        for hour, curve in enumerate(offers.get(name, ())[:hours]):
            price[hour, i, : len(curve.mw)], mw[hour, i, : len(curve.mw)] = curve.prices, curve.mw
            if curve.battery_mw is not None:
                battery_mw[hour, i, : len(curve.mw)] = curve.battery_mw
    return {
        "offer_price": (("hour", "storage", "step"), price),
        "offer_mw": (("hour", "storage", "step"), mw),
        "offer_battery_mw": (("hour", "storage", "step"), battery_mw),
    }


def _labels(context: Context) -> Variables:
    fleet, system, network = context.fleet, context.system, context.fleet.network
    sited = {"thermal": fleet.units, "renewable": fleet.renewables, "hydro": fleet.hydro}
    sited |= {"storage": fleet.stores, "tie": fleet.ties}
    if system.priced_loads:
        sited["priced_load"] = fleet.priced_loads
    names = {dim: sites.names for dim, sites in sited.items()} | {
        "node": network.nodes,
        "link": network.branches,
    }
    for dim, rows in (
        ("zone", system.zones),
        ("interface", system.interfaces),
        ("product", system.reserve_products),
        ("requirement", system.reserve_requirements),
    ):
        names[dim] = [row.name for row in rows]
    if system.constraints:
        names["constraint"] = [row.name for row in system.constraints]
    labels: Variables = {dim: ((dim,), np.array(values, dtype=str)) for dim, values in names.items()}
    nodes = np.array(network.nodes, dtype=str)
    labels |= {f"{dim}_node": ((dim,), nodes[sites.node]) for dim, sites in sited.items()}
    return labels | {
        "link_from": (("link",), nodes[network.from_node]),
        "link_to": (("link",), nodes[network.to_node]),
    }
