"""The study files of the bundled systems, and the writing of both to folders."""

from calendar import isleap
from pathlib import Path

from cases.paths import new_folder
from cases.synthetic.draws import FIRST_YEAR
from cases.synthetic.new_york import new_york
from cases.synthetic.tutorial import tutorial
from pcm.files import user_path, write_whole
from pcm.formats.folder.system_folder import write_system

DATA_FOLDER = Path(__file__).parents[1] / "data"

# The report's Table 6: case, participation, plan, grid charging, and the 2R case that a 1R bidder forecasts.
CASES = {
    "low": (
        (2, "2R_linked", "storage_follow", False, None),
        (3, "1R", "storage_follow", False, 2),
        (4, "2R", "storage_follow", True, None),
        (5, "1R", "storage_follow", True, 4),
        (6, "2R_linked", "hybrid_balance", False, None),
        (7, "1R", "hybrid_balance", False, 2),
        (8, "2R", "hybrid_balance", True, None),
        (9, "1R", "hybrid_balance", True, 4),
    ),
    "high": (
        (11, "2R", "storage_follow", True, None),
        (12, "1R", "storage_follow", True, 11),
        (13, "2R", "hybrid_balance", True, None),
        (14, "1R", "hybrid_balance", True, 11),
    ),
}
BASE_CASES = {"low": 1, "high": 10}
YEAR_CASES = (4, 5, 11, 12)

_NEW_YORK_HEAD = """\
format_version = {version}
name = "{name}"
title = "{title}"
{split}
[systems]
{systems}

{periods}
[market]
pricing = "fast_start"
surplus_order = "plan_first"  # as in section 3.4.1 of the report
"""

_APRIL_AND_JULY = """\
[periods.april]
start = 2019-04-01
days = 30

[periods.july]
start = 2019-07-01
days = 31
"""

_TUTORIAL = """\
# A synthetic system with data for June and July 2019. Edit anything, then run `pcm check` on this folder.
format_version = 1
name = "tutorial"
title = "Two hybrids on a synthetic three-zone system"

[systems]
tutorial = "system"  # a folder of CSV tables, beside this file

[periods.july]
start = 2019-07-15
days = 3

[cases.1]
title = "No hybrids"
without_hybrids = true  # the same wind and solar, without their batteries

[cases.2]
title = "2R, grid charging"
base = "1"  # its cost is compared with this case
hybrids = { participation = "2R", plan = "storage_follow", grid_charging = true }

[cases.3]
title = "2R linked, no grid charging"
base = "1"
hybrids = { participation = "2R_linked", plan = "storage_follow", grid_charging = false }

[cases.4]
title = "1R, grid charging"
base = "1"
prices_from = "2"  # its bidders forecast the prices of this case
hybrids = { participation = "1R", plan = "storage_follow", grid_charging = true }
"""


def write_bundled(folder: Path = DATA_FOLDER) -> None:
    """Write the studies `ny-hybrids`, `ny-year` and `tutorial` into a folder."""
    study = folder / "ny-hybrids"
    _write_mixes(study, 1)
    title = "Hybrid participation on a synthetic New York-like system"
    write_whole(study / "study.toml", new_york_study("ny-hybrids", title, ("low", "high")))
    write_whole(folder / "ny-year" / "study.toml", _year_study(1, "../ny-hybrids/"))
    write_system(tutorial(), folder / "tutorial" / "system")
    write_whole(folder / "tutorial" / "study.toml", _TUTORIAL)


def write_weather_years(folder: str | Path, years: int) -> Path:
    """Write `ny-year` over several weather years into a new or empty folder. Return the study file's path.

    Parameters
    ----------
    years
        How many in all, up to 30. The first is the bundled 2019. The others are drawn as 2020, 2021 and so
        on, and each is a period of the study.
    """
    new_york("low", years)  # refuses a bad number before the folder is made
    with new_folder(Path(folder)) as scratch:
        _write_mixes(scratch, years)
        write_whole(scratch / "study.toml", _year_study(years, ""))
    return user_path(folder) / "study.toml"


def new_york_study(name: str, title: str, mixes: tuple[str, ...], periods: str = _APRIL_AND_JULY) -> str:
    """Return a study file with the report's cases for each mix, whose system is in the folder of its name."""
    systems = "\n".join(f'{mix} = "{mix}"' for mix in mixes)
    head = _NEW_YORK_HEAD.format(
        version=1, name=name, title=title, split="", systems=systems, periods=periods
    )
    return "\n".join([head, *_case_lines(mixes)])


def _write_mixes(folder: Path, years: int) -> None:
    write_system(new_york("low", years), folder / "low")
    write_system(new_york("high", years), folder / "high", extends="../low")


def _year_study(years: int, systems_in: str) -> str:
    head = _NEW_YORK_HEAD.format(
        version=2,
        name="ny-year",
        title="2R against 1R over whole years on a synthetic New York-like system",
        split='split = "month"\n',
        systems="\n".join(f'{mix} = "{systems_in}{mix}"' for mix in CASES),
        periods="\n".join(
            f"[periods.{year}]\nstart = {year}-01-01\ndays = {365 + isleap(year)}\n"
            for year in range(FIRST_YEAR, FIRST_YEAR + years)
        ),
    )
    return "\n".join([head, *_case_lines(tuple(CASES), only=YEAR_CASES)])


def _case_lines(mixes: tuple[str, ...], only: tuple[int, ...] = ()) -> list[str]:
    """Return each mix's base case, then all its other cases or only some."""
    lines = []
    for mix in mixes:
        base, label, system = BASE_CASES[mix], f"{mix.capitalize()} VER", f'system = "{mix}"'
        lines += [f"[cases.{base}]", f'title = "{label}, no hybrids"', system, "without_hybrids = true", ""]
        for case, model, plan, from_grid, twin in CASES[mix]:
            if only and case not in only:
                continue
            charging = "grid charging" if from_grid else "no grid charging"
            words = f"{label}, {model}, {plan.title()}, {charging}".replace("_", " ")
            lines += [f"[cases.{case}]", f'title = "{words}"', system, f'base = "{base}"']
            lines += [f'prices_from = "{twin}"'] if twin else []
            rules = f'participation = "{model}", plan = "{plan}", grid_charging = {str(from_grid).lower()}'
            lines += [f"hybrids = {{ {rules} }}", ""]
    return lines
