"""Synthetic wind and solar profiles, each with a day-ahead forecast that is right on average."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from cases.synthetic.draws import Year
from pcm.arrays import Floats

# Monthly capacity factors in 2019: NYISO's metered wind fleet, then NREL's modelled sites.
EXISTING_WIND = (0.34, 0.35, 0.33, 0.31, 0.21, 0.21, 0.14, 0.15, 0.19, 0.27, 0.27, 0.34)
NEW_WIND = (0.52, 0.50, 0.47, 0.47, 0.33, 0.30, 0.19, 0.22, 0.29, 0.40, 0.46, 0.46)
OFFSHORE_WIND = (0.57, 0.42, 0.49, 0.46, 0.39, 0.34, 0.26, 0.26, 0.34, 0.50, 0.53, 0.49)
SOLAR = (0.08, 0.12, 0.15, 0.16, 0.16, 0.19, 0.19, 0.17, 0.14, 0.09, 0.08, 0.06)
LATITUDE = np.radians(42.5)
LONGITUDE_DEG = -75.5

Profile = tuple[Floats, Floats]
"""Actual and forecast output, as shares of the rating."""


def profiles(year: Year) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the actual and forecast profiles of every site, in either mix."""
    sites = {f"wind_{zone}": _wind(year, zone, EXISTING_WIND, 0.88, 1.75) for zone in "ABCDE"}
    sites |= {f"new_wind_{zone}": _wind(year, zone, NEW_WIND, 0.97, 2.1) for zone in "ABCDE"}
    sites["lake_wind"] = _wind(year, "lakes", OFFSHORE_WIND, 0.97, 2.3)
    sites |= {f"sea_wind_{zone}": _wind(year, zone, OFFSHORE_WIND, 0.97, 2.3, at_sea=True) for zone in "JK"}
    sites |= {f"solar_{zone}": _solar(year, zone) for zone in "ABCDEFGHIJK"}
    actual, forecast = (pd.DataFrame({n: pair[i] for n, pair in sites.items()}, year.hours) for i in (0, 1))
    return actual.round(3), forecast.round(3)


def _wind(
    year: Year, site: str, means: Sequence[float], top: float, spread: float, *, at_sea: bool = False
) -> Profile:
    memory_h = (17.0, 2.5)
    foreseen = year.regional_noise("wind", site, 0.8, *memory_h)
    missed = year.regional_noise("wind error", site, 0.5, 6.0, 0.7)
    if at_sea:
        foreseen = 0.65 * year.noise("wind", *memory_h) + 0.76 * year.regional_noise(
            "sea", site, 0.9, *memory_h
        )
        missed = year.regional_noise("sea error", site, 0.7, 6.0, 0.7)
    return _output(year, np.full(len(year.hours), top), spread * 0.87 * foreseen, spread * 0.5, missed, means)


def _solar(year: Year, zone: str) -> Profile:
    region = "upstate" if zone in "ABCDE" else "downstate"
    foreseen = 0.85 * year.regional_noise("cloud", region, 0.55, 12.0, 1.5) + 0.53 * year.noise(
        f"sky {zone}", 12.0, 1.5
    )
    missed = year.regional_noise("cloud error", zone, 0.4, 3.0)
    return _output(year, _clear_sky(year), 1.15 * foreseen, 0.8, missed, SOLAR)


def _output(
    year: Year, top: Floats, foreseen: Floats, error_sd: float, missed: Floats, means: Sequence[float]
) -> Profile:
    """Pass the weather through a logistic power curve, shifted to give the monthly capacity factors."""
    weather = foreseen + error_sd * missed
    offset = year.fit_offset(lambda shift: top * expit(weather + shift), means, year.monthly_mean(top) / 4)
    # The mean of a logistic curve over Gaussian error is close to a flatter logistic curve.
    flattening = np.sqrt(1 + np.pi * error_sd**2 / 8)
    return top * expit(weather + offset), top * expit((foreseen + offset) / flattening)


def _clear_sky(year: Year) -> Floats:
    """Return the output of fixed panels under a clear sky, at the middle of each hour."""
    utc = year.hours.tz_convert("UTC")
    declination = np.radians(23.44) * np.sin(2 * np.pi * (utc.day_of_year.to_numpy() - 81) / 365)
    hour_angle = np.radians(15 * (utc.hour.to_numpy() + 0.5 - 12) + LONGITUDE_DEG)
    level, swing = np.sin(LATITUDE) * np.sin(declination), np.cos(LATITUDE) * np.cos(declination)
    height, noon = np.maximum(level + swing * np.cos(hour_angle), 0), level + swing
    return 0.83 * (height / noon) ** 1.4 * noon**0.4
