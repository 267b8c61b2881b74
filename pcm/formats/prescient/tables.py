"""Prescient's tables as Egret's elements, by the rules of Egret's parser for them."""

import re
from collections.abc import Sequence
from itertools import count, takewhile
from math import isnan, nan
from pathlib import Path
from typing import Any

from pcm.errors import Fault, InputError
from pcm.formats.instances.files import read_rows
from pcm.formats.rts_gmlc.files import find, required
from pcm.formats.tables.table import read_table
from pcm.wording import listed, shown

Row = dict[str, Any]
RENEWABLE_TYPES = ("WIND", "HYDRO", "RTPV", "PV", "ROR")
_WARMTH = ("Hot", "Warm", "Cold")
_POINTS = range(20)
_UNIT_NUMBERS = (
    "PMax MW",
    "PMin MW",
    "Min Down Time Hr",
    "Min Up Time Hr",
    "Ramp Rate MW/Min",
    "Fuel Price $/MMBTU",
    "Non Fuel Start Cost $",
    "HR_avg_0",
    *(f"Start Time {warmth} Hr" for warmth in _WARMTH),
    *(f"Start Heat {warmth} MBTU" for warmth in _WARMTH),
)
_CURVE = (*(f"Output_pct_{i}" for i in _POINTS), *(f"HR_incr_{i}" for i in _POINTS[1:]))
_UNUSED_COSTS = ("VOM", "Non Fuel Shutdown Cost $")


def rows_of(
    path: Path, numbers: Sequence[str], texts: Sequence[str], optional: Sequence[str] = ()
) -> dict[int, Row]:
    """Return a table's rows by their number in the file."""
    return read_table(path, numbers, texts, optional=optional).to_dict("index")


def read_elements(folder: Path, notes: list[str]) -> dict[str, dict[str, Row]]:
    """Return the elements by kind, and note what Prescient leaves out."""
    elements: dict[str, dict[str, Row]] = {
        kind: {} for kind in ("bus", "load", "shunt", "area", "branch", "dc_branch", "generator")
    }
    name_of = _read_buses(required(folder, "bus.csv"), elements)
    _read_branches(folder, name_of, elements)
    _read_generators(required(folder, "gen.csv"), name_of, elements, notes)
    _read_initial_state(find(folder, "initial_status.csv"), elements["generator"], notes)
    if (path := find(folder, "storage.csv")) and len(read_rows(path)) > 1:
        notes.append("Left out storage.csv, as Prescient does")
    return elements


def _put(table: dict[str, Any], name: str, value: Any, path: Path, number: int) -> None:
    if name in table:
        raise InputError(Fault(f"{shown(name)} comes twice", "Rename or remove one", str(path), number))
    table[name] = value


def _bus(name_of: dict[str, str], row: Row, column: str, path: Path, number: int) -> str:
    if row[column] not in name_of:
        raise InputError(Fault("bus.csv has no such bus", "Correct it", str(path), number, column))
    return name_of[row[column]]


def _read_buses(path: Path, elements: dict[str, dict[str, Row]]) -> dict[str, str]:
    """Return each bus's name, by its ID."""
    name_of: dict[str, str] = {}
    shunt = ["MW Shunt G", "MVAR Shunt B"]
    for number, row in rows_of(path, ["MW Load", *shunt], ["Bus ID", "Bus Name", "Area"], shunt).items():
        name, area = row["Bus Name"], row["Area"]
        _put(name_of, row["Bus ID"], name, path, number)
        _put(elements["bus"], name, {"area": area}, path, number)
        elements["area"][area] = {}
        if row["MW Load"]:
            elements["load"][name] = {"bus": name, "area": area, "p_load": row["MW Load"]}
        if all(column in row for column in shunt) and abs(row["MW Shunt G"]) > 0:
            elements["shunt"][name] = {"bus": name, "shunt_type": "fixed", "gs": row["MW Shunt G"]}
    return name_of


def _read_branches(folder: Path, name_of: dict[str, str], elements: dict[str, dict[str, Row]]) -> None:
    tables = [("branch", required(folder, "branch.csv"), ["X", "Tr Ratio", "Cont Rating", "STE Rating"])]
    if direct := find(folder, "dc_branch.csv"):
        tables.append(("dc_branch", direct, ["MW Load"]))
    for kind, path, numbers in tables:
        for number, row in rows_of(path, numbers, ["UID", "From Bus", "To Bus"], ["STE Rating"]).items():
            branch = {
                "from_bus": _bus(name_of, row, "From Bus", path, number),
                "to_bus": _bus(name_of, row, "To Bus", path, number),
                "rating_long_term": row["MW Load"] if kind == "dc_branch" else row["Cont Rating"] or None,
            }
            if kind == "branch":
                branch |= {"reactance": row["X"], "rating_emergency": row.get("STE Rating") or None}
                branch |= {"branch_type": "transformer", "transformer_tap_ratio": row["Tr Ratio"] or 1.0}
            _put(elements[kind], row["UID"], branch, path, number)


def _read_generators(
    path: Path, name_of: dict[str, str], elements: dict[str, dict[str, Row]], notes: list[str]
) -> None:
    # They are read as text, since a curve with fewer points has NA in the rest.
    header = {re.sub(r"\s+", " ", column).strip() for column in read_rows(path)[0]}
    curve = [column for column in (*_CURVE, *_UNUSED_COSTS) if column in header]
    numbers, left_out, unused = [*_UNIT_NUMBERS, *curve], [], []
    for number, row in rows_of(
        path, [], ["GEN UID", "Bus ID", "Unit Type", "Fuel", *numbers], numbers
    ).items():
        row |= {column: _number(row.get(column, ""), path, number, column) for column in numbers}
        if row["Fuel"] == "Storage" or row["Unit Type"] == "CSP":
            left_out.append(row["GEN UID"])
            continue
        bus = _bus(name_of, row, "Bus ID", path, number)
        unit = {
            "bus": bus,
            "area": elements["bus"][bus]["area"],
            "fuel": row["Fuel"],
            "unit_type": row["Unit Type"],
        }
        unit |= {"p_min": row["PMin MW"], "p_max": row["PMax MW"]}
        if row["Unit Type"] in RENEWABLE_TYPES:
            unit |= {"generator_type": "renewable", "rating_mw": row["PMax MW"]}
        else:
            unit |= _thermal(row, path, number)
        unused += [column for column in _UNUSED_COSTS if abs(row.get(column, 0)) > 0]
        _put(elements["generator"], row["GEN UID"], unit, path, number)
    if left_out:
        notes.append(
            f"Left out the storage and concentrating solar plants {listed(left_out)}, as Prescient does"
        )
    if unused:
        notes.append(f"Left out {listed(dict.fromkeys(unused))} in gen.csv, as Prescient does")


def _number(text: str, path: Path, number: int, column: str) -> float:
    try:
        return nan if text in ("", "NA", "N/A") else float(text)
    except ValueError:
        raise InputError(
            Fault(f"{shown(text)} is not a number", "Write one", str(path), number, column)
        ) from None


def _thermal(row: Row, path: Path, number: int) -> Row:
    points = list(takewhile(lambda i: not isnan(row.get(f"Output_pct_{i}", nan)), count()))
    needed = [*_UNIT_NUMBERS[:6], *(f"HR_incr_{i}" if i else "HR_avg_0" for i in points)]
    for column in needed:
        if isnan(row.get(column, nan)):
            raise InputError(Fault("A thermal unit needs a value", "Give one", str(path), number, column))
    low_mw, ramp, down_h = row["PMin MW"], row["Ramp Rate MW/Min"], row["Min Down Time Hr"]
    return {
        "generator_type": "thermal",
        "p_fuel": {"data_type": "fuel_curve", "values": _fuel_curve(row, len(points))} if points else None,
        "fuel_cost": row["Fuel Price $/MMBTU"],
        "startup_fuel": _start_fuel(row, down_h),
        "non_fuel_startup_cost": row["Non Fuel Start Cost $"],
        "startup_capacity": low_mw,
        "shutdown_capacity": low_mw,
        "ramp_up_60min": 60 * ramp,
        "ramp_down_60min": 60 * ramp,
        "min_up_time": row["Min Up Time Hr"],
        "min_down_time": down_h,
        "agc_capable": True,
        "ramp_agc": ramp,
        "p_min_agc": low_mw,
        "p_max_agc": row["PMax MW"],
    }


def _fuel_curve(row: Row, count: int) -> list[tuple[float, float]]:
    """Heat rates are in Btu/kWh. Egret rounds outputs to 0.1 MW, and fuel to 0.01 MMBtu."""
    points, from_mw, mmbtu = [], 0.0, 0.0
    for i in range(count):
        mw = round(row[f"Output_pct_{i}"] * row["PMax MW"], 1)
        mmbtu += (mw - from_mw) * row[f"HR_incr_{i}" if i else "HR_avg_0"] / 1000
        points += [(mw, round(mmbtu, 2))] * bool(mw or mmbtu)
        from_mw = mw
    return points or [(row["PMax MW"], 0.0)]


def _start_fuel(row: Row, down_h: float) -> list[tuple[float, float]]:
    """No start comes within the minimum down time, and the hottest one given holds from then on."""
    starts = {}
    for warmth in _WARMTH:
        hours, mmbtu = row[f"Start Time {warmth} Hr"], row[f"Start Heat {warmth} MBTU"]
        if not (isnan(hours) or isnan(mmbtu)):
            starts[max(hours, down_h)] = mmbtu
    return [(hours if i else down_h, mmbtu) for i, (hours, mmbtu) in enumerate(starts.items())]


def _read_initial_state(path: Path | None, generators: dict[str, Row], notes: list[str]) -> None:
    thermal = {name: unit for name, unit in generators.items() if unit["generator_type"] == "thermal"}
    if path is None:
        notes.append(
            "There is no initial_status.csv, so every unit starts on, at its least output, as in Prescient"
        )
        for unit in thermal.values():
            unit |= {"initial_status": unit["min_up_time"] + 1, "initial_p_output": unit["p_min"]}
        return
    header, *rows = read_rows(path)
    if missing := [name for name in thermal if name not in header or not rows]:
        raise InputError(
            Fault(f"It gives no status for {listed(missing)}", "Add a column for each", str(path))
        )
    for name, unit in thermal.items():
        values = [_number(row[header.index(name)], path, i, name) for i, row in enumerate(rows[:2], 2)]
        unit |= {"initial_status": values[0], "initial_p_output": (*values, unit["p_min"])[1]}
