from datetime import date

import pandas as pd
import pytest

import cases
from cases.actions.lengthening import precision_by_quantity
from tests.cases import tiny

pytestmark = pytest.mark.usefixtures("no_tables")
PAIR = {name: tiny.CASES[name] for name in ("base", "2R")}


def test_a_precision_is_of_total_cost_unless_it_names_its_quantities():
    assert precision_by_quantity(0.02) == precision_by_quantity("0.02%") == {"total_cost": 0.02}
    both = {"total_cost": 0.1, "profit_at_common_prices": 2}
    assert precision_by_quantity("0.1, profit_at_common_prices=2") == precision_by_quantity(both) == both


def test_a_run_goes_on_until_it_is_precise_and_the_same_command_then_solves_nothing(
    tmp_path, simulated, capsys
):
    study = tiny.study(PAIR, days=1, spin_up_days=0, systems={"s": tiny.system(days=20)})
    results = tiny.run(study, tmp_path, precision=5, until_precise="days")
    assert (results.dataset("2R").sizes["day"], len(simulated)) == (14, 28)
    assert results.precision_needs(5)["met"].all() and "precision is reached" in capsys.readouterr().err
    tiny.run(study, tmp_path, precision=5, until_precise="days")
    assert (len(simulated), cases.open_results(tmp_path).manifest.until_precise) == (28, True)


@pytest.fixture
def never_met(monkeypatch):
    row = {"case": "2R", "against": "base", "met": False, "half_width_pct": 1.0, "more_replicates": 1.0}

    def needs(results, _):
        days = sum(period.days for period in results.study.periods.values())
        replicates = 1 + max(run.replicate for run in results.runs)
        return pd.DataFrame([row | {"days": days, "replicates": replicates, "more_days": 100.0}])

    monkeypatch.setattr(cases.Results, "precision_needs", needs)


def test_periods_grow_neither_into_each_other_nor_past_the_data(tmp_path, never_met, capsys):
    periods = {"a": {"start": date(2019, 7, 11), "days": 1}, "b": {"start": date(2019, 7, 13), "days": 1}}
    study = tiny.study(PAIR, periods=periods, spin_up_days=0)
    results = tiny.run(study, tmp_path, precision=0.1, until_precise="days")
    assert [period.days for period in results.study.periods.values()] == [2, 2]
    assert "not reached, and the data has no more days" in capsys.readouterr().err


def test_replicates_are_added_up_to_their_limit(tmp_path, never_met, monkeypatch):
    monkeypatch.setattr("cases.actions.lengthening.MAX_REPLICATES", 2)
    study = tiny.study(PAIR, days=1, spin_up_days=0)
    assert len(tiny.run(study, tmp_path, precision=0.1, until_precise="replicates").finished) == 4
