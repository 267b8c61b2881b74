"""Time `pcm solve` and Egret's tight model on HiGHS to within 0.1% of the best known cost on pglib-uc.

    python -m benchmarks.pglib FOLDER [--instances rts_gmlc/2020-07-06 ...]
    python -m benchmarks.pglib FOLDER --best-known SECONDS

Needs the extra `egret`. Times are CPU seconds on one thread, with reading and building and without imports.
The second form solves and checks each instance for that long, and prints its cost and bound.
"""

import argparse
import json
import logging
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from benchmarks.pglib_check import check
from benchmarks.racing import Lap, Report, race, report_our_costs, solve_file
from pcm.formats.pglib.solving import solve_pglib

WITHIN = 1e-3
# The library publishes no costs. docs/validation.md gives the source and the proven gap of each.
BEST_KNOWN = {
    "ca/2014-09-01_reserves_3": 48_407.91,
    "ca/Scenario400_reserves_1": 33_590.16,
    "ferc/2015-07-01_lw": 70_700_091.27,
    "rts_gmlc/2020-01-27": 1_230_475.37,
    "rts_gmlc/2020-04-03": 2_042_967.68,
    "rts_gmlc/2020-07-06": 3_729_194.92,
    "rts_gmlc/2020-10-27": 1_790_652.19,
}


def time_ours(path: Path, target: float, cap_s: float) -> Lap:
    """Time `pcm solve` with its default gap, which is not told the target."""

    def solve(report: Report) -> None:
        report_our_costs(report)
        report(solve_pglib(path, time_limit_s=float("inf")).objective)

    return race(solve, target, cap_s)


def time_egret(path: Path, target: float, cap_s: float) -> Lap:
    """Time Egret on its angle model of the one bus, since its copper plate lets supply exceed demand."""
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData

    def solve(file: Path, report: Report) -> None:
        logging.getLogger("egret").setLevel(logging.ERROR)
        data = create_ModelData(str(path))
        create_tight_unit_commitment_model(data, network_constraints="btheta_power_flow").write(str(file))
        solve_file(file, report)

    with TemporaryDirectory() as folder:
        return race(partial(solve, Path(folder) / "model.lp"), target, cap_s)


def compare(folder: Path, names: list[str], most_s: float) -> None:
    """Print both times. Egret is stopped at eight times ours, kept between 30 s and ``most_s``."""
    print(
        "| Instance | Ours, s | Egret, s | Ratio | Egret's cost above the best known |\n|---|--:|--:|--:|--:|"
    )
    ratios, exact = [], True
    for name in names:
        path, best = folder / f"{name}.json", BEST_KNOWN[name]
        ours = time_ours(path, best * (1 + WITHIN), most_s)
        if not ours.reached:
            print(f"| {name} | {ours}, at {ours.cost / best - 1:.2%} | | | |", flush=True)
            continue
        egret = time_egret(path, best * (1 + WITHIN), min(max(8 * ours.seconds, 30), most_s))
        ratios.append(egret.seconds / ours.seconds)
        exact &= egret.reached
        above = f"{egret.cost / best - 1:.2%}" if egret.cost < float("inf") else "no solution"
        ratio = f"{'' if egret.reached else '> '}{ratios[-1]:.1f}"
        print(f"| {name} | {ours} | {egret} | {ratio} | {above} |", flush=True)
    if ratios:
        print(f"Geometric mean of {len(ratios)}: {'' if exact else '> '}{geometric_mean(ratios):.1f}")


def best_known(folder: Path, names: list[str], seconds: float) -> None:
    """Print each instance's cost, as the checker works it out, and its bound."""
    for name in names:
        path = folder / f"{name}.json"
        solution = solve_pglib(path, gap=1e-4, time_limit_s=seconds)
        cost, broken = check(json.loads(path.read_text()), vars(solution))
        print(f"{name}: cost {cost:,.2f}, bound {solution.bound:,.2f}, limits broken: {broken}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="a download of pglib-uc")
    parser.add_argument("--instances", nargs="+", default=list(BEST_KNOWN), choices=list(BEST_KNOWN))
    parser.add_argument("--cap", type=float, default=400.0, help="most CPU seconds for one solver")
    parser.add_argument("--best-known", type=float, metavar="SECONDS")
    arguments = parser.parse_args()
    if arguments.best_known:
        best_known(arguments.folder, arguments.instances, arguments.best_known)
    else:
        compare(arguments.folder, arguments.instances, arguments.cap)


if __name__ == "__main__":
    main()
