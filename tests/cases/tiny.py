"""A study that runs in moments, and hooks that make its markets misbehave."""

import os
import signal
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cases import Study, run_study
from cases.cli.app import main
from pcm.system import components as c
from tests import builders

ROOT = Path(__file__).parents[2]
START = date(2019, 7, 4)
HERE = "tests.cases.tiny"
CASES = {
    "base": {"title": "No hybrid", "without_hybrids": True},
    "2R": {"base": "base"},
    "1R": {"base": "base", "prices_from": "2R", "hybrids": {"participation": "1R"}},
}


def system(days=14, **tables):
    """Nights cost $10/MWh and days $50, unless the wind blows hard."""
    random = np.random.default_rng(0)
    wind = random.uniform(0.1, 0.9, 24 * days).round(2)
    parts = {
        "thermal": [builders.unit("cheap", 100, 10), builders.unit("dear", 200, 50)],
        "renewables": [c.Renewable(name="wind", zone="A", max_mw=40, profile="wind")],
        "hybrids": [c.Hybrid(name="plant", renewable="wind", discharge_mw=10, energy_mwh=40)],
        "profile_forecast": builders.hourly(days, wind=wind),
        "profile_actual": builders.hourly(days, wind=(wind + random.uniform(-0.1, 0.1, wind.size)).round(2)),
    }
    return builders.system([70] * 12 + [180] * 12, days=days, **(parts | tables))


def study(cases=None, days=2, **keys):
    defaults = {
        "name": "tiny",
        "systems": {"tiny": system()},
        "periods": {"july": {"start": START, "days": days}},
        "market": builders.settings(quality="fast"),
        "bidder": {"price_scenarios": 2, "generation_scenarios": 1},
        "cases": cases or CASES,
    }
    return Study(**(defaults | keys))


def run(study, folder, **options):
    return run_study(study, folder, workers=0, progress=False, **options)


def pcm(*arguments):
    """Run a command in this process, and return its exit status."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def start(*arguments, **options):
    """Start Python in a process group of its own."""
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        start_new_session=True,
        # A background job inherits an ignored Ctrl-C, which its children would then never see.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
    )


def start_pcm(*arguments):
    return start("-c", "from cases.cli.app import main; main()", *arguments)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def stored_tables(folder):
    """The text of every table that holds no clock time."""
    files = sorted((Path(folder) / "tables").glob("*.csv"))
    assert files
    return {path.stem: path.read_text() for path in files if path.stem != "solve_time"}


def assert_same_runs(results, other):
    """Each run of the first results has the same dataset in the second, but for its timings."""
    for each in results.runs:
        datasets = results.dataset(*each), other.dataset(*each)
        xr.testing.assert_identical(
            *(d.drop_vars([n for n in d if n.endswith("_seconds")]) for d in datasets)
        )


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def row(table, case, **others):
    (found,) = table[
        (table[["case", *others]] == pd.Series({"case": case, **others})).all(axis=1)
    ].itertuples()
    return found


def on_last_day(model):
    return model.window.edges_s[0] >= pd.Timestamp("2019-07-05", tz="UTC").timestamp()


def stall_once(model):
    """If the file TINY_STALL exists, one worker takes it, leaves its process id, and hangs."""
    flag = Path(os.environ.get("TINY_STALL", "/nonexistent"))
    if on_last_day(model) and flag.exists():
        try:
            flag.rename(flag.with_name(f"stalled.{os.getpid()}"))
        except FileNotFoundError:
            return
        time.sleep(300)


def impossible(model):
    if on_last_day(model):
        model.problem.add_constraints("too_full", (["plant"],), [(model.storage.soc[0, -1], 1)], lower=1e6)


def crash(model):
    if on_last_day(model) and not os.environ.get("TINY_MENDED"):
        raise ZeroDivisionError("planted")


def die(model):
    if on_last_day(model):
        os._exit(1)
