"""Clear a pglib-uc instance as one day-ahead market, with no imbalance and no tie-breaking."""

from pathlib import Path
from time import perf_counter

import numpy as np

from pcm.errors import InfeasibleError
from pcm.formats.instances.instance import instance_model
from pcm.formats.instances.solution import PGLIB_GAP, TIME_LIMIT_S, InstanceSolution, check_limits
from pcm.formats.pglib.reading import read_pglib
from pcm.formats.pglib.tightening import tightened
from pcm.search.effort import Effort
from pcm.search.steps import search
from pcm.solver.explain import conflict


def solve_pglib(
    path: str | Path, *, gap: float = PGLIB_GAP, time_limit_s: float = TIME_LIMIT_S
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
    check_limits(gap, time_limit_s)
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
