"""Balances, and flows between zones or by bus angles."""

from collections import defaultdict
from math import inf, radians
from typing import Any

import networkx as nx

from benchmarks.reference.loads import loads_mw
from benchmarks.reference.window import Term, Window
from pcm.system.components import Line, Link, Path

BASE_MVA = 100


def add_network(window: Window) -> None:
    """Balance every node in every hour, within the network's limits."""
    system, settings, loads = window.system, window.settings, loads_mw(window)
    for t in window.hours:
        spare = {}
        for node, load_mw in loads.items():
            unserved = window.variable(0, max(load_mw[t], 0), settings.unserved_usd_per_mwh)
            window.model.unserved.append(unserved)
            surplus = window.variable(cost=settings.surplus_usd_per_mwh)
            spare[node] = sum(window.injections[node, t]) + unserved - surplus - load_mw[t]
        if settings.network == "copper_plate":
            window.require(sum(spare.values()) == 0)
            continue
        hour = Hour(window, t)
        if window.nodal:
            hour.add_lines()
        elif system.links:
            for link in system.links:
                hour.add_link(link, link.from_zone, link.to_zone)
        else:
            hour.add_lines_between_zones()
        for node, mw in spare.items():
            window.require(mw == hour.sent[node])
        hour.add_interfaces()


class Hour:
    """One hour's flows, by the name of their line or link, and the net power ``sent`` out of each node."""

    def __init__(self, window: Window, t: int) -> None:
        self.window, self.t = window, t
        self.flows: dict[str, Term] = {}
        self.sent: dict[str, Term] = defaultdict(float)

    def _rating(self, schedule: str, mw: float | None) -> float:
        return float(self.window.scheduled(schedule, inf if mw is None else mw)[self.t])

    def _outage_mw(self, path: Link | Line) -> float:
        return self.window.outage_mw(self.window.system.line_outages, path.name, self.t)

    def _limits(self, path: Link | Line, emergency_mw: float | None = None) -> tuple[float, float]:
        """Return the least and the greatest flow."""
        if isinstance(path, Link):
            forward = self._rating(path.forward_schedule, path.forward_mw)
            backward = self._rating(path.backward_schedule, path.backward_mw)
        else:
            forward = self._rating(path.limit_schedule, path.limit_mw)
            backward = forward if path.backward_mw is None else path.backward_mw
        if emergency_mw is not None:
            forward, backward = (
                max(mw, emergency_mw) if mw < inf else emergency_mw for mw in (forward, backward)
            )
        return -min(backward, self._outage_mw(path)), min(forward, self._outage_mw(path))

    def _both_ways(self, path: Path) -> tuple[Term, Term]:
        forward, backward = (self.window.variable(cost=usd) for usd in path.hurdles_usd_per_mwh)
        return forward, backward

    def add_link(self, link: Link | Line, source: str, sink: str) -> None:
        """Power goes one way or the other, and part of it arrives."""
        window, (forward, backward), (least, most) = self.window, self._both_ways(link), self._limits(link)
        self.flows[link.name] = forward - backward
        self.sent[source] += forward - link.efficiency * backward
        self.sent[sink] += backward - link.efficiency * forward
        overload = window.excess(link.overload_usd_per_mwh if self._outage_mw(link) else None)
        window.limit(forward - backward, least, most, overload)
        if link.efficiency < 1:
            way = window.binary()
            window.require(forward <= most * way)
            window.require(backward <= -least * (1 - way))

    def add_lines_between_zones(self) -> None:
        """Lines without losses or prices make up one link, and carry equal parts of its flow."""
        zone_of = {bus.name: bus.zone for bus in self.window.system.buses}
        merged = defaultdict(list)
        for line in self.window.system.lines:
            a, b = zone_of[line.from_bus], zone_of[line.to_bus]
            if a != b and (line.efficiency < 1 or line.overload_usd_per_mwh or any(line.hurdles_usd_per_mwh)):
                self.add_link(line, a, b)
            elif a != b:
                merged[min(a, b), max(a, b)].append((line, 1 if a < b else -1))
        for (a, b), lines in merged.items():
            ranges = [sorted(sign * mw for mw in self._limits(line)) for line, sign in lines]
            mw = self.window.variable(sum(low for low, _ in ranges), sum(high for _, high in ranges))
            self.sent[a] += mw
            self.sent[b] -= mw
            self.flows |= {line.name: sign * mw / len(lines) for line, sign in lines}

    def add_lines(self) -> None:
        """Power flow on the lines in service, also after each loss under N-1, and the HVDC links."""
        window, lines = self.window, self.window.system.lines
        passive = [line for line in lines if line.reactance_pu or line.dc_resistance_pu]
        in_service = [line for line in passive if self._outage_mw(line)]
        overload = {line.name: window.excess(line.overload_usd_per_mwh) for line in in_service}
        flows, sent = self._by_angles(in_service)
        for line in in_service:
            window.limit(flows[line.name], *self._limits(line), overload[line.name])
        for lost in in_service if window.settings.network == "nodal_n1" else ():
            rest = [line for line in in_service if line is not lost]
            graph = _graph(rest)
            if lost.from_bus in graph and lost.to_bus in nx.node_connected_component(graph, lost.from_bus):
                # The same injections, with angles of their own, must keep within the emergency limits.
                after, sent_after = self._by_angles(rest)
                for bus, mw in sent_after.items():
                    window.require(mw == sent[bus])
                for line in rest:
                    window.limit(
                        after[line.name], *self._limits(line, line.emergency_mw), overload[line.name]
                    )
        self.flows |= {line.name: 0.0 for line in passive} | flows
        self.sent |= sent
        for line in lines:
            if line not in passive:
                self.add_link(line, line.from_bus, line.to_bus)

    def _by_angles(self, lines: list[Line]) -> tuple[dict[str, Term], dict[str, Term]]:
        """A flow is the angle across a line, less its shift, over its reactance. Each island fixes one."""
        graph = _graph(lines)
        angle = {bus: self.window.variable(None) for bus in graph}  # radians times BASE_MVA
        for island in nx.connected_components(graph):
            angle[min(island)].fix(0)
        flows, sent = {}, defaultdict[str, Term](float)
        for line in lines:
            across = angle[line.from_bus] - angle[line.to_bus] - BASE_MVA * radians(line.phase_shift_deg)
            flows[line.name] = across / ((line.reactance_pu or 0) * line.tap_ratio or line.dc_resistance_pu)
            sent[line.from_bus] += flows[line.name]
            sent[line.to_bus] -= flows[line.name]
        return flows, sent

    def add_interfaces(self) -> None:
        """Limit each sum of flows and ties, and charge its hurdles."""
        window, t = self.window, self.t
        window.quantities |= {("flow", name, t): mw for name, mw in self.flows.items()}
        for row in window.system.interfaces:
            parts = [self.flows[name] for name in row.links if name in self.flows]
            parts += [-self.flows[name] for name in row.reversed_links if name in self.flows]
            parts += [window.quantities["output", name, t] for name in row.ties]
            least = -self._rating(row.backward_schedule, row.backward_mw)
            most = self._rating(row.forward_schedule, row.forward_mw)
            window.limit(sum(parts), least, most, window.excess(row.overload_usd_per_mwh))
            if any(row.hurdles_usd_per_mwh):
                forward, backward = self._both_ways(row)
                window.require(sum(parts) == forward - backward)
            if parts:
                window.quantities["flow", row.name, t] = sum(parts)


def _graph(lines: list[Line]) -> Any:
    return nx.Graph((line.from_bus, line.to_bus) for line in lines)
