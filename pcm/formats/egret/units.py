"""Egret's thermal generators: their figures by period, and their records."""

from typing import Any

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.formats.egret.curves import Starts, curve_points, start_categories
from pcm.formats.egret.data import Data
from pcm.formats.instances.draft import UNLIMITED_MW, Draft, Points, curve_fields, varies

FAST_START_MIN = 10.0


class Units:
    """Static arrays are (unit, 1), timed ones (unit, period).

    Attributes
    ----------
    rise_mw, fall_mw, start_mw, stop_mw
        Limits on a period's change of output, and on output in the first and the last period on.
    curves
        Each unit's curve in each period, or its only one: of fuel if it ``burns``, and else of money.
    peculiar
        Units whose cost no record can state: their range or curve varies, or a cost cannot be put as fuel.
    """

    def __init__(self, data: Data) -> None:
        self.elements = units = data["thermal"]
        self.step_h = hours = data.step_min / 60
        self.low_mw, self.high_mw = (units.timed(key, 0.0, high=UNLIMITED_MW) for key in ("p_min", "p_max"))
        units.refuse(self.low_mw > self.high_mw, "p_min", "is above p_max", "Correct either")
        self.ramp_up, self.ramp_down = (
            np.minimum(units.number(f"ramp_{way}_60min"), UNLIMITED_MW) for way in ("up", "down")
        )
        self.rise_mw, self.fall_mw = self.ramp_up * hours, self.ramp_down * hours
        self.start_mw = self._first_or_last_mw("startup_capacity", self.ramp_up)
        self.stop_mw = self._first_or_last_mw("shutdown_capacity", self.ramp_down)
        self.min_up_h, self.min_down_h = (
            units.number(f"min_{way}_time", 0.0, high=1e9) for way in ("up", "down")
        )
        self.status_h = np.clip(units.number("initial_status", low=-np.inf), -1e6, 1e6)
        units.refuse(self.status_h == 0, "initial_status", "is 0", "Give the hours on, or less the hours off")
        self.was_on = self.status_h > 0
        self.was_mw = np.zeros(self.status_h.shape)
        self.was_mw[self.was_on] = units.where(self.was_on).number("initial_p_output", high=UNLIMITED_MW)[
            :, 0
        ]

        self.burns = units.given("p_fuel")[:, 0]
        self.fuel_usd = units.timed("fuel_cost", np.nan, high=1e9)
        starts_by_fuel = units.flag("startup_fuel") & ~units.given("startup_cost")
        unpriced = np.isnan(self.fuel_usd) & (self.burns[:, None] | starts_by_fuel)
        units.refuse(unpriced, "fuel_cost", "is missing", "Give it, since the unit burns fuel")
        units.refuse(
            starts_by_fuel[:, 0] & varies(self.fuel_usd),
            "fuel_cost",
            "varies, which Egret cannot price a start at",
            "Give startup_cost",
        )
        self.curve_usd = np.where(self.burns[:, None], self.fuel_usd, 1.0)
        self.no_load_usd = units.timed("non_fuel_no_load_cost", 0.0, -1e12, 1e12)
        fixed_usd = units.number("non_fuel_startup_cost", 0.0, high=1e12)[:, 0].tolist()
        self.starts = [
            start_categories(units, x, usd, hours) for x, usd in zip(units.names, fixed_usd, strict=True)
        ]
        self.curves = [self._curves(i, name) for i, name in enumerate(units.names)]
        as_fuel = ~self.no_load_usd.any(axis=1) | ((self.curve_usd[:, 0] > 0) & ~varies(self.curve_usd))
        timed = np.array([len(curves) > 1 for curves in self.curves], dtype=bool) | varies(self.no_load_usd)
        self.peculiar = timed | ~as_fuel

    def _first_or_last_mw(self, key: str, ramp_mw: Floats) -> Floats:
        hour_mw = np.minimum(self.elements.timed(key, self.low_mw + ramp_mw / 2), UNLIMITED_MW)
        self.elements.refuse(hour_mw < self.low_mw, key, "is below p_min", "Raise it")
        return self.low_mw + (hour_mw - self.low_mw) * self.step_h

    def _curves(self, i: int, name: str) -> list[Points]:
        key = "p_fuel" if self.burns[i] else "p_cost"
        given = self.elements.by_period(name, key)
        if varies(self.low_mw[i]) or varies(self.high_mw[i]):
            given = given * (self.elements.periods // len(given))
        ranges = zip(given, self.low_mw[i].tolist(), self.high_mw[i].tolist(), strict=False)
        return [curve_points(self.elements, name, key, *parts) for parts in ranges]

    def in_periods(self, hours: Floats) -> Floats:
        """Return times rounded up to whole periods."""
        return np.ceil(np.maximum(hours, 0) / self.step_h)

    def must_and_may(self) -> tuple[Bools, Bools]:
        """Return where each unit must be on, and may be. What is left of a minimum time comes first."""
        fixed = self.elements.timed("fixed_commitment", np.nan, high=1)
        self.elements.refuse(fixed % 1 > 0, "fixed_commitment", "is not 0, 1 or null", "Write one of them")
        least_h = np.where(self.was_on, self.min_up_h, self.min_down_h)
        held = np.arange(fixed.shape[1]) < self.in_periods(least_h - abs(self.status_h))
        status = np.where(held, self.was_on, fixed)
        return status == 1, status != 0


def add_units(draft: Draft, units: Units, buses: np.ndarray) -> list[str]:
    """Add a record for each unit, and return their names."""
    elements, names = units.elements, []
    fuels, technologies = elements.text("fuel", "fuel"), elements.text("unit_type", "thermal")
    columns = {
        "stop_cost_usd": elements.number("shutdown_cost", 0.0, high=1e12),
        "min_up_h": units.in_periods(units.min_up_h) * units.step_h,
        "min_down_h": units.in_periods(units.min_down_h) * units.step_h,
        "ramp_up_mw_per_min": units.ramp_up / 60,
        "ramp_down_mw_per_min": units.ramp_down / 60,
        "start_limit_mw": units.start_mw.max(axis=1, keepdims=True),
        "stop_limit_mw": units.stop_mw.max(axis=1, keepdims=True),
        "notice_min": np.where(elements.flag("fast_start"), FAST_START_MIN, 60.0),
        "initial_on": units.was_on,
        "initial_mw": units.was_mw,
        "initial_age_h": (abs(units.status_h) / units.step_h).round() * units.step_h,
    }
    for i, name in enumerate(elements.names):
        fields = {column: values[i, 0] for column, values in columns.items()}
        if not (fields["initial_on"] or fields["initial_age_h"]):
            fields["initial_age_h"] = None  # Egret forgets a stop that is under half a period ago.
        fields |= _costs(units, i, name) | _start_costs(units.starts[i], units.burns[i], units.fuel_usd[i, 0])
        fuel = draft.fuel(fuels[i] or "fuel", units.curve_usd[i])
        names.append(
            draft.add("thermal", name=name, bus=buses[i], technology=technologies[i], fuel=fuel, **fields)
        )
    return names


def _costs(units: Units, i: int, name: str) -> dict[str, Any]:
    """A unit whose range or curve varies gets its first curve, over its widest range."""
    points, key = units.curves[i][0], "p_fuel" if units.burns[i] else "p_cost"
    if len(units.curves[i]) > 1:
        widest = int((units.high_mw[i] - units.low_mw[i]).argmax())
        given = units.elements.by_period(name, key)
        ends_mw = float(units.low_mw[i].min()), float(units.high_mw[i].max())
        points = curve_points(units.elements, name, key, given[widest % len(given)], *ends_mw)
    fields = curve_fields(points)
    if (usd := float(units.curve_usd[i].mean())) > 0:
        fields["no_load_mmbtu_per_h"] += float(units.no_load_usd[i].mean()) / usd
    return fields


def _start_costs(starts: Starts, burns: bool, fuel_usd: float) -> dict[str, Any]:
    if burns or not starts.mmbtu:
        return {"start_steps_h": starts.steps_h, "start_cost_usd": starts.usd, "start_mmbtu": starts.mmbtu}
    usd = tuple(
        fixed + float(fuel_usd) * mmbtu for fixed, mmbtu in zip(starts.usd, starts.mmbtu, strict=True)
    )
    return {"start_steps_h": starts.steps_h, "start_cost_usd": usd}
