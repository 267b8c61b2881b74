"""Better commitments from small mixed-integer problems, in each of which most statuses are fixed.

The first keeps what the relaxation has settled (Berthold's RENS). The next settle the small units after
a tree has chosen the large ones. Later ones free a stretch of time, or the units on which the relaxation
and the best solution disagree (Danna, Rothberg and Le Pape's RINS).
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np
from scipy.ndimage import maximum_filter1d

from pcm.arrays import Bools, Floats
from pcm.errors import SolveError
from pcm.search.branching import WARM, WHOLE, Tree
from pcm.search.screening import Screen
from pcm.solver.held import HeldProblem
from pcm.solver.highs import Highs
from pcm.solver.problem import ABSENT, Matrix, Solution

log = logging.getLogger(__name__)
MARGINAL = 40  # units in each interval whose output may move although their status may not, at first
SPANS = (16, 24)  # intervals in a stretch; a longer one is tried once the shorter finds nothing
NODES = 30
LARGE = 5e-4  # a unit is large if its shortest run is this share of what the whole fleet could make
REACH = 2e-3  # the tree leaves out statuses whose change costs more than this share of the relaxation
TREE_STATUSES = 4000  # with more left open its nodes are too slow, and one dive takes its place
TREE_WORK = (0, 8_000, 16_000, 32_000, 64_000)  # between its stages, the small units are settled
BRIEF = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}


def log_costs(mip: Highs) -> None:
    """Log the cost of each better solution as HiGHS finds it. A record holds it as ``cost``."""
    if log.isEnabledFor(logging.INFO):
        mip.highs.cbMipImprovingSolution.subscribe(lambda e: _log(e.data_out.objective_function_value))


def _log(cost: float) -> None:
    log.info("Found a commitment that costs %.2f", cost, extra={"cost": cost})


class Neighbourhoods:
    """A search around the relaxation's solution, then around the best one so far."""

    def __init__(self, matrix: Matrix, screen: Screen, gap: float, seed: int, deadline_s: float) -> None:
        self._matrix, self._screen, self._units = matrix, screen, screen.units
        self._gap, self._seed, self._deadline_s = gap, seed, deadline_s
        self._root, self._bound = screen.root, screen.root.bound
        self._relaxed = screen.root[screen.units.on]
        self._best: Solution | None = None
        self._marginal = MARGINAL
        units = screen.units
        price_usd = matrix.cost - (screen.root.row_duals * units.shared_rows(matrix)) @ matrix.a
        self._margin_usd = abs(units.read(price_usd, units.output, np.inf)).min(axis=0)
        self._doubt_usd = (
            screen.choices(screen.root.row_duals).regret_usd if screen.active else self._margin_usd
        )

    def search(self) -> Solution | None:
        """Return the best solution found, with a bound that holds for the whole problem."""
        bound_by_s = (perf_counter() + 2 * self._deadline_s) / 3
        for centre, free in self._choose():
            self._try(centre, free)
            if self._done():
                break
            # Raised in good time, or the time limit would leave only the screen's bound.
            if self._best is not None and perf_counter() > bound_by_s:
                self._raise_bound()
                bound_by_s = np.inf
        if self._best is None:
            return None
        if not self._within(self._bound):
            self._raise_bound()
        return replace(self._best, bound=self._bound)

    def _done(self) -> bool:
        if self._best is None:
            return False
        return self._within(max(self._root.objective, self._bound)) or perf_counter() > self._deadline_s

    def _within(self, bound: float) -> bool:
        assert self._best is not None
        return self._best.objective - bound <= self._gap * abs(self._best.objective)

    def _choose(self) -> Iterator[tuple[Solution, Bools]]:
        """Yield a solution and the statuses to free around it, in the light of the best one so far."""
        root = self._root
        yield root, self._fractional(root)
        matrix, outside_usd = self._screen.narrowed(REACH * abs(root.objective))
        if np.not_equal(*self._units.limits(matrix)).sum() > TREE_STATUSES:
            self._dive()
        else:
            for solution in self._large_units(matrix, outside_usd):
                yield solution, self._around(solution, self._fractional(solution), 1, 2)
        if self._done():
            return
        yield self._centre(), self._around(self._centre(), self._fractional(root), 1, 2)
        for span in SPANS:
            while self._best is not None:
                before_usd = self._best.objective
                yield self._best, self._around(self._best, self._disputed(), 2, 4)
                for stretch in self._stretches(span):
                    yield self._best, self._around(self._best, self._disputed(), span, 8) & stretch
                if before_usd - self._best.objective <= 0.1 * self._gap * abs(before_usd):
                    break

    def _large_units(self, matrix: Matrix, outside_usd: float) -> Iterator[Solution]:
        """Yield better and better solutions in which the large units are whole, and raise the bound."""
        units = self._units
        fleet_mw_s = units.size_mw.sum() * (units.edges_s[-1] - units.edges_s[0])
        large = self._screen.open & (units.size_mw * units.min_up_s > LARGE * fleet_mw_s)
        if not (large & self._fractional(self._root)).any():
            return
        lp = Highs(matrix, trim=True, time_limit=max(self._deadline_s - perf_counter(), 1e-3))
        tree = self._tree(lp, large)
        with suppress(SolveError):  # the time limit came, or too much was left out
            root, best = lp.solve(), None
            lp.set_options(**WARM)
            for work in TREE_WORK:
                if (solution := tree.search(root, work, self._deadline_s)) is None:
                    return
                self._bound = max(self._bound, min(tree.bound, outside_usd))
                if tree.best is not best:
                    best = tree.best
                    yield solution
                if self._done():
                    return

    def _dive(self) -> None:
        """Dive once in the screen's own problem. A large fleet has small units enough to fill any hole."""
        screen, lp = self._screen, self._screen.lp
        allowed_s = max(self._deadline_s - perf_counter(), 1e-3) / 2
        lp.set_options(**WARM)
        lp.limit_time(allowed_s)
        tree = self._tree(lp, screen.free)
        with suppress(SolveError):  # the time limit came
            found = tree.search(self._root, 0)
            if found is not None and (self._best is None or found.objective < self._best.objective):
                self._best = found
                _log(found.objective)
        lp.set_bounds(tree.columns, 0.0, 1.0)

    def _tree(self, lp: HeldProblem, statuses: Bools) -> Tree:
        columns = np.where(statuses, self._units.on, ABSENT)
        return Tree(lp, columns, self._units.size_mw, 0.2 * self._gap * abs(self._root.objective))

    def _fractional(self, solution: Solution) -> Bools:
        on = solution[self._units.on]
        return abs(on - np.round(on)) > WHOLE

    def _centre(self) -> Solution:
        return self._root if self._best is None else self._best

    def _disputed(self) -> Bools:
        return abs(self._centre()[self._units.on] - self._relaxed) > WHOLE

    def _stretches(self, span: int) -> list[Bools]:
        """Return overlapping stretches of time with any disputed status, the most disputed first."""
        times = np.arange(self._relaxed.shape[1])
        firsts = [*range(0, len(times) - span, span // 2), len(times) - span]
        stretches = [(times >= first) & (times < first + span) for first in firsts]
        mw = (abs(self._centre()[self._units.on] - self._relaxed) * self._units.size_mw).sum(axis=0)
        return sorted((s for s in stretches if mw @ s > WHOLE), key=lambda s: -(mw @ s))

    def _around(self, centre: Solution, statuses: Bools, reach: int, spares: int) -> Bools:
        """Add their neighbours in time, every start and stop near them, and the likeliest idle units."""
        on = centre[self._units.on] > 0.5
        changes = np.zeros_like(on)
        changes[:, 1:] = on[:, 1:] != on[:, :-1]
        changes[:, :-1] |= changes[:, 1:]
        times = _times_near(statuses, reach)
        free = _widened(statuses, reach) | (_widened(changes, reach - 1) & times)
        idle = self._screen.open & ~on & ~free & times
        # Apart, since a unit that can run for one interval fills a gap that a larger one cannot.
        brief = self._units.min_up_s <= np.diff(self._units.edges_s).min()
        for kind in (brief, ~brief):
            free |= _lowest(self._doubt_usd, idle & kind, spares)
        return free

    def _try(self, centre: Solution, free: Bools) -> None:
        """Solve with the other statuses fixed, and also output that is far from them or from the margin."""
        units, began = self._units, perf_counter()
        free, on = free & self._screen.open, centre[units.on] > 0.5
        must, may = units.limits(self._matrix)
        part = units.restricted(self._matrix, must | (on & ~free), may & (on | free))
        moves = _widened(free, 3) | (_lowest(self._margin_usd, on, self._marginal) & _times_near(free, 3))
        held = np.append(units.running[:, ~moves], units.starting[:, ~free.any(axis=1)])
        held = held[held >= 0]
        part.lower[held] = part.upper[held] = centre.values[held]
        mip = Highs(
            part,
            integer=True,
            trim=True,
            mip_rel_gap=0.2 * self._gap,
            mip_max_nodes=NODES,
            random_seed=self._seed,
            **BRIEF,
        )
        log_costs(mip)
        if self._best is not None:
            mip.set_options(time_limit=max(self._deadline_s - perf_counter(), 1e-3))
        if self._best is centre:
            mip.start_from(centre.values)
        try:
            found = mip.try_solve()
        except SolveError:  # a limit came before any solution
            found = None
        self._screen.other_seconds += perf_counter() - began
        log.debug("Freed %d statuses", free.sum())
        if found is not None and (self._best is None or found.objective < self._best.objective):
            self._best = found
        if self._best is not None:
            self._marginal = min(4 * self._marginal, len(on))

    def _raise_bound(self) -> None:
        """Count ramps, which the screen's own bound leaves out. Failing that, solve the whole relaxation."""
        screen = self._screen
        self._bound = max(self._bound, screen.bound_with_ramps())
        if self._within(self._bound):
            return
        if screen.active and (left_s := self._deadline_s - perf_counter()) > 0:
            screen.release(screen.open)
            screen.lp.limit_time(left_s)
            try:
                self._bound = max(self._bound, screen.lp.solve().objective)
            except SolveError:
                log.info("The time limit came before the relaxation was solved")


def _widened(marked: Bools, reach: int) -> Bools:
    return maximum_filter1d(marked, 2 * reach + 1, axis=-1, mode="constant")


def _times_near(marked: Bools, reach: int) -> Bools:
    return _widened(np.atleast_2d(marked.any(axis=0)), reach)


def _lowest(values: Floats, among: Bools, count: int) -> Bools:
    """Return, in each interval, the ``count`` units with the lowest values among some."""
    order = np.argsort(np.where(among, np.minimum(values, 1e300), np.inf), axis=0, kind="stable")
    return among & (np.argsort(order, axis=0) < count)
