"""Find the tables in a file, folder or zip of NYISO's postings, unpacking no more than a stated limit."""

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pcm.errors import Fault, InputError

# A daily posting is under 1 MB, and a decade of every kind read here is about 2 GB.
MAX_MEMBER_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_MEMBERS = 100_000
MAX_NESTING = 2
_TABLES = (".csv", ".csv.gz", ".xlsx")


@dataclass
class _Allowance:
    unpacked_bytes: int
    members: int


def tables_in(source: Path) -> Iterator[tuple[str, Path]]:
    """Yield each table's name for messages, and a path that holds it until the next one is asked for."""
    if not source.exists():
        raise InputError(Fault("There is no such file or folder", "Check the path", str(source)))
    allowance = _Allowance(MAX_UNPACKED_BYTES, MAX_MEMBERS)
    for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
        if path == source or (path.is_file() and _is_wanted(path.name)):
            yield from _opened(str(path), path, allowance, 0)


def _is_wanted(name: str) -> bool:
    # Names that begin with a dot or ~ are an operating system's or a spreadsheet's own notes.
    return name.lower().endswith((*_TABLES, ".zip")) and not name.startswith((".", "~"))


def _opened(label: str, path: Path, allowance: _Allowance, depth: int) -> Iterator[tuple[str, Path]]:
    if not label.lower().endswith(".zip"):
        yield label, path
        return
    if depth == MAX_NESTING:
        raise InputError(
            Fault(f"Zips are nested more than {MAX_NESTING} deep", "Unpack the outer ones", label)
        )
    try:
        with zipfile.ZipFile(path) as archive, TemporaryDirectory() as scratch:
            members = [m for m in archive.infolist() if _is_wanted(PurePosixPath(m.filename).name)]
            _charge(label, members, allowance)
            for member in members:
                # A member's own name is never used as a path, and no more is read than it declares.
                unpacked = Path(scratch) / "member"
                with archive.open(member) as packed:
                    unpacked.write_bytes(packed.read(member.file_size))
                yield from _opened(f"{label}/{member.filename}", unpacked, allowance, depth + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError) as error:
        raise InputError(Fault(f"It cannot be unpacked ({error})", "Download it again", label)) from None


def _charge(label: str, members: list[zipfile.ZipInfo], allowance: _Allowance) -> None:
    """Refuse a zip by its directory, before anything in it is unpacked."""
    allowance.unpacked_bytes -= sum(member.file_size for member in members)
    allowance.members -= len(members)
    remedy = "Import fewer postings at a time"
    if any(member.file_size > MAX_MEMBER_BYTES for member in members):
        problem = f"A file in it unpacks to more than {MAX_MEMBER_BYTES / 1e6:g} MB, the limit"
    elif allowance.unpacked_bytes < 0:
        problem = f"The zips unpack to more than {MAX_UNPACKED_BYTES / 1e6:g} MB, the limit"
    elif allowance.members < 0:
        problem = f"The zips hold more than {MAX_MEMBERS:,} files, the limit"
    elif any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        # Python unpacks the other methods in pieces of unbounded size.
        problem, remedy = "It is packed by a method other than deflate", "Unpack it yourself"
    else:
        return
    raise InputError(Fault(problem, remedy, label))
