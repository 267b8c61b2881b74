"""The synthetic New York-like system of the bundled study. docs/bundled-system.md gives its assumptions."""

from functools import cache
from typing import Literal

import numpy as np
import pandas as pd

from cases.synthetic import demand, fleet, grid, plants, reserves, ties, weather
from cases.synthetic.draws import FIRST_YEAR, MONTH_HOURS, TIMEZONE, Year
from cases.synthetic.fuel_prices import RISE_BY_2030, fuel_prices
from cases.synthetic.load_figures import ZONES
from cases.synthetic.technologies import CO2_USD_PER_T, FUELS
from pcm.errors import InputError
from pcm.system.components import Zone
from pcm.system.series import Series
from pcm.system.system import System

MOST_YEARS = 30
SEAM_H = 6  # the time constant with which one year's weather fades into the next


def new_york(mix: Literal["low", "high"], years: int = 1) -> System:
    """Return the 11-zone system, with the wind and solar of 2019 (low) or the report's build-out (high).

    Its series cover ``years`` calendar years from 2019. Each has 2019's monthly figures and its own draw of
    everything else. Adding a year changes no earlier one.
    """
    if mix not in ("low", "high"):
        raise InputError(f"There is no mix called {mix!r}. Choose low or high")
    if not isinstance(years, int) or not 1 <= years <= MOST_YEARS:
        raise InputError(f"Cannot draw {years!r} weather years. Choose a whole number from 1 to {MOST_YEARS}")
    high, numbers = mix == "high", range(FIRST_YEAR, FIRST_YEAR + years)
    units = fleet.after_retirements(fleet.thermal_units()) if high else fleet.thermal_units()

    def series(name: str, decimals: int | None = None) -> Series:
        return _joined([_drawn(number)[name] for number in numbers], decimals)

    return System(
        timezone=TIMEZONE,
        co2_usd_per_t=CO2_USD_PER_T,
        zones=tuple(Zone(name=zone) for zone in ZONES),
        links=grid.links(upgraded=high),
        interfaces=grid.interfaces(upgraded=high),
        ties=ties.ties(limited=high),
        tie_steps=ties.steps() if high else (),
        fuels=FUELS,
        thermal=units,
        outages=tuple(outage for number in numbers for outage in fleet.outages(units, number)),
        renewables=plants.renewables(high=high),
        hydro=plants.HYDRO,
        storage=plants.storage(high=high),
        hybrids=plants.hybrids(high=high),
        reserve_products=reserves.PRODUCTS,
        reserve_requirements=(*reserves.REQUIREMENTS, reserves.UNCERTAINTY)
        if high
        else reserves.REQUIREMENTS,
        reserve_offers=reserves.new_york_offers(units),
        load_actual=series("load_actual", 0),
        load_forecast=series("load_forecast", 0),
        profile_actual=series("profile_actual", 3),
        profile_forecast=series("profile_forecast", 3),
        schedules=series("schedules"),
        fuel_prices=series(f"{mix}_fuel_prices"),
        hydro_energy=series("hydro_energy"),
    )


@cache
def _drawn(number: int) -> dict[str, pd.DataFrame]:
    year = Year(number)
    load_actual, load_forecast = demand.loads(year)
    profile_actual, profile_forecast = weather.profiles(year)
    refuse = 1000 * plants.REFUSE_GWH / MONTH_HOURS / sum(plants.REFUSE_MW.values())
    river = plants.river_shares(plants.HYDRO_GWH, plants.NIAGARA_GWH, plants.ST_LAWRENCE_GWH)
    steady = {"refuse": refuse[year.month].round(2), "river": river[year.month].round(2)}
    limit_mw = grid.central_east_limit_mw(year)
    wind_mw = sum(mw * profile_forecast[f"wind_{zone}"] for zone, mw in plants.WIND_MW.items())
    exchanges = ties.schedules(year, np.asarray(wind_mw), load_forecast.sum(axis=1).to_numpy(), limit_mw)
    return {
        "load_actual": load_actual,
        "load_forecast": load_forecast,
        "profile_actual": profile_actual.assign(**steady),
        "profile_forecast": profile_forecast.assign(**steady),
        "schedules": exchanges.assign(central_east_limit=limit_mw).join(reserves.schedules(year.hours)),
        "low_fuel_prices": fuel_prices(year),
        "high_fuel_prices": fuel_prices(year, RISE_BY_2030),
        "hydro_energy": plants.hydro_energy(year, plants.NIAGARA_GWH, plants.ST_LAWRENCE_GWH),
    }


def _joined(years: list[pd.DataFrame], decimals: int | None) -> Series:
    """Join years, each kept to the end of its look-ahead. With ``decimals``, the next one fades in."""
    parts = years[:1]
    for frame in years[1:]:
        last = parts[-1].iloc[-1]
        later = frame[frame.index > last.name]
        if decimals is not None:
            fade = np.exp(-np.arange(1, len(later) + 1) / SEAM_H)
            later = (later.mul(1 - fade, axis=0) + np.outer(fade, last)).round(decimals)
        parts.append(later)
    return Series.from_frame(pd.concat(parts))
