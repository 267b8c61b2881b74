"""CPU time of the bidder on 48 hours with CVaR, beside the plain Pyomo model, on one thread.

    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python -m benchmarks.bid_speed SOURCE [--plain-limit 600]
        [--release FOLDER]

SOURCE is as for backtest_ny2019.py. The plain model is solved for one band only, since it is slow.
FOLDER holds another version of the packages, whose seven bands are timed in turn with ours.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import bidding
from benchmarks import reference_bidder as reference
from benchmarks.backtest_ny2019 import PLANTS, plant_and_history

DAY = date(2019, 7, 17)
# Run in a process of its own, on whichever version is in its folder. The first bid loads compiled code.
SEVEN_BANDS = """
import sys, time, datetime, pathlib, bidding
from benchmarks.backtest_ny2019 import PLANTS, plant_and_history
for name in PLANTS:
    plant, history = plant_and_history(pathlib.Path(sys.argv[1]), name)
    days = [bidding.make_scenarios(history, datetime.date(2019, month, 17)) for month in (7, 9, 11)]
    bidding.optimise_bid(bidding.make_scenarios(history, datetime.date(2019, 6, 17)), plant)
    began = time.process_time()
    gap = max(bid.gap for day in days for bid in bidding.optimise_bands(day, plant).values())
    print((time.process_time() - began) / len(days), gap)
"""


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    began = time.process_time()
    return function(*arguments, **keywords), time.process_time() - began


def report_bidder(source: Path) -> None:
    for name in PLANTS:
        plant, history = plant_and_history(source, name)
        scenarios, making_s = timed(bidding.make_scenarios, history, DAY)
        bids, seven_s = timed(bidding.optimise_bands, scenarios, plant)
        gap = max(bid.gap for bid in bids.values())
        print(
            f"{name}: scenarios {making_s:.3f} s, seven bands {seven_s:.2f} s, largest proven gap {gap:.4%}"
        )
    plant, history = plant_and_history(source, "Wind, zone E")
    for count in (20, 50, 100, 200):
        scenarios = bidding.make_scenarios(history, DAY, bidding.ForecastSettings(generation_scenarios=count))
        bid, seconds = timed(bidding.optimise_bid, scenarios, plant)
        print(f"{len(bid.profits):5} scenarios, one band: {seconds:.2f} s, proven gap {bid.gap:.4%}")


def report_release(source: Path, release: Path) -> None:
    def lines(folder: Path) -> list[str]:
        command = [sys.executable, "-c", SEVEN_BANDS, str(source.resolve())]
        environment = os.environ | {"PYTHONPATH": str(folder.resolve())}
        return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()

    for name, ours, theirs in zip(PLANTS, lines(Path(__file__).parents[1]), lines(release), strict=True):
        (new_s, new_gap), (old_s, old_gap) = map(float, ours.split()), map(float, theirs.split())
        gaps = f"largest gaps {new_gap:.4%} and {old_gap:.4%}"
        print(f"{name}: seven bands {new_s:.2f} s against {old_s:.2f} s, ratio {new_s / old_s:.2f}; {gaps}")


def report_plain(source: Path, limit_s: float) -> None:
    plant, history = plant_and_history(source, "Wind, zone E")
    scenarios, battery = bidding.make_scenarios(history, DAY), plant.store
    bid, fast_s = timed(bidding.optimise_bid, scenarios, plant)
    mw = battery.discharge_mw
    case = reference.Case(plant.ver_mw, mw, mw, battery.energy_mwh, plant.ver_mw, plant.ver_mw)
    points = [list(curve.prices[1:]) for curve in bid.curves]
    print(f"Bidder, one band: {fast_s:.2f} s, objective {bid.objective:.2f}")
    for label, relax in (("without its binaries", True), ("as printed", False)):
        model, build_s = timed(reference.build, scenarios.to_frame(), case, points)
        objective, solve_s = timed(reference.solve, model, 1e-4, relax=relax, limit_s=limit_s)
        seconds = build_s + solve_s
        outcome = "stopped unfinished" if objective is None else f"objective {objective:.2f}"
        print(f"Plain model {label}: {seconds:.1f} s, {seconds / fast_s:.0f} times as long, {outcome}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument(
        "--plain-limit", type=float, default=600, help="wall seconds per plain solve; 0 skips"
    )
    parser.add_argument("--release", type=Path)
    arguments = parser.parse_args()
    if arguments.release:
        report_release(arguments.source, arguments.release)
    report_bidder(arguments.source)
    if arguments.plain_limit:
        report_plain(arguments.source, arguments.plain_limit)


if __name__ == "__main__":
    main()
