"""The user's own constraints, and offers at the border."""

from collections.abc import Iterator

import numpy as np

from pcm.arrays import Floats
from pcm.errors import Fault
from pcm.system.components import Constraint, ConstraintTerm
from pcm.system.terms import LABELS, candidates, members
from pcm.system.validation.names import RESOURCES
from pcm.system.validation.review import Review
from pcm.system.validation.thermal import Finding
from pcm.wording import nearest_hint, shown


def limits(review: Review) -> Iterator[Fault]:
    used = {term.constraint for term in review.system.constraint_terms}
    for row in review.system.constraints:
        if not any(_sides(row)):
            yield review.fault(row, "upper", "It has no limit", "Give lower, upper or a schedule")
        if row.name not in used and review.is_whole("constraint_terms"):
            yield review.fault(row, "name", "It has no terms", "Add rows to constraint_terms")
        lower = _values(review, row.lower_schedule, -np.inf if row.lower is None else row.lower)
        upper = _values(review, row.upper_schedule, np.inf if row.upper is None else row.upper)
        if (lower > upper).any():
            yield review.fault(row, "lower", "Its lower limit is above its upper one", "Correct either")
        if row.per == "day" and row.penalty_usd is None:
            problem = "Real time cannot foresee the rest of a day, and so may have to pass a daily limit"
            yield review.fault(row, "penalty_usd", problem, "Give the price at which it may")


def _sides(row: Constraint) -> tuple[bool, bool]:
    """Return whether a constraint has a lower and an upper limit."""
    return row.lower is not None or bool(row.lower_schedule), row.upper is not None or bool(
        row.upper_schedule
    )


def _values(review: Review, column: str, otherwise: float) -> Floats:
    """Return a column of the schedules. One that is missing has been reported, and compares as false."""
    series = review.system.schedules
    if column in series.position:
        return series.values[:, series.position[column]]
    return np.array([np.nan if column else otherwise])


def terms(review: Review) -> Iterator[Fault]:
    constraints = review.by_name("constraints")
    for term in review.system.constraint_terms:
        if term.quantity == "flow":
            findings = list(_flow(review, term))
        elif term.quantity == "load":
            findings = [("of", "Load is counted by zone", "Leave it blank, and give zone")] * bool(term.of)
        else:
            findings = list(_resources(review, term))
        if term.quantity in ("fuel", "co2") and (row := constraints.get(term.constraint)):
            has_lower, has_upper = _sides(row)
            if (has_lower and term.coefficient > 0) or (has_upper and term.coefficient < 0):
                problem = f"It asks for more {term.quantity}, which the market could feign by false starts"
                findings.append(("quantity", problem, "Put the lower limit on output instead"))
        yield from (review.fault(term, *finding) for finding in findings)


def _flow(review: Review, term: ConstraintTerm) -> Iterator[Finding]:
    branches, interfaces = (
        {**review.by_name("links"), **review.by_name("lines")},
        review.by_name("interfaces"),
    )
    known = branches | dict(interfaces)
    if term.of not in known and review.is_whole("links", "lines", "interfaces"):
        yield "of", f"No line, link or interface is named {shown(term.of)}", nearest_hint(term.of, known)
    if term.of in branches and term.of in interfaces:
        yield "of", f"{term.of} is both an interface and a line or link", "Rename the interface"
    if term.zone:
        yield "zone", "A flow has no zone", "Leave it blank"


def _resources(review: Review, term: ConstraintTerm) -> Iterator[Finding]:
    system = review.system
    if not review.is_whole(*RESOURCES) or members(system, term):
        return
    known = dict.fromkeys(
        getattr(row, key) for row in candidates(system, term.quantity) for key in LABELS if hasattr(row, key)
    )
    if term.quantity == "output" and (hybrid := review.by_name("hybrids").get(term.of)):
        yield "of", "A hybrid counts whole, under its VER's name", f"Write {hybrid.renewable}"
    elif term.of and term.of not in known:
        problem = f"No resource, technology or fuel with {term.quantity} is named {shown(term.of)}"
        yield "of", problem, nearest_hint(term.of, known)
    elif term.zone in ("", *review.by_name("zones")):
        yield "zone", "The term counts nothing", "Correct the zone, or remove the term"


def tie_steps(review: Review) -> Iterator[Fault]:
    steps = review.system.tie_steps
    usd = [step.price_usd_per_mwh + _values(review, step.price_schedule, 0.0) for step in steps]
    for step, bid_usd in zip(steps, usd, strict=True):
        offers_usd = (
            x
            for other, x in zip(steps, usd, strict=True)
            if other.tie == step.tie and other.direction == "import"
        )
        if step.direction == "export" and any((bid_usd > offer_usd).any() for offer_usd in offers_usd):
            problem = "It bids more than an import step of the same tie asks, so both would clear at once"
            yield review.fault(step, "price_usd_per_mwh", problem, "Lower it, or swap the directions")
