"""Egret's own rules for thermal units: ramps, ranges and costs that vary, and fuel supplies."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.formats.egret.data import Data
from pcm.formats.egret.units import Units
from pcm.formats.instances.draft import curve_fields, varies
from pcm.formats.instances.instance import Instance, picked, scaled
from pcm.model.arrays import after, before
from pcm.solver.problem import Term


class UnitRules:
    """Rows on the columns of the system's units. Arrays are (unit, period), in the order of Egret's."""

    def __init__(self, instance: Instance, units: Units, names: list[str]) -> None:
        self._instance, self._units, self._problem = instance, units, instance.model.problem
        self._axes = names, instance.periods
        commitment = instance.model.thermal.commitment
        blocks = (commitment.on, commitment.on_before, commitment.start, commitment.discount)
        columns = picked([(block, 1) for block in blocks], instance.model.fleet.units.names, names)
        self.on, self._was_on, self._start, self._discount = (block for block, _ in columns)
        self._stop: list[Term] = [(self._start, 1), (self.on, -1), (self._was_on, 1)]
        self.output = instance.output_of(names)
        # A start may allow more than the ramp does, so a false one must be ruled out.
        add, starts = self._problem.add_constraints, self._start >= 0
        add("start_is_on", self._axes, [(self._start, 1), (self.on, -1)], upper=0, where=starts)
        add("start_was_off", self._axes, [(self._start, 1), (self._was_on, 1)], upper=1, where=starts)

    def add_capacity(self, reserve: Ints) -> None:
        """Limit output with its reserve: by the range, in the periods after a start, and before a stop."""
        units, add = self._units, self._problem.add_constraints
        add(
            "p_min",
            self._axes,
            [*self.output, (self.on, -units.low_mw)],
            lower=0,
            where=varies(units.low_mw)[:, None],
        )
        # output + reserve <= p_max * on - (p_max - start_mw - k * rise_mw) * start[t - k]
        #                     - (p_max - stop_mw) * stop[t + 1]
        # A run too short to hold both a start counted and the stop gets two rows.
        held = [*self.output, (reserve, 1), (self.on, -units.high_mw)]
        run = np.maximum(units.in_periods(units.min_up_h), 1)
        starts, start, reach_mw = [], self._start, units.start_mw
        for lag in range(int(min(run.max(initial=1), self.on.shape[1]))):
            cut_mw = np.maximum(units.high_mw - reach_mw, 0) * (lag < np.maximum(run - 1, 1))
            starts += [(start, cut_mw)] * bool(cut_mw.any())
            start, reach_mw = before(start), before(reach_mw, np.inf) + units.rise_mw
        stop_cut_mw = np.maximum(units.high_mw - units.stop_mw, 0)
        stopping = [(after(columns), sign * stop_cut_mw) for columns, sign in self._stop]
        add("capacity_after_start", self._axes, held + starts + scaled(stopping, run > 1), upper=0)
        add(
            "capacity_before_stop", self._axes, held + stopping, upper=0, where=(run == 1) & (stop_cut_mw > 0)
        )

    def add_ramps(self, reserve: Ints, rising: list[Term], falling: list[Term]) -> None:
        """Limit the change of output, with the reserves that take up ramp."""
        units, add = self._units, self._problem.add_constraints
        known_mw = units.was_mw * (np.arange(self.on.shape[1]) == 0)
        change = self.output + [(before(columns), -factor) for columns, factor in self.output]
        top_mw = np.maximum(units.high_mw.max(axis=1, keepdims=True), units.was_mw)
        rise_mw, start_mw = (
            mw if rising else np.minimum(mw, top_mw) for mw in (units.rise_mw, units.start_mw)
        )
        fall_mw, stop_mw = (
            mw if falling else np.minimum(mw, top_mw) for mw in (units.fall_mw, units.stop_mw)
        )

        # output[t] + reserves - output[t-1]
        #   <= rise * on[t] + (start_mw - rise) * start[t] - p_min[t-1] * stop[t]
        terms = [*change, (reserve, 1), *rising, (self.on, -rise_mw), (self._start, rise_mw - start_mw)]
        add("ramp_up", self._axes, terms + scaled(self._stop, before(units.low_mw, 0)), upper=known_mw)
        # output[t-1] - output[t] + reserves
        #   <= fall * on[t-1] + (stop_mw[t-1] - fall) * stop[t] - p_min * start[t]
        terms = [*scaled(change, -1), *falling, (self._was_on, -fall_mw), (self._start, units.low_mw)]
        terms += scaled(self._stop, fall_mw - before(stop_mw, stop_mw[:, :1]))
        add("ramp_down", self._axes, terms, upper=-known_mw)

    def add_curves(self, data: Data) -> None:
        """Charge the peculiar units, whose records cost nothing to run, and limit the fuel supplies."""
        units, supplies, hours = self._units, data["fuel_supply"], self._units.step_h
        supply_of = units.elements.text("fuel_supply")
        supplied = np.isin(supply_of, supplies.names)
        units.elements.refuse(
            supplied & ~units.burns, "p_fuel", "is missing", "Give it, since the unit has a fuel_supply"
        )
        least = np.array([min(mmbtu for points in own for _, mmbtu in points) for own in units.curves])
        counted = (supply_of != "") & bool(len(supplies))
        units.elements.refuse(counted & (least < 0), "p_fuel", "is below 0 within its range", "Correct it")
        peculiar, traced = units.peculiar[:, None], (units.peculiar | supplied)[:, None]
        if not traced.any():
            return
        usd = units.curve_usd * hours * peculiar
        curve = self._problem.add_variables("curve", self._axes, lower=-np.inf, cost=usd, where=traced)
        self._problem.add_cost(self.on, units.no_load_usd * hours * peculiar)
        for slope, intercept in zip(*self._lines(), strict=True):
            # curve >= intercept * on + slope * output, for each segment
            terms = [(curve, 1), (self.on, -intercept), *scaled(self.output, -slope)]
            self._problem.add_constraints("curve", self._axes, terms, lower=0, where=traced)

        count = len(self._discount) + 1
        burnt = np.array([(*x.burnt_mmbtu, *x.burnt_mmbtu[-1:] * count)[:count] for x in units.starts]).T[
            :, :, None
        ]
        burning = [
            (curve, np.full(burnt[0].shape, hours)),
            (self._start, burnt[-1]),
            (self._discount, burnt[:-1] - burnt[-1]),
        ]
        for name, mmbtu in zip(supplies.names, supplies.timed("fuel_available"), strict=True):
            terms = scaled(burning, (supply_of == name)[:, None])
            self._problem.add_constraints(
                f"fuel_supply {name}", self._axes[1:], terms, upper=mmbtu, where=mmbtu < np.inf
            )

    def _lines(self) -> tuple[Floats, Floats]:
        """Return (segment, unit, period) slopes and intercepts. A short curve repeats its last."""
        curves = self._units.curves
        count = max(max(len(points) - 1 for own in curves for points in own), 1)
        slopes, intercepts = np.zeros((2, count, *self.on.shape))
        for i, own in enumerate(curves):
            for t, points in enumerate(own):
                rates = curve_fields(points)["heat_rate_mmbtu_per_mwh"]
                for k in range(count):
                    last = min(k, len(rates) - 1)
                    slopes[k, i, t:], intercepts[k, i, t:] = (
                        rates[last],
                        points[last][1] - rates[last] * points[last][0],
                    )
        return slopes, intercepts
