"""Cost and speed of each quality level on the sample, against long solves and the plain Pyomo model."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from pyomo.contrib.appsi.solvers import Highs as PyomoHighs

from benchmarks.racing import Report, race, solve_highs
from benchmarks.reference_market import build_reference
from benchmarks.sample import Market, sample_markets
from pcm.arrays import Floats
from pcm.errors import SolveError
from pcm.market.context import Context
from pcm.market.day_ahead import build_day_ahead, clear_day_ahead, daily_window
from pcm.market.quality import QUALITIES
from pcm.search.effort import Effort
from pcm.search.steps import search
from pcm.solver.problem import Solution
from pcm.system.market_settings import MarketSettings

PRICING = Effort(2e-5, slow_work=15_000, quick_work=5_000, shortlist=5)
LONG = Effort(2e-5, slow_work=40_000, quick_work=10_000, shortlist=5, prove=True)


def full_model(market: Market, effort: Effort, on: Floats | None = None) -> tuple[Solution, Floats]:
    """Solve 72 hourly steps, integer throughout, perhaps with the first hours' commitment given."""
    context = Context(market.system, MarketSettings())
    window = daily_window(context, context.settings.cycles[0], market.day, QUALITIES["exact"])
    model = build_day_ahead(context, window, market.state, market.offers)
    matrix, units = model.matrix(), model.thermal.columns()
    if on is not None:
        must, may = units.limits(matrix)
        must[:, : on.shape[1]] = may[:, : on.shape[1]] = on > 0.5
        matrix = units.restricted(matrix, must, may)
    solution = search(matrix, units, effort).solution
    return solution, solution[units.on]


def priced(market: Market, quality: str, best_on: Floats) -> tuple[float, float]:
    """Return the CPU seconds that a level takes in all, and its commitment's cost in the full model.

    The look-ahead is searched anew, or taken from the long solve if that is cheaper. Otherwise a weaker
    search of the look-ahead would count against the binding day.
    """
    began, settings = time.process_time(), MarketSettings(quality=quality)
    found = clear_day_ahead(market.system, settings, market.day, market.state, market.offers)
    seconds, on = time.process_time() - began, found.awards["on"][:, : found.window.binding]
    cost = full_model(market, PRICING, on)[0].objective
    with suppress(SolveError):  # minimum times may not let the two be joined
        cost = min(cost, full_model(market, PRICING, np.hstack([on, best_on[:, on.shape[1] :]]))[0].objective)
    return seconds, cost


def plain_model(market: Market, report: Report) -> None:
    """Build the plain Pyomo model and solve it with HiGHS."""
    solver = PyomoHighs()
    solver.set_instance(
        build_reference(market.system, MarketSettings(), market.day, market.state, market.offers)
    )
    solve_highs(solver._solver_model, report)


def measure(long_s: float, cap_ratio: float, chosen: str = "", study: str = "ny-hybrids") -> None:
    """Print each market's figures as they come, then their summary."""
    rows = []
    for market in sample_markets(chosen, study):
        long, on = full_model(market, replace(LONG, time_limit_s=long_s))
        seconds, cost = priced(market, "standard", on)
        fast_seconds, fast_cost = priced(market, "fast", on)
        # The plain model has only to come as close as the standard level must on average.
        best = min(cost, fast_cost, long.objective)
        target = max(cost, best + 2e-4 * abs(best))
        plain = race(lambda report, m=market: plain_model(m, report), target, cap_ratio * seconds)
        best = min(best, plain.cost)
        rows.append(
            {
                "market": market.name,
                "best_usd": round(best),
                "best_proven_pct": 100 * (best - long.bound) / abs(best),
                "standard_pct": 100 * (cost - best) / abs(best),
                "fast_pct": 100 * (fast_cost - best) / abs(best),
                "standard_s": seconds,
                "fast_s": fast_seconds,
                "plain_ratio": plain.seconds / seconds,
                "plain_reached": plain.reached,
            }
        )
        print(pd.DataFrame(rows[-1:]).round(4).to_string(index=False, header=len(rows) == 1), flush=True)
    table = pd.DataFrame(rows)
    for level in ("standard", "fast"):
        above = table[f"{level}_pct"]
        print(f"{level}: {above.mean():.4f}% above the best known on average, {above.max():.4f}% at most")
    print(f"fast is {table.standard_s.sum() / table.fast_s.sum():.1f} times as quick as standard")
    ratio = np.exp(np.log(table.plain_ratio).mean())
    print(
        f"plain Pyomo takes at least {ratio:.1f} times as long (geometric mean); "
        f"it was stopped short of the cost on {(~table.plain_reached).sum()} of {len(table)} markets"
    )
