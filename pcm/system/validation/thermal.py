"""Thermal units and their outages."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from pcm.errors import Fault
from pcm.system.components import LineOutage, Outage, Thermal
from pcm.system.validation.review import Review

# A column, the problem and the remedy.
Finding = tuple[str, str, str]


def units(review: Review) -> Iterator[Fault]:
    for unit in review.system.thermal:
        if unit.min_mw > unit.max_mw:
            findings = [("min_mw", f"{unit.min_mw:g} is above max_mw, {unit.max_mw:g}", "Correct either")]
        else:
            findings = [*_heat_rates(unit), *_limits(unit), *_initial_state(unit)]
        yield from (review.fault(unit, *finding) for finding in (*findings, *_starts(unit)))


def falls(values: Sequence[float]) -> bool:
    """Whether any value is below the one before it."""
    return any(later < earlier for earlier, later in pairwise(values))


def step_findings(column: str, steps: Sequence[float], values_column: str, count: int) -> Iterator[Finding]:
    """Check the points at which the second and later of ``count`` values begin."""
    if len(steps) != max(count - 1, 0):
        problem = f"It has {len(steps)} values, and {values_column} has {count}"
        yield column, problem, f"Give one fewer than {values_column}, with | between values"
    elif falls(steps) or len(set(steps)) < len(steps):
        yield column, "Its values do not rise", "Put them in rising order, each once"


def _heat_rates(unit: Thermal) -> Iterator[Finding]:
    rates, steps = unit.heat_rate_mmbtu_per_mwh, unit.heat_rate_steps_mw
    yield from step_findings("heat_rate_steps_mw", steps, "heat_rate_mmbtu_per_mwh", len(rates))
    if falls(rates):
        remedy = "Give incremental, not average, heat rates, and merge segments until none falls"
        yield "heat_rate_mmbtu_per_mwh", "The heat rate falls, so the cost curve is not convex", remedy
    if outside := [mw for mw in steps if not unit.min_mw <= mw <= unit.max_mw]:
        problem = f"{outside[0]:g} is outside the unit's range, {unit.min_mw:g} to {unit.max_mw:g} MW"
        yield "heat_rate_steps_mw", problem, "Remove the segments that it cannot reach, and give steps in MW"
    if unit.no_load_mmbtu_per_h + rates[0] * unit.min_mw < -1e-9:
        yield "no_load_mmbtu_per_h", "The unit would burn negative fuel at min_mw", "Raise it"


def _starts(unit: Thermal) -> Iterator[Finding]:
    count = len(unit.start_cost_usd)
    yield from step_findings("start_steps_h", unit.start_steps_h, "start_cost_usd", count)
    if len(unit.start_mmbtu) not in (0, count):
        problem = f"It has {len(unit.start_mmbtu)} values, and start_cost_usd has {count}"
        yield "start_mmbtu", problem, "Give both one value per start category"
    for column in ("start_cost_usd", "start_mmbtu"):
        if falls(getattr(unit, column)):
            yield column, "A colder start is cheaper than a hotter one", "List starts from hot to cold"


def _limits(unit: Thermal) -> Iterator[Finding]:
    for action in ("start", "stop"):
        mw = getattr(unit, f"{action}_limit_mw")
        if mw is not None and mw < unit.min_mw:
            problem = f"{mw:g} is below min_mw, {unit.min_mw:g}, so the unit could never {action}"
            yield f"{action}_limit_mw", problem, "Raise it to min_mw or more, or leave it blank"


def _initial_state(unit: Thermal) -> Iterator[Finding]:
    mw = unit.initial_mw
    if mw and unit.initial_on is False:
        yield "initial_mw", f"It is {mw:g}, but initial_on is false", "Make it 0, or the unit on"
    elif mw is not None and (mw or unit.initial_on) and not unit.min_mw <= mw <= unit.max_mw:
        problem = f"{mw:g} is outside the range of a unit that is on, {unit.min_mw:g} to {unit.max_mw:g} MW"
        yield "initial_mw", problem, "Correct it, or leave it blank"


def fuel_prices(review: Review) -> Iterator[Fault]:
    fuels, zones = review.by_name("fuels"), review.by_name("zones")
    columns = review.system.fuel_prices.position
    unpriced: dict[str, Thermal] = {}
    for unit in review.system.thermal if "fuel_prices" not in review.partial else ():
        in_series = unit.fuel in columns or f"{unit.fuel}:{unit.zone}" in columns
        known = unit.fuel in fuels and unit.zone in zones
        if known and not in_series and fuels[unit.fuel].price_usd_per_mmbtu is None:
            unpriced.setdefault(unit.fuel, unit)
    for fuel, unit in unpriced.items():
        problem = f"It has no price in zone {unit.zone}, where {unit.name} burns it"
        remedy = f"Give one here, or add a column {fuel} or {fuel}:{unit.zone} to fuel_prices"
        yield review.fault(fuels[fuel], "price_usd_per_mmbtu", problem, remedy)


def outages(review: Review) -> Iterator[Fault]:
    zone, by_name = ZoneInfo(review.system.timezone), review.by_name("thermal")
    rows: tuple[Outage | LineOutage, ...] = (*review.system.outages, *review.system.line_outages)
    for outage in rows:
        start, end = (_readings_s(moment, zone) for moment in (outage.start, outage.end))
        for column, (early, late) in (("start", start), ("end", end)):
            if early != late:
                how = "comes twice" if early < late else "does not exist"
                problem = (
                    f"{getattr(outage, column):%Y-%m-%d %H:%M} {how} in {zone.key}, as the clocks change"
                )
                yield review.fault(outage, column, problem, "Write it with its UTC offset")
        if end[0] <= start[0]:
            remedy = "Give the first moment after the outage: for a whole day, the next day's date"
            yield review.fault(outage, "end", "The outage does not end after it starts", remedy)
        unit = by_name.get(outage.unit) if isinstance(outage, Outage) else None
        if unit and 0 < outage.available_mw < unit.min_mw:
            problem = f"{outage.available_mw:g} is below the unit's min_mw, {unit.min_mw:g}"
            yield review.fault(outage, "available_mw", problem, "Give 0, or at least min_mw")


def _readings_s(moment: datetime, zone: ZoneInfo) -> tuple[float, float]:
    if moment.tzinfo:
        return moment.timestamp(), moment.timestamp()
    return moment.replace(tzinfo=zone, fold=0).timestamp(), moment.replace(tzinfo=zone, fold=1).timestamp()
