"""Clears one market: the commitment, the dispatch at that commitment, then the prices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InfeasibleError, SolveError
from pcm.market.context import Context
from pcm.model.market_model import MarketModel, Relaxed
from pcm.search.screening import Screen
from pcm.search.steps import Effort, search
from pcm.solver.explain import conflict, mps_text
from pcm.solver.highs import Highs
from pcm.solver.problem import Matrix, Solution

NUDGE_MW = 1e-4


@dataclass(frozen=True)
class Cleared:
    """A market's two solutions, its cost without tie-breaking, and a proven bound on that cost."""

    dispatch: Solution
    pricing: Solution
    objective: float
    bound: float
    timed_out: bool
    solver_seconds: float
    lp: Highs

    @property
    def gap_pct(self) -> float:
        """Proven gap, as a percentage of cost."""
        return 100 * max(self.objective - self.bound, 0) / max(abs(self.objective), 1.0)


def clear(
    context: Context,
    model: MarketModel,
    effort: Effort,
    relaxed: Relaxed = "none",
    *,
    priced: bool = True,
) -> Cleared:
    """Solve a market, adding line limits and storage modes for as long as a solution breaks them."""
    settings, seconds = context.settings, 0.0
    effort = replace(
        effort, seed=settings.tie_break_seed, time_limit_s=settings.time_limit_s, solver=settings.solver
    )
    matrix = model.matrix(relaxed)
    try:
        while model.network.injection is not None:
            # Most limits show in the relaxation, which is much cheaper than a search.
            lp = Highs(matrix)
            broken = _add_line_limits(context, model, lp.solve())
            seconds += lp.seconds
            if not broken:
                break
            matrix = model.matrix(relaxed)
        while True:
            cleared = _solve(context, model, matrix, effort, priced)
            seconds += cleared.solver_seconds
            both = model.storage.both_ways(cleared.dispatch)
            if both.any():
                model.storage.add_modes(both)
            if not (_add_line_limits(context, model, cleared.dispatch, cleared.pricing) or both.any()):
                return replace(cleared, solver_seconds=seconds)
            matrix = model.matrix(relaxed)
    except InfeasibleError:
        message = (
            f"The {_name(model)} is infeasible. These limits conflict: {conflict(model.problem, matrix)}"
        )
        raise InfeasibleError(message, mps_text(model.problem, matrix)) from None
    except SolveError as error:
        raise SolveError(f"The {_name(model)} failed: {error}") from error


def _name(model: MarketModel) -> str:
    return f"{model.cycle} market from {model.window.times[0]}"


def _add_line_limits(context: Context, model: MarketModel, *solutions: Solution) -> bool:
    new = set().union(*map(model.network.overloads, solutions)) - context.watched
    model.network.add_line_limits(new)
    context.watched |= new
    return bool(new)


def _solve(context: Context, model: MarketModel, matrix: Matrix, effort: Effort, priced: bool) -> Cleared:
    found = search(replace(matrix, cost=matrix.cost + model.steering_usd()), model.thermal.columns(), effort)
    screen, dispatch = found.screen, found.solution
    pricing = dispatch
    if priced and not model.storage.both_ways(dispatch).any():
        pricing = _price(model, matrix, screen, dispatch, context.settings.pricing == "fast_start")
    objective = float(matrix.cost @ dispatch.values + matrix.offset)
    bound = objective - (dispatch.objective - dispatch.bound)
    return Cleared(dispatch, pricing, objective, bound, dispatch.timed_out, screen.seconds, screen.lp)


def _price(
    model: MarketModel, matrix: Matrix, screen: Screen, dispatch: Solution, fast_start: bool
) -> Solution:
    """Re-solve the dispatch without tie-breaking or plan penalties, and perhaps with quick-starts relaxed."""
    lp, units, storage = screen.lp, screen.units, model.storage
    tied = np.flatnonzero(lp.matrix.cost != matrix.cost)
    lp.set_costs(tied, matrix.cost[tied])
    for block in model.held:
        # Without a hair more room, the price could be the penalty that leaving the plan just avoided.
        columns = block[block >= 0]
        mw = dispatch.values[columns]
        lp.set_costs(columns, 0.0)
        lp.set_bounds(columns, mw, mw + NUDGE_MW * (mw > NUDGE_MW))
    relaxed = units.quick & fast_start & (units.on >= 0)
    screen.relax(relaxed)
    while True:
        pricing = lp.solve()
        if (both := storage.both_ways(pricing)).any():
            idle = np.where(storage.net_mw(dispatch) > 0, storage.charge, storage.discharge)
            lp.set_bounds(idle[both], 0.0, 0.0)
        elif not (fast_start and screen.price_in(pricing, relaxed)):
            return pricing


def dispatch_again(model: MarketModel, cleared: Cleared, storage_mw: Mapping[int, Floats]) -> Solution:
    """Fix the first intervals of some stores, on top of any fixed before, and dispatch again."""
    for store, mw in storage_mw.items():
        for block, part_mw in (
            (model.storage.discharge, np.maximum(mw, 0)),
            (model.storage.charge, np.maximum(-mw, 0)),
        ):
            cleared.lp.set_bounds(block[store, : len(mw)], part_mw, part_mw)
    return cleared.lp.solve()
