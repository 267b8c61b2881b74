"""The user's own constraints."""

from datetime import timedelta
from itertools import groupby
from statistics import fmean

from benchmarks.reference.loads import zone_load_mw
from benchmarks.reference.window import Term, Window
from pcm.system.components import ConstraintTerm
from pcm.system.series import HOUR_S, local_time, midnight_s


def add_constraints(window: Window) -> None:
    """Limit each sum in every hour, or over each day. Part of a day gets its share of the day's limit."""
    system, zone = window.system, window.system.timezone
    for row in system.constraints:
        terms = [term for term in system.constraint_terms if term.constraint == row.name]
        flows = [term.of for term in terms if term.quantity == "flow"]
        if flows and not any(("flow", name, 0) in window.quantities for name in flows):
            continue
        sums = [sum(term.coefficient * _quantity(window, term, t) for term in terms) for t in window.hours]
        limits = (
            window.scheduled(row.lower_schedule, row.lower),
            window.scheduled(row.upper_schedule, row.upper),
        )
        if row.per == "interval":
            for value, lower, upper in zip(sums, *limits, strict=True):
                window.limit(value, lower, upper, window.excess(row.penalty_usd))
            continue
        for day, group in groupby(window.hours, lambda t: local_time(window.edges_s[t], zone).date()):
            hours = list(group)
            share = len(hours) * HOUR_S / (midnight_s(day + timedelta(1), zone) - midnight_s(day, zone))
            lower, upper = (None if x[0] is None else share * fmean(x[t] for t in hours) for x in limits)
            window.limit(sum(sums[t] for t in hours), lower, upper, window.excess(row.penalty_usd))


def _quantity(window: Window, term: ConstraintTerm, t: int) -> Term:
    system, known = window.system, window.quantities
    if term.quantity == "flow":
        return known.get(("flow", term.of, t), 0.0)
    if term.quantity == "load":
        return sum(
            zone_load_mw(window, zone.name)[t] for zone in system.zones if term.zone in ("", zone.name)
        )
    plants = [*system.thermal, *system.renewables, *system.hydro, *system.storage]
    rows = [*plants, *system.ties] if term.quantity == "output" else list(system.thermal)
    named = (
        [row for row in rows if row.name == term.of]
        or [row for row in rows if getattr(row, "technology", None) == term.of]
        or [row for row in rows if getattr(row, "fuel", None) == term.of]
        or [row for row in rows if not term.of and row not in system.ties]
    )
    names = [row.name for row in named if term.zone in ("", row.zone)]
    if term.quantity != "co2":
        return sum(known[term.quantity, name, t] for name in names)
    carbon = {fuel.name: fuel.co2_t_per_mmbtu for fuel in system.fuels}
    return sum(carbon[u.fuel] * known["fuel", u.name, t] for u in system.thermal if u.name in names)
