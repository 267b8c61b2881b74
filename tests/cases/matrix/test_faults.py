import errno
import json
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from itertools import chain, repeat
from pathlib import Path

import pytest

import cases
from cases.actions.results import write_report_files
from cases.store import days as stored_days
from cases.store import locking
from cases.store.manifest import locked
from pcm import files
from pcm.errors import InputError, PcmError
from tests.cases import tiny
from tests.cases.tiny import run


def with_hook(case, hook):
    return tiny.study(
        {**tiny.CASES, case: {**tiny.CASES[case], "market": {"extensions": [f"{tiny.HERE}:{hook}"]}}}
    )


def test_a_disk_that_fills_again_and_again_costs_no_finished_day(reference, tmp_path, monkeypatch, simulated):
    room, fsync = [0], files.os.fsync

    def filling(descriptor):
        room[0] -= 1
        if room[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    monkeypatch.setattr(files.os, "fsync", filling)
    # It fills in the manifest, in the input's copy, then all through the runs, and last in the tables.
    rooms = chain([0, 1, 4, 16], repeat(4, 30))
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
    write, limits = stored_days.write_run, resource.getrlimit(resource.RLIMIT_FSIZE)

    def cramped(*arguments):
        handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        try:
            write(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)

    with monkeypatch.context() as patch, pytest.raises(PcmError, match="same command"):
        patch.setattr(stored_days, "write_run", cramped)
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


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_disk_with_no_file_locks_has_one_writer_too(copied, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    with locked(copied), pytest.raises(InputError, match="Another run"), locked(copied):
        pass
    ended = tiny.start("-c", "")
    ended.communicate()
    claim = copied / locking.CLAIM
    claim.write_text(f"{socket.gethostname()} {ended.pid}")
    with locked(copied):
        pass
    claim.write_text("another-node 1")
    with pytest.raises(InputError, match="Another run"), locked(copied):
        pass
    os.utime(claim, (0, time.time() - locking.LAPSES_AFTER_S - 1))
    with locked(copied):
        pass
    assert not claim.exists()


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a C compiler")
def test_netcdf_files_are_written_and_read_where_every_lock_is_refused(tmp_path, monkeypatch):
    (tmp_path / "refuse.c").write_text(
        "#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }"
    )
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "refuse.so", "refuse.c"], cwd=tmp_path, check=True)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "refuse.so"))
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING")
    code = "import pcm, xarray as x; x.Dataset({'a': 1}).to_netcdf('a'); print(int(x.load_dataset('a').a))"
    assert tiny.start("-c", code, cwd=tmp_path).communicate()[0] == "1\n"


def test_files_that_are_open_in_excel_stop_no_rerun(copied, monkeypatch, capsys):
    held = [copied / "report.xlsx", copied / "tables/reliability.csv"]
    replace, unlink = Path.replace, Path.unlink

    def as_on_windows(path):
        if Path(path) in held:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

    for path in held:
        path.write_text("open")
    monkeypatch.setattr(Path, "replace", lambda self, target: as_on_windows(target) or replace(self, target))
    monkeypatch.setattr(Path, "unlink", lambda self, **keys: as_on_windows(self) or unlink(self, **keys))
    monkeypatch.setattr("cases.actions.running.write_report_files", write_report_files)
    results = run(tiny.study().with_value("cases.2R.title", "Renamed"), copied)
    said = capsys.readouterr().err
    assert all(f"{path} could not be replaced" in said for path in held)
    assert ("Renamed" in (copied / "report.html").read_text(), results.failures) == (True, {})


def test_a_newer_format_is_refused(copied):
    manifest = json.loads((copied / "results.json").read_text())
    assert all(manifest[key] for key in ("package_version", "solver_version", "input_fingerprint"))
    (copied / "results.json").write_text(json.dumps({**manifest, "format_version": 3, "novel": 1}))
    for call in (cases.open_results, lambda out: run(tiny.study(), out)):
        with pytest.raises(InputError, match="Upgrade"):
            call(copied)
