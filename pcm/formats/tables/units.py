"""Units as people write them in headers, and as our own column names end in them."""

import re
import unicodedata

SHARE = "pu"
_SYMBOLS = str.maketrans({"$": " usd ", "€": " eur ", "£": " gbp ", "/": " per ", "%": " pct "})
_SPELLINGS = {
    "h": "hr hrs hour hours",
    "min": "mins minute minutes",
    "s": "sec seconds",
    "day": "days",
    "mwh": "mwhr",
    "mw": "mwe mwac megawatts",
    "kw": "kwac",
    "w": "watts",
    "usd": "dollars",
    "pct": "percent",
    "t": "tonne tonnes tco2",
    "lb": "lbs",
    "mmbtu": "dth",
    SHARE: "share fraction ratio",
    **dict.fromkeys(("per", "gw", "kwh", "gwh", "wh", "btu", "mbtu", "gj", "kj", "mj", "kg", "eur"), ""),
    **dict.fromkeys(("gbp", "cents", "ton", "mcf", "therm", "ohm", "ohms", "mva", "kusd"), ""),
}
_WORD = {spelling: word for word, others in _SPELLINGS.items() for spelling in (word, *others.split())}
_PHRASES = re.compile(r"\b(p u|per unit|0 (to )?1)$")
# Per hour of reserve, a price per MW is one per MWh.
_ALIKE = {"usd per mw": "usd per mwh", "usd per mw h": "usd per mwh", "usd per mw per h": "usd per mwh"}
_SHARES = re.compile(r"efficiency|soc|share|_rate$|probability")


def words_of(text: str) -> list[str]:
    """Return a name's words in lower case, with symbols spelt out."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold().translate(_SYMBOLS))


def split_unit(name: str) -> tuple[list[str], str]:
    """Return the words of a column's name before its unit, and the unit in our spelling, if it has one."""
    spaced = re.sub(r" per (start|stop)$", "", " ".join(words_of(name)))
    spaced = re.sub(r"\b((19|20)\d\d |us )+usd", "usd", spaced)
    words = _PHRASES.sub(SHARE, spaced).split()
    first = len(words)
    while first and words[first - 1] in _WORD:
        first -= 1
    # "min" is also short for minimum, as in P min (MW).
    if words[first : first + 1] == ["min"] and (words[first + 1 :] or words[:first] in (["p"], ["soc"])):
        first += 1
    unit = " ".join(_WORD[word] for word in words[first:]).removeprefix("day ")
    return words[:first], _ALIKE.get(unit, unit)


def unit_in(cell: str) -> str | None:
    """Return the unit that a cell holds, in our spelling, or None if it holds anything else."""
    before, unit = split_unit(re.sub(r"^\W*in ", "", cell))
    return unit if unit and not before else None


def unit_of(column: str) -> str:
    """Return the unit of one of our own columns. Empty if its name does not say."""
    return split_unit(column)[1] or (SHARE if _SHARES.search(column) else "")


def unit_text(unit: str) -> str:
    """Spell a unit for a message."""
    capitals = {"usd": "$", "pct": "%", "mmbtu": "MMBtu", "mw": "MW", "mwh": "MWh", SHARE: "shares of 1"}
    return " ".join(capitals.get(word, word) for word in unit.split()).replace(" per ", "/")
