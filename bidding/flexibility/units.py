"""The rows of a portfolio's two tables: its units, and what is asked of them."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from bidding.flexibility.checks import soc_in_range
from bidding.flexibility.polygons import clipped, hull, rectangle, span
from pcm.arrays import Floats
from pcm.system.components import Amount, Battery, Name, Named, Record
from pcm.system.energy import EnergyStep

METRICS = ("p_mw", "ramp_mw_per_min", "energy_mwh", "q_mvar", "q_ramp_mvar_per_min")
ACTIVE, REACTIVE = METRICS[:3], METRICS[3:]
TOTAL = "total"


class Unit(Named):
    """What one unit can do, at one forecast level in one period. Power is absolute, positive for output."""

    connection: Name
    """Connection point that it stands behind."""
    level: str = ""
    """Forecast level, such as P90. Blank: every level."""
    period: str = ""
    """Label of the period. Blank: every period."""
    p_min_mw: float = 0.0
    """Least active power."""
    p_max_mw: float
    """Greatest active power."""
    ramp_down_mw_per_min: Amount
    """Fastest fall of active power, as a positive number."""
    ramp_up_mw_per_min: Amount
    """Fastest rise of active power."""
    energy_min_mwh: float | None = None
    """Least net output over the period; negative for a store. Blank: what p_min_mw allows."""
    energy_max_mwh: float | None = None
    """Greatest net output over the period. Blank: what p_max_mw allows."""
    q_min_mvar: float = 0.0
    """Least reactive power."""
    q_max_mvar: float = 0.0
    """Greatest reactive power."""
    q_ramp_down_mvar_per_min: Amount = 0.0
    """Fastest fall of reactive power, as a positive number."""
    q_ramp_up_mvar_per_min: Amount = 0.0
    """Fastest rise of reactive power."""
    p_now_mw: float = 0.0
    """Present active power, for the relative view."""
    q_now_mvar: float = 0.0
    """Present reactive power, for the relative view."""
    curve_p_mw: tuple[float, ...] = ()
    """Active power at each corner of a convex capability curve, which also limits it. Blank: none."""
    curve_q_mvar: tuple[float, ...] = ()
    """Reactive power at those corners."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in (
            ("p_min_mw", "p_max_mw"),
            ("q_min_mvar", "q_max_mvar"),
            ("energy_min_mwh", "energy_max_mwh"),
        ):
            ends = getattr(self, low), getattr(self, high)
            if None not in ends and ends[0] > ends[1]:
                raise ValueError(f"{low} is above {high}")
        if self.connection == TOTAL:
            raise ValueError(f"the connection name {TOTAL} is kept for the whole portfolio")
        if len(self.curve_p_mw) != len(self.curve_q_mvar):
            raise ValueError("curve_p_mw and curve_q_mvar must list the same number of corners")
        if any(self.curve_q_mvar) and self.q_min_mvar == self.q_max_mvar == 0:
            raise ValueError("a capability curve needs q_min_mvar and q_max_mvar, which are otherwise 0")
        if not len(self.capability()):
            raise ValueError("the capability curve lies wholly outside the limits on power")
        return self

    @classmethod
    def from_battery(cls, battery: Battery, **fields: Any) -> Self:
        """Take the limits on power and energy from a battery at its initial state, and the rest as given."""
        soc = soc_in_range(battery, battery.initial_soc)
        step = EnergyStep.of(battery)
        limits = {
            "p_min_mw": -battery.charge_limit_mw,
            "p_max_mw": battery.discharge_mw,
            "energy_min_mwh": step.charge_mw((soc - battery.max_soc) * battery.energy_mwh),
            "energy_max_mwh": step.discharge_mw((soc - battery.min_soc) * battery.energy_mwh),
        }
        return cls(**(limits | fields))

    def capability(self) -> Floats:
        """Return the polygon of active and reactive power that it can give together."""
        p, q = (self.p_min_mw, self.p_max_mw), (self.q_min_mvar, self.q_max_mvar)
        if not self.curve_p_mw:
            return rectangle(p, q)
        curve = hull(np.column_stack([self.curve_p_mw, self.curve_q_mvar]))
        return clipped(clipped(curve, 0, *p), 1, *q)

    def box(self, period_h: float) -> Floats:
        """Return the least and greatest value of each metric, as an array of (metric, end)."""
        polygon = self.capability()
        least, most = np.multiply(span(polygon, 0), period_h)
        least = least if self.energy_min_mwh is None else max(least, self.energy_min_mwh)
        most = most if self.energy_max_mwh is None else min(most, self.energy_max_mwh)
        ramp = -self.ramp_down_mw_per_min, self.ramp_up_mw_per_min
        q_ramp = -self.q_ramp_down_mvar_per_min, self.q_ramp_up_mvar_per_min
        return np.array([span(polygon, 0), ramp, (least, most), span(polygon, 1), q_ramp]) + 0.0


class Request(Record):
    """What is asked of a connection point, or of the whole portfolio. Values are absolute and signed."""

    period: str = ""
    """Label of the period. Blank: every period."""
    connection: str = ""
    """Connection point. Blank: the total, which can be asked for no reactive power."""
    p_mw: float | None = None
    """Active power. Blank, here and below: not asked."""
    ramp_mw_per_min: float | None = None
    """Ramp of active power."""
    energy_mwh: float | None = None
    """Net output over the period. Blank: p_mw, held throughout."""
    q_mvar: float | None = None
    """Reactive power."""
    q_ramp_mvar_per_min: float | None = None
    """Ramp of reactive power."""

    @model_validator(mode="after")
    def _answerable(self) -> Self:
        if all(getattr(self, metric) is None for metric in METRICS):
            raise ValueError(f"a request needs at least one of {', '.join(METRICS)}")
        if self.connection in ("", TOTAL) and any(getattr(self, metric) is not None for metric in REACTIVE):
            raise ValueError("reactive power is not pooled, so a request for it must name a connection")
        return self
