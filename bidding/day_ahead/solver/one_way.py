"""What it must cost each scenario to run its battery one way at a time: a bound, and a choice of modes.

Any solution falls short of the relaxation's bound by at least the sum, over rows, of multiplier times slack.
Keep only the rows on charge, discharge and stored energy, and the least of that sum is one battery's problem.
Dynamic programming solves it with the modes whole, on piecewise-linear functions of the stored energy.
"""

import numpy as np

from bidding.day_ahead.program import CHARGE, DISCHARGE, STORED, Program
from pcm.arrays import Bools, Floats
from pcm.compiled import compiled

_CLOSE = 1e-9  # as a share of the store's range, or of the cost's
_STEEP = 10.0  # times the sum of all rates: more than missing the end target could ever save


def one_way_loss(program: Program, row_duals: Floats) -> tuple[float, Bools]:
    """Return dollars that every real solution loses against the bound, and the cells that then charge."""
    others = np.delete(program.rows, [CHARGE, DISCHARGE, STORED], axis=1)
    kept = ~others.any(axis=1)
    duals, rows = row_duals[kept], program.rows[kept]
    # slack = limit - row @ variables
    constant = (duals * program.limits[kept]).sum(axis=(0, 2))
    on_charge, on_discharge, on_stored = (
        -(duals * rows[:, variable, None, None]).sum(axis=0) for variable in (CHARGE, DISCHARGE, STORED)
    )
    gain, draw = program.storing[CHARGE], -program.storing[DISCHARGE]
    moves = [gain * program.charge_mw, on_charge / gain, draw * program.discharge_mw, on_discharge / draw]
    hours = np.stack([*moves, on_stored], axis=2)
    start = program.initial_mwh
    ends = np.array([min(program.soc_lower.min(), start), max(program.soc_upper.max(), start)])
    loss, charging = 0.0, np.zeros(program.step.shape, dtype=bool)
    if ends[0] == ends[1]:  # A store with no room stays idle.
        return loss, charging
    for s, scenario in enumerate(hours):
        steep = _STEEP * np.abs(scenario[:, [1, 3, 4]]).sum()
        x = np.unique([*ends, program.soc_lower[s, -1]])
        functions = [(x, steep * np.abs(x - program.soc_lower[s, -1]))]
        for hour in scenario[::-1]:
            functions.append(_step_back(*functions[-1], hour))
        loss += max(constant[s] + float(np.interp(start, *functions.pop())), 0.0)
        stored = start
        for t, hour in enumerate(scenario):
            before, stored = stored, _best_move(*functions.pop(), hour, stored)
            charging[s, t] = stored > before
    return loss, charging


@compiled
def _at(x: Floats, y: Floats, point: float) -> float:
    """Return a piecewise-linear function's value at a point within its range."""
    i = 1
    while i + 1 < len(x) and x[i] < point:
        i += 1
    return y[i - 1] + (y[i] - y[i - 1]) * (point - x[i - 1]) / (x[i] - x[i - 1])


@compiled
def _cost(hour: Floats, stored: float, target: float, later: float) -> float:
    """Return the cost of moving to a target, from which the later hours cost ``later``.

    ``hour`` holds the most MWh gained and the cost of each, the same for MWh drawn, and the cost of holding.
    """
    moving = hour[1] * (target - stored) if target > stored else hour[3] * (stored - target)
    return moving + hour[4] * target + later


@compiled
def _best_move(x: Floats, y: Floats, hour: Floats, stored: float) -> float:
    """Return the stored energy to move to: a corner of the later cost, or as near one as can be reached."""
    best, least = stored, _cost(hour, stored, stored, _at(x, y, stored))
    for corner in x:
        target = min(max(corner, stored - hour[2]), stored + hour[0])
        cost = _cost(hour, stored, target, _at(x, y, target))
        if cost < least:
            best, least = target, cost
    return best


@compiled
def _step_back(x: Floats, y: Floats, hour: Floats) -> tuple[Floats, Floats]:
    """Return the corners of the least cost from one hour earlier, or of a function just below it.

    Between neighbouring points at which some move's target passes a corner, five linear costs compete:
    staying, a full charge, a full discharge, and reaching the best corner above or below.
    """
    close = _CLOSE * (x[-1] - x[0])
    new_x, new_y, count = np.zeros(6 * len(x) + 2), np.zeros(6 * len(x) + 2), 0
    lines, left = np.zeros((5, 2)), x[0]
    shifts = (0.0, hour[0], -hour[2])
    while left < x[-1] - close:
        right = x[-1]
        for corner in x:
            for shift in shifts:
                if left + close < corner - shift < right:
                    right = corner - shift
        middle = (left + right) / 2
        for side, stored in enumerate((left, right)):
            for k, shift in enumerate(shifts):
                target = min(max(stored + shift, x[0]), x[-1])
                lines[k, side] = _cost(hour, stored, target, _at(x, y, target))
            lines[3, side] = lines[4, side] = lines[0, side]
        for i in range(len(x)):
            if -hour[2] < x[i] - middle < hour[0]:
                k, at_left = 3 + (x[i] < middle), _cost(hour, left, x[i], y[i])
                at_right = _cost(hour, right, x[i], y[i])
                unset = lines[k, 0] == lines[0, 0] and lines[k, 1] == lines[0, 1]
                if unset or at_left < lines[k, 0]:
                    lines[k, 0], lines[k, 1] = at_left, at_right
        first = last = 0
        for k in range(5):
            first = k if lines[k, 0] < lines[first, 0] else first
            last = k if lines[k, 1] < lines[last, 1] else last
        lead, lag = lines[last, 0] - lines[first, 0], lines[first, 1] - lines[last, 1]
        crossing = lead / (lead + lag) if lead + lag > 0 else 0.0
        # The least of lines is concave, so chords between points on it lie below it.
        for share in (0.0, crossing, 1.0):
            point, least = left + share * (right - left), np.inf
            for k in range(5):
                least = min(least, lines[k, 0] + share * (lines[k, 1] - lines[k, 0]))
            if count and point < new_x[count - 1] + close:
                new_y[count - 1] = min(new_y[count - 1], least)
                continue
            if count > 1:  # Drop a point that is no corner.
                run = (new_x[count - 1] - new_x[count - 2]) / (point - new_x[count - 2])
                chord = new_y[count - 2] + run * (least - new_y[count - 2])
                count -= abs(new_y[count - 1] - chord) <= 1e-3 * _CLOSE * (abs(chord) + abs(least))
            new_x[count], new_y[count] = point, least
            count += 1
        left = right
    return new_x[:count], new_y[:count]
