"""The network, and the exchanges and loads on it that are not plants."""

from datetime import datetime
from typing import Literal

from pcm.system.components.base import Amount, Efficiency, Name, Named, Positive, Record, Sited

BASE_MVA = 100.0


class Zone(Named):
    """A load and price zone."""


class Bus(Named):
    """A node of a nodal network."""

    zone: Name
    """Zone it is in."""
    load_weight: Amount = 0.0
    """A zone's load is split among its buses in proportion to this, unless load is given by bus."""


class Path(Named):
    """What links, lines and interfaces share: the prices of using them, and of passing their limits."""

    overload_usd_per_mwh: Positive | None = None
    """Price at which flow may pass its limits. Blank: they are hard."""
    hurdle_usd_per_mwh: Amount = 0.0
    """Charge on positive flow. It steers dispatch and parts prices, but is no operating cost."""
    backward_hurdle_usd_per_mwh: Amount | None = None
    """The same on negative flow. Blank: hurdle_usd_per_mwh."""

    @property
    def hurdles_usd_per_mwh(self) -> tuple[float, float]:
        """Forward and backward hurdle, with the default filled in."""
        forward, backward = self.hurdle_usd_per_mwh, self.backward_hurdle_usd_per_mwh
        return forward, forward if backward is None else backward


class Link(Path):
    """A controllable path between two zones."""

    from_zone: Name
    """Flow is positive out of this zone."""
    to_zone: Name
    """Flow is positive into this zone."""
    forward_mw: Amount | None = None
    """Limit on positive flow. Blank: none."""
    backward_mw: Amount | None = None
    """Limit on negative flow, as a positive number. Blank: none."""
    forward_schedule: str = ""
    """Column of schedules that replaces forward_mw, hour by hour."""
    backward_schedule: str = ""
    """Column of schedules that replaces backward_mw."""
    efficiency: Efficiency = 1.0
    """Share of the power sent that arrives, either way. Limits and hurdles apply to what is sent."""


class Line(Path):
    """An AC line or transformer, a line of a DC grid, or an HVDC link, between two buses."""

    from_bus: Name
    """Flow is positive out of this bus."""
    to_bus: Name
    """Flow is positive into this bus."""
    reactance_pu: float | None = None
    """Series reactance on 100 MVA, negative for a capacitor. Blank: an HVDC link, whose flow is chosen."""
    limit_mw: Amount | None = None
    """Limit in both directions. Blank: none."""
    emergency_mw: Amount | None = None
    """Limit after the loss of another line, where it is above the normal one. Blank: the normal one."""
    limit_schedule: str = ""
    """Column of schedules that replaces limit_mw, hour by hour."""
    backward_mw: Amount | None = None
    """Limit on negative flow, where it differs: 0 makes an HVDC link one-way. Blank: as for positive flow."""
    tap_ratio: Positive = 1.0
    """A transformer's turns ratio, which multiplies its reactance."""
    phase_shift_deg: float = 0.0
    """A transformer's fixed shift, taken off the angle across it. A positive one lowers its flow."""
    dc_resistance_pu: Positive | None = None
    """In place of a reactance: the line is part of a meshed DC grid, which shares flow by resistance."""
    efficiency: Efficiency = 1.0
    """Of an HVDC link: share of the power sent that arrives, either way."""

    @property
    def impedance_pu(self) -> float | None:
        """What opposes flow in the linear power flow. None: the market chooses the flow."""
        return self.dc_resistance_pu if self.reactance_pu is None else self.reactance_pu * self.tap_ratio


class LineOutage(Record):
    """A planned outage or derating of a line or link. Where several overlap, the lowest applies."""

    line: Name
    """Line or link."""
    start: datetime
    """First moment. Without an offset, local time."""
    end: datetime
    """First moment after it."""
    available_mw: Amount = 0.0
    """Greatest flow meanwhile, either way. At 0 it is switched out, and power flows around it."""


class Interface(Path):
    """A limit on the sum of several flows."""

    links: tuple[Name, ...] = ()
    """Links or lines that count in their own direction."""
    reversed_links: tuple[Name, ...] = ()
    """Links or lines that count against their direction."""
    ties: tuple[Name, ...] = ()
    """Ties whose imports count as positive flow."""
    forward_mw: Amount | None = None
    """Limit on positive flow. Blank: none."""
    backward_mw: Amount | None = None
    """Limit on negative flow, as a positive number. Blank: none."""
    forward_schedule: str = ""
    """Column of schedules that replaces forward_mw, hour by hour."""
    backward_schedule: str = ""
    """Column of schedules that replaces backward_mw."""


class Tie(Sited):
    """An exchange with a neighbour: the column of schedules with its name, positive for imports."""

    import_limit_mw: Amount | None = None
    """Its tie_steps raise net imports no further than this. Blank: no limit."""
    export_limit_mw: Amount | None = None
    """The same for net exports. At 0, steps can cut imports but not reverse them."""


class TieStep(Record):
    """An offer at the border, by which a tie leaves its schedule when the price there calls for it."""

    tie: Name
    """Tie."""
    direction: Literal["import", "export"]
    """More is imported above the step's price. Less is imported, or more exported, below it."""
    mw: Positive
    """Width of the step."""
    price_usd_per_mwh: float = 0.0
    """Price of the step. No export step may be dearer than an import step of the same tie."""
    price_schedule: str = ""
    """Column of schedules, in $/MWh, that is added to the price: the neighbour's own price, say."""


class PricedLoad(Sited):
    """Load, on top of the load series, that is served only while the price is below its bid."""

    mw: Amount = 0.0
    """Most that it takes."""
    schedule: str = ""
    """Column of schedules that replaces mw, hour by hour."""
    price_usd_per_mwh: float = 0.0
    """Its bid."""
    price_schedule: str = ""
    """Column of schedules, in $/MWh, that is added to the bid."""
