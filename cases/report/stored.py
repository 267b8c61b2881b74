"""What the charts need of each run, read without the bulk of its dataset."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from cases.report.drawing import DAY_MS, MINUTE_MS, Samples
from cases.report.names import case_names
from cases.store.folder import ResultsFolder
from cases.study.runs import Run
from cases.tables.stored_results import StoredResults, opened
from pcm.results.dataset import FORMAT_VERSION
from pcm.results.resources import price_at
from pcm.results.scoring import generation_mw
from pcm.results.settlement import congestion_rent
from pcm.results.timeline import Timeline
from pcm.system.system import System

_BY_MARKET = ("price", "load_mw", "flow_mw", "ver_mw", "ver_available_mw", "storage_mw", "soc_mwh")
_ONCE = ("limited_by", "offer_price", "offer_mw", "rt_tie_mw", "rt_unserved_mw")
_KEPT = [*(f"{market}_{name}" for market in ("da", "rt") for name in _BY_MARKET), *_ONCE]
WEEK_MS = 7 * DAY_MS
# Prices closer than this, in $/MWh, count as the same.
SAME_PRICE = 0.1


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A finished run. ``hours`` and ``times`` are on the market's wall clock, in milliseconds."""

    run: Run
    name: str
    system: System
    data: xr.Dataset
    clock: Timeline
    hours: Samples
    times: Samples
    hourly_generation_mw: pd.DataFrame

    def column(self, variable: str, member: str) -> np.ndarray:
        """Return a variable's series for one node or plant."""
        values = self.data.variables[variable]
        return values.values[:, self.data.indexes[values.dims[1]].get_loc(member)]

    def node_of(self, plant: str) -> str:
        """Return where a battery is priced."""
        return str(self.data.variables["storage_node"].values[self.data.indexes["storage"].get_loc(plant)])

    @cached_property
    def congestion(self) -> pd.DataFrame:
        """By link: ``rent_usd``, and ``apart_pct``, the real-time intervals with a price gap across it."""
        start, end = (price_at(self.data, "rt", "link", side).to_numpy() for side in ("link_from", "link_to"))
        rent = congestion_rent(self.system, self.data)["rent_usd"].sum("day")
        apart_pct = 100 * (np.abs(end - start) > SAME_PRICE).mean(axis=0)
        return pd.DataFrame({"rent_usd": rent.to_numpy(), "apart_pct": apart_pct}, rent["link"].to_numpy())

    def weeks(self) -> dict[str, tuple[int, int]]:
        """Return the span of each seven days, from the first on, by name."""
        hours = self.hours.values()
        first, end = int(hours[0]) // DAY_MS * DAY_MS, (int(hours[-1]) // DAY_MS + 1) * DAY_MS
        spans = [(start, min(start + WEEK_MS, end)) for start in range(first, end, WEEK_MS)]
        return {f"{_date(start)} to {_date(stop - DAY_MS)}": (start, stop) for start, stop in spans}


def read_run(results: StoredResults, run: Run, name: str = "") -> StoredRun:
    """Read a finished run, whose ``name`` in words may be known."""
    folder, system = ResultsFolder(results.folder), results.cases[run.case].system
    if not folder.is_finished(run):
        results.dataset(*run)  # It raises, and says why.
    with opened(folder, run) as whole:
        if whole.attrs["format_version"] > FORMAT_VERSION:
            results.dataset(*run)  # Likewise.
        data = whole[[*_KEPT, "day"]].load()
        clock = Timeline(data)
        generation = clock.hourly_mean(generation_mw(system, whole)).to_pandas()
    hours, times = (_wall_clock(seconds, system.timezone) for seconds in (clock.hour_s, clock.time_s))
    name = name or case_names(results)[run.case]
    return StoredRun(run, name, system, data, clock, hours, times, pd.DataFrame(generation))


def rows_of_run(results: StoredResults, table: str, run: Run) -> pd.DataFrame:
    """Return a run's rows of a table."""
    rows = results.tables[table]
    return rows[(rows["case"] == run.case) & (rows["period"] == run.period)]


def _wall_clock(seconds: np.ndarray, timezone: str) -> Samples:
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(timezone).tz_localize(None)
    return Samples((local.to_numpy().astype("datetime64[ms]").astype(np.int64),), MINUTE_MS)


def _date(ms: int) -> str:
    return str(np.datetime64(ms, "ms").astype("datetime64[D]"))
