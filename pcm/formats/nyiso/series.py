"""Turn NYISO's public postings into evenly stepped series, and say where they have gaps."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pcm.arrays import Ints
from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.nyiso import postings
from pcm.formats.nyiso.dispatch import advisory_warning, means_over, settled_count, spans_s
from pcm.formats.nyiso.postings import COMBINED, TIMEZONE, Kind, read_posting
from pcm.formats.nyiso.sources import tables_in
from pcm.formats.tables import limits
from pcm.system.series import HOUR_S, local_time

__all__ = ["NyisoSeries", "read_nyiso"]

STEPS_MIN = (5, 10, 15, 20, 30, 60)
# Each series and the postings that it is made of, NYISO's own hourly average first.
_SERIES = {
    "load_actual": (postings.INTEGRATED_LOAD, postings.LOAD),
    "load_forecast": (postings.FORECAST,),
    "price_day_ahead": (postings.DAY_AHEAD_PRICE,),
    "price_real_time": (postings.HOURLY_PRICE, postings.REAL_TIME_PRICE),
    "fuel_mix": (postings.FUEL_MIX,),
    "schedules": (postings.FLOWS,),
}
# This path overlaps sch_hq_ny, so the two together would count Quebec's exports twice.
_OVERLAPPING = "sch_hq_import_export"

Files = list[tuple[str, pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class NyisoSeries:
    """What a set of postings holds.

    Attributes
    ----------
    series
        Frames by name, indexed by interval start, in MW or $/MWh. An interval is there if the postings
        cover at least half of it, and holds their mean over the part covered.
    gaps
        Each stretch within a series that no posting covers: series, start, end, minutes and columns.
    notes
        What else a user should know, such as the files that were skipped.
    """

    series: dict[str, pd.DataFrame]
    gaps: pd.DataFrame
    notes: tuple[str, ...]


def read_nyiso(source: str | Path, step_min: int = 60) -> NyisoSeries:
    """Read load, forecast, price, fuel-mix and tie postings from a file, a zip, or a folder of both.

    Real-time postings are averaged by duration to ``step_min``. Day-ahead ones stay hourly.
    """
    if step_min not in STEPS_MIN:
        raise InputError(f"A step of {step_min} minutes is not one of {', '.join(map(str, STEPS_MIN))}")
    files, notes = _read_files(user_path(source))
    series, gaps = {}, []
    for name, kinds in _SERIES.items():
        if present := [kind for kind in kinds if kind in files]:
            step_s = HOUR_S if all(kind.hourly for kind in present) else 60 * step_min
            parts = [(kind, _joined(kind, files[kind])) for kind in present[:: 1 if step_s == HOUR_S else -1]]
            frame, missing = _stepped(parts, step_s)
            if frame.empty:
                notes.append(f"Left out {name}: its postings cover less than half of any interval")
            else:
                series[name] = frame
                gaps += [(name, *gap) for gap in missing]
    if not series:
        raise InputError(Fault("The postings cover less than half of any interval", "Add more", str(source)))
    if postings.FORECAST in files:
        notes += _lead_notes(files[postings.FORECAST], series["load_forecast"])
    notes += [
        f"{name} has zones J and K as one column, {COMBINED}, as NYISO posted them until January 2005."
        " Share it between them yourself for a system that has both"
        for name, frame in series.items()
        if COMBINED in frame
    ]
    columns = ["series", "start", "end", "minutes", "columns"]
    return NyisoSeries(series, pd.DataFrame(gaps, columns=columns), tuple(notes))


def _read_files(source: Path) -> tuple[dict[Kind, Files], list[str]]:
    files: dict[Kind, Files] = defaultdict(list)
    faults: list[Fault] = []
    notes, cells = [], 0
    for label, path in tables_in(source):
        try:
            posting = read_posting(label, path)
        except InputError as error:
            faults += error.faults
            continue
        if posting is None:
            notes.append(f"Skipped {label}: it is not a posting of a known kind")
            continue
        kind, frame = posting
        if kind is postings.REAL_TIME_PRICE and (said := advisory_warning(frame.index.to_numpy())):
            notes.append(f"{label}: {said}")
            frame = frame.iloc[: settled_count(frame.index.to_numpy())]
        files[kind].append((label, frame.loc[:, ~frame.columns.str.startswith(_OVERLAPPING)]))
        cells += frame.size
        _check_size(cells, label)
    if not files and not faults:
        remedy = f"The kinds read are {', '.join(kind.name for kind in postings.KINDS)}"
        faults = [Fault("It holds none of NYISO's postings", remedy, str(source))]
    if faults:
        raise InputError(*faults)
    return files, notes


def _check_size(cells: int, label: str) -> None:
    if cells > 3 * limits.MAX_CELLS:
        problem = f"The postings make more than {3 * limits.MAX_CELLS:,} values, the limit"
        raise InputError(Fault(problem, "Import fewer at a time", label))


def _joined(kind: Kind, files: Files) -> pd.DataFrame:
    """Put files end to end. Where they overlap, the newest forecast stands, and other kinds must agree."""
    files = sorted(files, key=lambda file: file[1].index[0])
    names = {name for _, frame in files for name in frame}
    _check_size(len(names) * sum(len(frame) for _, frame in files), files[-1][0])
    by_stamp = pd.concat([frame for _, frame in files]).groupby(level=0)
    spread = (by_stamp.max() - by_stamp.min()).max(axis=1)
    if kind is not postings.FORECAST and spread.max() > 0:
        stamp = spread.idxmax()
        first, *others = (label for label, frame in files if stamp in frame.index)
        problem = f"At {local_time(stamp, TIMEZONE).isoformat()} it disagrees with {', '.join(others)}"
        raise InputError(Fault(problem, "Keep one version of each day", first))
    return by_stamp.last()


def _stepped(parts: list[tuple[Kind, pd.DataFrame]], step_s: int) -> tuple[pd.DataFrame, list[tuple]]:
    """Average postings to one step, taking each value from the one that covers most of its interval."""
    hours = np.unique(np.concatenate([frame.index // HOUR_S + n for _, frame in parts for n in (-1, 0)]))
    starts_s = (HOUR_S * hours[:, None] + np.arange(0, HOUR_S, step_s)).ravel()
    columns, spans = {}, defaultdict(list)
    for name in sorted({name for _, frame in parts for name in frame}, key=_place):
        means, best_s = np.full(len(starts_s), np.nan), np.full(len(starts_s), step_s / 2 - 0.5)
        for kind, frame in parts:
            if name in frame and len(values := frame[name].dropna()):
                span = spans_s(values.index.to_numpy(), hourly=kind.hourly)
                spans[name].append(span)
                mean, covered_s = means_over(span, values.to_numpy(), starts_s, step_s)
                better = covered_s > best_s
                means[better], best_s[better] = mean[better], covered_s[better]
        columns[name] = means.round(4) + 0.0
    table = pd.DataFrame(columns, starts_s).dropna(how="all").dropna(how="all", axis=1)
    gaps = _gaps({name: np.hstack(spans[name]) for name in table}, table.index, step_s)
    return table.set_axis(
        pd.to_datetime(table.index, unit="s", utc=True).tz_convert(TIMEZONE).rename("time")
    ), gaps


def _place(name: str) -> tuple[int, bool, str]:
    places = list(postings.PLACES.values())
    return places.index(name) if name in places else len(places), name.endswith("_limit"), name


def _gaps(covered_s: dict[str, Ints], kept_s: pd.Index, step_s: int) -> list[tuple]:
    """Return the start, end, minutes and columns of what is not covered within the intervals' span."""
    lacking = defaultdict(list)
    for name, spans in covered_s.items():
        first_s, last_s = kept_s[0], kept_s[-1] + step_s
        starts_s, ends_s = np.clip(spans[:, spans[0].argsort()], first_s, last_s)
        reached_s, resumed_s = np.append(first_s, np.maximum.accumulate(ends_s)), np.append(starts_s, last_s)
        for i in np.flatnonzero(resumed_s > reached_s):
            lacking[reached_s[i], resumed_s[i]].append(name)
    return [
        (
            local_time(start, TIMEZONE),
            local_time(end, TIMEZONE),
            (end - start) / 60,
            _listed(names, len(covered_s)),
        )
        for (start, end), names in sorted(lacking.items())
    ]


def _listed(names: list[str], of: int) -> str:
    return "all" if len(names) == of else "|".join(names)


def _lead_notes(files: Files, forecast: pd.DataFrame) -> list[str]:
    issued = {local_time(frame.index[0], TIMEZONE).date() for _, frame in files}
    if days := len(set(pd.DatetimeIndex(forecast.index).date) - issued):
        return [f"load_forecast comes from an earlier day's file on {days} of its days, which have none"]
    return []
