"""The linear relaxation, solved on the few statuses that prices leave in doubt.

Most units are plainly off, or plainly on, in most intervals. Those statuses are fixed, which makes
the problem several times quicker to solve, and any that the new prices contradict are freed again.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pcm.arrays import Bools, Floats
from pcm.search.branching import PERTURBED
from pcm.search.self_commitment import Choices, SelfCommitment
from pcm.search.units import UnitColumns
from pcm.solver.choosing import solver_for
from pcm.solver.highs import Highs
from pcm.solver.problem import Matrix, Solution

SMALL = 1000  # statuses; below this, screening costs more than it saves
TINY = 10_000  # columns; below this, neither presolve nor lazy rows pay for themselves
FEW_UNITS = 20  # up to this, HiGHS is quick enough for every solve
FIRST_SHARE = 0.05
ROUNDS = 12

SLACK = 1e-2  # share of the gap that a unit may stand to gain and still be left fixed


class Screen:
    """A relaxation in which some statuses are fixed.

    Attributes
    ----------
    free
        Statuses that the problem leaves open and the screen has not fixed.
    options
        Those for ``solver_for``.
    root
        The relaxation's solution. Its ``bound`` holds for the whole problem, fixed statuses included.
    """

    def __init__(
        self, matrix: Matrix, units: UnitColumns, *, gap: float = 1e-4, enabled: bool = True, **options: Any
    ) -> None:
        self._matrix, self.units, self.other_seconds = matrix, units, 0.0
        self.options = options = {"searched": len(units.on) > FEW_UNITS} | options
        self._slack = SLACK * gap
        self._must, self._may = units.limits(matrix)
        self.open = self._may & ~self._must
        self._once_fixed = np.zeros_like(self.open)
        self.active = enabled and bool(self.open.sum() > SMALL)
        if not self.active:
            if len(matrix.cost) < TINY:
                matrix = replace(matrix, lazy=np.zeros_like(matrix.lazy))
                options = options | {"presolve": "off"}
            self.lp = solver_for(matrix, **options)
            self.root = self.lp.solve()
            return
        self._programme = SelfCommitment(matrix, units)
        self._count = max(int(FIRST_SHARE * self.open.sum()), SMALL // 2)
        self._size_mw = np.maximum(units.size_mw, 1e-9)
        self.root = self._sift(self._first_solution(options))

    @property
    def free(self) -> Bools:
        return self._may & ~self._must

    @property
    def seconds(self) -> float:
        """Time spent in solvers."""
        return self.other_seconds + self.lp.seconds

    @cached_property
    def _shared(self) -> Bools:
        return self.units.shared_rows(self._matrix)

    def _first_solution(self, options: dict[str, Any]) -> Solution:
        regret, count = self._first_regret(), self._count
        must, may = self._must, self._may
        while True:
            fixed = self.open & ~_lowest(abs(regret), self.open, count)
            self._must, self._may = must | (fixed & (regret < 0)), may & ~(fixed & (regret > 0))
            self.lp = solver_for(
                self.units.restricted(self._matrix, self._must, self._may), trim=True, **options
            )
            if not fixed.any():
                return self.lp.solve()
            if (solution := self.lp.try_solve()) is not None:
                return solution
            self.other_seconds, count = self.other_seconds + self.lp.seconds, 2 * count

    def _first_regret(self) -> Floats:
        """Price the shared rows by merit order: each unit is one block at its full-load cost."""
        m, units = self._matrix, self.units
        lower, upper = np.append(m.lower, 0), np.append(m.upper, 0)
        blocks = (units.output >= 0) & ~self._must
        places = units.output[blocks], np.broadcast_to(units.on, blocks.shape)[blocks]
        bundle = sparse.eye_array(len(m.cost)) + sparse.csr_array(
            (upper[places[0]], places), shape=(len(m.cost),) * 2
        )
        upper[units.output[blocks]] = upper[units.starting] = 0
        # A unit that is dear to run would not be on to sell reserve, so take reserve from all at a discount.
        upper[units.raising] *= 0.2
        rows = self._shared
        a = (m.a[rows] @ bundle).tocsr()
        crude = Matrix(
            m.cost @ bundle,
            lower[:-1],
            upper[:-1],
            m.integer,
            a,
            m.row_lower[rows],
            m.row_upper[rows],
            m.lazy[rows],
            structure=m.structure and m.structure.of_rows(rows),
        )
        lp = solver_for(crude, trim=True, searched=self.options["searched"])
        solution, duals = lp.try_solve(), np.zeros(len(rows))
        self.other_seconds += lp.seconds
        if solution is None:
            return np.zeros(units.on.shape)
        duals[rows] = solution.row_duals
        # These prices leave out start costs, so a unit stays in doubt if only its start cost keeps it off.
        net_cost = np.append(self._net_cost(duals), 0)
        regret_usd = self._programme.choices(net_cost[:-1]).regret_usd
        net_cost[units.starting] = 0
        without_starts_usd = np.maximum(self._programme.choices(net_cost[:-1]).regret_usd, 0)
        return np.minimum(regret_usd, without_starts_usd) / self._size_mw

    def choices(self, row_duals: Floats) -> Choices:
        """Return what each unit would choose at the prices of the shared rows."""
        return self._programme.choices(self._net_cost(row_duals))

    def _net_cost(self, row_duals: Floats) -> Floats:
        return self._matrix.cost - (row_duals * self._shared) @ self._matrix.a

    def _sift(self, solution: Solution) -> Solution:
        self.lp.set_options(dual_simplex_cost_perturbation_multiplier=0.0)
        for _ in range(ROUNDS):
            choices = self.choices(solution.row_duals)
            if not self._free_contradicted(choices, solution, self.open):
                break
            solution = self.lp.solve()
        else:
            choices = self.choices(solution.row_duals)
        earned = self._net_cost(solution.row_duals) * solution.values
        gain_usd = choices.best_usd - self.units.read(earned, self.units.every).sum(axis=(0, 2))
        screened = (self.open & ~self.free).any(axis=1)
        self._regret_usd, self._lagrangian_usd = choices.regret_usd, solution.objective + gain_usd.sum()
        self._gain_usd = np.where(screened, gain_usd, np.maximum(gain_usd, 0))
        return replace(solution, bound=solution.objective + self._gain_usd.sum())

    def bound_with_ramps(self) -> float:
        """Return a higher bound than the root's, from each unit's own linear problem at the same prices."""
        if not self.active:
            return self.root.bound
        m, net_cost, bound = self._matrix, self._net_cost(self.root.row_duals), self.root.bound
        own = np.flatnonzero(~self._shared)
        by_column = m.a[own].tocsc()
        for unit in np.flatnonzero(self._gain_usd < -1e-8 * abs(bound)):
            mine = self.units.every[:, unit]
            mine = mine[(mine >= 0) & (m.lower != m.upper)[mine]]
            rows = own[np.unique(by_column[:, mine].indices)]
            a, now = m.a[rows], self.root.values[mine]
            fixed = a @ self.root.values - a[:, mine] @ now
            limits = m.row_lower[rows] - fixed, m.row_upper[rows] - fixed
            columns = net_cost[mine], m.lower[mine], m.upper[mine], m.integer[mine]
            least_usd = (
                Highs(Matrix(*columns, a[:, mine], *limits, np.zeros(len(rows), bool))).solve().objective
            )
            bound += max(least_usd - net_cost[mine] @ now - self._gain_usd[unit], 0)
        return bound

    def _free_contradicted(self, choices: Choices, solution: Solution, among: Bools) -> bool:
        gain_usd = np.where(self._must, choices.regret_usd, -choices.regret_usd)
        wrong = among & self.open & ~self.free & (gain_usd > self._slack * abs(solution.objective))
        if (wrongly_on := wrong & self._must).sum() > self._count:
            # The first prices were far too high, and a few statuses a round would never undo that.
            self.release(wrongly_on)
            self.lp.set_options(**PERTURBED)
        elif wrong.any():
            self.release(_lowest(-gain_usd / self._size_mw, wrong, self._count // 2))
        return bool(wrong.any())

    def shortlist(self, solution: Solution, count: int) -> Bools:
        """Return the quick-start statuses worth branching on: those in use, and the cheapest few to add.

        Without it, each branch that stops a unit would only pass its fraction to a near twin.
        """
        units, net_cost = self.units, self._net_cost(solution.row_duals)
        on = solution[units.on] * units.quick
        used, doubtful = on > 1e-6, ((on > 1e-6) & (on < 1 - 1e-6)).any(axis=0)
        was_on = (units.was_on == 1)[:, None]
        adjoins = np.hstack([was_on, used[:, :-1]]) | np.hstack([used[:, 1:], was_on & False])
        usd = units.running_usd(net_cost, self._matrix.upper) + units.read(net_cost, units.start) * ~adjoins
        usd = np.where(self.open & units.quick & ~used, usd, np.inf)
        rank = np.argsort(np.argsort(usd, axis=0, kind="stable"), axis=0, kind="stable")
        return used | (np.isfinite(usd) & (rank < count) & doubtful)

    def cheaper_than(self, cost_usd: float) -> Matrix:
        """Return the whole problem, fixing each status whose change would take it beyond a cost."""
        if not self.active:
            return self._matrix
        return self.narrowed(max(cost_usd - self._lagrangian_usd, 0) + 1e-6 * abs(cost_usd))[0]

    def around(self, best: Solution) -> Matrix:
        """Return the whole problem, with the statuses that the screen has fixed kept as in a solution."""
        must, may = self.units.limits(self._matrix)
        on, fixed = best[self.units.on], self._once_fixed | (self.open & ~self.free)
        return self.units.restricted(self._matrix, must | (fixed & (on >= 1)), may & ~(fixed & (on <= 0)))

    def narrowed(self, room_usd: float) -> tuple[Matrix, float]:
        """Fix each status whose change would cost more than an amount. Also bound what that leaves out."""
        if not self.active:
            return self._matrix, np.inf
        must, may = self.units.limits(self._matrix)
        whole = self.open & (self.units.read(self._matrix.integer, self.units.on) > 0)
        relaxed = self.root[self.units.on]
        on = whole & (self._regret_usd < -room_usd) & (relaxed > 1 - 1e-6)
        off = whole & (self._regret_usd > room_usd) & (relaxed < 1e-6)
        return self.units.restricted(self._matrix, must | on, may & ~off), self._lagrangian_usd + room_usd

    def price_in(self, solution: Solution, among: Bools) -> bool:
        """Free those of some statuses that a solution's prices contradict. Return whether there were any."""
        return self.active and self._free_contradicted(self.choices(solution.row_duals), solution, among)

    def relax(self, statuses: Bools) -> None:
        """Let some statuses be anything from off to on. Those screened off wait for ``price_in``."""
        if self.active:
            self.release(statuses & self._must)
            statuses = statuses & self._may
        self.lp.set_bounds(self.units.on[statuses], 0.0, 1.0)

    def release_all(self) -> None:
        """Undo all fixing of integers, the screen's and any search's."""
        self._once_fixed |= self.open & ~self.free
        self.release(self.open)
        m, whole = self._matrix, np.flatnonzero(self._matrix.integer)
        self.lp.set_bounds(whole, m.lower[whole], m.upper[whole])

    def release(self, statuses: Bools) -> None:
        """Undo the screen's fixing of some statuses."""
        statuses = statuses & self.open & ~self.free
        if not statuses.any():
            return
        before = self.units.restricted(self._matrix, self._must, self._may)
        self._must, self._may = self._must & ~statuses, self._may | statuses
        after = self.units.restricted(self._matrix, self._must, self._may)
        changed = np.flatnonzero((before.lower != after.lower) | (before.upper != after.upper))
        self.lp.set_bounds(changed, after.lower[changed], after.upper[changed])


def _lowest(values: Floats, among: Bools, count: int) -> Bools:
    """Return the entries among some whose values are the ``count`` lowest, and any that tie with those."""
    if count >= among.sum():
        return among
    return among & (values <= np.partition(values[among], count)[count])
