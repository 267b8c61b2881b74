"""Flows and interfaces. Power flow is rechecked with bus angles, not shift factors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pcm.arrays import Bools, Floats, Ints
from pcm.results.audit.paths import islands, limits_mw, paths_of, shares_of, switched_out
from pcm.results.audit.run import Found, Market, Run, column

BASE_MVA = 100


def check_flows(market: Market) -> Found:
    """Flows are within limits, obey Kirchhoff's voltage law, and under N-1 survive the loss of a line."""
    run, paths, flow = market.run, paths_of(market.run), market["flow_mw"]
    (forward_mw, backward_mw), out = limits_mw(market), switched_out(market)
    soft = np.isfinite(column(paths.records, "overload_usd_per_mwh")) & ~out
    overload = market.optional("link_overload_mw", len(paths.names)) * soft
    excess = np.maximum(flow - forward_mw, -flow - backward_mw)
    yield from market.above("line_limit" if run.nodal else "flow", paths.names, excess - overload)

    secure = run.settings.network == "nodal_n1"
    limits = limits_mw(market, emergency=True) if secure else (forward_mw, backward_mw)
    for grid, lines, at in grids(market):
        names, own = [paths.names[i] for i in lines], np.ix_(lines, at)
        shift = (
            grid.susceptance
            * BASE_MVA
            * np.radians([getattr(paths.records[i], "phase_shift_deg", 0) for i in lines])
        )
        by_angles = flow[own] + shift[:, None]
        gap = abs(by_angles - grid.flows(grid.incidence.T @ by_angles))
        yield from market.above("power_flow", names, gap, at=at)
        for lost, hit, worst in (
            _after_losses(grid, flow[own], limits[0][own], limits[1][own]) if secure else ()
        ):
            labels, places = [f"{names[i]} without {names[lost]}" for i in hit], np.ix_(lines[hit], at)
            yield from market.above("line_limit_n1", labels, worst - overload[places], at=at)
            excess[places] = np.maximum(excess[places], worst)
    yield from market.above("link_overload_mw", paths.names, overload - excess.clip(min=0), soft)


class Grid:
    """An AC network, solved for its angles."""

    def __init__(self, count: int, source: Ints, sink: Ints, susceptance: Floats) -> None:
        self.count, self.source, self.sink, self.susceptance = count, source, sink, susceptance
        unit = sparse.eye_array(count, format="csr")
        self.incidence = unit[source] - unit[sink]
        self.references = np.unique(islands(count, source, sink), return_index=True)[1]

    def without(self, line: int) -> "Grid":
        kept = np.arange(len(self.source)) != line
        return Grid(self.count, self.source[kept], self.sink[kept], self.susceptance[kept])

    def flows(self, injection_mw: Floats) -> Floats:
        """Return the flows that carry injections which add up to zero in each island."""
        per_radian = sparse.diags_array(self.susceptance) @ self.incidence
        grounded = np.bincount(self.references, minlength=self.count).astype(float)
        matrix = self.incidence.T @ per_radian + sparse.diags_array(grounded)
        return per_radian @ splu(sparse.csc_array(matrix)).solve(injection_mw)


def follows_power_flow(run: Run) -> Bools:
    """Return which paths are AC lines, or lines of a DC grid."""
    return np.array([run.nodal and _impedance_pu(k) != 0 for k in paths_of(run).records], dtype=bool)


def _impedance_pu(line: Any) -> float:
    return float(line.reactance_pu * line.tap_ratio if line.reactance_pu else line.dc_resistance_pu or 0)


def grids(market: Market) -> Iterator[tuple[Grid, Ints, Ints]]:
    """Yield each topology, with the paths that are in it and the intervals that have it."""
    run, paths = market.run, paths_of(market.run)
    if not (ac := follows_power_flow(run)).any():
        return
    in_service, records = ac[:, None] & ~switched_out(market), paths.records
    topologies: dict[bytes, list[int]] = {}
    for t in range(market.size):
        topologies.setdefault(in_service[:, t].tobytes(), []).append(t)
    for at in topologies.values():
        if len(lines := np.flatnonzero(in_service[:, at[0]])):
            susceptance = 1 / np.array([_impedance_pu(records[i]) for i in lines])
            yield (
                Grid(len(run.names["node"]), paths.source[lines], paths.sink[lines], susceptance),
                lines,
                np.array(at),
            )


def _after_losses(
    grid: Grid, flow: Floats, forward_mw: Floats, backward_mw: Floats
) -> Iterator[tuple[int, Ints, Floats]]:
    """Send each line's flow through the rest. Yield it, the lines that may be overloaded, and by how much."""
    peak_mw, least_mw = abs(flow).max(axis=1), np.minimum(forward_mw, backward_mw).min(axis=1)
    for lost in range(len(flow)):
        rest = grid.without(lost)
        if len(rest.references) > len(grid.references):
            continue
        share = np.insert(rest.flows(grid.incidence[[lost]].toarray().T)[:, 0], lost, -1.0)
        at_risk = np.flatnonzero(peak_mw + abs(share) * peak_mw[lost] > least_mw)
        after = flow[at_risk] + share[at_risk, None] * flow[lost]
        yield lost, at_risk, np.maximum(after - forward_mw[at_risk], -after - backward_mw[at_risk])


def interface_shares(run: Run) -> Floats:
    """Return the signed share of each path's flow that counts in each interface."""
    rows = run.system.interfaces
    shares = [shares_of(run, row.links) - shares_of(run, row.reversed_links) for row in rows]
    return np.reshape(shares, (len(rows), len(paths_of(run).names)))


def interface_flows(market: Market) -> tuple[Floats, Floats, Floats]:
    """Return each interface's flow, and the room left to its forward and to its backward limit."""
    run, rows = market.run, market.system.interfaces
    flow = interface_shares(run) @ market["flow_mw"]
    for i, row in enumerate(rows):
        flow[i] += market["tie_mw"][run.places("tie", row.ties)].sum(axis=0)
    forward_mw = market.each(rows, "forward_schedule", "forward_mw", np.inf)
    backward_mw = market.each(rows, "backward_schedule", "backward_mw", np.inf)
    return flow, forward_mw - flow, backward_mw + flow


def check_interfaces(market: Market) -> Found:
    """Each interface's flow is the sum of its parts, and within its limits but for a recorded overload."""
    rows = market.system.interfaces
    if not rows or market.run.settings.network == "copper_plate":
        return
    names, (flow, forward_room, backward_room) = market.run.names["interface"], interface_flows(market)
    excess, soft = -np.minimum(forward_room, backward_room), np.isfinite(column(rows, "overload_usd_per_mwh"))
    overload = market.optional("interface_overload_mw", len(rows))
    yield from market.above("interface_mw", names, abs(flow - market["interface_mw"]))
    yield from market.above("interface", names, excess, ~soft)
    yield from market.above("interface_overload_mw", names, abs(overload - excess.clip(min=0)), soft)
