"""What bids would have earned, day by day, at historical prices."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bidding.day_ahead.optimiser import optimise_bid
from bidding.day_ahead.program import deviation_prices
from bidding.day_ahead.spikes import with_spike_steps
from bidding.plant import BidSettings, Plant
from bidding.scenarios.forecaster import ForecastSettings, History, day_hours, make_scenarios
from bidding.scenarios.tree import Scenarios
from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.market.offers import OfferCurve
from pcm.system.energy import EnergyStep

STRATEGIES = ("curves", "self_schedule", "deterministic", "perfect_foresight")
_OUTCOME = ["price_da", "actual_mw"]
_SPIKE_STEPS = 3


def backtest(
    history: History,
    plant: Plant,
    first_day: date,
    days: int,
    settings: BidSettings | None = None,
    forecast: ForecastSettings | None = None,
    *,
    strategies: Sequence[str] = STRATEGIES,
    progress: Callable[[date], None] | None = None,
) -> pd.DataFrame:
    """Bid for each day, clear at its real prices and operate on its real output, carrying the SoC over.

    Returns one row per strategy and hour: ``strategy``, ``time``, ``price_da``, ``award_mw``, ``ver_mw``,
    ``storage_mw``, ``soc_mwh`` (at the hour's end), ``deviation_mw`` and ``profit_usd``.
    ``progress`` is called with each finished day.
    """
    settings = settings or BidSettings()
    if not strategies or not set(strategies) <= set(STRATEGIES):
        raise InputError(f"The strategies are {list(strategies)}. Choose among {', '.join(STRATEGIES)}")
    if days < 1:
        raise InputError(f"The backtest has {days} days. Give it one or more")
    if plant.battery_only or settings.intraday_share:
        raise InputError(
            "A backtest settles the whole plant day-ahead. Leave out battery_only and intraday_share"
        )
    for n in range(days):  # Fail now rather than after the days that do have data.
        history.known(first_day + timedelta(n), ["forecast_mw", *_OUTCOME])
    plants, parts = dict.fromkeys(strategies, plant), []
    for day in (first_day + timedelta(n) for n in range(days)):
        scenarios = make_scenarios(history, day, forecast)
        outcome = history.known(day, _OUTCOME)
        today = outcome.loc[history.hours(day)]
        for strategy, state in plants.items():
            curves = _curves(strategy, scenarios, outcome, state, settings)
            award_mw = np.array([c.mw_at(price) for c, price in zip(curves, today["price_da"], strict=False)])
            part = _settle(today, award_mw, state, settings)
            plants[strategy] = state.starting_at(float(part["soc_mwh"].iloc[-1]) / plant.store.energy_mwh)
            parts.append(part.assign(strategy=strategy))
        if progress:
            progress(day)
    hourly = pd.concat(parts, ignore_index=True)
    return hourly[["strategy", *hourly.columns[:-1]]]


def summarise_backtest(hourly: pd.DataFrame) -> pd.DataFrame:
    """Return each strategy's profit, worst day, deviations and final stored energy."""
    by_strategy = hourly.groupby("strategy", sort=False)
    daily = hourly.groupby(["strategy", hourly["time"].dt.date])["profit_usd"].sum()
    columns = {
        "profit_usd": by_strategy["profit_usd"].sum(),
        "worst_day_usd": daily.groupby("strategy").min(),
        "surplus_mwh": hourly["deviation_mw"].clip(lower=0).groupby(hourly["strategy"]).sum(),
        "shortfall_mwh": (-hourly["deviation_mw"]).clip(lower=0).groupby(hourly["strategy"]).sum(),
        "final_soc_mwh": by_strategy["soc_mwh"].last(),
    }
    return pd.DataFrame(columns, columns["profit_usd"].index).reset_index()


def _curves(
    strategy: str, scenarios: Scenarios, outcome: pd.DataFrame, plant: Plant, settings: BidSettings
) -> Sequence[OfferCurve]:
    if strategy == "curves":
        return with_spike_steps(optimise_bid(scenarios, plant, settings), settings.steps + _SPIKE_STEPS)
    if strategy == "deterministic":
        scenarios = replace(
            scenarios,
            probability=np.ones(1),
            price_da=(scenarios.probability @ scenarios.price_da)[None],
            generation_mw=np.atleast_2d(np.asarray(scenarios.forecast_mw)),
        )
    elif strategy == "perfect_foresight":
        price, actual_mw = outcome.to_numpy().T[:, None]
        scenarios = Scenarios(
            np.ones(1), price, actual_mw, day_hours=day_hours(pd.DatetimeIndex(outcome.index))
        )
    return optimise_bid(scenarios, plant, settings.model_copy(update={"steps": 1})).curves


def _settle(today: pd.DataFrame, award_mw: Floats, plant: Plant, settings: BidSettings) -> pd.DataFrame:
    price, available_mw = today.to_numpy().T
    surplus, shortfall = deviation_prices(price, price, settings.surplus_ratio, settings.shortfall_ratio)
    cost = plant.ver_cost_usd_per_mwh
    # Output is worth its cost up to the award if it avoids a dearer shortfall, and beyond if surplus pays.
    wanted_mw = np.where(surplus >= cost, plant.export_mw, np.where(shortfall >= cost, award_mw, -np.inf))
    ver_mw, storage_mw, soc_mwh = _operate(plant, award_mw, wanted_mw, available_mw)
    deviation_mw = ver_mw + storage_mw - award_mw
    profit = price * award_mw + deviation_mw * np.where(deviation_mw > 0, surplus, shortfall) - cost * ver_mw
    profit -= storage_mw * np.where(
        storage_mw > 0, plant.store.degradation_usd_per_mwh, -plant.charge_cost_usd_per_mwh
    )
    columns = {"time": today.index, "price_da": price, "award_mw": award_mw, "ver_mw": ver_mw}
    columns |= {
        "storage_mw": storage_mw,
        "soc_mwh": soc_mwh,
        "deviation_mw": deviation_mw,
        "profit_usd": profit,
    }
    return pd.DataFrame(columns)


def _operate(plant: Plant, award_mw: Floats, wanted_mw: Floats, available_mw: Floats) -> Floats:
    """Return VER output, battery output and stored energy, with the battery balancing to the award."""
    battery, step = plant.store, EnergyStep.of(plant.store)
    stored_mwh = battery.initial_soc * battery.energy_mwh
    cycle_mwh = (battery.cycles_per_day or np.inf) * battery.energy_mwh
    floor_mw = -plant.import_mw if plant.grid_charging else 0.0
    rows = []
    for award, wanted, available in zip(award_mw, wanted_mw, available_mw, strict=True):
        held_mw = step.discharge_mw(stored_mwh - battery.min_soc * battery.energy_mwh)
        room_mw = step.charge_mw(battery.max_soc * battery.energy_mwh - stored_mwh)
        aim = award - (available if wanted >= award else 0.0)
        storage = max(min(aim, battery.discharge_mw, held_mw, cycle_mwh), -battery.charge_limit_mw, -room_mw)
        stored_mwh += step.gain_mwh(storage)
        cycle_mwh -= max(storage, 0.0)
        rows.append((min(max(max(wanted, floor_mw) - storage, 0.0), available), storage, stored_mwh))
    return np.transpose(rows)
