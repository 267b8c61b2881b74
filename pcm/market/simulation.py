"""The day loop: offers, the day-ahead market, then real time, with one state carried through."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from time import perf_counter

import numpy as np
import pandas as pd
import xarray as xr

from pcm.errors import InputError
from pcm.market.context import Context
from pcm.market.day_ahead import Offers, build_day_ahead, daily_window, run_day_ahead, run_reliability
from pcm.market.known_soc import planned_soc_mwh
from pcm.market.offers import Bidder
from pcm.market.quality import QUALITIES
from pcm.market.real_time import RealTime
from pcm.market.recording import day_dataset
from pcm.model.state import State
from pcm.model.window import Window
from pcm.results.dataset import join_days
from pcm.search.screening import Screen
from pcm.system.components import Hybrid
from pcm.system.market_settings import DAY_AHEAD, MarketSettings
from pcm.system.series import midnight_s
from pcm.system.system import System
from pcm.system.validation import check_market, check_system
from pcm.system.validation.clock import check_days, is_whole_hours

DEFAULTS = MarketSettings()


class Simulator:
    """Runs one system's markets a day at a time. A day depends on nothing but the state that it is given.

    Parameters
    ----------
    bidders
        One for each store or hybrid whose participation model bids, by name.
    """

    def __init__(
        self, system: System, settings: MarketSettings = DEFAULTS, bidders: Mapping[str, Bidder] | None = None
    ) -> None:
        self._context = Context(system, settings)
        self._bidders = dict(bidders or {})

    def initial_state(self, day: date) -> State:
        """Return the state that the input gives, for a run that starts on a day."""
        context = self._context
        window = daily_window(context, context.settings.cycles[0], day, QUALITIES["fast"])
        return State.initial(context.fleet, int(window.edges_s[0]))

    def offers(self, day: date, state: State) -> Offers:
        """Return the day-ahead curves of every plant that bids."""
        stores = self._context.fleet.stores
        soc_mwh = state.planned_soc_mwh if self._context.settings.band_soc == "day_ahead" else state.soc_mwh
        soc_mwh = np.clip(soc_mwh, stores.min_mwh[:, 0], stores.max_mwh[:, 0])
        offers = {}
        for plant, participation in self._context.plants:
            name = plant.record.name
            if participation.bids == "none":
                continue
            if name not in self._bidders:
                raise InputError(f"{name} takes part as {plant.record.participation}, so it needs a bidder")
            offers[name] = tuple(self._bidders[name].offer(day, float(soc_mwh[plant.index])))
        return offers

    def run_day(self, day: date, state: State) -> tuple[xr.Dataset, State]:
        """Return a day's dataset and the state at its end."""
        context, cycles = self._context, self._context.settings.cycles
        began = perf_counter()
        offers = self.offers(day, state)
        offered = perf_counter()

        day_ahead = run_day_ahead(context, day, state, offers)
        window, committed = day_ahead.window, day_ahead.schedule
        work = [(day_ahead.cleared.solver_seconds, day_ahead.cleared.timed_out)]
        if cycles[1].role == "reliability":
            committed, cleared = run_reliability(context, cycles[1], day, state, day_ahead)
            work.append((cleared.solver_seconds, cleared.timed_out))
        first = state = replace(state, on=np.where(np.isnan(state.on), committed.on[:, 0], state.on))
        scheduled = perf_counter()

        real_time, intervals, quick = RealTime(context, day_ahead, committed), [], None
        *earlier, last = (cycle for cycle in cycles if cycle.role == "real_time")
        start_s, end_s = int(window.edges_s[0]), int(window.edges_s[window.binding])
        for now_s in range(start_s, end_s, 60 * last.step_min):
            for cycle in earlier:
                if (now_s - start_s) % (60 * cycle.step_min) == 0:
                    quick, cleared = real_time.commit(cycle, now_s, state)
                    work.append((cleared.solver_seconds, cleared.timed_out))
            interval, state, cleared = real_time.operate(last, now_s, state, quick)
            intervals.append(interval)
            work.append((cleared.solver_seconds, cleared.timed_out))

        figures = {
            "da_gap_pct": day_ahead.cleared.gap_pct,
            "look_ahead_h": window.hours[window.binding :].sum(),
            "time_limit_hits": sum(timed_out for _, timed_out in work),
            "bid_seconds": offered - began,
            "da_seconds": scheduled - offered,
            "rt_seconds": perf_counter() - scheduled,
            "solver_seconds": sum(seconds for seconds, _ in work),
        }
        planned_mwh = planned_soc_mwh(context, day_ahead.awards["soc_mwh"][:, : window.binding], intervals)
        state = replace(state, planned_soc_mwh=planned_mwh, discharged_mwh=0 * state.discharged_mwh)
        return day_dataset(context, day, first, offers, day_ahead, committed, intervals, figures), state


def simulate(
    system: System,
    first_day: date,
    days: int,
    settings: MarketSettings = DEFAULTS,
    bidders: Mapping[str, Bidder] | None = None,
) -> xr.Dataset:
    """Check a system, run it for some days from the state that its input gives, and return the dataset."""
    if days < 1:
        raise InputError(f"A run needs at least one day, not {days}")
    check_system(system)
    check_market(system, settings)
    check_days(system.timezone, first_day, days)
    simulator = Simulator(system, settings, bidders)
    state, datasets = simulator.initial_state(first_day), []
    for number in range(days):
        dataset, state = simulator.run_day(first_day + timedelta(number), state)
        datasets.append(dataset)
    return join_days(datasets)


def relaxed_prices(
    system: System, first_day: date, days: int, settings: MarketSettings = DEFAULTS
) -> pd.DataFrame:
    """Return cheap hourly prices by node, for those of the days that the data covers.

    Each day is cleared alone as a linear problem in two-hour steps, with no look-ahead and every store
    managed by the market.
    """
    managed = {
        table: tuple(
            row.model_copy(update={"participation": "2R" if isinstance(row, Hybrid) else "market_managed"})
            for row in getattr(system, table)
        )
        for table in ("storage", "hybrids")
    }
    unknown = {"initial_on": None, "initial_mw": None, "initial_age_h": None}
    thermal = tuple(unit.model_copy(update=unknown) for unit in system.thermal)
    system = replace(system, thermal=thermal, storage=managed["storage"], hybrids=managed["hybrids"])
    context = Context(system, settings.model_copy(update={"long_term_plan": False}))
    cycle, zone = DAY_AHEAD.model_copy(update={"look_ahead_min": 0}), system.timezone
    prices, starts_s = [np.zeros((0, len(context.fleet.network.nodes)))], []
    for day in (first_day + timedelta(number) for number in range(days)):
        if midnight_s(day, zone) < context.first_s or midnight_s(day + timedelta(1), zone) > context.end_s:
            continue
        if not is_whole_hours(day, zone):
            continue
        hours_s = daily_window(context, cycle, day, QUALITIES["fast"]).edges_s
        edges_s = np.union1d(hours_s[::2], hours_s[-1:])
        months_s = context.fleet.hydro.month_edges_s
        edges_s = np.union1d(edges_s, np.intersect1d(hours_s, months_s))
        window = Window(edges_s, len(edges_s) - 1, zone)
        model = build_day_ahead(context, window, State.initial(context.fleet, int(window.edges_s[0])), {})
        solution = Screen(model.matrix(), model.thermal.columns(), gap=1e-3).root
        prices.append((solution.duals(model.network.balance) / window.hours).T[window.index(hours_s[:-1])])
        starts_s += list(hours_s[:-1])
    index = pd.to_datetime(starts_s, unit="s", utc=True).tz_convert(zone).rename("time")
    return pd.DataFrame(np.vstack(prices), index, context.fleet.network.nodes)
