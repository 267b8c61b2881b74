"""What is allowed but probably not meant: mostly values in the wrong unit."""

from collections.abc import Iterator
from math import inf

import numpy as np

from pcm.errors import Fault
from pcm.system.loads import load_columns
from pcm.system.series import HOUR_S, local_time
from pcm.system.validation.names import columns_wanted
from pcm.system.validation.review import Review
from pcm.system.validation.values import columns_of, timed_series
from pcm.wording import shown

_BATTERIES = ("storage", "hybrids")
# Tables, a column, the range in which real values other than zero lie, and what to check.
_USUAL = (
    (("thermal",), "heat_rate_mmbtu_per_mwh", 0.1, 500, "it is in MMBtu/MWh: 7.5 for 7,500 Btu/kWh"),
    (("thermal",), "min_up_h", 0, 336, "it is in hours, not minutes"),
    (("thermal",), "min_down_h", 0, 336, "it is in hours, not minutes"),
    (("thermal",), "forced_outage_rate", 0, 0.5, "it is a share: 0.008 for 0.8%"),
    (("thermal", "renewables", "hydro"), "max_mw", 0, 30_000, "it is in MW, not kW"),
    (("fuels",), "price_usd_per_mmbtu", 0, 100, "it is in $/MMBtu"),
    (("fuels",), "co2_t_per_mmbtu", 0, 0.5, "it is in tonnes: 0.053 for 53 kg or 117 lb"),
    (("lines",), "reactance_pu", 0, 10, "it is per unit, not in ohms or percent"),
    (_BATTERIES, "discharge_mw", 0, 10_000, "it is in MW, not kW"),
    (_BATTERIES, "charge_efficiency", 0.25, inf, "it is the share kept, not lost: 0.85 for 85%"),
    (_BATTERIES, "discharge_efficiency", 0.25, inf, "it is the share kept, not lost: 0.85 for 85%"),
    (_BATTERIES, "degradation_usd_per_mwh", 0, 500, "it is per MWh discharged, not per MWh of capacity"),
    (_BATTERIES, "standing_loss_per_h", 0, 0.02, "it is a share per hour: 0.0004 for 1% a day"),
    (("links", "lines"), "efficiency", 0.5, inf, "it is the share kept, not lost: 0.98 for a loss of 2%"),
    (_BATTERIES, "cycles_per_day", 0, 48, "it is per day, not per year"),
)


def ranges(review: Review) -> Iterator[Fault]:
    for tables, column, low, high, advice in _USUAL:
        for record in (record for table in tables for record in getattr(review.system, table)):
            value = getattr(record, column)
            value = max(value) if isinstance(value, tuple) else abs(value or 0)
            if value and not low <= value <= high:
                problem = f"{value:g} is unusually {'low' if value < low else 'high'}"
                yield review.fault(record, column, problem, f"Check that {advice}")


def proportions(review: Review) -> Iterator[Fault]:
    system, units = review.system, review.by_name("thermal")
    for unit in system.thermal:
        for column in ("ramp_up_mw_per_min", "ramp_down_mw_per_min"):
            if (getattr(unit, column) or 0) > unit.max_mw / 2:
                problem = "The unit would reach its rating in under two minutes"
                yield review.fault(unit, column, problem, "Check that it is per minute, not per hour")
        if 0 < unit.notice_min < 10 and unit.min_down_h >= 4:
            problem = f"A unit that must stay off for {unit.min_down_h:g} hours would be a quick-start"
            yield review.fault(unit, "notice_min", problem, "Check that it is in minutes, not hours")
        if 0 < unit.min_mw < 1 and unit.max_mw >= 50:
            problem = f"{unit.min_mw:g} looks like a share of max_mw"
            yield review.fault(unit, "min_mw", problem, "Check that it is in MW")
    for store in (*system.storage, *system.hybrids):
        if store.discharge_mw and not 0.2 <= (hours := store.energy_mwh / store.discharge_mw) <= 500:
            problem = f"It lasts {hours:.3g} hours at full power"
            yield review.fault(store, "energy_mwh", problem, "Check that it is in MWh, not hours or kWh")
    for outage in system.outages:
        if outage.unit in units and outage.available_mw > units[outage.unit].max_mw:
            problem = "It is above the unit's max_mw, so the outage does nothing"
            yield review.fault(outage, "available_mw", problem, "Check that it is in MW")


def without_effect(review: Review) -> Iterator[Fault]:
    system = review.system
    for unit in system.thermal:
        if unit.initial_age_h is not None and unit.initial_on is None and unit.initial_mw is None:
            yield review.fault(unit, "initial_age_h", "It does nothing without a status", "Give initial_on")
    for store in system.storage:
        for column in ("end_soc", "end_value_usd_per_mwh"):
            own_model = ":" in store.participation
            if (
                getattr(store, column) is not None
                and store.participation != "market_managed"
                and not own_model
            ):
                problem = f"It does nothing under {store.participation}"
                yield review.fault(store, column, problem, "Leave it blank, or use market_managed")
    offered = {offer.product for offer in system.reserve_offers}
    for need in system.reserve_requirements:
        if need.shortage_usd_per_mwh and offered.isdisjoint(need.products):
            problem = "Nobody offers its products, so it will always be short"
            yield review.fault(need, "products", problem, "Add rows to reserve_offers")
    for name in ("load_actual", "load_forecast", "hydro_energy"):
        table = "hydro" if name == "hydro_energy" else "zones"
        columns = getattr(system, name).columns
        used = review.by_name(table) if table == "hydro" else load_columns(system, columns)
        for column in sorted(set(columns) - set(used)):
            if table == "zones" and column in review.by_name("buses"):
                problem = "The bus's zone has a column too, so this one is ignored"
                yield Fault(problem, "Give load by zone or by bus, not both", review.file(name), None, column)
            else:
                yield unused_column(review.file(name), column, table)


def unused_column(file: str, column: str, table: str) -> Fault:
    """Return the warning for a column of a series that belongs to no row of a table."""
    problem = f"{shown(column)} is not in {table}, so the column is ignored"
    return Fault(problem, f"Add it to {table}, or start its name with # if it is a note", file, None, column)


def series_levels(review: Review) -> Iterator[Fault]:
    system = review.system
    load_mw = dict(columns_of(review, "load_actual", load_columns(system, system.load_actual.columns)))
    for column, mw in columns_of(review, "load_actual", review.by_name("zones")):
        yield from review.series_faults("load_actual", column, mw < 0, "is negative load", "Check its sign")
    for column, usd in columns_of(review, "fuel_prices", system.fuel_prices.columns):
        if np.median(usd) > 100:
            yield _about(review, "fuel_prices", column, "It is mostly above 100", "it is in $/MMBtu")
    for column, mwh in columns_of(review, "hydro_energy", plants := review.by_name("hydro")):
        most_mwh = plants[column].max_mw * np.diff(system.hydro_energy.edges_s) / HOUR_S
        if not 0.005 < (share := mwh.sum() / most_mwh.sum()) < 2 and share:
            problem = f"It would run the plant at {share:.2%} of its rating"
            yield _about(review, "hydro_energy", column, problem, "it is each interval's total in MWh")
    peak_mw = np.sum(list(load_mw.values()), axis=0).max()
    supply_mw = sum(
        row.max_mw for table in (system.thermal, system.renewables, system.hydro) for row in table
    )
    supply_mw += sum(abs(mw).max() for _, mw in columns_of(review, "schedules", review.by_name("ties")))
    if peak_mw > 0 and not supply_mw / 100 < peak_mw < supply_mw * 1.5:
        problem = f"Load peaks at {peak_mw:g} MW, against {supply_mw:g} MW of generators and ties"
        yield _about(review, "load_actual", "", problem, "both are in MW")


def forecasts(review: Review) -> Iterator[Fault]:
    for kind in ("load", "profile"):
        wanted = columns_wanted(review.every, f"{kind}_actual")
        actual = dict(columns_of(review, f"{kind}_actual", wanted))
        for column, values in columns_of(review, f"{kind}_forecast", actual):
            expected, seen = abs(values).mean(), abs(actual[column]).mean()
            if max(expected, seen) > 5 * min(expected, seen):
                problem = f"It averages {expected:.3g}, and the actual values {seen:.3g}"
                yield _about(review, f"{kind}_forecast", column, problem, "both have the same unit")


def coverage(review: Review) -> Iterator[Fault]:
    names, load = timed_series(review), review.system.load_actual
    for name in names if "load_actual" in names else ():
        first_s, end_s = getattr(review.system, name).edges_s[[0, -1]]
        if first_s > load.edges_s[0] or end_s < load.edges_s[-1]:
            span = " to ".join(
                f"{local_time(s, review.system.timezone):%Y-%m-%d %H:%M}" for s in (first_s, end_s)
            )
            problem = f"It covers only {span}, less than load_actual, and a run needs every series"
            yield Fault(problem, "Extend it to run outside that time", review.file(name), None, "time")


def _about(review: Review, name: str, column: str, problem: str, advice: str) -> Fault:
    return Fault(problem, f"Check that {advice}", review.file(name), None, column)
