"""Match the names in a header, or of files, to the names that are known."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache

from pcm.formats.tables.units import words_of

_UNIT = re.compile(r"[kmg]wh?|usd|per|h|hrs?|hours?|min|minutes?|(mm)?btu|pu|pct|percent|t|kg|lbs?|s")


@lru_cache(maxsize=1 << 15)
def key_of(name: str) -> str:
    """Return what is left of a name without case, spaces and punctuation. Numbers stay apart."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words_of(name))) or name


def match_columns(header: Sequence[str], known: Iterable[str]) -> dict[str, list[int]]:
    """Return the places in a header of each known name that it has. A header starting with # is a note."""
    names = dict.fromkeys(known)
    by_key = defaultdict(list)
    for name in names:
        by_key[key_of(name)].append(name)
    places = defaultdict(list)
    for place, text in enumerate(header):
        if text in names:
            places[text].append(place)
        elif text and not text.startswith("#") and len(alike := by_key.get(key_of(text), [])) == 1:
            places[alike[0]].append(place)
    return dict(places)


def near_miss(text: str, known: Iterable[str]) -> str | None:
    """Return the known name that a text is probably a slip for: misspelt, cut short or in another unit."""
    if not text or text.startswith("#") or len(text) > 200:
        return None
    key = key_of(text)
    close = [name for name in known if _is_close(text, name)]
    return max(close, key=lambda name: _likeness(key, key_of(name)), default=None)


def _is_close(text: str, name: str) -> bool:
    key, other_key = key_of(text), key_of(name)
    stem, other_stem = _stem(text), _stem(name)
    return (
        sorted(key) == sorted(other_key)
        or _likeness(key, other_key) >= 0.8
        or _likeness("".join(stem), "".join(other_stem)) >= 0.85
        or (bool(stem) and set(stem) <= set(other_stem))
    )


def _stem(name: str) -> list[str]:
    words = words_of(name)
    return words[:1] + [word for word in words[1:] if not _UNIT.fullmatch(word)]


def _likeness(first: str, second: str) -> float:
    return SequenceMatcher(None, first, second).ratio()
