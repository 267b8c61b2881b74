"""Thermal units: output, status, ramps, and what one market hands to the next."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit.run import TOLERANCE, Found, Market, Run, column, flags
from pcm.system.components import Thermal

QUICK_START_MIN = 30


class History(NamedTuple):
    """Each unit's status in each interval, the status before it, and the hours for which that had lasted."""

    on: Bools
    was_on: Bools
    age_h: Floats


def history(market: Market) -> History:
    """Follow each unit's status from the recorded initial one. Where that is unknown, nothing changes."""
    on = market["on"] > 0.5
    earlier = market.before(on, market.run["initial_on"])
    was_on = np.where(np.isnan(earlier), on, earlier > 0.5)
    initial_h = np.nan_to_num(market.run["initial_age_h"], nan=np.inf, posinf=np.inf)
    age_h = np.empty(on.shape)
    edges = market.day_edges if market.day_ahead else market.day_edges[[0, -1]]
    for day, (first, end) in enumerate(pairwise(edges)):
        steps = np.arange(end - first)
        changed = np.maximum.accumulate(np.where((on != was_on)[:, first:end], steps, -1), axis=1)
        after_h = np.where(
            changed < 0, initial_h[:, [day]] + (steps + 1) * market.h, (steps + 1 - changed) * market.h
        )
        age_h[:, first:end] = np.hstack([initial_h[:, [day]], after_h[:, :-1]])
    return History(on, was_on, age_h)


def ramp_rates(units: tuple[Thermal, ...]) -> tuple[Floats, Floats]:
    """Return the fastest rise and fall, in MW a minute."""
    up, down = column(units, "ramp_up_mw_per_min"), column(units, "ramp_down_mw_per_min", np.nan)
    return up, np.where(np.isnan(down), up, down)


def check_output(market: Market) -> Found:
    """Output and reserve lie between the minimum and the capacity that outages leave."""
    units, names = market.system.thermal, market.run.names["thermal"]
    on, mw, available = market["on"] > 0.5, market["thermal_mw"], market["thermal_available_mw"]
    yield from market.above("binary", names, abs(market["on"] - on), unit="")
    # A forced outage is not in the input, and takes the whole unit.
    forced = (column(units, "forced_outage_rate") > 0) & (market.run.settings.forced_outage_seed is not None)
    yield from market.above(
        "availability", names, abs(available - _planned_mw(market)), ~forced | (available != 0)
    )
    yield from market.above("capacity", names, mw + on * (market.reserve("thermal", "up") - available))
    yield from market.above(
        "footroom", names, on * (column(units, "min_mw") + market.reserve("thermal", "down")) - mw
    )


def check_status(market: Market) -> Found:
    """Minimum times, outages and must-run."""
    units, names = market.system.thermal, market.run.names["thermal"]
    on, was_on, age_h = history(market)
    must_run, out = column(units, "must_run") > 0, _out_when_committed(market)
    yield from market.above("outage", names, 1.0 * on, market["thermal_available_mw"] <= 0, unit="")
    yield from market.above("must_run", names, 1.0 - on, must_run & ~out, unit="")
    with np.errstate(invalid="ignore"):
        yield from market.above(
            "min_up", names, column(units, "min_up_h") - age_h, was_on & ~on & ~out, unit="h"
        )
        early_h = column(units, "min_down_h") - age_h
    yield from market.above("min_down", names, early_h, on & ~was_on & ~must_run, unit="h")


def check_ramps(market: Market) -> Found:
    """Ramps, and output in the first and last interval on, within windows and across them."""
    units, names = market.system.thermal, market.run.names["thermal"]
    on, was_on, _ = history(market)
    min_mw, available = column(units, "min_mw"), market["thermal_available_mw"]
    mw, earlier_mw = market["thermal_mw"], market.before(market["thermal_mw"], market.run["initial_mw"])
    known = ~np.isnan(earlier_mw)
    rise = (mw - min_mw * on) - (earlier_mw - min_mw * was_on)
    sharing = np.array([p.shares_ramp for p in market.system.reserve_products], dtype=bool) & market.towards(
        "up"
    )
    shared = on * market["thermal_reserve_mw"][:, sharing].sum(axis=1)
    up, down = (rate * 60 * market.h for rate in ramp_rates(units))
    falls = available < market.before(available, _available_before_midnight(market.run)) - TOLERANCE
    out = _out_when_committed(market)
    yield from market.above("ramp_up", names, rise + shared - up, known)
    yield from market.above("ramp_down", names, -rise - down, known & ~falls & ~(out & ~on))
    top_mw = mw + market.reserve("thermal", "up")
    yield from market.above("start_limit", names, top_mw - column(units, "start_limit_mw"), on & ~was_on)
    last_mw = market.before(top_mw, market.run["initial_mw"]) if market.day_ahead else earlier_mw
    stops = was_on & ~on & known & ~out
    yield from market.above("stop_limit", names, last_mw - column(units, "stop_limit_mw"), stops)


def check_handover(run: Run) -> Found:
    """Each day starts from the real-time state at the end of the day before."""
    rt, names = run.rt, run.names["thermal"]
    _, was_on, age_h = history(rt)
    midnights = rt.day_starts[1:]
    longest_h = np.array([[max(u.min_up_h, u.min_down_h, *u.start_steps_h, 0)] for u in run.system.thermal])
    longest_h = longest_h.reshape(-1, 1)  # An age matters only up to the longest time that the unit has.
    recorded_h = np.minimum(run["initial_age_h"][:, 1:], longest_h)
    gaps = {
        "": run["initial_on"][:, 1:] - was_on[:, midnights],
        "MW": run["initial_mw"][:, 1:] - rt["thermal_mw"][:, midnights - 1],
        "h": recorded_h - np.minimum(age_h[:, midnights], longest_h),
    }
    for unit, gap in gaps.items():
        yield from rt.above("handover", names, abs(gap), unit=unit, at=midnights)


def check_notice(run: Run) -> Found:
    """A unit that is off at midnight has had its notice by the time that the day-ahead market runs it."""
    da, units = run.da, run.system.thermal
    since_midnight_h = da.so_far_today(np.ones((1, da.size))) - 1
    early_h = column(units, "notice_min") / 60 - run.settings.day_ahead_lead_h - since_midnight_h
    was_off = (run["initial_on"] == 0) & (column(units, "must_run") == 0)
    was_off[:, :1] &= flags(
        [(u.initial_on, u.initial_mw) != (None, None) for u in units]
    )  # Else it was chosen.
    was_off = was_off.repeat(np.diff(da.day_edges), axis=1)
    yield from da.above("notice", run.names["thermal"], early_h, was_off & (run["committed"] > 0.5), unit="h")


def check_inherited(run: Run) -> Found:
    """Units that real time cannot commit keep to their schedule, but for the listed exceptions."""
    rt, units, names = run.rt, run.system.thermal, run.names["thermal"]
    added = run["committed"] - run.da["on"]
    may_add = any(cycle.role == "reliability" for cycle in run.settings.cycles)
    yield from run.da.above("committed", names, -added if may_add else abs(added), unit="")

    on, was_on, age_h = history(rt)
    scheduled = run.in_real_time(run["committed"] > 0.5)
    commits = any(cycle.role == "real_time" and cycle.commits for cycle in run.settings.cycles)
    follows = flags([not u.must_run and not (commits and u.notice_min <= QUICK_START_MIN) for u in units])
    stops_from_mw = np.minimum(
        column(units, "stop_limit_mw"), column(units, "min_mw") + ramp_rates(units)[1] * 60 * rt.h
    )
    too_high = rt.before(rt["thermal_mw"], run["initial_mw"]) > stops_from_mw
    held_on = was_on & (too_high | (age_h < column(units, "min_up_h")))
    held_off = _out_when_committed(rt) | (~was_on & (age_h < column(units, "min_down_h")))
    excused = _any_when_committed(rt, held_on) & on | _any_when_committed(rt, held_off) & ~on
    yield from rt.above("inherited_commitment", names, 1.0 * (on != scheduled), follows & ~excused, unit="")


def _planned_mw(market: Market) -> Floats:
    """Return the capacity that planned outages leave."""
    system = market.system
    return np.minimum(
        column(system.thermal, "max_mw"), market.derated(market.run.names["thermal"], system.outages)
    )


def _available_before_midnight(run: Run) -> Floats:
    """Return each unit's capacity just before each day. Before the first it is taken to be whole."""
    last = run.rt["thermal_available_mw"][:, run.rt.day_starts[1:] - 1]
    return np.hstack([column(run.system.thermal, "max_mw"), last])


def _out_when_committed(market: Market) -> Bools:
    return _any_when_committed(market, market["thermal_available_mw"] <= 0)


def _any_when_committed(market: Market, holds: Bools) -> Bools:
    """Spread a truth over the interval of the cycle that commits, which may span several of dispatch."""
    first = next(cycle for cycle in market.run.settings.cycles if cycle.role == "real_time")
    count = 1 if market.day_ahead else 60 * first.step_min // market.step_s
    return holds.reshape(len(holds), market.size // count, count).any(axis=2).repeat(count, axis=1)
