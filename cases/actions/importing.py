"""Write other people's data as a study, or as series for one."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import pandas as pd

from cases.actions import assumptions as assume
from cases.paths import new_folder
from cases.study.checks import check_study
from cases.study.file import write_study
from cases.study.records import Case, Period, Study
from pcm.errors import Fault, InputError
from pcm.files import user_path, write_whole
from pcm.formats.egret.system import read_egret
from pcm.formats.matpower.system import read_matpower
from pcm.formats.nyiso.postings import PLACES
from pcm.formats.nyiso.series import NyisoSeries, read_nyiso
from pcm.formats.prescient.system import read_prescient
from pcm.formats.pypsa.system import read_pypsa
from pcm.formats.rts_gmlc.system import read_rts_gmlc
from pcm.formats.solving import format_of
from pcm.formats.tables.table import write_table
from pcm.system.components import Hybrid
from pcm.system.market_settings import DAY_AHEAD, DAY_MIN, REAL_TIME, MarketSettings
from pcm.system.series import local_time
from pcm.system.system import System

DAYS, LARGE_SYSTEM_DAYS, LARGE_SYSTEM_BUSES = 7, 3, 200
PLEXOS_PERIOD = Period(start=date(2020, 7, 5), days=14)
# How many of the largest plants of each category get a battery.
HYBRIDISED = {"Wind": 1, "Solar PV": 2}
_ONE_DAY_AHEAD = DAY_AHEAD.model_copy(update={"look_ahead_min": DAY_MIN})
_FIVE_MINUTES = REAL_TIME.model_copy(update={"step_min": 5, "look_ahead_min": 10})
_RTS_CREDIT = (
    "The data is RTS-GMLC, from DOE/NREL/Alliance (github.com/GridMod/RTS-GMLC)."
    " If you pass it on, include the data use notice that came with your download"
)


def import_rts_gmlc(source: str | Path, folder: str | Path, *, csp: bool = False) -> tuple[str, ...]:
    """Write a download of RTS-GMLC as a study in a new or empty folder, and return notes on it.

    ``source`` and ``csp`` are those of ``pcm.formats.rts_gmlc.read_rts_gmlc``.
    """
    system, notes = read_rts_gmlc(source, csp=csp)
    notes = (*notes, _RTS_CREDIT)
    write_study(rts_gmlc_study(system), folder)
    write_whole(user_path(folder) / "notes.txt", "".join(f"{note}.\n" for note in notes))
    return notes


def rts_gmlc_study(system: System) -> Study:
    """Return the study of RTS-GMLC as published, and with batteries at its largest wind and solar plants."""
    five_minutes = [cycle.model_dump() for cycle in (_ONE_DAY_AHEAD, _FIVE_MINUTES)]
    return Study(
        name="rts-gmlc",
        title="RTS-GMLC, with and without hybrids",
        systems={"rts-gmlc": replace(system, hybrids=_hybrids(system))},
        periods={"plexos": PLEXOS_PERIOD},
        market=MarketSettings(cycles=(_ONE_DAY_AHEAD, REAL_TIME), pricing="lmp", network="nodal"),
        cases={
            "1": Case(title="As published", without_hybrids=True),
            "2": Case(title="2R hybrids", base="1", hybrids={"participation": "2R"}),
            "3": Case(title="1R hybrids", base="1", prices_from="2", hybrids={"participation": "1R"}),
            "4": Case(title="No network", base="1", without_hybrids=True, market={"network": "copper_plate"}),
            "5": Case(
                title="5-minute real time", base="1", without_hybrids=True, market={"cycles": five_minutes}
            ),
        },
    )


def _hybrids(system: System) -> tuple[Hybrid, ...]:
    """Give four-hour batteries half their plant's rating. The plant goes on selling reserves as before."""
    largest_first = sorted(system.renewables, key=lambda ver: -ver.max_mw)
    return tuple(
        Hybrid(
            name=f"{ver.name}_hybrid",
            renewable=ver.name,
            discharge_mw=ver.max_mw / 2,
            energy_mwh=2 * ver.max_mw,
            offers_reserves=True,
        )
        for category, count in HYBRIDISED.items()
        for ver in [ver for ver in largest_first if ver.technology == category][:count]
    )


def import_system(
    tool: Literal["matpower", "pypsa", "egret", "prescient"],
    source: str | Path,
    folder: str | Path,
    *,
    site: str | None = None,
    fix_capacities: bool = False,
    without: Collection[str] = (),
) -> tuple[str, ...]:
    """Write another tool's system as a study in a new or empty folder, and return what had to be assumed.

    Case 1 is the system as it is. Cases 2 and 3 add a battery to one plant, as 2R and as 1R.

    Parameters
    ----------
    source
        A MATPOWER case, a PyPSA netCDF file or CSV folder, an Egret JSON file, or a Prescient folder.
    site
        The renewable that gets the battery, or a bus for a new wind plant with one. The default is the wind
        or solar plant that makes most, or if there is none a new one at the bus with most load.
    fix_capacities, without
        For PyPSA, as in ``pcm.read_pypsa``.
    """
    system, found = _read(tool, user_path(source), fix_capacities, without)
    notes, days = list(found), LARGE_SYSTEM_DAYS if len(system.buses) > LARGE_SYSTEM_BUSES else DAYS
    # A period needs a day before it to spin up, and one after it to look ahead to.
    if assume.whole_days(system)[1] < LARGE_SYSTEM_DAYS + 2:
        system = assume.repeated(system, days + 2, notes)
    system = assume.evenly_stepped(system)
    if tool == "matpower":
        system = assume.with_commitment(assume.with_weather(system, notes), notes)
    system = assume.with_hybrid(assume.with_quick_starts(system, notes), site, notes)
    if not system.load_forecast.columns:
        system = assume.with_forecasts(system, notes)
    midnight_s, covered = assume.whole_days(system)
    period = Period(start=local_time(midnight_s, "UTC").date() + timedelta(1), days=min(days, covered - 2))
    notes.append(
        f"The study runs {period.days} days from {period.start}, after one to spin up, in UTC."
        " The market is nodal, looks a day ahead, and has hourly real time"
    )
    study = _hybrid_study(user_path(source).resolve().stem or tool, system, period)
    check_study(study)
    write_study(study, folder)
    write_whole(user_path(folder) / "notes.txt", "".join(f"{note}.\n" for note in notes))
    return tuple(notes)


def _read(
    tool: str, source: Path, fix_capacities: bool, without: Collection[str]
) -> tuple[System, tuple[str, ...]]:
    readers = {"matpower": read_matpower, "egret": read_egret, "prescient": read_prescient}
    if tool != "pypsa" and tool not in readers:
        raise InputError(f"There is no reader for {tool!r}. Choose matpower, pypsa, egret or prescient")
    if (found := format_of(source)) != tool:
        remedy = "Solve it with pcm solve" if found == "pglib-uc" else f"Use pcm import {found}"
        raise InputError(Fault(f"Its format is {found}, not {tool}", remedy, str(source)))
    if tool == "pypsa":
        return read_pypsa(source, fix_capacities=fix_capacities, without=without)
    if fix_capacities or without:
        raise InputError("Only a PyPSA network has capacities to fix or constraints to leave out")
    return readers[tool](source)


def _hybrid_study(name: str, system: System, period: Period) -> Study:
    return Study(
        name=name[:200],
        title=f"{name}, with and without a hybrid",
        systems={"imported": system},
        periods={"days": period},
        market=MarketSettings(cycles=(_ONE_DAY_AHEAD, REAL_TIME), pricing="lmp", network="nodal"),
        cases={
            "1": Case(title="Base, with no battery", without_hybrids=True),
            "2": Case(title="2R hybrid", base="1", compare_with=("3",), hybrids={"participation": "2R"}),
            "3": Case(title="1R hybrid", base="1", prices_from="2", hybrids={"participation": "1R"}),
        },
    )


def import_nyiso(
    source: str | Path, folder: str | Path, *, step_min: int = 60, zone: str | None = None
) -> NyisoSeries:
    """Write NYISO's postings into a new or empty folder, one CSV per series and gaps.csv, and return them.

    ``source`` and ``step_min`` are those of ``pcm.formats.nyiso.read_nyiso``. With a ``zone``, its
    day-ahead price is also written as the bidder reads it, in price_history.csv.
    """
    found = read_nyiso(source, step_min)
    tables = found.series if zone is None else found.series | {"price_history": _price_history(found, zone)}
    with new_folder(user_path(folder)) as scratch:
        for name, frame in tables.items():
            write_table(frame.reset_index(), scratch / f"{name}.csv")
        write_table(found.gaps, scratch / "gaps.csv")
    return found


def _price_history(found: NyisoSeries, zone: str) -> pd.DataFrame:
    prices = found.series.get("price_day_ahead")
    if prices is None:
        raise InputError("A zone's price history needs day-ahead prices. Add damlbmp_zone postings")
    column = PLACES.get(zone.upper(), zone.upper())
    if column not in prices:
        raise InputError(f"The day-ahead prices have no zone {zone!r}. Choose one of {', '.join(prices)}")
    return prices[column].to_frame("price_da")
