"""Hand out a study's days in an order that keeps every worker busy, and store what comes back."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from cases.matrix.pools import Pool
from cases.matrix.progress import Progress
from cases.matrix.tasks import Inputs, estimate_prices, simulate_day
from cases.store.failure import Failure
from cases.store.folder import ResultsFolder
from cases.store.packing import state_in
from cases.study.records import Study
from cases.study.runs import Run, market_of
from cases.study.setups import Setup


@dataclass(eq=False)
class Job:
    """The days left of one run, or with ``is_prices`` the one task that makes its relaxed prices."""

    run: Run
    days: list[date]
    is_prices: bool = False
    state: str = ""
    inputs: Inputs | None = None
    waits_for: list["Job"] = field(default_factory=list)
    awaited_by: list["Job"] = field(default_factory=list)

    def chain_days(self) -> int:
        """Return the days that must still be simulated one after another, from this job on."""
        return len(self.days) + max((job.chain_days() for job in self.awaited_by), default=0)


class Matrix:
    """The work that a results folder still lacks."""

    def __init__(
        self, study: Study, setups: dict[str, Setup], runs: list[Run], folder: ResultsFolder
    ) -> None:
        self._study, self._setups, self._folder = study, setups, folder
        self._running: set[Hashable] = set()
        self.total_days = sum(len(self._dates(run)) for run in runs)
        for run in filter(folder.is_finished, runs):
            folder.remove_checkpoints(run)
        jobs = {run: self._resumed(run) for run in runs if not folder.is_finished(run)}
        relaxed: dict[Run, Job] = {}
        for run, job in jobs.items():
            if not setups[run.case].bidding_plants or not job.days:
                continue
            source = price_source(setups, run)
            if not folder.has_relaxed_prices(source):
                _link(relaxed.setdefault(source, Job(source, self._dates(run)[:1], is_prices=True)), job)
            if (twin := jobs.get(run._replace(case=setups[run.case].prices_from))) and twin.days:
                _link(twin, job)
        self.jobs = [*relaxed.values(), *jobs.values()]
        for job in [job for job in self.jobs if not job.days]:
            self._finish(job)

    def days_left(self) -> int:
        """Return the number of days still to simulate."""
        return sum(len(job.days) for job in self.jobs if not job.is_prices)

    def work(self, pool: Pool, progress: Progress) -> Iterator[Run]:
        """Run every job to its end or its failure, and yield each run once it is stored."""
        while self.jobs:
            progress.update(has_workers=self._hand_out(pool) > 0)
            arrived = []
            for job, outcome in pool.collect():
                assert isinstance(job, Job)
                self._running.remove(job)
                day = job.days[0]
                if isinstance(outcome, Failure):
                    pool.release(job)
                    self._fail(
                        job, outcome, "making relaxed prices" if job.is_prices else f"on {day}", progress
                    )
                else:
                    job.days, job.state = job.days[1:], state_in(outcome)
                    arrived.append((job, day, outcome))
            for job, day, packed in arrived:
                if job.is_prices:
                    self._folder.save_relaxed_prices(job.run, packed)
                else:
                    self._folder.save_day(job.run, day, packed)
                    progress.day_done()
            for job in [job for job, _, _ in arrived if not job.days]:
                pool.release(job)
                yield from self._conclude(job, pool)

    def _conclude(self, job: Job, pool: Pool) -> Iterator[Run]:
        """Storing and scoring a run take a second, in which no worker should be idle."""
        if not job.awaited_by:
            self._hand_out(pool)
        self._finish(job)
        if not job.is_prices:
            self._hand_out(pool)
            yield job.run

    def _hand_out(self, pool: Pool) -> int:
        slots = pool.slots()
        if (free := slots - len(self._running)) > 0:
            ready = [job for job in self.jobs if job.days and not job.waits_for and job not in self._running]
            share = self.days_left() / slots
            for job in sorted(ready, key=lambda job: _urgency(job, share), reverse=True)[:free]:
                self._submit(job, pool)
        return slots

    def _submit(self, job: Job, pool: Pool) -> None:
        setup, dates = self._setups[job.run.case], self._dates(job.run)
        if job.is_prices:
            alone = bool(setup.bidding_plants) and not setup.prices_from
            inputs = Inputs(setup.system, setup.market, setup.bidder)
            pool.submit(job, inputs, estimate_prices, dates[0], dates[-1], alone)
        else:
            job.inputs = job.inputs or inputs_of(self._setups, job.run, self._folder)
            opens_period = job.days[0] == self._study.periods[job.run.period].start
            pool.submit(job, job.inputs, simulate_day, job.days[0], job.state, opens_period)
        self._running.add(job)

    def _finish(self, job: Job) -> None:
        if not job.is_prices:
            self._folder.finish(job.run, self._dates(job.run), self._study.spin_up_days)
        self.jobs.remove(job)
        job.inputs = None
        for other in job.awaited_by:
            other.waits_for.remove(job)

    def _fail(self, job: Job, failure: Failure, when: str, progress: Progress) -> None:
        self.jobs.remove(job)
        for other in job.waits_for:
            other.awaited_by.remove(job)
        if not job.is_prices:
            progress.total_days -= len(job.days)
            progress.say(self._folder.save_failure(job.run, failure, when))
            failure = Failure(f"It needs the prices of case {job.run.case}, which failed")
            when = "before its first day"
        while job.awaited_by:
            self._fail(job.awaited_by[0], failure, when, progress)

    def _resumed(self, run: Run) -> Job:
        self._folder.clear_failure(run)
        done, state = self._folder.resume(run, self._dates(run))
        return Job(run, self._dates(run)[done:], state=state)

    def _dates(self, run: Run) -> list[date]:
        return self._study.periods[run.period].dates(self._study.spin_up_days)


def price_source(setups: dict[str, Setup], run: Run) -> Run:
    """Return the run whose relaxed prices a bidding run uses. All replicates share them."""
    return Run(setups[run.case].prices_from or run.case, run.period)


def inputs_of(setups: dict[str, Setup], run: Run, folder: ResultsFolder) -> Inputs:
    """Return what a worker needs for a run. The prices that it depends on must be in the folder."""
    setup, prices = setups[run.case], None
    if setup.bidding_plants:
        prices = folder.relaxed_prices(price_source(setups, run))
        if setup.prices_from:
            twin = folder.prices(run._replace(case=setup.prices_from))
            around = prices[~prices.index.isin(twin.index)]
            prices = pd.concat([twin, around]).sort_index() if len(around) else twin
    return Inputs(setup.system, market_of(setup, run.replicate), setup.bidder, prices)


def _link(first: Job, then: Job) -> None:
    first.awaited_by.append(then)
    then.waits_for.append(first)


def _urgency(job: Job, share_days: float) -> tuple[int, int, bool]:
    """Rank a job. ``share_days`` is the work left for each worker.

    Twins go first and runs that have begun go on, so that runs finish one by one. But a chain that nears
    a worker's whole share goes before all, or it would end up running alone.
    """
    chain = job.chain_days()
    return chain if 2 * chain >= share_days else 0, chain - len(job.days), bool(job.state)
