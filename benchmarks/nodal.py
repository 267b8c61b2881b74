"""Time one nodal day of ACTIVSg2000, with commitment and real time, beside an earlier release.

    python -m benchmarks.nodal case_ACTIVSg2000.m --release FOLDER

The grid is that of Birchfield et al. (2017). The file has one hour and no commitment data, so the day's
shapes, forecast errors, reserve, minimum times and start costs here are made up. The system is written
with the columns of release 0.1.0 alone, and each side runs it at its defaults in a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pcm.formats.folder.system_folder import write_system
from pcm.formats.matpower.system import read_matpower
from pcm.system import components as c
from pcm.system.loads import NodeLoad
from pcm.system.series import HOUR_S, Series
from pcm.system.system import System

FIRST_S, HOURS = 1_561_939_200, 72  # from 1 July 2019, UTC
# Minimum hours up and down, start cost in $/MW, share of the rating ramped in a minute, notice in minutes.
COMMITMENT = {"coal": (12, 100, 0.01, 480), "ng": (4, 50, 0.03, 120), "small": (1, 20, 0.1, 10)}
SMALL_MW = 60
RUN = """
import datetime, json, resource, sys, time
import pcm
system = pcm.read_system(sys.argv[1])
run = pcm.simulate(system, datetime.date(2019, 7, 1), 1, pcm.MarketSettings(network="nodal"))
usage = resource.getrusage(resource.RUSAGE_SELF)
figures = {"cpu_s": time.process_time(), "peak_gb": usage.ru_maxrss / 2**20}
figures["cost_usd"] = float(pcm.operating_cost(system, run)["cost_usd"].sum())
figures["gap_pct"] = float(run["da_gap_pct"][0])
figures["unserved_mwh"] = float(run["rt_unserved_mw"].sum())
figures["violations"] = len(pcm.audit(system, run))
print(json.dumps(figures))
"""


def day_system(path: Path, rating_share: float = 1.0) -> System:
    """Return the case as three days of a market, with its line ratings scaled."""
    case, _ = read_matpower(path)
    peak_mw = NodeLoad(case, nodal=True, forecast=False).mw(case.load_actual.edges_s)[:, 0].tolist()
    buses = tuple(
        bus.model_copy(update={"load_weight": mw}) for bus, mw in zip(case.buses, peak_mw, strict=True)
    )
    zones = tuple(zone.name for zone in case.zones)
    zone_mw = [sum(bus.load_weight for bus in buses if bus.zone == zone) for zone in zones]

    rng, hour, edges_s = np.random.default_rng(0), np.arange(HOURS), FIRST_S + HOUR_S * np.arange(HOURS + 1)
    load_mw = np.outer(0.8 - 0.2 * np.cos(2 * np.pi * (hour - 4) / 24), zone_mw)
    wind = 0.6 + 0.3 * np.cos(2 * np.pi * (hour - 2) / 24)
    profiles = np.column_stack([wind, np.sin(2 * np.pi * (hour - 6.5) / 24).clip(0)])
    vers = [unit for unit in case.thermal if unit.technology in ("wind", "solar")]
    return replace(
        case,
        buses=buses,
        lines=tuple(_plain_line(line, rating_share) for line in case.lines),
        thermal=tuple(_committed(unit) for unit in case.thermal if unit.technology not in ("wind", "solar")),
        renewables=tuple(
            c.Renewable(
                name=x.name,
                zone=x.zone,
                bus=x.bus,
                max_mw=x.max_mw,
                technology=x.technology,
                profile=x.technology,
            )
            for x in vers
        ),
        reserve_products=(c.ReserveProduct(name="spinning", response_min=30),),
        reserve_requirements=(
            c.ReserveRequirement(name="all", products=("spinning",), mw=2300, shortage_usd_per_mwh=(500,)),
        ),
        reserve_offers=tuple(c.ReserveOffer(seller=name, product="spinning") for name in ("coal", "ng")),
        load_forecast=Series(edges_s, zones, load_mw),
        load_actual=Series(edges_s, zones, load_mw * rng.normal(1, 0.015, load_mw.shape)),
        profile_forecast=Series(edges_s, ("wind", "solar"), profiles),
        profile_actual=Series(
            edges_s, ("wind", "solar"), (profiles * rng.normal(1, 0.08, profiles.shape)).clip(0, 1)
        ),
    )


def _plain_line(line: c.Line, rating_share: float) -> c.Line:
    limit_mw = line.limit_mw and rating_share * line.limit_mw
    ends = {"from_bus": line.from_bus, "to_bus": line.to_bus}
    return c.Line(name=line.name, reactance_pu=line.impedance_pu, limit_mw=limit_mw, **ends)


def _committed(unit: c.Thermal) -> c.Thermal:
    unit = unit.segmented()
    if unit.technology not in COMMITMENT:  # nuclear and hydro stay on
        return unit
    hours, usd_per_mw, ramp, notice_min = COMMITMENT["small" if unit.max_mw <= SMALL_MW else unit.technology]
    fields = {
        "must_run": False,
        "initial_on": None,
        "min_up_h": hours,
        "min_down_h": hours,
        "start_cost_usd": (usd_per_mw * unit.max_mw,),
        "ramp_up_mw_per_min": ramp * unit.max_mw,
        "notice_min": notice_min,
    }
    return unit.model_copy(update=fields)


def timed(system_folder: Path, code: Path) -> dict[str, float]:
    """Run the day with the package in a folder, and return its figures."""
    environment = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", RUN, str(system_folder)]
    done = subprocess.run(command, cwd=code, env=environment, check=True, stdout=subprocess.PIPE, text=True)
    figures: dict[str, float] = json.loads(done.stdout)
    return figures


def main() -> None:
    """Print each side's figures, and the ratio of their processor times."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.nodal", description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path, help="MATPOWER's case_ACTIVSg2000.m")
    parser.add_argument("--release", type=Path, help="folder with the source of the release to compare with")
    parser.add_argument("--rating-share", type=float, default=1.0, help="factor on every line's limit")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) / "system"
        write_system(day_system(options.case, options.rating_share), folder)
        ours = timed(folder, Path(__file__).parents[1])
        print("now", ours, flush=True)
        if options.release:
            theirs = timed(folder, options.release.resolve())
            print("release", theirs)
            print(f"processor time: {ours['cpu_s'] / theirs['cpu_s']:.3f} of the release's")


if __name__ == "__main__":
    main()
