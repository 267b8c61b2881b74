"""Find the columns that say when a row is, by their names and by what they hold."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from pcm.formats.tables.cells import tidy
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.numbers import is_number
from pcm.formats.tables.sheet import CELL_END, Sheet
from pcm.formats.tables.times import is_date, standard_time, with_minutes

START, END = "time", "time_until"
_FIXED_H = {"utc": 0, "gmt": 0, "est": -5, "cst": -6, "mst": -7, "pst": -8}
_PREVAILING = {
    "America/New_York": "ept edt et eastern",
    "America/Chicago": "cpt cdt ct central",
    "America/Denver": "mpt mdt mt mountain",
    "America/Los_Angeles": "ppt pdt pt pacific",
    "Europe/Paris": "cet cest",
    "Europe/Helsinki": "eet eest",
    "Europe/Lisbon": "wet",
    "Europe/London": "bst",
}
_ZONE_OF = {word: name for name, words in _PREVAILING.items() for word in words.split()}
# The words of which the name of a column of times is made, and what each says.
_MEANINGS = {
    "time": "time timestamp stamp ts snapshot snapshots timestep mtu zeit zeitstempel uhrzeit",
    "date": "date dates dt datum fecha week",
    "year": "year yr",
    "month": "month mo",
    "day": "day dy",
    "hour": "hour hours hr he hb stunde heure hora",
    "minute": "minute",
    "period": "period interval",
    "start": "start starting begin beginning hb from",
    "end": "end ending ended he until to",
    "": "local prevailing standard delivery operating operation oper opr market mkt trade trading settlement"
    " of the and per in at number no num yyyy yy mm dd hh ss lst lt west",
    "zone": " ".join([*_FIXED_H, *_ZONE_OF]),
}
_WORDS = sorted({word for words in _MEANINGS.values() for word in words.split()}, key=len, reverse=True)
_WORD = re.compile("|".join(_WORDS))
_OFFSET = re.compile(r"(?:utc|gmt) ?([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_COUNTING = re.compile(r"[(\[] ?[01] ?(-|to|\.\.) ?\d+ ?[)\]]")
_FLAGS = ("dstflag", "repeatedhourflag", "repeathourflag", "repeatedhour")
_TIME_OF_DAY = re.compile(
    r"[ Tt](?!0?0:00(?!:?[0-9]*[1-9])|12:00(:00)? ?[Aa])\d\d?(:\d\d|\d\d| ?[AaPp])|^\W?\d{5}[.,]\d"
)
_CLOCK = re.compile(r"(h[eb]? ?)?\d{1,4}\b|\d\d?[a-z*]|1(899|90[04])-|1 day", re.IGNORECASE)
_HOUR_COLUMN = re.compile(r"(?:he|h|hr|hour|hourending|hb|hourbeginning)?(\d\d?)(?: 00)?(x)?")
_SAMPLE_ROWS = 3000


@dataclass(frozen=True)
class Heading:
    """What the name of a column of times says: its ``words``' meanings, and the clock that it names."""

    words: frozenset[str] = frozenset()
    zone: str = ""


@dataclass
class TimeColumns:
    """The known columns of a sheet that give each row's time.

    Attributes
    ----------
    roles
        The column for each of: date (with or without a time of day), year, month, day, hour, period,
        minute, flag (of the repeated hour), zone, and until (the interval's end, beside its start).
    ending
        Whether the times are the ends of their intervals. None if no name says.
    zone
        The clock that a name states.
    spare
        Other columns that only say the time again.
    """

    roles: dict[str, str] = field(default_factory=dict)
    ending: bool | None = None
    zone: str = ""
    spare: list[str] = field(default_factory=list)

    @property
    def main(self) -> str:
        """The column at which faults of time are placed."""
        return self.roles.get("date") or self.roles["day"]

    @property
    def keys(self) -> list[str]:
        """The columns that each row must fill."""
        return [name for role, name in self.roles.items() if role not in ("flag", "zone")]


@lru_cache(maxsize=1 << 12)
def heading_of(text: str) -> Heading | None:
    """Return what a column's name says of time, or None if it is the name of something else."""
    offset = _OFFSET.search(text)
    key = key_of(_COUNTING.sub("", _OFFSET.sub("", text)))
    words = None if text.startswith("#") or len(key) > 60 else _split(key)
    meanings = {meaning for word in words or () for meaning, own in _MEANINGS.items() if word in own.split()}
    if not meanings - {""}:
        return None
    zones = [word for word in words or () if word in _ZONE_OF] or [w for w in words or () if w in _FIXED_H]
    return Heading(frozenset(meanings - {"", "zone"}), offset[0] if offset else zones[0] if zones else "")


@lru_cache(maxsize=1 << 12)
def _split(key: str) -> tuple[str, ...] | None:
    """Return the known words of which a key is wholly made, as in GMTIntervalEnd."""
    if not key:
        return ()
    for word in _WORDS if _WORD.match(key) else ():
        if key.startswith(word) and (rest := _split(key[len(word) :])) is not None:
            return (word, *rest)
    return None


def clock_named(label: str, local: tzinfo | None) -> tzinfo | None:
    """Return the clock that a label such as EPT, EST or UTC-5 names. Standard time is kept all year."""
    label = label.lower()
    if offset := _OFFSET.fullmatch(label):
        size = timedelta(hours=int(offset[2]) % 24, minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    if label in _ZONE_OF:
        return ZoneInfo(_ZONE_OF[label])
    if (
        local
        and label not in ("utc", "gmt")
        and (standard := standard_time(local)).tzname(None) == label.upper()
    ):
        return standard
    return timezone(timedelta(hours=_FIXED_H[label])) if label in _FIXED_H else None


def time_score(texts: list[str]) -> int:
    """Return how much a row looks like a header with columns of times."""
    if len(texts) < 2 or any(text[:1].isdigit() and len(text) > 5 and is_date(text) for text in texts[:9]):
        return 0
    return sum(bool((heading := heading_of(text)) and heading.words) for text in texts[:50])


def find_time_columns(sheet: Sheet) -> TimeColumns | None:
    """Find the columns of times among those that are not yet known, and make them known."""
    named = {name: sheet.places[name] for name in (START,) if name in sheet.places}
    named |= {text: place for place, text in sheet.others() if heading_of(text) and text not in named}
    headings = {name: heading_of(name) or Heading() for name in named}
    samples = {name: _sample(sheet, place) for name, place in named.items()}
    clocks = [name for name in named if any(_CLOCK.match(cell) for cell in samples[name][:9])]
    dated = [name for name in named if any(map(is_date, samples[name][:9])) and not _is_clock(samples[name])]
    # A load of 40,000 MW looks like a spreadsheet's count of days.
    dated = [name for name in dated if headings[name].words or not is_number(samples[name][0])]
    is_plain = START in dated and len(set(sheet.cells(START))) == len(sheet.rows)
    clocks = [name for name in clocks if name not in dated]
    found = TimeColumns()
    if not dated and (parts := _date_parts(headings, clocks)):
        found.roles |= parts
    elif dated or START in named or (dated := list(_unnamed(sheet, named, headings, samples))):
        best = min(
            dated if dated and not is_plain else [START],
            key=lambda name: _rank(name, headings[name], samples[name]),
        )
        found.roles["date"] = best
        if "end" not in headings[best].words:
            ends = (
                n for n in dated if headings[n] == Heading(headings[n].words | {"end"}, headings[best].zone)
            )
            found.roles |= {"until": end} if (end := next(ends, "")) else {}
    else:
        return None
    if not is_plain and not ("date" in found.roles and _has_time_of_day(samples[found.main])):
        found.roles |= _hour_parts(headings, [name for name in clocks if name not in found.keys], samples)
    said = [headings[found.roles[role]] for role in ("hour", "period", "date") if role in found.roles]
    found.ending = next(("end" in h.words for h in said if h.words & {"start", "end"}), None)
    found.zone = next((heading.zone for heading in said if heading.zone), "")
    found.spare = [name for name in dated if name not in found.keys]
    sheet.places |= {name: named[name] for name in (*found.keys, *found.spare)}
    _add_labels(sheet, found)
    return found


def _sample(sheet: Sheet, place: int) -> list[str]:
    """Return a column's first distinct cells, and its last."""
    column = sheet.columns[place]
    cells = column[: 40 * _SAMPLE_ROWS].split(CELL_END)[:-1] + column[-200:].split(CELL_END)[1:]
    return [tidy(cell) for cell in dict.fromkeys(cells) if cell.strip()]


def _is_clock(sample: list[str]) -> bool:
    """A workbook's 24:00 is a date in 1900."""
    return sample[0].startswith(("1899-", "1900-01-0", "1904-01-0")) or sample[0][1:3].count(":") == 1


def _has_time_of_day(sample: list[str]) -> bool:
    return any(_TIME_OF_DAY.search(with_minutes(cell)) for cell in sample)


def _rank(name: str, heading: Heading, sample: list[str]) -> tuple[bool, ...]:
    """Prefer our own column, then times of day, then those that need no clock, then starts."""
    timed = _has_time_of_day(sample)
    absolute = heading.zone in ("utc", "gmt") or any(
        re.search(r"(Z|:\d\d ?[+-]\d\d:?\d\d)$", c) for c in sample[:3]
    )
    return not (name == START and timed), not timed, not absolute, name != START, "end" in heading.words


def _date_parts(headings: dict[str, Heading], numbered: Collection[str]) -> dict[str, str]:
    parts = {
        role: name for role in ("year", "month", "day") for name in headings if headings[name].words == {role}
    }
    if "month" in parts and "year" in parts:
        return {"day": parts["month"]} | parts  # Without a day, the rows are months.
    return parts if "month" in parts and parts.get("day") in numbered else {}


def _unnamed(
    sheet: Sheet, named: dict[str, int], headings: dict[str, Heading], samples: dict[str, list[str]]
) -> Iterator[str]:
    """Take the first column that holds dates, whatever its name. It may have none, as pandas writes it."""
    for place, text in enumerate(sheet.header[: min(len(sheet.columns), 4)]):
        is_note = text.startswith("#") and (place > 0 or not heading_of(text[1:]))  # Or the header is marked.
        sample = [] if place in sheet.places.values() or is_note else _sample(sheet, place)
        if any(map(is_date, sample[:3])) and not (text and re.fullmatch(r"[\d.,]+", sample[0])):
            name, words = text or START, re.findall(r"[a-z]+", text.lower())
            zone = next((word for word in words if word in _ZONE_OF or word in _FIXED_H), "")
            ending = re.search(r"(?<![a-z])(end|ende|fin)|End", text.replace("END", "End"))
            named[name], samples[name] = place, sample
            headings[name] = Heading(frozenset(["end"] if ending else []), zone)
            if text and not text.startswith("Unnamed"):
                problem = f"It is read as the {'ends' if ending else 'starts'} of the intervals"
                sheet.warn(sheet.header_row, text, problem, "Name it time, or interval_end for ends")
            yield name
            return


def _hour_parts(
    headings: dict[str, Heading], clocks: list[str], samples: dict[str, list[str]]
) -> dict[str, str]:
    """Return the columns of the hour, the period of the day or of the hour, and the minute."""
    parts: dict[str, str] = {}
    for name in sorted(clocks, key=lambda name: "end" in headings[name].words):
        words = headings[name].words
        is_clock = any(":" in cell for cell in samples[name][:9])
        if words & {"date", "year", "month"}:
            continue
        if "minute" in words:
            parts.setdefault("minute", name)
        elif words & {"hour", "time"} or (is_clock and words):
            parts.setdefault("hour", name)
        elif "period" in words:
            parts.setdefault("period", name)
    return parts


def _add_labels(sheet: Sheet, found: TimeColumns) -> None:
    """Add the columns that tell the two passes of the repeated hour apart."""
    for place, text in sheet.others():
        if key_of(text) in _FLAGS:
            found.roles["flag"], sheet.places[text] = text, place
        elif key_of(text) in ("timezone", "tz"):
            labels = [label.lower() for label in _sample(sheet, place)]
            # Beside our own column, a lone EST may well mean the Eastern clock.
            if found.main == START and len(labels) == 1 and labels[0] not in ("utc", "gmt"):
                continue
            if all(label in _FIXED_H or re.fullmatch(r"[a-z]{1,2}[ds]t|[cew]et", label) for label in labels):
                found.roles["zone"], sheet.places[text] = text, place


def hour_columns(texts: list[str]) -> dict[int, str]:
    """Return the hour of each column of a header that has a column per hour, by its place. Else none."""
    found = {place: _HOUR_COLUMN.fullmatch(key_of(text)) for place, text in enumerate(texts)}
    hours = {place: f"{int(match[1])}{match[2] or ''}" for place, match in found.items() if match}
    whole_day = set(map(str, range(1, 24))) <= set(hours.values()) and {"0", "24"} & set(hours.values())
    return hours if whole_day and len(hours) <= 25 else {}
