"""Check a system's folder by itself, before any study names it."""

from dataclasses import dataclass
from pathlib import Path

from pcm.errors import Fault
from pcm.files import user_path
from pcm.formats.folder.layout import SETTINGS_FILE, WORKBOOK
from pcm.formats.folder.system_folder import read_system
from pcm.formats.folder.workbooks import is_workbook
from pcm.system.system import System
from pcm.system.validation import system_warnings


@dataclass(frozen=True)
class SystemCheck:
    """A ``system`` with no faults, a ``summary`` of it in a few lines, and its ``warnings``."""

    system: System
    summary: str
    warnings: list[Fault]


def is_system_folder(path: str | Path) -> bool:
    """Whether a path is meant for a system: its folder, its system.toml or its workbook."""
    path = user_path(path)
    if path.is_dir():
        return any((path / name).exists() for name in (SETTINGS_FILE, WORKBOOK, "zones.csv", "thermal.csv"))
    return path.name == SETTINGS_FILE or is_workbook(path)


def check_system_folder(path: str | Path) -> SystemCheck:
    """Read and check a system.

    Raises
    ------
    InputError
        With all its faults.
    """
    system = read_system(path)
    return SystemCheck(system, repr(system), system_warnings(system))
