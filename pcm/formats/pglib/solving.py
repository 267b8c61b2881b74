"""Clear a pglib-uc instance as one day-ahead market, with no imbalance and no tie-breaking."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np

from pcm.errors import InfeasibleError, InputError
from pcm.files import write_whole
from pcm.formats.pglib.reading import read_pglib
from pcm.formats.pglib.tightening import tightened
from pcm.market.inheritance import open_limits
from pcm.model.fleet import Fleet
from pcm.model.market_model import Blueprint, MarketModel, View
from pcm.model.state import State
from pcm.model.window import Window
from pcm.search.effort import Effort
from pcm.search.steps import search
from pcm.solver.explain import conflict
from pcm.system.system import System

FORMAT_VERSION = 1
GAP, TIME_LIMIT_S = 1e-3, 300.0


@dataclass(frozen=True)
class InstanceSolution:
    """A schedule for a pglib-uc instance.

    Attributes
    ----------
    objective, bound
        Its cost, and a proven lower bound on the cost of any schedule.
    seconds
        Wall-clock time to read, build and solve.
    thermal, renewable
        By unit, lists by period: ``on``, ``mw`` (total output) and ``reserve_mw``; for renewables ``mw``.
    """

    objective: float
    bound: float
    seconds: float
    thermal: dict[str, dict[str, list[float]]]
    renewable: dict[str, dict[str, list[float]]]

    @property
    def gap(self) -> float:
        """Proven gap, as a share of the objective."""
        return (self.objective - self.bound) / max(abs(self.objective), 1e-9)

    def write(self, path: str | Path) -> None:
        """Write the solution as JSON."""
        write_whole(path, json.dumps({"format_version": FORMAT_VERSION, **vars(self)}, allow_nan=False))


def solve_pglib(
    path: str | Path, *, gap: float = GAP, time_limit_s: float = TIME_LIMIT_S
) -> InstanceSolution:
    """Solve a unit-commitment instance in pglib-uc's format, with the market's own model and search.

    Parameters
    ----------
    gap
        Stop once the cost is proven to be within this share of the optimum. 0.001 is 0.1%.
    time_limit_s
        Or stop after this wall-clock time with the best schedule so far. Finding the first may overrun it.

    Raises
    ------
    InputError, InfeasibleError
        The file is not such an instance; no schedule meets its limits.
    """
    if not 0 <= gap < 1:
        raise InputError(f"The gap is {gap}. Give a share from 0 to below 1, such as 0.001 for 0.1%")
    if not time_limit_s > 0:
        raise InputError(f"The time limit is {time_limit_s}. Give a number of seconds above 0")
    began = perf_counter()
    model = instance_model(read_pglib(path))
    matrix, units = tightened(model)
    effort = Effort(
        gap, prove=True, neighbourhoods=True, time_limit_s=time_limit_s - (perf_counter() - began)
    )
    try:
        found = search(matrix, units, effort).solution
    except InfeasibleError:
        limits = conflict(model.problem, matrix)
        raise InfeasibleError(f"{path} is infeasible. These limits conflict: {limits}") from None

    read, fleet = model.thermal.read(found), model.fleet
    on = np.round(read["on"]).astype(int)
    columns = {
        "on": on,
        "mw": read["thermal_mw"] * on,
        "reserve_mw": np.maximum(found[model.thermal.reserve].sum(axis=0), 0) * on,
    }
    objective = float(sum(read[f"{part}_cost_usd"].sum() for part in ("energy", "no_load", "start")))
    return InstanceSolution(
        objective,
        min(float(found.bound), objective),
        perf_counter() - began,
        {
            name: {key: a[i].tolist() for key, a in columns.items()}
            for i, name in enumerate(fleet.units.names)
        },
        {
            name: {"mw": mw.tolist()}
            for name, mw in zip(fleet.renewables.names, found[model.renewables.ver], strict=True)
        },
    )


def instance_model(system: System) -> MarketModel:
    """Return one market over all the hours of a system's load, from the initial state that it gives."""
    fleet, edges_s = Fleet(system, "zonal"), system.load_actual.edges_s
    window = Window(edges_s, len(edges_s) - 1, system.timezone)
    state = State.initial(fleet, int(edges_s[0]))
    # A unit rated at zero is not on outage: it keeps its status, and pays for it.
    available_mw = np.repeat(np.maximum(fleet.units.max_mw, math.ulp(0.0)), len(window), axis=1)
    seen = (np.ones((len(sites), 1), dtype=bool) for sites in (fleet.renewables, fleet.stores))
    limits = open_limits(fleet.units, window, state, available_mw)
    return MarketModel(Blueprint(fleet, np.inf, np.inf), window, state, limits, View("instance", True, *seen))
