"""Reduce one run's dataset to its rows of the tables, and to the daily series that comparisons need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from cases.study.setups import Setup
from cases.tables.accounts import Accounts, accounts_of
from cases.tables.declaring import Row
from cases.tables.schema import EARNINGS
from pcm.results import scoring, settlement
from pcm.results.dataset import LIMITS
from pcm.results.timeline import Timeline
from pcm.system.system import System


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


def score(setup: Setup, dataset: xr.Dataset, *, with_rows: bool) -> Scored:
    """Settle and score a finished run. A further replicate needs no rows."""
    scores = _Scores(setup, dataset)
    return Scored(scores.daily, scores.rows() if with_rows else {})


class _Scores:
    def __init__(self, setup: Setup, dataset: xr.Dataset) -> None:
        self._setup, self._system, self._dataset = setup, setup.system, dataset
        self._clock = Timeline(dataset)
        self._cost = settlement.operating_cost(setup.system, dataset)
        self._left = scoring.energy_left(setup.system, dataset)
        self._hybrids = settlement.hybrid_profit(setup.system, dataset) if setup.system.hybrids else None
        self._storage = _storage_profit(setup.system, dataset, self._clock) if setup.system.storage else None

    @cached_property
    def daily(self) -> Daily:
        data, clock = self._dataset, self._clock
        usd = {"operating_cost": self._cost["cost_usd"].sum("technology").to_numpy()}
        for name, profit in (("hybrid_profit", self._hybrids), ("storage_profit", self._storage)):
            if profit is not None:
                usd[name] = profit["profit_usd"].sum("plant").to_numpy()
        water = _frame(clock.daily_integral(data["rt_hydro_mw"]), "hydro")
        if self._system.hydro:
            edges_s = self._system.hydro_energy.edges_s
            month = edges_s.searchsorted(clock.hour_s[clock.first_hours], "right")
            water -= water.groupby(month).transform("mean").mul(month < month[-1], axis=0)
        value = {
            kind: _frame(data[name], kind).mean().fillna(self._left_of(kind)["usd_per_mwh"].to_series())
            for kind, name in (("storage", "stored_value_usd_per_mwh"), ("hydro", "water_value_usd_per_mwh"))
        }
        dates = self._local(clock.hour_s[clock.first_hours]).tz_localize(None).normalize()
        return Daily(dates, pd.DataFrame(usd), water, value, accounts_of(self._setup, data, clock))

    def rows(self) -> dict[str, pd.DataFrame]:
        system, data = self._system, self._dataset
        paid = settlement.make_whole(system, data)
        rows = {
            "production_cost": self._production_cost(),
            "load_payment": _totals(settlement.load_payment(system, data)),
            "reliability": _totals(scoring.reliability(system, data)),
            "solve_time": self._solve_time(),
            "settlement": _totals(settlement.full_settlement(system, data)),
        }
        technology = scoring.generation(system, data).assign(cost_usd=self._cost["cost_usd"])
        units = _by(paid, "resource").rename(columns={"resource": "unit"})
        frames = {
            "generation": _by(technology, "technology"),
            "make_whole": units[units["make_whole_usd"] > 0],
            "daily": self._daily_table(),
        }
        if self._hybrids is not None:
            following = scoring.plan_following(system, data)
            rows |= {"hybrid_profit": _totals(self._hybrids), "plan_following": _totals(following)}
            earnings = _by(self._hybrids[[column.name for column in EARNINGS]], "plant")
            frames["hybrid_plants"] = _hybrid_plants(system).merge(earnings, on="plant")
            frames["hybrid_intervals"] = self._hybrid_intervals()
            frames["capacity_value"] = _capacity_value(system, data)
        if self._storage is not None:
            missed = scoring.plan_following(system, data, [plant.name for plant in system.storage])
            frame = _by(self._storage.assign(limited_intervals=missed["cumulative"]), "plant")
            frame.insert(1, "participation", [plant.participation for plant in system.storage])
            frames["storage_plants"] = frame
        return {name: pd.DataFrame([row]) for name, row in rows.items()} | frames

    def _left_of(self, kind: str) -> xr.Dataset:
        return self._left.isel(resource=self._left["kind"].to_numpy() == kind)

    def _production_cost(self) -> Row:
        system, data = self._system, self._dataset
        parts, stored = _totals(self._cost), _totals(self._left_of("storage"))
        return {
            "operating_cost_usd": parts.pop("cost_usd"),
            "da_cost_usd": _totals(settlement.operating_cost(system, data, "da"))["cost_usd"],
            "import_cost_usd": _totals(settlement.import_cost(system, data))["import_cost_usd"],
            "stored_mwh": stored["left_mwh"],
            "stored_value_usd": stored["left_usd"],
            "stored_gain_usd": stored["gained_usd"],
            **parts,
        }

    def _solve_time(self) -> Row:
        data = self._dataset
        planned_h = self._setup.market.cycles[0].look_ahead_min / 60
        return {
            **_totals(data[["da_seconds", "rt_seconds", "bid_seconds", "solver_seconds", "time_limit_hits"]]),
            "da_gap_mean_pct": float(data["da_gap_pct"].mean()),
            "da_gap_max_pct": float(data["da_gap_pct"].max()),
            "short_look_ahead_days": int((data["look_ahead_h"] < planned_h).sum()),
        }

    def _daily_table(self) -> pd.DataFrame:
        table = self.daily.usd.reindex(
            columns=["operating_cost", "hybrid_profit", "storage_profit"]
        ).add_suffix("_usd")
        table.insert(0, "day", self.daily.dates.strftime("%Y-%m-%d"))
        return table

    def _hybrid_intervals(self) -> pd.DataFrame:
        data, hybrids = self._dataset, self._system.hybrids
        names, vers = [h.name for h in hybrids], [h.renewable for h in hybrids]
        nodes = data["storage_node"].sel(storage=names).to_numpy()

        def column(variable: str, **plants: Any) -> np.ndarray:
            values = data[variable].sel(plants).transpose(*plants, ...).to_numpy().ravel()
            return values.repeat(self._clock.per_hour) if variable.startswith("da_") else values

        da_storage_mw = column("da_storage_mw", storage=names)
        times = self._local(np.tile(self._clock.time_s, len(names)))
        return pd.DataFrame(
            {
                "plant": np.array(names, dtype=object).repeat(len(self._clock.time_s)),
                "time": times,
                "da_mw": column("da_ver_mw", renewable=vers) + da_storage_mw,
                "da_storage_mw": da_storage_mw,
                "da_price": column("da_price", node=nodes),
                "ver_forecast_mw": column("da_ver_available_mw", renewable=vers),
                "ver_available_mw": column("rt_ver_available_mw", renewable=vers),
                "rt_ver_mw": column("rt_ver_mw", renewable=vers),
                "rt_storage_mw": column("rt_storage_mw", storage=names),
                "soc_mwh": column("rt_soc_mwh", storage=names),
                "rt_price": column("rt_price", node=nodes),
                "limited_by": np.array(["", *LIMITS[1:]], dtype=object)[
                    column("limited_by", storage=names).astype(int)
                ],
            }
        )

    def _local(self, seconds: np.ndarray) -> pd.DatetimeIndex:
        return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(self._system.timezone)


def _storage_profit(system: System, dataset: xr.Dataset, clock: Timeline) -> xr.Dataset:
    """Return stand-alone storage's profit over (day, plant), defined as a hybrid's is."""
    names = [plant.name for plant in system.storage]
    earned = settlement.revenue(system, dataset)
    earned = earned.isel(resource=earned["kind"].to_numpy() == "storage").sel(resource=names)
    earned = earned.drop_vars(["kind", "technology"]).rename(resource="plant")
    discharged = clock.daily_integral(dataset["rt_storage_mw"].sel(storage=names).clip(min=0))
    wear = discharged.to_numpy() * [plant.degradation_usd_per_mwh for plant in system.storage]
    degradation = xr.DataArray(wear, dims=("day", "plant"))
    return xr.Dataset(
        {
            "da_revenue_usd": earned["da_energy_usd"],
            "rt_revenue_usd": earned["rt_energy_usd"],
            "reserve_revenue_usd": earned["da_reserve_usd"] + earned["rt_reserve_usd"],
            "degradation_usd": degradation,
            "profit_usd": earned["revenue_usd"] - degradation,
        }
    )


def _hybrid_plants(system: System) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "plant": hybrid.name,
            "zone": system.renewable_of(hybrid).zone,
            "participation": hybrid.participation,
            "plan": hybrid.plan,
            "grid_charging": hybrid.grid_charging,
            "ver_mw": system.renewable_of(hybrid).max_mw,
            "storage_mw": hybrid.discharge_mw,
            "storage_mwh": hybrid.energy_mwh,
            "poi_mw": system.poi_mw(hybrid)[0],
        }
        for hybrid in system.hybrids
    )


def _capacity_value(system: System, dataset: xr.Dataset) -> pd.DataFrame:
    tight = scoring.tightest_hours(system, dataset).drop_vars("margin_mw")
    table = _by(tight / tight.sizes["hour"], "plant")
    table.insert(1, "participation", [hybrid.participation for hybrid in system.hybrids])
    table.insert(2, "hours", tight.sizes["hour"])
    return table


def _totals(parts: xr.Dataset) -> Row:
    return {str(name): array.to_numpy().sum().item() for name, array in parts.data_vars.items()}


def _by(parts: xr.Dataset, dim: str) -> pd.DataFrame:
    """Sum each variable over all but one dimension, whose labels make the first column."""
    sums = {name: _frame(array, dim).to_numpy().sum(axis=0) for name, array in parts.data_vars.items()}
    return pd.DataFrame({dim: parts[dim].to_numpy(), **sums})


def _frame(array: xr.DataArray, columns: str) -> pd.DataFrame:
    return pd.DataFrame(array.transpose(..., columns).to_numpy(), columns=array[columns].to_numpy())
