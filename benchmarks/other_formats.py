"""Solve other tools' files, and compare each cost and each listed bus price with that tool's own.

    python -m benchmarks.other_formats FOLDER [--only TEXT] [--time-limit 300]

FOLDER has right_values.csv, with the columns file, objective_usd, tolerance_pct and source. Beside a file
may be prices/NAME.csv. The exit status is 1 if any answer is wrong or missing.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from pcm.errors import PcmError
from pcm.formats.instances.solution import TIME_LIMIT_S, InstanceSolution
from pcm.formats.solving import solve_file

PRICE_TOLERANCE = 0.01


def options_for(source: str) -> dict:
    """Return what was changed before the right value was found, as its source says."""
    without = ("co2_limit",) if "co2_limit removed" in source else ()
    return {"fix_capacities": "nothing extendable" in source, "without": without}


def price_error(path: Path, solution: InstanceSolution) -> float:
    """Return the greatest difference from the listed prices, or NaN if there are none."""
    listed = path.parent / "prices" / f"{path.stem}.csv"
    if not listed.exists():
        return np.nan
    prices = pd.read_csv(listed, index_col=0)
    prices = prices if prices.index.name == "bus" else prices.T
    ours = np.array([solution.prices[str(bus)] for bus in prices.index])
    return float(abs(ours - prices.to_numpy()).max())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="only the files whose path matches this pattern")
    parser.add_argument("--time-limit", type=float, default=TIME_LIMIT_S)
    arguments = parser.parse_args()
    rows = pd.read_csv(arguments.folder / "right_values.csv")
    rows, right = rows[rows.file.str.contains(arguments.only)], 0
    print("| File | Its tool's cost | Ours | Difference, % | Proven gap, % | Price difference | CPU s |")
    print("|---" + "|--:" * 6 + "|")
    for row in rows.itertuples():
        path, began_s = arguments.folder / row.file, time.process_time()
        try:
            solution = solve_file(path, time_limit_s=arguments.time_limit, **options_for(row.source))
        except PcmError as error:
            print(f"| {row.file} | {row.objective_usd:,.2f} | {error} |")
            continue
        seconds, prices = time.process_time() - began_s, price_error(path, solution)
        difference_pct = 100 * (solution.objective - row.objective_usd) / abs(row.objective_usd)
        is_right = abs(difference_pct) <= row.tolerance_pct and not prices > PRICE_TOLERANCE
        right += is_right
        cells = (
            row.file if is_right else f"{row.file} (wrong)",
            f"{row.objective_usd:,.2f}",
            f"{solution.objective:,.2f}",
            f"{difference_pct:+.5f}",
            f"{100 * solution.gap:.4f}",
            "" if np.isnan(prices) else f"{prices:.4f}",
            f"{seconds:.1f}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\n{right} of {len(rows)} are within their tolerance.")
    sys.exit(right < len(rows))


if __name__ == "__main__":
    main()
