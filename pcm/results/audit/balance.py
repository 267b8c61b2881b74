"""Load, ties and the balance of each node."""

import numpy as np

from pcm.arrays import Floats
from pcm.results.audit.paths import at_ends_mw, paths_of
from pcm.results.audit.run import TOLERANCE, Found, Market, column

INJECTIONS = {
    "thermal": "thermal_mw",
    "renewable": "ver_mw",
    "hydro": "hydro_mw",
    "storage": "storage_mw",
    "tie": "tie_mw",
}
CENT = 0.01


def _columns_mw(market: Market, forecast: bool) -> tuple[Floats, Floats]:
    """Return the load that is given by zone, and that which is given by bus."""
    system, series, zones = market.system, market.system.load(forecast=forecast), market.run.names["zone"]
    given = set(series.columns)
    by_zone, by_bus = np.zeros((len(zones), market.size)), np.zeros((len(system.buses), market.size))
    listed = [zone for zone in zones if zone in given]
    by_zone[market.run.places("zone", listed)] = market.mean(series, listed)
    own = {
        i: b.name
        for i, b in enumerate(system.buses)
        if b.zone not in given and b.name in given and b.name not in zones
    }
    by_bus[list(own)] = market.mean(series, list(own.values()))
    return by_zone, by_bus


def zone_load_mw(market: Market, *, forecast: bool) -> Floats:
    """Return each zone's load in the load series."""
    by_zone, by_bus = _columns_mw(market, forecast)
    np.add.at(by_zone, market.run.places("zone", [bus.zone for bus in market.system.buses]), by_bus)
    return by_zone


def firm_load_mw(market: Market) -> Floats:
    """Return each node's load in the load series."""
    if not market.run.nodal:
        return zone_load_mw(market, forecast=market.day_ahead)
    by_zone, by_bus = _columns_mw(market, market.day_ahead)
    zone_of = market.run.places("zone", [bus.zone for bus in market.system.buses])
    weights = column(market.system.buses, "load_weight")[:, 0]
    totals = np.bincount(zone_of, weights)[zone_of]
    shares = np.divide(weights, totals, out=np.zeros_like(weights), where=totals > 0)
    return by_zone[zone_of] * shares[:, None] + by_bus


def load_mw(market: Market) -> Floats:
    """Return each node's load, with the priced load that was served."""
    load = firm_load_mw(market)
    if market.system.priced_loads:
        np.add.at(load, market.run.nodes_of("priced_load"), market["priced_load_mw"])
    return load


def check_balance(market: Market) -> Found:
    """Load is that of the input, no more of it is shed than there is, and power balances at every node."""
    run, names, paths = market.run, market.run.names["node"], paths_of(market.run)
    load, unserved, surplus = load_mw(market), market["unserved_mw"], market["surplus_mw"]
    yield from market.above("load", names, abs(market["load_mw"] - load))
    yield from market.above("imbalance_sign", names, -np.minimum(unserved, surplus))
    if run.version > 1:  # Before, an export that could not be served counted as shed load.
        yield from market.above("unserved", names, unserved - firm_load_mw(market).clip(min=0))
    spare = unserved - surplus - load
    for kind, power in INJECTIONS.items():
        np.add.at(spare, run.nodes_of(kind), market[power])
    taken, given = at_ends_mw(market)
    np.add.at(spare, paths.sink, given)
    np.subtract.at(spare, paths.source, taken)
    yield from market.above("balance", names, abs(spare))
    lost = market.optional("loss_mw", len(paths.names))
    yield from market.above("loss_mw", paths.names, abs(lost - (taken - given)))


def check_ties(market: Market) -> Found:
    """A tie leaves its schedule only by its steps, within its limits, or by giving up an export."""
    system, names = market.system, market.run.names["tie"]
    scheduled, mw = market.mean(system.schedules, names), market["tie_mw"]
    cut, stepped = (market.optional(name, len(names)) for name in ("export_cut_mw", "tie_step_mw"))
    yield from market.above("tie", names, abs(mw - scheduled - cut - stepped))
    yield from market.above("export_cut", names, np.maximum(-cut, cut + scheduled.clip(max=0)))
    most = np.maximum(column(system.ties, "import_limit_mw"), scheduled)
    least = np.minimum(-column(system.ties, "export_limit_mw"), scheduled)
    yield from market.above("tie_limit", names, np.maximum(mw - most, least - mw))

    recorded_usd = market.optional("tie_step_cost_usd", len(names))
    for row, name in enumerate(names):
        left, usd = abs(stepped[row]), np.zeros(market.size)
        for direction, sign in (("import", 1), ("export", -1)):
            steps = [step for step in system.tie_steps if (step.tie, step.direction) == (name, direction)]
            cost = sign * (column(steps, "price_usd_per_mwh") + market.each(steps, "price_schedule"))
            for k in np.argsort(cost, axis=0):  # in each interval, the best step first
                taken = np.minimum(left, column(steps, "mw")[k, 0]) * (sign * stepped[row] > 0)
                left, usd = left - taken, usd + taken * cost[k, np.arange(market.size)] * market.h
        yield from market.above("tie_step", [name], left[None])
        gap = abs(recorded_usd[row] - usd)[None]
        yield from market.above(
            "tie_step_cost_usd", [name], gap, unit="$", tolerance=CENT + TOLERANCE * abs(stepped[row])
        )


def check_priced_loads(market: Market) -> Found:
    """A priced load takes between nothing and its MW, and the rest is valued at its bid."""
    if not (loads := market.system.priced_loads):
        return
    names, mw, most = (
        market.run.names["priced_load"],
        market["priced_load_mw"],
        market.each(loads, "schedule", "mw"),
    )
    yield from market.above("priced_load", names, np.maximum(-mw, mw - most))
    bid = column(loads, "price_usd_per_mwh") + market.each(loads, "price_schedule")
    gap = abs(market["priced_load_cost_usd"] - (most - mw) * bid * market.h)
    yield from market.above("priced_load_cost_usd", names, gap, unit="$", tolerance=CENT)
