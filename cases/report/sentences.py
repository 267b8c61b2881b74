"""The answer in words, and what invalidates it."""

from cases.tables.notices import has_wide_gap
from cases.tables.phrases import counted
from cases.tables.plant_rows import NOTABLE_MWH
from cases.tables.stored_results import StoredResults, opening_of


def answer(results: StoredResults) -> list[str]:
    """Return the paragraphs that open the report: the answer in one sentence, then how sure it is."""
    return opening_of(results)


def alarms(results: StoredResults) -> list[str]:
    """Return one sentence for each of failed runs, unfinished runs, shed load and a wide gap."""
    tables = results.tables
    status, shed_mwh = tables["runs"]["status"], tables["reliability"]["unserved_mwh"]
    found = [
        f"{count} of {len(status)} runs {what}."
        for state, what in (("failed", "failed"), ("unfinished", "are unfinished"))
        if (count := (status == state).sum())
    ]
    if count := (shed_mwh >= NOTABLE_MWH).sum():
        most = f"{shed_mwh.max():,.1f}" if shed_mwh.max() >= 1 else f"{shed_mwh.max():.3f}"
        found.append(f"Load was shed in {count} of {len(shed_mwh)} runs, by up to {most} MWh.")
    gap_pct = tables["daily"]["da_gap_pct"][has_wide_gap(tables["daily"])]
    if count := len(gap_pct):
        days = counted(count, "simulated day")
        found.append(
            f"On {days} the day-ahead schedule may cost up to {gap_pct.max():.1f}% more than the best one."
        )
    return found
