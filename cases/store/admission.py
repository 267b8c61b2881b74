"""Bring a results folder into line with a study: keep what still holds, and set aside what does not."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from cases.paths import remove_partial
from cases.store.days import DATASET, Days
from cases.store.folder import ResultsFolder
from cases.store.manifest import MANIFEST, Manifest, changes, identity, read_manifest, write_manifest
from cases.store.rules import RULES
from cases.study import fingerprints
from cases.study.file import STUDY_FILE, as_document, write_study
from cases.study.pieces import seams_of
from cases.study.plugin_code import code_digests
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup
from pcm.files import PARTIAL_SUFFIX, write_whole
from pcm.wording import listed

Identities = dict[str, dict[str, Any]]
_GONE = "it is no longer in the study"


class Admission:
    """What a locked folder has, against what a study now asks of it.

    A case's replicates share its folder and its fate, so a ``Run`` here stands for them all.
    """

    def __init__(
        self, folder: ResultsFolder, study: Study, setups: dict[str, Setup], runs: list[Run]
    ) -> None:
        self._folder, self._study, self._runs = folder, study, runs
        self._versions = {"package_version": version("hybrid-pcm"), "solver_version": version("highspy")}
        if not (folder.path / MANIFEST).exists():
            # From here on the folder is known as ours, whenever the run is stopped.
            write_manifest(folder.path, Manifest(**self._versions, rules=RULES))
        self._old = read_manifest(folder.path)
        self._asked = _places(runs)
        self._known = _places([*self._old.runs, *self._old.parked])
        named = dict.fromkeys(run.case for run in (*self._asked, *self._known) if run.case in setups)
        self._cases: Identities = {}
        for case in named:
            while case and case not in self._cases:
                self._cases[case], case = _with_code(setups, case), setups[case].prices_from
        self._periods = {name: _period_identity(study, name) for name in study.periods}
        self._outdated = {run: reasons for run in self._known if (reasons := self._reasons(run))}

    def admit(self, **records: Any) -> tuple[Manifest, list[str]]:
        """Make the folder the study's. Return its manifest, with ``records`` in it, and what to tell.

        Whenever this is stopped, every run's files still belong to the manifest that is on the disk.
        """
        folder, old = self._folder, self._old
        remove_partial(folder.path)
        staging = ResultsFolder(folder.path / f".renamed{PARTIAL_SUFFIX}")
        donors = self._donors()
        for run, donor in donors.items():
            shutil.copytree(folder.of_run(donor), staging.of_run(run), copy_function=_link_or_copy)
            if self._length_changes(donor, run):
                _reopen(staging, run)
        notes = [
            f"The days of {donor} serve as {run}, whose input is the same." for run, donor in donors.items()
        ]
        notes += self._set_aside(set(donors.values()))
        kept = [run for run in self._known if run not in self._outdated]
        resized = [run for run in kept if self._length_changes(run, run)]
        for run in resized:
            _reopen(folder, run)
        parked = [run for run in kept if run not in self._asked and (run in resized or run in old.parked)]
        notes += self._notes_on_length(resized, parked)

        carried = [run for run in old.runs if run._replace(replicate=0) in set(kept) - {*resized}]
        runs = tuple(dict.fromkeys([*carried, *self._runs]))
        every = (*runs, *parked)
        systems = {name: fingerprints.of_system(system) for name, system in self._study.systems.items()}
        new = Manifest(
            **self._versions,
            **records,
            rules=RULES,
            input_fingerprint=fingerprints.digest([as_document(self._study), systems]),
            runs=runs,
            parked=tuple(parked),
            periods={run.period: self._periods[run.period] for run in every},
            cases={run.case: self._cases[run.case] for run in every},
        )
        if new.input_fingerprint != old.input_fingerprint or not (folder.input / STUDY_FILE).is_file():
            write_manifest(folder.path, new.model_copy(update={"input_fingerprint": ""}))
            shutil.rmtree(folder.input, ignore_errors=True)
            write_study(self._study, folder.input)
        write_manifest(folder.path, new)
        for run in donors:
            folder.remove(run)
            folder.of_case(run.case).mkdir(parents=True, exist_ok=True)
            staging.of_run(run).rename(folder.of_run(run))
        shutil.rmtree(staging.path, ignore_errors=True)
        return new, notes

    def _reasons(self, run: Run) -> list[str]:
        """Say why a stored run is not what the study would give now."""
        old = self._old
        if old.rules != RULES:
            return [
                f"it was made under the market rules of hybrid-pcm {old.package_version}, which have changed"
            ]
        if run.case not in self._cases or run.period not in self._periods:
            return [_GONE]
        found = changes(old.cases[run.case], self._cases[run.case])
        found += changes(*_comparable(old.periods[run.period], self._periods[run.period]))
        twin = old.cases[run.case]["prices_from"]
        if not found and twin and (twin not in old.cases or self._reasons(run._replace(case=twin))):
            found.append(f"case {twin}, whose prices it bids on, has changed")
        if not found and self._length_changes(run, run) and not self._can_reopen(run):
            found.append("its period has another length, and its states.zip is missing or damaged")
        return found

    def _length_changes(self, stored: Run, wanted: Run) -> bool:
        return bool(self._old.periods[stored.period]["days"] != self._periods[wanted.period]["days"])

    def _can_reopen(self, run: Run) -> bool:
        return all(days.can_reopen() for days in _finished(self._folder, run))

    def _donors(self) -> dict[Run, Run]:
        """Match the runs that have nothing to go on from with stored runs that differ only in their names."""
        old, folder = self._old, self._folder
        stored: dict[str, list[Run]] = {}
        for run in self._known if old.rules == RULES else ():
            if folder.has_work(run.case, run.period):
                stored.setdefault(_nameless(old.cases, run.case), []).append(run)
        donors = {}
        for run in self._asked:
            if run in self._outdated or not folder.has_work(run.case, run.period):
                for donor in stored.get(_nameless(self._cases, run.case), ()):
                    then, now = _comparable(old.periods[donor.period], self._periods[run.period])
                    if then == now and (not self._length_changes(donor, run) or self._can_reopen(donor)):
                        donors[run] = donor
        return donors

    def _set_aside(self, renamed: set[Run]) -> list[str]:
        """Remove the outdated runs, after copying the folder as it is into earlier/, and say why."""
        folder = self._folder
        by_reason: dict[str, list[Run]] = {}
        for run, reasons in self._outdated.items():
            if run not in renamed and folder.has_work(run.case, run.period):
                by_reason.setdefault("; ".join(reasons), []).append(run)
        notes = []
        for reason, runs in by_reason.items():
            again = [run for run in runs if run in self._asked]
            for some, fate in (
                (again, "Solving again"),
                ([r for r in runs if r not in again], "Leaving out"),
            ):
                notes += [f"{fate} {_named(some)}: {reason}."] if some else []
        if notes:
            notes.append(f"The results as they were are kept in {_copy_aside(folder, notes)}.")
        for run in self._outdated:
            folder.remove(run)
        return notes

    def _notes_on_length(self, resized: list[Run], parked: list[Run]) -> Iterator[str]:
        resized = [run for run in resized if self._folder.has_work(run.case, run.period)]
        for period in dict.fromkeys(run.period for run in resized):
            then, now = self._old.periods[period]["days"], self._periods[period]["days"]
            fate = "Its stored days are used" if now > then else "The later days are kept for a longer run"
            yield f"Period {period} had {then} day(s), and now has {now}. {fate}."
        if left_out := [run for run in parked if run in resized]:
            yield f"Leaving out {_named(left_out)}, until chosen at the new length. The stored days are kept."


def _places(runs: list[Run]) -> dict[Run, None]:
    return dict.fromkeys(run._replace(replicate=0) for run in runs)


def _named(runs: list[Run]) -> str:
    cases, periods = (dict.fromkeys(names) for names in list(zip(*runs, strict=True))[:2])
    return f"case {listed(cases)} in {listed(periods)}"


def _with_code(setups: dict[str, Setup], case: str) -> dict[str, Any]:
    code = code_digests(setups[case].plugins)
    return {**identity(setups, case), **{f"code.{module}": digest for module, digest in code.items()}}


def _nameless(cases: Identities, case: str) -> str:
    """Return a digest of a case's identity, with that of its twin in place of the twin's name."""
    own = cases.get(case, {})
    twin = own.get("prices_from")
    return fingerprints.digest({**own, "prices_from": twin and _nameless(cases, twin)})


def _period_identity(study: Study, period: str) -> dict[str, Any]:
    own = {**study.periods[period].model_dump(mode="json"), "spin_up_days": study.spin_up_days}
    own["common_start"] = study.common_start
    seams = [day.isoformat() for day in seams_of(study, period)]
    return own | ({"seams": seams, "overlap_days": study.overlap_days} if seams else {})


def _comparable(*periods: dict[str, Any]) -> list[dict[str, Any]]:
    """Return what must be the same in two periods for the days of the shorter to be those of the longer."""
    found = []
    for period in periods:
        end = date.fromisoformat(period["start"]) + timedelta(min(each["days"] for each in periods))
        seams = [day for day in period.get("seams", ()) if day < end.isoformat()]
        split = f"on {', '.join(seams)} with {period['overlap_days']} day(s) of overlap" if seams else "none"
        start = {key: period[key] for key in ("start", "spin_up_days")}
        found.append(start | {"common_start": period.get("common_start", True), "split": split})
    return found


def _finished(folder: ResultsFolder, run: Run) -> list[Days]:
    return [Days(path.parent) for path in folder.of_run(run).rglob(DATASET)]


def _reopen(folder: ResultsFolder, run: Run) -> None:
    for days in _finished(folder, run):
        with folder.readable(days.path / DATASET):
            days.reopen()


def _copy_aside(folder: ResultsFolder, notes: list[str]) -> Path:
    """Copy a results folder into the next free earlier/N, where it opens as it did."""
    earlier = folder.path / "earlier"
    target = next(path for number in count(1) if not (path := earlier / str(number)).exists())
    scratch = earlier / f".{target.name}{PARTIAL_SUFFIX}"
    write_whole(scratch / "why.txt", "".join(f"{note}\n" for note in notes))
    shutil.copyfile(folder.path / MANIFEST, scratch / MANIFEST)
    for name, copy in (("runs", _link_or_copy), ("input", shutil.copyfile), ("tables", shutil.copyfile)):
        if (folder.path / name).is_dir():
            shutil.copytree(folder.path / name, scratch / name, copy_function=copy)
    for report in folder.path.glob("report.*"):
        with suppress(PermissionError):  # It is open in another program, and can be made again.
            shutil.copyfile(report, scratch / report.name)
    return scratch.rename(target)


def _link_or_copy(source: str, target: str) -> None:
    """A run's files are replaced, but never changed, so two folders can share them."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
