"""Tell when the results of an earlier release already answer what is asked, and so need no solving."""

from cases.actions.results import Results, open_results
from cases.store.folder import ResultsFolder
from cases.store.manifest import MANIFEST, changes, identity, read_manifest
from cases.store.rules import RULES
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup
from pcm.errors import InputError


def finished_earlier(
    folder: ResultsFolder, study: Study, setups: dict[str, Setup], runs: list[Run]
) -> Results | None:
    """Return a folder's results if earlier rules made them, from this same study, and none is lacking."""
    if not (folder.path / MANIFEST).exists() or read_manifest(folder.path).rules == RULES:
        return None
    try:
        stored = open_results(folder.path)
    except InputError:
        return None
    if set(runs) - set(stored.finished) or _outline(stored.study, stored.cases) != _outline(study, setups):
        return None
    for case, then in stored.manifest.cases.items():
        # Whether a plug-in is still the same was not recorded.
        if setups[case].plugins or changes(then, identity(setups, case)):
            return None
        if any(key not in then and _is_chosen(setups[case], key) for key in setups[case].inputs):
            return None
    return stored


def _outline(study: Study, setups: dict[str, Setup]) -> object:
    comparisons = {name: (setup.title, setup.base, setup.compare_with) for name, setup in setups.items()}
    return study.periods, study.spin_up_days, study.split, comparisons


def _is_chosen(setup: Setup, key: str) -> bool:
    """Tell whether an input that the earlier release lacked has another value than its default."""
    group, _, name = key.partition(".")
    settings = getattr(setup, group, None) if group in ("market", "bidder") else None
    return settings is None or name in settings.model_dump(exclude_defaults=True)
