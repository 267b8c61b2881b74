"""Why a plant delivered something other than its day-ahead award."""

from math import ceil

import numpy as np
import xarray as xr

from pcm.results.dataset import LIMITS
from pcm.results.resources import of_hybrids, price_at
from pcm.results.timeline import Timeline, pick
from pcm.system.energy import EnergyStep
from pcm.system.system import System


def deviation_causes(system: System, dataset: xr.Dataset, clock: Timeline) -> dict[str, xr.DataArray]:
    """Split real-time less day-ahead net output into MW over (time, plant) that add up to it.

    ``infeasible_award`` is what the plant would have missed had the forecast come true. ``redispatch`` is
    what the real-time market chose to change: curtailment, and a battery that it moves. ``forecast_error``
    is the VER's error, with what that made a battery on a fixed plan do.
    """

    def own(name: str) -> xr.DataArray:
        return of_hybrids(system, dataset[name])

    forecast, available = own("da_ver_available_mw"), own("rt_ver_available_mw")
    feasible_ver = own("da_ver_mw").clip(0, forecast)
    feasible_battery = _deliverable_mw(system, own("da_storage_mw"), own("initial_soc_mwh"), clock)
    infeasible = feasible_ver - own("da_ver_mw") + feasible_battery - own("da_storage_mw")
    more_curtailed = available - own("rt_ver_mw") - clock.spread(forecast - feasible_ver)
    battery_change = own("rt_storage_mw") - clock.spread(feasible_battery)
    moved_by_market = own("plan_mw").isnull() | (own("limited_by") == LIMITS.index("system"))
    return {
        "forecast_error": available - clock.spread(forecast) + battery_change * ~moved_by_market,
        "infeasible_award": clock.spread(infeasible),
        "redispatch": battery_change * moved_by_market - more_curtailed,
    }


def _deliverable_mw(
    system: System, award: xr.DataArray, initial_mwh: xr.DataArray, clock: Timeline
) -> xr.DataArray:
    """Replay each day's battery awards from its real SoC at midnight, cut to its SoC and cycle limits."""
    award = award.transpose("hour", "plant")
    plants = system.hybrids
    lowest = np.array([h.min_soc * h.energy_mwh for h in plants])
    highest = np.array([h.max_soc * h.energy_mwh for h in plants])
    step = EnergyStep(
        np.array([h.charge_efficiency for h in plants]), np.array([h.discharge_efficiency for h in plants])
    )
    kept = 1 - np.array([h.standing_loss_per_h for h in plants])
    allowance = np.array([(h.cycles_per_day or np.inf) * h.energy_mwh for h in plants])
    mw = award.to_numpy().astype(float)
    midnights = initial_mwh.transpose("day", "plant").to_numpy()
    for day_mw, stored in zip(np.split(mw, clock.first_hours[1:]), midnights, strict=True):
        left = allowance
        for hour_mw in day_mw:
            stored = lowest + kept * (stored - lowest)
            most_charge_mw = step.charge_mw(highest - stored)
            most_discharge_mw = np.minimum(step.discharge_mw(stored - lowest), left)
            hour_mw[:] = hour_mw.clip(-most_charge_mw, most_discharge_mw)
            stored = stored + step.gain_mwh(hour_mw)
            left = left - hour_mw.clip(min=0)
    return award.copy(data=mw)


def own_buy_back_usd(system: System, dataset: xr.Dataset, clock: Timeline) -> xr.DataArray:
    """Return the loss, over (day, thermal), on awards that a unit's own outage kept it from delivering."""
    names = dataset["thermal"].to_numpy().tolist()
    able = _able_mw(system, dataset, clock)
    sold, reserve = clock.spread(dataset["da_thermal_mw"]), clock.spread(dataset["da_thermal_reserve_mw"])
    missed = (sold - able).clip(min=0)
    rise = price_at(dataset, "rt", "thermal") - clock.spread(price_at(dataset, "da", "thermal"))

    # A derating takes upward reserve first, each product in proportion. A trip takes all reserve.
    upward = reserve["product"].isin([p.name for p in system.reserve_products if p.direction != "down"])
    upward_mw = (reserve * upward).sum("product")
    share = ((sold + upward_mw - able).clip(min=0) - missed) / upward_mw.clip(min=1e-9)
    missed_reserve = reserve * xr.where(able == 0, 1.0, share * upward)
    zone_of = {unit.name: unit.zone for unit in system.thermal}
    by_zone = dataset["rt_reserve_price"] - clock.spread(dataset["da_reserve_price"])
    reserve_rise = pick(by_zone, "zone", [zone_of[name] for name in names], "thermal", names)
    return clock.daily_integral((missed * rise + (missed_reserve * reserve_rise).sum("product")).clip(min=0))


def _able_mw(system: System, dataset: xr.Dataset, clock: Timeline) -> xr.DataArray:
    """Return real-time capacity, which stays at zero for the minimum down time after a trip."""
    available = dataset["rt_thermal_available_mw"].transpose("time", "thermal")
    on = dataset["rt_on"].transpose("time", "thermal").to_numpy() > 0.5
    was_on = np.roll(on, 1, axis=0)
    firsts = clock.first_hours * clock.per_hour
    was_on[firsts] = dataset["initial_on"].transpose("day", "thermal").to_numpy() > 0.5
    min_down_h = {unit.name: unit.min_down_h for unit in system.thermal}
    mw, names = available.to_numpy().copy(), available["thermal"].to_numpy()
    for t, unit in np.argwhere(was_on & ~on & (mw == 0)):
        mw[t : t + ceil(min_down_h[names[unit]] / clock.step_h - 1e-9), unit] = 0.0
    return available.copy(data=mw)
