"""Real processes, real signals and a real scheduler, all on loopback."""

import json
import os
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

import cases
from tests import builders
from tests.cases import tiny

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups and signals")


@pytest.fixture
def started():
    """Takes the processes that a test starts, and ends their groups after it."""
    processes = []
    yield lambda process: processes.append(process) or process
    for process in processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def hooked_study():
    return tiny.study(market=builders.settings(quality="fast", extensions=[f"{tiny.HERE}:stall_once"]))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The same study, undisturbed. It has the hook too, since any extension turns off some shortcuts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cases.actions.running.write_report_files", lambda results: None)
        return tiny.run(hooked_study(), tmp_path_factory.mktemp("undisturbed"))


@pytest.fixture
def stalling(tmp_path, monkeypatch):
    """A study in which one worker hangs in the middle of a day, until it is killed."""
    monkeypatch.setenv("TINY_STALL", str(tmp_path / "stall"))
    (tmp_path / "stall").touch()
    return cases.write_study(hooked_study(), tmp_path / "study")


def stalled_worker(folder):
    tiny.wait_until(lambda: any(folder.glob("stalled.*")))
    return int(next(folder.glob("stalled.*")).suffix[1:])


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("how", ["kill -9", "Ctrl-C"])
def test_a_stopped_run_leaves_no_process_or_lock_and_resumes(reference, stalling, started, tmp_path, how):
    out = tmp_path / "out"
    client = started(tiny.start_pcm("run", stalling, "--out", out, "--workers", 1))
    stalled_worker(tmp_path)
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
    listening = [c.laddr.ip for p in family for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert set(listening) == {"127.0.0.1"}
    assert tiny.pcm("run", stalling, "--out", out, "--workers", 0) == 2

    if how == "kill -9":
        client.kill()
    else:
        os.killpg(client.pid, signal.SIGINT)
    errors = client.communicate(timeout=60)[1]
    tiny.wait_until(lambda: not any(map(is_alive, family)), 30)
    if how == "Ctrl-C":
        assert (client.returncode, "Traceback" in errors, "same command" in errors) == (130, False, True)
    assert list(out.glob("runs/*/july/days/*.npz"))
    assert tiny.pcm("run", stalling, "--out", out, "--workers", 0) == 0
    assert tiny.stored_tables(out) == tiny.stored_tables(reference.folder)


def test_a_script_with_no_main_guard_survives_a_dead_worker(reference, stalling, started, tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import cases\ncases.run_study('study', 'out', workers=2)\nprint('end')")
    client = started(tiny.start(script, cwd=tmp_path))
    os.kill(stalled_worker(tmp_path), signal.SIGKILL)
    printed, errors = client.communicate(timeout=180)
    assert (printed, "Traceback" in errors) == ("end\n", False)
    assert tiny.stored_tables(tmp_path / "out") == tiny.stored_tables(reference.folder)


def test_a_day_that_kills_the_only_worker_again_and_again_fails_only_its_case(tmp_path, monkeypatch):
    monkeypatch.setattr("cases.matrix.pools.MOST_DEATHS", 2)
    fatal = {"market": {"extensions": [f"{tiny.HERE}:die"]}}
    study = tiny.study({"fatal": fatal, "fine": {}}, spin_up_days=0)
    results = cases.run_study(study, tmp_path, workers=1, progress=False)
    assert results.tables["runs"]["status"].tolist() == ["failed", "ok"]
    assert "2 workers died" in results.failures["fatal", "july", 0]


@pytest.fixture
def scheduler(started, tmp_path):
    """Starts a scheduler and workers in a folder of their own, and returns it and its address."""

    def start(workers):
        home, quiet = tmp_path / "cluster", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        home.mkdir()
        where = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = ("-m", "distributed.cli.dask_scheduler", "--port", 0, "--scheduler-file", "file.json")
        process = started(tiny.start(*command, *where, cwd=home, **quiet))
        tiny.wait_until(
            lambda: (home / "file.json").exists() and (home / "file.json").read_text().endswith("}")
        )
        address = json.loads((home / "file.json").read_text())["address"]
        for _ in range(workers):
            command = ("-m", "distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny")
            started(tiny.start(*command, *where, "--local-directory", home, cwd=home, **quiet))
        return process, address

    return start


def test_an_existing_cluster_loses_a_worker_and_shares_no_disk(
    reference, stalling, started, scheduler, tmp_path
):
    process, address = scheduler(workers=2)
    # Relative paths mean nothing where the workers are, and the input is gone before they finish.
    command = ("-c", "from cases.cli.app import main; main()", "run", "study", "--out", "out")
    client = started(tiny.start(*command, "--scheduler", address, cwd=tmp_path))
    victim = stalled_worker(tmp_path)
    stalling.parent.rename(tmp_path / "moved")
    os.kill(victim, signal.SIGKILL)
    errors = client.communicate(timeout=180)[1]
    assert client.returncode == 0, errors
    assert tiny.stored_tables(tmp_path / "out") == tiny.stored_tables(reference.folder)
    assert not (tmp_path / "cluster/out").exists()
    assert process.poll() is None


def test_a_lost_scheduler_ends_the_run_with_a_message(
    stalling, started, scheduler, tmp_path, monkeypatch, capsys
):
    process, address = scheduler(workers=0)
    monkeypatch.setattr("cases.matrix.pools.CONNECT_S", 2)
    monkeypatch.setattr(
        "cases.matrix.progress.Progress.say",
        lambda _, text: "waiting for a worker" in text and process.kill(),
    )
    assert tiny.pcm("run", stalling, "--out", tmp_path / "out", "--scheduler", address) == 1
    assert "scheduler was lost" in capsys.readouterr().err
    assert tiny.pcm("run", stalling, "--out", tmp_path / "out", "--scheduler", address) == 1
    assert "No dask scheduler answered" in capsys.readouterr().err
