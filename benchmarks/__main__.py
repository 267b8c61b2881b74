"""Measure the simulator's speed and accuracy. docs/benchmarks.md has the method."""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

PARTS = (
    "first-run",
    "matrix",
    "simplifications",
    "accuracy",
    "fleets",
    "surplus",
    "steps",
    "units",
    "year",
    "pypsa",
)


def measure(part: str, options: argparse.Namespace) -> None:
    """Run one part. Simplifications builds on the matrix's results."""
    from benchmarks import accuracy, matrix, scaling

    out = options.out / "matrix"
    match part:
        case "first-run":
            matrix.timed_run(options.out / "first-run", "--cases", "5", "--periods", "april", "--days", "7")
        case "matrix":
            matrix.timed_run(out)
            matrix.time_split(out)
        case "simplifications":
            matrix.simplifications(out, "4", options.period)
        case "accuracy":
            accuracy.measure(options.long_seconds, options.cap_ratio, options.markets, options.study)
        case "fleets":
            from benchmarks import small_fleets

            small_fleets.measure(options.fleets, days=1)
            small_fleets.measure(options.fleets // 25, days=3)
        case "surplus":
            from benchmarks import surplus_order

            surplus_order.measure(options.out / "surplus", options.workers)
        case "steps":
            scaling.measure_steps()
        case "units":
            scaling.measure_units()
        case "year":
            scaling.measure_year(options.year_quality)
        case "pypsa":
            from benchmarks import pypsa_peer

            pypsa_peer.main()


def main() -> None:
    """Run the parts asked for, or all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="folder for the runs")
    parser.add_argument("--workers", type=int, default=2, help="for surplus")
    parser.add_argument("--period", default="april", help="month in which to measure the simplifications")
    parser.add_argument("--markets", default="", help="only the sample's markets whose name has this text")
    parser.add_argument("--study", default="ny-hybrids", help="for accuracy: another release's ny-hybrids")
    parser.add_argument("--long-seconds", type=float, default=40, help="length of each long solve")
    parser.add_argument(
        "--cap-ratio", type=float, default=11, help="stop the plain model at this multiple of our time"
    )
    parser.add_argument("--fleets", type=int, default=200, help="random small fleets")
    parser.add_argument("--year-quality", default="fast")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(unknown)}. Choose from {', '.join(PARTS)}")
    for part in options.parts or PARTS:
        print(f"== {part}", flush=True)
        measure(part, options)


if __name__ == "__main__":
    main()
