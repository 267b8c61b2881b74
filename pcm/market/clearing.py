"""Clears one market: the commitment, the dispatch at that commitment, then the prices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InfeasibleError, SolveError
from pcm.market.context import Context
from pcm.market.one_way import one_way
from pcm.market.pricing import price
from pcm.model.market_model import MarketModel, Relaxed
from pcm.search.effort import Effort
from pcm.search.escalating import cost_scale_usd
from pcm.search.steps import search
from pcm.solver.explain import conflict, mps_text
from pcm.solver.held import HeldProblem
from pcm.solver.problem import Matrix, Solution
from pcm.solver.structured import as_listed

SHED_MW = 1e-6


@dataclass(frozen=True)
class Cleared:
    """A market's two solutions, its cost without steering, and a proven bound on that cost.

    ``scale_usd`` is the cost that its gap is a share of, which leaves out the penalties on imbalance.
    """

    dispatch: Solution
    pricing: Solution
    objective: float
    bound: float
    scale_usd: float
    timed_out: bool
    solver_seconds: float
    lp: HeldProblem

    @property
    def gap_pct(self) -> float:
        """Proven gap, as a percentage of cost."""
        return 100 * max(self.objective - self.bound, 0) / self.scale_usd


def clear(
    context: Context,
    model: MarketModel,
    effort: Effort,
    relaxed: Relaxed = "none",
    *,
    priced: bool = True,
    hint: Floats | None = None,
) -> Cleared:
    """Solve a market, adding binaries for as long as a store or a lossy link goes both ways at once.

    ``hint`` is a commitment, as (unit, interval), that the solution is never to be dearer than.
    """
    settings, seconds = context.settings, 0.0
    effort = replace(
        effort, seed=settings.tie_break_seed, time_limit_s=settings.time_limit_s, solver=settings.solver
    )
    matrix = model.matrix(relaxed)
    try:
        while True:
            cleared = _solve(context, model, matrix, effort, priced, hint)
            seconds += cleared.solver_seconds
            lacking = model.network.unserved, model.network.export_cut
            if not model.sheds_last and any((cleared.dispatch[block] > SHED_MW).any() for block in lacking):
                # Few markets shed, and the rest are spared a cost that large.
                model.sheds_last = True
                continue
            both = model.storage.both_ways(cleared.dispatch)
            if both.any():
                model.storage.add_modes(both)
            burning = any(map(model.network.links.add_directions, (cleared.dispatch, cleared.pricing)))
            if not (burning or both.any()):
                return replace(cleared, solver_seconds=seconds)
            matrix = model.matrix(relaxed)
    except InfeasibleError:
        matrix = as_listed(model.matrix(relaxed))
        message = (
            f"The {_name(model)} is infeasible. These limits conflict: {conflict(model.problem, matrix)}"
        )
        raise InfeasibleError(message, mps_text(model.problem, matrix)) from None
    except SolveError as error:
        raise SolveError(f"The {_name(model)} failed: {error}") from error


def _name(model: MarketModel) -> str:
    return f"{model.cycle} market from {model.window.times[0]}"


def _solve(
    context: Context, model: MarketModel, matrix: Matrix, effort: Effort, priced: bool, hint: Floats | None
) -> Cleared:
    # A gap is a share of true cost, which a penalty on unavoidable imbalance must not inflate.
    true_usd = np.append(matrix.cost, 0)
    for block in (model.network.unserved, model.network.surplus, model.network.export_cut):
        true_usd[block] = 0
    steered = replace(matrix, cost=matrix.cost + model.steering_usd())
    found = search(steered, model.thermal.columns(), effort, hint=hint, true_cost=true_usd[:-1])
    screen, dispatch = found.screen, found.solution
    if screen.active and not effort.prove:
        dispatch = one_way(model, screen.lp, dispatch)
    pricing = dispatch
    if priced and not model.storage.both_ways(dispatch).any():
        pricing = price(model, matrix, screen, dispatch, context.settings.pricing == "fast_start")
    objective = float(matrix.cost @ dispatch.values + matrix.offset)
    bound = objective - (dispatch.objective - dispatch.bound)
    scale_usd = cost_scale_usd(screen.units, true_usd[:-1], dispatch.values, matrix.offset)
    return Cleared(
        dispatch, pricing, objective, bound, scale_usd, dispatch.timed_out, screen.seconds, screen.lp
    )


def dispatch_again(model: MarketModel, cleared: Cleared, storage_mw: Mapping[int, Floats]) -> Solution:
    """Fix the first intervals of some stores, on top of any fixed before, and dispatch again."""
    for store, mw in storage_mw.items():
        for block, part_mw in (
            (model.storage.discharge, np.maximum(mw, 0)),
            (model.storage.charge, np.maximum(-mw, 0)),
        ):
            cleared.lp.set_bounds(block[store, : len(mw)], part_mw, part_mw)
    return cleared.lp.solve()
