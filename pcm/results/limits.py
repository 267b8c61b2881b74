"""Which limits bound and what they cost, and the costs of a run that lie outside its operating cost."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pcm.arrays import Floats
from pcm.results.timeline import Timeline
from pcm.system.components import Constraint, Path
from pcm.system.series import Scheduled
from pcm.system.system import System

KINDS = ("link", "interface", "constraint")
MARKETS = {"da": "day_ahead", "rt": "real_time"}
LEAST_SHADOW = 1e-3  # a limit with a smaller shadow price does not count as binding


def binding_limits(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return how often each line, link, interface and constraint bound, and at what price.

    Over (market, limit), with coordinates ``kind`` and ``name``: ``binding_h`` and ``binding_share`` of the
    time with a shadow price, ``mean_shadow_price`` and ``max_shadow_price`` in size over that time,
    ``rent_usd``, and ``excess``: the MWh, MMBtu or tonnes by which a soft limit was passed. A dataset of
    format 1 has no shadow prices, and gives no limits.
    """
    clock = Timeline(dataset)
    kinds = [kind for kind in KINDS if f"rt_{kind}_shadow_price" in dataset]
    labels = [(kind, name) for kind in kinds for name in dataset[kind].to_numpy().tolist()]
    columns: dict[str, list[Floats]] = {}
    for market in MARKETS:
        nothing = np.zeros((len(clock.edges_s(market)) - 1, 0))
        shadow, rent_usd = (
            np.hstack([nothing, *(_by_time(dataset, f"{market}_{kind}_{name}", kind) for kind in kinds)])
            for name in ("shadow_price", "limit_rent_usd")
        )
        binds = abs(shadow) > LEAST_SHADOW
        excess = [_daily_excess(system, dataset, clock, market, kind).sum(axis=0) for kind in kinds]
        for name, values in {
            "binding_h": binds.sum(axis=0) * clock.length_h(market),
            "binding_share": binds.mean(axis=0),
            "mean_shadow_price": (abs(shadow) * binds).sum(axis=0) / binds.sum(axis=0).clip(min=1),
            "max_shadow_price": (abs(shadow) * binds).max(axis=0),
            "rent_usd": rent_usd.sum(axis=0),
            "excess": np.concatenate([np.zeros(0), *excess]),
        }.items():
            columns.setdefault(name, []).append(values)
    coords = {
        "market": list(MARKETS.values()),
        "kind": ("limit", np.array([kind for kind, _ in labels], dtype=object)),
        "name": ("limit", np.array([name for _, name in labels], dtype=object)),
    }
    return xr.Dataset({name: (("market", "limit"), np.array(rows)) for name, rows in columns.items()}, coords)


def response_cost(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return, over day, the real-time costs that are neither operating cost nor shed load.

    ``tie_step_usd`` is the ties' steps at their own prices, negative for exports. ``dropped_load_usd`` is the
    bids of priced load that was not served. ``limit_penalty_usd`` is soft limits' excess at their prices.
    """
    clock = Timeline(dataset)
    costs = {
        name: np.zeros(dataset.sizes["day"])
        for name in ("tie_step_usd", "dropped_load_usd", "limit_penalty_usd")
    }
    for name, variable, dim in (
        ("tie_step_usd", "rt_tie_step_cost_usd", "tie"),
        ("dropped_load_usd", "rt_priced_load_cost_usd", "priced_load"),
    ):
        if variable in dataset:
            costs[name] = clock.daily_sum(dataset[variable].sum(dim)).to_numpy()
    paths: dict[str, Sequence[Path]] = {
        "link": (*system.links, *system.lines),
        "interface": system.interfaces,
    }
    usd = {kind: {row.name: row.overload_usd_per_mwh for row in rows} for kind, rows in paths.items()}
    usd["constraint"] = {row.name: row.penalty_usd for row in system.constraints}
    for kind in (kind for kind in KINDS if kind in dataset.coords):
        prices = [usd[kind].get(name) or 0.0 for name in dataset[kind].to_numpy()]
        costs["limit_penalty_usd"] += _daily_excess(system, dataset, clock, "rt", kind) @ np.array(prices)
    return xr.Dataset({name: ("day", values) for name, values in costs.items()}, {"day": dataset["day"]})


def _by_time(dataset: xr.Dataset, name: str, dim: str) -> Floats:
    return dataset[name].transpose(..., dim).to_numpy()


def _daily_excess(system: System, dataset: xr.Dataset, clock: Timeline, market: str, kind: str) -> Floats:
    """Return the (day, limit) amounts by which soft limits were passed."""
    if kind == "constraint":
        by_name = {row.name: row for row in system.constraints}
        rows = [by_name[name] for name in dataset[kind].to_numpy()]
        return _constraint_excess(
            system, rows, _by_time(dataset, f"{market}_constraint_value", kind), clock, market
        )
    if (name := f"{market}_{kind}_overload_mw") in dataset:
        return clock.daily_integral(dataset[name]).transpose("day", kind).to_numpy()
    return np.zeros((dataset.sizes["day"], dataset.sizes[kind]))


def _constraint_excess(
    system: System, rows: list[Constraint], value: Floats, clock: Timeline, market: str
) -> Floats:
    edges_s, length_h = clock.edges_s(market), clock.length_h(market)
    firsts = clock.first_hours * round(1 / length_h)
    lower = Scheduled(system.schedules, [(row.lower, row.lower_schedule) for row in rows], -np.inf)
    upper = Scheduled(system.schedules, [(row.upper, row.upper_schedule) for row in rows], np.inf)

    def beyond(amount: Floats, edges_s: np.ndarray) -> Floats:
        """A constraint that does not apply has no value, and no excess."""
        return np.fmax(np.maximum(amount - upper.mean(edges_s).T, lower.mean(edges_s).T - amount), 0)

    by_interval = np.add.reduceat(beyond(value, edges_s), firsts) * length_h
    by_day = beyond(np.add.reduceat(value, firsts) * length_h, edges_s[[*firsts, -1]])
    soft = np.array([row.penalty_usd is not None for row in rows])
    return np.where([row.per == "day" for row in rows], by_day, by_interval) * soft
