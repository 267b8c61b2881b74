"""What a real-time choice would cost later, when the units return to the day-ahead plan.

One interval cannot see why the plan starts a unit, keeps it on or ramps it early. These terms tell it. They
only steer: none enters a price or a reported cost.
"""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.market.day_ahead import DayAhead
from pcm.market.inheritance import Schedule
from pcm.market.surprise import Surprise, departure_usd_per_mwh
from pcm.model.market_model import SHEDDING_FACTOR, MarketModel
from pcm.model.response import CUT_SHARE
from pcm.system.series import HOUR_S

STAY_USD_PER_MWH = 0.01  # makes the plan the better of two dispatches that are otherwise equal


class Rejoining:
    """One day's plan, made ready for its real-time markets."""

    def __init__(self, day_ahead: DayAhead, committed: Schedule, min_mw: Floats, shares_ramp: Bools) -> None:
        self._day_ahead, self._committed = day_ahead, committed
        awards = day_ahead.awards
        self._above_mw = np.maximum(awards["thermal_mw"] - min_mw * awards["on"], 0)
        self._shared_mw = (awards["thermal_reserve_mw"] * shares_ramp).sum(axis=1) * awards["on"]
        self._next_on_s = committed.next_s(committed.on)
        self._next_off_s = committed.next_s(~committed.on)
        self._next_outage_s = committed.next_s(committed.available_mw == 0)

    def add_ramps(self, model: MarketModel, surprise: Surprise) -> None:
        """Keep each unit within reach of its next planned output."""
        units, window, plan = model.fleet.units, model.window, self._day_ahead
        following = plan.window.index(window.edges_s[:-1]) + 1
        planned = following < len(plan.window)
        following = np.minimum(following, len(plan.window) - 1)
        # An interval of several hours is reached at its middle, as in the day-ahead market.
        minutes = (plan.window.edges_s[following] - window.edges_s[:-1]) / 60
        minutes = minutes + 30 * (plan.window.hours[following] - 1)
        step_min = 60 * window.hours
        on_next, available_next_mw = plan.schedule.on[:, following], plan.schedule.available_mw[:, following]
        available_mw = model.thermal.limits.available_mw
        above_next_mw = self._above_mw[:, following]

        needed_mw = above_next_mw + self._shared_mw[:, following]
        from_on_mw = np.maximum(needed_mw - units.ramp_up * minutes, 0)
        first_mw = np.minimum(units.start_limit_mw - units.min_mw, units.ramp_up * step_min)
        from_off_mw = np.maximum(needed_mw - first_mw - units.ramp_up * (minutes - step_min), from_on_mw)
        value_up, value_down = plan.ramp_value[:, :, following]
        # A unit that is off now has its start limit to pass as well:
        #   output[t] + behind[t] >= from_on_mw[t] * on[t] + from_off_mw[t] * (1 - on[t])
        terms = [(model.thermal.output, 1), (model.thermal.on, from_off_mw - from_on_mw)]
        where = planned & (from_off_mw > 0) & model.thermal.limits.may
        _add_reach(model, "behind_plan", terms, from_off_mw, where, surprise.long_mw, value_up)

        last_mw = np.minimum(units.stop_limit_mw - units.min_mw, units.ramp_down * step_min)
        to_stop_mw = last_mw + units.ramp_down * (minutes - step_min)
        most_mw = np.where(on_next, above_next_mw + units.ramp_down * minutes, to_stop_mw)
        room_mw = np.minimum(available_mw - units.min_mw, model.thermal.limits.cap_mw)
        # An outage waives the ramp down:
        #   output[t] - ahead[t] <= most_mw[t]
        where = planned & model.thermal.limits.may & (most_mw < room_mw) & (available_next_mw >= available_mw)
        terms = [(model.thermal.output, -1)]
        value_down = np.where(
            on_next | model.thermal.limits.decides, value_down, np.inf
        )  # a slow unit's stop
        _add_reach(model, "ahead_of_plan", terms, -most_mw, where, surprise.short_mw, value_down)

    def add_shedding(self, model: MarketModel, surprise: Surprise) -> None:
        """Accept the shedding that the plan could not avoid. Avoiding it now would shed more later."""
        plan, window, network = self._day_ahead, model.window, model.network
        hour, penalty_usd = plan.window.index(window.edges_s[:-1]), model.blueprint.penalties_usd[0]
        for name, lacking, full_usd in (
            ("unserved", network.unserved, (SHEDDING_FACTOR + 1) * penalty_usd),
            ("export_cut", network.export_cut, (SHEDDING_FACTOR / 2 + CUT_SHARE) * penalty_usd),
        ):
            accepted_mw = plan.awards[f"{name}_mw"][:, hour] - surprise.short_mw - surprise.long_mw
            if not (where := accepted_mw > 0).any():
                continue
            axes = len(lacking), window.times
            accepted = model.problem.add_variables(f"planned_{name}", axes, upper=accepted_mw, where=where)
            #   accepted[t] <= lacking[t]
            terms = [(accepted, 1), (lacking, -1)]
            model.problem.add_constraints(f"planned_{name}", axes, terms, upper=0, where=where)
            model.steer(accepted, (departure_usd_per_mwh(model) / 2 - full_usd) * window.hours)

    def add_statuses(self, model: MarketModel, surprise: Surprise) -> None:
        """Charge each quick-start's status with the starts, idle hours and lost hours that follow."""
        state, window = model.state, model.window
        was_on, age_s = state.on == 1, state.age_s
        for t, wanted in enumerate(self.statuses(model).T):
            on_usd = self._on_usd(model, t, np.where(was_on, age_s, 0), surprise)
            off_usd = self._off_usd(model, t, np.where(was_on, 0, age_s))
            chosen = model.thermal.limits.decides[:, 0]
            model.steer(model.thermal.on[chosen, t], (on_usd - off_usd)[chosen])
            # Later intervals of the window take the plan to have been followed until then.
            age_s = np.where(wanted == was_on, age_s, 0) + window.hours[t] * HOUR_S
            was_on = wanted

    def statuses(self, model: MarketModel) -> np.ndarray:
        """Return the planned status of each unit in each of a market's intervals."""
        return self._committed.on[:, self._committed.window.index(model.window.edges_s[:-1])]

    def _ahead(self, moments_s: Floats, from_s: int) -> Floats:
        """Return the first of some moments at or after a time. The plan's end stands for never."""
        plan = self._committed.window
        return np.clip(moments_s[:, plan.index(from_s)], from_s, plan.edges_s[-1])

    def _on_usd(self, model: MarketModel, t: int, on_s: Floats, surprise: Surprise) -> Floats:
        """Return what being on costs after the interval, for units that have been on for ``on_s``."""
        units, plan = model.fleet.units, self._committed.window
        now_s, end_s = model.window.edges_s[t : t + 2]
        planned = self._committed.on[:, plan.index(now_s)]
        stop_s = np.where(planned, self._ahead(self._next_off_s, end_s), end_s)
        start_s = np.clip(_at(self._next_on_s, plan.index(stop_s.astype(np.int64))), stop_s, plan.edges_s[-1])
        outage_s = self._ahead(self._next_outage_s, end_s)
        free_s = np.clip(now_s + units.min_up_s[:, 0] - on_s, stop_s, np.maximum(outage_s, stop_s))

        # With no time to rest before its next planned start, it runs on until then.
        leaves_plan = ~planned | (free_s > stop_s)
        restarts = (start_s < plan.edges_s[-1]) & (start_s <= outage_s)
        bridges = leaves_plan & restarts & (free_s + np.maximum(units.min_down_s[:, 0], 1) > start_s)
        idle_h = (np.where(bridges, start_s, free_s) - stop_s) / HOUR_S
        saves_start = bridges & (start_s < plan.edges_s[plan.binding])
        hottest_usd = model.thermal.commitment.start_usd[0, :, t]
        stop_usd = units.stop_usd[:, 0] * (~planned & ~bridges & (free_s < plan.edges_s[-1]))
        # If an outage comes first, it cannot run on, and is still resting when it is needed.
        late_h = np.maximum(free_s + units.min_down_s[:, 0] - start_s, 0) / HOUR_S
        lost_h = late_h * (leaves_plan & ~restarts & (start_s < plan.edges_s[-1]))
        return (
            lost_h * units.max_mw[:, 0] * departure_usd_per_mwh(model)
            + idle_h * self._idle_usd_per_h(model, t, surprise.short_mw)
            + stop_usd
            - hottest_usd * saves_start
        )

    def _off_usd(self, model: MarketModel, t: int, off_s: Floats) -> Floats:
        """Return what being off costs after the interval, for units that have been off for ``off_s``."""
        units, plan = model.fleet.units, self._committed.window
        now_s, end_s = model.window.edges_s[t : t + 2]
        planned = self._committed.on[:, plan.index(now_s)]
        needed_s = self._ahead(self._next_on_s, end_s)
        needed = needed_s < plan.edges_s[-1]
        lost_h = np.maximum(now_s + units.min_down_s[:, 0] - off_s - needed_s, 0) / HOUR_S * needed
        lost_usd = lost_h * units.max_mw[:, 0] * departure_usd_per_mwh(model)

        # A run that is broken or begun late needs another start, and its minimum time all over again.
        hottest_usd, coldest_usd = model.thermal.commitment.start_usd[[0, -1], :, t]
        broken = planned & needed & (needed_s == end_s)
        least_end_s = np.minimum(end_s + units.min_up_s[:, 0], self._ahead(self._next_outage_s, end_s))
        idle_h = np.maximum(least_end_s - self._ahead(self._next_off_s, end_s), 0) / HOUR_S
        restart_usd = coldest_usd + idle_h * self._idle_usd_per_h(model, t, 0.0)
        colder_usd = (coldest_usd - hottest_usd) * (planned & needed)
        return lost_usd + np.where(broken, restart_usd, colder_usd)

    def _idle_usd_per_h(self, model: MarketModel, t: int, short_mw: float) -> Floats:
        """Return the cost of an unplanned hour at the minimum, whose energy counts if supply is short."""
        units, plan = model.fleet.units, self._day_ahead
        price = plan.awards["price"][units.node, plan.window.index(model.window.edges_s[t + 1])]
        wanted_mw = np.minimum(units.min_mw[:, 0], short_mw)
        worth_usd = np.where(price > 0, wanted_mw, units.min_mw[:, 0]) * price
        return np.maximum(model.thermal.min_load_usd[:, t] / model.window.hours[t] - worth_usd, 0)


def _at(by_interval: Floats, places: np.ndarray) -> Floats:
    return by_interval[np.arange(len(places)), places]


def _add_reach(
    model: MarketModel,
    name: str,
    terms: list,
    least_mw: Floats,
    where: np.ndarray,
    free_mw: float,
    value_usd: Floats,
) -> None:
    """Add ``terms + within + beyond >= least_mw``. The surprise's worth costs the ramp's day-ahead value."""
    if not where.any():
        return
    problem, axes = model.problem, (model.fleet.units.names, model.window.times)
    within = problem.add_variables(name, axes, upper=free_mw, where=where & (free_mw > 0))
    beyond = problem.add_variables(f"far_{name}", axes, where=where)
    problem.add_constraints(name, axes, [*terms, (within, 1), (beyond, 1)], lower=least_mw, where=where)
    far_usd = departure_usd_per_mwh(model) * model.window.hours
    model.steer(within, np.minimum((value_usd + STAY_USD_PER_MWH) * model.window.hours, far_usd))
    model.steer(beyond, far_usd)
    model.held += [within, beyond]
