"""Reserve awards and requirements."""

from collections.abc import Sequence
from itertools import pairwise
from math import hypot, inf

from benchmarks.reference.loads import zone_load_mw
from benchmarks.reference.window import Term, Window
from pcm.system.components import ReserveOffer, ReserveProduct, ReserveRequirement

Awards = list[tuple[ReserveProduct, Term]]


def offers_of(window: Window, name: str, technology: str) -> list[tuple[ReserveProduct, ReserveOffer]]:
    """Return what a resource sells. A row with its name takes precedence over its technology's."""
    system = window.system
    rows = {
        o.product: o for seller in (technology, name) for o in system.reserve_offers if o.seller == seller
    }
    return [(product, rows[product.name]) for product in system.reserve_products if product.name in rows]


def award(window: Window, zone: str, hour: int, offer: ReserveOffer, cap_mw: float) -> Term:
    """Add one award, which counts in its zone and costs its offer."""
    mw = window.variable(0, cap_mw, offer.price_usd_per_mwh)
    window.awards[zone, offer.product, hour].append(mw)
    return mw


def online_awards(
    window: Window, name: str, technology: str, zone: str, rating_mw: float, both_ways_mw: float | None = None
) -> list[Awards]:
    """Add a running resource's awards for each hour (eq 1-2, read as caps)."""
    caps = [
        (product, offer, min(offer.max_share * rating_mw, _cap(product, both_ways_mw)))
        for product, offer in offers_of(window, name, technology)
        if product.supplied_by != "offline"
    ]
    return [
        [(product, award(window, zone, t, offer, mw)) for product, offer, mw in caps] for t in window.hours
    ]


def _cap(product: ReserveProduct, both_ways_mw: float | None) -> float:
    return both_ways_mw if product.direction == "both" and both_ways_mw is not None else inf


def towards(awards: Awards, direction: str) -> Awards:
    """Keep the awards that need room "up" or "down"."""
    return [(product, mw) for product, mw in awards if product.direction in (direction, "both")]


def total(awards: Awards, direction: str, within_min: float = inf) -> Term:
    """Sum the awards in one direction that respond within a time."""
    return sum(
        mw for product, mw in towards(awards, direction) if (product.response_min or inf) <= within_min
    )


def add_requirements(window: Window) -> None:
    """Awards plus shortage, at stepped prices, meet each requirement."""
    for need in window.system.reserve_requirements:
        zones = need.zones or [zone.name for zone in window.system.zones]
        widths = [*(b - a for a, b in pairwise((0, *need.shortage_steps_mw))), None]
        errors = _errors_mw(window, need, zones)
        for t, fixed_mw in enumerate(window.scheduled(need.schedule, need.mw)):
            required_mw = fixed_mw + hypot(*(error[t] for error in errors))
            held = sum(mw for zone in zones for p in need.products for mw in window.awards[zone, p, t])
            steps = zip(widths, need.shortage_usd_per_mwh, strict=False)
            window.require(held + sum(window.variable(0, mw, price) for mw, price in steps) >= required_mw)


def _errors_mw(window: Window, need: ReserveRequirement, zones: Sequence[str]) -> list[list[float]]:
    """Return the hourly uncertainty of load, and of each technology."""
    system, loads = window.system, [zone_load_mw(window, zone) for zone in zones]
    errors = [[need.load_share * sum(mw[t] for mw in loads) for t in window.hours]]
    for share, technology in zip(need.ver_shares, need.ver_technologies or [""], strict=False):
        vers = [v for v in system.renewables if v.zone in zones and technology in ("", v.technology)]
        outputs = [
            (window.data(system.profiles(forecast=True), v.profile, v.max_mw), v.inverter_mw or inf)
            for v in vers
        ]
        errors.append([share * sum(min(mw[t], most) for mw, most in outputs) for t in window.hours])
    return errors
