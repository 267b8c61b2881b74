"""One writer for each results folder, also on shared disks that have no file locks."""

import errno
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pcm.errors import Fault, InputError

LOCK, CLAIM = ".lock", ".lock.claim"
RENEWED_EVERY_S = 15
LAPSES_AFTER_S = 180
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold a folder, or refuse if another run does. A run that dies holds nothing for long."""
    if not _has_locks(folder / LOCK):
        with _claimed(folder / CLAIM):
            yield
        return
    try:
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise _busy(folder, "Wait for it") from None
    with lock:
        yield


def _has_locks(path: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


@contextmanager
def _claimed(claim: Path) -> Iterator[None]:
    """Stand in for a lock with a file that names its owner, who keeps touching it."""
    if _has_lapsed(claim):
        claim.unlink(missing_ok=True)
    try:
        with claim.open("x", encoding="utf-8") as file:
            file.write(f"{socket.gethostname()} {os.getpid()}")
    except FileExistsError:
        raise _busy(claim.parent, f"Wait for it, or for {LAPSES_AFTER_S} s if it has died") from None
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(RENEWED_EVERY_S):
            with suppress(OSError):
                os.utime(claim)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        claim.unlink(missing_ok=True)


def _has_lapsed(claim: Path) -> bool:
    try:
        host, _, process = claim.read_text(encoding="utf-8").partition(" ")
        if host == socket.gethostname() and process.isdigit():
            os.kill(int(process), 0)  # Signal 0 only asks whether the process exists.
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False
    except PermissionError:  # It lives, as another user's.
        pass
    return time.time() - claim.stat().st_mtime > LAPSES_AFTER_S


def _busy(folder: Path, wait: str) -> InputError:
    remedy = f"{wait}, or choose another with --out"
    return InputError(Fault("Another run is writing to this folder", remedy, str(folder)))
