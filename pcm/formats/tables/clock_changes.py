"""Place clock times on the time line, however a file numbers the hours of a day when the clocks change.

A spring day may lack the skipped hour by its start or by its end, or count its hours from 1 to 23.
An autumn day may give the repeated hour twice, mark it, call it hour 25, or count from 1 to 25.
"""

from collections import Counter
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.formats.tables.steps import DAY_S, usual_step_s

_EPOCH = datetime(1970, 1, 1)


def on_time_line(
    days_s: Floats, within_s: Floats, again: Bools, groups: Ints, zone: tzinfo, ending: bool, numbered: bool
) -> Floats:
    """Return the starts in seconds since 1970 UTC, or NaN for one that the clock never shows.

    Parameters
    ----------
    days_s, within_s
        Each row's day, and the start of its interval within the day, both on the clock.
    again
        Whether a row is marked as the second pass of the repeated hour. Otherwise row order tells.
    groups
        The series that each row belongs to.
    ending, numbered
        Whether the file gave the intervals' ends, and whether it gave them apart from the date.
    """
    days, day_of = np.unique(days_s, return_inverse=True)
    before_s = np.array([_offset_s(day - 1, zone, 0) for day in days])
    after_s = np.array([_offset_s(day + DAY_S - 1, zone, 1) for day in days])
    clock_s = days_s + within_s
    starts_s = np.where(within_s < DAY_S, clock_s - before_s[day_of], np.nan)
    step_s = usual_step_s(clock_s, DAY_S)
    newest_first = len(clock_s) > 2 and (np.diff(clock_s) < 0).sum() > 3 * (np.diff(clock_s) > 0).sum()
    for d in np.flatnonzero(before_s != after_s):
        of_day = np.flatnonzero(day_of == d)[:: -1 if newest_first else 1]
        shift_s = after_s[d] - before_s[d]
        change_s = _change_s(days[d], before_s[d], zone)
        for group in np.unique(groups[of_day]):
            rows = of_day[groups[of_day] == group]
            if shift_s > 0:
                elapsed_s = _spring(within_s[rows], change_s, shift_s, step_s, ending, numbered)
            else:
                elapsed_s = _autumn(within_s[rows], again[rows], change_s, -shift_s, step_s, ending)
            starts_s[rows] = days[d] - before_s[d] + elapsed_s
    return starts_s


def _offset_s(clock_s: float, zone: tzinfo, fold: int) -> float:
    moment = (_EPOCH + timedelta(seconds=clock_s)).replace(tzinfo=zone, fold=fold)
    return (moment.utcoffset() or timedelta()).total_seconds()


def _change_s(day_s: float, offset_s: float, zone: tzinfo) -> int:
    """Return how long after the day's start the clocks change."""
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=day_s - offset_s)
    for seconds in range(0, DAY_S, 900):
        if (start + timedelta(seconds=seconds)).astimezone(zone).utcoffset() != timedelta(seconds=offset_s):
            return seconds
    return DAY_S


def _spring(
    clock_s: Floats, change_s: int, shift_s: float, step_s: int, ending: bool, numbered: bool
) -> Floats:
    """Return the time elapsed in a day whose clock jumps from ``change_s`` by ``shift_s``."""
    skipped = (clock_s >= change_s) & (clock_s < change_s + shift_s)
    elapsed_s = np.where(clock_s >= change_s, clock_s - shift_s, clock_s)
    if step_s > shift_s:  # The interval outlasts the jump, and starts as soon as it can.
        return np.where(skipped, change_s, elapsed_s)
    # The interval that ends as the clocks jump may be stamped with the time after the jump.
    impossible = skipped & (np.isin(elapsed_s, clock_s) | (not ending))
    if impossible.any() and numbered and clock_s.max() < DAY_S - shift_s:
        return clock_s
    return np.where(impossible | (clock_s >= DAY_S), np.nan, elapsed_s)


def _autumn(
    clock_s: Floats, again: Bools, change_s: int, shift_s: float, step_s: int, ending: bool
) -> Floats:
    """Return the time elapsed in a day whose clock goes back from ``change_s`` by ``shift_s``."""
    first_s = change_s - shift_s
    if (extra := np.flatnonzero(clock_s >= DAY_S)).size:
        following = clock_s[extra[-1] + 1 :][:1]
        if change_s not in following:
            return clock_s
        clock_s, again = np.where(clock_s >= DAY_S, clock_s - DAY_S + first_s, clock_s), clock_s >= DAY_S
    repeated = (clock_s >= first_s) & (clock_s < change_s)
    if (again & repeated).any() and not again[~repeated].any():
        return clock_s + shift_s * (again | (clock_s >= change_s))
    # The interval that ends as the clocks go back may be stamped with the time after that.
    stamped_after = ending and (clock_s == first_s - step_s).sum() == 2
    seen: Counter[float] = Counter()
    late, latest_s, gone_back = clock_s >= change_s, -np.inf, False
    in_order = (np.diff(clock_s) < 0).sum() <= 1
    for i, seconds in enumerate(clock_s):
        gone_back = gone_back or (in_order and seconds < latest_s)
        if repeated[i] or (stamped_after and seconds == first_s - step_s):
            late[i] = gone_back or seen[seconds] > 0 or (stamped_after and seconds == change_s - step_s)
        # A step longer than the shift may land in the second pass alone.
        late[i] |= repeated[i] and step_s > shift_s and seconds == latest_s + step_s - shift_s
        seen[seconds] += 1
        latest_s = max(latest_s, seconds)
    return clock_s + shift_s * late
