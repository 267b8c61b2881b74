"""Files that earlier releases wrote. If one of these tests fails, mend the code and leave the files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import cases
from cases.store.rules import RULES
from tests.cases import tiny

STORED = sorted((Path(__file__).parent / "stored").iterdir())
pytestmark = pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)


def test_stored_results_give_their_tables_and_pass_the_audit(stored):
    results = cases.open_results(stored / "results")
    assert len(results.finished) == 4
    for name in ("production_cost", "hybrid_profit", "plan_following", "load_payment", "reliability"):
        then = pd.read_csv(stored / f"results/tables/{name}.csv").select_dtypes("number")
        now = results.tables[name][then.columns]
        pd.testing.assert_frame_equal(now, then, check_dtype=False, atol=1e-6)
    assert cases.audit_results(results) == []
    if results.manifest.rules == 1:
        assert results.cases["2R"].market.award_split == "forecast"


def test_finished_results_are_left_as_they_are(stored, tmp_path, simulated, capsys):
    folder = shutil.copytree(stored / "results", tmp_path / "results")
    results = tiny.run(stored / "study", folder)
    assert [run.case for run in results.finished] == ["base", "2R", "2R@hours=2", "1R@hours=2"]
    assert (simulated, cases.audit_results(folder)) == ([], [])
    assert ("market rules of hybrid-pcm" in capsys.readouterr().err) == (results.manifest.rules != RULES)


@pytest.mark.parametrize(
    ("name", "change", "chosen"),
    [
        ("stopped", ("title", ""), "2R"),
        ("results", ("periods.july.days", 3), "base"),
        ("results", ("cases.new.like", "base"), "new"),
    ],
)
@pytest.mark.usefixtures("no_tables")
def test_a_run_that_goes_on_mixes_no_rules_and_keeps_what_was_there(
    stored, tmp_path, capsys, name, change, chosen
):
    if cases.open_results(stored / "results").manifest.rules == RULES:
        pytest.skip("made under today's rules")
    folder = shutil.copytree(stored / name, tmp_path / name)
    before = cases.open_results(folder)
    finished, files = before.finished, tiny.files_in(folder)
    results = tiny.run(cases.load_study(stored / "study").with_value(*change), folder, cases=chosen)
    assert {results.dataset(*run).attrs["rules"] for run in results.runs} == {RULES}
    assert len(list(folder.glob("runs/*/*/*.nc"))) == len(results.runs)
    said = capsys.readouterr().err
    assert "rules of hybrid-pcm 0.1.0" in said and str(folder / "earlier/1") in said
    assert files.items() <= tiny.files_in(folder / "earlier/1").items()
    assert cases.open_results(folder / "earlier/1").finished == finished != ()
