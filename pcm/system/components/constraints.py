"""Linear constraints of the user's own."""

from typing import Literal

from pcm.system.components.base import Name, Named, Positive, Record


class Constraint(Named):
    """A limit on the sum of its constraint_terms, such as a nomogram, a fuel limit or an emission cap."""

    per: Literal["interval", "day"] = "interval"
    """The sum is a rate (MW, MMBtu/h, t/h) in each interval, or a local day's total (MWh, MMBtu, t)."""
    lower: float | None = None
    """Least sum. Blank: none."""
    upper: float | None = None
    """Greatest sum. Blank: none."""
    lower_schedule: str = ""
    """Column of schedules that replaces lower. A day's limit is the column's mean over that day."""
    upper_schedule: str = ""
    """Column of schedules that replaces upper."""
    penalty_usd: Positive | None = None
    """Price of each MWh, MMBtu or tonne beyond the limits. Blank: they are hard. A daily limit needs one."""


class ConstraintTerm(Record):
    """One term of a constraint: a coefficient times a quantity."""

    constraint: Name
    """Constraint that it is part of."""
    quantity: Literal["output", "fuel", "co2", "units_on", "flow", "load"]
    """Net MW, MMBtu/h, t/h, thermal units that are on, MW on a line, link or interface, or MW of load."""
    of: str = ""
    """A resource, technology or fuel, or blank for all. For flow, the path. A hybrid counts with its VER."""
    zone: str = ""
    """Count only what is in this zone. Blank: all zones."""
    coefficient: float = 1.0
    """Factor on the quantity."""
