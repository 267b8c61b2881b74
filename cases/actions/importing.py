"""Write other people's data as a study, or as series for one."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from cases.paths import new_folder
from cases.study.file import write_study
from cases.study.records import Case, Period, Study
from pcm.errors import InputError
from pcm.files import write_whole
from pcm.formats.nyiso.postings import PLACES
from pcm.formats.nyiso.series import NyisoSeries, read_nyiso
from pcm.formats.rts_gmlc.system import read_rts_gmlc
from pcm.formats.tables.table import write_table
from pcm.system.components import Hybrid
from pcm.system.market_settings import DAY_AHEAD, DAY_MIN, REAL_TIME, MarketSettings
from pcm.system.system import System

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
    write_whole(Path(folder) / "notes.txt", "".join(f"{note}.\n" for note in notes))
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


def import_nyiso(
    source: str | Path, folder: str | Path, *, step_min: int = 60, zone: str | None = None
) -> NyisoSeries:
    """Write NYISO's postings into a new or empty folder, one CSV per series and gaps.csv, and return them.

    ``source`` and ``step_min`` are those of ``pcm.formats.nyiso.read_nyiso``. With a ``zone``, its
    day-ahead price is also written as the bidder reads it, in price_history.csv.
    """
    found = read_nyiso(source, step_min)
    tables = found.series if zone is None else found.series | {"price_history": _price_history(found, zone)}
    with new_folder(Path(folder)) as scratch:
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
