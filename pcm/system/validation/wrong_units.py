"""Values that can only be in the wrong unit. Those that are merely unusual are in ``slips``.

Modellers do write odd values on purpose: a huge rating for no limit, or a fuel at $1 so that a heat rate
is a cost. Those are told apart here, and pass.
"""

import re
from collections.abc import Iterator

import numpy as np

from pcm.errors import Fault
from pcm.system.components import Record
from pcm.system.loads import load_columns
from pcm.system.series import HOUR_S
from pcm.system.validation.review import Review
from pcm.system.validation.values import columns_of

_OR_MEANT = "If it is meant, put literal = true in system.toml"
_BACKSTOP_USD_PER_MWH = 300
# Tables, their columns in MW, and the largest that is ever real.
_RATINGS = (
    (("thermal", "renewables", "hydro"), ("max_mw",), 10_000),
    (("storage", "hybrids"), ("discharge_mw", "charge_mw"), 4_000),
    (("renewables",), ("inverter_mw",), 10_000),
    (("hybrids",), ("poi_mw",), 10_000),
    (("priced_loads",), ("mw",), 10_000),
    (("ties",), ("import_limit_mw", "export_limit_mw"), 20_000),
    (("links",), ("forward_mw", "backward_mw"), 20_000),
)


def all_faults(review: Review) -> Iterator[Fault]:
    for check in (_heat_rates, _fuels, _ratings, _stores, _series):
        yield from check(review)


def _fault(review: Review, record: Record, column: str, value: float, unit: str, factor: float) -> Fault:
    problem = f"{value:g} can only be in {unit}, for {value * factor:g}"
    return review.fault(record, column, problem, f"Convert it to the unit in the column's name. {_OR_MEANT}")


def _means_no_limit(value: float) -> bool:
    return bool(re.fullmatch(r"[15]0+|9{3,}0*", f"{value:.0f}"))


def _fuel_prices(review: Review) -> dict[str, float]:
    """Return each fuel's usual price."""
    prices = {fuel.name: fuel.price_usd_per_mmbtu or 0.0 for fuel in review.system.fuels}
    for column, usd in columns_of(review, "fuel_prices", review.system.fuel_prices.columns):
        prices[column if column in prices else column.rpartition(":")[0]] = float(np.median(usd))
    return prices


def _heat_rates(review: Review) -> Iterator[Fault]:
    prices, column = _fuel_prices(review), "heat_rate_mmbtu_per_mwh"
    for unit in review.system.thermal:
        rate, price = max(unit.heat_rate_mmbtu_per_mwh), prices.get(unit.fuel, 0.0)
        if price == 1:
            continue
        if rate >= 2_500 and price > 0.1:
            yield _fault(review, unit, column, rate, "Btu/kWh", 1e-3)
        elif 0.003 < rate < 0.03 and 0 < price < 100:
            yield _fault(review, unit, column, rate, "MMBtu/kWh", 1e3)
        elif 0.15 < rate < 0.7 and 0 < price < 100 and unit.no_load_mmbtu_per_h == 0:
            problem = f"{rate:g} can only be an efficiency, for {3.412 / rate:.3g}"
            yield review.fault(unit, column, problem, f"Give 3.412 over the efficiency. {_OR_MEANT}")


def _fuels(review: Review) -> Iterator[Fault]:
    really_burnt = {unit.fuel for unit in review.system.thermal if 3 < max(unit.heat_rate_mmbtu_per_mwh) < 30}
    # A backstop may burn a dear fuel, but has no minimum output.
    committed = {unit.fuel for unit in review.system.thermal if unit.min_mw} & really_burnt
    prices = _fuel_prices(review)
    cheapest = min((prices[name] for name in really_burnt if prices.get(name)), default=0)
    for fuel in review.system.fuels:
        if fuel.name in committed and (price := prices[fuel.name]) > max(200, 30 * cheapest):
            problem = f"{price:g} cannot be in $/MMBtu, beside another fuel at {cheapest:g}"
            yield review.fault(fuel, "price_usd_per_mmbtu", problem, f"Convert it. {_OR_MEANT}")
        if fuel.name in really_burnt and fuel.co2_t_per_mmbtu > 10:
            problem = f"{fuel.co2_t_per_mmbtu:g} can only be in kg or lb"
            remedy = f"Give tonnes: 0.053 for 53 kg or 117 lb. {_OR_MEANT}"
            yield review.fault(fuel, "co2_t_per_mmbtu", problem, remedy)


def _peak_mw(review: Review) -> float:
    load = review.system.load_actual
    columns = [mw for _, mw in columns_of(review, "load_actual", load_columns(review.system, load.columns))]
    return float(np.nan_to_num(np.sum(columns, axis=0)).max(initial=0))


def _ratings(review: Review) -> Iterator[Fault]:
    peak_mw, prices = _peak_mw(review), _fuel_prices(review)
    backstops = {
        unit.name
        for unit in review.system.thermal
        if unit.om_usd_per_mwh + unit.heat_rate_mmbtu_per_mwh[0] * prices.get(unit.fuel, 0)
        >= _BACKSTOP_USD_PER_MWH
    }
    for tables, columns, largest_mw in _RATINGS if peak_mw > 0 else ():
        too_large_mw = max(largest_mw, 20 * peak_mw)
        for record, column in ((r, c) for t in tables for r in getattr(review.system, t) for c in columns):
            mw = getattr(record, column) or 0
            on_purpose = _means_no_limit(mw) or record.name in backstops
            if mw > too_large_mw and (not on_purpose or getattr(record, "min_mw", 0) > peak_mw):
                yield _fault(review, record, column, mw, "kW", 1e-3)


def _stores(review: Review) -> Iterator[Fault]:
    batteries = [store for store in review.system.storage if store.technology == "battery"]
    for store in (*review.system.hybrids, *batteries):
        hours = store.energy_mwh / store.discharge_mw if store.discharge_mw else 0
        fed = getattr(store, "inflow_schedule", "")
        if 500 <= hours <= 12_000 and not _means_no_limit(store.energy_mwh) and not fed:
            yield _fault(review, store, "energy_mwh", store.energy_mwh, "kWh", 1e-3)


def _series(review: Review) -> Iterator[Fault]:
    system = review.system
    supply_mw = sum(row.max_mw for rows in (system.thermal, system.renewables, system.hydro) for row in rows)
    supply_mw += sum(store.discharge_mw for store in system.storage)
    supply_mw += sum(abs(mw).max() for _, mw in columns_of(review, "schedules", review.by_name("ties")))
    supply_mw += sum(step.mw for step in system.tie_steps)
    for name in (
        ("load_actual", "load_forecast") if supply_mw and review.is_whole("thermal", "renewables") else ()
    ):
        for column, mw in columns_of(review, name, load_columns(system, getattr(system, name).columns)):
            stands_out = (mw > 300 * np.median(mw)) & (mw > 3 * supply_mw) & (np.median(mw) > 0)
            wrong = stands_out | (mw > max(20 * supply_mw, 2_000))
            problem = f"can only be in kW: all plants and ties give {supply_mw:g} MW"
            yield from review.series_faults(name, column, wrong, problem, f"Give MW. {_OR_MEANT}")
    hours = np.diff(system.hydro_energy.edges_s) / HOUR_S
    for column, mwh in columns_of(review, "hydro_energy", dams := review.by_name("hydro")):
        wrong = (mwh > 50 * dams[column].max_mw * hours) & ~np.array(
            [_means_no_limit(value) for value in mwh]
        )
        wrong &= "hydro_energy" not in review.damaged
        problem = "can only be in kWh: it is over 50 times what the plant can make"
        yield from review.series_faults("hydro_energy", column, wrong, problem, f"Give MWh. {_OR_MEANT}")
