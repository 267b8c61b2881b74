"""Every dollar of a run, from the input's prices and curves and the dataset's MW and market prices."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pcm.arrays import Floats
from pcm.results.audit.balance import CENT, INJECTIONS, load_mw
from pcm.results.audit.paths import at_ends_mw, paths_of
from pcm.results.audit.reserves import SELLERS
from pcm.results.audit.run import Found, Market, Run, column
from pcm.results.audit.thermal import history
from pcm.results.dataset import unbroken_parts
from pcm.system.system import System

RELATIVE_TOLERANCE = 1e-6


class Burn(NamedTuple):
    """Each unit's costs in each interval, by the dataset's name for them, and its fuel and emissions."""

    costs_usd: dict[str, Floats]
    mmbtu: Floats
    co2_t: Floats


def burn(market: Market) -> Burn:
    """Cost each unit's recorded status and output."""
    system, units, mw = market.system, market.system.thermal, market["thermal_mw"]
    on, was_on, age_h = history(market)
    energy_mmbtu, start_mmbtu, start_usd = (np.zeros(mw.shape) for _ in range(3))
    no_load_mmbtu = column(units, "no_load_mmbtu_per_h") * on * market.h
    for row, unit in enumerate(units):
        rates = unit.heat_rate_mmbtu_per_mwh
        for from_mw, rise in zip((0.0, *unit.heat_rate_steps_mw), np.diff(rates, prepend=0.0), strict=True):
            energy_mmbtu[row] += rise * (mw[row] - from_mw).clip(min=0) * market.h
        if unit.quadratic_mmbtu_per_mw2h:
            # Chords join the corners. The first, continued to zero output, gives its share of no-load fuel.
            corners = np.linspace(unit.min_mw, unit.max_mw, unit.quadratic_segments + 1)
            at_zero = -unit.quadratic_mmbtu_per_mw2h * corners[0] * corners[1]
            on_chords = unit.quadratic_mmbtu_per_mw2h * np.interp(mw[row], corners, corners**2)
            energy_mmbtu[row] += (on_chords - at_zero) * on[row] * market.h
            no_load_mmbtu[row] += at_zero * on[row] * market.h
        for t in np.flatnonzero(on[row] & ~was_on[row]):
            category = sum(age_h[row, t] >= hours - 1e-9 for hours in unit.start_steps_h)
            start_usd[row, t] = unit.start_cost_usd[: category + 1][-1]
            start_mmbtu[row, t] = (unit.start_mmbtu or (0.0,))[: category + 1][-1]
    fuels = {fuel.name: fuel for fuel in system.fuels}
    carbon = column([fuels[unit.fuel] for unit in units], "co2_t_per_mmbtu")
    price = _fuel_prices(market) + system.co2_usd_per_t * carbon
    costs = {
        "energy_cost_usd": energy_mmbtu * price + column(units, "om_usd_per_mwh") * mw * market.h,
        "no_load_cost_usd": no_load_mmbtu * price,
        "start_cost_usd": start_usd + start_mmbtu * price + column(units, "stop_cost_usd") * (was_on & ~on),
    }
    mmbtu = energy_mmbtu + no_load_mmbtu + start_mmbtu
    return Burn(costs, mmbtu, mmbtu * carbon)


def marginal_usd(market: Market, mw: Floats) -> Floats:
    """Return what a MWh more costs each unit at some output."""
    system = market.system
    carbon = {fuel.name: system.co2_usd_per_t * fuel.co2_t_per_mmbtu for fuel in system.fuels}
    usd = _fuel_prices(market)
    for row, unit in enumerate(unit.segmented() for unit in system.thermal):
        heat_rate = np.take(unit.heat_rate_mmbtu_per_mwh, np.searchsorted(unit.heat_rate_steps_mw, mw[row]))
        usd[row] = heat_rate * (usd[row] + carbon[unit.fuel]) + unit.om_usd_per_mwh
    return usd


def _fuel_prices(market: Market) -> Floats:
    system, series = market.system, market.system.fuel_prices
    known = {fuel.name: np.full(market.size, fuel.price_usd_per_mmbtu, dtype=float) for fuel in system.fuels}
    known |= dict(zip(series.columns, market.mean(series, series.columns), strict=True))
    prices = [known.get(f"{unit.fuel}:{unit.zone}", known[unit.fuel]) for unit in system.thermal]
    return np.array(prices).reshape(len(prices), market.size)


def check_costs(market: Market) -> Found:
    """The recorded cost of every unit and interval is what its curves and fuel price give."""
    for name, usd in burn(market).costs_usd.items():
        tolerance = CENT + RELATIVE_TOLERANCE * abs(usd)
        gap = abs(market[name] - usd)
        yield from market.above(name, market.run.names["thermal"], gap, unit="$", tolerance=tolerance)


def audit_money(system: System, dataset: xr.Dataset) -> dict[str, float]:
    """Recompute a run's totals without the settlement's code, keyed by the tables' column names.

    Costs: ``operating_cost_usd``, ``da_cost_usd``, ``import_cost_usd``. Hybrids: ``da_revenue_usd``,
    ``rt_revenue_usd``, ``reserve_revenue_usd``, ``degradation_usd``, ``ver_cost_usd``, ``profit_usd``.
    Load: ``load_mwh``, ``da_payment_usd``, ``rt_payment_usd``, ``payment_usd``. The market's books:
    ``supplier_energy_usd``, ``reserve_usd``, ``congestion_rent_usd``, ``make_whole_usd``. And ``co2_t``.
    """
    parts = [_totals(Run(system, part)) for part in unbroken_parts(dataset)]
    return {name: sum(part[name] for part in parts) for name in parts[0]}


def _totals(run: Run) -> dict[str, float]:
    system = run.system
    da, rt, hybrids = run.da, run.rt, slice(len(system.storage), None)
    burnt = burn(rt)
    thermal_usd = np.sum(list(burnt.costs_usd.values()), axis=0)
    wear = {
        m: m["storage_mw"].clip(min=0) * m.h * column(run.batteries, "degradation_usd_per_mwh")
        for m in (da, rt)
    }

    energy, reserve = {}, {}
    for kind, power in INJECTIONS.items():
        energy[kind] = _paid(run, da[power], rt[power], *(m["price"][run.nodes_of(kind)] for m in (da, rt)))
    for kind in SELLERS:
        awards = (m[f"{kind}_reserve_mw"] for m in (da, rt))
        reserve[kind] = _paid(run, *awards, *(m["reserve_price"][run.zones_of(kind)] for m in (da, rt))).sum(
            axis=(0, 2)
        )
    plant = (energy["storage"][:, hybrids] + energy["renewable"][:, run.hybrid_vers]).sum(axis=(1, 2))
    plant_reserve = reserve["storage"][hybrids].sum() + reserve["renewable"][run.hybrid_vers].sum()

    served = [load_mw(m) - m["unserved_mw"] for m in (da, rt)]
    load = _paid(run, *served, da["price"], rt["price"]).sum(axis=(1, 2))
    paths = paths_of(run)
    (da_taken, da_given), (rt_taken, rt_given) = at_ends_mw(da), at_ends_mw(rt)
    sold = _paid(run, da_given, rt_given, da["price"][paths.sink], rt["price"][paths.sink])
    bought = _paid(run, da_taken, rt_taken, da["price"][paths.source], rt["price"][paths.source])
    earned = energy["thermal"].sum(axis=0) + reserve["thermal"] + _own_buy_back_usd(run)
    loss = np.add.reduceat(thermal_usd - earned, rt.day_starts, axis=1)
    offered = column(system.renewables, "offer_usd_per_mwh") * rt["ver_mw"] * rt.h
    ver_cost = offered[run.hybrid_vers].sum() * (run.version > 1)
    totals = {
        "operating_cost_usd": thermal_usd.sum() + wear[rt].sum(),
        "da_cost_usd": sum(usd.sum() for usd in burn(da).costs_usd.values()) + wear[da].sum(),
        "import_cost_usd": energy["tie"].sum(),
        "da_revenue_usd": plant[0],
        "rt_revenue_usd": plant[1],
        "reserve_revenue_usd": plant_reserve,
        "degradation_usd": wear[rt][hybrids].sum(),
        "profit_usd": plant.sum() + plant_reserve - wear[rt][hybrids].sum() - ver_cost,
        "ver_cost_usd": ver_cost,
        "load_mwh": served[1].sum() * rt.h,
        "da_payment_usd": load[0],
        "rt_payment_usd": load[1],
        "payment_usd": load.sum(),
        "supplier_energy_usd": sum(energy[kind].sum() for kind in SELLERS),
        "reserve_usd": sum(usd.sum() for usd in reserve.values()),
        "congestion_rent_usd": (sold - bought).sum(),
        "make_whole_usd": (loss.clip(min=0) * (1 - column(system.thermal, "must_run"))).sum(),
        "co2_t": burnt.co2_t.sum(),
    }
    return {name: float(total) for name, total in totals.items()}


def _own_buy_back_usd(run: Run) -> Floats:
    """Return each unit's loss on day-ahead awards that its own trip or derating kept it from delivering."""
    da, rt = run.da, run.rt
    able_mw = rt["thermal_available_mw"].copy()
    if run.version == 1:  # Make-whole then refunded it.
        return 0 * able_mw
    on, was_on, _ = history(rt)
    for row, t in np.argwhere(was_on & ~on & (able_mw == 0)):
        able_mw[row, t : t + int(np.ceil(run.system.thermal[row].min_down_h / rt.h - 1e-9))] = 0
    sold, upward = run.in_real_time(da["thermal_mw"]), run.in_real_time(da.reserve("thermal", "up"))
    missed = (sold - able_mw).clip(min=0)
    share = ((sold + upward - able_mw).clip(min=0) - missed) / np.maximum(upward, 1e-9)
    shares = np.where((able_mw == 0)[:, None], 1.0, share[:, None] * rt.towards("up")[:, None])
    rise = (rt["price"] - run.in_real_time(da["price"]))[run.nodes_of("thermal")]
    reserve_rise = (rt["reserve_price"] - run.in_real_time(da["reserve_price"]))[run.zones_of("thermal")]
    reserve_usd = (shares * run.in_real_time(da["thermal_reserve_mw"]) * reserve_rise).sum(axis=1)
    return (missed * rise + reserve_usd).clip(min=0) * rt.h


def _paid(run: Run, *mw_then_prices: Floats) -> Floats:
    """Return the day-ahead and the real-time settlement, stacked, each by real-time interval."""
    da_mw, rt_mw, da_price, rt_price = mw_then_prices
    both = [run.in_real_time(da_mw * da_price), (rt_mw - run.in_real_time(da_mw)) * rt_price]
    return np.stack(both) * run.rt.h
