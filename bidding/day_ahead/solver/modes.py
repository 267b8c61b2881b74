"""Keeps the battery from charging and discharging at once (eq 14-16), at no cost where it would not."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bidding.day_ahead.program import CHARGE, DISCHARGE, Dispatch, Program
from bidding.day_ahead.solver.simplex import solve_with_highs
from pcm.arrays import Bools
from pcm.errors import SolveError

log = logging.getLogger(__name__)
TARGET_GAP = 1e-4
# Sizes in cells: HiGHS solves the relaxation up to the first, and searches unasked up to the second.
_SIMPLEX_CELLS, _SEARCH_CELLS = 600, 2500
_DEFAULT_NODES, _ALL_NODES = 2000, 2**31 - 1
_IDLE_SHARE = 0.02


def solve(program: Program, search_nodes: int | None) -> Dispatch:
    """Solve the relaxation, round the modes where it breaks them, and search if that loses too much."""
    relaxed = _solve_relaxed(program)
    if not relaxed.overlap.any():
        return relaxed
    only_rounding = search_nodes == 0
    if search_nodes is None:
        search_nodes = _DEFAULT_NODES if program.step.size <= _SEARCH_CELLS else 0
    attempts: list[Callable[[], Dispatch]] = [
        lambda: _rounded(program, relaxed, _net_charging(relaxed)),
        lambda: _rounded(program, relaxed, _taking_turns(program, relaxed)),
    ]
    if not only_rounding and relaxed.row_duals is not None:
        attempts.append(lambda: _one_way(program, relaxed))
    if search_nodes:
        attempts.append(lambda: _searched(program, relaxed, search_nodes))
    best, best_value, bound = None, -np.inf, relaxed.bound
    for attempt in attempts:
        with suppress(SolveError):  # A rounding may be infeasible, and a search may run out of nodes.
            found = attempt()
            value, bound = program.value(found.cells)[0], min(bound, found.bound)
            if value > best_value:
                best, best_value = found, value
            if bound - best_value <= TARGET_GAP / 2 * abs(best_value):
                break
    return replace(best, bound=bound) if best else _searched(program, relaxed, _ALL_NODES)


def _solve_relaxed(program: Program) -> Dispatch:
    """Use the interior-point method where it pays, and HiGHS elsewhere or if that method proves nothing."""
    scenarios, hours = program.step.shape
    if scenarios * hours > _SIMPLEX_CELLS and scenarios * 24 >= hours:
        # Imported here, because small problems need not wait for the compiler.
        from bidding.day_ahead.solver.interior_point import solve_interior

        if dispatch := solve_interior(program):
            return dispatch
        log.info("The interior-point method did not converge; solving the bid with HiGHS")
    return solve_with_highs(program)


def _net_charging(dispatch: Dispatch) -> Bools:
    return dispatch.cells[CHARGE] > dispatch.cells[DISCHARGE]


def _taking_turns(program: Program, relaxed: Dispatch) -> Bools:
    """Return modes that waste energy as the relaxation does, by charging and discharging in turn."""
    charge, discharge = relaxed.cells[CHARGE], relaxed.cells[DISCHARGE]
    share = np.where(relaxed.overlap, discharge / np.maximum(charge + discharge, 1e-9), 0.0)
    turns = np.diff(np.floor(np.cumsum(share, axis=1) + 0.5), prepend=0.0) > 0
    return _voted(program, relaxed, ~turns)


def _one_way(program: Program, relaxed: Dispatch) -> Dispatch:
    """Take the modes that each scenario would choose alone, with the tighter bound that they prove."""
    from bidding.day_ahead.solver.one_way import one_way_loss

    assert relaxed.row_duals is not None
    loss, charging = one_way_loss(program, relaxed.row_duals)
    return replace(_rounded(program, relaxed, _voted(program, relaxed, charging)), bound=relaxed.bound - loss)


def _voted(program: Program, relaxed: Dispatch, charging: Bools) -> Bools:
    """Return modes for cells that overlap. Scenarios that share a step share their award, so they vote."""
    votes = np.where(charging, 1, -1) * relaxed.overlap * program.probability[:, None]
    vote = np.bincount(program.step.ravel(), votes.ravel())[program.step]
    return np.where(vote == 0, _net_charging(relaxed), vote > 0)


def _rounded(program: Program, relaxed: Dispatch, charging: Bools) -> Dispatch:
    """Fix the mode of every busy cell. If an idle one then overlaps, fix those too."""
    busy_mw = np.maximum(relaxed.cells[CHARGE], relaxed.cells[DISCHARGE])
    free = ~relaxed.overlap & (busy_mw < _IDLE_SHARE * program.discharge_mw)
    dispatch = _solve_relaxed(program.with_modes(charging | free, ~charging | free))
    if dispatch.overlap.any():
        charging = np.where(free, _net_charging(dispatch), charging)
        dispatch = _solve_relaxed(program.with_modes(charging, ~charging))
    return replace(dispatch, bound=relaxed.bound)


def _searched(program: Program, relaxed: Dispatch, nodes: int) -> Dispatch:
    """Branch in the hours where some scenario overlaps, adding hours until none does."""
    binary = np.zeros(program.step.shape, dtype=bool)
    dispatch, bound = relaxed, relaxed.bound
    while (added := dispatch.overlap & ~binary).any():
        binary |= added.any(axis=0)
        dispatch = solve_with_highs(program, binary, nodes)
        bound = min(bound, dispatch.bound)
    return replace(dispatch, bound=bound)
