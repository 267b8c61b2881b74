"""Mehrotra's predictor-corrector method on the bidding problem's relaxation."""

from dataclasses import dataclass

import numpy as np

from bidding.day_ahead.program import CHARGE, DISCHARGE, Dispatch, Program
from bidding.day_ahead.solver.newton import Newton
from bidding.day_ahead.solver.standard_form import StandardForm
from pcm.arrays import Floats

# Proven gaps: the one aimed for, and the one that serves if rounding errors stop progress first.
_AIM, _ENOUGH = 1e-5, 5e-5
# Shares of the plant's power: what the steps leave of the first point's violations, and what a check allows.
_FEASIBLE, _VIOLATION = 1e-7, 1e-5
_STEP_SHARE = 0.99
_MOST_ITERATIONS = 100
_TRIES_AT_THE_END = 6


@dataclass
class _Point:
    """An iterate: the variables, G's slacks and multipliers, and the balances' multipliers."""

    z: Floats
    slack: Floats
    dual: Floats
    balance_dual: Floats


def solve_interior(program: Program) -> Dispatch | None:
    """Return a solution with a proven bound close to it, or None if the method fails or there is none."""
    with np.errstate(all="ignore"):
        return _Run(StandardForm(program)).solve()


def _first_point(form: StandardForm) -> _Point:
    """Return a point that is infeasible, but whose products of slack and multiplier are centred."""
    program, z = form.program, np.zeros(len(form.cost))
    form.split(z)[1][:] = (program.soc_lower + program.soc_upper) / 2 / form.mw
    slack = np.maximum(form.limits - form.rows(z, np.empty(len(form.limits))), 0.5)
    dual = form.weight / slack
    total_dual, sign_dual = form.split_rows(dual)[3:]
    total_dual[:] = form.share
    sign_dual[:] = np.maximum(form.split(form.cost)[3], total_dual)
    return _Point(z, form.weight / dual, dual, np.zeros(form.start.shape))


class _Run:
    """One run of the method. Long vectors are updated in place, since memory traffic sets the speed."""

    def __init__(self, form: StandardForm) -> None:
        self.form, self.point, self.newton = form, _first_point(form), Newton(form)
        self._scaling, self._pull, self._fall, self._work = np.empty((4, len(form.limits)))
        self._row_residual = self._residual()
        self._infeasibility = max(np.abs(self._row_residual).max(), np.abs(self._imbalance()).max())

    def _residual(self) -> Floats:
        return self.form.rows(self.point.z, self._work) + self.point.slack - self.form.limits

    def _imbalance(self) -> Floats:
        return self.form.balance(self.point.z) - self.form.start

    def solve(self) -> Dispatch | None:
        form, point = self.form, self.point
        best, best_gap, tries = None, _ENOUGH, 0
        for _ in range(_MOST_ITERATIONS):
            scale = max(abs(float(form.cost @ point.z)), 0.01)
            gap = point.slack @ point.dual / scale
            if not gap < 1e9:  # Diverging, or NaN: the problem is probably infeasible.
                break
            if gap < _AIM and self._infeasibility < _FEASIBLE:
                dispatch, proven = self._certified()
                if proven / scale < best_gap:
                    best, best_gap = dispatch, proven / scale
                tries += 1
                if best_gap < 2 * _AIM or tries == _TRIES_AT_THE_END:
                    break
            try:
                self._step()
            except np.linalg.LinAlgError:
                break
        return best

    def _step(self) -> None:
        form, point = self.form, self.point
        slack, dual, work, pull = point.slack, point.dual, self._work, self._pull
        self.newton.factorise(np.divide(dual, slack, out=self._scaling))
        right, imbalance = -form.cost - form.balance_columns(point.balance_dual), self._imbalance()

        # Predictor. With u the slacks' relative fall, the multipliers' is 1 - u.
        np.multiply(self._scaling, self._row_residual, out=pull)
        self._direction(right, imbalance, pull)
        u = np.divide(self._fall, slack, out=self._fall)
        primal, dual_length = 1 / max(u.max(), 1), 1 / max(1 - u.min(), 1)
        gap = float(slack @ dual)
        first = np.multiply(dual, u, out=work) @ slack
        second = np.multiply(work, u, out=u) @ slack
        predicted = (
            gap - primal * first - dual_length * (gap - first) + primal * dual_length * (first - second)
        )
        centring = (max(float(predicted), 0) / gap) ** 3 * gap / form.weight.sum()

        # Corrector. work becomes the multipliers that the slacks would have if they stayed.
        np.subtract(u, work, out=work)
        work += np.divide(np.multiply(form.weight, centring, out=u), slack, out=u)
        pull += work
        d_z, d_balance = self._direction(right, imbalance, pull)
        work += np.multiply(self._scaling, self._fall, out=pull)
        work -= dual
        primal = _STEP_SHARE / max(np.divide(self._fall, slack, out=pull).max(), _STEP_SHARE)
        dual_length = _STEP_SHARE / max(-np.divide(work, dual, out=pull).min(), _STEP_SHARE)
        point.z += primal * d_z
        slack -= np.multiply(self._fall, primal, out=pull)
        dual += np.multiply(work, dual_length, out=pull)
        point.balance_dual += dual_length * d_balance
        self._row_residual *= 1 - primal
        self._infeasibility *= 1 - primal

    def _direction(self, right: Floats, imbalance: Floats, pull: Floats) -> tuple[Floats, Floats]:
        """Return the step in z and in the balances' multipliers, and set the slacks' fall."""
        d_z, d_balance, d_totals = self.newton.solve(right - self.form.columns(pull), -imbalance)
        self.form.rows(d_z, self._fall)
        # Summed from d_z, a total's rounding error would be magnified in its multiplier.
        self.form.split_rows(self._fall)[3][:] = d_totals
        self._fall += self._row_residual
        return d_z, d_balance

    def _certified(self) -> tuple[Dispatch, float]:
        """Return the point as a solution, and its distance from a bound that allows for every residual."""
        form, point, program = self.form, self.point, self.form.program
        excess, imbalance = self._residual() - point.slack, self._imbalance()
        reduced_cost = form.cost + form.balance_columns(point.balance_dual) + form.columns(point.dual)
        lagrangian = form.cost @ point.z + point.dual @ excess + np.vdot(point.balance_dual, imbalance)
        bound = np.abs(reduced_cost) @ form.reach - lagrangian
        cells, dollars = form.cells(point.z), form.mw * form.price
        # An interior point never reaches zero, so a trace of overlap counts only if wasting energy pays.
        both = (
            np.minimum(cells[CHARGE], cells[DISCHARGE]) * form.mw / max(program.discharge_mw, 1e-3 * form.mw)
        )
        overlap = both > np.where(point.balance_dual < -1e-3 * program.probability[:, None], 1e-3, 5e-2)
        step_mw = form.split(point.z)[2][: len(program.step_lower)] * form.mw
        dispatch = Dispatch(step_mw, cells * form.mw, bound * dollars, overlap)
        over_cycle = (cells[DISCHARGE] @ program.cycle_hours.T).max(initial=0) - program.cycle_mwh / form.mw
        if max(over_cycle, np.abs(imbalance).max(), *map(np.max, form.split_rows(excess)[:3])) > _VIOLATION:
            return dispatch, np.inf
        return dispatch, bound - program.value(dispatch.cells)[0] / dollars
