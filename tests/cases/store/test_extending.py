"""Running again gives what a fresh run would, and solves only what it must."""

import shutil
import sys
from dataclasses import replace
from datetime import date

import pytest
import xarray as xr

import cases
from cases.store import run_file
from cases.store.folder import ResultsFolder
from pcm import join_days
from tests import builders
from tests.cases import tiny
from tests.cases.tiny import run

pytestmark = pytest.mark.usefixtures("no_tables")


def test_more_days_solve_only_the_new_ones_and_the_bidders_last(tmp_path, simulated, capsys):
    # Load that changes every hour makes relaxed prices, which have two-hour steps, differ from a twin's.
    system = replace(tiny.system(), load_actual=builders.hourly(14, A=[70, 180]))
    study, folder = tiny.study(systems={"s": system}), tmp_path / "grown"
    short, fresh = run(study, tmp_path / "short", days=1), run(study, tmp_path / "fresh")
    shutil.copytree(short.folder, folder)
    simulated.clear()
    tiny.assert_same_runs(run(study, folder), fresh)
    # 1R had bid on 4 July with relaxed prices for the 5th, which its twin has now cleared.
    assert sorted(day.day for day in simulated) == [4, 5, 5, 5]
    assert "Solving again case 1R, july, from 2019-07-04: its bids" in capsys.readouterr().err
    assert not [*folder.glob("earlier"), *folder.rglob("days")]

    simulated.clear()
    tiny.assert_same_runs(run(study, folder, days=1), short)
    tiny.assert_same_runs(run(study, folder), fresh)
    assert [day.day for day in simulated] == [4, 4]


@pytest.mark.parametrize("forecaster", ["history", "regression"])
def test_a_bidder_that_reads_only_the_past_solves_no_day_twice(tmp_path, simulated, forecaster):
    study = tiny.study({"1R": {"hybrids": {"participation": "1R"}, "bidder": {"forecaster": forecaster}}})
    run(study, tmp_path / "grown", days=1)
    run(study, tmp_path / "grown")
    assert [day.day for day in simulated] == [3, 4, 5]
    tiny.assert_same_runs(cases.open_results(tmp_path / "grown"), run(study, tmp_path / "fresh"))


def test_other_periods_keep_their_length_and_other_cases_wait_for_their_turn(
    reference, copied, simulated, capsys
):
    study = tiny.study().with_value("periods.later", {"start": date(2019, 7, 10), "days": 3})
    results = run(study, copied, periods=["later"], cases=["base"], days=1)
    assert (len(simulated), len(results.finished), results.dataset("1R").sizes["day"]) == (2, 4, 2)
    results = run(study, copied, periods=["july"], cases=["base"], days=1)
    assert results.runs == results.finished == (("base", "july", 0), ("base", "later", 0))
    assert "Leaving out case 2R, 1R in july" in capsys.readouterr().err
    tiny.assert_same_runs(reference, run(study, copied, periods=["july"]))
    assert len(simulated) == 2


@pytest.mark.parametrize(
    ("key", "value", "days", "reason"),
    [
        ("bidder.price_scenarios", 3, 3, "case 1R in july: bidder.price_scenarios was 2 and is now 3"),
        (
            "cases.2R.hybrids.duration_h",
            8,
            6,
            "case 1R in july: case 2R, whose prices it bids on, has changed",
        ),
        ("cases.base.load_scale", 1.1, 3, "case base in july: load_actual.csv"),
        ("spin_up_days", 0, 6, "case base, 2R, 1R in july: spin_up_days was 1 and is now 0"),
    ],
)
def test_changed_input_is_solved_again_with_the_reason_and_the_old_results_stay(
    reference, copied, simulated, capsys, key, value, days, reason
):
    run(tiny.study().with_value(key, value), copied)
    assert (len(simulated), f"Solving again {reason}" in capsys.readouterr().err) == (days, True)
    assert reason in (copied / "earlier/1/why.txt").read_text()
    assert tiny.files_in(reference.folder).items() <= tiny.files_in(copied / "earlier/1").items()


def test_a_changed_twin_outdates_its_bidder_even_if_neither_is_chosen_or_the_twin_was_deleted(copied, capsys):
    shutil.rmtree(ResultsFolder(copied).of_case("2R"))
    results = run(tiny.study().with_value("cases.2R.hybrids.duration_h", 8), copied, cases=["base"])
    assert [each.case for each in results.runs] == ["base"]
    assert "Leaving out case 1R in july: case 2R" in capsys.readouterr().err


def test_new_titles_names_and_sweeps_solve_only_what_is_new(reference, copied, simulated):
    sweeps = {"h": {"setting": "hybrids.duration_h", "values": [4, 8], "cases": ["1R"]}}
    study = tiny.study(sweeps=sweeps, periods={"summer": {"start": tiny.START, "days": 2}})
    results = run(study.with_value("cases.base.title", "New"), copied)
    assert (len(simulated), results.cases["base"].title, (copied / "earlier").exists()) == (6, "New", False)
    xr.testing.assert_identical(results.dataset("1R@h=4"), reference.dataset("1R"))
    assert cases.open_results(copied).finished == results.runs


def test_an_edited_plugin_is_solved_again(tmp_path, monkeypatch, capsys):
    rule = "def cap(model):\n    model.problem.add_cost(model.thermal.output[:, 0], {})\n"
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "edited_rules", raising=False)
    study = tiny.study({"x": {"market": {"extensions": ["edited_rules:cap"]}}}, days=1, spin_up_days=0)
    costs = []
    for usd in (0, 1000):
        (tmp_path / "edited_rules.py").write_text(rule.format(usd))
        costs.append(run(study, tmp_path / "out").tables["production_cost"]["operating_cost_usd"].item())
    assert costs[1] > costs[0]
    assert "the code of edited_rules is different" in capsys.readouterr().err


def test_a_run_without_its_states_starts_over(reference, tmp_path, capsys):
    run(tiny.study(), tmp_path, days=1, cases=["base"])
    (tmp_path / "runs/base/july/states.zip").write_text("damaged")
    results = run(tiny.study(), tmp_path, cases=["base"])
    assert "states.zip is missing or damaged" in capsys.readouterr().err
    tiny.assert_same_runs(results, reference)


def test_a_file_written_and_read_in_blocks_is_the_joined_days(reference, tmp_path, monkeypatch):
    monkeypatch.setattr(run_file, "BLOCK_DAYS", 1)
    monkeypatch.setattr(run_file, "_COMPRESSED_FROM", 30)
    whole = reference.dataset("1R")
    whole["flag"] = whole["rt_on"] > 0
    days = [run_file.some_days(whole, n, n + 1) for n in (0, 1)]
    clocks = [{dim: day[dim].to_numpy() for dim in ("hour", "time", "day")} for day in days]
    run_file.write_run(days, clocks, tmp_path / "é.nc")
    first, both = run_file.read_blocks(tmp_path / "é.nc", 1, overlap=1)
    assert (first.sizes["time"], both["flag"].dtype) == (24, bool)
    xr.testing.assert_identical(both, join_days(days))


def test_a_home_folder_is_understood(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    path = cases.write_study(tiny.study({"x": {}}, days=1, spin_up_days=0), "~/study")
    path.write_text(path.read_text().replace('tiny = "tiny"', 'tiny = "~/study/tiny"'))
    run("~/study", "~/out")
    cases.export_market("~/out", "x", tiny.START, "~/x.mps")
    assert len(cases.open_results("~/out").finished) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "study", "x.mps"]
