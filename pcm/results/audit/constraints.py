"""The user's own constraints, summed again from the recorded dispatch."""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit.balance import INJECTIONS, zone_load_mw
from pcm.results.audit.money import burn
from pcm.results.audit.network import interface_flows, interface_shares
from pcm.results.audit.paths import paths_of, shares_of
from pcm.results.audit.run import TOLERANCE, Found, Market, Run, column, flags
from pcm.system.components import ConstraintTerm


def flow_shares(run: Run) -> tuple[Floats, Bools]:
    """Return each constraint's coefficient on each path's flow, and whether it applies on this network."""
    interfaces = {row.name: row for row in run.system.interfaces}
    of_interface = dict(zip(interfaces, interface_shares(run), strict=True))
    shares = np.zeros((len(run.system.constraints), len(paths_of(run).names)))
    applies = []
    for own, row in zip(shares, run.system.constraints, strict=True):
        found = []
        for term in run.system.constraint_terms:
            if (term.constraint, term.quantity) == (row.name, "flow"):
                counted = of_interface[term.of] if term.of in interfaces else shares_of(run, [term.of])
                own += term.coefficient * counted
                found.append(counted.any() or (term.of in interfaces and bool(interfaces[term.of].ties)))
        applies.append(not found or (any(found) and run.settings.network != "copper_plate"))
    return shares, flags(applies)


def _quantity(market: Market, term: ConstraintTerm) -> Floats:
    run = market.run
    if term.quantity == "flow":
        if term.of in run.names.get("interface", ()):
            return interface_flows(market)[0][run.names["interface"].index(term.of)]
        return shares_of(run, [term.of]) @ market["flow_mw"]
    if term.quantity == "load":
        zones = run.places("zone", [term.zone] if term.zone else run.names["zone"])
        return zone_load_mw(market, forecast=market.day_ahead)[zones].sum(axis=0)
    if term.quantity == "output":
        # A hybrid's battery has its VER as its site, and so is counted with it.
        sites = [site for kind in INJECTIONS for site in run.sites[kind]]
        values = np.vstack([market[power] for power in INJECTIONS.values()])
    elif term.quantity == "units_on":
        sites, values = list(run.sites["thermal"]), market["on"]
    else:
        burnt = burn(market)
        sites, values = (
            list(run.sites["thermal"]),
            (burnt.co2_t if term.quantity == "co2" else burnt.mmbtu) / market.h,
        )
    named = np.array([hasattr(site, "technology") for site in sites], dtype=bool)  # all but the ties
    for label in ("name", "technology", "fuel") if term.of else ():
        named = np.array([getattr(site, label, None) == term.of for site in sites], dtype=bool)
        if named.any():
            break
    return values[named & np.array([term.zone in ("", site.zone) for site in sites], dtype=bool)].sum(axis=0)


def room(market: Market) -> tuple[Floats, Floats]:
    """Return how far each recorded sum is below its upper and above its lower limit: a rate, or a day's."""
    rows, value = market.system.constraints, market["constraint_value"]
    lower = market.each(rows, "lower_schedule", "lower", -np.inf)
    upper = market.each(rows, "upper_schedule", "upper", np.inf)
    counts, daily = np.diff(market.day_edges), flags([row.per == "day" for row in rows])

    def daily_sum(rates: Floats) -> Floats:
        return np.add.reduceat(rates, market.day_starts, axis=1).repeat(counts, axis=1)

    value = np.where(daily, daily_sum(value) * market.h, value)
    lower, upper = (np.where(daily, daily_sum(x) / counts.repeat(counts), x) for x in (lower, upper))
    return upper - value, value - lower


def check_constraints(market: Market) -> Found:
    """Each recorded sum is that of its terms, and a hard constraint holds."""
    if not (rows := market.system.constraints):
        return
    names, applies = market.run.names["constraint"], flow_shares(market.run)[1]
    sums = np.zeros((len(rows), market.size))
    for term in market.system.constraint_terms:
        sums[names.index(term.constraint)] += term.coefficient * _quantity(market, term)
    tolerance = TOLERANCE + 1e-6 * abs(sums)
    gap = abs(market["constraint_value"] - sums)
    yield from market.above("constraint_value", names, gap, applies, unit="", tolerance=tolerance)
    hard = np.isinf(column(rows, "penalty_usd"))
    yield from market.above(
        "constraint", names, -np.minimum(*room(market)), applies & hard, unit="", tolerance=tolerance
    )
