"""The values in a system's series, and the sizes of its numbers."""

from collections.abc import Iterable, Iterator
from numbers import Real

import numpy as np

from pcm.arrays import Floats
from pcm.errors import Fault
from pcm.system.series import HOUR_S, local_time
from pcm.system.system import SERIES, TABLES
from pcm.system.validation.names import UNSIGNED_SCHEDULES, columns_wanted
from pcm.system.validation.review import Review
from pcm.wording import listed, shown

MAX_MAGNITUDE = 1e12
_ROUNDING = 1e-9


def columns_of(review: Review, name: str, columns: Iterable[str]) -> Iterator[tuple[str, Floats]]:
    """Yield each of these columns that a series has, with its values."""
    series = getattr(review.system, name)
    for column in dict.fromkeys(columns):
        if column in series.position:
            yield column, series.values[:, series.position[column]]


def essentials(review: Review) -> Iterator[Fault]:
    if not review.every["zones"] and "zones" not in review.partial:
        yield Fault("The system has no zones", "List at least one", review.file("zones"))
    price = review.system.co2_usd_per_t
    if not (isinstance(price, Real) and 0 <= float(price) <= MAX_MAGNITUDE):
        yield Fault(f"co2_usd_per_t cannot be {shown(price)}", "Give zero or more", review.file("system"))
    spans = {name: getattr(review.system, name).edges_s[[0, -1]] for name in timed_series(review)}
    if spans and max(s[0] for s in spans.values()) >= min(s[1] for s in spans.values()):
        zone = review.system.timezone
        texts = (
            f"{name} {local_time(first, zone):%Y-%m-%d %H:%M} to {local_time(last, zone):%Y-%m-%d %H:%M}"
            for name, (first, last) in spans.items()
        )
        latest = max(spans, key=lambda name: spans[name][0])
        problem = f"The series have no time in common: {listed(texts)}"
        yield Fault(problem, "Make them all cover the days to run", review.file(latest), None, "time")


def timed_series(review: Review) -> list[str]:
    """Return the series that are given, and whose times can be trusted."""
    return [name for name in SERIES if getattr(review.system, name).columns and review.is_whole(name)]


def magnitudes(review: Review) -> Iterator[Fault]:
    """Solvers take huge numbers for infinity, or lose the small ones beside them."""
    for record in (record for table in TABLES for record in getattr(review.system, table)):
        for column, value in vars(record).items():
            for number in value if isinstance(value, tuple) else (value,):
                if isinstance(number, float) and abs(number) > MAX_MAGNITUDE:
                    remedy = f"Keep it within {MAX_MAGNITUDE:g}. For no limit, leave it blank"
                    yield review.fault(record, column, f"{number:g} is too large", remedy)
    for name in SERIES:
        for column, values in columns_of(review, name, getattr(review.system, name).columns):
            remedy = f"Keep it within {MAX_MAGNITUDE:g}"
            yield from review.series_faults(name, column, abs(values) > MAX_MAGNITUDE, "is too large", remedy)
            if name not in review.source.damaged:
                yield from review.series_faults(name, column, np.isnan(values), "is not a number", "Give one")


def profiles(review: Review) -> Iterator[Fault]:
    pairs = dict.fromkeys((ver.min_profile, ver.profile) for ver in review.system.renewables)
    for name in ("profile_actual", "profile_forecast"):
        used = dict(columns_of(review, name, columns_wanted(review.every, name)))
        for column, shares in used.items():
            wrong = (shares < -_ROUNDING) | (shares > 1 + _ROUNDING)
            remedy = "Give output as a share of max_mw, not in MW or percent: 0.85 for 85%"
            yield from review.series_faults(name, column, wrong, "is outside 0 to 1", remedy)
        for least, most in pairs:
            if least in used and most in used:
                wrong, problem = (
                    used[least] > used[most] + _ROUNDING,
                    f"is above the available output, {most}",
                )
                yield from review.series_faults(name, least, wrong, problem, "Lower it")


def signs(review: Review) -> Iterator[Fault]:
    system = review.system
    for column, mw in columns_of(review, "schedules", (h.floor_schedule for h in system.hybrids)):
        remedy = "Give zero, or minus the MW that the plant may draw"
        yield from review.series_faults("schedules", column, mw > 0, "is a floor above zero", remedy)
    limits = [getattr(row, key) for table, key in UNSIGNED_SCHEDULES for row in getattr(system, table)]
    for name, columns in (
        ("schedules", limits),
        ("fuel_prices", columns_wanted(review.every, "fuel_prices")),
    ):
        for column, values in columns_of(review, name, columns):
            yield from review.series_faults(name, column, values < 0, "is negative", "Give zero or more")


def water(review: Review) -> Iterator[Fault]:
    plants = review.by_name("hydro")
    hours = np.diff(review.system.hydro_energy.edges_s) / HOUR_S
    for column, mwh in columns_of(review, "hydro_energy", plants):
        least_mwh = plants[column].min_mw * hours * ("hydro_energy" not in review.damaged)
        wrong = mwh < least_mwh * (1 - _ROUNDING)
        problem = f"is less than min_mw times the interval's hours, {least_mwh[wrong.argmax()]:.10g} MWh"
        remedy = "Give the whole interval's energy in MWh, or lower min_mw"
        yield from review.series_faults("hydro_energy", column, wrong, problem, remedy)
