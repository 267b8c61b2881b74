"""Thermal output and on-line reserve: heat rates, capacity and ramps.

Start and stop terms tighten each row as in Knueven, Ostrowski and Watson (2020).
"""

import numpy as np

from pcm.arrays import Bools, Floats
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
        self.min_load_usd = self._no_load_usd + self._segment_usd[0] * units.min_mw
        problem.add_cost(self.on, self.min_load_usd)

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
        # The capacity row already holds a single segment, and nearly always the dearest of several.
        several = (units.segment_mw[1:] > 0).any(axis=0)
        dearest = units.segment_from_mw + width_mw >= self._range_mw - 1e-9
        # A segment is open while the unit is on, less so just after a start and just before a stop:
        #   output[k, t] <= width_mw[k] * on[t] - start_cut_mw[k] * start[t] - stop_cut_mw[k] * stop[t+1]
        beyond_width = [(self.output, 1), (self.on, -width_mw), (commitment.start, start_cut_mw)]
        self._problem.add_constraints(
            "segment",
            axes,
            beyond_width + commitment.next_stop(stop_cut_mw),
            upper=0,
            where=(width_mw > 0) & commitment.free & several,
            lazy=dearest,
        )

    def _add_reserve(self) -> None:
        units, reserves, rules = self._units, self._reserves, self._reserves.rules
        up_rate = np.where(rules.up, units.ramp_up, np.inf)
        down_rate = np.where(rules.down, units.ramp_down, np.inf)
        cap_mw = np.minimum(np.minimum(up_rate, down_rate) * rules.response_min, self._range_mw)
        self.reserve = reserves.add_awards("thermal_reserve", rules.thermal, cap_mw)
        own_mw = np.minimum(cap_mw, rules.thermal.cap_mw) * (self.reserve >= 0)
        self._add_reserve_ramp("up", rules.up, units.ramp_up, own_mw)
        self._add_reserve_ramp("down", rules.down, units.ramp_down, own_mw)
        # Downward reserve is output above the minimum:
        #   sum(output[:, t]) - downward reserve[t] >= 0
        self._problem.add_constraints(
            "footroom",
            self._axes,
            [(self.output, 1), (self.reserve, -1.0 * rules.down)],
            lower=0,
            where=reserves.held(self.reserve, rules.down),
            lazy=True,
        )

    def _add_reserve_ramp(self, direction: str, products: Bools, ramp: Floats, own_mw: Floats) -> None:
        """``own_mw`` is the most that a unit can sell of each product alone."""
        response_min = self._reserves.rules.response_min
        speeds_min = np.unique(response_min)[:, None, None]
        counted = products[:, None] & (response_min[:, None] <= speeds_min)
        total_mw = (own_mw[:, None] * counted).sum(axis=0)
        limit_mw = np.minimum(ramp * speeds_min, total_mw)
        faster_mw = np.concatenate([0 * total_mw[:1], total_mw[:-1]])
        binds = (limit_mw < total_mw) | (self.commitment.free & (direction == "up"))
        # Products share the ramp, for each response time among them:
        #   sum(reserve[p, t] for products p within speed_min) <= ramp * speed_min * on[t]
        self._problem.add_constraints(
            f"reserve_ramp_{direction}",
            (len(speeds_min), *self._axes),
            [(self.reserve[:, None], counted), (self.on, -limit_mw)],
            upper=0,
            where=(total_mw > faster_mw) & binds & (limit_mw < self._range_mw),
            lazy=True,
        )

    def _add_capacity(self) -> None:
        units, commitment, up = self._units, self.commitment, self._reserves.rules.up
        beyond_range: list[Term] = [(self.output, 1), (self.reserve, up), (self.on, -self._range_mw)]
        top_mw = self._range_mw + units.min_mw
        start_cut_mw = np.maximum(top_mw - units.start_limit_mw, 0) * (commitment.start >= 0)
        stop_cut_mw = np.maximum(top_mw - units.stop_limit_mw, 0) * ~self._tripped_next
        stop_cut_mw *= ~after(commitment.surely_on, True)
        merged = self._stays | (start_cut_mw == 0)
        binds = commitment.free | self._reserves.held(self.reserve, up) | (start_cut_mw + stop_cut_mw > 0)
        flexible = self._range_mw > 0

        # Output and reserve fit the range, which the start and stop limits cut:
        #   sum(output[:, t]) + upward reserve[t]
        #       <= range_mw[t] * on[t] - start_cut_mw * start[t] - stop_cut_mw * stop[t+1]
        cuts = [(commitment.start, start_cut_mw), *commitment.next_stop(stop_cut_mw * merged)]
        self._problem.add_constraints(
            "capacity", self._axes, beyond_range + cuts, upper=0, where=flexible & binds
        )
        # A unit that can start and stop in one interval takes the stop's cut in a row of its own:
        #   sum(output[:, t]) + upward reserve[t] <= range_mw[t] * on[t] - stop_cut_mw * stop[t+1]
        self._problem.add_constraints(
            "stop_limit",
            self._axes,
            beyond_range + commitment.next_stop(stop_cut_mw),
            upper=0,
            where=flexible & (stop_cut_mw > 0) & ~merged,
            lazy=True,
        )

    def _add_ramps(self, state: State) -> None:
        units, commitment, available_mw = self._units, self.commitment, self.limits.available_mw
        was_mw = state.thermal_mw[:, None]
        known_mw = np.zeros(self.on.shape)  # output above the minimum before the window
        known_mw[:, :1] = np.maximum(was_mw - units.min_mw, 0)
        known = ~np.isnan(known_mw)
        earlier = before(self.output)

        #   sum(output[:, t]) + reserve that shares the ramp[t] - sum(output[:, t-1])
        #       <= rise_mw * on[t] - (rise_mw - first_mw) * start[t]
        rise = [(self.output, 1), (self.reserve, self._reserves.rules.shares_ramp), (earlier, -1)]
        allowed_rise = [(self.on, -self._rise_mw), (commitment.start, self._rise_mw - self._first_mw)]
        can_rise_faster = self._rise_mw + known_mw < self._range_mw
        self.ramp_up = self._problem.add_constraints(
            "ramp_up",
            self._axes,
            rise + allowed_rise,
            upper=known_mw,
            where=known & can_rise_faster,
            lazy=True,
        )

        #   sum(output[:, t-1]) - sum(output[:, t]) <= fall_mw * on[t-1] - (fall_mw - last_mw) * stop[t]
        fall: list[Term] = [(earlier, 1), (self.output, -1)]
        stop_cut_mw = np.maximum(self._fall_mw - before(self._last_mw, np.inf), 0)
        allowed_fall = [(commitment.on_before, -self._fall_mw), *commitment.stop(stop_cut_mw)]
        # An outage waives it. Output at full capacity can round to just above it, which is no derating.
        waived = (available_mw == 0) | (available_mw < before(available_mw, was_mw - 1e-6))
        can_fall_faster = self._fall_mw < before(self._range_mw, known_mw[:, :1])
        self.ramp_down = self._problem.add_constraints(
            "ramp_down",
            self._axes,
            fall + allowed_fall,
            upper=-known_mw,
            where=known & ~waived & can_fall_faster,
            lazy=True,
        )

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

    def fuel_mmbtu_per_h(self) -> list[Term]:
        """Return the terms of each unit's fuel burn, with a start's spread over its interval."""
        units, commitment, hours = self._units, self.commitment, self._window.hours
        at_minimum = units.no_load_mmbtu_per_h + units.heat_rate[0] * units.min_mw
        coldest_mmbtu = units.start_mmbtu[-1]
        return [
            (self.on, at_minimum),
            (self.output, units.heat_rate),
            (commitment.start, coldest_mmbtu / hours),
            (commitment.discount, (units.start_mmbtu[:-1] - coldest_mmbtu) / hours),
        ]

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
