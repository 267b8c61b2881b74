"""Time some days of RTS-GMLC in Prescient on CBC, and in ours: nodal, LMP pricing, no storage.

    python benchmarks/prescient_peer.py SOURCE [--python PATH] [--days 2] [--cap 240]

SOURCE is the RTS-GMLC download. PATH is a Python that has gridx-prescient, and `cbc` must be on the path.
Both clear a 48-hour day-ahead market and 24 hourly real-time markets a day. Times are CPU seconds of whole
processes and their children, so they include importing, reading the data and writing the results.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd
import psutil

from cases.actions.importing import PLEXOS_PERIOD
from pcm.formats.rts_gmlc.files import source_data

PRESCIENT = """
import json, sys
from prescient.simulator import Prescient
Prescient().simulate(**json.loads(sys.argv[1]))
"""
OURS = """
import json, sys
from dataclasses import replace
from datetime import date
from cases.actions.importing import import_rts_gmlc
from cases import load_study
from pcm.market.simulation import simulate
source, folder, start, days = json.loads(sys.argv[1])
import_rts_gmlc(source, folder + "/study")
study = load_study(folder + "/study")
system = replace(study.systems["rts-gmlc"], storage=(), hybrids=())
simulate(system, date.fromisoformat(start), days, study.market).to_netcdf(folder + "/ours.nc")
"""


def cpu_seconds(python: str, script: str, given: object, cap_s: float, log: Path) -> tuple[float, bool]:
    """Run a script. Return the CPU time of it and its children, and whether it finished within the cap."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with log.open("w") as file:
        command = [python, "-c", script, json.dumps(given)]
        process = subprocess.Popen(command, stdout=file, stderr=file, env=one_thread)
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(2)
            break
        with suppress(psutil.NoSuchProcess):
            family = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
            if (used_s := sum(sum(member.cpu_times()[:4]) for member in family)) > cap_s:
                for member in family:
                    member.kill()
                process.wait()
                return used_s, False
    if process.returncode:
        sys.exit(f"{python} failed:\n{log.read_text()[-3000:]}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, True


def run_prescient(
    python: str, source: Path, start: date, days: int, cap_s: float, folder: Path
) -> dict[str, float]:
    """Return Prescient's time and results. Its gap is its default, 1%, and its reserves are the data's."""
    options = {
        "data_path": str(source_data(source)),
        "input_format": "rts-gmlc",
        "output_directory": str(folder / "prescient"),
        "start_date": f"{start:%m-%d-%Y}",
        "num_days": days,
        "ruc_horizon": 48,
        "sced_horizon": 1,
        "sced_frequency_minutes": 60,
        "simulate_out_of_sample": True,
        "run_sced_with_persistent_forecast_errors": False,
        "compute_market_settlements": True,
        "day_ahead_pricing": "LMP",
        "deterministic_ruc_solver": "cbc",
        "sced_solver": "cbc",
        "disable_stackgraphs": True,
    }
    seconds, finished = cpu_seconds(python, PRESCIENT, options, cap_s, folder / "prescient.log")
    if not finished:
        return {"CPU seconds, stopped unfinished": seconds}
    daily = pd.read_csv(folder / "prescient" / "daily_summary.csv")
    return {
        "CPU seconds": seconds,
        "Real-time cost, $": (daily["Fixed costs"] + daily["Generation costs"]).sum(),
        "Load, MWh": daily["Demand"].sum(),
        "Unserved, MWh": daily["Load shedding"].sum(),
    }


def run_ours(source: Path, start: date, days: int, cap_s: float, folder: Path) -> dict[str, float]:
    """Return our time and results, at standard quality."""
    import xarray as xr

    given = [str(source), str(folder), start.isoformat(), days]
    seconds, finished = cpu_seconds(sys.executable, OURS, given, cap_s, folder / "ours.log")
    if not finished:
        return {"CPU seconds, stopped unfinished": seconds}
    run = xr.load_dataset(folder / "ours.nc")
    cost_usd = run.rt_energy_cost_usd + run.rt_no_load_cost_usd + run.rt_start_cost_usd
    return {
        "CPU seconds": seconds,
        "Real-time cost, $": float(cost_usd.sum()),
        "Load, MWh": float(run.rt_load_mw.sum()),
        "Unserved, MWh": float(run.rt_unserved_mw.sum()),
        "Largest proven gap, %": float(run.da_gap_pct.max()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--days", type=int, default=2)
    parser.add_argument("--cap", type=float, default=240.0, help="CPU seconds for each")
    parser.add_argument("--only", choices=["prescient", "ours"])
    parser.add_argument("--out", type=Path, help="a folder in which to keep the logs and results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        task = arguments.source, PLEXOS_PERIOD.start, arguments.days, arguments.cap, folder
        columns = {}
        if arguments.only != "ours":
            columns["Prescient"] = run_prescient(arguments.python, *task)
        if arguments.only != "prescient":
            columns["Ours"] = run_ours(*task)
    print(pd.DataFrame(columns).to_string(float_format="{:,.2f}".format, na_rep=""))


if __name__ == "__main__":
    main()
