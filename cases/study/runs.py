"""Which runs a choice of cases needs."""

from collections.abc import Iterable
from typing import NamedTuple

from cases.study.faults import unknown
from cases.study.pieces import steps_of
from cases.study.records import Study
from cases.study.setups import Setup
from pcm.errors import Fault, InputError
from pcm.system.market_settings import MarketSettings

MAX_REPLICATES = 100
MAX_RUN_DAYS = 2_000_000
# Far from any seed that a placebo case is likely to name.
_SEED_STRIDE = 1_000_003


class Run(NamedTuple):
    """One case in one period. Replicate 0 fills the tables; the others measure their noise."""

    case: str
    period: str
    replicate: int = 0

    def __str__(self) -> str:
        return f"case {self.case}, {self.period}" + (
            f", replicate {self.replicate}" if self.replicate else ""
        )


def market_of(setup: Setup, replicate: int) -> MarketSettings:
    """Return a replicate's settings, which differ from its case's in tie-breaking alone."""
    seed = (setup.market.tie_break_seed + replicate * _SEED_STRIDE) % 2**31
    return setup.market.model_copy(update={"tie_break_seed": seed})


def select_runs(
    study: Study,
    setups: dict[str, Setup],
    cases: Iterable[str | int] | None,
    periods: Iterable[str] | None,
    replicates: int,
) -> list[Run]:
    """Return the chosen runs and those that they depend on. A swept case's name chooses all its variants."""
    names = list(setups) if cases is None else names_in(cases)
    chosen_periods = list(study.periods) if periods is None else names_in(periods)
    known = dict.fromkeys([*study.cases, *setups])
    faults = [unknown("cases", "case", name, known) for name in names if name not in known]
    faults += [
        unknown("periods", "period", p, study.periods) for p in chosen_periods if p not in study.periods
    ]
    if not names or not chosen_periods:
        faults.append(Fault("Nothing is chosen", "Name at least one case and one period"))
    if not 1 <= replicates <= MAX_REPLICATES:
        faults.append(Fault(f"replicates must be from 1 to {MAX_REPLICATES}, not {replicates}"))
    if faults:
        raise InputError(*faults)

    chosen = {name for name, setup in setups.items() if name in names or setup.origin in names}
    while more := {other for name in chosen for other in _needs(setups[name])} - chosen:
        chosen |= more
    days = len(chosen) * replicates * sum(len(steps_of(study, period)) for period in chosen_periods)
    if days > MAX_RUN_DAYS:
        problem = f"That makes {days:,} days to simulate, and the limit is {MAX_RUN_DAYS:,}"
        raise InputError(Fault(problem, "Choose fewer cases, periods or replicates"))
    return [
        Run(name, period, replicate)
        for replicate in range(replicates)
        for period in study.periods
        for name in setups
        if period in chosen_periods and name in chosen
    ]


def names_in(given: Iterable[str | int]) -> list[str]:
    """Return the names in a list, or in a text with commas."""
    parts = given.split(",") if isinstance(given, str) else given
    return [name for part in parts if (name := str(part).strip())]


def _needs(setup: Setup) -> set[str]:
    return {setup.base, setup.prices_from, *setup.compare_with} - {""}
