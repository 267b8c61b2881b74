"""Files that earlier releases wrote. If one of these tests fails, mend the code and leave the files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import cases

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


def test_a_stored_study_is_still_the_input_of_its_results(stored, tmp_path, monkeypatch):
    folder = shutil.copytree(stored / "results", tmp_path / "results")
    monkeypatch.setattr("cases.actions.running.open_pool", None)  # Nothing may need simulating.
    monkeypatch.setattr("cases.actions.running.write_outputs", lambda results: None)
    results = cases.run_study(stored / "study", folder, progress=False)
    assert [run.case for run in results.finished] == ["base", "2R", "2R@hours=2", "1R@hours=2"]
