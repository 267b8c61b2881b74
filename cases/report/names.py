"""The words that the report uses for cases, comparisons, verdicts and the trade's terms."""

import re
from collections import Counter
from collections.abc import Iterable

from cases.tables.phrases import names_in_words
from cases.tables.stored_results import StoredResults

VERDICTS = {
    "real": "beyond noise",
    "noise": "within noise",
    "too_few_days": "too few days to judge",
    "identical": "identical",
    "failed": "A RUN FAILED",
    "unfinished": "A RUN IS UNFINISHED",
}
SEASONS = {
    "all": "All periods",
    "Dec-Feb": "December to February",
    "Mar-May": "March to May",
    "Jun-Aug": "June to August",
    "Sep-Nov": "September to November",
}
# Each term, the pattern that finds it, and what it means.
TERMS = (
    ("Hybrid", r"(?i)\bhybrids?\b", "a wind or solar plant with a battery, behind one grid connection"),
    ("2R", r"\b2R", "the market schedules plant and battery as two resources, and manages the charge"),
    (
        "2R linked",
        r"\b2R[ _]linked",
        "2R, with a floor on the plant's net output, such as no charging from the grid",
    ),
    ("1R", r"\b1R", "the owner bids plant and battery as one resource, and manages the charge"),
    (
        "Total cost",
        r"(?i)\btotal cost",
        "fuel, starts and wear, plus stored energy and water used up, net imports, reserve shortage and "
        "unserved load, at prices common to both cases",
    ),
    (
        "Profit at common prices",
        r"(?i)common prices",
        "both cases' output at the mean of their prices, as an owner too small to move prices would see it",
    ),
    ("VER", r"\bVER\b", "variable energy resources, meaning wind and solar"),
    (
        "Storage Follow (SF)",
        r"\bSF\b|(?i:storage[ _]follow)",
        "in real time the battery keeps to its schedule",
    ),
    (
        "Hybrid Balance (HB)",
        r"\bHB\b|(?i:hybrid[ _]balance)",
        "in real time the battery makes up for the plant's forecast errors",
    ),
    ("Grid charging", r"(?i)grid[ _]charging", "the battery may charge from the grid"),
    ("POI", r"(?i)\bPOI(?:\b|_)", "the point of interconnection, where a plant meets the grid"),
    ("SoC", r"(?i)(?:\b|_)SoC\b", "state of charge, the energy in a battery"),
    ("Gap", r"(?i)\bgaps?\b", "the most by which a day's schedule may cost more than the best possible one"),
    (
        "Replicate",
        r"(?i)\breplicates?\b",
        "a rerun that differs only in how ties between schedules are broken",
    ),
)
_MODEL = re.compile(r"2R( linked)?|1R")


class Glossary:
    """Hands out each term once, the first time that some text uses it."""

    def __init__(self) -> None:
        self._left = list(TERMS)

    def new_in(self, *texts: str, hidden: bool = False) -> list[tuple[str, str]]:
        """Return the terms in these texts that have not been explained yet, with their meanings.

        What is explained in a ``hidden`` place, such as a folded table, is explained again later.
        """
        found = [term for term in self._left if any(re.search(term[1], text) for text in texts)]
        self._left = [term for term in self._left if hidden or term not in found]
        return [(name, meaning) for name, _, meaning in found]


def case_names(results: StoredResults) -> dict[str, str]:
    """Return each case's name in words."""
    return names_in_words(results.cases)


def pair_names(results: StoredResults, pairs: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """Name each pair in two lines, or in one where their titles differ only in saying 2R and 1R."""
    names = case_names(results)
    short = {pair: _shared_title(names[pair[0]], names[pair[1]]) for pair in pairs}
    uses = Counter(short.values())
    return {
        (case, against): title if title and uses[title] == 1 else f"{names[case]}\nagainst {names[against]}"
        for (case, against), title in short.items()
    }


def _shared_title(first: str, second: str) -> str:
    parts = [title.split(", ") for title in (first, second)]
    own, other = ([part for part in each if not _MODEL.fullmatch(part)] for each in parts)
    if len(own) == len(parts[0]) or len(other) == len(parts[1]) or own != other:
        return ""
    title = ", ".join(own)
    return title[:1].upper() + title[1:]


def is_synthetic(results: StoredResults) -> bool:
    """Tell whether a study calls its data synthetic, in its name, its title or a system's name."""
    study = results.study
    return "synthetic" in " ".join([study.name, study.title, *study.systems]).lower()
