"""results.json, which says what a results folder holds, and the guards that keep the folder one study's."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import Field, ValidationError

from cases.paths import content, remove_partial
from cases.store.folder import ResultsFolder
from cases.study import fingerprints
from cases.study.checks import study_warnings
from cases.study.file import STUDY_FILE, as_document, write_study
from cases.study.plugin_code import code_digests
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup
from pcm.errors import Fault, InputError
from pcm.files import write_whole
from pcm.system.components import Record

RESULTS_FORMAT = 1
KIND = "hybrid-pcm results"
MANIFEST = "results.json"
LOCK = ".lock"


class Manifest(Record):
    """What a results folder was computed from."""

    kind: str = KIND
    format_version: int = RESULTS_FORMAT
    package_version: str
    """Release that last ran the study. Each dataset names the one that made it."""
    solver_version: str
    """Likewise for HiGHS."""
    input_fingerprint: str = ""
    """Digest of the study and its systems."""
    runs: tuple[Run, ...] = ()
    """Every run that has been asked for."""
    periods: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The days of each."""
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each case's settings, and a digest of each of its input files."""
    input_warnings: list[str] = Field(default_factory=list)
    """Every warning about the input."""
    precision: dict[str, float] = Field(default_factory=dict)
    """The half-width that the user asked for, in percent, by quantity."""
    until_precise: bool = False
    """Whether the length of the runs was ever chosen by looking at their intervals."""


def read_manifest(folder: Path) -> Manifest:
    """Read a results folder's manifest, refusing a newer format."""
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        stored = None
    if not isinstance(stored, dict) or stored.get("kind") != KIND:
        problem = f"It is not a results folder: it has no readable {MANIFEST}"
        raise InputError(Fault(problem, "Give the folder that pcm run wrote", str(folder)))
    if isinstance(found := stored.get("format_version"), int) and found > RESULTS_FORMAT:
        problem = f"Its format_version is {found}, and this release reads up to {RESULTS_FORMAT}"
        raise InputError(Fault(problem, "Upgrade hybrid-pcm", str(path)))
    try:
        return Manifest.model_validate(stored)
    except ValidationError:
        raise InputError(Fault("It is damaged", "Run the study into a new folder", str(path))) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the one writer of a results folder. The operating system lifts the lock if the process dies."""
    if any(path.name != LOCK for path in content(folder)) and not _is_ours(folder):
        problem = "The folder holds other things than a study's results, and is left as it is"
        raise InputError(Fault(problem, "Choose a new or empty folder with --out", str(folder)))
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        problem = "Another run is writing to this folder"
        raise InputError(Fault(problem, "Wait for it, or choose another with --out", str(folder))) from None
    with lock:
        yield


def admit(folder: ResultsFolder, study: Study, setups: dict[str, Setup], runs: list[Run]) -> Manifest:
    """Record that a locked folder holds these runs, or refuse if what it has came from other input."""
    versions = {"package_version": version("hybrid-pcm"), "solver_version": version("highspy")}
    old = Manifest(**versions)
    if (folder.path / MANIFEST).exists():
        old = read_manifest(folder.path)
    else:
        _write(folder, old)  # From here on the folder is known as ours, whenever the run is stopped.
    _refuse_changes(folder, old, study, setups)
    remove_partial(folder.path)
    systems = {name: fingerprints.of_system(system) for name, system in study.systems.items()}
    fingerprint = fingerprints.digest([as_document(study), systems])
    kept = [run for run in old.runs if run.case in setups and run.period in study.periods]
    if fingerprint != old.input_fingerprint or not (folder.input / STUDY_FILE).is_file():
        _write(folder, old.model_copy(update={"input_fingerprint": ""}))
        shutil.rmtree(folder.input, ignore_errors=True)
        write_study(study, folder.input)
    asked = tuple(dict.fromkeys([*kept, *runs]))
    new = Manifest(
        **versions,
        input_fingerprint=fingerprint,
        input_warnings=[str(warning) for warning in study_warnings(study)],
        runs=asked,
        periods={run.period: _days(study, run.period) for run in asked},
        cases={case: _with_code(setups, case) for case in dict.fromkeys(run.case for run in asked)},
    )
    _write(folder, new)
    return new


def identity(setups: dict[str, Setup], case: str) -> dict[str, Any]:
    """Return everything that a case's results depend on, besides its twin's input."""
    return {**setups[case].inputs, "prices_from": setups[case].prices_from}


def _with_code(setups: dict[str, Setup], case: str) -> dict[str, Any]:
    code = code_digests(setups[case].plugins)
    return {**identity(setups, case), **{f"code.{module}": digest for module, digest in code.items()}}


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Say how two identities differ. A setting that a later release added is no difference."""
    found = []
    for key in {**old, **new}:
        if key.endswith(".csv") and old.get(key) != new.get(key):
            found.append(f"{key}, or what the case changes in it, is different")
        elif key.startswith("code.") and key in old and key in new and old[key] != new[key]:
            found.append(f"the code of {key.removeprefix('code.')} is different")
        elif key in old and key in new and old[key] != new[key]:
            found.append(f"{key} was {json.dumps(old[key])} and is now {json.dumps(new[key])}")
    return found


def _refuse_changes(folder: ResultsFolder, old: Manifest, study: Study, setups: dict[str, Setup]) -> None:
    stored = [run for run in old.runs if not run.replicate and folder.has_work(run.case, run.period)]
    cases = list(dict.fromkeys(run.case for run in stored))
    labels = {case: f"case {case}" for case in cases}
    for case in cases:  # The list grows: bids depend on the twin's input even if its runs were deleted.
        if (twin := old.cases[case]["prices_from"]) and twin not in cases:
            cases.append(twin)
            labels[twin] = f"case {twin}, whose prices case {case} used"
    found: dict[str, list[str]] = {}
    gone = ["it is no longer in the study"]
    for period in dict.fromkeys(run.period for run in stored):
        for change in changes(old.periods[period], _days(study, period)) if period in study.periods else gone:
            found.setdefault(change, []).append(f"period {period}")
    for case in cases:
        for change in changes(old.cases[case], _with_code(setups, case)) if case in setups else gone:
            found.setdefault(change, []).append(labels[case])
    if found:
        problem = (
            "The input has changed since the results in this folder were begun, so they cannot be resumed"
        )
        remedy = "Choose another folder with --out, undo the change, or delete these cases' folders in runs"
        details = (Fault(f"{', '.join(places)}: {change}") for change, places in found.items())
        raise InputError(Fault(problem, remedy, str(folder.path)), *details)


def _days(study: Study, period: str) -> dict[str, Any]:
    return {**study.periods[period].model_dump(mode="json"), "spin_up_days": study.spin_up_days}


def _is_ours(folder: Path) -> bool:
    try:
        return KIND.encode() in (folder / MANIFEST).read_bytes()
    except OSError:
        return False


def _write(folder: ResultsFolder, manifest: Manifest) -> None:
    write_whole(folder.path / MANIFEST, manifest.model_dump_json(indent=1) + "\n")
