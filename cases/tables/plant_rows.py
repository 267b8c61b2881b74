"""A run's rows in the tables of units, hybrids and stores."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cases.tables.frames import across, local_times, totals_by
from cases.tables.reduced import Reduced
from cases.tables.shared_columns import EARNINGS
from pcm.results import scoring
from pcm.results.dataset import LIMITS
from pcm.results.resources import batteries_of, resources_of
from pcm.results.timeline import Timeline
from pcm.system.system import System

TIGHTEST_SHARE = 0.05
# Below this, a miss or a shortfall is the solver's tolerance.
NOTABLE_MWH = 0.001


def units(system: System, run: Reduced, clock: Timeline) -> pd.DataFrame:
    """Return each resource's output, starts, cost, revenue and profit. A hybrid is a VER and a battery."""
    table = pd.DataFrame(
        [(each.name, each.kind, each.technology, each.zone) for each in resources_of(system)],
        columns=["unit", "kind", "technology", "zone"],
    )
    operation, paid = run.days["operation"], run.days["make_whole"]
    earned = totals_by(run.days["revenue"], "resource")

    def of_kind(kind: str, amounts: pd.Series, others: float = 0.0) -> pd.Series:
        return table["unit"].map(amounts).where(table["kind"] == kind, others).astype(float)

    table["generation_mwh"] = operation["generation_mwh"].to_numpy().sum(axis=0)
    for name in ("starts", "on_h"):
        table[name] = of_kind("thermal", across(operation[name], "thermal").sum(), np.nan)
    burnt_usd = of_kind("thermal", across(paid["cost_usd"], "resource").sum())
    table["cost_usd"] = burnt_usd + of_kind("storage", _wear_usd(system, run.data, clock).sum())
    table["ver_cost_usd"] = (
        table["generation_mwh"] * of_kind("renewable", _ver_offers(system, run.data)) + 0.0
    )
    table["energy_revenue_usd"] = earned["da_energy_usd"] + earned["rt_energy_usd"]
    table["reserve_revenue_usd"] = earned["da_reserve_usd"] + earned["rt_reserve_usd"]
    table["make_whole_usd"] = of_kind("thermal", across(paid["make_whole_usd"], "resource").sum())
    income_usd = earned["revenue_usd"] + table["make_whole_usd"]
    return table.assign(profit_usd=income_usd - table["cost_usd"] - table["ver_cost_usd"])


def _ver_offers(system: System, data: xr.Dataset) -> pd.Series:
    """Return each VER's cost per MWh. In a dataset of format 1, an offer was no cost."""
    counted = data.attrs["format_version"] > 1
    return pd.Series({ver.name: ver.offer_usd_per_mwh * counted for ver in system.renewables}, dtype=float)


def _wear_usd(system: System, data: xr.Dataset, clock: Timeline) -> pd.DataFrame:
    discharged_mwh = across(clock.daily_integral(data["rt_storage_mw"].clip(min=0)), "storage")
    batteries = batteries_of(system)
    return discharged_mwh * [batteries[name].degradation_usd_per_mwh for name in discharged_mwh.columns]


def storage_profit(system: System, run: Reduced, clock: Timeline) -> xr.Dataset:
    """Return stand-alone storage's profit over (day, plant), defined as a hybrid's is."""
    names = [plant.name for plant in system.storage]
    earned = run.days["revenue"]
    earned = earned.isel(resource=earned["kind"].to_numpy() == "storage").sel(resource=names)
    earned = earned.drop_vars(["kind", "technology"]).rename(resource="plant")
    wear_usd = xr.DataArray(_wear_usd(system, run.data, clock)[names].to_numpy(), dims=("day", "plant"))
    return xr.Dataset(
        {
            "da_revenue_usd": earned["da_energy_usd"],
            "rt_revenue_usd": earned["rt_energy_usd"],
            "reserve_revenue_usd": earned["da_reserve_usd"] + earned["rt_reserve_usd"],
            "degradation_usd": wear_usd,
            "profit_usd": earned["revenue_usd"] - wear_usd,
        }
    )


def storage_plants(system: System, data: xr.Dataset, profit: xr.Dataset) -> pd.DataFrame:
    """Return each stand-alone store's earnings."""
    missed = scoring.plan_following(system, data, [plant.name for plant in system.storage])
    table = totals_by(profit.assign(limited_intervals=missed["cumulative"]), "plant")
    return table.assign(participation=[plant.participation for plant in system.storage])


def missed_targets(data: xr.Dataset, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the days on which a store's day-ahead schedule missed its end target."""
    miss_mwh = across(data["end_soc_miss_mwh"], "storage")
    days, plants = np.nonzero(miss_mwh.abs().to_numpy() > NOTABLE_MWH)
    return pd.DataFrame(
        {
            "plant": miss_mwh.columns[plants],
            "day": dates[days].strftime("%Y-%m-%d"),
            "miss_mwh": miss_mwh.to_numpy()[days, plants],
        }
    )


def hybrid_plants(system: System, profit: xr.Dataset) -> pd.DataFrame:
    """Return each hybrid's sizes and earnings."""
    sizes = pd.DataFrame(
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
    earnings = profit[[*(column.name for column in EARNINGS), "ver_cost_usd"]]
    return sizes.merge(totals_by(earnings, "plant"), on="plant")


def capacity_value(system: System, tightness: xr.Dataset) -> pd.DataFrame:
    """Return what each hybrid delivered in the hours with the least supply to spare."""
    hours = max(1, round(TIGHTEST_SHARE * tightness.sizes["hour"]))
    tight = tightness.isel(hour=slice(hours)).drop_vars("margin_mw")
    participation = [hybrid.participation for hybrid in system.hybrids]
    return totals_by(tight / hours, "plant").assign(participation=participation, hours=hours)


def hybrid_intervals(system: System, data: xr.Dataset, clock: Timeline) -> pd.DataFrame:
    """Return each hybrid's award, output and prices in every real-time interval."""
    names, vers = [h.name for h in system.hybrids], [h.renewable for h in system.hybrids]
    nodes = data["storage_node"].sel(storage=names).to_numpy()

    def column(variable: str, **plants: Any) -> np.ndarray:
        values = data[variable].sel(plants).transpose(*plants, ...).to_numpy().ravel()
        return values.repeat(clock.per_hour) if variable.startswith("da_") else values

    da_storage_mw = column("da_storage_mw", storage=names)
    limits = np.array(["", *LIMITS[1:]], dtype=object)
    return pd.DataFrame(
        {
            "plant": np.array(names, dtype=object).repeat(len(clock.time_s)),
            "time": local_times(np.tile(clock.time_s, len(names)), system.timezone),
            "da_mw": column("da_ver_mw", renewable=vers) + da_storage_mw,
            "da_storage_mw": da_storage_mw,
            "da_price": column("da_price", node=nodes),
            "ver_forecast_mw": column("da_ver_available_mw", renewable=vers),
            "ver_available_mw": column("rt_ver_available_mw", renewable=vers),
            "rt_ver_mw": column("rt_ver_mw", renewable=vers),
            "rt_storage_mw": column("rt_storage_mw", storage=names),
            "soc_mwh": column("rt_soc_mwh", storage=names),
            "rt_price": column("rt_price", node=nodes),
            "limited_by": limits[column("limited_by", storage=names).astype(int)],
        }
    )
