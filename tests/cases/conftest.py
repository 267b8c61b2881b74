import shutil

import pytest

from cases import run_study
from cases.matrix import jobs
from tests.cases import tiny


def skip_report(patch):
    for module in ("running", "results"):
        patch.setattr(f"cases.actions.{module}.write_report_files", lambda results: None)


@pytest.fixture(autouse=True)
def no_report(monkeypatch, request):
    """The report is slow, and has tests of its own."""
    if request.path.parent.name != "report":
        skip_report(monkeypatch)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The tiny study's results, which no test may change."""
    with pytest.MonkeyPatch.context() as patch:
        skip_report(patch)
        return run_study(tiny.study(), tmp_path_factory.mktemp("reference"), workers=0, progress=False)


@pytest.fixture
def copied(reference, tmp_path):
    return shutil.copytree(reference.folder, tmp_path / "copy")


@pytest.fixture
def simulated(monkeypatch):
    """The days that are simulated."""
    days, simulate_day = [], jobs.simulate_day
    monkeypatch.setattr(
        jobs, "simulate_day", lambda *given: days.append(given[1].day) or simulate_day(*given)
    )
    return days


@pytest.fixture
def no_tables(monkeypatch):
    """Scoring a tiny run takes longer than simulating it. Tables are then made only if a test reads them."""
    monkeypatch.setattr("cases.actions.running.score_run", lambda *_: None)
    monkeypatch.setattr("cases.actions.running.write_outputs", lambda results: None)
