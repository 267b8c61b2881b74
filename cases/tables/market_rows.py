"""A run's rows in the tables of prices, flows and binding limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from cases.tables.frames import across, local_times
from pcm.results.settlement import congestion_rent
from pcm.results.timeline import Timeline
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System

MARKETS = {"da": "day_ahead", "rt": "real_time"}
# A day's spread is the mean of this many dearest hours less that of as many cheapest.
SPREAD_HOURS = 4
# A price under half a cent counts as zero.
ZERO_PRICE = 0.005
_ROUNDING = 1e-6
_FLOWS = {"link": "flow_mw", "interface": "interface_mw", "tie": "tie_mw"}


def zonal_prices(system: System, block: xr.Dataset, clock: Timeline) -> pd.DataFrame:
    """Return each zone's hourly prices and load. A zone of several buses weights them by their load."""
    zone_of = _zones_of_nodes(system, block)
    zones = [zone.name for zone in system.zones if zone.name in zone_of.values()]
    belongs = np.array([[zone == own for zone in zones] for own in zone_of.values()], dtype=float)
    columns = {}
    for market in MARKETS:
        price, load_mw = (
            across(block[f"{market}_{name}"], "node").to_numpy() for name in ("price", "load_mw")
        )
        # Where a zone has no load, its buses count alike.
        has_load = (np.abs(load_mw) @ belongs @ belongs.T) > 0
        weights = np.where(has_load, np.abs(load_mw), 1.0)
        weights /= weights @ belongs @ belongs.T
        columns[f"{market}_price"] = _hourly((price * weights) @ belongs, clock)
        columns[f"{market}_load_mw"] = _hourly(load_mw @ belongs, clock)
    return _long(system, clock, {"zone": zones}, columns)


def price_summary(hourly: pd.DataFrame) -> pd.DataFrame:
    """Summarise the rows of ``zonal_prices``, by zone and market."""
    rows = []
    for zone, own in hourly.groupby("zone", sort=False):
        midnights = np.flatnonzero(np.diff(own["time"].dt.day.to_numpy())) + 1
        for market, words in MARKETS.items():
            price, load_mw = own[f"{market}_price"].to_numpy(), own[f"{market}_load_mw"].to_numpy()
            days = [np.sort(day) for day in np.split(price, midnights)]
            spreads = [day[-SPREAD_HOURS:].mean() - day[:SPREAD_HOURS].mean() for day in days]
            quantiles = np.percentile(price, [0, 5, 50, 95, 100])
            rows.append(
                {
                    "zone": zone,
                    "market": words,
                    "mean_price": price.mean(),
                    "load_weighted_price": price @ load_mw / load_mw.sum() if load_mw.sum() else np.nan,
                    **dict(
                        zip(
                            ("min_price", "p5_price", "median_price", "p95_price", "max_price"),
                            quantiles,
                            strict=True,
                        )
                    ),
                    "daily_spread": np.mean(spreads),
                    "zero_or_negative_h": int((price < ZERO_PRICE).sum()),
                }
            )
    return pd.DataFrame(rows)


def flows(system: System, block: xr.Dataset, clock: Timeline) -> pd.DataFrame:
    """Return the hourly flow on each link, interface and tie.

    A nodal network has too many lines for that, so those between each two zones are added up.
    """
    nodal = _is_nodal(block)
    kinds: list[str] = []
    names: list[str] = []
    columns: dict[str, list[np.ndarray]] = {"da_mw": [], "rt_mw": []}
    for kind, variable in _FLOWS.items():
        members = block[kind].to_numpy().tolist()
        counts = np.eye(len(members)) if kind != "link" or not nodal else None
        if counts is None:
            members, counts = _borders(system, block)
        kinds += ["border" if kind == "link" and nodal else kind] * len(members)
        names += members
        for market in MARKETS:
            mw = across(block[f"{market}_{variable}"], kind).to_numpy()
            columns[f"{market}_mw"].append(_hourly(mw @ counts, clock))
    stacked = {name: np.hstack(parts) for name, parts in columns.items()}
    return _long(system, clock, {"kind": kinds, "name": names}, stacked)


def paths_by_day(system: System, block: xr.Dataset, clock: Timeline) -> xr.Dataset:
    """Return what ``flow_summary`` needs, over (day, path): links, then interfaces, then ties."""
    mw = np.hstack(
        [across(block[f"rt_{variable}"], kind).to_numpy(float) for kind, variable in _FLOWS.items()]
    )
    starts = clock.first_hours * clock.per_hour
    rent_usd = np.full((len(starts), mw.shape[1]), np.nan)
    rent_usd[:, : block.sizes["link"]] = across(congestion_rent(system, block)["rent_usd"], "link")
    by_day = {
        "forward_mwh": np.add.reduceat(mw.clip(min=0), starts) * clock.step_h,
        "backward_mwh": np.add.reduceat((-mw).clip(min=0), starts) * clock.step_h,
        "min_mw": np.minimum.reduceat(mw, starts),
        "max_mw": np.maximum.reduceat(mw, starts),
        "congestion_rent_usd": rent_usd,
    }
    words = {"link": "line"} if _is_nodal(block) else {}
    labels = {
        "kind": [words.get(kind, kind) for kind in _FLOWS for _ in range(block.sizes[kind])],
        "name": [name for kind in _FLOWS for name in block[kind].to_numpy().tolist()],
    }
    return xr.Dataset(
        {name: (("day", "path"), values) for name, values in by_day.items()},
        {name: ("path", np.array(own, dtype=object)) for name, own in labels.items()},
    )


def flow_summary(paths: xr.Dataset) -> pd.DataFrame:
    """Reduce the days of ``paths_by_day`` to a row for each path."""
    return pd.DataFrame(
        {
            "kind": paths["kind"].to_numpy(),
            "name": paths["name"].to_numpy(),
            "forward_mwh": paths["forward_mwh"].to_numpy().sum(axis=0),
            "backward_mwh": paths["backward_mwh"].to_numpy().sum(axis=0),
            "min_mw": paths["min_mw"].to_numpy().min(axis=0),
            "max_mw": paths["max_mw"].to_numpy().max(axis=0),
            "congestion_rent_usd": paths["congestion_rent_usd"].to_numpy().sum(axis=0),
        }
    )


def binding_limits(blocks: Sequence[xr.Dataset], hours: int, *, nodal: bool) -> pd.DataFrame:
    """Join what bound in each block of a run into a row for each market and limit, dearest first."""

    def stacked(name: str) -> np.ndarray:
        return np.array([block[name].to_numpy().ravel() for block in blocks])

    first, binding_h = blocks[0], stacked("binding_h").sum(axis=0)
    kinds = ["line" if kind == "link" and nodal else kind for kind in first["kind"].to_numpy()]
    shadow_sum = (stacked("mean_shadow_price") * stacked("binding_h")).sum(axis=0)
    table = pd.DataFrame(
        {
            "kind": kinds * len(MARKETS),
            "name": list(first["name"].to_numpy()) * len(MARKETS),
            "market": np.repeat(list(MARKETS.values()), len(kinds)),
            "binding_h": binding_h,
            "binding_share": binding_h / hours,
            "mean_shadow_price": shadow_sum / np.where(binding_h > 0, binding_h, 1),
            "max_shadow_price": stacked("max_shadow_price").max(axis=0),
            "rent_usd": stacked("rent_usd").sum(axis=0),
            "excess": stacked("excess").sum(axis=0),
        }
    )
    bound = (table[["binding_h", "rent_usd", "excess"]].abs() > _ROUNDING).any(axis=1)
    return table[bound].sort_values("rent_usd", ascending=False, kind="stable")


def _is_nodal(block: xr.Dataset) -> bool:
    return MarketSettings.model_validate_json(block.attrs["settings"]).network.startswith("nodal")


def _zones_of_nodes(system: System, block: xr.Dataset) -> dict[str, str]:
    of_buses = {bus.name: bus.zone for bus in system.buses} if _is_nodal(block) else {}
    return {node: of_buses.get(node, node) for node in block["node"].to_numpy().tolist()}


def _borders(system: System, block: xr.Dataset) -> tuple[list[str], np.ndarray]:
    """Name each two zones that lines join, and give each line's sign in that border's flow."""
    zone_of = _zones_of_nodes(system, block)
    order = {zone.name: place for place, zone in enumerate(system.zones)}
    starts, ends = ([zone_of[bus] for bus in block[side].to_numpy()] for side in ("link_from", "link_to"))
    signs: dict[str, np.ndarray] = {}
    for line, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start != end:
            forward = order[start] < order[end]
            name = f"{start} to {end}" if forward else f"{end} to {start}"
            signs.setdefault(name, np.zeros(len(starts)))[line] = 1.0 if forward else -1.0
    return list(signs), np.array(list(signs.values())).reshape(len(signs), len(starts)).T


def _hourly(values: np.ndarray, clock: Timeline) -> np.ndarray:
    hours = len(clock.hour_s)
    return values.reshape(hours, len(values) // hours, values.shape[1]).mean(axis=1)


def _long(
    system: System, clock: Timeline, labels: dict[str, list[str]], columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Turn arrays over (hour, member) into a row for each hour and member."""
    members = len(next(iter(labels.values())))
    return pd.DataFrame(
        {
            "time": local_times(clock.hour_s.repeat(members), system.timezone),
            **{name: np.tile(np.array(own, dtype=object), len(clock.hour_s)) for name, own in labels.items()},
            **{name: values.ravel() for name, values in columns.items()},
        }
    )
