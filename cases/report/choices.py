"""Find the comparisons that ask one question under different assumptions, and say which differ."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from cases.report.effect_charts import pairs_in
from cases.report.names import case_names, pair_names
from cases.study.setups import TWO_RESOURCE, Setup
from cases.tables.answer import answering_rows
from cases.tables.pooling import ALL
from cases.tables.stored_results import StoredResults

MOST_CHANGES = 3


class Family(NamedTuple):
    """Rows of the table ``pooled``, each with the words for its choice. The first is the reference."""

    title: str
    rows: pd.DataFrame
    names: list[str]


def families(results: StoredResults) -> list[Family]:
    """Return the variants of 2R against 1R on each system, then each case that has several yardsticks."""
    return [*_of_participation(results), *_of_yardsticks(results)]


def _of_participation(results: StoredResults) -> Iterator[Family]:
    rows, cases = answering_rows(results.tables), results.cases
    unswept = [not cases[case].swept and not cases[other].swept for case, other in pairs_in(rows)]
    rows = rows[(rows["comparison"] == "2R_vs_1R") & pd.Series(unswept, rows.index, dtype=bool)]
    # Variants of one question have the same thermal fleet, and the same wind and sun.
    fleets = [
        (cases[case].inputs.get("thermal.csv"), cases[case].inputs.get("renewables.csv"))
        for case in rows["case"]
    ]
    for _, own in rows.groupby(pd.Series(map(str, fleets), rows.index, dtype=object), sort=False):
        first, *others = dict.fromkeys(pairs_in(own))
        if others:
            titles = pair_names(results, [first, *others])
            names = {pair: _changes(results, first, pair) or titles[pair] for pair in others}
            if len(set(names.values())) < len(names):
                names = dict(titles)
            names[first] = f"{titles[first]} (the reference)"
            yield Family(titles[first].replace("\n", " "), own, [names[pair] for pair in pairs_in(own)])


def _of_yardsticks(results: StoredResults) -> Iterator[Family]:
    pooled, names = results.tables["pooled"], case_names(results)
    rows = pooled[(pooled["period"] == ALL) & (pooled["comparison"] != "2R_vs_1R")]
    rows = rows[rows["quantity"] == "total_cost"].drop_duplicates(["case", "against"])
    for case, own in rows.groupby("case", sort=False):
        if len(own) > 1:
            title = f"{names[str(case)]}: what it is measured against"
            yield Family(title, own, [f"Against {names[other]}" for other in own["against"]])


def _changes(results: StoredResults, reference: tuple[str, str], pair: tuple[str, str]) -> str:
    """Word the settings in which a pair departs from the reference, if they are few and plain."""
    changed: dict[str, Any] = {}
    for old, new in zip(reference, pair, strict=True):
        before, after = _settings(results.cases[old]), _settings(results.cases[new])
        changed |= {key: value for key, value in after.items() if before.get(key) != value}
    if "grid_charging" in changed and changed.get("participation") in TWO_RESOURCE:
        del changed["participation"]  # Between 2R and 2R linked, grid charging says it all.
    if not 0 < len(changed) <= MOST_CHANGES or any(key.endswith(".csv") for key in changed):
        return ""
    words = {True: "yes", False: "no"}
    text = "; ".join(
        f"{key}: {words[value] if isinstance(value, bool) else value}" for key, value in changed.items()
    ).replace("_", " ")
    return text[0].upper() + text[1:]


def _settings(setup: Setup) -> dict[str, Any]:
    found = {
        key.replace(".", " ", 1) if "csv" not in key else key: value for key, value in setup.inputs.items()
    }
    found.pop("hybrids.csv", None)
    records = [hybrid.model_dump() for hybrid in setup.system.hybrids]
    for field in records[0] if records else ():
        values = list(dict.fromkeys(record[field] for record in records))
        found[field if len(values) == 1 else f"{field}.csv"] = values[0] if len(values) == 1 else values
    return found
