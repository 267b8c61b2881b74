"""Synthetic zonal load with the energy, extremes, daily shapes and daily swings of New York in 2019."""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.optimize import brentq

from cases.synthetic.draws import MONTH_HOURS, Year, daily_swing
from cases.synthetic.load_figures import (
    ENERGY_GWH,
    FORECAST_SD_PCT,
    MEAN_MW,
    MINIMUM_MW,
    PEAK_MW,
    REGIONS,
    SHAPE_MONTHS,
    SHARED_FORECAST_SD_PCT,
    ZONES,
    Region,
)
from pcm.arrays import Floats

SUMMER = (0, 0, 0, 0, 0.3, 0.8, 1, 1, 0.7, 0.2, 0, 0)
# How much of the state's weather each region's load shows: its daily spread in July, over the state's.
WEATHER_SHARES = (0.85, 1.15, 1.0)
FITTING_ROUNDS = 12


def loads(year: Year) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return actual and forecast load by zone, in whole MW.

    Three things are fitted for each month: each zone's level to its mean, each region's daily shape to its
    swing, and the strength of usual weather and of harsh spells to the state's minimum and peak.
    """
    members = np.array([[zone in region.zones for zone in ZONES] for region in REGIONS])
    shapes = np.column_stack([_shape(year, region) for region in REGIONS])
    levels = pd.DataFrame(shapes).rolling(24, center=True, min_periods=1).mean().to_numpy()
    days = pd.Series(year.noise("load level", 50.0, 8.0))
    days -= year.fit_offset(lambda offset: offset, year.monthly_mean(days.to_numpy()), np.ones(12))
    days /= year.smooth(days.groupby(year.month).std().to_numpy())
    # Load rises ever faster in a hot or cold spell, so a month's peak stands well clear of its usual days.
    spells = np.maximum(days, 0) ** 3 / year.smooth(days.groupby(year.month).max().to_numpy() ** 3)
    hours, local = hourly_share(year), local_factors(year)

    means_mw, stretches = MEAN_MW.copy(), np.ones((len(REGIONS), 12))
    usual, harsh = np.full(12, 0.04), np.zeros(12)
    for _ in range(FITTING_ROUNDS):
        weather = year.smooth(usual) * days + year.smooth(harsh) * spells + hours
        stretched = levels + (shapes - levels) * np.column_stack([year.smooth(row) for row in stretches])
        regional = stretched * (1 + np.outer(weather, WEATHER_SHARES))
        zonal_mw = np.column_stack([year.smooth(row) for row in means_mw]) * (regional @ members) * local
        raw_mw = zonal_mw.sum(axis=1)
        means_mw *= MEAN_MW / [year.monthly_mean(mw) for mw in zonal_mw.T]
        by_month = pd.Series(raw_mw[year.inside]).groupby(year.month[year.inside])
        harsh = np.clip(harsh + 0.7 * np.log(PEAK_MW / by_month.max().to_numpy()), -0.05, 0.5)
        usual = np.clip(usual - 0.3 * np.log(MINIMUM_MW / by_month.min().to_numpy()), 0.02, 0.1)

        zonal_mw *= (with_monthly_figures(year, raw_mw) / raw_mw)[:, None]
        for stretch, region, mw in zip(stretches, REGIONS, members @ zonal_mw.T, strict=True):
            stretch *= region.swing_mw / _median_swing_mw(year, mw)
    return with_forecast(year, zonal_mw)


def hourly_share(year: Year) -> Floats:
    """Return the share by which the weather within a day moves the state's load."""
    return (0.015 + 0.008 * year.smooth(SUMMER)) * year.noise("load hours", 6.0, 1.0)


def local_factors(year: Year) -> Floats:
    """Return the factors by which each zone strays from the others, by hour and zone."""
    return 1 + 0.025 * np.column_stack([year.noise(f"load {zone}", 24.0, 2.0) for zone in ZONES])


def with_forecast(year: Year, zonal_mw: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a load by hour and zone, and an unbiased forecast of it with errors of the measured size."""
    own_sd_pct = np.sqrt(FORECAST_SD_PCT**2 - SHARED_FORECAST_SD_PCT**2)
    error_pct = own_sd_pct * np.column_stack([year.noise(f"load error {zone}", 12.0, 0.6) for zone in ZONES])
    error_pct += SHARED_FORECAST_SD_PCT * year.noise("load error", 14.0, 0.6)[:, None]
    actual = pd.DataFrame(zonal_mw, year.hours, list(ZONES))
    return actual.round(), (actual * (1 + error_pct / 100)).round()


def with_monthly_figures(year: Year, raw_mw: Floats) -> Floats:
    """Bend each month to its minimum, mean and peak, fading from one month into the next."""
    total_mw = np.zeros_like(raw_mw)
    for month in range(12):
        inside = month == year.month
        total_mw += uniform_filter1d(inside.astype(float), 9) * _bent_mw(year, raw_mw, month)
    return total_mw


def _shape(year: Year, region: Region) -> Floats:
    """Return a region's load over its month's mean, blending the shapes of the two nearest seasons."""
    shape = np.zeros(len(year.hours))
    for season, days in zip(np.eye(len(SHAPE_MONTHS)), region.shapes, strict=True):
        weight = year.smooth(np.interp(range(1, 13), SHAPE_MONTHS, season, period=12))
        shape += weight * days[year.day_off.astype(int), year.hour]
    return shape


def _median_swing_mw(year: Year, mw: Floats) -> Floats:
    swing_mw = daily_swing(pd.Series(mw, year.hours)[year.inside])
    return swing_mw.groupby(swing_mw.index.month).median().to_numpy()


def _bent_mw(year: Year, raw_mw: Floats, month: int) -> Floats:
    inside = (month == year.month) & year.inside
    place = np.clip((raw_mw - raw_mw[inside].min()) / np.ptp(raw_mw[inside]), 0, 1)
    low_mw, range_mw = MINIMUM_MW[month], PEAK_MW[month] - MINIMUM_MW[month]
    mean_place = (1000 * ENERGY_GWH[month] / MONTH_HOURS[month] - low_mw) / range_mw

    def bend(strength: float) -> Floats:
        return place / (place + strength * (1 - place))

    return low_mw + range_mw * bend(brentq(lambda s: bend(s)[inside].mean() - mean_place, 0.05, 20))
