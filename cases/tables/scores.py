"""Reduce one run's dataset to its rows of the tables, and to the daily series that comparisons need."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import xarray as xr

from cases.study.setups import Setup
from cases.tables import market_rows, plant_rows
from cases.tables.accounts import Accounts, accounts_of
from cases.tables.declaring import Row
from cases.tables.frames import across, local_times, totals, totals_by
from cases.tables.reduced import Reduced, reduce_run
from pcm.results import scoring
from pcm.results.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Daily:
    """What is kept of a run to compare it with others.

    Attributes
    ----------
    usd
        By day: ``operating_cost``, and ``hybrid_profit`` and ``storage_profit`` if it has such plants.
    hydro_mwh
        By day and plant: water used. Water that a past month left unused is lost, so there only the
        departure from the month's mean counts.
    usd_per_mwh
        Value of stored energy and water, as a mean over the days, by kind and plant.
    """

    dates: pd.DatetimeIndex
    usd: pd.DataFrame
    hydro_mwh: pd.DataFrame
    usd_per_mwh: dict[str, pd.Series]
    accounts: Accounts


class Scored(NamedTuple):
    """A run's daily series, and its rows of each table that it has any in."""

    daily: Daily
    rows: dict[str, pd.DataFrame]


def score(setup: Setup, dataset: xr.Dataset | Iterable[xr.Dataset], *, with_rows: bool) -> Scored:
    """Settle and score a finished run, whole or in blocks of days. A further replicate needs no rows."""
    blocks = [dataset] if isinstance(dataset, xr.Dataset) else dataset
    scores = _Scores(setup, reduce_run(setup.system, blocks, with_rows=with_rows))
    return Scored(scores.daily, scores.rows() if with_rows else {})


class _Scores:
    def __init__(self, setup: Setup, run: Reduced) -> None:
        self._setup, self._system, self._run = setup, setup.system, run
        self._clock = Timeline(run.data)
        self._cost = run.days["operating_cost"]
        self._left = scoring.energy_left(setup.system, run.data)
        self._hybrids = run.days.get("hybrid_profit")
        self._storage = (
            plant_rows.storage_profit(setup.system, run, self._clock) if setup.system.storage else None
        )

    @cached_property
    def daily(self) -> Daily:
        data, clock = self._run.data, self._clock
        usd = {"operating_cost": self._cost["cost_usd"].sum("technology").to_numpy()}
        for name, profit in (("hybrid_profit", self._hybrids), ("storage_profit", self._storage)):
            if profit is not None:
                usd[name] = profit["profit_usd"].sum("plant").to_numpy()
        water = across(clock.daily_integral(data["rt_hydro_mw"]), "hydro")
        if self._system.hydro:
            edges_s = self._system.hydro_energy.edges_s
            month = edges_s.searchsorted(clock.hour_s[clock.first_hours], "right")
            water -= water.groupby(month).transform("mean").mul(month < month[-1], axis=0)
        value = {
            kind: across(data[name], kind).mean().fillna(self._left_of(kind)["usd_per_mwh"].to_series())
            for kind, name in (("storage", "stored_value_usd_per_mwh"), ("hydro", "water_value_usd_per_mwh"))
        }
        midnights = local_times(clock.hour_s[clock.first_hours], self._system.timezone)
        dates = midnights.tz_localize(None).normalize()
        return Daily(dates, pd.DataFrame(usd), water, value, accounts_of(self._setup, self._run, clock))

    def rows(self) -> dict[str, pd.DataFrame]:
        days = self._run.days
        single = {
            "production_cost": self._production_cost(),
            "load_payment": totals(days["load_payment"]),
            "reliability": totals(days["reliability"]),
            "solve_time": self._solve_time(),
            "settlement": totals(days["full_settlement"]),
        }
        if self._hybrids is not None:
            single["hybrid_profit"] = totals(self._hybrids)
            single["plan_following"] = totals(scoring.plan_following(self._system, self._run.data))
        frames = {name: pd.DataFrame([row]) for name, row in single.items()}
        return frames | self._of_the_system() | self._of_batteries()

    def _of_the_system(self) -> dict[str, pd.DataFrame]:
        run = self._run
        paid = totals_by(run.days["make_whole"], "resource").rename(columns={"resource": "unit"})
        return {
            "generation": totals_by(
                run.days["generation"].assign(cost_usd=self._cost["cost_usd"]), "technology"
            ),
            "make_whole": paid[paid["make_whole_usd"] > 0],
            "daily": self._daily_table(),
            "units": plant_rows.units(self._system, run, self._clock),
            "price_summary": market_rows.price_summary(run.hours["zonal_prices"]),
            "flow_summary": market_rows.flow_summary(run.days["paths"]),
            "binding_limits": market_rows.binding_limits(
                run.binding, len(self._clock.hour_s), nodal=self._setup.market.network.startswith("nodal")
            ),
            **run.hours,
        }

    def _of_batteries(self) -> dict[str, pd.DataFrame]:
        system, run = self._system, self._run
        frames = {}
        if self._hybrids is not None and run.tightness is not None:
            frames["hybrid_plants"] = plant_rows.hybrid_plants(system, self._hybrids)
            frames["hybrid_intervals"] = plant_rows.hybrid_intervals(system, run.data, self._clock)
            frames["capacity_value"] = plant_rows.capacity_value(system, run.tightness)
        if self._storage is not None:
            frames["storage_plants"] = plant_rows.storage_plants(system, run.data, self._storage)
        if "end_soc_miss_mwh" in run.data:
            frames["missed_targets"] = plant_rows.missed_targets(run.data, self.daily.dates)
        return frames

    def _left_of(self, kind: str) -> xr.Dataset:
        return self._left.isel(resource=self._left["kind"].to_numpy() == kind)

    def _production_cost(self) -> Row:
        days, stores = self._run.days, self._left_of("storage")
        parts, left = totals(self._cost), totals(stores)
        # Day by day, because a run that is joined from pieces jumps at their seams.
        gained_mwh = self.daily.accounts.stores.gained_mwh.sum()
        return {
            "operating_cost_usd": parts.pop("cost_usd"),
            "da_cost_usd": totals(days["da_cost"])["cost_usd"],
            "import_cost_usd": totals(days["import_cost"])["import_cost_usd"],
            "stored_mwh": left["left_mwh"],
            "stored_value_usd": left["left_usd"],
            "stored_gain_usd": float((gained_mwh * stores["usd_per_mwh"].to_series()).sum()),
            **parts,
        }

    def _solve_time(self) -> Row:
        data = self._run.data
        planned_h = self._setup.market.cycles[0].look_ahead_min / 60
        return {
            **totals(data[["da_seconds", "rt_seconds", "bid_seconds", "solver_seconds", "time_limit_hits"]]),
            "da_gap_mean_pct": float(data["da_gap_pct"].mean()),
            "da_gap_max_pct": float(data["da_gap_pct"].max()),
            "short_look_ahead_days": int((data["look_ahead_h"] < planned_h).sum()),
            "seams": int(data["seam"].sum()) if "seam" in data else 0,
        }

    def _daily_table(self) -> pd.DataFrame:
        usd = self.daily.usd.reindex(columns=["operating_cost", "hybrid_profit", "storage_profit"])
        return usd.add_suffix("_usd").assign(
            day=self.daily.dates.strftime("%Y-%m-%d"), da_gap_pct=self._run.data["da_gap_pct"].to_numpy()
        )
