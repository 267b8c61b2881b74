"""Choices that keep every limit and are still plainly wrong, as far as that shows without solving again.

Each rule is checked only where nothing else could explain the choice. Runs of format 1 did not have them.
"""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit.money import burn, marginal_usd
from pcm.results.audit.options import KNOWN, OPTIMISED, under
from pcm.results.audit.prices import PRICE_TOLERANCE, prices_fit_dispatch
from pcm.results.audit.run import TOLERANCE, Found, Market, Run, column, flags
from pcm.results.audit.thermal import QUICK_START_MIN, history, ramp_rates
from pcm.system.components import Storage

PLAN_TOLERANCE = 1e-3
"""Share of the day-ahead cost by which real time may exceed it, given perfect forecasts."""


def _applies(run: Run) -> bool:
    """Return whether the audit knows every reason that the market could have had."""
    hard_reserve = any(not need.shortage_usd_per_mwh for need in run.system.reserve_requirements)
    own_rules = run.settings.extensions or run.system.constraints or not under(run, KNOWN).all()
    return run.version > 1 and not hard_reserve and not own_rules


def _at_nodes(run: Run, kind: str, values: Floats) -> Floats:
    """Sum some resources' values by node."""
    total = np.zeros((len(run.names["node"]), values.shape[1]))
    np.add.at(total, run.nodes_of(kind), values)
    return total


def _curtailed_mw(market: Market, most_offer_usd: float = np.inf) -> Floats:
    """Return each node's unused VER that no connection, curve or reserve holds back."""
    vers = market.system.renewables
    in_hybrid = {hybrid.renewable for hybrid in market.system.hybrids}
    plain = flags(
        [v.name not in in_hybrid and not v.connection and v.offer_usd_per_mwh <= most_offer_usd for v in vers]
    )
    unused_mw = market["ver_available_mw"] - market["ver_mw"] - market.reserve("renewable", "up")
    return _at_nodes(market.run, "renewable", unused_mw.clip(min=0) * plain)


def _could_be_on(market: Market) -> Bools:
    """Return where a unit is off though this market was free to have it on."""
    run, units = market.run, market.system.thermal
    on, was_on, age_h = history(market)
    free = ~on & (market["thermal_available_mw"] > 0) & (was_on | (age_h >= column(units, "min_down_h")))
    if not market.day_ahead:
        return free & (column(units, "notice_min") <= QUICK_START_MIN) & run.settings.cycles[-1].commits
    since_midnight_h = market.so_far_today(np.ones((1, market.size))) - 1
    has_notice = column(units, "notice_min") / 60 <= run.settings.day_ahead_lead_h + since_midnight_h
    # After an outage later in the window, it would have to rest for longer than the plan has it do.
    interrupted = flags(
        [u.min_down_h > 1 and any(x.unit == u.name for x in run.system.outages) for u in units]
    )
    return free & (has_notice | was_on) & ~interrupted


def check_shedding(market: Market) -> Found:
    """No load is shed beside curtailed VER, a unit that could have run, or a store that charges."""
    run = market.run
    if not _applies(run):
        return
    units = market.system.thermal
    gives_mw = np.minimum(market["thermal_available_mw"], column(units, "start_limit_mw"))
    spare_mw = _curtailed_mw(market) + _at_nodes(run, "thermal", gives_mw * _could_be_on(market))
    shed_mw = market["unserved_mw"]
    if not market.day_ahead:
        # What the plan itself shed may have saved more shedding later.
        shed_mw = shed_mw - run.in_real_time(run.da["unserved_mw"])
    else:
        # Lossless charging may only move the shedding, and a store behind a connection may save clipped VER.
        wasteful = flags(
            [
                isinstance(b, Storage)
                and not b.connection
                and b.charge_efficiency * b.discharge_efficiency < 1
                for b in run.batteries
            ]
        )
        charged_mw = (-market["storage_mw"]).clip(min=0) * wasteful * under(run, OPTIMISED)
        if len(run.names["node"]) == 1:
            spare_mw += _at_nodes(run, "storage", charged_mw)
    yield from market.above("needless_shedding", run.names["node"], np.minimum(shed_mw, spare_mw))


def check_free_units(market: Market) -> Found:
    """A unit that costs nothing to start or to keep on is on, unless it could sell off-line reserve."""
    run, units = market.run, market.system.thermal
    if not _applies(run):
        return
    offline = any(product.supplied_by != "online" for product in market.system.reserve_products)
    free = flags(
        [
            not any((u.min_mw, u.no_load_mmbtu_per_h, u.stop_cost_usd, *u.start_cost_usd, *u.start_mmbtu))
            and not (offline and u.notice_min <= QUICK_START_MIN)
            for u in units
        ]
    )
    never_out = market.so_far_today((market["thermal_available_mw"] <= 0).astype(float)) == 0
    yield from market.above(
        "free_unit_off", run.names["thermal"], 1.0 * _could_be_on(market), free & never_out, unit=""
    )


def check_next_mw(market: Market) -> Found:
    """A price is at most what a free unit at its node asks for the next MW, and in a plain system no less."""
    run, system, units = market.run, market.system, market.system.thermal
    if not (_applies(run) and prices_fit_dispatch(market)):
        return
    on, mw, price = market["on"] > 0.5, market["thermal_mw"], market["price"]
    limits = (*ramp_rates(units), column(units, "start_limit_mw"), column(units, "stop_limit_mw"))
    unlimited = np.logical_and.reduce([np.isinf(limit) for limit in limits])
    has_room = on & (mw + market.reserve("thermal", "up") < market["thermal_available_mw"] - TOLERANCE)
    next_usd = np.where(has_room & unlimited, marginal_usd(market, mw + TOLERANCE), np.inf)
    cheapest_usd = np.full(price.shape, np.inf)
    np.minimum.at(cheapest_usd, run.nodes_of("thermal"), next_usd)
    names, tolerance = run.names["node"], PRICE_TOLERANCE
    yield from market.above("next_mw", names, price - cheapest_usd, unit="$/MWh", tolerance=tolerance)

    others = (system.hydro, run.batteries, system.reserve_requirements, system.ties, system.priced_loads)
    if len(names) == 1 and not any(others) and not system.connections and unlimited.all():
        unused = market["ver_available_mw"] - market["ver_mw"] > TOLERANCE
        offers_usd = np.where(unused, column(system.renewables, "offer_usd_per_mwh"), np.inf)
        cheapest_usd = np.minimum(cheapest_usd, offers_usd.min(axis=0, initial=np.inf))
        balanced = np.isfinite(cheapest_usd) & (market["surplus_mw"] <= 0)
        yield from market.above(
            "next_mw", names, cheapest_usd - price, balanced, unit="$/MWh", tolerance=tolerance
        )


def check_idle_stores(run: Run) -> Found:
    """In real time a market-managed store fills beside curtailed VER, unless negative prices lie ahead."""
    rt, batteries = run.rt, run.batteries
    if not _applies(run) or run.settings.cycles[-1].look_ahead_min:
        return
    derated = {outage.unit for outage in run.system.outages}
    plain = flags([isinstance(b, Storage) and not b.connection and b.name not in derated for b in batteries])
    room_mwh = column(batteries, "max_soc") * column(batteries, "energy_mwh") - rt["soc_mwh"]
    spare_mw = np.minimum(rt["storage_mw"] + column(batteries, "charge_limit_mw"), room_mwh / rt.h)
    nodes = run.nodes_of("storage")
    negative = 1.0 * (run.da["price"][nodes] < 0)
    that_day = np.add.reduceat(negative, run.da.day_starts, axis=1).repeat(np.diff(rt.day_edges), axis=1)
    free = plain & under(run, OPTIMISED) & (that_day == 0) & (rt.reserve("storage", "down") <= 0)
    idle_mw = np.minimum(spare_mw, _curtailed_mw(rt, most_offer_usd=0)[nodes])
    yield from rt.above("idle_store", run.names["storage"], idle_mw, free)


def check_plan_kept(run: Run) -> Found:
    """With perfect forecasts, a day sheds no more than its plan did, and costs no more."""
    system, settings, da, rt = run.system, run.settings, run.da, run.rt
    one_hourly_cycle = (
        len(settings.cycles) == 2 and rt.step_s == 3600 and not settings.cycles[1].look_ahead_min
    )
    follows = settings.real_time_foresight == "plan" and under(run, OPTIMISED).all()
    if not (_applies(run) and one_hourly_cycle and follows):
        return

    def daily(values: Floats) -> Floats:
        return np.add.reduceat(values.sum(axis=0, keepdims=True), da.day_starts, axis=1)

    inputs = ("load_mw", "ver_available_mw", "thermal_available_mw")
    foreseen = sum(daily(abs(da[name] - rt[name])) for name in inputs) == 0
    foreseen &= daily(run["limited_by"]) == 0
    more_shed = daily(rt["unserved_mw"] - da["unserved_mw"])
    yield from rt.above("plan_shedding", ["the system"], more_shed, foreseen, unit="MWh", at=rt.day_starts)

    # Reserves, ties, priced load and the network have costs of their own to trade against these.
    branches = (*system.links, *system.lines, *system.interfaces)
    priced = any(
        b.overload_usd_per_mwh or b.hurdle_usd_per_mwh or b.backward_hurdle_usd_per_mwh for b in branches
    )
    # At a negative offer, cycling a store pays in ways that one interval values differently.
    priced |= bool(run.batteries) and any(ver.offer_usd_per_mwh < 0 for ver in system.renewables)
    if priced or system.reserve_requirements or system.ties or system.priced_loads:
        return

    def cost_usd(market: Market) -> Floats:
        wear_usd = market["storage_mw"].clip(min=0) * column(run.batteries, "degradation_usd_per_mwh")
        offers_usd = market["ver_mw"] * column(system.renewables, "offer_usd_per_mwh")
        surplus_usd = market["surplus_mw"] * settings.surplus_usd_per_mwh
        return sum(
            map(daily, (*burn(market).costs_usd.values(), wear_usd, offers_usd, surplus_usd)), np.zeros(1)
        )

    plain_day = foreseen & (daily(da["unserved_mw"]) == 0) & (daily((da["price"] < 0).astype(float)) == 0)
    tolerance = 1 + PLAN_TOLERANCE * abs(cost_usd(da))
    dearer_usd = cost_usd(rt) - cost_usd(da)
    yield from rt.above(
        "plan_cost", ["the system"], dearer_usd, plain_day, unit="$", tolerance=tolerance, at=rt.day_starts
    )
