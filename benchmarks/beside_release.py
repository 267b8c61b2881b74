"""Time each further simulated day beside an earlier release, on that release's own ny-hybrids.

    python -m benchmarks.beside_release FOLDER [--days 5] [--cases 5,9,12,14]

FOLDER holds the release's source. Each side runs in one process, for one day and then for more. The
difference leaves out what is paid once: reading, spin-up, compiling and the report.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

PARTS = {"da_seconds": "day-ahead", "rt_seconds": "real time", "bid_seconds": "bids"}
RUN = """import atexit, time
atexit.register(lambda: print(time.process_time()))
from cases.cli.app import main
main()"""


def run(source: Path, study: Path, *options: str) -> tuple[float, pd.DataFrame]:
    """Return a command's CPU seconds, and its runs' seconds by part."""
    with TemporaryDirectory() as out:
        command = [
            sys.executable,
            "-P",
            "-c",
            RUN,
            "run",
            str(study),
            "--workers",
            "0",
            "--out",
            out,
            *options,
        ]
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
        return float(done.stdout.split()[-1]), pd.read_csv(Path(out, "tables", "solve_time.csv"))[list(PARTS)]


def seconds_a_day(source: Path, study: Path, cases: str, days: int) -> pd.Series:
    """Return the mean seconds of a further day of a run, over some cases and those that they need."""
    (short_s, short), (long_s, long) = (
        run(source, study, "--cases", cases, "--days", str(n)) for n in (1, days)
    )
    seconds = (long.mean() - short.mean()).rename(PARTS)
    seconds["the whole process"] = (long_s - short_s) / len(long)
    return seconds / (days - 1)


def main() -> None:
    """Print both sides' seconds, and their ratio."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beside_release", description=__doc__)
    parser.add_argument("release", type=Path, help="folder with the source of the release")
    parser.add_argument("--cases", default="5,9,12,14")
    parser.add_argument("--days", type=int, default=5)
    options = parser.parse_args()
    sides = {"release": options.release.resolve(), "now": Path(__file__).parents[1]}
    study = sides["release"] / "cases" / "data" / "ny-hybrids"
    # Compiling in the one-day run would make a further day look cheaper than it is.
    run(sides["now"], study, "--cases", "5", "--periods", "april", "--days", "1")
    table = pd.DataFrame(
        {name: seconds_a_day(source, study, options.cases, options.days) for name, source in sides.items()}
    )
    print(table.assign(ratio=table["now"] / table["release"]).round(2).to_string())


if __name__ == "__main__":
    main()
