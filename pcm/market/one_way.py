"""Stops stores from charging and discharging at once in a large market, without a binary for each.

A linear problem does that to waste energy at negative prices. A real store wastes it by turns, so each such
interval is given the direction that keeps the store's discharge closest to the linear solution's.
"""

from dataclasses import replace

import numpy as np

from pcm.arrays import Bools
from pcm.model.market_model import MarketModel
from pcm.solver.held import HeldProblem
from pcm.solver.problem import Solution


def one_way(model: MarketModel, lp: HeldProblem, found: Solution) -> Solution:
    """Return a solution with the same commitment and bound. If there is none, return the one given."""
    storage, solution = model.storage, found
    while (both := storage.both_ways(solution)).any():
        discharges = _by_turns(model, solution, both)
        lp.set_bounds(np.where(discharges, storage.charge, storage.discharge)[both], 0.0, 0.0)
        if (solved := lp.try_solve()) is None:
            return found
        solution = solved
    values = np.where(lp.matrix.integer, found.values, solution.values)  # these are fixed, and rounded
    return replace(solution, values=values, bound=found.bound, timed_out=found.timed_out)


def _by_turns(model: MarketModel, solution: Solution, both: Bools) -> Bools:
    """Return where a store is to discharge: whenever half an interval's worth is owed."""
    storage = model.storage
    share = solution[storage.discharge] / np.maximum(storage.discharge_mw, 1e-9)
    turn = share / np.maximum(share + solution[storage.charge] / np.maximum(storage.charge_mw, 1e-9), 1e-9)
    discharges, owed_h = np.zeros(both.shape, dtype=bool), np.zeros(len(both))
    for t, hours in enumerate(model.window.hours):
        owed_h = (owed_h + turn[:, t] * hours) * both[:, t]
        discharges[:, t] = owed_h >= hours / 2
        owed_h -= hours * discharges[:, t]
    return discharges
