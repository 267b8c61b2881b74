"""What the state and earlier cycles leave a market free to do with each thermal unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.model.commitment import CommitmentLimits
from pcm.model.fleet import Units
from pcm.model.state import LONG_AGO_S, State
from pcm.model.window import Window

SLACK_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    """The statuses that a cycle chose, and the capacity that it expected."""

    window: Window
    on: Bools
    available_mw: Floats

    def next_s(self, holds: Bools) -> Floats:
        """For each unit and interval, the start of the first interval from then on with a truth."""
        starts_s = np.where(holds, self.window.edges_s[:-1], np.inf)
        return np.minimum.accumulate(starts_s[:, ::-1], axis=1)[:, ::-1]

    @cached_property
    def stop_s(self) -> Floats:
        """For each interval, when the unit is next off by choice. An outage needs no ramp down."""
        next_off_s = self.next_s(~self.on)
        place = self.window.index(np.minimum(next_off_s, self.window.edges_s[-1]).astype(np.int64))
        return np.where(np.take_along_axis(self.available_mw, place, axis=1) > 0, next_off_s, np.inf)


def open_limits(
    units: Units, window: Window, state: State, available_mw: Floats, lead_h: float = np.inf
) -> CommitmentLimits:
    """Return the limits of a cycle that commits every unit, ``lead_h`` hours before its window."""
    was_on, was_off = state.on[:, None] == 1, state.on[:, None] == 0
    age_s = state.age_s[:, None] + window.elapsed_s

    resting = age_s < units.min_down_s
    within_notice = window.elapsed_s < 60 * units.notice_min - 3600 * lead_h
    held_off = was_off & (resting | within_notice) & ~units.must_run
    may = (available_mw > 0) & ~held_off

    held_on = was_on & (age_s < units.min_up_s)
    above_min_mw = state.thermal_mw - units.min_mw[:, 0]
    too_high_to_stop = above_min_mw > _last_mw(units, window)[:, 0] + SLACK_MW
    held_on[:, 0] |= too_high_to_stop
    no_outage_yet = np.logical_and.accumulate(may, axis=1)
    must = may & (units.must_run | (held_on & no_outage_yet))
    return CommitmentLimits(must, may, ~units.must_run, available_mw)


def inherited_limits(
    units: Units,
    window: Window,
    state: State,
    available_mw: Floats,
    slow: Schedule,
    quick: Schedule | None,
    firm_s: float = np.inf,
) -> CommitmentLimits:
    """Return a real-time cycle's limits. With no schedule for the quick-starts, it commits them itself.

    A slow unit's output is capped so that it can make its next stop, if that comes before ``firm_s``.
    """
    starts_s = window.edges_s[:-1]
    place = slow.window.index(starts_s)
    wanted, stop_s = slow.on[:, place], slow.stop_s[:, place]
    stop_s = np.where(stop_s < firm_s, stop_s, np.inf)
    if quick is not None:
        place = quick.window.index(starts_s)
        wanted = np.where(units.quick_start, quick.on[:, place], wanted)
        stop_s = np.where(units.quick_start, quick.stop_s[:, place], stop_s)

    last_mw = _last_mw(units, window)
    on, lowest_mw = _follow(units, window, state, available_mw, wanted | units.must_run, last_mw)
    ramp_mw = units.ramp_down * np.maximum(stop_s - window.edges_s[1:], 0) / 60
    cap_mw = np.where(units.must_run, np.inf, np.maximum(last_mw + ramp_mw, lowest_mw))
    if quick is not None:
        return CommitmentLimits(on, on, np.zeros_like(units.quick_start), available_mw, cap_mw)
    free, chosen = open_limits(units, window, state, available_mw), units.quick_start
    must, may = np.where(chosen, free.must, on), np.where(chosen, free.may, on)
    return CommitmentLimits(must, may, chosen, available_mw, np.where(chosen, np.inf, cap_mw))


def _last_mw(units: Units, window: Window) -> Floats:
    """Most output above the minimum from which a unit can be off in a window's first interval."""
    return np.minimum(units.stop_limit_mw - units.min_mw, units.ramp_down * window.ramp_min[0])


def _follow(
    units: Units, window: Window, state: State, available_mw: Floats, wanted: Bools, last_mw: Floats
) -> tuple[Bools, Floats]:
    """Follow a schedule as far as the units can. Also return their least output above the minimum."""
    was_on, age_s = state.on[:, None] == 1, state.age_s[:, None]
    mw = np.fmax(state.thermal_mw[:, None] - units.min_mw, 0)
    statuses, lowest_mw = [], []
    for t, length_s in enumerate(np.diff(window.edges_s)):
        stays_on = (age_s < units.min_up_s) | (mw > last_mw + SLACK_MW)
        rested = (age_s >= units.min_down_s) | units.must_run
        wants = wanted[:, t, None]
        on = np.where(was_on, wants | stays_on, wants & rested) & (available_mw[:, t, None] > 0)
        age_s = np.where(on == was_on, age_s, 0) + length_s
        mw = np.maximum(mw - units.ramp_down * window.ramp_min[t], 0) * on
        statuses.append(was_on := on)
        lowest_mw.append(mw)
    return np.hstack(statuses), np.hstack(lowest_mw)


def aged(state: State, on: Floats, length_s: float) -> Floats:
    """Return how long each unit will have had its status after one more interval."""
    return np.minimum(np.where(on == state.on, state.age_s, 0) + length_s, LONG_AGO_S)
