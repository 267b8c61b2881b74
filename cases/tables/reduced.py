"""Settle a run a block of days at a time, and keep only what its tables need. Memory stays flat."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from cases.tables import market_rows
from pcm.results import limits, scoring, settlement
from pcm.results.dataset import join_days
from pcm.results.resources import POWER, by_resource
from pcm.results.timeline import Timeline
from pcm.system.system import System

# Variables over these are the bulk of a dataset.
_LARGE_DIMS = {"thermal", "link", "interface", "constraint", "step"}


@dataclass(frozen=True, eq=False)
class Reduced:
    """A whole run, in little memory.

    Attributes
    ----------
    days
        Money and energy by day, under the name of the function that gave them.
    data
        The dataset without its thermal units and its network, and with only the nodes of other plants.
    hours
        Rows of the hourly tables.
    tightness
        What ``tightest_hours`` gives, for every hour, tightest first. None without hybrids.
    binding
        What ``binding_limits`` gives for each block.
    """

    days: dict[str, xr.Dataset]
    data: xr.Dataset
    hours: dict[str, pd.DataFrame]
    tightness: xr.Dataset | None
    binding: list[xr.Dataset]


def reduce_run(system: System, blocks: Iterable[xr.Dataset], *, with_rows: bool) -> Reduced:
    """Reduce consecutive blocks of whole days. Without rows, keep only what comparisons need."""
    days: dict[str, list[xr.Dataset]] = defaultdict(list)
    hours: dict[str, list[pd.DataFrame]] = defaultdict(list)
    small, tightness, binding = [], [], []
    for block in blocks:
        clock = Timeline(block)
        for name, by_day in _settled(system, block, clock, with_rows).items():
            days[name].append(by_day)
        small.append(_small(block))
        if with_rows:
            hours["zonal_prices"].append(market_rows.zonal_prices(system, block, clock))
            hours["flows"].append(market_rows.flows(system, block, clock))
            binding.append(limits.binding_limits(system, block))
        if with_rows and system.hybrids:
            tightness.append(scoring.tightest_hours(system, block, share=1.0))
    return Reduced(
        {name: join_days(parts) for name, parts in days.items()},
        join_days(small),
        {name: pd.concat(parts, ignore_index=True) for name, parts in hours.items()},
        _tightest_first(tightness) if tightness else None,
        binding,
    )


def _settled(system: System, block: xr.Dataset, clock: Timeline, with_rows: bool) -> dict[str, xr.Dataset]:
    found = {
        "operating_cost": settlement.operating_cost(system, block),
        "reliability": scoring.reliability(system, block),
        "response_cost": limits.response_cost(system, block),
    }
    if system.hybrids:
        found["hybrid_profit"] = settlement.hybrid_profit(system, block)
    if with_rows or system.storage:
        found["revenue"] = settlement.revenue(system, block)
    if with_rows:
        found |= {
            "da_cost": settlement.operating_cost(system, block, "da"),
            "import_cost": settlement.import_cost(system, block),
            "load_payment": settlement.load_payment(system, block).sum("node"),
            "make_whole": settlement.make_whole(system, block),
            "full_settlement": settlement.full_settlement(system, block),
            "generation": scoring.generation(system, block),
            "operation": _operation(system, block, clock),
            "paths": market_rows.paths_by_day(system, block, clock),
        }
    return {name: by_day.transpose("day", ...) for name, by_day in found.items()}


def _operation(system: System, block: xr.Dataset, clock: Timeline) -> xr.Dataset:
    """Return ``generation_mwh`` over (day, resource), and ``starts`` and ``on_h`` over (day, thermal)."""
    on = block["rt_on"].transpose("time", "thermal") > 0.5
    was_on = np.roll(on.to_numpy(), 1, axis=0)
    was_on[clock.first_hours * clock.per_hour] = block["initial_on"].transpose("day", "thermal") > 0.5
    output_mwh = {kind: clock.daily_integral(block[f"rt_{power}"]) for kind, power in POWER.items()}
    return xr.Dataset(
        {
            "generation_mwh": by_resource(system, output_mwh),
            "starts": clock.daily_sum(on & ~was_on),
            "on_h": clock.daily_integral(on),
        }
    )


def _small(block: xr.Dataset) -> xr.Dataset:
    small = block.drop_dims(_LARGE_DIMS & set(block.dims))
    sites = [small[f"{kind}_node"].to_numpy() for kind in ("renewable", "hydro", "storage", "tie")]
    return small.isel(node=np.isin(small["node"].to_numpy(), np.concatenate(sites)))


def _tightest_first(parts: list[xr.Dataset]) -> xr.Dataset:
    joined = join_days(part.transpose("hour", ...) for part in parts)
    return joined.isel(hour=np.lexsort((joined["hour"].to_numpy(), joined["margin_mw"].to_numpy())))
