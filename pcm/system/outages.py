"""Planned outages of batteries and branches, as limits by interval."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.system.components import LineOutage, Outage


class Deratings:
    """The outages of some named things. Those of anything else are left out."""

    def __init__(self, outages: Iterable[Outage | LineOutage], names: list[str], timezone: str) -> None:
        def seconds(time: datetime) -> float:
            return (time if time.tzinfo else time.replace(tzinfo=ZoneInfo(timezone))).timestamp()

        place = {name: i for i, name in enumerate(names)}
        named = ((row.unit if isinstance(row, Outage) else row.line, row) for row in outages)
        rows = [
            (place[name], seconds(row.start), seconds(row.end), row.available_mw)
            for name, row in named
            if name in place
        ]
        self._count, self._rows = len(names), np.array(rows, dtype=float).reshape(-1, 4)

    def __bool__(self) -> bool:
        return bool(len(self._rows))

    def mw(self, edges_s: Ints) -> Floats:
        """Return the lowest limit of the outages that touch each interval, or infinity."""
        limit_mw = np.full((self._count, len(edges_s) - 1), np.inf)
        if self:
            place, start_s, end_s, mw = self._rows.T[:, :, None]
            touched = (start_s < edges_s[1:]) & (end_s > edges_s[:-1])
            np.minimum.at(limit_mw, place[:, 0].astype(int), np.where(touched, mw, np.inf))
        return limit_mw
