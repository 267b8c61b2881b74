"""The study files of the bundled systems, and the writing of both to folders."""

from pathlib import Path

from cases.synthetic.new_york import new_york
from cases.synthetic.tutorial import tutorial
from pcm.files import write_whole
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

_NEW_YORK_HEAD = """\
format_version = 1
name = "{name}"
title = "{title}"

[systems]
{systems}

[periods.april]
start = 2019-04-01
days = 30

[periods.july]
start = 2019-07-01
days = 31

[market]
pricing = "fast_start"
surplus_order = "plan_first"  # as in section 3.4.1 of the report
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
    """Write the studies `ny-hybrids` and `tutorial` into a folder."""
    study = folder / "ny-hybrids"
    write_system(new_york("low"), study / "low")
    write_system(new_york("high"), study / "high", extends="../low")
    title = "Hybrid participation on a synthetic New York-like system"
    write_whole(study / "study.toml", new_york_study("ny-hybrids", title, ("low", "high")))
    write_system(tutorial(), folder / "tutorial" / "system")
    write_whole(folder / "tutorial" / "study.toml", _TUTORIAL)


def new_york_study(name: str, title: str, mixes: tuple[str, ...]) -> str:
    """Return a study file with the report's cases for each mix, whose system is in the folder of its name."""
    systems = "\n".join(f'{mix} = "{mix}"' for mix in mixes)
    lines = [_NEW_YORK_HEAD.format(name=name, title=title, systems=systems)]
    for mix in mixes:
        base, label, system = BASE_CASES[mix], f"{mix.capitalize()} VER", f'system = "{mix}"'
        lines += [f"[cases.{base}]", f'title = "{label}, no hybrids"', system, "without_hybrids = true", ""]
        for case, model, plan, from_grid, twin in CASES[mix]:
            charging = "grid charging" if from_grid else "no grid charging"
            words = f"{label}, {model}, {plan.title()}, {charging}".replace("_", " ")
            lines += [f"[cases.{case}]", f'title = "{words}"', system, f'base = "{base}"']
            lines += [f'prices_from = "{twin}"'] if twin else []
            rules = f'participation = "{model}", plan = "{plan}", grid_charging = {str(from_grid).lower()}'
            lines += [f"hybrids = {{ {rules} }}", ""]
    return "\n".join(lines)
