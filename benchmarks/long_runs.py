"""Long runs: the error at the seams between pieces, and what storing a year costs.

python -m benchmarks.long_runs seams [--study S --cases C --period P --days N --split N]
python -m benchmarks.long_runs storing
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import cases
from cases.matrix.tasks import Inputs, simulate_day
from cases.store.folder import ResultsFolder
from cases.store.packing import Stamp, pack, unpack
from cases.study.pieces import Step
from cases.tables.build import score_run
from pcm.results.dataset import TIME_DIMS

FIRST = date(2019, 1, 1)


def seams(options: argparse.Namespace) -> None:
    """Print what cutting a period moves, beside what other tie-breaking moves in one uncut run."""
    study = cases.load_study(options.study).shortened(options.days).with_market(quality=options.quality)
    variants = {
        "uncut": study,
        "uncut, other ties": study.with_market(tie_break_seed=7),
        **{
            f"overlap {days}": study.with_value("split", options.split).with_value("overlap_days", days)
            for days in map(int, options.overlaps.split(","))
        },
    }
    rows = {}
    for label, variant in variants.items():
        folder = options.out / label.replace(" ", "-").replace(",", "")
        results = cases.run_study(
            variant, folder, cases=options.cases, periods=[options.period], workers=options.workers
        )
        cost = results.tables["production_cost"].set_index("case")["operating_cost_usd"]
        found = results.tables["differences"].query("quantity in ['total_cost', 'profit_at_common_prices']")
        reference = rows.setdefault("", cost)
        rows[label] = {
            **{
                f"operating cost of {case}, % above uncut": 100 * (cost[case] / reference[case] - 1)
                for case in cost.index
            },
            **{f"{r.quantity} of {r.case} against {r.against}, %": r.delta_pct for r in found.itertuples()},
            "audit findings": len(cases.audit_results(results)),
        }
    del rows[""]
    print(f"{-(-options.days // options.split) - 1} seams in {options.days} days")
    print(pd.DataFrame(rows).round(4).to_string())


def storing() -> None:
    """Print the time and memory of storing and scoring a month and a year, made of copies of one day."""
    setup = cases.check_study(cases.load_study("ny-hybrids"))["4"]
    began = time.process_time()
    done = simulate_day(Inputs(setup.system, setup.market, setup.bidder), Step(FIRST), "", Stamp(), {})
    print(f"simulating the day: {time.process_time() - began:.2f} s")
    for days in (64, 365):
        # In a new process, the peak memory is this work's own.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(f"{days} days: {pool.apply(_store_copies, (done.packed, done.state, days))}")


def _store_copies(packed: bytes, state: str, days: int) -> str:
    setups, run = cases.check_study(cases.load_study("ny-hybrids")), cases.Run("4", "year")
    day, steps = unpack(packed), [Step(FIRST + timedelta(n)) for n in range(days)]
    day.attrs["timezone"] = "Etc/GMT+5"  # Every copy has 24 hours.
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = ResultsFolder(Path(scratch))

        def save() -> None:
            for n, step in enumerate(steps):
                moved = day.assign_coords({dim: day[dim] + np.timedelta64(n, "D") for dim in TIME_DIMS})
                folder.days(run).save(step, pack(moved, state))

        for name, work in (
            ("checkpoints", save),
            ("joining", lambda: folder.days(run).finish(steps)),
            ("scoring", lambda: score_run(setups, folder, run)),
        ):
            began = time.process_time()
            work()
            each_ms, peak_mb = 1000 * (time.process_time() - began) / days, _peak_mb()
            figures.append(f"{name} {each_ms:.0f} ms a day, peak {peak_mb:.0f} MB")
    return "; ".join(figures)


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    """Run one part."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long_runs", description=__doc__)
    parser.add_argument("part", choices=("seams", "storing"))
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks/seams"))
    parser.add_argument("--study", default="ny-hybrids")
    parser.add_argument("--cases", default="4")
    parser.add_argument("--period", default="july")
    parser.add_argument("--days", type=int, default=28)
    parser.add_argument("--split", type=int, default=7)
    parser.add_argument("--overlaps", default="0,2")
    parser.add_argument("--quality", default="standard")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    if options.part == "seams":
        seams(options)
    else:
        storing()


if __name__ == "__main__":
    main()
