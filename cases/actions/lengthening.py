"""How long each period is run: as the options say, as it is stored, or until a precision is reached."""

from collections.abc import Collection, Mapping
from datetime import timedelta
from math import inf
from typing import Literal

from cases.actions.results import Results
from cases.store.manifest import Manifest
from cases.study.faults import unknown
from cases.study.records import Study
from cases.study.runs import MAX_REPLICATES, Run
from cases.tables.paired import QUANTITIES
from cases.tables.precision import next_look
from pcm.errors import Fault, InputError
from pcm.system.series import local_time

By = Literal["days", "replicates"]


def precision_by_quantity(given: float | str | Mapping[str, float] | None) -> dict[str, float]:
    """Read a precision: a half-width in percent of total cost, or one for each of some quantities."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        pairs = [(quantity, str(pct)) for quantity, pct in given.items()]
    else:
        parts = (part.rpartition("=") for part in str(given).split(","))
        pairs = [(quantity.strip() or "total_cost", pct) for quantity, _, pct in parts]
    found = {}
    for quantity, text in pairs:
        if quantity not in QUANTITIES:
            raise InputError(unknown("precision", "quantity", quantity, QUANTITIES))
        try:
            pct = float(text.strip().removesuffix("%"))
        except ValueError:
            pct = 0.0
        if not 0 < pct < inf or quantity in found:
            remedy = "Give one half-width above 0 for each quantity, in percent, such as 0.02"
            raise InputError(Fault(f"precision: {given!r} is not allowed", remedy))
        found[quantity] = pct
    return found


def with_stored_lengths(study: Study, stored: Manifest, chosen: Collection[str], *, goes_on: bool) -> Study:
    """Leave the periods that are not chosen as long as they are, and those that a precision made longer."""
    lengths = {}
    for name, period in study.periods.items():
        then = stored.periods.get(name)
        if then and then["start"] == period.start.isoformat():
            was_lengthened = goes_on and stored.until_precise and then["days"] > period.days
            if name not in chosen or was_lengthened:
                lengths[name] = then["days"]
    return _with_lengths(study, lengths)


def next_stage(results: Results, runs: list[Run], by: By) -> tuple[Study, int] | str:
    """Return the study and the replicates with which to look again, or else why there is no next look."""
    study, chosen = results.study, {run.case for run in runs}
    replicates = 1 + max(run.replicate for run in runs)
    if set(runs) - set(results.finished):
        return "A run failed, so the search for the precision ends here."
    needs = results.precision_needs(results.manifest.precision)
    needs = needs[needs["case"].isin(chosen) & needs["against"].isin(chosen)]
    if needs.empty:
        return "No two of these cases are compared in that quantity, so there is no precision to reach."
    wanted = next_look(needs, by)
    if wanted is not None and by == "replicates" and replicates < min(wanted, MAX_REPLICATES):
        return study, min(wanted, MAX_REPLICATES)
    if wanted is not None and by == "days":
        longer = _lengthened(results, runs, wanted - int(needs["days"].min()))
        if longer.periods != study.periods:
            return longer, replicates
    if needs["met"].all():
        return "The precision is reached."
    if by == "days":
        return (
            "The precision is not reached, and the data has no more days after these periods. Add a period."
        )
    return "The precision is not reached, and more replicates cannot reach it. Add days."


def _lengthened(results: Results, runs: list[Run], more_days: int) -> Study:
    """Share more days among the chosen periods. None passes the data's end, or runs into another period."""
    study = results.study
    systems = [setup.system for setup in results.cases.values()]
    data_ends = min(local_time(system.span_s()[1], system.timezone).date() for system in systems)
    lengths, most = {}, {}
    for name in dict.fromkeys(run.period for run in runs):
        period = study.periods[name]
        later = [other.start for other in study.periods.values() if other.start > period.start]
        lengths[name], most[name] = period.days, (min([data_ends, *later]) - period.start) // timedelta(1)
    for _ in range(more_days):
        if with_room := [name for name in lengths if lengths[name] < most[name]]:
            lengths[min(with_room, key=lambda name: lengths[name])] += 1
    return _with_lengths(study, lengths)


def _with_lengths(study: Study, lengths: dict[str, int]) -> Study:
    periods = {name: study.periods[name].model_copy(update={"days": days}) for name, days in lengths.items()}
    return study.model_copy(update={"periods": study.periods | periods})
