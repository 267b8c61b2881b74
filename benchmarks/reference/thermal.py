"""Thermal units, with a binary each for status, start and stop."""

from itertools import pairwise
from math import ceil, inf, isnan

import numpy as np
import pyomo.environ as pyo

from benchmarks.reference.reserves import Awards, award, offers_of, online_awards, total, towards
from benchmarks.reference.window import Term, Window
from pcm.model.state import State
from pcm.system.components import Thermal
from pcm.system.series import HOUR_S


def add_thermal(window: Window, state: State) -> None:
    """Add every unit."""
    model, names = window.model, [unit.name for unit in window.system.thermal]
    model.on, model.start, model.stop = (pyo.Var(names, model.hours, domain=pyo.Binary) for _ in range(3))
    model.thermal_mw = pyo.Var(names, model.hours, domain=pyo.NonNegativeReals)
    for i, record in enumerate(window.system.thermal):
        unit = Unit(
            window, record, float(state.on[i]), float(state.age_s[i]) / HOUR_S, float(state.thermal_mw[i])
        )
        unit.add_status()
        if not record.must_run:
            unit.add_minimum_times()
        unit.add_output()
        unit.add_ramps()
        unit.add_start_and_stop_limits()
        unit.add_offline_reserve()
        unit.add_costs()


class Unit:
    """One unit's variables. ``was_on``, ``age_h`` and ``was_mw`` describe midnight; NaN is not known."""

    def __init__(self, window: Window, unit: Thermal, was_on: float, age_h: float, was_mw: float) -> None:
        self.window, self.unit, self.was_on, self.was_mw = window, unit, was_on, was_mw
        self.age_h = inf if isnan(age_h) else age_h
        model = window.model
        self.on, self.start, self.stop, self.mw = (
            [variable[unit.name, t] for t in window.hours]
            for variable in (model.on, model.start, model.stop, model.thermal_mw)
        )
        self.available = {t: self._available_mw(t) for t in range(-1, len(window.hours))}
        self.reserve = online_awards(window, unit.name, unit.technology, unit.zone, unit.max_mw)
        self.rates = {
            "up": unit.ramp_up_mw_per_min,
            "down": unit.ramp_down_mw_per_min or unit.ramp_up_mw_per_min,
        }

    def _available_mw(self, hour: int) -> float:
        return min(self.unit.max_mw, self.window.outage_mw(self.window.system.outages, self.unit.name, hour))

    def add_status(self) -> None:
        """Starts and stops follow the status, which obeys outages, must-run and notice."""
        require = self.window.require
        for t in self.window.hours:
            before = self.on[t - 1] if t else self.on[0] if isnan(self.was_on) else self.was_on
            require(self.on[t] - before == self.start[t] - self.stop[t])
            require(self.start[t] + self.stop[t] <= 1)
            too_soon = (
                self.was_on == 0 and t < self.unit.notice_min / 60 - self.window.settings.day_ahead_lead_h
            )
            if self.unit.must_run:
                require(self.on[t] == int(self.available[t] > 0))
            elif self.available[t] == 0 or too_soon:
                require(self.on[t] == 0)

    def add_minimum_times(self) -> None:
        """The inequalities of Rajan and Takriti. An outage ends a running minimum up time."""
        unit, require, last_outage = self.unit, self.window.require, -1
        for t in self.window.hours:
            if self.available[t] == 0:
                last_outage = t
            starts = range(max(t - ceil(unit.min_up_h) + 1, last_outage + 1), t + 1)
            stops = range(max(t - ceil(unit.min_down_h) + 1, 0), t + 1)
            require(sum(self.start[i] for i in starts) <= self.on[t])
            require(sum(self.stop[i] for i in stops) <= 1 - self.on[t])
            if self.was_on == 1 and last_outage < 0 and self.age_h + t < unit.min_up_h - 1e-9:
                require(self.on[t] == 1)
            if self.was_on == 0 and self.age_h + t < unit.min_down_h - 1e-9:
                require(self.on[t] == 0)

    def add_output(self) -> None:
        """Output and reserve fit the unit's range, and reserve of each speed fits its ramp."""
        require = self.window.require
        for t, awards in enumerate(self.reserve):
            self.window.inject(self.unit, t, self.mw[t])
            require(self.mw[t] + total(awards, "up") <= self.available[t] * self.on[t])
            require(self.mw[t] - total(awards, "down") >= self.unit.min_mw * self.on[t])
            for direction, rate in self.rates.items():
                for product, _ in towards(awards, direction):
                    if rate and product.response_min:
                        require(total(awards, direction, product.response_min) <= rate * product.response_min)

    def add_ramps(self) -> None:
        """Ramps limit output above the minimum."""
        above = {t: self.mw[t] - self.unit.min_mw * self.on[t] for t in self.window.hours}
        above[-1] = self.was_mw - self.unit.min_mw * self.was_on
        for t in self.window.hours[isnan(above[-1]) :]:
            if self.rates["up"]:
                shared = sum(mw for product, mw in towards(self.reserve[t], "up") if product.shares_ramp)
                self.window.require(above[t] + shared - above[t - 1] <= 60 * self.rates["up"])
            before_mw = self.available[t - 1] if t else max(self.available[-1], self.was_mw)
            if self.rates["down"] and self.available[t] >= before_mw:
                self.window.require(above[t - 1] - above[t] <= 60 * self.rates["down"])

    def add_start_and_stop_limits(self) -> None:
        """Limit output and upward reserve in the first and last hour on."""
        unit, require = self.unit, self.window.require
        top = {t: self.mw[t] + total(self.reserve[t], "up") for t in self.window.hours} | {-1: self.was_mw}
        for t in self.window.hours:
            if unit.start_limit_mw is not None:
                require(top[t] <= unit.max_mw - (unit.max_mw - unit.start_limit_mw) * self.start[t])
            if unit.stop_limit_mw is not None and self.available[t] > 0 and (t or not isnan(self.was_mw)):
                require(top[t - 1] <= unit.max_mw - (unit.max_mw - unit.stop_limit_mw) * self.stop[t])

    def add_offline_reserve(self) -> None:
        """A quick-start that is off sells what it could reach in a product's response time."""
        unit, window = self.unit, self.window
        reach = [
            (product, offer, min(offer.max_share * unit.max_mw, self._reach_mw(product.response_min)))
            for product, offer in offers_of(window, unit.name, unit.technology)
            if product.supplied_by != "online"
            and product.direction == "up"
            and unit.notice_min <= min(30, product.response_min or inf)
        ]
        for t in window.hours:
            awards: Awards = [
                (product, award(window, unit.zone, t, offer, mw)) for product, offer, mw in reach
            ]
            for product, _, mw in reach:
                cap_mw = min(mw, self.available[t])
                window.require(total(awards, "up", product.response_min or inf) <= cap_mw * (1 - self.on[t]))

    def _reach_mw(self, minutes: float | None) -> float:
        rate = self.rates["up"]
        return self.unit.min_mw + rate * (minutes - self.unit.notice_min) if rate and minutes else inf

    def add_costs(self) -> None:
        """Fuel by heat-rate segment, no-load, O&M, stops, and starts by category."""
        unit, window = self.unit, self.window
        widths = [b - a for a, b in pairwise((0, *unit.heat_rate_steps_mw, unit.max_mw))]
        for t, price in enumerate(self._fuel_prices()):
            segments = [window.variable(0, mw) for mw in widths]
            window.require(self.mw[t] == sum(segments))
            mmbtu = sum(rate * mw for rate, mw in zip(unit.heat_rate_mmbtu_per_mwh, segments, strict=True))
            mmbtu += unit.no_load_mmbtu_per_h * self.on[t] + self._quadratic_mmbtu(t)
            starts = self._starts_by_category(t)
            mmbtu += sum(fuel * start for fuel, start in zip(unit.start_mmbtu, starts, strict=False))
            window.costs += [usd * start for usd, start in zip(unit.start_cost_usd, starts, strict=True)]
            window.costs += [
                price * mmbtu,
                unit.om_usd_per_mwh * self.mw[t],
                unit.stop_cost_usd * self.stop[t],
            ]
            window.quantities["fuel", unit.name, t] = mmbtu
            window.quantities["units_on", unit.name, t] = self.on[t]

    def _quadratic_mmbtu(self, t: int) -> Term:
        """Output squared is at least each of its chords."""
        unit = self.unit
        if not unit.quadratic_mmbtu_per_mw2h:
            return 0.0
        squared = self.window.variable()
        for a, b in pairwise(np.linspace(unit.min_mw, unit.max_mw, unit.quadratic_segments + 1).tolist()):
            self.window.require(squared >= (a + b) * self.mw[t] - a * b * self.on[t])
        return unit.quadratic_mmbtu_per_mw2h * squared

    def _starts_by_category(self, t: int) -> list[Term]:
        """A start may take a category only after a stop that many hours before; the coldest, always."""
        unit, window = self.unit, self.window
        if len(unit.start_cost_usd) == 1:
            return [self.start[t]]
        chosen = [window.variable(0, 1) for _ in unit.start_cost_usd]
        window.require(sum(chosen) == self.start[t])
        for share, (least_h, most_h) in zip(chosen, pairwise((0, *unit.start_steps_h)), strict=False):
            off_since_before = self.was_on == 0 and least_h <= self.age_h + t + 1e-9 < most_h
            window.require(
                share
                <= int(off_since_before) + sum(self.stop[i] for i in range(t) if least_h <= t - i < most_h)
            )
        return chosen

    def _fuel_prices(self) -> list[float]:
        system, unit = self.window.system, self.unit
        fuel = next(fuel for fuel in system.fuels if fuel.name == unit.fuel)
        columns = [
            name for name in (f"{fuel.name}:{unit.zone}", fuel.name) if name in system.fuel_prices.columns
        ]
        prices = (
            self.window.data(system.fuel_prices, columns[0])
            if columns
            else self.window.scheduled("", fuel.price_usd_per_mmbtu)
        )
        return [price + system.co2_usd_per_t * fuel.co2_t_per_mmbtu for price in prices]
