from datetime import date

import pytest

import cases
from cases.matrix import jobs, pools
from cases.matrix.shared_bids import SharedBids
from tests.cases import tiny

BALANCING = {"like": "1R", "hybrids": {"plan": "hybrid_balance"}}
TWINS = {"2R": {}, "1R": {"prices_from": "2R", "hybrids": {"participation": "1R"}}, "balancing": BALANCING}


@pytest.mark.usefixtures("no_tables")
@pytest.mark.parametrize("slots", [1, 3])
def test_two_cases_make_the_same_bids_once_and_neither_depends_on_the_other(tmp_path, monkeypatch, slots):
    made, simulate_day = [], jobs.simulate_day

    def counting(*given):
        done = simulate_day(*given)
        made.extend(done.bids)
        return done

    monkeypatch.setattr(jobs, "simulate_day", counting)
    monkeypatch.setattr(pools.InProcess, "slots", lambda _: slots)
    study = tiny.study(TWINS, days=1, spin_up_days=0)
    together = tiny.run(study, tmp_path / "together")
    assert len(made) == 1
    tiny.assert_same_runs(tiny.run(study, tmp_path / "alone", cases=["balancing"]), together)


def test_bids_are_kept_only_while_another_run_may_want_them():
    runs, day = [cases.Run(case, "july") for case in ("1R", "balancing")], date(2019, 7, 4)
    shared = SharedBids(cases.check_study(tiny.study(TWINS)), runs)
    for run in runs:
        shared.expect(run, [day])
    shared.note(runs[0], day, {"key": "curves"})
    assert shared.known(runs[1], day) == {"key": "curves"}
    shared.note(runs[1], day, {})
    assert shared.known(runs[1], day) == {}
