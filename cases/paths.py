"""Safe file names for the user's names, and new folders that overwrite nothing."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pcm.errors import Fault, InputError
from pcm.files import PARTIAL_SUFFIX, user_path

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
# What file browsers, sync tools, editors and spreadsheets leave in a folder unasked.
_LITTER = re.compile(
    r"\.ds_store|\._.*|\.localized|icon\r|__macosx|desktop\.ini|(eh)?thumbs\.db|\.directory|~\$.*|\.~lock\..*#"
    r"|\.git(keep|ignore)|\.keep|\.ipynb_checkpoints|\.dropbox(\.attr)?|\.nfs[0-9a-f]+|lost\+found"
    r"|\.spotlight-v100|\.fseventsd|\.trash(es|-\d+)?|\$recycle\.bin|system volume information|@eadir",
    re.IGNORECASE,
)


def file_name(name: str) -> str:
    """Return a name that is one harmless path component on any system, and differs for different names."""
    plain = re.sub(r"[^a-z0-9_-]+", "_", name.lower())[:40].strip("_-")
    if plain == name and not _RESERVED_ON_WINDOWS.fullmatch(name):
        return name
    return f"{plain or 'x'}+{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:10]}"


def content(folder: Path) -> list[Path]:
    """List a folder, without what other programs or an interrupted write left. A missing one is empty."""
    folder = user_path(folder)
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise InputError(Fault("It is a file, not a folder", "Choose another name", str(folder)))
    return [path for path in folder.iterdir() if not _is_partial(path) and not _LITTER.fullmatch(path.name)]


def remove_partial(folder: Path) -> None:
    """Remove what interrupted writes left below a folder that nothing else is writing to."""
    for path in list(folder.rglob(f".*{PARTIAL_SUFFIX}")):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, and move its content into an empty ``folder`` if the block succeeds."""
    folder = user_path(folder)
    if content(folder):
        raise InputError(Fault("The folder is not empty", "Choose a new or empty one", str(folder)))
    scratch = folder / f".new.{os.getpid()}{PARTIAL_SUFFIX}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
        for path in sorted(scratch.iterdir(), key=Path.is_file):  # The study file comes last.
            path.rename(folder / path.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _is_partial(path: Path) -> bool:
    return path.name.startswith(".") and path.name.endswith(PARTIAL_SUFFIX)
