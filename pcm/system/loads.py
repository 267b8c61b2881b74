"""Where load is. A zone's column is split among its buses; without one, its buses have their own."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pcm.arrays import Floats, Ints
from pcm.system.system import System


def load_columns(system: System, columns: Sequence[str]) -> dict[str, str]:
    """Return those of a load series' columns that count, each with the zone that its load is in."""
    given, zones = set(columns), {zone.name for zone in system.zones}
    by_zone = {zone.name: zone.name for zone in system.zones if zone.name in given}
    by_bus = {
        bus.name: bus.zone
        for bus in system.buses
        if bus.name in given and bus.name not in zones and bus.zone not in given
    }
    return by_zone | by_bus


class NodeLoad:
    """A system's forecast or actual load, at its zones or at its buses."""

    def __init__(self, system: System, *, nodal: bool, forecast: bool) -> None:
        self._series = system.load(forecast=forecast)
        zone_of = load_columns(system, self._series.columns)
        self._columns = list(zone_of)
        place = {row.name: i for i, row in enumerate(system.buses if nodal else system.zones)}
        weights: dict[str, dict[str, float]] = defaultdict(dict)
        for bus in system.buses if nodal else ():
            if bus.load_weight:
                weights[bus.zone][bus.name] = bus.load_weight

        nodes, columns, shares = [], [], []
        for i, (column, zone) in enumerate(zone_of.items()):
            whole_node = column if nodal else zone
            split = weights[zone] if nodal and column == zone else {whole_node: 1.0}
            total = sum(split.values())
            nodes += [place[name] for name in split]
            columns += [i] * len(split)
            shares += [weight / total for weight in split.values()]
        places = np.array(nodes, dtype=int), np.array(columns, dtype=int)
        self._shares = sparse.csr_array((shares, places), shape=(len(place), len(zone_of)), dtype=float)

    def mw(self, edges_s: Ints) -> Floats:
        """Return each node's mean load in each interval."""
        return self._shares @ self._series.mean(edges_s, self._columns)
