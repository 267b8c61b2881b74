"""Why a hybrid delivered something other than its day-ahead award."""

import numpy as np
import xarray as xr

from pcm.results.dataset import LIMITS
from pcm.results.resources import of_hybrids
from pcm.results.timeline import Timeline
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
    allowance = np.array([(h.cycles_per_day or np.inf) * h.energy_mwh for h in plants])
    mw = award.to_numpy().astype(float)
    midnights = initial_mwh.transpose("day", "plant").to_numpy()
    for day_mw, stored in zip(np.split(mw, clock.first_hours[1:]), midnights, strict=True):
        left = allowance
        for hour_mw in day_mw:
            most_charge_mw = step.charge_mw(highest - stored)
            most_discharge_mw = np.minimum(step.discharge_mw(stored - lowest), left)
            hour_mw[:] = hour_mw.clip(-most_charge_mw, most_discharge_mw)
            stored = stored + step.gain_mwh(hour_mw)
            left = left - hour_mw.clip(min=0)
    return award.copy(data=mw)
