"""A PyPSA network as a nodal system, with one interval for each snapshot."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import Fault
from pcm.files import user_path
from pcm.formats.instances.draft import UNDATED_S, UNLIMITED_MW, Draft, varies
from pcm.formats.instances.editable import editable
from pcm.formats.instances.files import raise_faults
from pcm.formats.pypsa.branches import add_branches, times_rating
from pcm.formats.pypsa.energy_limits import energy_limits
from pcm.formats.pypsa.generators import Generators, add_generators, dispatch_limits_mw
from pcm.formats.pypsa.network import CONVERTERS, Network, ports, read_network
from pcm.formats.pypsa.tables import Table
from pcm.system.series import HOUR_S
from pcm.system.system import System

RAMP_LIMITS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")


def read_pypsa(
    path: str | Path, *, fix_capacities: bool = False, without: Collection[str] = ()
) -> tuple[System, tuple[str, ...]]:
    """Return a PyPSA network as a nodal system, and notes on what was left out or changed.

    Parameters
    ----------
    path
        A netCDF file or a CSV folder.
    fix_capacities
        Hold extendable capacities at the optimum in the file, or else as written, and do not refuse them.
    without
        Names of global constraints to leave out.
    """
    network = read_network(user_path(path), fix_capacities, without)
    draft, held = drafted(network)
    faults = []
    for kind in CONVERTERS:
        faults += _add_converters(draft, network[kind].where(~held.links[kind]))
    raise_faults(faults)
    _add_storage(draft, network["storage_units"])
    _add_stores(draft, network["stores"])
    _add_daily_limits(draft, network, held.generators)
    if (draft.hours != network.cost_h).any():
        draft.notes.append("Each snapshot's cost counts for as long as it lasts, not by its objective weight")
    draft.notes.append(
        "PyPSA gives no fuel prices, so marginal costs are in om_usd_per_mwh wherever they can be"
    )
    return editable(draft.system(), network.notes + draft.notes)


@dataclass(frozen=True, eq=False)
class Held:
    """What a draft holds: the generators, and the links that its records state exactly."""

    generators: Generators
    links: dict[str, Bools]


def drafted(network: Network) -> tuple[Draft, Held]:
    """Return the grid, the load, the generators, and those links that need no more."""
    buses, loads = network["buses"], network["loads"]
    draft = Draft(_edges_s(network))
    if (draft.hours != network.store_h).any():
        draft.notes.append(
            "Each snapshot lasts one hour, since its weight is no length that a market can use"
        )
    elif (draft.hours != 1).any():
        draft.notes.append("Each snapshot lasts as many hours as it weighs, whatever its time stamp")
    place = {name: i for i, name in enumerate(buses.names)}
    load_mw = np.zeros((len(buses), len(network.times)))
    at = np.array([place[bus] for bus in loads.text("bus")], dtype=np.int64)
    np.add.at(load_mw, at, -loads.number("sign") * loads.timed("p_set"))
    draft.add_buses(buses.names, [country or "system" for country in buses.text("country")], load_mw)
    add_branches(draft, network)
    held = Held(
        add_generators(draft, network),
        {kind: _is_plain_link(network[kind]) for kind in CONVERTERS},
    )
    _add_converters(draft, network["links"].where(held.links["links"]))
    return draft, held


def _edges_s(network: Network) -> Ints:
    """Snapshots last their weight in stored energy if that is whole minutes up to a day, or an hour."""
    minutes = 60 * network.store_h
    usable = (
        (abs(minutes - minutes.round()) < 1e-9).all() and (minutes >= 1).all() and (minutes <= 1440).all()
    )
    # Minimum times count snapshots, so those must be of one length.
    if not usable or (varies(minutes) and network["generators"].flag("committable").any()):
        minutes = np.full(len(minutes), 60.0)
    try:
        first = datetime.fromisoformat(network.times[0])
        start_s = int(first.replace(tzinfo=first.tzinfo or UTC).timestamp())
    except ValueError:
        start_s = UNDATED_S
    return start_s + np.append(0, 60 * minutes.round().cumsum()).astype(np.int64)


def _differs(table: Table, attributes: Collection[str], usual: float = 0.0) -> Bools:
    """Return which components ever leave the usual value, which may be NaN, in some attributes."""
    found = np.zeros(len(table), dtype=bool)
    for attribute in filter(table.has, attributes):
        values = table.timed(attribute)
        found |= ~(np.isnan(values) if np.isnan(usual) else values == usual).all(axis=1)
    return found


def _has_more_ports(table: Table) -> Bools:
    return np.any(
        [np.zeros(len(table), bool), *(table.text(port) != "" for port in ports(table)[2:])], axis=0
    )


def _is_plain_link(table: Table) -> Bools:
    if table.kind != "links":
        return np.zeros(len(table), dtype=bool)
    peculiar = _differs(table, ["marginal_cost", "marginal_cost_quadratic"]) | _has_more_ports(table)
    peculiar |= _differs(table, ["efficiency"], 1.0) | _differs(table, RAMP_LIMITS, np.nan)
    return ~peculiar & (table.text("bus0") != table.text("bus1"))


def _add_converters(draft: Draft, table: Table) -> list[Fault]:
    """Add links as HVDC lines, and return the faults of those that no line can stand for."""
    low_mw, high_mw = dispatch_limits_mw(table)
    taken = -table.timed("rate0") if table.kind == "processes" else np.ones(low_mw.shape)
    given = table.timed("rate1" if table.kind == "processes" else "efficiency")
    sound = ((taken > 0) & (given > 0) & (given <= taken)).all(axis=1) & ~_has_more_ports(table)
    if not sound.all():
        problem = "is above 1 or not above 0, or it joins more than two buses, which a study cannot model"
        remedy = "Import the power system alone, with such converters written as generators or loads"
        return table.faults(~sound, "The efficiency", problem, remedy)
    efficiency, usd = (given / taken).mean(axis=1), (table.timed("marginal_cost") / taken).mean(axis=1)
    for i, (name, bus0, bus1) in enumerate(
        zip(table.names, table.text("bus0"), table.text("bus1"), strict=True)
    ):
        if bus0 != bus1:
            draft.add_line(
                f"link {name}",
                low_mw[i] * taken[i],
                high_mw[i] * taken[i],
                from_bus=bus0,
                to_bus=bus1,
                efficiency=round(efficiency[i], 12),
                hurdle_usd_per_mwh=max(usd[i], 0.0),
                backward_hurdle_usd_per_mwh=0.0 if usd[i] > 0 else None,
            )
    two_way = table.named((efficiency < 1) & (low_mw < 0).any(axis=1))
    draft.note(two_way, "{} lose power both ways. In PyPSA a negative flow gains it")
    draft.note(table.named(usd > 0), "The marginal_cost of {} became a hurdle, no part of operating cost")
    draft.note(table.named(usd < 0), "Left out the negative marginal_cost of {}")
    _note_means(draft, table, ["marginal_cost", "efficiency" if table.kind == "links" else "rate1"])
    _note_left_out(draft, table, ["marginal_cost_quadratic"], RAMP_LIMITS)
    return []


def _note_means(draft: Draft, table: Table, attributes: Collection[str]) -> None:
    for attribute in filter(table.has, attributes):
        names = table.named(varies(table.timed(attribute)))
        draft.note(names, f"The {attribute} of {{}} varies in time. Its mean is used")


def _note_left_out(draft: Draft, table: Table, costs: Collection[str], limits: Collection[str]) -> None:
    for attribute in (*costs, *limits):
        names = table.named(_differs(table, [attribute], np.nan if attribute in limits else 0.0))
        draft.note(names, f"Left out the {attribute} of {{}}")
    if table.has("sign"):
        draft.note(table.named(_differs(table, ["sign"], 1.0)), "Left out the sign of {}")


def _mean(table: Table, attribute: str, low: float, high: float) -> Floats:
    values = table.timed(attribute)
    return np.clip(np.where(varies(values), values.mean(axis=1), values[:, 0]), low, high)


def _add_storage(draft: Draft, table: Table) -> None:
    rating_mw = np.minimum(table.number("p_nom")[:, 0], UNLIMITED_MW)
    energy_mwh, inflow_mw = rating_mw * table.number("max_hours")[:, 0], table.timed("inflow")
    cyclic = table.flag("cyclic_state_of_charge")[:, 0]
    initial = np.clip(table.number("state_of_charge_initial")[:, 0] / np.maximum(energy_mwh, 1e-9), 0, 1)
    columns = {
        "discharge_mw": rating_mw * _mean(table, "p_max_pu", 0, np.inf),
        "charge_mw": rating_mw * abs(_mean(table, "p_min_pu", -np.inf, 0)),
        "energy_mwh": energy_mwh,
        "charge_efficiency": _mean(table, "efficiency_store", 1e-9, 1),
        "discharge_efficiency": _mean(table, "efficiency_dispatch", 1e-9, 1),
        "initial_soc": np.where(cyclic, 0.5, initial),
        "standing_loss_per_h": _mean(table, "standing_loss", 0, 0.999),
        "degradation_usd_per_mwh": _mean(table, "marginal_cost", 0, np.inf),
    }
    # A reservoir is written with no way to charge, and often with an efficiency of 0 for it.
    columns["charge_efficiency"][columns["charge_mw"] == 0] = 1.0
    for i, (name, bus, carrier) in enumerate(
        zip(table.names, table.text("bus"), table.text("carrier"), strict=True)
    ):
        fields = {column: values[i] for column, values in columns.items()}
        if energy_mwh[i] > 0:
            if (inflow_mw[i] > 0).any():
                fields["inflow_schedule"] = draft.add_column(
                    "schedules", f"{name} inflow", inflow_mw[i].clip(0)
                )
            draft.add("storage", name=name, bus=bus, technology=carrier or "storage", **fields)
    draft.note(table.named(energy_mwh <= 0), "Left out {}, which hold no energy")
    draft.note(table.named(inflow_mw < 0), "Left out the negative inflow of {}")
    draft.note(table.named(cyclic), "The cyclic {} start half full")
    timed = [
        "p_max_pu",
        "p_min_pu",
        "efficiency_store",
        "efficiency_dispatch",
        "standing_loss",
        "marginal_cost",
    ]
    _note_means(draft, table, timed)
    costs = ["marginal_cost_quadratic", "marginal_cost_storage", "spill_cost"]
    _note_left_out(draft, table, costs, ["p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set"])


def _add_stores(draft: Draft, table: Table) -> None:
    energy_mwh = times_rating(np.ones((len(table), 1)), table.number("e_nom"))[:, 0].clip(max=UNLIMITED_MW)
    low, high = _mean(table, "e_min_pu", 0, 1), _mean(table, "e_max_pu", 0, 1)
    usable = (energy_mwh > 0) & (low < high)
    initial = table.number("e_initial")[:, 0] / np.maximum(energy_mwh, 1e-9)
    initial = np.clip(np.where(table.flag("e_cyclic")[:, 0], 0.5, initial), low, high)
    loss, carriers, buses = _mean(table, "standing_loss", 0, 0.999), table.text("carrier"), table.text("bus")
    for i, name in enumerate(table.names):
        if usable[i]:
            draft.add(
                "storage",
                name=name,
                bus=buses[i],
                technology=carriers[i] or "store",
                discharge_mw=energy_mwh[i] * HOUR_S / np.diff(draft.edges_s).min(),
                energy_mwh=energy_mwh[i],
                charge_efficiency=1.0,
                min_soc=low[i],
                max_soc=high[i],
                initial_soc=initial[i],
                standing_loss_per_h=loss[i],
            )
    draft.note(table.named(usable), "{} became lossless storage that can fill or empty in one snapshot")
    draft.note(table.named(~usable), "Left out {}, which hold no energy")
    draft.note(table.named(usable & table.flag("e_cyclic")[:, 0]), "The cyclic {} start half full")
    _note_means(draft, table, ["e_min_pu", "e_max_pu", "standing_loss"])
    costs = ["marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage"]
    _note_left_out(draft, table, costs, ["p_set", "e_set"])


def _add_daily_limits(draft: Draft, network: Network, generators: Generators) -> None:
    sign, days = network["generators"].number("sign")[:, 0], max(network.generator_h.sum(), 1e-9) / 24
    for limit in energy_limits(network):
        names = [generators.names[i] for i in limit.generators]
        factors = (limit.per_mwh.mean(axis=1) / sign[limit.generators]).tolist()
        terms = {name: factor for name, factor in zip(names, factors, strict=True) if name}
        low, high = np.array([limit.low / days]), np.array([limit.high / days])
        draft.add_limit(limit.name, "output", terms, low, high, per="day")
        text = f"{limit.name} holds on each day, in proportion, and not over all the snapshots"
        stored = any(factors.any() for factors in limit.per_mwh_drawn.values())
        draft.notes.append(text + ". It no longer counts energy drawn from storage" * stored)
