"""Cut a long period into overlapping pieces, which can run at once."""

from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from cases.study.records import Study


class Step(NamedTuple):
    """One day to simulate. A warm-up day leads up to the day ``warms_up``, and is left out of the results."""

    day: date
    warms_up: date | None = None
    opens_period: bool = False
    is_seam: bool = False
    as_2r: bool = False


def seams_of(study: Study, period: str) -> list[date]:
    """Return the first day of each piece but the first. More days add seams, and move none."""
    days = study.periods[period].dates()
    if study.split == "month":
        return [day for day in days[1:] if day.day == 1]
    return days[study.split :: study.split] if study.split else []


def pieces_of(study: Study, period: str) -> list[list[Step]]:
    """Return each piece's days. The first piece warms up on the spin-up, and the others on their overlap."""
    start, days = study.periods[period].start, study.periods[period].days
    pieces = []
    for first, end in pairwise([start, *seams_of(study, period), start + timedelta(days)]):
        opens = first == start
        since_spin_up = (first - start).days + study.spin_up_days
        warm_up_days = study.spin_up_days if opens else min(study.overlap_days, since_spin_up)
        as_2r = opens and study.common_start
        warm_up = [
            Step(first - timedelta(n), warms_up=first, as_2r=as_2r) for n in range(warm_up_days, 0, -1)
        ]
        rest = [Step(first + timedelta(n)) for n in range(1, (end - first).days)]
        pieces.append([*warm_up, Step(first, opens_period=opens, is_seam=not opens), *rest])
    return pieces


def steps_of(study: Study, period: str) -> list[Step]:
    """Return every day that a run simulates, piece after piece."""
    return [step for piece in pieces_of(study, period) for step in piece]
