"""Thermal capacity after planned outages and seeded forced ones."""

from datetime import datetime
from zlib import crc32
from zoneinfo import ZoneInfo

import numpy as np

from pcm.arrays import Floats
from pcm.model.arrays import column
from pcm.model.window import Window
from pcm.system.components import Thermal
from pcm.system.series import HOUR_S
from pcm.system.system import System

_Outage = tuple[int, float, float, float, float]  # unit, known from, start, end, available MW


class Availability:
    """Every outage of a system. A market knows of a forced outage only once it has begun."""

    def __init__(self, system: System, seed: int | None) -> None:
        self._max_mw = column(system.thermal, "max_mw")
        place = {unit.name: i for i, unit in enumerate(system.thermal)}

        def seconds(time: datetime) -> float:
            return (time if time.tzinfo else time.replace(tzinfo=ZoneInfo(system.timezone))).timestamp()

        outages: list[_Outage] = [
            (place[x.unit], -np.inf, seconds(x.start), seconds(x.end), x.available_mw)
            for x in system.outages
            if x.unit in place
        ]
        if seed is not None:
            first_s, end_s = system.span_s()
            for i, unit in enumerate(system.thermal):
                outages += [(i, a, a, b, 0.0) for a, b in _forced(unit, seed, first_s, end_s)]
        self._outages = np.array(outages, dtype=float).reshape(-1, 5)

    def mw(self, window: Window) -> Floats:
        """Return each unit's capacity in each interval, as known at the window's start."""
        edges_s = window.edges_s
        available_mw = np.repeat(self._max_mw, len(window), axis=1)
        unit, _, start_s, end_s, mw = self._touching(edges_s[0], edges_s[-1]).T[:, :, None]
        touched = (start_s < edges_s[1:]) & (end_s > edges_s[:-1])
        np.minimum.at(available_mw, unit[:, 0].astype(int), np.where(touched, mw, np.inf))
        return available_mw

    def _touching(self, first_s: float, last_s: float) -> Floats:
        _, known_s, start_s, end_s, _ = self._outages.T
        return self._outages[(known_s <= first_s) & (start_s < last_s) & (end_s > first_s)]


def _forced(unit: Thermal, seed: int, first_s: int, end_s: int) -> list[tuple[int, int]]:
    """Draw a two-state Markov chain in whole hours. The draws depend on the seed and the name alone."""
    rate = unit.forced_outage_rate
    if rate == 0:
        return []
    rng = np.random.default_rng([seed, crc32(unit.name.encode())])
    repair_h = max(unit.repair_h, 1.0)
    mean_h = {True: repair_h, False: max(repair_h * (1 - rate) / rate, 1.0)}
    outages, now_s, out = [], first_s, bool(rng.random() < rate)
    while now_s < end_s:
        until_s = now_s + HOUR_S * int(rng.geometric(1 / mean_h[out]))
        if out:
            outages.append((now_s, until_s))
        now_s, out = until_s, not out
    return outages
