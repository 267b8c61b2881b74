"""Read and write study files, and find the bundled ones."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from cases.paths import file_name, new_folder
from cases.study.checks import check_study, reference_faults
from cases.study.faults import nearest
from cases.study.records import STUDY_FORMAT, Study
from pcm.errors import Fault, InputError
from pcm.files import user_path, write_whole
from pcm.formats.folder.system_folder import read_system, write_system
from pcm.formats.tables.config import read_toml
from pcm.record_faults import faults_from
from pcm.system.components import Zone
from pcm.system.series import Series
from pcm.system.system import System

STUDY_FILE = "study.toml"
BUNDLED = Path(__file__).parents[1] / "data"
# Stands in for a system that cannot be read, so that the rest of the file is still checked.
_UNREAD = System(zones=(Zone(name="none"),), load_actual=Series.empty())


def bundled_studies() -> list[str]:
    """Return the names of the studies that come with the package."""
    return sorted(path.parent.name for path in BUNDLED.glob(f"*/{STUDY_FILE}"))


def load_study(study: str | Path) -> Study:
    """Read and check a study: a TOML file, a folder that holds study.toml, or a bundled study's name.

    Raises
    ------
    InputError
        With every fault found in the file, its systems and its cases.
    """
    return read_study(_locate(study), check=True)


def read_study(path: Path, *, check: bool) -> Study:
    """Read a study file and its systems. With ``check``, also check that every case can be run.

    Without it the study is a results folder's copy, and its systems are read just as they were written.
    """
    document = read_toml(path, STUDY_FORMAT)
    document.pop("format_version", None)
    document.setdefault("name", path.resolve().parent.name if path.name == STUDY_FILE else path.stem)
    systems, in_systems = _read_systems(document.get("systems"), path, literal=not check)
    if systems:
        document["systems"] = systems
    study, faults = _sound_part(document)
    if study and in_systems:
        faults += reference_faults(study.cases)
    elif study and check:
        try:
            check_study(study)
        except InputError as error:
            faults += error.faults
    if study is None or faults or in_systems:
        raise InputError(*dict.fromkeys(in_systems), *(replace(f, file=f.file or str(path)) for f in faults))
    return study


def write_study(study: Study, folder: str | Path) -> Path:
    """Write a study and its systems into a new or empty folder, and return the study file's path."""
    document = as_document(study)
    with new_folder(user_path(folder)) as scratch:
        for name, system in study.systems.items():
            write_system(system, scratch / document["systems"][name])
        write_whole(scratch / STUDY_FILE, tomli_w.dumps(document))
    return user_path(folder) / STUDY_FILE


def init_study(name: str, folder: str | Path) -> Path:
    """Write a bundled study into a new or empty folder, as files to edit. Return the study file's path."""
    if name not in bundled_studies():
        raise InputError(Fault(f"There is no bundled study {name!r}", nearest(name, bundled_studies())))
    source = BUNDLED / name
    text = (source / STUDY_FILE).read_text(encoding="utf-8")
    borrowed = {
        Path(p).parts[1]
        for p in read_toml(source / STUDY_FILE, STUDY_FORMAT)["systems"].values()
        if p[:3] == "../"
    }
    with new_folder(user_path(folder)) as scratch:
        for study in (*sorted(borrowed), name):
            # Content alone is copied: an installed package may be read-only.
            for file in (BUNDLED / study).rglob("*"):
                if file.is_file() and file.name != STUDY_FILE:
                    write_whole(scratch / file.relative_to(BUNDLED / study), file.read_bytes())
            text = text.replace(f'"../{study}/', '"')
        write_whole(scratch / STUDY_FILE, text)
    return user_path(folder) / STUDY_FILE


def as_document(study: Study) -> dict[str, Any]:
    """Return a study file's content. All settings are spelt out, so that later defaults change none."""
    parts = study.model_dump(exclude={"systems"}, exclude_defaults=True)
    document: dict[str, Any] = {
        "format_version": STUDY_FORMAT,
        **{key: parts[key] for key in ("name", "title") if key in parts},
        "spin_up_days": study.spin_up_days,
        "common_start": study.common_start,
        **({"split": study.split, "overlap_days": study.overlap_days} if study.split else {}),
        "systems": {name: file_name(name) for name in study.systems},
        "periods": parts["periods"],
        "market": study.market.model_dump(exclude_none=True),
        "bidder": study.bidder.model_dump(exclude_none=True),
        **{key: parts[key] for key in ("cases", "sweeps") if key in parts},
    }
    for name, case in study.cases.items():
        if case.like:  # A copy may set a key back to its default.
            document["cases"][name] = case.model_dump(exclude_unset=True)
    return _without_null(document)


def _without_null(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_null(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_without_null(inner) for inner in value]
    return "" if value is None else value


def _locate(study: str | Path) -> Path:
    """Find a study's file. One in the working folder goes before a bundled study of the same name."""
    for path in (user_path(study), user_path(study) / STUDY_FILE):
        if path.is_file():
            return path
    if str(study) in bundled_studies():
        return BUNDLED / study / STUDY_FILE
    if user_path(study).is_dir():
        raise InputError(Fault(f"The folder has no {STUDY_FILE}", "Make one with pcm init", str(study)))
    problem = f"{str(study)!r} is neither a file, a folder nor a bundled study"
    raise InputError(Fault(problem, nearest(str(study), bundled_studies())))


def _read_systems(folders: Any, path: Path, *, literal: bool) -> tuple[dict[str, System], list[Fault]]:
    systems, faults = {}, []
    for name, folder in folders.items() if isinstance(folders, dict) else ():
        systems[name] = _UNREAD
        if not isinstance(folder, str) or "\0" in folder or not (path.parent / user_path(folder)).exists():
            remedy = "Give a folder relative to the study file"
            faults.append(Fault(f"systems.{name}: there is no folder {folder!r}", remedy, str(path)))
            continue
        try:
            systems[name] = read_system(path.parent / user_path(folder), literal=literal)
        except InputError as error:
            faults += error.faults
    return systems, faults


def _sound_part(document: dict[str, Any]) -> tuple[Study | None, list[Fault]]:
    """Return the study without its faulty keys, so that the rest can be checked too, and their faults."""
    faults: list[Fault] = []
    while True:
        try:
            return Study.model_validate(document), faults
        except ValidationError as error:
            # Later rounds only complain of what was removed.
            faults = faults or faults_from(error, Study, extra=["format_version"])
            removed = [_remove(document, item["loc"]) for item in error.errors()]
            if not any(removed):
                return None, faults


def _remove(table: dict[str, Any], path: tuple[int | str, ...]) -> bool:
    """Remove the deepest key on a path that exists, and tell whether there was one."""
    if not path or path[0] not in table:
        return False
    key = str(path[0])
    if not (isinstance(table[key], dict) and _remove(table[key], path[1:])):
        del table[key]
    return True
