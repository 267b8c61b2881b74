"""Work out a series' step from the starts of its intervals."""

import numpy as np
import pandas as pd

from pcm.arrays import Floats, Ints
from pcm.system.series import HOUR_S

DAY_S = 24 * HOUR_S


def implied_ends(starts_s: Ints, timezone: str) -> tuple[Ints, str]:
    """Return where each interval ends at the series' usual step, and that step in words.

    Days, weeks and months follow the local clock, or a fixed offset if the starts do.
    A lone start is the longest of a month, a day and an hour that can begin there.
    """
    moments = pd.to_datetime(starts_s, unit="s", utc=True)
    local = moments.tz_convert(timezone).tz_localize(None)
    # A day that has no midnight starts when the clocks have gone forward.
    day_before = (moments - pd.Timedelta(seconds=1)).tz_convert(timezone).tz_localize(None).normalize()
    days = local.where(day_before == local.normalize(), local.normalize())
    shift = pd.Timedelta(seconds=int((DAY_S // 2 - starts_s[0]) % DAY_S - DAY_S // 2))
    fixed = moments.tz_localize(None) + shift
    alone = len(np.unique(starts_s)) == 1
    if _once_a_day(days) and (not alone or days[0] == days[0].normalize()):
        step, words = _calendar_step(days)
        first_pass = np.ones(len(days), dtype=bool)
        ends = (days + step).tz_localize(timezone, ambiguous=first_pass, nonexistent="shift_forward")
        return _seconds(ends.tz_convert(None)), words
    if _once_a_day(fixed) and not alone:
        step, words = _calendar_step(fixed)
        return _seconds(fixed + step - shift), words
    step_s = _usual(np.diff(starts_s), HOUR_S)
    ends_s = starts_s + step_s
    # Where the clocks move by part of a step, an interval on the clock is that much longer or shorter.
    offsets_s = _seconds(local) - starts_s
    for i in np.flatnonzero(np.diff(offsets_s) % step_s).tolist():
        for k in range(i, min(i + 2, len(starts_s) - 1)):
            if abs(starts_s[k + 1] - ends_s[k]) == abs(offsets_s[i + 1] - offsets_s[i]) < step_s:
                ends_s[k] = starts_s[k + 1]
    return ends_s, duration_text(step_s)


def usual_step_s(seconds: Floats, default_s: int) -> int:
    """Return the commonest step between the distinct times that were read."""
    distinct_s: Ints = np.unique(np.round(seconds[~np.isnan(seconds)]).astype(np.int64))
    return _usual(distinct_s[1:] - distinct_s[:-1], default_s)


def duration_text(seconds: int) -> str:
    """Say a length of time in its largest whole unit."""
    units = (("day", DAY_S), ("hour", HOUR_S), ("minute", 60), ("second", 1))
    unit, count = next((unit, seconds // size) for unit, size in units if seconds % size == 0)
    return f"{count} {unit}{'' if count == 1 else 's'}"


def _once_a_day(clock: pd.DatetimeIndex) -> bool:
    seconds = _seconds(clock)
    return bool((seconds % DAY_S == seconds[0] % DAY_S).all() and (len(clock) == 1 or np.ptp(seconds) > 0))


def _calendar_step(clock: pd.DatetimeIndex) -> tuple[pd.DateOffset, str]:
    if (clock.day == 1).mean() > 0.5:
        return pd.DateOffset(months=1), "1 month"
    days = 7 if _usual(np.diff(_seconds(clock)), DAY_S) == 7 * DAY_S else 1
    return pd.DateOffset(days=days), duration_text(days * DAY_S)


def _usual(steps_s: Ints, default_s: int) -> int:
    sizes, counts = np.unique(np.abs(steps_s[steps_s != 0]), return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else default_s


def _seconds(clock: pd.DatetimeIndex) -> Ints:
    return clock.to_numpy().astype("datetime64[s]").astype(np.int64)
