from datetime import date

import numpy as np
import pytest

import cases
from cases.study.pieces import pieces_of
from tests.cases import tiny

pytestmark = pytest.mark.usefixtures("no_tables")


def days_of(start, days, **keys):
    """Each piece's days of the month, those that only warm it up being negative."""
    study = tiny.study(periods={"p": {"start": start, "days": days}}, **keys)
    return [[-s.day.day if s.warms_up else s.day.day for s in piece] for piece in pieces_of(study, "p")]


def test_pieces_begin_at_months_or_every_so_many_days_and_reach_no_further_back_than_the_spin_up():
    assert days_of(date(2019, 1, 30), 4, split="month") == [[-29, 30, 31], [-30, -31, 1, 2]]
    assert days_of(tiny.START, 3, split=2, overlap_days=9) == [[-3, 4, 5], [-3, -4, -5, 6]]
    assert days_of(tiny.START, 2, split=1, overlap_days=0, spin_up_days=0) == [[4], [5]]


def test_a_run_in_pieces_declares_its_seams_passes_the_audit_and_can_grow(tmp_path, simulated):
    study = tiny.study(days=3, split=2, overlap_days=0)
    fresh = tiny.run(study, tmp_path / "fresh")
    dataset = fresh.dataset("1R")
    assert dataset["seam"].to_numpy().tolist() == [0, 0, 1]
    assert dataset["initial_soc_mwh"][2].item() == 20 != dataset["rt_soc_mwh"][47].item()
    assert np.array_equal(dataset["day"], np.arange("2019-07-04", "2019-07-07", dtype="datetime64[D]"))
    fresh.write_report()
    assert cases.audit_results(fresh) == []
    assert "seam" in cases.unchecked_in(fresh)[0]

    tiny.run(study, tmp_path / "grown", days=2, cases=["2R"])
    simulated.clear()
    tiny.assert_same_runs(tiny.run(study, tmp_path / "grown", cases=["2R"]), fresh)
    assert [day.day for day in simulated] == [6, 6]


def test_an_overlap_that_reaches_the_start_leaves_no_error_at_the_seam(tmp_path):
    whole = tiny.study({"2R": {}}, spin_up_days=0)
    one, two = tiny.run(whole, tmp_path / "one"), tiny.run(whole, tmp_path / "two", split=1)
    for name in ("rt_thermal_mw", "rt_soc_mwh", "initial_soc_mwh", "da_price"):
        assert one.dataset("2R")[name].equals(two.dataset("2R")[name])


def test_a_failed_piece_fails_its_run_and_the_others_are_kept(tmp_path, simulated, monkeypatch):
    crashing = {"market": {"extensions": [f"{tiny.HERE}:crash"]}}
    study = tiny.study({"x": crashing}, split=1, overlap_days=0, spin_up_days=0)
    assert list(tiny.run(study, tmp_path).failures) == [("x", "july", 0)]
    monkeypatch.setenv("TINY_MENDED", "1")
    assert len(tiny.run(study, tmp_path).finished) == 1
    assert sorted(day.day for day in simulated) == [4, 5, 5]
