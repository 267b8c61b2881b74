"""Time day-ahead markets that are hard for a search: python -m benchmarks.hard_days [ties|exact]."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cases import load_study
from pcm import MarketSettings, System, Thermal
from pcm.market.day_ahead import clear_day_ahead
from pcm.market.simulation import Simulator

NO_MINIMUM = {"min_mw": 0.0, "start_cost_usd": (0.0,), "start_mmbtu": (), "start_steps_h": ()}
NO_RAMP = {"ramp_up_mw_per_min": None, "ramp_down_mw_per_min": None}


def changed(system: System, chosen: Callable[[Thermal], bool], values: dict) -> System:
    """Return a system with new values in some of its units."""
    units = tuple(unit.model_copy(update=values) if chosen(unit) else unit for unit in system.thermal)
    return replace(system, thermal=units)


def ties(days: int) -> None:
    """Run April days on fleets in which many commitments cost the same, and prices are often zero."""
    low, high = (load_study("ny-hybrids").systems[mix] for mix in ("low", "high"))
    fleets = {
        "high mix, no minimum or start cost": changed(high, lambda u: not u.must_run, NO_MINIMUM),
        "the same, and no no-load cost": changed(
            high, lambda u: not u.must_run, NO_MINIMUM | {"no_load_mmbtu_per_h": 0.0}
        ),
        "low mix, free quick-starts": changed(low, lambda u: u.notice_min <= 30, NO_MINIMUM | NO_RAMP),
    }
    for name, system in fleets.items():
        simulator, first = Simulator(system), date(2019, 4, 11)
        state, seconds, gaps_pct = simulator.initial_state(first), [], []
        for day in (first + timedelta(n) for n in range(days)):
            found, state = simulator.run_day(day, state)
            seconds.append(found["da_seconds"].item())
            gaps_pct.append(found["da_gap_pct"].item())
        times = f"median {np.median(seconds):.1f} s, slowest {max(seconds):.1f} s"
        print(f"{name}: {times}, widest gap {max(gaps_pct):.2f}%", flush=True)


def exact(study: str) -> None:
    """Prove 0.01% on the base case's market of 30 June, from the input's initial state."""
    system, day = load_study(study).systems["low"].without_hybrids(), date(2019, 6, 30)
    state, began = Simulator(system).initial_state(day), time.process_time()
    found = clear_day_ahead(system, MarketSettings(quality="exact"), day, state)
    print(f"{time.process_time() - began:.0f} CPU s, proven gap {found.cleared.gap_pct:.4f}%", flush=True)


def exact_beside(release: Path) -> None:
    """Do that on an earlier release's system, first with that release's code."""
    study = release.resolve() / "cases" / "data" / "ny-hybrids"
    for source in (release.resolve(), Path(__file__).parents[1]):
        command = [sys.executable, "-P", __file__, "exact", "--study", str(study)]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source)}, check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("ties", "exact"))
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--study", default="ny-hybrids", help="for exact: a study with a system named low")
    parser.add_argument("--release", type=Path, help="for exact: a folder with an earlier release's source")
    options = parser.parse_args()
    if options.part == "ties":
        ties(options.days)
    elif options.release:
        exact_beside(options.release)
    else:
        exact(options.study)
