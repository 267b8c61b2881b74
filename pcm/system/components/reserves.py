"""Reserve products, requirements and offers."""

from typing import Literal

from pydantic import Field

from pcm.system.components.base import Amount, Name, Named, Positive, Record, Share


class ReserveProduct(Named):
    """A kind of reserve that resources sell."""

    direction: Literal["up", "down", "both"] = "up"
    """With both, each MW needs room above and below."""
    response_min: Positive | None = None
    """Time to deliver. It limits thermal units by their ramp and notice. Blank: no such limit."""
    duration_min: Amount = 60.0
    """Time for which stored energy must sustain it."""
    supplied_by: Literal["online", "offline", "any"] = "online"
    """Off-line supply comes from quick-starts whose notice is within response_min."""
    shares_ramp: bool = False
    """Whether it counts against a thermal unit's ramp from one interval to the next."""


class ReserveRequirement(Named):
    """Reserve that a region must hold. Nest requirements by listing a product or zone in several."""

    products: tuple[Name, ...] = Field(min_length=1)
    """Products that count towards it."""
    zones: tuple[Name, ...] = ()
    """Zones that count towards it. Blank: all."""
    mw: Amount = 0.0
    """Requirement."""
    schedule: str = ""
    """Column of schedules that replaces mw, hour by hour."""
    load_share: Share = 0.0
    """Uncertainty of load, as a share of its zones' forecast. The root sum of squares of all is added."""
    ver_shares: tuple[Share, ...] = ()
    """Uncertainty of each of ver_technologies, as a share of its forecast output in those zones."""
    ver_technologies: tuple[Name, ...] = ()
    """Technologies, one for each of ver_shares. Blank: one share covers all VER together."""
    shortage_usd_per_mwh: tuple[Amount, ...] = ()
    """Price of each step of shortage, rising. Blank: the requirement is a hard limit."""
    shortage_steps_mw: tuple[Positive, ...] = ()
    """Shortages at which the second and later prices begin."""


class ReserveOffer(Record):
    """Who may sell a product, and at what cost. A resource with no row sells none."""

    seller: Name
    """A technology, or one resource's name, which takes precedence."""
    product: Name
    """Reserve product."""
    price_usd_per_mwh: Amount = 0.0
    """Cost of holding one MW for one hour."""
    max_share: Share = 1.0
    """Cap, as a share of the resource's rating (for storage, discharge_mw)."""
