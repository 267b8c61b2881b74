"""What a worker does. Tasks touch no file and keep nothing, so any worker gives the same answer."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, Self

import numpy as np
import pandas as pd

from bidding.market_bidder import BidderSettings, make_bidders
from cases.store.failure import Failure
from cases.store.packing import Stamp, pack, pack_prices
from cases.store.rules import RULES
from cases.study.pieces import Step
from cases.study.plugin_code import require_code
from cases.study.setups import ONE_RESOURCE
from pcm.errors import InfeasibleError, PcmError
from pcm.market.offers import Bidder, OfferCurve
from pcm.market.simulation import Simulator, relaxed_prices
from pcm.model.state import State
from pcm.system.market_settings import MarketSettings
from pcm.system.series import midnight_s
from pcm.system.system import System

Bids = dict[str, tuple[OfferCurve, ...]]
# By forecaster, how many days of prices a day's bids may read, from that day on.
_DAYS_SEEN = {"history": 0, "regression": 0, "twin": 2}


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a worker needs for one run. ``prices`` is None if no plant bids.

    ``code`` has the digests of the modules behind the ``plugins``.
    """

    system: System
    market: MarketSettings
    bidder: BidderSettings
    prices: pd.DataFrame | None = None
    plugins: tuple[str, ...] = ()
    code: dict[str, str] = field(default_factory=dict)

    def bidders(self, memo: Bids | None = None) -> dict[str, Bidder]:
        """Return a bidder for each plant that bids. They look bids up in ``memo``, and add their own."""
        if self.prices is None:
            return {}
        return dict(make_bidders(self.system, self.prices, self.bidder, self.market.offer_steps, memo=memo))

    def until(self, last: date) -> Self:
        """Return the inputs of a run that ends on a day: with no price beyond the day after."""
        return self.with_hours(self._hours_before(last + timedelta(2)))

    def hours_seen(self, day: date) -> int | None:
        """Return how many of the prices a day's bids may read. A user's own bidder gets them all."""
        days = None if self.bidder.factory else _DAYS_SEEN.get(self.bidder.forecaster)
        return None if days is None else self._hours_before(day + timedelta(days))

    def with_hours(self, count: int | None) -> Self:
        """Return the inputs with only the first hours of the prices."""
        return self if self.prices is None else replace(self, prices=self.prices.iloc[:count])

    def _hours_before(self, day: date) -> int:
        midnight = pd.Timestamp(midnight_s(day, self.system.timezone), unit="s", tz="UTC")
        return 0 if self.prices is None else int(self.prices.index.searchsorted(midnight))


@dataclass(frozen=True)
class Done:
    """What a task returns: its packed result, and for a day the state after it and the bids that it made."""

    packed: bytes
    state: str = ""
    bids: Bids = field(default_factory=dict)


def attempt(task: Callable[..., Done], *arguments: Any) -> Done | Failure:
    """Return a task's result or its failure, as plain data that always survives the way back."""
    try:
        return task(*arguments)
    except InfeasibleError as error:
        return Failure(str(error), model_mps=error.model_mps)
    except PcmError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def simulate_day(inputs: Inputs, step: Step, state_json: str, stamp: Stamp, known: Bids) -> Done:
    """Simulate one day. ``known`` holds the bids that other runs have made for it."""
    require_code(inputs.plugins, inputs.code)
    memo = dict(known)
    if step.as_2r:
        inputs = replace(inputs, system=_with_2r(inputs.system))
    bidders = inputs.with_hours(inputs.hours_seen(step.day)).bidders(memo)
    simulator = Simulator(inputs.system, inputs.market, bidders)
    dataset, state = simulator.run_day(step.day, state_before(simulator, step, state_json))
    dataset.attrs["rules"] = RULES
    if step.is_seam or "seam" not in dataset:
        dataset["seam"] = ("day", np.array([step.is_seam], np.int8), {"units": "1"})
    after = state.to_json()
    return Done(pack(dataset, after, stamp), after, {key: memo[key] for key in memo.keys() - known.keys()})


def _with_2r(system: System) -> System:
    """Return the system with its 1R hybrids as 2R."""
    if not any(hybrid.participation in ONE_RESOURCE for hybrid in system.hybrids):
        return system
    hybrids = tuple(
        hybrid.model_copy(update={"participation": "2R"}) if hybrid.participation in ONE_RESOURCE else hybrid
        for hybrid in system.hybrids
    )
    return replace(system, hybrids=hybrids)


def state_before(simulator: Simulator, step: Step, state_json: str) -> State:
    """Return the state that a day begins with: what the day before left, if there was one."""
    if not state_json:
        return simulator.initial_state(step.day)
    state = State.from_json(state_json)
    if not step.opens_period:
        return state
    # Spin-up settles the thermal units. Every case begins the period with the same energy in store.
    fresh = simulator.initial_state(step.day)
    return replace(fresh, on=state.on, age_s=state.age_s, thermal_mw=state.thermal_mw)


def estimate_prices(inputs: Inputs, days: list[date]) -> Done:
    """Return the relaxed prices of those of some rising days that the data covers."""
    require_code(inputs.plugins, inputs.code)
    ordinals = np.array([day.toordinal() for day in days])
    spans = np.split(ordinals, np.flatnonzero(np.diff(ordinals) > 1) + 1)
    found = [relaxed_prices(inputs.system, date.fromordinal(s[0]), len(s), inputs.market) for s in spans]
    return Done(pack_prices(pd.concat(found)))
