"""What a worker does. Tasks touch no file and keep nothing, so any worker gives the same answer."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from bidding.market_bidder import PRICE_HISTORY_DAYS, BidderSettings, make_bidders
from cases.store.failure import Failure
from cases.store.packing import pack, pack_prices
from pcm.errors import InfeasibleError, PcmError
from pcm.market.offers import Bidder
from pcm.market.simulation import Simulator, relaxed_prices
from pcm.model.state import State
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a worker needs for one run. ``prices`` is None if no plant bids."""

    system: System
    market: MarketSettings
    bidder: BidderSettings
    prices: pd.DataFrame | None = None

    def bidders(self) -> dict[str, Bidder]:
        """Return a bidder for each plant that bids."""
        if self.prices is None:
            return {}
        return dict(make_bidders(self.system, self.prices, self.bidder, self.market.offer_steps))


def attempt(task: Callable[..., bytes], *arguments: Any) -> bytes | Failure:
    """Return a task's result or its failure, as plain data that always survives the way back."""
    try:
        return task(*arguments)
    except InfeasibleError as error:
        return Failure(str(error), model_mps=error.model_mps)
    except PcmError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def simulate_day(inputs: Inputs, day: date, state_json: str, opens_period: bool) -> bytes:
    """Return one day's dataset and the state after it, packed."""
    simulator = Simulator(inputs.system, inputs.market, inputs.bidders())
    dataset, state = simulator.run_day(day, state_before(simulator, day, state_json, opens_period))
    return pack(dataset, state.to_json())


def state_before(simulator: Simulator, day: date, state_json: str, opens_period: bool) -> State:
    """Return the state that a day begins with: what the day before left, if there was one."""
    if not state_json:
        return simulator.initial_state(day)
    state = State.from_json(state_json)
    if not opens_period:
        return state
    # Spin-up settles the thermal units. Every case begins the period with the same energy in store.
    fresh = simulator.initial_state(day)
    return replace(fresh, on=state.on, age_s=state.age_s, thermal_mw=state.thermal_mw)


def estimate_prices(inputs: Inputs, first: date, last: date, between: bool) -> bytes:
    """Return relaxed prices for the days that a bidder needs around a run, and for the run if ``between``."""
    start, after = first - timedelta(PRICE_HISTORY_DAYS), last + timedelta(1)
    spans = [(start, (after - start).days + 1)] if between else [(start, PRICE_HISTORY_DAYS), (after, 1)]
    return pack_prices(pd.concat([relaxed_prices(inputs.system, *span, inputs.market) for span in spans]))
