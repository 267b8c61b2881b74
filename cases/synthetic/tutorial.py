"""A small synthetic system: wind in the north, sun in the middle, load in the city."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cases.synthetic import demand, reserves, weather
from cases.synthetic.draws import FIRST_YEAR, MONTH_HOURS, TIMEZONE, Year, figures
from cases.synthetic.fuel_prices import fuel_prices
from cases.synthetic.load_figures import ENERGY_GWH, MEAN_MW
from cases.synthetic.technologies import (
    CO2_USD_PER_T,
    COMBINED_CYCLE,
    FUELS,
    PEAKER,
    STEAM,
    fossil_unit,
    nuclear_unit,
)
from pcm.system.components import Hybrid, Hydro, Link, Renewable, Storage, Zone
from pcm.system.series import Series
from pcm.system.system import System

FIRST_DAY, LAST_DAY = "2019-06-01", "2019-07-31"
# Each zone takes a share of the load of one zone of the New York-like system.
LOAD_SHARES = {"north": ("C", 0.22), "valley": ("F", 0.31), "city": ("J", 0.135)}
# The state's load by hour, in percent of the day's mean: a weekday, then a day off, in April and in July.
_SHAPES = """
    86 83 82 81 83 88 98 104 107 108 108 107 107 106 106 106 107 108 109 110 110 106 99 92
    94 90 88 86 86 88 91 95 100 104 106 106 105 105 104 103 105 106 108 110 112 108 103 97
    86 82 79 77 77 79 84 91 97 101 105 109 112 114 116 117 119 119 116 113 110 107 100 93
    91 87 83 81 79 79 80 85 91 97 103 108 111 113 114 116 117 118 116 113 110 108 103 97"""
# Spread of the daily level. April and July are measured; the rest suit each month's extremes.
_DAILY_SD = (0.12, 0.09, 0.08, 0.032, 0.06, 0.12, 0.078, 0.12, 0.12, 0.11, 0.06, 0.09)
_CC = replace(COMBINED_CYCLE, start_usd_per_mw=60)
# Name, technology, fuel, MW and full-load heat rate. The name begins with the zone.
UNITS = (
    ("north_cc", _CC, "gas", 320, 6.8),
    ("valley_cc_1", _CC, "gas", 400, 7.1),
    ("valley_cc_2", _CC, "gas", 240, 8.0),
    ("valley_steam", STEAM, "gas", 250, 10.2),
    ("valley_ct", PEAKER, "gas", 90, 11.0),
    ("city_cc", _CC, "gas", 350, 7.6),
    ("city_steam", STEAM, "gas", 300, 10.8),
    ("city_ct_1", PEAKER, "gas", 120, 10.0),
    ("city_ct_2", PEAKER, "gas", 110, 12.5),
    ("city_ct_3", PEAKER, "gas", 100, 15.0),
    ("city_ct_4", PEAKER, "distillate_oil", 150, 13.0),
)


def tutorial() -> System:
    """Return the tutorial's system: twelve thermal units, two hybrids, and data for June and July 2019."""
    year = Year(FIRST_YEAR)
    units = (
        nuclear_unit("north_nuclear", "north", 500),
        *(fossil_unit(name, name.split("_")[0], *rest) for name, *rest in UNITS),  # type: ignore[arg-type]
    )
    load_actual, load_forecast = (
        _cut(pd.DataFrame({zone: share * load[like] for zone, (like, share) in LOAD_SHARES.items()}).round())
        for load in _loads(year)
    )
    profile_actual, profile_forecast = (
        _cut(frame[["new_wind_E", "solar_F"]].set_axis(["wind", "solar"], axis=1))
        for frame in weather.profiles(year)
    )
    prices = fuel_prices(year)[["gas:F", "distillate_oil"]].rename(columns={"gas:F": "gas"})
    months = pd.date_range(FIRST_DAY, periods=3, freq="MS", tz=TIMEZONE)
    return System(
        timezone=TIMEZONE,
        co2_usd_per_t=CO2_USD_PER_T,
        zones=tuple(Zone(name=zone) for zone in LOAD_SHARES),
        links=(
            Link(name="north_valley", from_zone="north", to_zone="valley", forward_mw=600, backward_mw=600),
            Link(name="valley_city", from_zone="valley", to_zone="city", forward_mw=800, backward_mw=800),
        ),
        fuels=tuple(fuel for fuel in FUELS if any(unit.fuel == fuel.name for unit in units)),
        thermal=units,
        renewables=(
            Renewable(name="north_wind", zone="north", max_mw=300, profile="wind"),
            Renewable(name="wind_hybrid_ver", zone="north", max_mw=200, profile="wind"),
            Renewable(
                name="solar_hybrid_ver", zone="valley", technology="solar", max_mw=150, profile="solar"
            ),
        ),
        hydro=(Hydro(name="north_hydro", zone="north", min_mw=40, max_mw=180),),
        storage=(Storage(name="city_battery", zone="city", discharge_mw=30, energy_mwh=120),),
        hybrids=(
            Hybrid(name="wind_hybrid", renewable="wind_hybrid_ver", discharge_mw=100, energy_mwh=400),
            Hybrid(name="solar_hybrid", renewable="solar_hybrid_ver", discharge_mw=75, energy_mwh=300),
        ),
        reserve_products=reserves.PRODUCTS,
        reserve_requirements=(
            reserves.requirement("system_regulation", ("regulation",), "", 20, (525,)),
            reserves.requirement("system_spinning", reserves.SPINNING, "", 50, (775,)),
            reserves.requirement("system_10_minute", reserves.TEN_MINUTE, "", 100, (750,)),
            reserves.requirement("system_30_minute", reserves.THIRTY_MINUTE, "", 200, (100, 750), (50,)),
        ),
        reserve_offers=reserves.offers(units, ("hydro", "battery", "hybrid")),
        load_actual=load_actual,
        load_forecast=load_forecast,
        profile_actual=profile_actual,
        profile_forecast=profile_forecast,
        fuel_prices=_cut(prices),
        hydro_energy=Series.from_frame(pd.DataFrame({"north_hydro": [75000, 68000, 62000]}, months)),
    )


def _loads(year: Year) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return actual and forecast load in New York's zones, which here all follow the state's daily shape."""
    april, july = figures(_SHAPES, 2, 2, 24)[:, year.day_off.astype(int), year.hour] / 100
    summer = year.smooth(demand.SUMMER)
    shape = (1 - summer) * april * np.where(year.day_off, 0.91, 1.0)
    shape += summer * july * np.where(year.day_off, 0.985, 1.0)
    weather = year.smooth(_DAILY_SD) * year.noise("load level", 50.0, 8.0) + demand.hourly_share(year)
    raw_mw = year.smooth(1000 * np.array(ENERGY_GWH) / MONTH_HOURS) * shape * (1 + weather)
    total_mw = demand.with_monthly_figures(year, raw_mw)
    # Each zone follows the total along the line through its April and July means.
    april_mw, july_mw = MEAN_MW[:, 3], MEAN_MW[:, 6]
    heat = (total_mw - april_mw.sum()) / (july_mw - april_mw).sum()
    zonal_mw = (april_mw + np.outer(heat, july_mw - april_mw)) * demand.local_factors(year)
    return demand.with_forecast(year, zonal_mw * (total_mw / zonal_mw.sum(axis=1))[:, None])


def _cut(frame: pd.DataFrame) -> Series:
    return Series.from_frame(frame.loc[FIRST_DAY:LAST_DAY])
