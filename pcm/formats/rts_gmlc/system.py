"""Read a download of RTS-GMLC (github.com/GridMod/RTS-GMLC) as a nodal system."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.rts_gmlc.files import TIMEZONE, Pointers, find, required, source_data
from pcm.formats.rts_gmlc.units import THERMAL_TYPES, Row, at_row, fuel_of, read_generators, thermal_unit
from pcm.formats.tables.table import read_table
from pcm.system import components as c
from pcm.system.series import Series
from pcm.system.system import System
from pcm.system.validation import check_system

__all__ = ["read_rts_gmlc"]

# The source prices no shortage. It holds flexibility only day-ahead, so real time may let that go cheaply.
SHORTAGE_USD_PER_MWH = 1000.0
FLEX_SHORTAGE_USD_PER_MWH = 100.0


@dataclass
class _Plants:
    fuels: list[c.Fuel] = field(default_factory=list)
    thermal: list[c.Thermal] = field(default_factory=list)
    renewables: list[c.Renewable] = field(default_factory=list)
    storage: list[c.Storage] = field(default_factory=list)
    connections: list[c.Connection] = field(default_factory=list)
    # Each profile's object and parameter in the pointers, and the MW that it is a share of.
    profiles: dict[str, tuple[str, str]] = field(default_factory=dict)
    ratings_mw: dict[str, float] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)


def read_rts_gmlc(source: str | Path, *, csp: bool = False) -> tuple[System, tuple[str, ...]]:
    """Return the system, and notes on what was left out or filled in.

    Parameters
    ----------
    source
        The unpacked repository, its RTS_Data folder, or its SourceData folder.
    csp
        Include concentrating solar, as a solar field and a lossless store behind one export limit.
    """
    folder = source_data(user_path(source))
    pointers, buses = Pointers(folder), _buses(folder)
    zones = tuple(dict.fromkeys(bus.zone for bus in buses))
    plants = _plants(folder, {bus.name: bus.zone for bus in buses}, pointers, csp=csp)
    technologies = {
        p.technology for table in (plants.thermal, plants.renewables, plants.storage) for p in table
    }
    products, requirements, offers = _reserves(folder, pointers, technologies)
    loads = {zone: (zone, "MW Load") for zone in zones}
    ratings_mw = np.array(list(plants.ratings_mw.values()))
    system = System(
        timezone=TIMEZONE,
        zones=tuple(c.Zone(name=zone) for zone in zones),
        buses=buses,
        lines=_lines(folder),
        fuels=tuple(plants.fuels),
        thermal=tuple(plants.thermal),
        renewables=tuple(plants.renewables),
        storage=tuple(plants.storage),
        connections=tuple(plants.connections),
        reserve_products=products,
        reserve_requirements=requirements,
        reserve_offers=offers,
        load_actual=pointers.real_time(loads),
        load_forecast=pointers.day_ahead(loads),
        profile_actual=_shares(pointers.real_time(plants.profiles), ratings_mw),
        profile_forecast=_shares(pointers.day_ahead(plants.profiles), ratings_mw),
        schedules=pointers.day_ahead({r.name: (r.name, "Requirement") for r in requirements if r.schedule}),
    )
    check_system(system)
    notes = [f"Left out {what}" for what in plants.left_out]
    if days := pointers.days_without_real_time:
        notes.append(
            f"Where there is no real-time data ({days} days), the day-ahead forecast is what happens"
        )
    return system, tuple(notes)


def _rows(path: Path, numbers: list[str], texts: list[str]) -> dict[int, Row]:
    return read_table(path, numbers, texts).to_dict("index")


def _buses(folder: Path) -> tuple[c.Bus, ...]:
    path, buses = required(folder, "bus.csv"), []
    for number, row in _rows(path, ["MW Load"], ["Bus ID", "Area"]).items():
        with at_row(path, number):
            buses.append(c.Bus(name=row["Bus ID"], zone=row["Area"], load_weight=row["MW Load"]))
    return tuple(buses)


def _lines(folder: Path) -> tuple[c.Line, ...]:
    def line(row: Row, **ratings: float) -> c.Line:
        return c.Line(name=row["UID"], from_bus=row["From Bus"], to_bus=row["To Bus"], **ratings)

    path, ends, lines = required(folder, "branch.csv"), ["UID", "From Bus", "To Bus"], []
    for number, row in _rows(path, ["X", "Tr Ratio", "Cont Rating", "LTE Rating"], ends).items():
        with at_row(path, number):
            reactance = round(row["X"] * (row["Tr Ratio"] or 1), 9)
            lines.append(
                line(row, reactance_pu=reactance, limit_mw=row["Cont Rating"], emergency_mw=row["LTE Rating"])
            )
    if direct := find(folder, "dc_branch.csv"):
        for number, row in _rows(direct, ["MW Load"], ends).items():
            with at_row(direct, number):
                lines.append(line(row, limit_mw=row["MW Load"]))
    return tuple(lines)


def _plants(folder: Path, zone_of: dict[str, str], pointers: Pointers, *, csp: bool) -> _Plants:
    path, plants = required(folder, "gen.csv"), _Plants()
    for number, row in read_generators(path).to_dict("index").items():
        name, kind, zone = row["GEN UID"], row["Unit Type"], zone_of.get(row["Bus ID"])
        if zone is None:
            raise InputError(Fault("bus.csv has no such bus", "Correct it", str(path), number, "Bus ID"))
        site = {"name": name, "zone": zone, "bus": row["Bus ID"], "technology": row["Category"]}
        with at_row(path, number):
            if kind in THERMAL_TYPES:
                plants.thermal.append(thermal_unit(row, zone, fuel_of(row, plants.fuels).name))
            elif pointers.has(name, "PMax MW"):
                _add_renewable(plants, site, row["PMax MW"], pointers)
            elif kind == "STORAGE":
                losses = {
                    "charge_mw": row["Pump Load MW"],
                    "charge_efficiency": row["Storage Roundtrip Efficiency"] / 100,
                }
                plants.storage.append(_store(site | losses, row["PMax MW"], _head(folder, name)))
            elif kind == "CSP" and csp:
                _add_csp(plants, site, row["PMax MW"], _head(folder, name), pointers)
            elif kind == "CSP":
                plants.left_out.append(f"{name}, concentrating solar, as the published PLEXOS solution does")
            elif row["PMax MW"]:
                problem = f"{name} is not thermal or storage, and timeseries_pointers.csv gives it no PMax MW"
                raise InputError(Fault(problem, "Add a pointer, or correct its type", str(path), number))
    return plants


def _add_renewable(plants: _Plants, site: Row, max_mw: float, pointers: Pointers) -> None:
    name, floor = site["name"], ""
    plants.profiles[name], plants.ratings_mw[name] = (name, "PMax MW"), max_mw
    if pointers.is_same(name, "PMin MW", "PMax MW"):
        floor = name
    elif pointers.has(name, "PMin MW"):
        floor = f"{name}_min"
        plants.profiles[floor], plants.ratings_mw[floor] = (name, "PMin MW"), max_mw
    plants.renewables.append(c.Renewable(**site, max_mw=max_mw, profile=name, min_profile=floor))


def _add_csp(plants: _Plants, site: Row, max_mw: float, head: Row, pointers: Pointers) -> None:
    name, inflow = site["name"], (head["Storage"], "Natural_Inflow")
    field_mw = max(read({name: inflow}).values.max() for read in (pointers.day_ahead, pointers.real_time))
    plants.profiles[name], plants.ratings_mw[name] = inflow, field_mw
    behind = site | {"connection": f"{name}_turbine"}
    plants.connections.append(c.Connection(name=behind["connection"], export_mw=max_mw, import_mw=0))
    plants.renewables.append(c.Renewable(**behind, max_mw=field_mw, profile=name))
    store = behind | {"name": head["Storage"], "charge_mw": field_mw, "charge_efficiency": 1.0}
    plants.storage.append(_store(store, max_mw, head))


def _head(folder: Path, name: str) -> Row:
    """Return the row of storage.csv for the reservoir that a generator draws from."""
    path = required(folder, "storage.csv")
    rows = _rows(path, ["Max Volume GWh", "Initial Volume GWh"], ["GEN UID", "Storage", "position"])
    for row in rows.values():
        if (row["GEN UID"], row["position"]) == (name, "head") and row["Max Volume GWh"] > 0:
            return row
    raise InputError(Fault(f"There is no head storage with a volume for {name}", "Add a row", str(path)))


def _store(fields: Row, max_mw: float, head: Row) -> c.Storage:
    full_gwh = head["Max Volume GWh"]
    return c.Storage(
        **fields,
        discharge_mw=max_mw,
        energy_mwh=1000 * full_gwh,
        initial_soc=head["Initial Volume GWh"] / full_gwh,
    )


def _reserves(
    folder: Path, pointers: Pointers, technologies: set[str]
) -> tuple[tuple[c.ReserveProduct, ...], tuple[c.ReserveRequirement, ...], tuple[c.ReserveOffer, ...]]:
    """Return a requirement per row, with products and offers. Regions that are alike share a product."""
    path, sellers = required(folder, "reserves.csv"), "Eligible Device SubCategories"
    texts = ["Reserve Product", "Eligible Regions", sellers, "Direction"]
    terms: dict[str, tuple] = {}
    products, requirements, offers = [], [], []
    for number, row in _rows(path, ["Timeframe (sec)", "Requirement (MW)"], texts).items():
        name, own_terms = (
            row["Reserve Product"],
            (row["Direction"].lower(), row["Timeframe (sec)"] / 60, row[sellers]),
        )
        product = re.sub(r"_R\d+$", "", name)
        product = product if terms.get(product, own_terms) == own_terms else name
        with at_row(path, number):
            if product not in terms:
                terms[product] = own_terms
                products.append(
                    c.ReserveProduct(name=product, direction=own_terms[0], response_min=own_terms[1])
                )
                offers += [
                    c.ReserveOffer(seller=s, product=product)
                    for s in _items(row[sellers])
                    if s in technologies
                ]
            requirements.append(
                c.ReserveRequirement(
                    name=name,
                    products=(product,),
                    zones=_items(row["Eligible Regions"]),
                    mw=row["Requirement (MW)"],
                    schedule=name if pointers.has(name, "Requirement") else "",
                    shortage_usd_per_mwh=(
                        FLEX_SHORTAGE_USD_PER_MWH if "Flex" in name else SHORTAGE_USD_PER_MWH,
                    ),
                )
            )
    return tuple(products), tuple(requirements), tuple(offers)


def _items(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.strip("()").split(","))


def _shares(series_mw: Series, ratings_mw: np.ndarray) -> Series:
    return Series(series_mw.edges_s, series_mw.columns, (series_mw.values / ratings_mw).round(6))
