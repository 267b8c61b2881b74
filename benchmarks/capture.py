"""The share of perfect foresight that each strategy earns on real prices, under one fixed protocol.

    python -m benchmarks.capture DATA [--series A E K ERCOT] [--strategies ...] [--earlier] [--paper]

DATA holds ny2019/price_{da,rt}_hourly.csv.gz and prices/ercot_hb_hubavg_hourly.csv.gz. A price-taking battery
of 100 MW and 400 MWh loses 15% on charging and starts half full. Capture counts cash only. --earlier runs
the months before the test, on which the methods were chosen.
"""

import argparse
import time
from datetime import date
from pathlib import Path

import pandas as pd

import bidding
from benchmarks.backtest_ny2019 import read_hourly
from bidding.backtesting.summary import bound_of

BATTERY = bidding.Plant(battery=bidding.Battery(discharge_mw=100, energy_mwh=400))
# First day and number of days: the test, then the months before it.
NEW_YORK = (date(2019, 9, 1), 122), (date(2019, 6, 10), 83)
ERCOT = (date(2025, 1, 1), 333), (date(2024, 3, 1), 306)


def history_of(data: Path, series: str) -> bidding.History:
    if series == "ERCOT":
        return bidding.read_history(data / "prices/ercot_hb_hubavg_hourly.csv.gz", 0, "America/Chicago")
    prices = {
        f"price_{m}": read_hourly(data / f"ny2019/price_{m}_hourly.csv.gz")[series] for m in ("da", "rt")
    }
    return bidding.History.from_frame(pd.DataFrame(prices)["2019-05-01":], 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--series", nargs="+", default=["A", "E", "K", "ERCOT"])
    parser.add_argument("--strategies", nargs="+")
    parser.add_argument("--earlier", action="store_true")
    parser.add_argument("--paper", action="store_true", help="the paper's scenarios and model")
    arguments = parser.parse_args()
    forecast = bidding.ForecastSettings(forecaster="history" if arguments.paper else "regression")
    for series in arguments.series:
        history, began = history_of(arguments.data, series), time.process_time()
        first_day, days = (ERCOT if series == "ERCOT" else NEW_YORK)[arguments.earlier]
        hourly = bidding.backtest(
            history, BATTERY, first_day, days, forecast=forecast, strategies=arguments.strategies
        )
        # Without price_rt, a day-ahead strategy would pay half the price for each MWh of deviation.
        day_ahead = hourly["strategy"].map(bound_of) == "perfect_foresight"
        delivered = hourly["price_da"] * hourly["storage_mw"]
        alone = delivered - 0.5 * (hourly["price_da"] * hourly["deviation_mw"]).abs()
        cash = alone.where(day_ahead, hourly["profit_usd"]).groupby(hourly["strategy"], sort=False).sum()
        shown = [
            f"{name} ${usd:,.0f}" if name == bound_of(name) else f"{name} {usd / cash[bound_of(name)]:.1%}"
            for name, usd in cash.items()
        ]
        print(f"{series}, {time.process_time() - began:.0f} CPU s: {', '.join(shown)}", flush=True)


if __name__ == "__main__":
    main()
