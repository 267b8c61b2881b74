"""Fuels, generators, storage and the connections that they share."""

from bisect import bisect_right
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field

from pcm.system.components.base import Amount, Efficiency, Name, Named, Positive, Record, Share, Sited

QUICK_START_MIN = 30.0
Plan = Literal["storage_follow", "hybrid_balance", "reoptimise"]


class Fuel(Named):
    """A fuel. Its price is the column of fuel_prices named `fuel:zone`, else `fuel`, else the one here."""

    price_usd_per_mmbtu: Amount | None = None
    """Price when fuel_prices has no column for it."""
    co2_t_per_mmbtu: Amount = 0.0
    """Carbon dioxide emitted, in metric tonnes."""


class Thermal(Sited):
    """A unit that is committed and burns fuel."""

    technology: Name = "thermal"
    """Label for tables and reserve offers."""
    fuel: Name
    """Fuel it burns."""
    min_mw: Amount = 0.0
    """Least output when on."""
    max_mw: Positive
    """Greatest output."""
    no_load_mmbtu_per_h: float = 0.0
    """Fuel burnt when on, extrapolated to zero output."""
    heat_rate_mmbtu_per_mwh: tuple[Amount, ...] = Field(min_length=1)
    """Incremental heat rate of each segment, from zero output upwards. They must not fall."""
    heat_rate_steps_mw: tuple[Positive, ...] = ()
    """Outputs at which the second and later segments begin, between min_mw and max_mw."""
    quadratic_mmbtu_per_mw2h: Amount = 0.0
    """Further fuel burnt in an hour, per MW of output squared."""
    quadratic_segments: Annotated[int, Field(ge=1, le=100)] = 4
    """Equal segments from min_mw to max_mw whose chords stand for the quadratic term."""
    om_usd_per_mwh: Amount = 0.0
    """Variable operation and maintenance cost."""
    start_cost_usd: tuple[Amount, ...] = Field(default=(0.0,), min_length=1)
    """Non-fuel cost of a start, by category from hot to cold."""
    start_mmbtu: tuple[Amount, ...] = ()
    """Fuel burnt in a start, by category. Blank: none."""
    start_steps_h: tuple[Positive, ...] = ()
    """Hours off from which the second and later start categories apply."""
    stop_cost_usd: Amount = 0.0
    """Cost of a shut-down."""
    min_up_h: Amount = 0.0
    """Least time on."""
    min_down_h: Amount = 0.0
    """Least time off."""
    ramp_up_mw_per_min: Positive | None = None
    """Fastest rise of output above min_mw. It also limits on-line reserve. Blank: no limit."""
    ramp_down_mw_per_min: Positive | None = None
    """Fastest fall of output above min_mw. Blank: ramp_up_mw_per_min."""
    start_limit_mw: Amount | None = None
    """Greatest output in the first interval on. Blank: what the ramp allows."""
    stop_limit_mw: Amount | None = None
    """Greatest output in the last interval on. Blank: what the ramp allows."""
    notice_min: Amount = 60.0
    """Start-up notice. At 30 or less the unit is a quick-start."""
    must_run: bool = False
    """On whenever it is available, whatever its minimum times."""
    forced_outage_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of time on forced outage, in studies that draw them."""
    repair_h: Positive = 48.0
    """Mean length of a forced outage."""
    initial_on: bool | None = None
    """Status at the start. Blank: on if initial_mw is above 0; with both blank, the market chooses."""
    initial_mw: Amount | None = None
    """Output before the first interval. Blank: the first ramp is free."""
    initial_age_h: Amount | None = None
    """Hours already spent in the initial status. Blank: long enough to change it."""

    def segmented(self) -> Self:
        """Return the unit with its quadratic term folded into its no-load fuel and heat rates."""
        if not (quadratic := self.quadratic_mmbtu_per_mw2h):
            return self
        width_mw = (self.max_mw - self.min_mw) / self.quadratic_segments
        corners_mw = [self.min_mw + k * width_mw for k in range(self.quadratic_segments + 1)]
        # The chord of mw**2 from a to b is (a + b) * mw - a * b.
        slopes = [quadratic * (a + b) for a, b in pairwise(corners_mw)]
        chord_steps_mw = corners_mw[1:-1] if width_mw > 0 else []
        steps_mw = sorted({*self.heat_rate_steps_mw, *chord_steps_mw})
        rates = [
            self.heat_rate_mmbtu_per_mwh[bisect_right(self.heat_rate_steps_mw, from_mw)]
            + slopes[bisect_right(chord_steps_mw, from_mw)]
            for from_mw in (0.0, *steps_mw)
        ]
        return self.model_copy(
            update={
                "quadratic_mmbtu_per_mw2h": 0.0,
                "no_load_mmbtu_per_h": self.no_load_mmbtu_per_h - quadratic * corners_mw[0] * corners_mw[1],
                "heat_rate_mmbtu_per_mwh": tuple(rates),
                "heat_rate_steps_mw": tuple(steps_mw),
            }
        )


class Outage(Record):
    """A planned outage or derating of a thermal unit or battery. Of overlapping ones, the lowest applies."""

    unit: Name
    """Thermal unit, storage plant, or hybrid, whose battery is meant."""
    start: datetime
    """First moment. Without an offset, local time."""
    end: datetime
    """First moment after it."""
    available_mw: Amount = 0.0
    """Greatest output meanwhile, and a battery's greatest charging: 0, or at least a unit's min_mw."""


class Renewable(Sited):
    """A variable energy resource (VER)."""

    technology: Name = "wind"
    """Label for tables and reserve offers."""
    max_mw: Positive
    """Rating."""
    profile: Name
    """Column of the profile series: available output as a share of max_mw."""
    min_profile: str = ""
    """Column that gives the output it cannot be curtailed below. Its own profile makes it must-take."""
    offer_usd_per_mwh: float = 0.0
    """The market curtails it below this price. It is an offer, not an operating cost."""
    inverter_mw: Positive | None = None
    """Where max_mw and the profile describe a solar array: its inverter, which clips the rest."""
    connection: str = ""
    """Shared connection that it stands behind."""


class Hydro(Sited):
    """A plant limited by the monthly energy in the column of hydro_energy with its name."""

    technology: Name = "hydro"
    """Label for tables and reserve offers."""
    min_mw: Amount = 0.0
    """Least output."""
    max_mw: Positive
    """Greatest output."""


class Battery(Record):
    """An energy store, as the market, the bidder and the flexibility tools all describe it."""

    discharge_mw: Amount
    """Greatest discharging power."""
    charge_mw: Amount | None = None
    """Greatest charging power. Blank: discharge_mw."""
    energy_mwh: Positive
    """Energy held when full."""
    charge_efficiency: Efficiency = 0.85
    """Share of charging energy that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """Share of drawn energy that is delivered."""
    min_soc: Share = 0.0
    """Lowest state of charge, as a share of energy_mwh."""
    max_soc: Share = 1.0
    """Highest state of charge."""
    initial_soc: Share = 0.5
    """State of charge at the start."""
    degradation_usd_per_mwh: Amount = 0.0
    """Cost of each MWh discharged."""
    cycles_per_day: Positive | None = None
    """A day's discharge may not exceed this many times energy_mwh. Blank: no limit."""

    @property
    def charge_limit_mw(self) -> float:
        """Greatest charging power, with the default filled in."""
        return self.discharge_mw if self.charge_mw is None else self.charge_mw


class Storage(Battery, Sited):
    """A stand-alone battery or pumped-storage plant."""

    technology: Name = "battery"
    """Label for tables and reserve offers."""
    participation: Name = "market_managed"
    """market_managed, soc_lite, self_managed, self_scheduled, or `module:Class` for your own."""
    end_soc: Share | None = None
    """Market-managed: state of charge at the end of the look-ahead. Blank: what it began the day with."""
    end_value_usd_per_mwh: float | None = None
    """Market-managed: value of energy left at the end of the look-ahead, in place of a target."""
    standing_loss_per_h: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the energy above min_soc that is lost in an hour."""
    inflow_schedule: str = ""
    """Column of schedules with the MW that flow into the store. What it cannot use is spilt."""
    connection: str = ""
    """Shared connection that it stands behind."""


class Hybrid(Battery, Named):
    """A battery that shares a point of interconnection (POI) with a renewable."""

    renewable: Name
    """Its VER, which also gives its zone and bus."""
    poi_mw: Positive | None = None
    """Export limit. Blank: the VER's inverter_mw, or else its rating."""
    poi_import_mw: Amount | None = None
    """Import limit. Blank: poi_mw."""
    coupling: Literal["ac", "dc"] = "ac"
    """With dc, the battery shares the VER's inverter, and can store what that would clip."""
    standing_loss_per_h: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the energy above min_soc that is lost in an hour."""
    participation: Name = "2R"
    """2R, 2R_linked, 2R_self_scheduled, 1R, 1R_checked, 1R_self_scheduled, or `module:Class` for your own."""
    plan: Plan = "storage_follow"
    """What the battery does in real time."""
    grid_charging: bool = True
    """If false, net output never falls below zero, or below floor_schedule."""
    floor_schedule: str = ""
    """Without grid charging: column of schedules with the floor on net output, zero or negative."""
    offers_reserves: bool = False
    """Whether its battery (as technology `hybrid`) and its VER take up the reserve offers listed for them."""
    regulation_cap_mw: Amount | None = None
    """Most that its battery offers of a product deployed in both directions. Blank: no cap."""
    connection: str = ""
    """Shared connection that its POI stands behind."""


class Connection(Named):
    """A limit on the net output of several plants in one place. Connections nest in a tree."""

    export_mw: Amount
    """Limit on net output plus upward reserve."""
    import_mw: Amount | None = None
    """Limit on net intake plus downward reserve. Blank: export_mw."""
    parent: str = ""
    """Connection that it stands behind."""
