"""Read a file's bytes within a limit, and decode them as people save them."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from pcm.errors import Fault, InputError
from pcm.files import user_path

_CHUNK_BYTES = 1 << 22
# A run of high bytes, or Japanese kana in Shift JIS.
_OTHER_SCRIPT = rb"[\x80-\x9f\xa1-\xff]{4}|([\x82\x83].){2}"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """Return a file's content, unpacked if it is gzip. Its size is measured before it is held."""
    too_big = Fault(
        f"It holds more than {limit_bytes / 1e6:g} MB, the limit", "Keep only what the study needs", str(path)
    )
    path = user_path(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError(Fault("It is not a file", "Give the path of a file", str(path)))
        if path.stat().st_size > limit_bytes:
            raise InputError(too_big)
        content = path.read_bytes()
        if not content.startswith(b"\x1f\x8b"):
            return content
        with gzip.open(path) as packed:
            while packed.read(_CHUNK_BYTES):
                if packed.tell() > limit_bytes:
                    raise InputError(too_big)
        return gzip.decompress(content)
    except FileNotFoundError:
        raise InputError(Fault("There is no such file", "Check the path", str(path))) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(Fault(f"It cannot be unpacked ({error})", "Pack it again", str(path))) from None
    except OSError as error:
        remedy = "Check the path and its permissions, and close any program that holds it"
        raise InputError(Fault(f"It cannot be read ({error.strerror})", remedy, str(path))) from None


def decode(content: bytes, file: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as a line feed."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = "" if encoding else _as_western(content)
        if not text:
            row = None if encoding else content.count(b"\n", 0, error.start) + 1
            problem = "Its encoding is mixed, or is not UTF-8, UTF-16 or Windows-1252"
            raise InputError(Fault(problem, "Save it as UTF-8", file, row)) from None
    if "\0" in text or "\1" in text:
        raise InputError(Fault("It holds bytes that are not text", "Save it again as UTF-8 text", file))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _as_western(content: bytes) -> str:
    """Decode Windows-1252, which takes nearly any bytes: give nothing for what looks like another script."""
    if re.search(_OTHER_SCRIPT, content) or not content.decode("utf-8", "ignore").isascii():
        return ""
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return ""
