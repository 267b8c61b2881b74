"""Balances, and flows between zones or by bus angles."""

from collections import Counter, defaultdict

import networkx as nx

from benchmarks.reference.window import Term, Window
from pcm.system.components import Line

Flows = dict[str, tuple[str, str, Term]]
"""Each path's two ends and flow, by name."""


def add_network(window: Window) -> None:
    """Balance every node in every hour, within the network's limits."""
    system, settings = window.system, window.settings
    loads = _loads_mw(window)
    ties = {tie.name: window.data(system.schedules, tie.name) for tie in system.ties}
    forward = {row.name: window.scheduled(row.forward_schedule, row.forward_mw) for row in system.interfaces}
    for t in window.hours:
        for tie in system.ties:
            window.inject(tie, t, ties[tie.name][t])
        spare = {}
        for node, load_mw in loads.items():
            unserved = window.variable(cost=settings.unserved_usd_per_mwh)
            window.model.unserved.append(unserved)
            surplus = window.variable(cost=settings.surplus_usd_per_mwh)
            spare[node] = sum(window.injections[node, t]) + unserved - surplus - load_mw[t]
        if settings.network == "copper_plate":
            window.require(sum(spare.values()) == 0)
            continue
        flows = _line_flows(window) if window.nodal else _link_flows(window)
        sent = _sent(flows)
        for node, mw in spare.items():
            window.require(mw == sent[node])
        for row in system.interfaces:
            mw = _crossing(window, flows, row.links) - _crossing(window, flows, row.reversed_links)
            mw += sum(ties[name][t] for name in row.ties)
            window.limit(mw, _negated(row.backward_mw), forward[row.name][t])


def _loads_mw(window: Window) -> dict[str, list[float]]:
    system, load = window.system, window.system.load(forecast=True)
    if not window.nodal:
        return {zone.name: window.data(load, zone.name) for zone in system.zones}
    weight = {
        zone.name: sum(b.load_weight for b in system.buses if b.zone == zone.name) for zone in system.zones
    }
    return {b.name: window.data(load, b.zone, b.load_weight / (weight[b.zone] or 1)) for b in system.buses}


def _negated(mw: float | None) -> float | None:
    return None if mw is None else -mw


def _sent(flows: Flows) -> dict[str, Term]:
    """Return the net flow out of each node."""
    sent: dict[str, Term] = defaultdict(float)
    for source, sink, mw in flows.values():
        sent[source], sent[sink] = sent[source] + mw, sent[sink] - mw
    return sent


def _crossing(window: Window, flows: Flows, names: tuple[str, ...]) -> Term:
    """Sum the named flows. Lines that make up one link carry equal parts of its flow."""
    system = window.system
    if window.nodal or system.links:
        return sum(flows[name][2] for name in names if name in flows)
    zone_of = {bus.name: bus.zone for bus in system.buses}
    ends = {line.name: (zone_of[line.from_bus], zone_of[line.to_bus]) for line in system.lines}
    named = [ends[name] for name in names]
    parallel = Counter(frozenset(pair) for pair in ends.values())
    return sum(
        (named.count((a, b)) - named.count((b, a))) / parallel[frozenset((a, b))] * mw
        for a, b, mw in flows.values()
    )


def _link_flows(window: Window) -> Flows:
    system = window.system
    if system.links:
        return {
            k.name: (k.from_zone, k.to_zone, window.variable(_negated(k.backward_mw), k.forward_mw))
            for k in system.links
        }
    zone_of = {bus.name: bus.zone for bus in system.buses}
    limits = defaultdict(list)
    for line in system.lines:
        a, b = sorted((zone_of[line.from_bus], zone_of[line.to_bus]))
        if a != b:
            limits[a, b].append(float("inf") if line.limit_mw is None else line.limit_mw)
    return {str(pair): (*pair, window.variable(-sum(mw), sum(mw))) for pair, mw in limits.items()}


def _line_flows(window: Window) -> Flows:
    ac = [line for line in window.system.lines if line.reactance_pu]
    flows = _by_angles(window, ac)
    for line in ac:
        window.limit(flows[line.name][2], _negated(line.limit_mw), line.limit_mw)
    if window.settings.network == "nodal_n1":
        _survive_each_loss(window, ac, _sent(flows))
    for line in window.system.lines:
        if not line.reactance_pu:
            flows[line.name] = (
                line.from_bus,
                line.to_bus,
                window.variable(_negated(line.limit_mw), line.limit_mw),
            )
    return flows


def _graph(lines: list[Line]) -> nx.Graph:
    return nx.Graph((line.from_bus, line.to_bus) for line in lines)


def _by_angles(window: Window, lines: list[Line]) -> Flows:
    """A flow is the difference of its ends' angles over its reactance. One angle per island is zero."""
    graph = _graph(lines)
    angle = {bus: window.variable(None) for bus in graph}
    for island in nx.connected_components(graph):
        angle[min(island)].fix(0)
    return {
        k.name: (k.from_bus, k.to_bus, (angle[k.from_bus] - angle[k.to_bus]) / k.reactance_pu) for k in lines
    }


def _survive_each_loss(window: Window, lines: list[Line], sent: dict[str, Term]) -> None:
    """The same injections, with angles of their own, keep the other lines within their emergency limits."""
    for lost in lines:
        rest = [line for line in lines if line is not lost]
        graph = _graph(rest)
        if lost.from_bus in graph and lost.to_bus in nx.node_connected_component(graph, lost.from_bus):
            flows = _by_angles(window, rest)
            for bus, mw in _sent(flows).items():
                window.require(mw == sent[bus])
            for line in rest:
                limit_mw = line.limit_mw if line.emergency_mw is None else line.emergency_mw
                window.limit(flows[line.name][2], _negated(limit_mw), limit_mw)
