"""Paths as users give them, and files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


def user_path(path: str | Path) -> Path:
    """Return a path with a leading ``~`` as the home folder. Not every shell expands it, and no file does."""
    text = str(path)
    if text.startswith("~\\"):
        text = text.replace("\\", "/")
    # Path.expanduser raises for a name such as ~$book.xlsx.
    return Path(os.path.expanduser(text))  # noqa: PTH111


@contextmanager
def ascii_path(path: str | Path, *, write: bool = False) -> Iterator[Path]:
    """Yield a path for the netCDF library, which on Windows opens no other letters than ASCII.

    It is ``path`` itself if that will do. Otherwise it is a copy, which with ``write`` ends up at ``path``.
    """
    path = user_path(path)
    # The usual scratch folder on Windows holds the user's name.
    places = (tempfile.gettempdir(), os.environ.get("PUBLIC", ""), os.environ.get("PROGRAMDATA", ""))
    place = next((p for p in places if p.isascii() and os.access(p, os.W_OK)), None)
    if str(path.absolute()).isascii() or place is None:
        yield path
        return
    with tempfile.TemporaryDirectory(dir=place) as scratch:
        copy = Path(scratch) / "copy.nc"
        if not write:
            shutil.copyfile(path, copy)
        yield copy
        if write:
            shutil.copyfile(copy, path)


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write, and move it onto ``path`` if the block ends without error."""
    path = user_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8."""
    with whole_file(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
