"""The generators of RTS-GMLC's gen.csv, as the market's records."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from pcm.errors import Fault, InputError
from pcm.formats.tables.table import read_table
from pcm.system.components import Fuel, Thermal

THERMAL_TYPES = ("CT", "CC", "STEAM", "NUCLEAR")
T_PER_LB = 0.000453592
_POINTS = range(5)
_WARMTH = ("Hot", "Warm", "Cold")
_NUMBERS = (
    "PMax MW",
    "PMin MW",
    "Min Down Time Hr",
    "Min Up Time Hr",
    "Ramp Rate MW/Min",
    "Start Time Cold Hr",
    "Start Time Warm Hr",
    *(f"Start Heat {warmth} MBTU" for warmth in _WARMTH),
    "Non Fuel Start Cost $",
    "Non Fuel Shutdown Cost $",
    "FOR",
    "MTTR Hr",
    "Fuel Price $/MMBTU",
    "HR_avg_0",
    "VOM",
    "Emissions CO2 Lbs/MMBTU",
    "Pump Load MW",
    "Storage Roundtrip Efficiency",
)
# A curve with fewer points has NA in the rest.
_CURVE = (*(f"Output_pct_{i}" for i in _POINTS), *(f"HR_incr_{i}" for i in _POINTS[1:]))

Row = dict[str, Any]


def read_generators(path: Path) -> pd.DataFrame:
    """Return gen.csv, indexed by row number."""
    rows = read_table(
        path, _NUMBERS, ["GEN UID", "Bus ID", "Unit Type", "Category", "Fuel", *_CURVE], optional=_CURVE
    )
    for name in _CURVE:
        text = rows.get(name, pd.Series("", rows.index))
        rows[name] = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        if (faulty := rows[name].isna() & ~text.isin(("", "NA"))).any():
            raise InputError(
                Fault("It is not a number", "Write one, or NA", str(path), faulty.idxmax(), name)
            )
    return rows


@contextmanager
def at_row(path: Path, row: int) -> Iterator[None]:
    """Blame a row of the source for a record that cannot be made from it."""
    try:
        yield
    except ValidationError as error:
        problems = (
            f"It gives a {e['loc'][0]} that is not allowed: {e['msg'].lower()}" for e in error.errors()
        )
        raise InputError(
            *(Fault(problem, "Correct the row", str(path), row) for problem in problems)
        ) from None


def fuel_of(row: Row, fuels: list[Fuel]) -> Fuel:
    """Return a unit's fuel, adding it to the list if it is new. Each price and carbon makes one."""
    fuel = Fuel(
        name=row["Fuel"],
        price_usd_per_mmbtu=row["Fuel Price $/MMBTU"],
        co2_t_per_mmbtu=round(T_PER_LB * row["Emissions CO2 Lbs/MMBTU"], 6),
    )
    for name in (fuel.name, f"{fuel.name} ({row['Category']})", f"{fuel.name} ({row['GEN UID']})"):
        fuel = fuel.model_copy(update={"name": name})
        if name not in (known.name for known in fuels):
            fuels.append(fuel)
        if fuel in fuels:
            break
    return fuel


def thermal_unit(row: Row, zone: str, fuel: str) -> Thermal:
    """Return a thermal unit. The source's heat rates are in Btu/kWh, and its start heat in MMBtu."""
    points = [i for i in _POINTS[1:] if pd.notna(row[f"Output_pct_{i}"])]
    rates = [row[f"HR_incr_{i}"] / 1000 for i in points] or [row["HR_avg_0"] / 1000]
    start_steps_h, start_mmbtu = _start_categories(row)
    return Thermal(
        name=row["GEN UID"],
        zone=zone,
        bus=row["Bus ID"],
        technology=row["Category"],
        fuel=fuel,
        min_mw=row["PMin MW"],
        max_mw=row["PMax MW"],
        no_load_mmbtu_per_h=round(
            row["Output_pct_0"] * row["PMax MW"] * (row["HR_avg_0"] / 1000 - rates[0]), 5
        ),
        heat_rate_mmbtu_per_mwh=tuple(rates),
        heat_rate_steps_mw=tuple(round(row[f"Output_pct_{i}"] * row["PMax MW"], 5) for i in points[:-1]),
        om_usd_per_mwh=row["VOM"],
        start_cost_usd=(row["Non Fuel Start Cost $"],) * len(start_mmbtu),
        start_mmbtu=start_mmbtu,
        start_steps_h=start_steps_h,
        stop_cost_usd=row["Non Fuel Shutdown Cost $"],
        min_up_h=row["Min Up Time Hr"],
        min_down_h=row["Min Down Time Hr"],
        ramp_up_mw_per_min=row["Ramp Rate MW/Min"] or None,
        notice_min=30 if row["Unit Type"] == "CT" else 60,
        forced_outage_rate=row["FOR"],
        repair_h=row["MTTR Hr"] or Thermal.model_fields["repair_h"].default,
    )


def _start_categories(row: Row) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the hours off at which starts get colder, and their fuel, for those that a unit can make."""
    from_h = (0.0, row["Start Time Warm Hr"], row["Start Time Cold Hr"])
    until_h = (*from_h[1:], float("inf"))
    possible = [i for i in range(3) if until_h[i] > max(from_h[i], row["Min Down Time Hr"])]
    return tuple(from_h[i] for i in possible[1:]), tuple(
        row[f"Start Heat {_WARMTH[i]} MBTU"] for i in possible
    )
