"""One day's scenarios from a plant's history."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from bidding.scenarios.generation import reduce_generation, sample_generation
from bidding.scenarios.history import HORIZON_DAYS, History, day_hours
from bidding.scenarios.prices import PRICE_HISTORY_DAYS, recent_days, towards_truth
from bidding.scenarios.regression import forecast_paths
from bidding.scenarios.tree import Scenarios
from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.system.components import Amount, Record, Share


class ForecastSettings(Record):
    """How scenarios are made."""

    forecaster: Literal["twin", "history", "regression"] = "history"
    """regression forecasts prices. history repeats recent days. twin moves those towards the true prices."""
    price_scenarios: Annotated[int, Field(ge=1, le=PRICE_HISTORY_DAYS)] = 10
    """Most recent days of the same kind that become price scenarios."""
    price_error: Amount = 0.05
    """twin: the price scenarios' mean weekly-weighted absolute error."""
    generation_scenarios: Annotated[int, Field(ge=1)] = 20
    """Generation scenarios, the forecast among them."""
    generation_samples: Annotated[int, Field(ge=1, le=5000)] = 200
    """Paths sampled, from which the generation scenarios are selected."""
    forecast_probability: Share = 0.8
    """Probability of the forecast itself."""
    seed: Annotated[int, Field(ge=0)] = 0
    """With the plant's name and the date, it fixes the samples."""
    error_days: Annotated[int, Field(ge=1, le=180)] = 96
    """regression: most recent days whose forecast errors become price scenarios."""


def make_scenarios(history: History, day: date, settings: ForecastSettings | None = None) -> Scenarios:
    """Return scenarios for a local day and the next, or for as much of the next as has a forecast.

    All forecasters but ``twin`` read prices before the day, actual output before the day on which the bid is
    made, and the forecasts for the two days. The day may be the one after the history ends.
    """
    settings = settings or ForecastSettings()
    twin = settings.forecaster == "twin"
    if not twin and _needs_continuing(history, day, settings):
        history = history.continued()
    last_day = history.table.index[-1].date()
    if not history.ver_mw and day > last_day:
        raise InputError(
            f"The history ends too long before {day}. Add later prices, or bid for an earlier day"
        )
    ahead = history.known(day, ["forecast_mw", "price_da"] if twin else ["forecast_mw"])
    hours, forecast_mw = pd.DatetimeIndex(ahead.index), ahead["forecast_mw"].to_numpy()
    generation = _generation(history, day, forecast_mw, settings)
    found = forecast_paths(history, day, settings.error_days) if settings.forecaster == "regression" else None
    if found:
        paths, probability = found
        prices = paths[:, (hours.date > day).astype(int), hours.hour]
        scenarios = Scenarios.in_turn(prices, probability, *generation)
    else:
        scenarios = Scenarios.paired(_recent_prices(history, hours, settings), *generation)
    from_errors = settings.forecaster == "regression"
    return replace(scenarios, day_hours=day_hours(hours), forecast_mw=forecast_mw, from_errors=from_errors)


def _needs_continuing(history: History, day: date, settings: ForecastSettings) -> bool:
    """Return whether the forecast ends too soon. A battery's, being zero, can always cover both days."""
    days = HORIZON_DAYS if settings.forecaster == "regression" and not history.ver_mw else 1
    last = history.table["forecast_mw"].last_valid_index()
    return last is not None and last < history.hours(day, days)[-1] and day <= last.date() + timedelta(2)


def _recent_prices(history: History, hours: pd.DatetimeIndex, settings: ForecastSettings) -> Floats:
    prices = recent_days(history.table["price_da"], hours, settings.price_scenarios)
    if settings.forecaster == "twin":
        return towards_truth(prices, history.table["price_da"], hours, settings.price_error)
    if not len(prices):
        raise InputError(
            f"The {PRICE_HISTORY_DAYS} days before {hours[0].date()} hold no whole day of prices. Start later"
        )
    return prices


def _generation(
    history: History, day: date, forecast_mw: Floats, settings: ForecastSettings
) -> tuple[Floats, Floats]:
    """Return the generation paths, the forecast first, and their probabilities."""
    if not history.ver_mw:
        return forecast_mw[None], np.ones(1)
    past, rating = history.table, history.ver_mw
    if settings.forecaster != "twin":
        past = past[past.index < history.hours(day - timedelta(1))[0]]
    digest = hashlib.sha256(f"{settings.seed}/{day.isoformat()}/{history.name}".encode()).digest()
    paths = sample_generation(
        forecast_mw / rating,
        past["forecast_mw"].to_numpy() / rating,
        past["actual_mw"].to_numpy() / rating,
        max(settings.generation_samples, settings.generation_scenarios),
        np.random.default_rng(list(digest)),
    )
    shares, probability = reduce_generation(
        forecast_mw / rating, paths, settings.generation_scenarios, settings.forecast_probability
    )
    return shares * rating, probability
