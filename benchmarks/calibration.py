"""Compare the base case's daily spread of day-ahead prices with New York's in 2019, month by month.

    python benchmarks/calibration.py RESULTS

RESULTS holds case 1 of ny-year. The exit status is 1 if a month is out of range.
"""

import argparse
import calendar
import sys
from pathlib import Path

import pandas as pd

import cases
from cases.synthetic.draws import daily_swing
from pcm.errors import PcmError

# The median day's four dearest hours less its four cheapest, in $/MWh, from NYISO's posted day-ahead prices.
OBSERVED = pd.DataFrame(
    {
        "E": (11.1, 13.4, 20.1, 16.0, 12.5, 12.2, 13.3, 12.0),
        "J": (15.1, 14.2, 25.3, 20.1, 12.7, 12.2, 11.9, 10.6),
    },
    index=range(5, 13),
)
CALIBRATED_ON = (5, 7, 10, 12)
RATIO_RANGE = (0.65, 1.5)


def median_spreads(prices: pd.DataFrame) -> pd.DataFrame:
    """Return each month's median daily spread of hourly prices, upstate (zone E) and in the city (J)."""
    daily = prices[OBSERVED.columns].apply(daily_swing)
    return daily.groupby(daily.index.month).median()


def holds(simulated: pd.DataFrame) -> pd.Series:
    """Tell, for each observed month, whether both spreads are in range. One that was not run is not."""
    ratio = simulated.reindex(OBSERVED.index) / OBSERVED
    return ((ratio >= RATIO_RANGE[0]) & (ratio <= RATIO_RANGE[1])).all(axis=1)


def table(simulated: pd.DataFrame) -> str:
    """Return the comparison in Markdown."""
    lines = [
        "| Month | Use | Upstate | Observed | Ratio | City | Observed | Ratio | Holds |",
        "|---|---|--:|--:|--:|--:|--:|--:|---|",
    ]
    for month, good in holds(simulated).items():
        cells = [calendar.month_name[month], "calibration" if month in CALIBRATED_ON else "held out"]
        for zone, seen in OBSERVED.loc[month].items():
            ours = simulated[zone].get(month, float("nan"))
            cells += [f"{ours:.1f}", f"{seen:.1f}", f"{ours / seen:.2f}"]
        lines.append(f"| {' | '.join(cells)} | {'yes' if good else 'NO'} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, help="the folder that pcm run ny-year --cases 1 wrote")
    try:
        run = cases.open_results(parser.parse_args().results).dataset(1, local_time=True)
    except PcmError as error:
        parser.exit(2, f"{error}\n")
    simulated = median_spreads(run.da_price.to_pandas())
    print(table(simulated))
    sys.exit(0 if holds(simulated).all() else 1)


if __name__ == "__main__":
    main()
