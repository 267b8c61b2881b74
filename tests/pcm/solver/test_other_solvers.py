"""Each solver that is installed must clear a market. CI installs CBC and GLPK."""

import subprocess
import sys

import pytest

from benchmarks.fleets import DAY, awkward_fleet
from pcm import InputError, MarketSettings, Simulator, audit, simulate
from pcm.market.day_ahead import clear_day_ahead
from pcm.solver import pyomo_bridge
from tests import builders

SOLVERS = pytest.mark.parametrize(
    "name", ["cbc", "glpk", "scip", "scip_direct", "gurobi", "gurobi_persistent"]
)


def need(name):
    try:
        pyomo_bridge.pyomo_solver(name)
    except InputError:
        pytest.skip(f"needs the solver {name}")


@SOLVERS
def test_a_solver_that_stops_at_its_gap_gives_a_solution_and_a_true_bound(name):
    need(name)
    fleet = awkward_fleet(27)
    state = Simulator(fleet).initial_state(DAY)
    best = clear_day_ahead(fleet, MarketSettings(quality="exact"), DAY, state)
    theirs = clear_day_ahead(fleet, MarketSettings(solver=name, quality="fast"), DAY, state)
    assert theirs.bound <= best.objective
    assert theirs.objective == pytest.approx(best.objective, rel=2.1e-3)
    assert theirs.cleared.gap_pct <= 0.21


@pytest.mark.parametrize("name", ["cbc", "gurobi_persistent"])
def test_a_run_names_its_solver_and_passes_the_audit(name):
    need(name)
    grid = builders.system(50, [builders.unit("a", 100, 20, min_mw=10)])
    found = simulate(grid, builders.DAY, 1, builders.settings(solver=name))
    assert found.attrs["solver_version"].startswith(name)
    assert audit(grid, found) == []


def test_a_solver_with_no_whole_variables_is_refused(monkeypatch):
    ipopt = pyomo_bridge.pyo.SolverFactory("ipopt")
    monkeypatch.setattr(type(ipopt), "available", lambda self, exception_flag: True)
    with pytest.raises(InputError, match="ipopt does not keep variables whole"):
        pyomo_bridge.pyomo_solver("ipopt")


def test_a_process_that_has_run_highs_on_two_threads_still_clears_markets():
    code = """
import highspy
theirs = highspy.Highs()
theirs.setOptionValue("output_flag", False)
theirs.setOptionValue("threads", 2)
theirs.addVar(0, 1)
theirs.run()
from tests.builders import run, system, unit
print(float(run(system(50, [unit("a", 100, 20)])).rt_price.mean()))
"""
    root = __file__.rpartition("tests")[0]
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True).stdout
        == "20.0\n"
    )
