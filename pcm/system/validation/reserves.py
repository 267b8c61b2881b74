"""Reserve products and requirements."""

from collections.abc import Iterator

from pcm.errors import Fault
from pcm.system.components import ReserveRequirement
from pcm.system.validation.review import Review
from pcm.system.validation.thermal import Finding, falls, step_findings
from pcm.wording import nearest_hint, shown


def products(review: Review) -> Iterator[Fault]:
    for product in review.system.reserve_products:
        if product.supplied_by == "online":
            continue
        if product.direction != "up":
            problem = f"A unit that is off cannot supply reserve in direction {product.direction}"
            yield review.fault(product, "supplied_by", problem, "Make it online, or the direction up")
        if product.response_min is None:
            problem = "Off-line supply needs a response time, to compare with each unit's notice"
            yield review.fault(product, "response_min", problem, "Give one, or make supplied_by online")


def requirements(review: Review) -> Iterator[Fault]:
    offered = {offer.product for offer in review.system.reserve_offers}
    for need in review.system.reserve_requirements:
        prices = need.shortage_usd_per_mwh
        for finding in step_findings(
            "shortage_steps_mw", need.shortage_steps_mw, "shortage_usd_per_mwh", len(prices)
        ):
            yield review.fault(need, *finding)
        if falls(prices):
            remedy = "List prices from the first MW of shortage to the last"
            yield review.fault(need, "shortage_usd_per_mwh", "A deeper shortage has a lower price", remedy)
        yield from (review.fault(need, *finding) for finding in _uncertainty(review, need))
        hard = not prices and (need.mw or need.schedule or need.load_share or any(need.ver_shares))
        if hard and offered.isdisjoint(need.products) and review.is_whole("reserve_offers"):
            problem = "It is a hard limit, but nobody offers its products"
            yield review.fault(need, "products", problem, "Add rows to reserve_offers, or a shortage price")


def _uncertainty(review: Review, need: ReserveRequirement) -> Iterator[Finding]:
    shares, technologies = need.ver_shares, need.ver_technologies
    if len(shares) != len(technologies) and (technologies or len(shares) > 1):
        problem = f"It has {len(shares)} values, and ver_technologies has {len(technologies)}"
        yield "ver_shares", problem, "Give one for each technology, with | between values"
    if len(set(technologies)) < len(technologies):
        yield "ver_technologies", "It lists a technology twice", "List each once"
    known = dict.fromkeys(["wind", "solar", *(ver.technology for ver in review.system.renewables)])
    for name in technologies if review.is_whole("renewables") else ():
        if name not in known:
            yield (
                "ver_technologies",
                f"No renewable has the technology {shown(name)}",
                nearest_hint(name, known),
            )
