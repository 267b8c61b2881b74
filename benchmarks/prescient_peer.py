"""Simulate some days of a Prescient input folder in Prescient on CBC, and in ours.

    python -m benchmarks.prescient_peer FOLDER --start 2020-07-10 [--days 3] [--python PATH] [--gap 0.0001]

PATH is a Python that has gridx-prescient, and `cbc` must be on the path. Both clear a nodal 48-hour day-ahead
market and hourly real time, at LMP, and neither commits units in real time. Prescient takes each hour's
first real-time value for the hour, so ours is given the same. Times are CPU seconds of whole processes and
their children, so they include importing, reading the data and writing the results.
"""

import argparse
import sys
import tempfile
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.processes import cpu_seconds

PRESCIENT = """
import json, sys
from prescient.simulator import Prescient
Prescient().simulate(**json.loads(sys.argv[1]))
"""
OURS = """
import json, sys
from dataclasses import replace
from datetime import date
import pcm
source, out, start, days, penalty = json.loads(sys.argv[1])
day_ahead = pcm.Cycle(name="day_ahead", role="day_ahead", look_ahead_min=1440)
market = pcm.MarketSettings(
    cycles=(day_ahead, pcm.Cycle(name="real_time", role="real_time")),
    pricing="lmp", network="nodal", unserved_usd_per_mwh=penalty, surplus_usd_per_mwh=penalty,
)
system = pcm.read_prescient(source)[0]
hourly = {}
for name in ("load_actual", "profile_actual"):
    frame = getattr(system, name).to_frame()
    hourly[name] = pcm.Series.from_frame(frame[frame.index.minute == 0])
pcm.write_dataset(pcm.simulate(replace(system, **hourly), date.fromisoformat(start), days, market), out)
"""
PENALTY_USD = 10_000.0  # Prescient's default
Results = tuple[dict[str, float], pd.DataFrame, pd.DataFrame]  # totals; hourly bus prices; hourly statuses


def run_prescient(arguments: argparse.Namespace, folder: Path) -> Results:
    """Return Prescient's real-time results."""
    out = folder / "prescient"
    options = {
        "data_path": str(arguments.source),
        "input_format": "rts-gmlc",
        "output_directory": str(out),
        "start_date": f"{arguments.start:%m-%d-%Y}",
        "num_days": arguments.days,
        "ruc_horizon": 48,
        "ruc_mipgap": arguments.gap,
        "run_ruc_with_next_day_data": True,
        "sced_horizon": 1,
        "sced_frequency_minutes": 60,
        "simulate_out_of_sample": True,
        "run_sced_with_persistent_forecast_errors": False,
        "compute_market_settlements": True,
        "day_ahead_pricing": "LMP",
        "price_threshold": PENALTY_USD,
        "deterministic_ruc_solver": "cbc",
        "sced_solver": "cbc",
        "disable_stackgraphs": True,
    }
    seconds = _timed(arguments.python, PRESCIENT, options, arguments.cap, folder / "prescient.log")
    daily, buses, units = (
        pd.read_csv(out / f"{x}.csv") for x in ("daily_summary", "bus_detail", "thermal_detail")
    )
    totals = {
        "CPU seconds": seconds,
        "Operating cost, $": (daily["Fixed costs"] + daily["Generation costs"]).sum(),
        "Load, MWh": daily["Demand"].sum(),
        "Thermal output, MWh": units["Dispatch"].sum(),
        "Unserved, MWh": daily["Load shedding"].sum(),
        "Surplus, MWh": daily["Over generation"].sum(),
        "Mean day-ahead price, $/MWh": buses["LMP DA"].mean(),
    }
    hour = ["Date", "Hour"]
    return (
        totals,
        buses.pivot(index=hour, columns="Bus", values="LMP"),
        units.pivot(index=hour, columns="Generator", values="Unit State"),
    )


def run_ours(arguments: argparse.Namespace, folder: Path) -> Results:
    """Return our real-time results, at standard quality."""
    import pcm

    given = [
        str(arguments.source),
        str(folder / "ours.nc"),
        arguments.start.isoformat(),
        arguments.days,
        PENALTY_USD,
    ]
    seconds = _timed(sys.executable, OURS, given, arguments.cap, folder / "ours.log")
    run = pcm.read_dataset(folder / "ours.nc")
    totals = {
        "CPU seconds": seconds,
        "Operating cost, $": float(
            (run.rt_energy_cost_usd + run.rt_no_load_cost_usd + run.rt_start_cost_usd).sum()
        ),
        "Load, MWh": float(run.rt_load_mw.sum()),
        "Thermal output, MWh": float(run.rt_thermal_mw.sum()),
        "Unserved, MWh": float(run.rt_unserved_mw.sum()),
        "Surplus, MWh": float(run.rt_surplus_mw.sum()),
        "Mean day-ahead price, $/MWh": float(run.da_price.mean()),
    }
    return (
        totals,
        run.rt_price.transpose(..., "node").to_pandas(),
        run.rt_on.transpose(..., "thermal").to_pandas(),
    )


def _timed(python: str, script: str, given: object, cap_s: float, log: Path) -> float:
    seconds, finished = cpu_seconds(python, script, given, cap_s, log)
    if not finished:
        sys.exit(f"{log.stem} was stopped unfinished after {seconds:.0f} CPU seconds. Raise --cap")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("--start", type=date.fromisoformat, required=True)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--gap", type=float, default=1e-4, help="Prescient's; its own default is 0.01")
    parser.add_argument("--cap", type=float, default=240.0, help="CPU seconds for each")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the logs and results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        results = {"Prescient": run_prescient(arguments, folder), "Ours": run_ours(arguments, folder)}
    for totals, prices, on in results.values():
        totals["Median real-time price, $/MWh"] = prices.stack().median()
        totals["Unit-hours on"] = on.to_numpy(float).sum()
    print(
        pd.DataFrame({name: found[0] for name, found in results.items()}).to_string(
            float_format="{:,.2f}".format
        )
    )
    (_, their_prices, their_on), (_, prices, on) = results.values()
    same = abs(prices[their_prices.columns].to_numpy() - their_prices.to_numpy()) <= 0.01
    alike = on[their_on.columns].to_numpy(float).round() == their_on.to_numpy(float)
    print(f"Alike: {same.mean():.1%} of real-time bus prices, to a cent, and {alike.mean():.1%} of statuses.")


if __name__ == "__main__":
    main()
