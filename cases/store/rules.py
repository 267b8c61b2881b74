"""Which rules of the market made a run. Runs of different rules never share a results folder."""

from cases.study.records import Study
from pcm.system.market_settings import AS_RELEASED

# Raise this in every release that changes what a day gives for the same input and settings.
RULES = 2


def as_it_was_run(study: Study, rules: int) -> Study:
    """Return a stored study with the values that newer settings had, in effect, under its rules."""
    if rules > 1:
        return study
    later = AS_RELEASED.keys() - study.market.model_fields_set
    study = study.model_copy(update={"common_start": False})
    return study.with_market(**{key: AS_RELEASED[key] for key in later})
