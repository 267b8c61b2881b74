"""Bring a system drafted from another tool's file within what a study accepts, and say what that changed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pcm.formats.instances.draft import UNLIMITED_MW
from pcm.system import components as c
from pcm.system.system import System
from pcm.system.validation import check_system
from pcm.wording import listed, shown

LIMIT_PENALTY_USD = 2000.0  # below the market's penalty on shed load
SLOWEST_MW_PER_MIN = 1e-4
USUAL_HEAT_RATE = 500.0
Changes = dict[str, list[str]]  # what was done, and to which


def editable(system: System, notes: list[str]) -> tuple[System, tuple[str, ...]]:
    """Return the system in valid records, and the notes with those that this adds."""
    changes: Changes = defaultdict(list)
    price_of = {fuel.name: fuel.price_usd_per_mmbtu for fuel in system.fuels}
    ample_mw = max(2 * float(abs(system.load_actual.values).sum(axis=1).max()), 100.0)
    thermal, loads, taking = [], list(system.priced_loads), set()
    for unit in system.thermal:
        unit = _bounded(unit, ample_mw, changes)
        if unit.min_mw < 0:
            changes["The negative output of {} became priced load"].append(unit.name)
            loads += _loads(unit.segmented(), price_of[unit.fuel] or 0.0)
            unit = _from_zero(unit.segmented())
            taking.add(unit.name)
        if unit.max_mw > 0:
            thermal.append(_within_limits(_with_rising_cost(unit, price_of[unit.fuel], changes)))
        elif unit.name not in taking:
            changes["Left out {}, rated at 0 MW"].append(unit.name)
    gone = {unit.name for unit in system.thermal} - {unit.name for unit in thermal}
    terms = tuple(t for t in system.constraint_terms if t.quantity == "flow" or t.of not in gone)
    system = replace(
        system,
        thermal=tuple(thermal),
        priced_loads=tuple(loads),
        reserve_offers=tuple(offer for offer in system.reserve_offers if offer.seller not in gone),
        constraints=tuple(_soft(system, {term.constraint for term in terms}, changes)),
        constraint_terms=terms,
    )
    check_system(system)
    return system, (*notes, *(text.format(listed(map(shown, names))) for text, names in changes.items()))


def _soft(system: System, used: set[str], changes: Changes) -> Iterator[c.Constraint]:
    """A hard limit could leave real time with no solution, once forecasts have erred."""
    for limit in system.constraints:
        if limit.name in used and limit.penalty_usd is None:
            changes[f"The constraints {{}} may be passed, at {LIMIT_PENALTY_USD:,.0f} a unit"].append(
                limit.name
            )
            yield limit.model_copy(update={"penalty_usd": LIMIT_PENALTY_USD})
        elif limit.name in used:
            yield limit


def _bounded(unit: c.Thermal, ample_mw: float, changes: Changes) -> c.Thermal:
    if max(unit.max_mw, -unit.min_mw) < UNLIMITED_MW:
        return unit
    changes[f"{{}} had no limit, and got one of {ample_mw:,.0f} MW"].append(unit.name)
    ample_mw = max([ample_mw, *map(abs, unit.heat_rate_steps_mw)])
    return unit.model_copy(
        update={"min_mw": max(unit.min_mw, -ample_mw), "max_mw": min(unit.max_mw, ample_mw)}
    )


def _segments(unit: c.Thermal) -> list[tuple[float, float, float]]:
    corners = pairwise((unit.min_mw, *unit.heat_rate_steps_mw, unit.max_mw))
    return [(*ends, rate) for ends, rate in zip(corners, unit.heat_rate_mmbtu_per_mwh, strict=True)]


def _loads(unit: c.Thermal, usd_per_mmbtu: float) -> Iterator[c.PricedLoad]:
    """Each segment below zero buys power for as long as the price is below its cost."""
    for i, (from_mw, to_mw, rate) in enumerate(segment for segment in _segments(unit) if segment[0] < 0):
        yield c.PricedLoad(
            name=f"{unit.name} load {i + 1}",
            zone=unit.zone,
            bus=unit.bus,
            mw=min(to_mw, 0) - from_mw,
            price_usd_per_mwh=rate * usd_per_mmbtu + unit.om_usd_per_mwh,
        )


def _from_zero(unit: c.Thermal) -> c.Thermal:
    segments = _segments(unit)
    above = [segment for segment in segments if segment[1] > 0] or segments[-1:]
    fuel = unit.no_load_mmbtu_per_h + segments[0][2] * unit.min_mw
    fuel += sum(rate * (min(to_mw, 0) - from_mw) for from_mw, to_mw, rate in segments if from_mw < 0)
    update = {
        "min_mw": 0.0,
        "no_load_mmbtu_per_h": round(fuel, 6),
        "heat_rate_mmbtu_per_mwh": tuple(rate for _, _, rate in above),
        "heat_rate_steps_mw": tuple(from_mw for from_mw, _, _ in above[1:]),
    }
    return unit.model_copy(update=update)


def _with_rising_cost(unit: c.Thermal, usd_per_mmbtu: float | None, changes: Changes) -> c.Thermal:
    if min(unit.heat_rate_mmbtu_per_mwh) < 0 or unit.no_load_mmbtu_per_h < 0:
        unit = unit.segmented()
    rates, om_usd = np.maximum.accumulate(unit.heat_rate_mmbtu_per_mwh).round(9), unit.om_usd_per_mwh
    if min(rates[0], om_usd) < 0:
        changes["The negative marginal cost of {} became 0"].append(unit.name)
        rates, om_usd = np.maximum(rates, 0), max(om_usd, 0.0)
    no_load = round(unit.no_load_mmbtu_per_h, 9)
    if usd_per_mmbtu == 1 and (rates[0] > USUAL_HEAT_RATE or 0 < rates[-1] < 0.1):
        # It is a price, and as a heat rate it would be taken for a slip.
        rates, om_usd = rates - rates[0], om_usd + float(rates[0])
    if (least := -float(rates[0]) * unit.min_mw) > no_load:
        if least - no_load > 1e-6:
            changes["The negative cost of {} at least output became 0"].append(unit.name)
        no_load = least
    update = {
        "heat_rate_mmbtu_per_mwh": tuple(rates.tolist()),
        "no_load_mmbtu_per_h": no_load,
        "om_usd_per_mwh": om_usd,
    }
    return unit.model_copy(update=update)


def _within_limits(unit: c.Thermal) -> c.Thermal:
    update: dict[str, Any] = {}
    for column in ("ramp_up_mw_per_min", "ramp_down_mw_per_min"):
        if (rate := getattr(unit, column)) is not None:
            update[column] = max(min(rate, unit.max_mw / 2), SLOWEST_MW_PER_MIN)
    for column in ("start_limit_mw", "stop_limit_mw", "initial_mw"):
        if (mw := getattr(unit, column)) is not None and (column != "initial_mw" or unit.initial_on):
            update[column] = min(max(mw, unit.min_mw), unit.max_mw)
    return unit.model_copy(update=update)
