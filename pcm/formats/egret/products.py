"""Egret's reserves as the market's own products, for a study."""

import numpy as np

from pcm.arrays import Floats
from pcm.formats.egret.data import SERVICES, Data
from pcm.formats.egret.grid import zone_name
from pcm.formats.egret.units import Units
from pcm.formats.instances.draft import Draft

RESPONSE_MIN = {
    "regulation_up": 5.0,
    "regulation_down": 5.0,
    "spinning_reserve": 10.0,
    "non_spinning_reserve": 10.0,
    "supplemental_reserve": 30.0,
    "flexible_ramp_up": 20.0,
    "flexible_ramp_down": 20.0,
}
NESTED = SERVICES[:4]  # Each also counts towards the requirements of those after it.
_SUPPLIED_BY = {"non_spinning_reserve": "offline", "supplemental_reserve": "any"}
_COST_KEYS = {
    "regulation_up": "agc_marginal_cost",
    "regulation_down": "agc_marginal_cost",
    "spinning_reserve": "spinning_cost",
    "non_spinning_reserve": "non_spinning_cost",
    "supplemental_reserve": "supplemental_cost",
}


def offer_usd(units: Units, service: str) -> Floats:
    """Return what each unit asks for a MWh of a reserve in each period."""
    return units.elements.timed(_COST_KEYS.get(service, ""), 0.0, high=1e12)


def add_products(draft: Draft, data: Data, units: Units, names: list[str]) -> None:
    """Add a product for each reserve that is required anywhere, with its offers and requirements."""
    wanted = [service for service in ("reserve", *SERVICES) if data.regions(service)]
    for service in wanted:
        draft.add(
            "reserve_products",
            name=service,
            direction="down" if service.endswith("down") else "up",
            response_min=RESPONSE_MIN.get(service),
            supplied_by=_SUPPLIED_BY.get(service, "online"),
            shares_ramp=service == "reserve",
        )
        shares = np.minimum(_most_mw(units, service).mean(axis=1) / units.high_mw.max(axis=1).clip(1e-9), 1)
        for name, share, usd in zip(names, shares, offer_usd(units, service).mean(axis=1), strict=True):
            if share > 0:
                draft.add(
                    "reserve_offers", seller=name, product=service, price_usd_per_mwh=usd, max_share=share
                )
        for region in data.regions(service):
            _add_requirement(draft, data, service, region, wanted)
    if set(wanted) - {"reserve"}:
        draft.notes.append(
            "Reserves follow the market's own rules: regulation has no range or fixed cost of its own,"
            " and only fast_start units sell reserve while off"
        )


def _most_mw(units: Units, service: str) -> Floats:
    elements = units.elements
    if service.startswith("regulation"):
        rate_mw = elements.number("ramp_agc", 0.0) * RESPONSE_MIN[service]
        return rate_mw * elements.flag("agc_capable")
    if service == "non_spinning_reserve":
        return elements.timed("non_spinning_capacity", 0.0) * elements.flag("fast_start")
    key = {"spinning_reserve": "spinning_capacity", "supplemental_reserve": "supplemental_spinning_capacity"}
    return elements.timed(key.get(service, ""), np.inf)


def _add_requirement(
    draft: Draft, data: Data, service: str, region: tuple[str, str], wanted: list[str]
) -> None:
    kind, name = region
    zones = () if kind == "system" else (zone_name(name),)
    if kind == "zone" or not set(zones) <= set(draft.zone_of.values()):
        draft.notes.append(
            f"Left out the {service}_requirement of {kind} {name!r}, which is no area of buses"
        )
        return
    counted = (
        [x for x in NESTED[: NESTED.index(service) + 1] if x in wanted] if service in NESTED else [service]
    )
    label = service if kind == "system" else f"{service} {name}"
    mw, schedule = draft.scheduled(label, np.sum([data.requirement_mw(x, region) for x in counted], axis=0))
    draft.add(
        "reserve_requirements",
        name=label,
        products=tuple(counted),
        zones=zones,
        mw=mw or 0.0,
        schedule=schedule,
        shortage_usd_per_mwh=(data.shortfall_usd(service),),
    )
