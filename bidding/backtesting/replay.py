"""What bids would have earned, day by day, at historical prices."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bidding.backtesting.foresight import with_foresight
from bidding.backtesting.operation import Operation, RealTimeTrader, imbalance_prices, meet_awards, settle
from bidding.day_ahead.optimiser import optimise_bid
from bidding.day_ahead.spikes import with_spike_steps
from bidding.plant import BidSettings, Plant
from bidding.real_time.offers import RealTimeSettings
from bidding.scenarios.forecaster import ForecastSettings, make_scenarios
from bidding.scenarios.history import History, day_hours
from bidding.scenarios.tree import Scenarios, expectation
from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.market.offers import OfferCurve

STRATEGIES = ("curves", "self_schedule", "deterministic", "perfect_foresight")
REAL_TIME_STRATEGIES = ("real_time", "two_settlement", "perfect_real_time")
_OUTCOME = ["price_da", "actual_mw"]
_SPIKE_STEPS = 3
_MOST_MISSING_SHARE = 0.05


def backtest(
    history: History,
    plant: Plant,
    first_day: date,
    days: int,
    settings: BidSettings | None = None,
    forecast: ForecastSettings | None = None,
    *,
    strategies: Sequence[str] | None = None,
    progress: Callable[[date], None] | None = None,
    real_time: RealTimeSettings | None = None,
    day_ahead_gate_hour: int = 10,
) -> pd.DataFrame:
    """Bid for each day, clear at its real prices and operate on its real output, carrying the SoC over.

    Returns one row per strategy and hour: ``strategy``, ``time``, ``price_da``, ``award_mw``, ``ver_mw``,
    ``storage_mw``, ``soc_mwh`` (at the hour's end), ``deviation_mw`` and ``profit_usd``. If the history has
    ``price_rt``, so has the result, and deviations are settled at it.

    Parameters
    ----------
    forecast
        By default the ``regression`` forecaster.
    strategies
        By default all that the prices allow.
    progress
        Called with each finished day.
    day_ahead_gate_hour
        The clock hour at which tomorrow's bid is made, from the SoC then expected at midnight. 24 knows it.
    """
    settings, real_time = settings or BidSettings(), real_time or RealTimeSettings()
    forecast = forecast or ForecastSettings(forecaster="regression")
    if settings.search_nodes is None and forecast.forecaster == "regression":
        # A search gains far less than a forecast errs by, and nothing here reads its gap.
        settings = settings.model_copy(update={"search_nodes": 0})
    if days < 1:
        raise InputError(f"The backtest has {days} days. Give it one or more")
    if not 0 <= day_ahead_gate_hour <= 24:
        raise InputError(f"The day-ahead gate closes at hour {day_ahead_gate_hour}. Use 0 to 24")
    if plant.battery_only or settings.intraday_share:
        raise InputError("A backtest settles the whole plant. Leave out battery_only and intraday_share")
    hours = history.hours(first_day, days)
    for moment in hours[history.table[["forecast_mw", *_OUTCOME]].reindex(hours).isna().any(axis=1)][:1]:
        history.known(moment.date(), ["forecast_mw", *_OUTCOME])  # Fail now, not after the days with data.
    history = _with_usable_real_time(history, hours)
    strategies = _checked(strategies, "price_rt" in history.table)
    run = _Backtest(history, plant, settings, forecast, real_time, day_ahead_gate_hour)
    parts = run.replay(strategies, [first_day + timedelta(n) for n in range(days)], progress)
    hourly = pd.concat(parts, names=["strategy", None]).reset_index("strategy")
    by_day = np.argsort(hourly["time"].dt.tz_localize(None).dt.normalize().to_numpy(), kind="stable")
    return hourly.iloc[by_day].reset_index(drop=True)


def _with_usable_real_time(history: History, hours: pd.DatetimeIndex) -> History:
    """Return the history with ``price_rt`` in all the hours, or else in none."""
    table = history.table.drop(columns="award_mw", errors="ignore")
    if "price_rt" in table and (missing := hours[table.loc[hours, "price_rt"].isna()]).size:
        problem = f"price_rt is missing in {len(missing)} of the hours, first at {missing[0].isoformat()}"
        if len(missing) > _MOST_MISSING_SHARE * len(hours):
            warnings.warn(f"{problem}, so only the day-ahead market is settled", stacklevel=3)
            table = table.drop(columns="price_rt")
        else:
            warnings.warn(f"{problem}. They are settled at price_da", stacklevel=3)
            table.loc[missing, "price_rt"] = table.loc[missing, "price_da"]
    return replace(history, table=table)


def _checked(strategies: Sequence[str] | None, has_real_time: bool) -> list[str]:
    allowed = [*STRATEGIES, *(REAL_TIME_STRATEGIES if has_real_time else ())]
    if strategies is None:
        return allowed
    if not strategies or not set(strategies) <= set(allowed):
        more = "" if has_real_time else f"; with price_rt, also {', '.join(REAL_TIME_STRATEGIES)}"
        raise InputError(f"The strategies are {list(strategies)}. Choose among {', '.join(allowed)}{more}")
    return list(dict.fromkeys(strategies))


@dataclass(frozen=True)
class _Backtest:
    history: History
    plant: Plant
    settings: BidSettings
    forecast: ForecastSettings
    real_time: RealTimeSettings
    gate_hour: int

    def replay(
        self, strategies: list[str], days: list[date], progress: Callable[[date], None] | None
    ) -> dict[str, pd.DataFrame]:
        """Return each strategy's rows."""
        owners = {name: _DayAheadOwner(self, name) for name in self._bidding(strategies)}
        # An award changes no real-time offer unless deviations are charged for, so one trader serves both.
        charged = self.real_time.deviation_usd_per_mwh > 0
        alone = self._trader()
        traders = {"real_time": alone, "two_settlement": self._trader() if charged else alone}
        trading = {name: trader for name, trader in traders.items() if name in strategies and trader}

        def bid_for(day: date) -> None:
            if owners:
                scenarios = make_scenarios(self.history, day, self.forecast)
                for owner in owners.values():
                    owner.bid_and_run(day, scenarios)
            if charged and "two_settlement" in trading:
                trading["two_settlement"].bidder.award_mw[self.rows(day)] = owners["curves"].awards[-1]

        bid_for(days[0])
        for day in days:
            if day < days[-1]:  # Tomorrow's awards are published while today is traded.
                bid_for(day + timedelta(1))
            for trader in set(trading.values()):
                trader.trade(self.rows(day))
            if progress:
                progress(day)

        runs = {name: Operation(*np.hstack(owner.runs)) for name, owner in owners.items()}
        runs |= {name: trader.operation() for name, trader in trading.items()}
        awards = {name: np.hstack(owner.awards) for name, owner in owners.items()}
        if "two_settlement" in strategies:
            awards["two_settlement"] = awards["curves"]
        outcome = self.history.table.loc[self.history.hours(days[0], len(days))]
        return {name: self._settled(name, outcome, runs.get(name), awards.get(name)) for name in strategies}

    def _bidding(self, strategies: list[str]) -> list[str]:
        """Return the strategies that must bid day by day."""
        wanted = {"curves" if name == "two_settlement" else name for name in strategies}
        if self.forecast.forecaster == "regression":  # The others' protocol gives foresight only two days.
            wanted.discard("perfect_foresight")
        return [name for name in STRATEGIES if name in wanted]

    def _trader(self) -> RealTimeTrader | None:
        has_prices = "price_rt" in self.history.table
        return RealTimeTrader(self.history, self.plant, self.real_time) if has_prices else None

    def _settled(
        self, name: str, outcome: pd.DataFrame, run: Operation | None, award_mw: Floats | None
    ) -> pd.DataFrame:
        """Return a strategy's rows. One that has not been run is a bound, found over all hours at once."""
        prices = self.imbalance_prices(outcome, charged=run is not None)
        if run is None:
            day_ahead = name == "perfect_foresight"
            price = outcome["price_da" if day_ahead else "price_rt"]
            run = with_foresight(self.plant, price, outcome["actual_mw"])
            award_mw = run.ver_mw + run.storage_mw if day_ahead else None
        return settle(
            self.plant, outcome, np.zeros(len(outcome)) if award_mw is None else award_mw, run, prices
        )

    def rows(self, day: date) -> range:
        """Return a day's rows in the history."""
        hours = self.history.hours(day)
        first = int(self.history.table.index.searchsorted(hours[0]))
        return range(first, first + len(hours))

    def imbalance_prices(self, outcome: pd.DataFrame, *, charged: bool = True) -> tuple[Floats, Floats]:
        """Return the prices of surplus and of shortfall in some hours."""
        price_rt = outcome["price_rt"].to_numpy() if "price_rt" in outcome else None
        charge_usd = self.real_time.deviation_usd_per_mwh * charged
        return imbalance_prices(outcome["price_da"].to_numpy(), price_rt, self.settings, charge_usd)


class _DayAheadOwner:
    """A strategy that bids a day ahead and then does its best to meet the awards."""

    def __init__(self, run: _Backtest, strategy: str) -> None:
        self._run, self._strategy = run, strategy
        self._stored_mwh = self._expected_mwh = run.plant.store.initial_soc * run.plant.store.energy_mwh
        self.awards: list[Floats] = []
        self.runs: list[Operation] = []

    def bid_and_run(self, day: date, scenarios: Scenarios) -> None:
        run, plant = self._run, self._run.plant
        today = run.history.table.iloc[run.rows(day)]
        curves = self._curves(day, scenarios, plant.starting_at(self._expected_mwh / plant.store.energy_mwh))
        award_mw = np.array([c.mw_at(price) for c, price in zip(curves, today["price_da"], strict=False)])
        real, expected = self._meet(award_mw, today), self._meet(award_mw, self._as_at_the_gate(today))
        self._stored_mwh, self._expected_mwh = real.soc_mwh[-1], expected.soc_mwh[-1]
        self.awards.append(award_mw)
        self.runs.append(real)

    def _meet(self, award_mw: Floats, today: pd.DataFrame) -> Operation:
        prices = self._run.imbalance_prices(today)
        return meet_awards(self._run.plant, self._stored_mwh, award_mw, today["actual_mw"].to_numpy(), prices)

    def _as_at_the_gate(self, today: pd.DataFrame) -> pd.DataFrame:
        """Return the day with forecasts in place of what is still to come when tomorrow's bid is made."""
        if self._strategy == "perfect_foresight" or not self._run.plant.ver_mw:
            return today
        seen = pd.DatetimeIndex(today.index).hour < self._run.gate_hour
        stand_ins = {"actual_mw": "forecast_mw", "price_rt": "price_da"}
        return today.assign(**{k: today[k].where(seen, today[v]) for k, v in stand_ins.items() if k in today})

    def _curves(self, day: date, scenarios: Scenarios, plant: Plant) -> Sequence[OfferCurve]:
        settings = self._run.settings
        if self._strategy == "curves":
            return with_spike_steps(optimise_bid(scenarios, plant, settings), settings.steps + _SPIKE_STEPS)
        if self._strategy == "deterministic":
            scenarios = replace(
                scenarios,
                probability=np.ones(1),
                price_da=expectation(scenarios.probability, scenarios.price_da)[None],
                generation_mw=np.atleast_2d(np.asarray(scenarios.forecast_mw)),
            )
        elif self._strategy == "perfect_foresight":
            outcome = self._run.history.known(day, _OUTCOME)
            price, actual_mw = outcome.to_numpy().T[:, None]
            hours = day_hours(pd.DatetimeIndex(outcome.index))
            scenarios = Scenarios(np.ones(1), price, actual_mw, day_hours=hours)
        return optimise_bid(scenarios, plant, settings.model_copy(update={"steps": 1})).curves
