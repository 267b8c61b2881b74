"""The interior-point method's arithmetic on the rows of G, in as few passes over memory as can be.

Arrays are (block, row or unknown, lane), and ``matrix`` gives a block's rows from its unknowns. For the
cells a block is an hour and a lane is a scenario. Sums are kept by lane, so that they run side by side and
still in a fixed order. A slack's ``fall`` is how far a full step lowers it, and ``u`` is its relative fall.
"""

import numpy as np

from pcm.arrays import Floats
from pcm.compiled import compiled

# A row that the predictor overshoots by far would get a second-order term that stalls the method.
_MOST_CORRECTION = 2.0


@compiled
def add_row(matrix: Floats, t: int, r: int, unknowns: Floats, result: Floats) -> None:
    """Add the value of row ``r`` in block ``t`` to ``result``."""
    for i in range(matrix.shape[1]):
        entry = matrix[r, i]
        if entry:
            for s in range(len(result)):
                result[s] += entry * unknowns[t, i, s]


@compiled
def pull_on_unknowns(
    matrix: Floats,
    slack: Floats,
    dual: Floats,
    residual: Floats,
    share: float,
    aim: Floats,
    centre: Floats,
    cost: Floats,
    result: Floats,
) -> None:
    """Write ``-cost - G' pull``, where ``pull = (dual * share * residual + centre) / slack + aim``.

    The predictor has no aim, and gives an empty one.
    """
    blocks, rows, lanes = slack.shape
    pull = np.zeros(lanes)
    for t in range(blocks):
        for i in range(matrix.shape[1]):
            for s in range(lanes):
                result[t, i, s] = -cost[t, i, s]
        for r in range(rows):
            for s in range(lanes):
                pull[s] = (dual[t, r, s] * share * residual[t, r, s] + centre[s]) / slack[t, r, s]
            if aim.size:
                for s in range(lanes):
                    pull[s] += aim[t, r, s]
            for i in range(matrix.shape[1]):
                entry = matrix[r, i]
                if entry:
                    for s in range(lanes):
                        result[t, i, s] -= entry * pull[s]


@compiled
def measure_predictor(
    matrix: Floats, slack: Floats, dual: Floats, residual: Floats, share: float, rise: Floats, aim: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Set the second-order ``aim``. Return the most and least u, and the sums of slack * dual * u and u^2."""
    blocks, rows, lanes = slack.shape
    most, least, first, second = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    fall = np.zeros(lanes)
    for t in range(blocks):
        for r in range(rows):
            for s in range(lanes):
                fall[s] = share * residual[t, r, s]
            add_row(matrix, t, r, rise, fall)
            for s in range(lanes):
                u = fall[s] / slack[t, r, s]
                aim[t, r, s] = dual[t, r, s] * min(u * (u - 1), _MOST_CORRECTION)
                first[s] += fall[s] * dual[t, r, s]
                second[s] += fall[s] * dual[t, r, s] * u
                fall[s] = u
            for s in range(lanes):  # Adding zero keeps the compiler from a conditional store, which is slow.
                most[s] = max(most[s], fall[s]) + 0.0
                least[s] = min(least[s], fall[s]) + 0.0
    return most, least, first, second


@compiled
def measure_corrector(
    matrix: Floats,
    slack: Floats,
    dual: Floats,
    residual: Floats,
    share: float,
    rise: Floats,
    aim: Floats,
    centre: Floats,
    fall: Floats,
) -> tuple[Floats, Floats]:
    """Set ``fall``, and turn ``aim`` into the multipliers' rise. Return each one's largest relative fall."""
    blocks, rows, lanes = slack.shape
    of_slack, of_dual, row = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for t in range(blocks):
        for r in range(rows):
            for s in range(lanes):
                row[s] = share * residual[t, r, s]
            add_row(matrix, t, r, rise, row)
            for s in range(lanes):
                fall[t, r, s] = row[s]
            for s in range(lanes):
                inverse = 1 / slack[t, r, s]
                u = row[s] * inverse
                row[s] = aim[t, r, s] + centre[s] * inverse + dual[t, r, s] * (u - 1)
                of_slack[s] = max(of_slack[s], u) + 0.0
            for s in range(lanes):
                aim[t, r, s] = row[s]
                of_dual[s] = max(of_dual[s], -row[s] / dual[t, r, s]) + 0.0
    return of_slack, of_dual


@compiled
def move(
    slack: Floats, primal: float, fall: Floats, dual: Floats, length: float, rise: Floats, kept: float
) -> Floats:
    """Take a step in which each multiplier keeps at least a share. Return the sums of slack * dual."""
    blocks, rows, lanes = slack.shape
    gap = np.zeros(lanes)
    for t in range(blocks):
        for r in range(rows):
            for s in range(lanes):
                dual[t, r, s] = max(dual[t, r, s] + length * rise[t, r, s], kept * dual[t, r, s])
                slack[t, r, s] -= primal * fall[t, r, s]
                gap[s] += slack[t, r, s] * dual[t, r, s]
    return gap
