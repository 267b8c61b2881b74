"""One hour of DC optimal power flow, as MATPOWER's rundcopf states it."""

from dataclasses import replace
from pathlib import Path

from pcm.formats.instances.instance import Instance, without_ramps
from pcm.formats.matpower.case import read_case
from pcm.formats.matpower.system import drafted
from pcm.model.arrays import column


def matpower_instance(path: Path) -> Instance:
    """Return a case's market, with its quadratic costs exact and not cut into a few segments."""
    case = read_case(path)
    draft = drafted(case)
    system = without_ramps(draft.system())
    linear = tuple(unit.model_copy(update={"quadratic_mmbtu_per_mw2h": 0.0}) for unit in system.thermal)
    instance = Instance(replace(system, thermal=linear), "matpower", path, ["1"], case.notes + draft.notes)
    units = instance.model.fleet.units
    instance.add_squares(
        units.names,
        instance.model.thermal.injection,
        column(system.thermal, "quadratic_mmbtu_per_mw2h"),
        units.min_mw,
        units.max_mw,
    )
    return instance
