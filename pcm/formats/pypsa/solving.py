"""A network's dispatch over all its snapshots, as PyPSA's optimize states it.

The system holds the grid, the generators, and the plain links. What PyPSA states in a way of its own is added
here: weights, ramps, links with any ports and rates, and storage, which may charge and discharge at once.
"""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.formats.instances.instance import Instance, picked, scaled, without_ramps
from pcm.formats.pypsa.energy_limits import energy_limits
from pcm.formats.pypsa.generators import Generators, dispatch_limits_mw
from pcm.formats.pypsa.network import CONVERTERS, Network, ports, read_network
from pcm.formats.pypsa.storage import add_storage_units, add_stores
from pcm.formats.pypsa.system import RAMP_LIMITS, drafted
from pcm.formats.pypsa.tables import Table
from pcm.model.arrays import before
from pcm.solver.problem import ABSENT, Term

_INITIAL = {"storage_units": "state_of_charge_initial", "stores": "e_initial"}


def pypsa_instance(path: Path, fix_capacities: bool = False, without: Collection[str] = ()) -> Instance:
    """Return a network's market."""
    network = read_network(path, fix_capacities, without)
    draft, held = drafted(network)
    system = without_ramps(draft.system())
    linear = tuple(unit.model_copy(update={"quadratic_mmbtu_per_mw2h": 0.0}) for unit in system.thermal)
    instance = Instance(replace(system, thermal=linear), "pypsa", path, network.times, network.notes)
    instance.cost_h = network.cost_h

    p = _add_generator_rules(instance, network, held.generators)
    for kind in CONVERTERS:
        _add_converters(instance, network[kind].where(~held.links[kind]))
    stored = {
        "storage_units": add_storage_units(instance, network["storage_units"], network.store_h),
        "stores": add_stores(instance, network["stores"], network.store_h),
    }
    _add_energy_limits(instance, network, p, stored)
    return instance


def _add_generator_rules(instance: Instance, network: Network, held: Generators) -> list[Term]:
    """Bring the generators' costs and limits to PyPSA's, and return the terms of each one's p."""
    table, model, problem = network["generators"], instance.model, instance.model.problem
    units, hours, axes = model.fleet.units.names, model.window.hours, (table.names, instance.periods)
    output = instance.output_of(held.names)
    p = scaled(output, 1 / table.number("sign"))
    committable = table.flag("committable")

    # The records carry mean costs, for as long as each interval lasts.
    lacking_usd = (
        table.timed("marginal_cost") / table.number("sign") * network.cost_h - held.usd_per_mwh * hours
    )
    instance.add_cost(output, lacking_usd)
    quadratic_usd = table.timed("marginal_cost_quadratic") / table.number("sign") ** 2 * network.cost_h
    instance.add_squares(table.names, output, quadratic_usd, held.low_mw, held.high_mw)
    commitment = model.thermal.commitment
    (on, _), (start, _) = picked([(commitment.on, 1), (commitment.start, 1)], units, held.names)
    on, start = (np.where(committable, columns, ABSENT) for columns in (on, start))
    problem.add_cost(on, table.timed("stand_by_cost") * network.cost_h - held.stand_by_usd * hours)
    problem.add_cost(start, table.timed("start_up_cost") - held.start_usd)
    stop_usd = (table.timed("shut_down_cost") - held.stop_usd) * committable
    instance.add_cost(picked(commitment.stop(1), units, held.names), stop_usd)

    # low[t] * on[t] <= output[t] <= high[t] * on[t], where that is narrower than the record's range
    narrower = committable & (held.low_mw > held.low_mw.min(axis=1, keepdims=True))
    problem.add_constraints("p_min_pu", axes, [*output, (on, -held.low_mw)], lower=0, where=narrower)
    narrower = committable & (
        (held.high_mw < held.high_mw.max(axis=1, keepdims=True)) | (held.high_mw < held.low_mw)
    )
    problem.add_constraints("p_max_pu", axes, [*output, (on, -held.high_mw)], upper=0, where=narrower)
    set_mw = table.timed("p_set")
    problem.add_constraints(
        "p_set", axes, p, lower=set_mw, upper=set_mw, where=committable & ~np.isnan(set_mw)
    )
    _add_ramps(instance, table, p, on)
    return p


def _add_ramps(instance: Instance, table: Table, p: list[Term], on: Ints) -> None:
    """Limit the change of p between snapshots. Where ``on`` is absent, the status is always 1."""
    if not any(map(table.has, RAMP_LIMITS)):
        return
    up, down = table.timed("ramp_limit_up"), table.timed("ramp_limit_down")
    start, stop = table.number("ramp_limit_start_up"), table.number("ramp_limit_shut_down")
    has_up, has_down = ~(np.isnan(up) & np.isnan(start)), ~(np.isnan(down) & np.isnan(stop))
    rating_mw = table.number("p_nom")
    limited = np.isfinite(rating_mw)
    up_mw, down_mw, start_mw, stop_mw = (
        np.nan_to_num(share, nan=1.0) * np.where(limited, rating_mw, 0) for share in (up, down, start, stop)
    )
    always_on, first = ~table.flag("committable"), np.arange(on.shape[1]) == 0
    was_on = always_on | ((table.number("down_time_before") < 1) & (table.number("up_time_before") >= 1))
    was_mw = np.where(was_on, table.number("p_init"), 0.0)
    limited = limited & ~(first & np.isnan(was_mw))
    known_mw, known_on = np.nan_to_num(was_mw) * first, np.where(first, was_on, always_on)
    change = p + [(before(columns), -np.asarray(factor)) for columns, factor in p]
    axes, add = (table.names, instance.periods), instance.model.problem.add_constraints

    # p[t] - p[t-1] <= up * on[t-1] + start * (on[t] - on[t-1])
    terms = [*change, (on, -start_mw), (before(on), start_mw - up_mw)]
    upper = known_mw + (up_mw - start_mw) * known_on + start_mw * always_on
    add("ramp_limit_up", axes, terms, upper=upper, where=has_up & limited)
    # p[t] - p[t-1] >= -down * on[t] - stop * (on[t-1] - on[t])
    terms = [*change, (on, down_mw - stop_mw), (before(on), stop_mw)]
    lower = known_mw - stop_mw * known_on + (stop_mw - down_mw) * always_on
    add("ramp_limit_down", axes, terms, lower=lower, where=has_down & limited)


def _add_converters(instance: Instance, table: Table) -> None:
    """Each of a link's or process's buses gets its rate times p, whichever sign p has."""
    low_mw, high_mw = dispatch_limits_mw(table)
    cost_usd = table.timed("marginal_cost") * instance.cost_h
    axes = table.names, instance.periods
    p = instance.model.problem.add_variables(table.kind, axes, lower=low_mw, upper=high_mw, cost=cost_usd)
    quadratic_usd = table.timed("marginal_cost_quadratic") * instance.cost_h
    instance.add_squares(table.names, [(p, 1)], quadratic_usd, low_mw, high_mw)
    _add_ramps(instance, table, [(p, 1)], np.full(p.shape, ABSENT))
    for port in ports(table):
        used = table.text(port) != ""
        rate = _rate(table.where(used), port.removeprefix("bus"))
        instance.inject(table.text(port)[used], [(p[used], rate)])
        if port == "bus0":
            instance.show("flows", [f"link {name}" for name in table.names], mw=[(p, -rate)])


def _rate(table: Table, port: str) -> Floats:
    if table.kind == "processes":
        return table.timed(f"rate{port}")
    if port == "0":
        return np.full((len(table), 1), -1.0)
    return table.timed("efficiency" if port == "1" else f"efficiency{port}")


def _add_energy_limits(instance: Instance, network: Network, p: list[Term], stored: dict[str, Ints]) -> None:
    problem = instance.model.problem
    for limit in energy_limits(network):
        drawn = limit.per_mwh_drawn
        first = sum(factors @ network[kind].number(_INITIAL[kind])[:, 0] for kind, factors in drawn.items())
        row = problem.add_constraints(
            "energy_limit", ([limit.name],), lower=limit.low - first, upper=limit.high - first
        )
        for columns, factor in p:
            factor = np.broadcast_to(factor, columns.shape)[..., limit.generators, :]
            factor = factor * limit.per_mwh * network.generator_h
            problem.add_terms(row, columns[..., limit.generators, :], factor)
        for kind, factors in drawn.items():
            problem.add_terms(row, stored[kind][:, -1], -factors)
