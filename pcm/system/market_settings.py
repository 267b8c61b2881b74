"""The market's design: its cycles and its rules."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pcm.system.components import Amount, Name, Positive, Record

DAY_MIN = 1440
Quality = Literal["fast", "standard", "exact", "linear"]


class Cycle(Record):
    """One market, cleared again each time its binding part has passed."""

    name: Name
    """Name in messages and saved models."""
    role: Literal["day_ahead", "reliability", "real_time"]
    """The first two use forecasts and bind one local day; real time uses actuals."""
    step_min: Literal[5, 10, 15, 20, 30, 60] = 60
    """Length of an interval. A real-time cycle binds one interval."""
    look_ahead_min: Annotated[int, Field(ge=0, le=14 * DAY_MIN)] = 0
    """Advisory time after the binding part."""
    commits: bool = True
    """Whether it starts and stops units (in real time, quick-starts) or inherits all commitment."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.look_ahead_min % self.step_min:
            raise ValueError(f"cycle {self.name}: look_ahead_min must be a whole number of steps")
        if self.role != "real_time" and (self.step_min != 60 or not self.commits):
            raise ValueError(f"cycle {self.name}: a {self.role} cycle is hourly and commits units")
        return self


DAY_AHEAD = Cycle(name="day_ahead", role="day_ahead", look_ahead_min=2 * DAY_MIN)
REAL_TIME = Cycle(name="real_time", role="real_time")

# The value of each later setting that release 0.1.0 behaved as. Its results are read with these.
AS_RELEASED: dict[str, Any] = {
    "real_time_foresight": "actuals",
    "award_split": "forecast",
    "long_term_plan": False,
}


class MarketSettings(Record):
    """How the market is run."""

    cycles: tuple[Cycle, ...] = (DAY_AHEAD, REAL_TIME)
    """A day-ahead cycle, an optional reliability cycle, then real-time cycles. The last is what happens."""
    pricing: Literal["lmp", "fast_start"] = "fast_start"
    """Prices are duals with all commitment fixed (lmp), or with that of quick-starts relaxed."""
    network: Literal["zonal", "nodal", "nodal_n1", "copper_plate"] = "zonal"
    """Links between zones, DC power flow, the same secure against the loss of one line, or no limits."""
    quality: Quality = "standard"
    """How hard the day-ahead commitment is searched. With linear there is none: see linear commitment."""
    solver: Name = "highs"
    """highs, or the name of any solver that Pyomo knows."""
    time_limit_s: Positive = 1800.0
    """Safety net on one market's search. Results count the times that it fires."""
    tie_break_seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """Chooses among equally good solutions, and changes nothing else."""
    forced_outage_seed: Annotated[int, Field(ge=0)] | None = None
    """Draws forced outages, the same for the same seed and unit name. Blank: none."""
    unserved_usd_per_mwh: Positive = 5000.0
    """Penalty on shed load."""
    surplus_usd_per_mwh: Positive = 1000.0
    """Penalty on generation that nothing can absorb."""
    day_ahead_lead_h: Amount = 13.0
    """Time from the day-ahead awards to midnight. A longer start-up notice delays a unit's first start."""
    schedule_margin_usd_per_mwh: Amount = 5.0
    """In real time, hydro and storage leave their schedule at this margin around their energy's value."""
    real_time_foresight: Literal["plan", "none", "actuals"] = "plan"
    """What real time knows of later hours: forecasts and the day-ahead plan; no plan, as in the source
    report's one blind hour; or no plan, with actuals in a cycle's look-ahead."""
    long_term_plan: bool = True
    """Whether a coarse plan of the month or year values the water and long storage that a day-ahead window
    leaves. If not, each window gets an even share of the water, and stores end it where they began."""
    surplus_order: Literal["ver_first", "plan_first"] = "ver_first"
    """What a hybrid gives up first in a real-time surplus: VER output, or its battery's plan."""
    award_split: Literal["planned", "forecast"] = "planned"
    """The battery's part of a 1R award: its owner's plan for that step, or the award less the forecast."""
    offer_steps: Annotated[int, Field(ge=1, le=100)] = 11
    """Most steps in an offer curve."""
    band_soc: Literal["real_time", "day_ahead"] = "real_time"
    """Which state of charge at midnight a bidder is told."""
    known_soc: Literal["exact", "gate_closure", "band"] = "exact"
    """What the day-ahead market knows of a 2R hybrid's charge at midnight: the true one; the one expected
    day_ahead_lead_h earlier, if the rest of that day's awards are delivered; or its band, as for 1R."""
    extensions: tuple[Name, ...] = ()
    """Your own `module:function` hooks, each called with every market's model before it is solved."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        roles = [cycle.role for cycle in self.cycles]
        daily = ["day_ahead", "reliability"] if "reliability" in roles else ["day_ahead"]
        if roles[: len(daily)] != daily or set(roles[len(daily) :]) != {"real_time"}:
            raise ValueError("cycles must be one day_ahead, at most one reliability, then real_time ones")
        if len({cycle.name for cycle in self.cycles}) < len(self.cycles):
            raise ValueError("cycles need different names")
        for earlier, later in pairwise(self.cycles[len(daily) :]):
            if earlier.step_min % later.step_min:
                raise ValueError(f"the step of cycle {later.name} must divide that of {earlier.name}")
            if later.commits or not earlier.commits:
                raise ValueError("of two real-time cycles the first commits and the second does not")
        return self
