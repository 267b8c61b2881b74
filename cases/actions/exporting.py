"""Write one day-ahead market of a study as an MPS file."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import xarray as xr

from cases.actions.results import Results, open_results
from cases.matrix.borrowed import inputs_of, relaxed_days
from cases.matrix.tasks import Inputs, estimate_prices
from cases.store.folder import ResultsFolder
from cases.store.manifest import MANIFEST
from cases.store.packing import prices_in, unpack
from cases.study.checks import check_study
from cases.study.faults import unknown
from cases.study.file import load_study
from cases.study.records import Period, Study
from pcm.errors import InputError
from pcm.files import user_path
from pcm.market.day_ahead import write_day_ahead_mps
from pcm.market.participation import participation_of
from pcm.market.simulation import Simulator
from pcm.model.state import State
from pcm.results.timeline import Timeline
from pcm.system.series import HOUR_S


def export_market(source: Study | Results | str | Path, case: str | int, day: date, out: str | Path) -> None:
    """Write a case's day-ahead market for one day as an MPS file.

    From results, or their folder, it is the market that the run cleared. From a study, the day starts
    from the input's initial state, and bidders forecast relaxed prices.
    """
    if isinstance(source, str | Path):
        source = open_results(source) if (user_path(source) / MANIFEST).is_file() else load_study(source)
    if isinstance(source, Results):
        inputs, state = _as_run(source, str(case), day)
    else:
        inputs, state = _afresh(source, str(case), day)
    offers = Simulator(inputs.system, inputs.market, inputs.bidders()).offers(day, state)
    write_day_ahead_mps(inputs.system, inputs.market, day, state, offers, user_path(out))


def _afresh(study: Study, case: str, day: date) -> tuple[Inputs, State]:
    one_day = {"periods": {"export": Period(start=day, days=1)}, "spin_up_days": 0}
    setups = check_study(study.model_copy(update=one_day))
    if case not in setups:
        raise InputError(unknown("case", "case", case, setups))
    setup = setups[case]
    inputs = Inputs(setup.system, setup.market, setup.bidder)
    if setup.bidding_plants:
        relaxed = estimate_prices(inputs, relaxed_days(day, day, has_twin=False))
        inputs = replace(inputs, prices=prices_in(unpack(relaxed.packed)))
    return inputs, Simulator(setup.system, setup.market).initial_state(day)


def _as_run(results: Results, case: str, day: date) -> tuple[Inputs, State]:
    periods = [name for name, period in results.study.periods.items() if day in period.dates()]
    if not periods:
        raise InputError(f"{day} is in none of the study's periods")
    run = results.find_run(case, periods[0])
    dataset = results.dataset(*run)
    number = (day - results.study.periods[run.period].start) // timedelta(1)
    inputs = inputs_of(results.cases, run, ResultsFolder(results.folder))
    two_r = [h.name for h in results.cases[run.case].system.hybrids if participation_of(h).market_managed]
    return inputs, _state_on(dataset, number, two_r)


def _state_on(dataset: xr.Dataset, number: int, two_r: list[str]) -> State:
    """Rebuild the state at the start of one of a dataset's days."""
    start = dataset.isel(day=number)
    on, age_h, mw, soc_mwh, water_mwh = (
        start[f"initial_{name}"].to_numpy().astype(float)
        for name in ("on", "age_h", "mw", "soc_mwh", "water_mwh")
    )
    hour = Timeline(dataset).first_hours[number]
    planned_mwh = dataset["da_soc_mwh"].isel(hour=hour - 1).to_numpy() if number else soc_mwh
    if "known_soc_mwh" in start:
        planned_mwh = np.where(np.isin(start["storage"], two_r), start["known_soc_mwh"], planned_mwh)
    return State(on, np.round(age_h * HOUR_S), mw, soc_mwh, planned_mwh, 0 * soc_mwh, water_mwh)
