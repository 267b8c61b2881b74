"""The time that each of NYISO's rows stands for, and which real-time prices are only advisory."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.formats.nyiso.postings import TIMEZONE
from pcm.system.series import HOUR_S, local_time

DISPATCH_S = 300
# A real-time row stands for the time since the row before, unless that is longer than any dispatch lasts.
LONGEST_DISPATCH_S = 900
_ADVISORY_S = 900


def spans_s(stamps_s: Ints, *, hourly: bool) -> Ints:
    """Return the starts, then the ends, of the intervals that rows stand for."""
    if hourly:
        return np.array(
            [stamps_s, np.minimum(stamps_s + HOUR_S, np.append(stamps_s[1:], stamps_s[-1] + HOUR_S))]
        )
    lengths_s = np.diff(stamps_s, prepend=stamps_s[0] - DISPATCH_S)
    return np.array([stamps_s - np.where(lengths_s > LONGEST_DISPATCH_S, DISPATCH_S, lengths_s), stamps_s])


def means_over(spans: Ints, values: Floats, starts_s: Ints, step_s: int) -> tuple[Floats, Floats]:
    """Return the values' mean in each interval by duration, and the seconds of it that they cover."""
    sums, covered_s = (
        _integral(spans, weights, starts_s + step_s) - _integral(spans, weights, starts_s)
        for weights in (values, np.ones(len(values)))
    )
    return sums / np.maximum(covered_s, 1), covered_s


def _integral(spans: Ints, values: Floats, until_s: Ints) -> Floats:
    """Return the integral of values that hold through their spans, up to each moment."""
    starts_s, lengths_s = spans[0], spans[1] - spans[0]
    before = np.append(0, np.cumsum(values * lengths_s))
    row = np.maximum(starts_s.searchsorted(until_s, "right") - 1, 0)
    return before[row] + values[row] * np.clip(until_s - starts_s[row], 0, lengths_s[row])


def settled_count(stamps_s: Ints) -> int:
    """Return how many of a real-time price file's rising stamps are of dispatches that have happened.

    The file of a day that is not over ends in the commitment's forecasts, on the quarter hours to come.
    A file with no other rows is taken whole.
    """
    forecast = (stamps_s[1:] % _ADVISORY_S == 0) & (np.diff(stamps_s) > DISPATCH_S)
    if forecast.all() and (np.diff(stamps_s) == _ADVISORY_S).all():
        return len(stamps_s)
    count = int(np.flatnonzero(np.append(True, ~forecast))[-1]) + 1
    ends_day = local_time(stamps_s[-1], TIMEZONE).strftime("%H%M") == "0000"
    return len(stamps_s) if ends_day and count == len(stamps_s) - 1 else count  # One long dispatch.


def advisory_warning(stamps_s: Ints) -> str:
    """Say which of a real-time price file's rows are advisory, if any."""
    if (count := settled_count(stamps_s)) < len(stamps_s):
        last = local_time(stamps_s[count - 1], TIMEZONE)
        return f"Its prices after {last:%Y-%m-%d %H:%M} are advisory forecasts, and are left out"
    if len(stamps_s) > 1 and (np.diff(stamps_s) == _ADVISORY_S).all():
        return "All its rows are a quarter of an hour apart, as advisory prices are, but they were kept"
    return ""
