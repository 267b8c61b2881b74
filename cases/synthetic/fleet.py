"""A synthetic thermal fleet with New York's capacity, unit sizes and heat rates, and its planned outages."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import brentq

from cases.synthetic.draws import TIMEZONE, stream
from cases.synthetic.technologies import (
    COAL,
    COGENERATOR,
    COMBINED_CYCLE,
    PEAKER,
    RELIABILITY_STEAM,
    STEAM,
    fossil_unit,
    nuclear_unit,
)
from pcm.arrays import Floats
from pcm.system.components import Outage, Thermal

# The report's capacities (section 3.2.2). Steam includes coal.
REPORT_MW = {"nuclear": 5433, "combined_cycle": 12654, "steam_turbine": 11945, "combustion_turbine": 5702}

Group = tuple[str, float, int, float, float]
"""Zone, total MW, number of units, and the smallest and largest in MW."""

# From NYISO's 2019 unit list. The last CC and CT groups stand for plants in New Jersey or new in 2020.
CC_GROUPS: tuple[Group, ...] = (
    ("A", 440, 4, 60, 221),
    ("B", 134, 2, 65, 69),
    ("C", 1593, 5, 57, 1254),
    ("D", 388, 2, 102, 286),
    ("E", 236, 3, 63, 108),
    ("F", 3648, 11, 72, 893),
    ("G", 770, 2, 380, 390),
    ("J", 2939, 12, 61, 330),
    ("K", 862, 6, 55, 375),
    ("G", 1000, 3, 325, 342),
    ("J", 800, 2, 390, 410),
)
GAS_STEAM_GROUPS: tuple[Group, ...] = (
    ("C", 112, 1, 112, 112),
    ("G", 3016, 8, 72, 621),
    ("J", 4038, 10, 156, 1027),
    ("K", 2300, 8, 188, 387),
)
CT_GROUPS: tuple[Group, ...] = (
    ("A", 101, 3, 25, 47),
    ("G", 132, 4, 22, 46),
    ("J", 2211, 80, 16, 47),
    ("K", 2207, 50, 12, 80),
    ("J", 620, 10, 60, 64),
)
# Zone, fuel, MW and full-load heat rate.
OTHER_STEAM = (
    ("A", "coal", 655, 8.6),
    ("C", "coal", 155, 9.8),
    ("C", "residual_oil", 895, 10.1),
    ("C", "residual_oil", 909, 10.3),
)
REACTORS = (("B", 582), ("C", 859), ("C", 630), ("C", 1247), ("H", 1026), ("H", 1040))
OIL_PEAKER_MW = 3044

# Full-load heat rate: the 0th, 10th, 50th, 90th and 100th percentile of units, and the mean by capacity.
PERCENTILES = (0, 0.1, 0.5, 0.9, 1)
CC_HEAT_RATES = (6.5, 6.7, 8.1, 11.2, 11.6), 7.8
STEAM_HEAT_RATES = (9.2, 9.4, 9.7, 11.3, 11.8), 9.8
CT_HEAT_RATES = (9.3, 9.8, 11.8, 17.3, 18.0), 12.0

# Summer rating over nameplate, from NYISO's unit list.
SUMMER_RATINGS = {COMBINED_CYCLE.label: 0.84, STEAM.label: 0.95, PEAKER.label: 0.86}

# From March and from September: the share of each month's days on which the metered combined cycles that
# run most of the year were off.
MAINTENANCE = {3: (0.25, 0.26, 0.19, 0.12), 9: (0.06, 0.2, 0.11, 0.1)}
GOLDEN_TURN = (5**0.5 - 1) / 2  # steps of this share of a season spread any run of units evenly over it
# Metered output shows 700 MW of cogenerators in the city that run nearly flat, and steam units that stay on
# through the night for local reliability: about 740 MW in the city and 380 on the island.
COGENERATORS = ("J_CC_4", "J_CC_5", "J_CC_6")
LOCAL_STEAM = ("J_ST_6", "J_ST_7", "K_ST_7")

# Chosen to give the nuclear output of March and April 2019.
REFUELLING = (("H_NUC_2", (3, 11), 29), ("H_NUC_1", (3, 15), 33), ("C_NUC_2", (3, 17), 28))


def thermal_units() -> tuple[Thermal, ...]:
    """Return the fleet of the low mix."""
    steam_scale = REPORT_MW["steam_turbine"] / (
        sum(group[1] for group in GAS_STEAM_GROUPS) + sum(unit[2] for unit in OTHER_STEAM)
    )
    steam_mw = steam_scale * sum(group[1] for group in GAS_STEAM_GROUPS)
    nuclear_scale = REPORT_MW["nuclear"] / sum(mw for _, mw in REACTORS)
    units = [
        nuclear_unit(name, zone, round(nuclear_scale * mw, 1))
        for name, (zone, mw) in zip(_names("NUC", (zone for zone, _ in REACTORS)), REACTORS, strict=True)
    ]
    for name, zone, mw, rate in _draw("CC", CC_GROUPS, REPORT_MW["combined_cycle"], *CC_HEAT_RATES):
        units.append(
            fossil_unit(name, zone, COGENERATOR if name in COGENERATORS else COMBINED_CYCLE, "gas", mw, rate)
        )
    for name, zone, mw, rate in _draw("ST", GAS_STEAM_GROUPS, steam_mw, *STEAM_HEAT_RATES):
        units.append(
            fossil_unit(name, zone, RELIABILITY_STEAM if name in LOCAL_STEAM else STEAM, "gas", mw, rate)
        )
    for number, (zone, fuel, mw, rate) in enumerate(OTHER_STEAM, 2):
        kind = COAL if fuel == "coal" else STEAM
        units.append(fossil_unit(f"{zone}_ST_{number}", zone, kind, fuel, round(steam_scale * mw, 1), rate))
    peakers = _draw("CT", CT_GROUPS, REPORT_MW["combustion_turbine"], *CT_HEAT_RATES)
    worst_first = sorted(peakers, key=lambda peaker: -peaker[3])
    oil_count = np.cumsum([mw for _, _, mw, _ in worst_first]).searchsorted(OIL_PEAKER_MW)
    on_oil = {name for name, *_ in worst_first[:oil_count]}
    for name, zone, mw, rate in peakers:
        units.append(fossil_unit(name, zone, PEAKER, "distillate_oil" if name in on_oil else "gas", mw, rate))
    return tuple(units)


def after_retirements(units: tuple[Thermal, ...], peakers: int = 30) -> tuple[Thermal, ...]:
    """Return the fleet of the high mix: without zone H's reactors, coal and the least efficient peakers."""
    turbines = [unit for unit in units if unit.technology == PEAKER.label]
    oldest = sorted(turbines, key=lambda unit: unit.heat_rate_mmbtu_per_mwh)[-peakers:]
    return tuple(
        unit
        for unit in units
        if unit not in oldest and unit.fuel != "coal" and (unit.zone, unit.technology) != ("H", "nuclear")
    )


def outages(units: tuple[Thermal, ...], year: int) -> tuple[Outage, ...]:
    """Return a year's refuelling, maintenance and deratings."""
    return refuelling(units, year) + maintenance(units, year) + deratings(units, year)


def refuelling(units: Iterable[Thermal], year: int) -> tuple[Outage, ...]:
    """Return the refuelling outages of those reactors that are among the units."""
    names = {unit.name for unit in units}
    return tuple(
        _outage(name, _midnight(year, *day), days) for name, day, days in REFUELLING if name in names
    )


def maintenance(units: Iterable[Thermal], year: int) -> tuple[Outage, ...]:
    """Return an outage in spring and one in autumn for each combined-cycle and steam unit.

    Units of like size take turns, as an operator would have them do.
    """
    slow = [unit for unit in units if unit.technology in (COMBINED_CYCLE.label, STEAM.label)]
    rows = []
    for first_month, shares in MAINTENANCE.items():
        days = round(30.5 * sum(shares))
        turn = stream(f"maintenance {first_month}", year).uniform()
        for unit in sorted(slow, key=lambda unit: (unit.technology, unit.max_mw)):
            turn = (turn + GOLDEN_TURN) % 1
            months = np.interp(turn, np.cumsum([0, *shares]) / sum(shares), range(len(shares) + 1))
            start = _midnight(year, first_month, 1) + timedelta(round(30.5 * months - days / 2))
            rows.append(_outage(unit.name, start, days))
    return tuple(rows)


def deratings(units: Iterable[Thermal], year: int) -> tuple[Outage, ...]:
    """Return each fossil unit's summer rating, for NYISO's summer capability period of May to October."""
    start, end = _midnight(year, 5, 1), _midnight(year, 11, 1)
    return tuple(
        Outage(unit=unit.name, start=start, end=end, available_mw=round(share * unit.max_mw, 1))
        for unit in units
        if (share := SUMMER_RATINGS.get(unit.technology))
    )


def _midnight(year: int, month: int, day: int) -> datetime:
    return datetime(year, month, day, tzinfo=ZoneInfo(TIMEZONE))


def _outage(unit: str, start: datetime, days: int) -> Outage:
    return Outage(unit=unit, start=start, end=start + timedelta(days=int(days)))


def _draw(
    code: str, groups: tuple[Group, ...], total_mw: float, heat_rates: tuple[float, ...], mean_rate: float
) -> list[tuple[str, str, float, float]]:
    """Return each unit's name, zone, MW and full-load heat rate. Larger units tend to be more efficient."""
    random = stream(f"fleet {code}")
    zones = [group[0] for group in groups for _ in range(group[2])]
    sizes = np.concatenate([_sizes_mw(*group[1:], random) for group in groups])
    sizes = (sizes * total_mw / sizes.sum()).round(1)
    merit = np.log(sizes) / np.log(sizes).std() + random.normal(0, 0.9, len(sizes))
    rates = np.interp((-merit).argsort().argsort() / (len(sizes) - 1), PERCENTILES, heat_rates)
    rates *= mean_rate / np.average(rates, weights=sizes)
    return sorted(zip(_names(code, zones), zones, sizes, rates, strict=True), key=lambda unit: unit[1])


def _sizes_mw(total: float, count: int, least: float, most: float, random: np.random.RandomState) -> Floats:
    """Return sizes from the smallest to the largest, skewed so that they add up to the total."""
    if count <= 2:
        return np.array([least, most][:count], float)
    places = np.array([0, *(np.arange(1, count - 1) + random.uniform(-0.4, 0.4, count - 2)) / (count - 1), 1])
    skew = brentq(lambda power: (least + (most - least) * places**power).sum() - total, 0.01, 100)
    return least + (most - least) * places**skew


def _names(code: str, zones: Iterable[str]) -> list[str]:
    zones = list(zones)
    return [f"{zone}_{code}_{zones[: i + 1].count(zone)}" for i, zone in enumerate(zones)]
