"""Which cases of a study are compared."""

from typing import NamedTuple

import pandas as pd

from cases.study import fingerprints
from cases.study.setups import ONE_RESOURCE, TWO_RESOURCE, Setup

# Settings that only 1R, or only 2R, reads. Cases that differ in them are still paired.
_OF_ONE_MODEL = ("bidder.", "market.known_soc")
# The first of these that a study has is the question that it asks.
COMPARISONS = ("2R_vs_1R", "compare_with", "base")


class Pair(NamedTuple):
    """A case, the one that is subtracted from it, and why: ``base``, ``2R_vs_1R`` or ``compare_with``."""

    case: str
    against: str
    comparison: str


def pairs_of(setups: dict[str, Setup]) -> list[Pair]:
    """List a study's comparisons. They do not depend on which cases have been run."""
    alike: dict[str, list[Setup]] = {}
    for setup in sorted(setups.values(), key=lambda setup: _models(setup) != {"1R"}):
        if _models(setup) and _models(setup) <= ONE_RESOURCE:
            alike.setdefault(_but_participation(setup), []).append(setup)
    pairs = []
    for name, setup in setups.items():
        if setup.base:
            pairs.append(Pair(name, setup.base, "base"))
        if _models(setup) and _models(setup) <= TWO_RESOURCE:
            pairs += [
                Pair(name, other.name, "2R_vs_1R") for other in alike.get(_but_participation(setup), [])
            ]
        pairs += [Pair(name, other, "compare_with") for other in setup.compare_with]
    return pairs


def leading_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Keep a table's rows of the one kind of comparison that is the study's question."""
    present = set(table["comparison"])
    return table[table["comparison"] == next((name for name in COMPARISONS if name in present), "")]


def _models(setup: Setup) -> set[str]:
    return {hybrid.participation for hybrid in setup.system.hybrids}


def _but_participation(setup: Setup) -> str:
    inputs = {key: value for key, value in setup.inputs.items() if not key.startswith(_OF_ONE_MODEL)}
    hybrids = fingerprints.of_table(setup.system.hybrids, without={"participation"})
    return fingerprints.digest({**inputs, "hybrids.csv": hybrids})
