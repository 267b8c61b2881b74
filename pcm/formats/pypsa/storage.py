"""Storage units and stores as PyPSA states them: any figure may vary, and the energy may come full circle."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.formats.instances.instance import Instance
from pcm.formats.pypsa.branches import times_rating
from pcm.formats.pypsa.energy_limits import CYCLIC
from pcm.formats.pypsa.tables import Table
from pcm.solver.problem import Term
from pcm.system.energy import EnergyStep


def add_storage_units(instance: Instance, table: Table, hours: Floats) -> Ints:
    """Add storage units, and return the columns of their energy."""
    rating_mw, inflow_mw = table.number("p_nom"), table.timed("inflow")
    discharge_mw = times_rating(table.timed("p_max_pu"), rating_mw)
    charge_mw = times_rating(-table.timed("p_min_pu"), rating_mw)
    discharge = _add_columns(instance, table, "p_dispatch", 0, discharge_mw, "marginal_cost")
    charge = _add_columns(instance, table, "p_store", 0, charge_mw)
    spill = _add_columns(instance, table, "spill", 0, np.maximum(inflow_mw, 0), "spill_cost")
    energy_mwh = times_rating(table.number("max_hours"), rating_mw)
    soc = _add_columns(instance, table, "state_of_charge", 0, energy_mwh, "marginal_cost_storage")
    quadratic_usd = table.timed("marginal_cost_quadratic") * instance.cost_h
    instance.add_squares(table.names, [(discharge, 1)], quadratic_usd, np.zeros(soc.shape), discharge_mw)
    net: list[Term] = [(discharge, 1), (charge, -1)]
    _fix(instance, table, "p_set", net)

    step = EnergyStep(table.timed("efficiency_store"), table.timed("efficiency_dispatch"))
    table.refuse(
        np.asarray(step.discharge_efficiency) == 0, "efficiency_dispatch", "is 0", "Give one above 0"
    )
    lost = [(discharge, step.drawn_mwh(1.0, hours)), (charge, -step.stored_mwh(1.0, hours)), (spill, hours)]
    _add_balance(
        instance, table, soc, lost, inflow_mw * hours, table.number("state_of_charge_initial"), hours
    )
    _connect(instance, table, net, soc)
    return soc


def add_stores(instance: Instance, table: Table, hours: Floats) -> Ints:
    """Add stores, and return the columns of their energy."""
    low_mwh, high_mwh = (
        times_rating(table.timed(pu), table.number("e_nom")) for pu in ("e_min_pu", "e_max_pu")
    )
    energy = _add_columns(instance, table, "e", low_mwh, high_mwh, "marginal_cost_storage")
    p = _add_columns(instance, table, "p", -np.inf, np.inf, "marginal_cost")
    reach_mw = (abs(low_mwh) + abs(high_mwh)) / np.maximum(hours, 1e-3)
    quadratic_usd = table.timed("marginal_cost_quadratic") * instance.cost_h
    instance.add_squares(table.names, [(p, 1)], quadratic_usd, -reach_mw, reach_mw)
    _add_balance(instance, table, energy, [(p, hours)], np.zeros(p.shape), table.number("e_initial"), hours)
    _connect(instance, table, [(p, 1)], energy)
    return energy


def _add_columns(
    instance: Instance, table: Table, name: str, low: Floats | float, high: Floats | float, cost: str = ""
) -> Ints:
    """Add one of PyPSA's variables, fixed wherever the attribute of its name and "_set" has a value."""
    usd = table.timed(cost) * instance.cost_h if cost else 0.0
    table.refuse(np.greater(low, high), f"The range of {name}", "is empty", "Correct its limits per unit")
    axes = table.names, instance.periods
    columns = instance.model.problem.add_variables(name, axes, lower=low, upper=high, cost=usd)
    if name != "spill":
        _fix(instance, table, f"{name}_set", [(columns, 1)])
    return columns


def _fix(instance: Instance, table: Table, attribute: str, terms: list[Term]) -> None:
    values, axes = table.timed(attribute), (table.names, instance.periods)
    instance.model.problem.add_constraints(
        attribute, axes, terms, lower=values, upper=values, where=~np.isnan(values)
    )


def _add_balance(
    instance: Instance,
    table: Table,
    energy: Ints,
    lost: list[Term],
    gained_mwh: Floats,
    initial_mwh: Floats,
    hours: Floats,
) -> None:
    # energy[t] = (1 - standing_loss) ** hours * energy[t-1] + gained[t] - lost[t]
    # Before the first snapshot comes the last if it is cyclic, and else the initial energy, with no loss.
    starts = (np.arange(len(hours)) == 0) & ~table.flag(CYCLIC[table.kind])
    loss = table.timed("standing_loss")
    table.refuse(loss > 1, "standing_loss", "is above 1", "Give the share lost in an hour")
    terms = [(energy, 1), (np.roll(energy, 1, axis=1), -((1 - loss) ** hours) * ~starts), *lost]
    mwh = gained_mwh + initial_mwh * starts
    axes = table.names, instance.periods
    instance.model.problem.add_constraints("energy_balance", axes, terms, lower=mwh, upper=mwh)


def _connect(instance: Instance, table: Table, net: list[Term], energy: Ints) -> None:
    output = [(columns, factor * table.number("sign")) for columns, factor in net]
    instance.inject(table.text("bus"), output)
    instance.show("storage", table.names, mw=output, soc_mwh=[(energy, 1)])
