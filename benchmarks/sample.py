"""The fixed sample of day-ahead markets from ny-hybrids: both mixes and months, as base, 2R and 1R."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import product

from bidding.market_bidder import BidderSettings, make_bidders
from cases import load_study
from pcm.market.day_ahead import Offers
from pcm.market.simulation import Simulator, relaxed_prices
from pcm.model.state import State
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System

DAY_OF_MONTH = {"base": 9, "2R": 17, "1R": 25}
HISTORY_DAYS = 7


@dataclass(frozen=True)
class Market:
    """One day-ahead market, from the state that a day of simulation left."""

    name: str
    system: System
    day: date
    state: State
    offers: Offers


def sample_markets(chosen: str = "", source: str = "ny-hybrids") -> Iterator[Market]:
    """Yield the twelve markets, or those whose name contains some text."""
    study = load_study(source)
    for mix, month, (kind, number) in product(("low", "high"), (4, 7), DAY_OF_MONTH.items()):
        day, system = date(2019, month, number), study.systems[mix]
        if chosen not in (name := f"{mix} {day:%B} {kind}"):
            continue
        if kind == "base":
            system = system.without_hybrids()
        quick = MarketSettings(quality="fast")
        simulator, eve = Simulator(system, quick), day - timedelta(1)
        state, offers = simulator.run_day(eve, simulator.initial_state(eve))[1], {}
        if kind == "1R":
            prices = relaxed_prices(system, day - timedelta(HISTORY_DAYS), HISTORY_DAYS + 2)
            hybrids = tuple(hybrid.model_copy(update={"participation": "1R"}) for hybrid in system.hybrids)
            system = replace(system, hybrids=hybrids)
            offers = dict(
                Simulator(system, quick, make_bidders(system, prices, BidderSettings())).offers(day, state)
            )
        yield Market(name, system, day, state, offers)
