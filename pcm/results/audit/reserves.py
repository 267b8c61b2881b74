"""Who may sell reserve, how fast thermal units can deliver it, and whether requirements are met."""

import numpy as np

from pcm.arrays import Floats
from pcm.results.audit.balance import zone_load_mw
from pcm.results.audit.options import SPLIT, under
from pcm.results.audit.run import Found, Market, Run, column, flags
from pcm.results.audit.thermal import QUICK_START_MIN, ramp_rates
from pcm.system.components import ReserveRequirement

SELLERS = ("thermal", "renewable", "hydro", "storage")


def offered_mw(run: Run, kind: str) -> Floats:
    """Return the most that each resource offers of each product (eq 1-2, read as caps)."""
    system = run.system
    shares = {(offer.seller, offer.product): offer.max_share for offer in system.reserve_offers}
    barred = [hybrid for hybrid in system.hybrids if not hybrid.offers_reserves]
    barred_vers = {hybrid.renewable for hybrid in barred}
    sellers = {
        "thermal": [(u.name, u.technology, u.max_mw) for u in system.thermal],
        "renewable": [
            (v.name, v.technology, v.max_mw * (v.name not in barred_vers)) for v in system.renewables
        ],
        "hydro": [(p.name, p.technology, p.max_mw) for p in system.hydro],
        "storage": [(s.name, s.technology, s.discharge_mw) for s in system.storage]
        + [(h.name, "hybrid", h.discharge_mw * h.offers_reserves) for h in system.hybrids],
    }[kind]
    products = run.names["product"]
    caps = np.array(
        [
            [mw * shares.get((name, p), shares.get((tech, p), 0.0)) for p in products]
            for name, tech, mw in sellers
        ]
    ).reshape(len(sellers), len(products))
    if kind == "storage":
        both = np.array([product.direction == "both" for product in system.reserve_products], dtype=bool)
        hybrids = caps[len(system.storage) :]
        hybrids[:, both] = np.minimum(hybrids[:, both], column(system.hybrids, "regulation_cap_mw"))
    return caps


def check_offers(market: Market) -> Found:
    """An award lies between zero and the offer, and its seller has the status that the product needs."""
    run = market.run
    for kind in SELLERS:
        caps = offered_mw(run, kind)
        if kind == "renewable" and market.day_ahead:  # An unseen forecast backs no reserve.
            caps[run.hybrid_vers] *= ~under(run, SPLIT)[len(market.system.storage) :]
        on = market["on"] > 0.5 if kind == "thermal" else np.True_
        for p, product in enumerate(market.system.reserve_products):
            award = market[f"{kind}_reserve_mw"][:, p]
            offline = product.supplied_by != "online" and product.direction == "up"
            cap = caps[:, [p]] * np.where(on, product.supplied_by != "offline", offline)
            names = [f"{name} ({product.name})" for name in run.names[kind]]
            yield from market.above("reserve_offer", names, np.maximum(award - cap, -award))


def check_thermal_speed(market: Market) -> Found:
    """Awards of each response time and faster fit an on-line unit's ramp, or an off-line one's start."""
    units, names = market.system.thermal, market.run.names["thermal"]
    awards, on = market["thermal_reserve_mw"], market["on"] > 0.5
    response_min = column(market.system.reserve_products, "response_min")[:, 0]
    rates = dict(zip(("up", "down"), ramp_rates(units), strict=True))
    notice_min = column(units, "notice_min")
    quick = flags([unit.notice_min <= QUICK_START_MIN for unit in units])
    for minutes in np.unique(response_min):
        total = {d: awards[:, market.towards(d) & (response_min <= minutes)].sum(axis=1) for d in rates}
        for direction, rate in rates.items():
            if (market.towards(direction) & (response_min == minutes)).any():
                yield from market.above(
                    f"reserve_ramp_{direction}", names, total[direction] - rate * minutes, on
                )
        with np.errstate(invalid="ignore"):  # No ramp limit times no time left is no limit.
            ramped = np.nan_to_num(rates["up"] * (minutes - notice_min), nan=np.inf, posinf=np.inf)
        reach = np.minimum(column(units, "min_mw") + ramped, market["thermal_available_mw"])
        reach = np.where(quick & (notice_min <= minutes), reach, 0.0)
        yield from market.above("offline_reserve", names, total["up"] - reach, ~on)


def check_requirements(market: Market) -> Found:
    """Awards plus shortage meet each requirement, and shortage is what is missing."""
    run = market.run
    for row, need in enumerate(market.system.reserve_requirements):
        products = run.places("product", need.products)
        zones = run.places("zone", need.zones or run.names["zone"])
        held = sum(
            market[f"{kind}_reserve_mw"][np.ix_(np.isin(run.zones_of(kind), zones), products)].sum(
                axis=(0, 1)
            )
            for kind in SELLERS
        )
        required = (market.scheduled(need.schedule, need.mw) + _uncertainty_mw(market, need))[None]
        shortage = market["shortage_mw"][[row]]
        yield from market.above(
            "requirement_mw", [need.name], abs(market["requirement_mw"][[row]] - required)
        )
        yield from market.above("requirement", [need.name], required - held - shortage)
        prices = need.shortage_usd_per_mwh
        allowed = 0.0 if not prices else (required - held).clip(min=0) if prices[0] > 0 else required
        yield from market.above("shortage", [need.name], np.maximum(shortage - allowed, -shortage))


def _uncertainty_mw(market: Market, need: ReserveRequirement) -> Floats:
    """Return the root sum of squares of the shares of forecast load and VER that a requirement adds."""
    system, zones = market.system, need.zones or market.run.names["zone"]
    squares = np.zeros(market.size)
    if need.load_share:
        load = zone_load_mw(market, forecast=True)[market.run.places("zone", zones)]
        squares += (need.load_share * load.sum(axis=0)) ** 2
    for share, technology in zip(need.ver_shares, need.ver_technologies or [""], strict=False):
        vers = [v for v in system.renewables if v.zone in zones and technology in ("", v.technology)]
        mw = column(vers, "max_mw") * market.mean(system.profiles(forecast=True), [v.profile for v in vers])
        squares += (share * np.minimum(mw, column(vers, "inverter_mw")).sum(axis=0)) ** 2
    return np.sqrt(squares)
