"""Shadow prices: they belong to limits that bind, and they explain why prices differ between nodes."""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit import constraints
from pcm.results.audit.network import follows_power_flow, grids, interface_flows, interface_shares
from pcm.results.audit.paths import limits_mw, paths_of, switched_out
from pcm.results.audit.run import TOLERANCE, Found, Market, Run, flags

PRICE_TOLERANCE = 0.02


def _hurdled(run: Run) -> Bools:
    """Return which paths count in an interface that charges a hurdle."""
    charges = flags([any(row.hurdles_usd_per_mwh) for row in run.system.interfaces])
    return (interface_shares(run) != 0).T @ charges


def unhindered(market: Market, forward: Bools) -> Bools:
    """Return where nothing stands in the way of more flow on a path, forward or else backward."""
    run, paths, flow = market.run, paths_of(market.run), market["flow_mw"]
    forward_mw, backward_mw = limits_mw(market)
    full = np.where(forward, forward_mw - flow, backward_mw + flow) <= TOLERANCE
    full |= (flow > forward_mw + TOLERANCE) | (-flow > backward_mw + TOLERANCE)
    _, forward_room, backward_room = interface_flows(market)
    full |= (interface_shares(run) != 0).T @ (np.minimum(forward_room, backward_room) <= TOLERANCE)
    priced = flags([k.efficiency < 1 or any(k.hurdles_usd_per_mwh) for k in paths.records]) | _hurdled(run)
    constrained = abs(constraints.flow_shares(run)[0]).sum(axis=0)[:, None] > 0
    return ~(full | priced | constrained)


def check_spreads(market: Market) -> Found:
    """The prices at a path's ends differ by the shadow prices on it, or by those that its loops pass on."""
    run, paths = market.run, paths_of(market.run)
    if "link_shadow_price" not in market or run.settings.network == "copper_plate":
        return
    shadow = market["link_shadow_price"] + interface_shares(run).T @ market["interface_shadow_price"]
    if market.system.constraints:
        shadow = shadow + constraints.flow_shares(run)[0].T @ market["constraint_shadow_price"]
    unexplained = market["price"][paths.sink] - market["price"][paths.source] - shadow
    tolerance = PRICE_TOLERANCE + 1e-6 * abs(market["price"]).max()

    plain = flags([k.efficiency == 1 and not any(k.hurdles_usd_per_mwh) for k in paths.records])
    chosen = plain & ~follows_power_flow(run)[:, None] & ~_hurdled(run) & ~switched_out(market)
    yield from market.above(
        "shadow_price", paths.names, abs(unexplained), chosen, unit="$/MWh", tolerance=tolerance
    )
    if run.settings.network != "nodal" or _hurdled(run).any():
        return
    # No change of angles may pay, so the part of what is unexplained that angles could drive must be zero.
    for grid, lines, at in grids(market):
        susceptance = grid.susceptance[:, None]
        driven = grid.flows(grid.incidence.T @ (susceptance * unexplained[np.ix_(lines, at)])) / susceptance
        names = [paths.names[i] for i in lines]
        yield from market.above("shadow_price", names, abs(driven), unit="$/MWh", tolerance=tolerance, at=at)


def check_binding(market: Market) -> Found:
    """A limit with a shadow price has no room left. This holds only where prices fit the dispatch."""
    run = market.run
    if "link_shadow_price" not in market or run.settings.network == "copper_plate":
        return
    rooms = {}
    if run.settings.network != "nodal_n1":
        forward_mw, backward_mw = limits_mw(market)
        rooms["link"] = forward_mw - market["flow_mw"], backward_mw + market["flow_mw"]
    if market.system.interfaces:
        rooms["interface"] = interface_flows(market)[1:]
    if market.system.constraints:
        # Real time paces a daily limit, which may then bind before the day's total is reached.
        paced = flags([row.per == "day" and not market.day_ahead for row in market.system.constraints])
        upper, lower = (np.where(paced, 0.0, room) for room in constraints.room(market))
        rooms["constraint"] = upper, lower
    for kind, (upper, lower) in rooms.items():
        shadow: Floats = market[f"{kind}_shadow_price"]
        names = paths_of(run).names if kind == "link" else run.names[kind]
        binds = abs(shadow) > PRICE_TOLERANCE
        yield from market.above(
            "binding", names, np.where(shadow > 0, upper, lower), binds, tolerance=10 * TOLERANCE
        )
