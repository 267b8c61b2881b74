"""Time the markets and bids of a simulated day beside an earlier release, on that release's own ny-hybrids.

    python -m benchmarks.beside_release FOLDER [--days 3] [--cases 5,12]

FOLDER holds the release's source. Each side runs in one process, one after the other.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

PARTS = ["da_seconds", "rt_seconds", "bid_seconds"]


def seconds_a_day(source: Path, study: Path, cases: str, days: int) -> pd.Series:
    """Return the mean seconds of each part of a day, over some cases and those that they need."""
    with TemporaryDirectory() as out:
        command = [sys.executable, "-P", "-c", "from cases.cli.app import main; main()", "run", str(study)]
        command += ["--cases", cases, "--days", str(days), "--workers", "0", "--out", out]
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(command, env=environment, check=True, capture_output=True)
        seconds = pd.read_csv(Path(out, "tables", "solve_time.csv"))[PARTS].mean() / days
    return pd.concat([seconds, pd.Series({"all": seconds.sum()})])


def main() -> None:
    """Print both sides' seconds, and their ratio."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beside_release", description=__doc__)
    parser.add_argument("release", type=Path, help="folder with the source of the release")
    parser.add_argument("--cases", default="5,12")
    parser.add_argument("--days", type=int, default=3)
    options = parser.parse_args()
    release = options.release.resolve()
    study = release / "cases" / "data" / "ny-hybrids"
    sides = {"release": release, "now": Path(__file__).parents[1]}
    table = pd.DataFrame(
        {name: seconds_a_day(source, study, options.cases, options.days) for name, source in sides.items()}
    )
    print(table.assign(ratio=table["now"] / table["release"]).round(2).to_string())


if __name__ == "__main__":
    main()
