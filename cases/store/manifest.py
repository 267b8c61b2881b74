"""results.json, which says what a results folder holds, and the guards that keep the folder one study's."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from cases.paths import content
from cases.store.locking import CLAIM, LOCK, sole_writer
from cases.study.runs import Run
from cases.study.setups import Setup
from pcm.errors import Fault, InputError
from pcm.files import write_whole
from pcm.system.components import Record

RESULTS_FORMAT = 2
KIND = "hybrid-pcm results"
MANIFEST = "results.json"


class Manifest(Record):
    """What a results folder was computed from."""

    kind: str = KIND
    format_version: int = RESULTS_FORMAT
    package_version: str
    """Release that last ran the study. Each dataset names the one that made it."""
    solver_version: str
    """Likewise for HiGHS."""
    rules: int = 1
    """Which market rules made every run here. 1 stands for those of hybrid-pcm 0.1.0."""
    input_fingerprint: str = ""
    """Digest of the study and its systems."""
    runs: tuple[Run, ...] = ()
    """Every run that has been asked for."""
    parked: tuple[Run, ...] = ()
    """Runs whose days are stored, but that have not been asked for since their period changed its length."""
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


def manifest_if_any(folder: Path) -> Manifest | None:
    """Read a folder's manifest, if it is a results folder."""
    return read_manifest(folder) if _is_ours(folder) else None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the one writer of a results folder."""
    if any(path.name not in (LOCK, CLAIM) for path in content(folder)) and not _is_ours(folder):
        problem = "The folder holds other things than a study's results, and is left as it is"
        raise InputError(Fault(problem, "Choose a new or empty folder with --out", str(folder)))
    folder.mkdir(parents=True, exist_ok=True)
    with sole_writer(folder):
        yield


def identity(setups: dict[str, Setup], case: str) -> dict[str, Any]:
    """Return everything that a case's results depend on, besides its twin's input."""
    return {**setups[case].inputs, "prices_from": setups[case].prices_from}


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


def _is_ours(folder: Path) -> bool:
    try:
        return KIND.encode() in (folder / MANIFEST).read_bytes()
    except OSError:
        return False


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Write a results folder's manifest."""
    write_whole(folder / MANIFEST, manifest.model_dump_json(indent=1) + "\n")
