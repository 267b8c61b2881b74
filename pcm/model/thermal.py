"""Thermal output and on-line reserve: heat rates, capacity and ramps.

Start and stop terms tighten each row as in Knueven, Ostrowski and Watson (2020).
"""

import numpy as np

from pcm.arrays import Floats
from pcm.model.arrays import after, before
from pcm.model.commitment import CommitmentLimits, CommitmentModel
from pcm.model.fleet import Units
from pcm.model.reserves import ReserveModel
from pcm.model.state import State
from pcm.model.window import Window
from pcm.search.units import UnitColumns
from pcm.solver.problem import Problem, Solution, Term


class ThermalModel:
    """``output`` is (segment, unit, interval) MW above the minimum. ``reserve`` has products first."""

    def __init__(
        self,
        problem: Problem,
        units: Units,
        window: Window,
        state: State,
        limits: CommitmentLimits,
        reserves: ReserveModel,
    ) -> None:
        self._problem, self._units, self._window, self._reserves = problem, units, window, reserves
        self._axes, self._state = (units.names, window.times), state
        fuel_usd = units.fuel_usd_per_mmbtu(window.edges_s)
        self.commitment = CommitmentModel(problem, units, window, state, limits, fuel_usd)
        self.on, self.limits = self.commitment.on, limits
        self._range_mw = np.maximum(limits.available_mw - units.min_mw, 0) * limits.may
        self._segment_usd = (units.heat_rate * fuel_usd + units.om_usd_per_mwh) * window.hours
        self._no_load_usd = units.no_load_mmbtu_per_h * fuel_usd * window.hours
        problem.add_cost(self.on, self._no_load_usd + self._segment_usd[0] * units.min_mw)

        # Most output above the minimum in a first and in a last interval on. An outage waives the second.
        self._tripped_next = after(limits.available_mw == 0, True)
        self._rise_mw, self._fall_mw = units.ramp_up * window.ramp_min, units.ramp_down * window.ramp_min
        self._first_mw = np.minimum(units.start_limit_mw - units.min_mw, self._rise_mw)
        self._last_mw = np.minimum(units.stop_limit_mw - units.min_mw, after(self._fall_mw, 0))
        # A unit that must stay on for longer than an interval cannot be in its first and last at once.
        self._stays = limits.decides & (units.min_up_s > np.diff(window.edges_s)) & ~self._tripped_next

        self._add_output()
        self._add_reserve()
        self._add_capacity()
        self._add_ramps(state)

    def _add_output(self) -> None:
        units, commitment = self._units, self.commitment
        axes = len(units.segment_mw), *self._axes

        def filled(mw: Floats) -> Floats:
            return np.clip(mw - units.segment_from_mw, 0, units.segment_mw)

        width_mw = filled(np.minimum(self._range_mw, self.limits.cap_mw))
        self.output = self._problem.add_variables(
            "output", axes, upper=width_mw, cost=self._segment_usd, where=width_mw > 0
        )
        start_cut_mw = np.maximum(width_mw - filled(self._first_mw), 0)
        stop_cut_mw = np.maximum(width_mw - filled(self._last_mw), 0) * self._stays
        terms = [(self.output, 1), (self.on, -width_mw), (commitment.start, start_cut_mw)]
        # The capacity row already holds a single segment, and nearly always the dearest of several.
        several = (units.segment_mw[1:] > 0).any(axis=0)
        self._problem.add_constraints(
            "segment",
            axes,
            terms + commitment.next_stop(stop_cut_mw),
            upper=0,
            where=(width_mw > 0) & commitment.free & several,
            lazy=units.segment_from_mw + width_mw >= self._range_mw - 1e-9,
        )

    def _add_reserve(self) -> None:
        problem, units, reserves, rules = self._problem, self._units, self._reserves, self._reserves.rules
        rate = np.minimum(
            np.where(rules.up, units.ramp_up, np.inf), np.where(rules.down, units.ramp_down, np.inf)
        )
        cap_mw = np.minimum(rate * rules.response_min, self._range_mw)
        self.reserve = reserves.add_awards("thermal_reserve", rules.thermal, cap_mw)
        exists = self.reserve >= 0
        own_mw = np.minimum(cap_mw, rules.thermal.cap_mw) * exists
        speeds_min = np.unique(rules.response_min)[:, None, None]
        for name, products, ramp in (("up", rules.up, units.ramp_up), ("down", rules.down, units.ramp_down)):
            counted = products[:, None] & (rules.response_min[:, None] <= speeds_min)
            total_mw = (own_mw[:, None] * counted).sum(axis=0)
            limit_mw = np.minimum(ramp * speeds_min, total_mw)
            new_speed = total_mw > np.concatenate([0 * total_mw[:1], total_mw[:-1]])
            binds = (limit_mw < total_mw) | (self.commitment.free & (name == "up"))
            problem.add_constraints(
                f"reserve_ramp_{name}",
                (len(speeds_min), *self._axes),
                [(self.reserve[:, None], counted), (self.on, -limit_mw)],
                upper=0,
                where=new_speed & binds & (limit_mw < self._range_mw),
                lazy=True,
            )
        terms: list[Term] = [(self.output, 1), (self.reserve, -1.0 * rules.down)]
        where = reserves.held(self.reserve, rules.down)
        problem.add_constraints("footroom", self._axes, terms, lower=0, where=where, lazy=True)

    def _add_capacity(self) -> None:
        units, commitment, up = self._units, self.commitment, self._reserves.rules.up
        held: list[Term] = [(self.output, 1), (self.reserve, up), (self.on, -self._range_mw)]
        top_mw = self._range_mw + units.min_mw
        start_cut_mw = np.maximum(top_mw - units.start_limit_mw, 0) * (commitment.start >= 0)
        stop_cut_mw = np.maximum(top_mw - units.stop_limit_mw, 0) * ~self._tripped_next
        stop_cut_mw *= ~after(commitment.surely_on, True)
        merged = self._stays | (start_cut_mw == 0)
        terms = [*held, (commitment.start, start_cut_mw), *commitment.next_stop(stop_cut_mw * merged)]
        binds = commitment.free | self._reserves.held(self.reserve, up) | (start_cut_mw + stop_cut_mw > 0)
        flexible = self._range_mw > 0
        self._problem.add_constraints("capacity", self._axes, terms, upper=0, where=flexible & binds)
        terms = held + commitment.next_stop(stop_cut_mw)
        where = flexible & (stop_cut_mw > 0) & ~merged
        self._problem.add_constraints("stop_limit", self._axes, terms, upper=0, where=where, lazy=True)

    def _add_ramps(self, state: State) -> None:
        units, commitment, available_mw = self._units, self.commitment, self.limits.available_mw
        was_mw = state.thermal_mw[:, None]
        known_mw = np.zeros(self.on.shape)
        known_mw[:, :1] = np.maximum(was_mw - units.min_mw, 0)
        known = ~np.isnan(known_mw)
        earlier = before(self.output)

        terms: list[Term] = [
            (self.output, 1),
            (self.reserve, self._reserves.rules.shares_ramp),
            (earlier, -1),
        ]
        terms += [(self.on, -self._rise_mw), (commitment.start, self._rise_mw - self._first_mw)]
        where = known & (self._rise_mw + known_mw < self._range_mw)
        self._problem.add_constraints("ramp_up", self._axes, terms, upper=known_mw, where=where, lazy=True)

        terms = [(earlier, 1), (self.output, -1), (commitment.on_before, -self._fall_mw)]
        terms += commitment.stop(np.maximum(self._fall_mw - before(self._last_mw, np.inf), 0))
        # Output at full capacity can round to just above it, which is no derating.
        waived = (available_mw == 0) | (available_mw < before(available_mw, was_mw - 1e-6))
        where = known & ~waived & (self._fall_mw < before(self._range_mw, known_mw[:, :1]))
        self._problem.add_constraints("ramp_down", self._axes, terms, upper=-known_mw, where=where, lazy=True)

    def columns(self) -> UnitColumns:
        """Describe the units to the commitment search."""
        units, commitment, up = self._units, self.commitment, self._reserves.rules.up.ravel()
        return UnitColumns(
            on=self.on,
            start=commitment.start,
            discounts=commitment.discount,
            output=self.output,
            raising=self.reserve[up],
            lowering=self.reserve[~up],
            range_mw=self._range_mw,
            size_mw=units.max_mw,
            quick=units.quick_start,
            edges_s=self._window.edges_s,
            min_up_s=units.min_up_s * self.limits.decides,
            min_down_s=units.min_down_s * self.limits.decides,
            start_from_s=units.start_from_s,
            was_on=self._state.on,
            age_s=self._state.age_s,
            may_stop=self.limits.available_mw == 0,
        )

    @property
    def injection(self) -> list[Term]:
        """Terms of each unit's total output."""
        return [(self.on, self._units.min_mw), (self.output, 1)]

    def read(self, solution: Solution) -> dict[str, Floats]:
        """Return status, output and cost by unit and interval, under their names in a dataset."""
        on, output_mw = solution[self.on], solution[self.output]
        min_mw = on * self._units.min_mw
        # A search that stops early may have filled a dear segment first, which no unit does.
        output_mw = np.clip(output_mw.sum(axis=0) - self._units.segment_from_mw, 0, self._units.segment_mw)
        return {
            "on": on,
            "thermal_mw": min_mw + output_mw.sum(axis=0),
            "thermal_available_mw": self.limits.available_mw,
            "energy_cost_usd": min_mw * self._segment_usd[0] + (output_mw * self._segment_usd).sum(axis=0),
            "no_load_cost_usd": on * self._no_load_usd,
            "start_cost_usd": self.commitment.cost_usd(solution),
        }
