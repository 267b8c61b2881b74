"""The network that a market sees: its nodes, and its branches with their limits in each interval."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.system.components import BASE_MVA, Line, Link, Path
from pcm.system.outages import Deratings
from pcm.system.power_flow import PowerFlow, islands
from pcm.system.series import Scheduled
from pcm.system.system import System

TOPOLOGIES_KEPT = 8


class Ratings(NamedTuple):
    """(branch, interval) limits as positive MW, normally and after the loss of a line, and what is out."""

    forward_mw: Floats
    backward_mw: Floats
    emergency_forward_mw: Floats
    emergency_backward_mw: Floats
    out: Bools


class Prices:
    """What some paths charge, as (path, 1) arrays in $/MWh. An infinite ``overload`` is a hard limit."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.overload = np.array([x.overload_usd_per_mwh or np.inf for x in paths], dtype=float)[:, None]
        hurdles = np.array([x.hurdles_usd_per_mwh for x in paths], dtype=float).reshape(-1, 2)
        self.forward, self.backward = hurdles[:, :1], hurdles[:, 1:]
        self.soft = np.isfinite(self.overload)
        self.hurdled = self.forward + self.backward > 0


class Network:
    """Zones and links, or buses and lines. A branch is a link, a line, or the lines between two zones.

    Attributes
    ----------
    ac
        Which branches obey power flow. The market chooses the flow on the others.
    efficiency, prices
        Each branch's losses and charges. A copper plate has none.
    interface_branches, interface_ties
        (interface, branch) and (interface, tie) coefficients.
    """

    def __init__(self, system: System, kind: str) -> None:
        self.nodal, self.secure = kind.startswith("nodal"), kind == "nodal_n1"
        self.limited = kind != "copper_plate"
        self.nodes = [row.name for row in (system.buses if self.nodal else system.zones)]
        members: Sequence[Link | Line] = system.lines if self.nodal or not system.links else system.links
        self._join(system, members)
        self._read_limits(system)

        lines = system.lines if self.nodal else ()
        self._susceptance, shift_rad = np.zeros((2, len(self.branches)))
        self._susceptance[: len(lines)] = [1 / pu if (pu := x.impedance_pu) else 0 for x in lines]
        shift_rad[: len(lines)] = np.radians([x.phase_shift_deg for x in lines])
        self._shift_mw = -BASE_MVA * self._susceptance * shift_rad
        self.ac = self._susceptance != 0
        self._power_flow = lru_cache(TOPOLOGIES_KEPT)(self._factorise)

        rows = system.interfaces
        self.interface_branches = np.reshape(
            [self.weights(row.links) - self.weights(row.reversed_links) for row in rows],
            (len(rows), len(self.branches)),
        )
        ties = [[tie.name in row.ties for tie in system.ties] for row in rows]
        self.interface_ties = np.array(ties, dtype=float).reshape(len(ties), len(system.ties))
        self.interface_prices = Prices(rows)

    def _join(self, system: System, members: Sequence[Link | Line]) -> None:
        """Make the branches. Between zones, lines without prices or losses of their own merge into one."""
        node_of = {bus.name: bus.name if self.nodal else bus.zone for bus in system.buses}
        self._members, keys, signs = [], [], []
        for x in members:
            a, b = (
                (x.from_zone, x.to_zone) if isinstance(x, Link) else (node_of[x.from_bus], node_of[x.to_bus])
            )
            if a == b:
                continue
            merges = isinstance(x, Line) and not self.nodal and _is_plain(x)
            first, second = sorted((a, b)) if merges else (a, b)
            self._members.append(x)
            keys.append((f"{first}-{second}" if merges else x.name, first, second))
            signs.append(1 if first == a else -1)

        counts = Counter(keys)
        number = {key: i for i, key in enumerate(counts)}
        place = {name: i for i, name in enumerate(self.nodes)}
        self.branches = [name for name, _, _ in counts]
        self.from_node = np.array([place[a] for _, a, _ in counts], dtype=np.int64)
        self.to_node = np.array([place[b] for _, _, b in counts], dtype=np.int64)
        self._branch = np.array([number[key] for key in keys], dtype=np.int64)
        self._along = (np.array(signs) > 0)[:, None]
        self._shares = {
            x.name: (number[key], sign / counts[key])
            for x, key, sign in zip(self._members, keys, signs, strict=True)
        }
        paths = list(dict(zip(keys, self._members, strict=True)).values())
        self.efficiency = np.array([x.efficiency if self.limited else 1.0 for x in paths])[:, None]
        self.prices = Prices(paths if self.limited else [Path(name="free")] * len(paths))

    def _read_limits(self, system: System) -> None:
        forward, backward, emergency = [], [], []
        for x in self._members:
            if isinstance(x, Link):
                forward.append((x.forward_mw, x.forward_schedule))
                backward.append((x.backward_mw, x.backward_schedule))
            else:
                forward.append((x.limit_mw, x.limit_schedule))
                backward.append(forward[-1] if x.backward_mw is None else (x.backward_mw, ""))
            emergency.append(getattr(x, "emergency_mw", None))
        self._forward = Scheduled(system.schedules, forward, np.inf)
        self._backward = Scheduled(system.schedules, backward, np.inf)
        self._emergency_mw = np.array(emergency, dtype=float)[:, None]
        self._outages = Deratings(system.line_outages, [x.name for x in self._members], system.timezone)

    def weights(self, names: Iterable[str]) -> Floats:
        """Return the share of each branch's flow that makes up the flow on some lines or links."""
        weights = np.zeros(len(self.branches))
        for branch, share in (self._shares[name] for name in names if name in self._shares):
            weights[branch] += share
        return weights

    def ratings(self, edges_s: Ints) -> Ratings:
        """Return the limits in each interval."""
        if not self.limited:
            unlimited_mw = np.full((len(self.branches), len(edges_s) - 1), np.inf)
            return Ratings(unlimited_mw, unlimited_mw, unlimited_mw, unlimited_mw, unlimited_mw < 0)
        cap_mw = self._outages.mw(edges_s)
        forward_mw, backward_mw = self._forward.mean(edges_s), self._backward.mean(edges_s)
        normal = np.minimum(forward_mw, cap_mw), np.minimum(backward_mw, cap_mw)
        if len(self._members) > len(self.branches) or not self._along.all():
            normal = self._merged(normal[0], normal[1]), self._merged(normal[1], normal[0])
        out = np.bincount(self._branch, minlength=len(self.branches))[:, None] == self._summed(cap_mw == 0)
        if not self.secure:
            return Ratings(normal[0], normal[1], normal[0], normal[1], out)
        after_loss = [np.minimum(self._after_loss(mw), cap_mw) for mw in (forward_mw, backward_mw)]
        return Ratings(normal[0], normal[1], after_loss[0], after_loss[1], out)

    def _after_loss(self, normal_mw: Floats) -> Floats:
        raised_mw = np.where(np.isinf(normal_mw), self._emergency_mw, np.fmax(self._emergency_mw, normal_mw))
        return np.where(np.isnan(raised_mw), normal_mw, raised_mw)

    def _merged(self, along_mw: Floats, against_mw: Floats) -> Floats:
        return self._summed(np.where(self._along, along_mw, against_mw))

    def _summed(self, by_member: Floats | Bools) -> Floats:
        total = np.zeros((len(self.branches), by_member.shape[1]))
        if by_member.any():
            np.add.at(total, self._branch, by_member)
        return total

    @cached_property
    def island(self) -> Ints:
        """Each node's island, counting every branch."""
        return islands(len(self.nodes), self.from_node, self.to_node)

    def topologies(self, out: Bools) -> list[tuple[PowerFlow, Ints]]:
        """Return the power flow for each set of lines that are out, with the intervals that have it."""
        intervals: dict[tuple[int, ...], list[int]] = {}
        for t, lines in enumerate(out.T & self.ac):
            intervals.setdefault(tuple(np.flatnonzero(lines).tolist()), []).append(t)
        return [(self._power_flow(lines), np.array(times)) for lines, times in intervals.items()]

    def _factorise(self, out: tuple[int, ...]) -> PowerFlow:
        susceptance = self._susceptance.copy()
        susceptance[list(out)] = 0.0
        return PowerFlow(len(self.nodes), self.from_node, self.to_node, susceptance, self._shift_mw)


def _is_plain(line: Line) -> bool:
    return line.efficiency == 1 and line.overload_usd_per_mwh is None and not any(line.hurdles_usd_per_mwh)
