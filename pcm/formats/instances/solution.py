"""An instance's solution, and its file."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from pcm.errors import InputError
from pcm.files import write_whole

FORMAT_VERSION = 2
GAP, PGLIB_GAP, TIME_LIMIT_S = 1e-4, 1e-3, 300.0
ByName = dict[str, dict[str, list[float]]]
_FIRST_VERSION = ("objective", "bound", "seconds", "thermal", "renewable")


@dataclass(frozen=True)
class InstanceSolution:
    """The least-cost schedule for a file. Lists run by period.

    Attributes
    ----------
    objective, bound
        Its cost as the file's own tool counts it, and a proven lower bound on the cost of any schedule.
    seconds
        Wall-clock time to read, build and solve.
    thermal, renewable
        By unit: ``on``, ``mw`` (total output) and any ``reserve_mw``; for renewables ``mw``.
    format
        pglib-uc, matpower, pypsa, egret or prescient. The attributes below are empty for pglib-uc.
    periods
        The file's label of each period.
    prices
        By bus, per MWh, with the commitment fixed.
    flows
        By line or link, MW out of its first bus.
    storage, load
        By store, net ``mw`` and ``soc_mwh``. By priced load, the ``mw`` served.
    imbalance
        By bus that has any, MW of load shed, or if negative of surplus.
    notes
        What the file holds that was not used, and why.
    """

    objective: float
    bound: float
    seconds: float
    thermal: ByName
    renewable: ByName
    format: str = "pglib-uc"
    periods: list[str] = field(default_factory=list)
    prices: dict[str, list[float]] = field(default_factory=dict)
    flows: dict[str, list[float]] = field(default_factory=dict)
    storage: ByName = field(default_factory=dict)
    load: ByName = field(default_factory=dict)
    imbalance: dict[str, list[float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def gap(self) -> float:
        """Proven gap, as a share of the objective."""
        return (self.objective - self.bound) / max(abs(self.objective), 1e-9)

    def write(self, path: str | Path) -> None:
        """Write the solution as JSON. That of a pglib-uc instance needs only version 1 of the format."""
        content = {"format_version": FORMAT_VERSION, **vars(self)}
        if self.format == "pglib-uc":
            content = {"format_version": 1} | {key: content[key] for key in _FIRST_VERSION}
        write_whole(path, json.dumps(content, allow_nan=False))


def check_limits(gap: float, time_limit_s: float) -> None:
    """Refuse a gap or a time limit that no search can stop at."""
    if not 0 <= gap < 1:
        raise InputError(f"The gap is {gap}. Give a share from 0 to below 1, such as 0.001 for 0.1%")
    if not time_limit_s > 0:
        raise InputError(f"The time limit is {time_limit_s}. Give a number of seconds above 0")
