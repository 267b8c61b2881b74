"""An Egret model as a nodal system, with one interval for each time key."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from pcm.arrays import Floats
from pcm.files import user_path
from pcm.formats.egret.data import Data, model_data
from pcm.formats.egret.elements import Elements, is_number
from pcm.formats.egret.grid import add_grid
from pcm.formats.egret.products import add_products
from pcm.formats.egret.units import Units, add_units
from pcm.formats.instances.draft import UNDATED_S, UNLIMITED_MW, Draft, varies
from pcm.formats.instances.editable import editable
from pcm.formats.instances.files import read_json
from pcm.formats.instances.technologies import weather_of
from pcm.system.system import System


def read_egret(path: str | Path) -> tuple[System, tuple[str, ...]]:
    """Return a unit-commitment model in Egret's JSON as a nodal system, and notes on what was changed."""
    path = user_path(path)
    data = model_data(read_json(path), str(path))
    draft = study_draft(data)
    return editable(draft.system(), data.notes + draft.notes)


@dataclass(frozen=True, eq=False)
class Held:
    """The thermal units' figures, and the system's name for each generator and storage element."""

    units: Units
    generators: dict[str, str]
    storage: dict[str, str]


def drafted(data: Data) -> tuple[Draft, Held]:
    """Return what a solve and a study share: the grid, the plants, and the constraints on their output."""
    draft = Draft(_start_s(data) + 60 * data.step_min * np.arange(len(data.time_keys) + 1))
    add_grid(draft, data)
    units = Units(data)
    names = add_units(draft, units, data["thermal"].text("bus")) + _add_renewables(draft, data["renewable"])
    generators = dict(zip(data["thermal"].names + data["renewable"].names, names, strict=True))
    held = Held(units, generators, _add_storage(draft, data["storage"]))
    _add_security_constraints(draft, data["security_constraint"], held)
    return draft, held


def study_draft(data: Data) -> Draft:
    """Also put in the market's own terms, as nearly as they go, what a solve takes by Egret's rules."""
    draft, held = drafted(data)
    units, elements = held.units, held.units.elements
    names = [held.generators[name] for name in elements.names]
    _add_unit_limits(draft, units, names)
    _add_fuel_limits(draft, data, names)
    add_products(draft, data, units, names)
    _add_priced_loads(draft, priced_loads(data))
    draft.note(
        elements.named(~units.burns), "Costs are in money for {}: fuel costs 1, and heat rates are prices"
    )
    draft.note(
        elements.named(units.peculiar), "{} keep one cost curve, and their least p_min, in all periods"
    )
    renewables = data["renewable"]
    usd = renewables.timed("p_cost", 0.0, -1e12, 1e12)
    draft.note(renewables.named(varies(usd)), "The p_cost of {} varies in time. Its mean is used")
    draft.note(
        renewables.named(usd != 0), "The p_cost of {} became an offer, which is no part of operating cost"
    )
    _finish_storage(draft, data["storage"])
    return draft


def priced_loads(data: Data) -> Elements:
    """Return the loads that have a price."""
    loads = data["load"].where(data["load"].given("p_price"))
    unknown = [bus not in data["bus"].rows for bus in loads.text("bus")]
    loads.refuse(unknown, "bus", "is not a bus in service", "Correct it")
    return loads


def _start_s(data: Data) -> int:
    try:
        first = datetime.fromisoformat(data.time_keys[0])
    except ValueError:
        return UNDATED_S
    return int(first.replace(tzinfo=first.tzinfo or UTC).timestamp())


def renewable_range_mw(plants: Elements) -> tuple[Floats, Floats]:
    """Return the least and the greatest output of renewable and virtual generators."""
    low_mw, high_mw = (
        plants.timed(key, 0.0, -np.inf).clip(-UNLIMITED_MW, UNLIMITED_MW) for key in ("p_min", "p_max")
    )
    plants.refuse(low_mw > high_mw + 1e-9, "p_min", "is above p_max", "Correct either")
    return np.minimum(low_mw, high_mw), high_mw


def _add_renewables(draft: Draft, plants: Elements) -> list[str]:
    """One that can draw power, such as a virtual bid, becomes a unit that is always on."""
    low_mw, high_mw = renewable_range_mw(plants)
    usd = plants.timed("p_cost", 0.0, -1e12, 1e12).mean(axis=1)
    rating_mw = np.maximum(plants.number("rating_mw", 0.0)[:, 0], high_mw.max(axis=1))
    labels = zip(plants.text("unit_type"), plants.text("fuel"), strict=True)
    technologies = [kind or weather_of(fuel) or fuel or "renewable" for kind, fuel in labels]
    names = []
    for i, (name, bus) in enumerate(zip(plants.names, plants.text("bus"), strict=True)):
        site = {"bus": bus, "technology": technologies[i]}
        if low_mw[i].min() >= 0:
            max_mw = rating_mw[i] or 1.0
            name = draft.add_renewable(name, low_mw[i], high_mw[i], max_mw, offer_usd_per_mwh=usd[i], **site)
        else:
            site |= {
                "min_mw": low_mw[i].min(),
                "max_mw": high_mw[i].max(),
                "must_run": True,
                "initial_on": True,
            }
            costs = {"fuel": draft.fuel("none"), "heat_rate_mmbtu_per_mwh": (0.0,), "om_usd_per_mwh": usd[i]}
            name = draft.add("thermal", name=name, **site, **costs)
            if varies(low_mw[i]) or varies(high_mw[i]):
                draft.add_limit(f"{name} output", "output", {name: 1.0}, low_mw[i], high_mw[i])
        names.append(name)
    return names


def _add_storage(draft: Draft, stores: Elements) -> dict[str, str]:
    initial = stores.number("initial_state_of_charge", 0.5, high=1)
    retention = stores.number("retention_rate_60min", 1.0, 1e-9, 1)
    columns = {
        "discharge_mw": stores.number("max_discharge_rate", 0.0, high=UNLIMITED_MW),
        "charge_mw": stores.number("max_charge_rate", 0.0, high=UNLIMITED_MW),
        "energy_mwh": stores.number("energy_capacity", None, 1e-9, 1e12),
        "charge_efficiency": stores.number("charge_efficiency", 1.0, 1e-9, 1),
        "discharge_efficiency": stores.number("discharge_efficienty", 1.0, 1e-9, 1),  # as Egret spells it
        "initial_soc": initial,
        "standing_loss_per_h": 1 - retention,
        "degradation_usd_per_mwh": stores.number("discharge_cost", 0.0, -1e12, 1e12),
    }
    misspelt = stores.named(stores.number("discharge_efficiency", 1.0) != columns["discharge_efficiency"])
    if stores.given("discharge_efficiency").any():
        draft.note(
            misspelt, "Egret reads discharge_efficienty, so spelt, and not the discharge_efficiency of {}"
        )
    return {
        name: draft.add("storage", name=name, bus=bus, **{column: x[i, 0] for column, x in columns.items()})
        for i, (name, bus) in enumerate(zip(stores.names, stores.text("bus"), strict=True))
    }


def _finish_storage(draft: Draft, stores: Elements) -> None:
    least = stores.number("minimum_state_of_charge", 0.0, high=1 - 1e-9)[:, 0].tolist()
    for i, store in enumerate(draft.tables["storage"]):
        update = {
            "min_soc": least[i],
            "initial_soc": max(store.initial_soc, least[i]),
            "degradation_usd_per_mwh": max(store.degradation_usd_per_mwh, 0.0),
        }
        draft.tables["storage"][i] = store.model_copy(update=update)
    for key in ("min_charge_rate", "min_discharge_rate", "charge_cost"):
        draft.note(stores.named(stores.number(key, 0.0, -np.inf) != 0), f"Left out the {key} of {{}}")
    draft.note(
        stores.named(stores.number("discharge_cost", 0.0, -np.inf) < 0), "The discharge_cost of {} became 0"
    )
    text = "The market manages {}, with no ramp limit and no end_state_of_charge"
    draft.note(stores.named(np.ones(len(stores), dtype=bool)), text)


def _add_security_constraints(draft: Draft, constraints: Elements, held: Held) -> None:
    low = constraints.timed("lower_bound", -np.inf, -np.inf)
    high, penalty_usd = (
        constraints.timed("upper_bound", np.inf, -np.inf),
        constraints.timed("violation_penalty", np.nan),
    )
    problem = "varies in time, which is not modelled"
    constraints.refuse(
        varies(np.nan_to_num(penalty_usd, nan=-1)), "violation_penalty", problem, "Give one value"
    )
    names = {"generator": held.generators, "storage": held.storage}
    for i, (name, row) in enumerate(constraints.rows.items()):
        try:
            terms = {
                names[kind][x]: y for kind, given in row["coefs"]["values"].items() for x, y in given.items()
            }
        except (KeyError, TypeError, AttributeError):
            terms = {"": None}
        if not all(map(is_number, terms.values())):
            remedy = "Give one number for each generator or storage element in service"
            raise constraints.error(name, "coefs", f"names something else, or {problem}", remedy)
        penalty = None if np.isnan(penalty_usd[i, 0]) else max(penalty_usd[i, 0], 1e-9)
        draft.add_limit(name, "output", terms, low[i], high[i], penalty_usd=penalty)


def _add_unit_limits(draft: Draft, units: Units, names: list[str]) -> None:
    fixed = units.elements.timed("fixed_commitment", np.nan, high=1)
    always = (fixed == 1).all(axis=1)
    for i, name in enumerate(names):
        unlimited = np.full(fixed.shape[1], np.inf)
        if always[i]:
            draft.tables["thermal"][i] = draft.tables["thermal"][i].model_copy(update={"must_run": True})
        elif not np.isnan(fixed[i]).all():
            low, high = 1.0 * (fixed[i] == 1), 1.0 * (fixed[i] != 0)
            draft.add_limit(f"{name} status", "units_on", {name: 1.0}, low, high, penalty_usd=1e6)
        if varies(units.high_mw[i]):
            draft.add_limit(f"{name} output", "output", {name: 1.0}, -unlimited, units.high_mw[i])


def _add_fuel_limits(draft: Draft, data: Data, names: list[str]) -> None:
    supplies, supply_of = data["fuel_supply"], data["thermal"].text("fuel_supply")
    per_hour = supplies.timed("fuel_available") * 60 / data.step_min
    for name, mmbtu in zip(supplies.names, per_hour, strict=True):
        terms = {unit: 1.0 for unit, supply in zip(names, supply_of, strict=True) if supply == name}
        draft.add_limit(name, "fuel", terms, np.full(len(mmbtu), -np.inf), mmbtu)


def _add_priced_loads(draft: Draft, loads: Elements) -> None:
    load_mw, usd = loads.timed("p_load", high=UNLIMITED_MW), loads.timed("p_price", None, -1e12, 1e12)
    for i, (name, bus) in enumerate(zip(loads.names, loads.text("bus"), strict=True)):
        mw, schedule = draft.scheduled(name, load_mw[i])
        price, price_schedule = draft.scheduled(f"{name} price", usd[i])
        timed = {"schedule": schedule, "price_schedule": price_schedule}
        draft.add("priced_loads", name=name, bus=bus, mw=mw or 0.0, price_usd_per_mwh=price or 0.0, **timed)
