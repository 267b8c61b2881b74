"""The plant that bids, and how its owner wants to bid."""

from typing import Annotated, Literal

from pydantic import Field

from pcm.system.components import Amount, Battery, Positive, Record, Share

_NO_BATTERY = Battery(discharge_mw=0.0, energy_mwh=1.0)


class Plant(Record):
    """A variable energy resource (VER), a battery, or both, behind one point of interconnection (POI)."""

    ver_mw: Amount = 0.0
    """The VER's rating. Zero for stand-alone storage."""
    battery: Battery | None = None
    """Its battery, whose initial_soc the bid starts from. Blank: none."""
    poi_mw: Amount | None = None
    """Export limit. Blank: the VER's rating; with no VER, the battery's."""
    poi_import_mw: Amount | None = None
    """Import limit. Blank: the export limit; with neither given and no VER, the battery's."""
    grid_charging: bool = True
    """If false, net output never falls below zero, or below the scenarios' floor_mw."""
    end_soc: Share | None = None
    """State of charge after the last hour. Blank: what it starts with."""
    ver_cost_usd_per_mwh: float = 0.0
    """The VER's operating cost. Negative for a production credit."""
    ver_cost_basis: Literal["scheduled", "produced"] = "scheduled"
    """Whether that cost falls on scheduled output, as in eq 3, or on what is produced."""
    charge_cost_usd_per_mwh: Amount = 0.0
    """Cost of each MWh charged. That of discharging is the battery's degradation_usd_per_mwh."""
    battery_only: bool = False
    """Whether the curves are for the battery alone, the VER being sold apart at the day-ahead price."""

    @property
    def store(self) -> Battery:
        """The battery, or one with no power if there is none."""
        return self.battery or _NO_BATTERY

    @property
    def export_mw(self) -> float:
        """The export limit, with its default filled in."""
        return (self.ver_mw or self.store.discharge_mw) if self.poi_mw is None else self.poi_mw

    @property
    def import_mw(self) -> float:
        """The most that the plant can draw: the lesser of its import limit and its charging power."""
        limit = self.poi_import_mw
        if limit is None:
            limit = self.export_mw if self.ver_mw or self.poi_mw is not None else self.store.charge_limit_mw
        return min(limit, self.store.charge_limit_mw)

    @property
    def floor_mw(self) -> float:
        """The least net output, where no hourly floor is given."""
        return -self.import_mw if self.grid_charging else 0.0

    def starting_at(self, soc: float) -> "Plant":
        """Return the same plant with another initial state of charge, moved into the battery's range."""
        if self.battery is None:
            return self
        soc = min(max(soc, self.battery.min_soc), self.battery.max_soc)
        return self.model_copy(update={"battery": self.battery.model_copy(update={"initial_soc": soc})})


class BidSettings(Record):
    """The owner's attitude to risk, and the market's rules as the owner sees them."""

    steps: Annotated[int, Field(ge=1, le=100)] = 5
    """Most optimised steps in an hour's curve. One is a self-schedule."""
    risk_weight: Amount = 0.1
    """Weight of CVaR beside expected profit."""
    risk_level: Annotated[float, Field(ge=0, lt=1)] = 0.95
    """CVaR is the mean profit of the worst (1 - risk_level) share of probability."""
    surplus_ratio: Share = 0.5
    """Share of the price paid for output above the schedule."""
    shortfall_ratio: Annotated[float, Field(ge=1)] = 1.5
    """Multiple of the price charged for output below the schedule."""
    intraday_share: Amount = 0.0
    """Limit on intraday trades, as a share of the VER's day-ahead schedule and of the battery's power."""
    spike_margin_usd_per_mwh: Positive = 10.0
    """Spike steps begin this far beyond the day's highest and lowest scenario prices."""
    search_nodes: Annotated[int, Field(ge=0, lt=2**31)] | None = None
    """Nodes of the search over charging modes. Zero: round them. Blank: search small problems only."""
    bid_model: Literal["paper", "trader"] | None = None
    """paper: eq 1-33. trader: curves meant for unseen prices. Blank: trader on the regression's scenarios."""
