"""What Egret asks of storage beyond the market's own: modes, least rates, ramps and an end state."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.formats.egret.elements import Elements
from pcm.formats.instances.instance import Instance
from pcm.model.arrays import before
from pcm.system.components import Storage


def without_first_loss(store: Storage, hours: float) -> Storage:
    """Egret takes no standing loss in the first period, so the store starts with that much more."""
    return store.model_copy(
        update={"initial_soc": store.initial_soc / (1 - store.standing_loss_per_h) ** hours}
    )


def add_storage_rules(instance: Instance, stores: Elements) -> None:
    """Add the rows, to a model whose stores are Egret's, in order."""
    if not len(stores):
        return
    model, problem = instance.model, instance.model.problem
    axes, hours = (stores.names, instance.periods), model.window.hours
    problem.add_cost(model.storage.charge, stores.number("charge_cost", 0.0, -1e12, 1e12) * hours)
    least = np.repeat(stores.number("minimum_state_of_charge", 0.0, high=1), len(hours), axis=1)
    end = stores.number("end_state_of_charge", stores.number("initial_state_of_charge", 0.5), high=1)
    least[:, -1:] = np.maximum(least[:, -1:], end)
    least_mwh = least * stores.number("energy_capacity")
    problem.add_constraints("least_energy", axes, [(model.storage.soc, 1)], lower=least_mwh, where=least > 0)
    modes = [
        _add_direction(instance, stores, model.storage.charge, "charge", "input", hours),
        _add_direction(instance, stores, model.storage.discharge, "discharge", "output", hours),
    ]
    problem.add_constraints("one_mode", axes, [(mode, 1) for mode in modes], upper=1)


def _add_direction(
    instance: Instance, stores: Elements, mw: Ints, action: str, side: str, hours: Floats
) -> Ints:
    problem, axes = instance.model.problem, (stores.names, instance.periods)
    low_mw, high_mw = (stores.number(f"{end}_{action}_rate", 0.0) for end in ("min", "max"))
    stores.refuse(low_mw > high_mw, f"min_{action}_rate", "is above the greatest", "Correct either")
    # low * mode <= mw <= high * mode
    mode = problem.add_variables(f"{action}_mode", axes, upper=1, integer=True)
    problem.add_constraints(f"min_{action}_rate", axes, [(mw, 1), (mode, -low_mw)], lower=0, where=low_mw > 0)
    problem.add_constraints(f"max_{action}_rate", axes, [(mw, 1), (mode, -high_mw)], upper=0)
    # -down <= mw[t] - mw[t-1] <= up. Egret drops a limit that spans the range from low to high.
    up_mw, down_mw = (stores.number(f"ramp_{way}_{side}_60min", np.inf) * hours for way in ("up", "down"))
    up_mw, down_mw = (np.where(limit < high_mw - low_mw, limit, np.inf) for limit in (up_mw, down_mw))
    known_mw = stores.number(f"initial_{action}_rate", 0.0, high=1e12) * (np.arange(len(hours)) == 0)
    terms = [(mw, 1), (before(mw), -1)]
    limited = np.isfinite(up_mw) | np.isfinite(down_mw)
    problem.add_constraints(
        f"{action}_ramp", axes, terms, lower=known_mw - down_mw, upper=known_mw + up_mw, where=limited
    )
    return mode
