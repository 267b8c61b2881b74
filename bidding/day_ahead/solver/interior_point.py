"""Mehrotra's predictor-corrector method on the bidding problem's relaxation."""

import numpy as np

from bidding.day_ahead.program import CHARGE, DISCHARGE, Dispatch, Program
from bidding.day_ahead.solver import row_steps
from bidding.day_ahead.solver.elimination import gather
from bidding.day_ahead.solver.newton import Newton
from bidding.day_ahead.solver.standard_form import AWARD, BALANCE, STORED, StandardForm
from pcm.arrays import Floats

# Proven gaps: the one aimed for, and the one that serves if rounding errors stop progress first.
_AIM, _ENOUGH = 1e-5, 5e-5
# Shares of the plant's power: what the steps leave of the first point's violations, and what a check allows.
_FEASIBLE, _VIOLATION = 1e-7, 1e-5
_STEP_SHARE = 0.99
# A few rows in 100,000 cut most steps short. So above this gap the multipliers go a share of the rest of the
# way, and those few keep a share of their value. The next step mends the residual that this leaves.
_CAREFUL, _FURTHER, _KEPT = 2e-4, 0.6, 0.1
_FIRST_SLACK = 0.5
_MOST_ITERATIONS = 100
_TRIES_AT_THE_END = 6
_NO_AIM = np.zeros((0, 0, 0))


def solve_interior(program: Program) -> Dispatch | None:
    """Return a solution with a proven bound close to it, or None if the method fails or there is none."""
    with np.errstate(all="ignore"):
        form = StandardForm(program)
        return _Run(form).solve(careful_gap=_CAREFUL) or _Run(form).solve(careful_gap=np.inf)


def _dot(first: Floats, second: Floats) -> float:
    return float(np.einsum("i,i", first.ravel(), second.ravel()))  # BLAS's rounding depends on the processor.


class _Rows:
    """A group of G's rows, with its slacks and multipliers, laid out for ``row_steps``."""

    def __init__(self, matrix: Floats, limits: Floats, weight: Floats, unknowns: Floats) -> None:
        self.matrix, self.limits, self.weight = matrix, limits, weight
        # The first point is infeasible, but its products of slack and multiplier are centred.
        excess = self.excess(unknowns)
        self.slack = np.maximum(-excess, _FIRST_SLACK)
        self.dual = self.weight / self.slack
        self.first_residual = excess + self.slack
        self.aim, self.fall = np.empty_like(excess), np.empty_like(excess)

    def excess(self, unknowns: Floats) -> Floats:
        """Return how far each row is above its limit."""
        result = -self.limits
        for r, i in np.argwhere(self.matrix):
            result[:, r] += self.matrix[r, i] * unknowns[:, i]
        return result

    def state(self, residual_share: float) -> tuple[Floats, Floats, Floats, Floats, float]:
        """Return the arguments that every pass begins with. Steps shrink all residuals alike."""
        return self.matrix, self.slack, self.dual, self.first_residual, residual_share


class _Run:
    """One run of the method. Long arrays are updated in place, since memory traffic sets the speed."""

    def __init__(self, form: StandardForm) -> None:
        self.form, self.newton, program = form, Newton(form), form.program
        self.z, self.rise, self.balance_dual = form.zeros(), form.zeros(), np.zeros(form.step.shape)
        self.z.cells[:, STORED] = (program.soc_lower + program.soc_upper).T / 2 / form.mw
        self.cells = _Rows(form.cell_rows, form.cell_limits, form.share, self.z.cells)
        # The other rows are one block, whose only unknown in each lane is that row's own value.
        values = form.other_rows(self.z)[None, None]
        others = self.others = _Rows(
            np.ones((1, 1)), form.other_limits[None, None], form.other_weight, values
        )
        _, total_dual, sign_dual = form.split(others.dual)
        total_dual[:], sign_dual[:] = form.share, np.maximum(form.cost.excess, form.share)
        others.slack = others.weight / others.dual
        others.first_residual = others.excess(values) + others.slack
        self.groups, self.residual_share = (self.cells, others), 1.0
        self.total_weight = sum(_dot(rows.slack, rows.dual) for rows in self.groups)
        residuals = (self.cells.first_residual, others.first_residual, form.imbalance(self.z.cells))
        self.first_violation = max(np.abs(residual).max() for residual in residuals)

    def _cost(self) -> float:
        return sum(map(_dot, self.form.cost, self.z))

    def solve(self, careful_gap: float) -> Dispatch | None:
        best, best_gap, tries, gap = None, _ENOUGH, 0, self.total_weight
        for _ in range(_MOST_ITERATIONS):
            scale = max(abs(self._cost()), 0.01)
            if not gap / scale < 1e9:  # Diverging, or NaN: the problem is probably infeasible.
                break
            if gap / scale < _AIM and self.residual_share * self.first_violation < _FEASIBLE:
                dispatch, proven = self._certified()
                if proven / scale < best_gap:
                    best, best_gap = dispatch, proven / scale
                tries += 1
                if best_gap < 2 * _AIM or tries == _TRIES_AT_THE_END:
                    break
            gap = self._step(gap, bold=gap / scale > careful_gap)
        return best

    def _step(self, gap: float, *, bold: bool) -> float:
        """Take one step, and return the new sum of slack times multiplier."""
        imbalance = self.form.imbalance(self.z.cells)
        self.newton.factorise(self.cells.slack, self.cells.dual, self.others.dual / self.others.slack)
        centring = self._predict(imbalance, gap)
        falls = [
            row_steps.measure_corrector(
                *rows.state(self.residual_share), rise, rows.aim, centring * rows.weight, rows.fall
            )
            for rows, rise in zip(self.groups, self._direction(imbalance, centring), strict=True)
        ]
        primal, dual = _STEP_SHARE / np.maximum(np.hstack(falls).max(axis=1), _STEP_SHARE)
        dual += bold * _FURTHER * (1 - dual)
        self.balance_dual += dual * (self.rise.cells[:, BALANCE] - self.balance_dual)
        for values, rise in zip(self.z, self.rise, strict=True):
            rise *= primal
            values += rise
        self.residual_share *= 1 - primal
        return sum(
            row_steps.move(rows.slack, primal, rows.fall, rows.dual, dual, rows.aim, bold * _KEPT).sum()
            for rows in self.groups
        )

    def _predict(self, imbalance: Floats, gap: float) -> float:
        """Set each row's second-order aim, and return the centring that the predictor calls for."""
        measures = [
            row_steps.measure_predictor(*rows.state(self.residual_share), rise, rows.aim)
            for rows, rise in zip(self.groups, self._direction(imbalance, None), strict=True)
        ]
        most, least, firsts, seconds = np.hstack(measures)
        # With u the slacks' relative fall, the multipliers' is 1 - u.
        primal, dual, first = 1 / max(most.max(), 1), 1 / (1 - least.min()), firsts.sum()
        predicted = gap - primal * first - dual * (gap - first) + primal * dual * (first - seconds.sum())
        left = max(predicted, 0) / gap
        return left * left * left * gap / self.total_weight

    def _direction(self, imbalance: Floats, centring: float | None) -> tuple[Floats, Floats]:
        """Set the rise in z for the corrector, or the predictor if None. Return it for each group of rows."""
        form, rise = self.form, self.rise
        minus_pull = np.zeros_like(self.others.slack)
        passes = [(self.cells, form.cost.cells, rise.cells), (self.others, minus_pull, minus_pull)]
        for rows, cost, result in passes:
            aim, centre = (_NO_AIM if centring is None else rows.aim), (centring or 0.0) * rows.weight
            row_steps.pull_on_unknowns(*rows.state(self.residual_share), aim, centre, cost, result)
        on_steps, on_totals, on_signs = form.split(-minus_pull)
        rise.cells[:, BALANCE] = -imbalance
        rise.shared[:] = form.on_steps(-on_steps, on_steps) - form.cost.shared
        rise.excess[:] = on_signs - form.cost.excess
        # Summed from the rise, a total's rounding error would be magnified in its multiplier.
        totals = self.newton.solve(rise, on_totals)
        return rise.cells, form.other_rows(rise, totals)[None, None]

    def _certified(self) -> tuple[Dispatch, float]:
        """Return the point as a solution, and its distance from a bound that allows for every residual."""
        form, program, z = self.form, self.form.program, self.z
        cell_excess, other_excess = self.cells.excess(z.cells), form.other_rows(z) - form.other_limits
        imbalance, dollars = form.imbalance(z.cells), form.mw * form.price
        lagrangian = self._cost() + _dot(self.balance_dual, imbalance)
        lagrangian += _dot(self.cells.dual, cell_excess) + _dot(self.others.dual, other_excess)
        bound = (self._doubt() - lagrangian) * dollars
        cells = form.cells_mw(z.cells)
        # An interior point never reaches zero, so a trace of overlap counts only if wasting energy pays.
        both = np.minimum(cells[CHARGE], cells[DISCHARGE]) / max(program.discharge_mw, 1e-3 * form.mw)
        overlap = both > np.where(self.balance_dual < -1e-3 * program.probability, 1e-3, 5e-2).T
        row_duals = self.cells.dual.transpose(1, 2, 0) * form.price if overlap.any() else None
        dispatch = Dispatch(z.shared[: len(program.step_lower)] * form.mw, cells, bound, overlap, row_duals)
        discharged_mwh = (cells[DISCHARGE][:, None] * program.cycle_hours).sum(axis=2)
        over_cycle = (discharged_mwh.max(initial=0) - program.cycle_mwh) / form.mw
        violations = over_cycle, np.abs(imbalance).max(), cell_excess.max(), form.split(other_excess)[0].max()
        if max(violations) > _VIOLATION:
            return dispatch, np.inf
        return dispatch, (bound - program.value(cells)[0]) / dollars

    def _doubt(self) -> float:
        """Return the most that the reduced costs, which should be zero, could add to the bound."""
        form, program = self.form, self.form.program
        step_dual, total_dual, sign_dual = form.split(self.others.dual)
        cells = form.cost.cells + form.balances * self.balance_dual[:, None]
        cells[:-1, STORED] -= self.balance_dual[1:]
        for r, i in np.argwhere(form.cell_rows):
            cells[:, i] += form.cell_rows[r, i] * self.cells.dual[:, r]
        for total, multiplier in zip(form.totals, total_dual, strict=True):
            cells += total * multiplier
        shared = form.cost.shared + form.on_steps(step_dual, -step_dual)
        gather(form.step, cells[:, AWARD].copy(), shared)
        shared[-1] += (form.total_shared * total_dual).sum()
        excess = form.cost.excess - total_dual - sign_dual
        # No variable of an optimal solution is further than these from a feasible one.
        power, energy = 4.0, (program.soc_upper - program.soc_lower).T / form.mw
        money = power * max(np.abs(program.profit).sum(axis=(0, 2)).max() / form.price, len(cells))
        steps = len(program.step_lower)
        on_power = np.abs(cells[:, :BALANCE]).sum() + np.abs(shared[:steps]).sum()
        on_money = np.abs(shared[steps:]).sum() + np.abs(excess).sum()
        return power * on_power + _dot(energy, np.abs(cells[:, STORED])) + money * on_money
