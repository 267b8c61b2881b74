"""Hold the default settings to the plain Pyomo model, on awkward small fleets."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

import pcm
from benchmarks.fleets import DAY, awkward_fleet
from benchmarks.reference_market import Reference, solve_reference

DEFAULTS = pcm.MarketSettings()
PROMISE_PCT = 0.05


@dataclass(frozen=True)
class Outcome:
    """Percentages are of the day-ahead operating cost, times the days of data.

    Attributes
    ----------
    above_optimum_pct
        The day's commitment, priced in the plain model, above that model's own best.
    real_time_pct
        Real-time cost above day-ahead cost, each with offers, reserve shortage and surplus.
    """

    above_optimum_pct: float
    reported_gap_pct: float
    real_time_pct: float
    avoidable_shed_mwh: float
    more_shed_in_real_time_mwh: float
    violations: int
    seconds: float


def outcome(seed: int, days: int = 1) -> Outcome:
    """Run a fleet's first day, with as many days of data."""
    system = awkward_fleet(seed, days)
    began = time.process_time()
    run = pcm.simulate(system, DAY, 1)
    seconds = time.process_time() - began

    state = pcm.Simulator(system).initial_state(DAY)
    ours = solve_reference(system, DEFAULTS, DAY, state, gap=1e-7, commitment=run.da_on.to_numpy().T)
    best = solve_reference(system, DEFAULTS, DAY, state, gap=1e-7)
    da_usd, rt_usd = (_cost_usd(system, run, market) for market in ("da", "rt"))
    scale_usd = days * float(pcm.operating_cost(system, run, "da").cost_usd.sum())
    return Outcome(
        above_optimum_pct=100 * (ours.objective - best.objective) / scale_usd,
        reported_gap_pct=float(run.da_gap_pct[0]),
        real_time_pct=100 * (rt_usd - da_usd) * days / scale_usd,
        avoidable_shed_mwh=_shed_mwh(ours) - _shed_mwh(best),
        more_shed_in_real_time_mwh=float(run.rt_unserved_mw.sum() - run.da_unserved_mw.sum()),
        violations=len(pcm.audit(system, run)),
        seconds=seconds,
    )


def _shed_mwh(solved: Reference) -> float:
    return sum(mw.value or 0.0 for mw in solved.model.unserved)


def _cost_usd(system: pcm.System, run: xr.Dataset, market: str) -> float:
    usd = float(pcm.operating_cost(system, run, market).cost_usd.sum())
    usd += DEFAULTS.surplus_usd_per_mwh * float(run[f"{market}_surplus_mw"].sum())
    for need in system.reserve_requirements:
        usd += need.shortage_usd_per_mwh[0] * float(run[f"{market}_shortage_mw"].sum())
    for ver in system.renewables:
        usd += ver.offer_usd_per_mwh * float(run[f"{market}_ver_mw"].sum())
    return usd


def measure(count: int, days: int) -> None:
    """Print the mean and the worst of each figure."""
    table = pd.DataFrame([outcome(seed, days) for seed in range(count)])
    print(f"{count} fleets, with {24 * days} hours of data")
    print(table.agg(["mean", "median", "min", "max"]).T.to_string(float_format="{:.4f}".format))
    missed = table.above_optimum_pct > PROMISE_PCT
    silent = missed & (table.reported_gap_pct <= PROMISE_PCT)
    print(
        f"More than {PROMISE_PCT}% above: {np.flatnonzero(missed)}; with no warning: {np.flatnonzero(silent)}"
    )
    print(f"Real time more than 0.1% from the plan: {np.flatnonzero(abs(table.real_time_pct) > 0.1)}")
