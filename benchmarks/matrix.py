"""The whole ny-hybrids matrix: its time and memory, and what simplifications move."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import psutil

import cases
from pcm.market.quality import QUALITIES

PCM = Path(sys.executable).with_name("pcm")


def timed_run(out: Path, *options: str) -> None:
    """Run ny-hybrids on two workers, and print the wall-clock time and the largest process."""
    if out.exists():
        raise SystemExit(f"{out} exists, so the run would resume and its time mean nothing. Choose another")
    began, peak_mb = time.perf_counter(), 0.0
    process = psutil.Popen(
        [PCM, "run", "ny-hybrids", "--out", out, "--workers", "2", *options], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak_mb = max(
                [peak_mb, *(child.memory_info().rss / 2**20 for child in process.children(recursive=True))]
            )
        time.sleep(1)
    seconds = time.perf_counter() - began
    print(
        f"pcm run ny-hybrids {' '.join(options)}: exit {process.returncode}, "
        f"{seconds:.0f} s, largest worker {peak_mb:.0f} MB"
    )


def time_split(out: Path) -> None:
    """Print where a finished matrix spent its time."""
    results = cases.open_results(out)
    table, days = results.tables["solve_time"], len(results.tables["daily"])
    total = table[["da_seconds", "rt_seconds", "bid_seconds", "solver_seconds"]].sum()
    print(
        f"a day-ahead market {total.da_seconds / days:.2f} s; "
        f"a real-time market {1000 * total.rt_seconds / days / 24:.1f} ms"
    )
    print(f"bids {total.bid_seconds:.0f} s in all; time limits hit {table.time_limit_hits.sum():.0f} times")
    print(f"outside the solvers: {1 - total.solver_seconds / (total.da_seconds + total.rt_seconds):.0%}")


def simplifications(out: Path, case: str, period: str) -> None:
    """Print a month's cost difference on the full 72-hour model, at fast, and at standard."""
    full = replace(QUALITIES["standard"], look_ahead_steps_h=(1,), relaxed="none")
    for label, quality, level in (("full model", "standard", full), ("fast", "fast", QUALITIES["fast"])):
        with patch.dict(QUALITIES, {quality: level}):
            folder = out.with_name(f"{out.name}-{label.split()[0]}")
            cases.run_study("ny-hybrids", folder, cases=[case], periods=[period], quality=quality, workers=0)
        _print_difference(label, folder, case, period)
    _print_difference("standard", out, case, period)


def _print_difference(label: str, folder: Path, case: str, period: str) -> None:
    tables = cases.open_results(folder).tables
    row, times = (
        tables[name].set_index(["case", "period"]).loc[case, period]
        for name in ("production_cost", "solve_time")
    )
    seconds = times.da_seconds + times.rt_seconds
    print(
        f"{label}: case {case} in {period} costs ${row.operating_cost_usd:,.0f}, "
        f"{row.delta_pct:+.4f}% on its base; {seconds:.0f} s"
    )
