"""The run's links or lines, as the input describes them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import InputError
from pcm.results.audit.run import Market, Run, column
from pcm.system.components import Line, Link

Member = tuple[Link | Line, bool]
"""A link or line, and whether it runs the way of the path that it is part of."""


class Paths(NamedTuple):
    """The dataset's ``link`` dimension. Between zones, one path may stand for several lines."""

    names: list[str]
    source: Ints
    sink: Ints
    members: list[list[Member]]
    efficiency: Floats

    @property
    def records(self) -> list[Link | Line]:
        """One record for each path. Lines merge only if they have no prices of their own."""
        return [members[0][0] for members in self.members]


_MATCHED: WeakKeyDictionary[Run, Paths] = WeakKeyDictionary()


def paths_of(run: Run) -> Paths:
    """Match the dataset's links with the input's."""
    if run not in _MATCHED:
        _MATCHED[run] = _matched(run)
    return _MATCHED[run]


def _matched(run: Run) -> Paths:
    names = run.dataset["link"].to_numpy().tolist()
    sources, sinks = (run.dataset[end].to_numpy().tolist() for end in ("link_from", "link_to"))
    recorded, known = list(zip(names, sources, sinks, strict=True)), _members(run)
    if set(known) != set(recorded):
        raise InputError("The run and the system differ in their links or lines. Give the run's own system")
    members = [known[key] for key in recorded]
    efficiency = column([own[0][0] for own in members], "efficiency")
    if run.settings.network == "copper_plate":
        efficiency[:] = 1.0
    return Paths(names, run.places("node", sources), run.places("node", sinks), members, efficiency)


def _members(run: Run) -> dict[tuple[str, str, str], list[Member]]:
    system = run.system
    if run.nodal:
        return {(k.name, k.from_bus, k.to_bus): [(k, True)] for k in system.lines}
    if system.links:
        return {(k.name, k.from_zone, k.to_zone): [(k, True)] for k in system.links}
    zone_of = {bus.name: bus.zone for bus in system.buses}
    members: dict[tuple[str, str, str], list[Member]] = defaultdict(list)
    for k in system.lines:
        a, b = zone_of[k.from_bus], zone_of[k.to_bus]
        if a == b:
            continue
        if (
            k.efficiency < 1
            or k.overload_usd_per_mwh
            or k.hurdle_usd_per_mwh
            or k.backward_hurdle_usd_per_mwh
        ):
            members[k.name, a, b].append((k, True))
        else:
            members[f"{min(a, b)}-{max(a, b)}", min(a, b), max(a, b)].append((k, a < b))
    return members


def limits_mw(market: Market, *, emergency: bool = False) -> tuple[Floats, Floats]:
    """Return each path's forward and backward limit in each interval."""
    paths = paths_of(market.run)
    limits = np.zeros((2, len(paths.names), market.size))
    if market.run.settings.network == "copper_plate":
        return limits[0] + np.inf, limits[1] + np.inf
    for i, (members, derated) in enumerate(zip(paths.members, _derated_mw(market), strict=True)):
        for (k, along), derated_mw in zip(members, derated, strict=True):
            own = np.array(_own_limits_mw(market, k))
            if emergency and isinstance(k, Line) and k.emergency_mw is not None:
                own = np.where(np.isfinite(own), own.clip(min=k.emergency_mw), k.emergency_mw)
            limits[:, i] += np.minimum(own if along else own[::-1], derated_mw)
    return limits[0], limits[1]


def _own_limits_mw(market: Market, k: Link | Line) -> tuple[Floats, Floats]:
    def limit(schedule: str, mw: float | None) -> Floats:
        return market.scheduled(schedule, np.inf if mw is None else mw)

    if isinstance(k, Link):
        return limit(k.forward_schedule, k.forward_mw), limit(k.backward_schedule, k.backward_mw)
    forward = limit(k.limit_schedule, k.limit_mw)
    return forward, forward if k.backward_mw is None else limit("", k.backward_mw)


def switched_out(market: Market) -> Bools:
    """Return where a path is out of service, with every line that it stands for."""
    paths = paths_of(market.run)
    out = np.zeros((len(paths.names), market.size), dtype=bool)
    if market.run.settings.network != "copper_plate" and market.system.line_outages:
        for row, derated in zip(out, _derated_mw(market), strict=True):
            row[:] = np.all(np.array(derated) == 0, axis=0)
    return out


def _derated_mw(market: Market) -> list[list[Floats]]:
    """Return the limit that outages put on each member of each path."""
    members = paths_of(market.run).members
    rows = iter(market.derated([k.name for own in members for k, _ in own], market.system.line_outages))
    return [[next(rows) for _ in own] for own in members]


def at_ends_mw(market: Market) -> tuple[Floats, Floats]:
    """Return the power that each path takes from its source, and that which it gives to its sink."""
    flow, efficiency = market["flow_mw"], paths_of(market.run).efficiency
    return np.where(flow > 0, flow, flow * efficiency), np.where(flow > 0, flow * efficiency, flow)


def shares_of(run: Run, names: Sequence[str]) -> Floats:
    """Return each path's signed share in the flow of some links or lines. Merged lines carry equal parts."""
    named = set(names)
    return np.array(
        [
            sum((1 if along else -1) for k, along in members if k.name in named) / len(members)
            for members in paths_of(run).members
        ]
    )


def islands(count: int, source: Ints, sink: Ints) -> Ints:
    """Label each node with the connected part that it is in."""
    graph = sparse.coo_array((np.ones(len(source)), (source, sink)), shape=(count, count))
    return connected_components(graph, directed=False)[1]
