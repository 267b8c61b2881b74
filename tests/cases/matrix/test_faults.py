import errno
import json
import resource
import shutil
import signal
from itertools import chain, repeat

import pytest

import cases
from cases.matrix import jobs
from cases.store import folder
from cases.store.manifest import locked
from pcm import files
from pcm.errors import InputError, PcmError
from tests.cases import tiny
from tests.cases.tiny import run


def snapshot(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file() and path.name != ".lock"}


def with_hook(case, hook):
    return tiny.study(
        {**tiny.CASES, case: {**tiny.CASES[case], "market": {"extensions": [f"{tiny.HERE}:{hook}"]}}}
    )


@pytest.fixture
def simulated(monkeypatch):
    """The days that are simulated."""
    days, simulate_day = [], jobs.simulate_day
    monkeypatch.setattr(jobs, "simulate_day", lambda *given: days.append(given[1]) or simulate_day(*given))
    return days


def test_a_disk_that_fills_again_and_again_costs_no_finished_day(reference, tmp_path, monkeypatch, simulated):
    room, fsync = [0], files.os.fsync

    def filling(descriptor):
        room[0] -= 1
        if room[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    monkeypatch.setattr(files.os, "fsync", filling)
    # It fills in the manifest, in the input's copy, then all through the runs, and last in the tables.
    rooms = chain([0, 1, 4, 16], repeat(4, 20))
    while not list(tmp_path.glob("tables/*.csv")):
        room[0] = next(rooms)
        with pytest.raises(PcmError, match=r"No space left.*same command"):
            run(tiny.study(), tmp_path)
        assert not list(tmp_path.rglob("*.partial"))
    room[0], simulated[:] = 1000, []
    run(tiny.study(), tmp_path)
    assert simulated == []
    assert tiny.stored_tables(tmp_path) == tiny.stored_tables(reference.folder)


def test_a_netcdf_file_that_the_system_cuts_short_never_appears(reference, tmp_path, monkeypatch, simulated):
    write, limits = folder.write_dataset, resource.getrlimit(resource.RLIMIT_FSIZE)

    def cramped(*arguments):
        handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        try:
            write(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)

    with monkeypatch.context() as patch, pytest.raises(PcmError, match="same command"):
        patch.setattr(folder, "write_dataset", cramped)
        run(tiny.study(), tmp_path, cases=["base"])
    assert not list(tmp_path.rglob("*.nc"))
    # A checkpoint that was damaged meanwhile is simulated again, and no earlier one.
    last = tmp_path / "runs/base/july/days/2019-07-05.npz"
    last.write_bytes(last.read_bytes()[:5000])
    simulated.clear()
    cost = run(tiny.study(), tmp_path, cases=["base"]).tables["production_cost"]
    assert [day.day for day in simulated] == [5]
    assert cost["operating_cost_usd"][0] == reference.tables["production_cost"]["operating_cost_usd"][0]


def test_an_infeasible_twin_stops_only_itself_and_its_bidder(tmp_path, capsys):
    path = cases.write_study(with_hook("2R", "impossible"), tmp_path / "study")
    assert tiny.pcm("run", path, "--out", tmp_path / "out", "--workers", 0) == 1
    printed = capsys.readouterr()
    assert "Traceback" not in printed.err
    results = cases.open_results(tmp_path / "out")
    assert results.tables["production_cost"]["status"].tolist() == ["ok", "failed", "failed"]
    assert results.tables["production_cost"]["operating_cost_usd"].notna().tolist() == [True, False, False]
    twin, bidder = results.failures.values()
    assert all(word in twin for word in ("2019-07-05", "day_ahead", "too_full", "plant", "infeasible.mps"))
    assert "prices of case 2R" in bidder
    assert twin in printed.out
    assert "too_full" in (results.folder / results.tables["runs"]["folder"][1] / "infeasible.mps").read_text()
    assert tiny.pcm("audit", results.folder) == 1


def test_a_failed_base_is_marked_on_its_dependants_and_is_tried_again(
    reference, tmp_path, monkeypatch, simulated
):
    results = run(with_hook("base", "crash"), tmp_path, cases=["2R"])
    assert results.tables["production_cost"]["status"].tolist() == ["failed", "partner_failed"]
    assert results.tables["differences"]["verdict"].tolist() == ["failed"]
    assert "ZeroDivisionError" in (tmp_path / "runs/base/july/traceback.txt").read_text()
    with pytest.raises(PcmError, match="planted"):
        results.dataset("base")
    monkeypatch.setenv("TINY_MENDED", "1")
    simulated.clear()
    results = run(with_hook("base", "crash"), tmp_path, cases=["2R"])
    assert (len(simulated), results.failures) == (1, {})
    assert (
        results.tables["production_cost"]["delta_pct"][1]
        == reference.tables["production_cost"]["delta_pct"][1]
    )


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"days": 3}, "period july: days was 2 and is now 3"),
        ({"spin_up_days": 0}, "spin_up_days was 1 and is now 0"),
        (
            {"bidder": {"price_scenarios": 3, "generation_scenarios": 1}},
            "case 1R: bidder.price_scenarios was 2",
        ),
        ({"systems": {"tiny": tiny.system(thermal=tiny.system().thermal[1:])}}, "case 1R: thermal.csv"),
        ({"systems": {"tiny": tiny.system(days=13)}}, "load_actual.csv"),
        ({"cases": {"base": tiny.CASES["base"]}}, "no longer in the study"),
    ],
)
def test_changed_input_refuses_to_resume_and_says_what_changed(copied, changed, message):
    before = snapshot(copied)
    with pytest.raises(InputError, match=message):
        run(tiny.study(**changed), copied)
    assert snapshot(copied) == before


def test_new_titles_and_cases_keep_what_is_finished(copied, simulated):
    added = {**tiny.CASES, "2R": {"base": "base", "title": "New"}, "long": {"hybrids": {"duration_h": 8}}}
    run(tiny.study(added), copied)
    assert len(simulated) == 3
    assert cases.open_results(copied).cases["2R"].title == "New"


def test_a_changed_case_can_run_once_its_folder_and_its_bidders_are_deleted(copied, simulated):
    study = tiny.study({**tiny.CASES, "2R": {"base": "base", "hybrids": {"duration_h": 8}}})
    place = {row.case: copied / row.folder for row in cases.open_results(copied).tables["runs"].itertuples()}
    shutil.rmtree(place["2R"])
    with pytest.raises(InputError, match="case 2R, whose prices case 1R used"):
        run(study, copied)
    shutil.rmtree(place["1R"])
    run(study, copied, cases=["2R"])
    assert len(simulated) == 3


@pytest.mark.parametrize("name", ["notes.txt", "results.json", "tables/production_cost.csv"])
def test_a_folder_with_other_content_is_left_alone(tmp_path, name):
    files.write_whole(tmp_path / name, "{}")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match="other things"):
        run(tiny.study(), tmp_path)
    assert (sorted(tmp_path.rglob("*")), (tmp_path / name).read_text()) == (before, "{}")
    with pytest.raises(InputError, match="not a folder"):
        run(tiny.study(), tmp_path / name)


def test_a_folder_has_one_writer(copied):
    with locked(copied):
        with pytest.raises(InputError, match="Another run"):
            run(tiny.study(), copied)
        assert tiny.pcm("report", copied) == 2
    assert tiny.pcm("report", copied) == 0


def test_a_newer_format_is_refused(copied):
    manifest = json.loads((copied / "results.json").read_text())
    assert all(manifest[key] for key in ("package_version", "solver_version", "input_fingerprint"))
    (copied / "results.json").write_text(json.dumps({**manifest, "format_version": 2, "novel": 1}))
    for call in (cases.open_results, lambda out: run(tiny.study(), out)):
        with pytest.raises(InputError, match="Upgrade"):
            call(copied)
