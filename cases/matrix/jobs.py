"""Hand out a study's days in an order that keeps every worker busy, and store what comes back."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace

from cases.matrix.borrowed import Borrowed, inputs_of, needed_runs, price_source, relaxed_days
from cases.matrix.pools import Pool
from cases.matrix.progress import Progress
from cases.matrix.shared_bids import SharedBids
from cases.matrix.tasks import Done, Inputs, estimate_prices, simulate_day
from cases.store.failure import Failure
from cases.store.folder import ResultsFolder
from cases.store.packing import Stamp
from cases.study.fingerprints import digest
from cases.study.pieces import Step, pieces_of, steps_of
from cases.study.plugin_code import code_digests
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup

__all__ = ["Matrix", "inputs_of"]

RELAXED_DAYS_AT_ONCE = 32


@dataclass(eq=False)
class Job:
    """The days left of one piece of a run, or with ``is_prices`` those that lack its relaxed prices."""

    run: Run
    steps: list[Step]
    is_prices: bool = False
    state: str = ""
    waits_for: list["Job"] = field(default_factory=list)
    awaited_by: list["Job"] = field(default_factory=list)

    def work_days(self) -> int:
        """Return its work, in simulated days. A task of relaxed prices is about as much as one."""
        return -(-len(self.steps) // RELAXED_DAYS_AT_ONCE) if self.is_prices else len(self.steps)

    def next_steps(self) -> list[Step]:
        """Return the days of its next task."""
        return self.steps[: RELAXED_DAYS_AT_ONCE if self.is_prices else 1]


class Matrix:
    """The work that a results folder still lacks. It counts its days in ``progress``."""

    def __init__(
        self,
        study: Study,
        setups: dict[str, Setup],
        runs: list[Run],
        folder: ResultsFolder,
        progress: Progress,
    ) -> None:
        self._study, self._setups, self._folder, self._progress = study, setups, folder, progress
        self._steps = {period: steps_of(study, period) for period in {run.period for run in runs}}
        self._running: dict[Job, Hashable | None] = {}
        self._borrowed: dict[Run, Borrowed] = {}
        self._bids = SharedBids(setups, runs)
        self._code = {case: code_digests(setups[case].plugins) for case in {run.case for run in runs}}
        self._failed: set[Run] = set()
        self._explained: set[Run] = set()
        self._pieces: dict[Run, list[Job]] = {}
        for run in runs:
            steps = self._steps[run.period]
            progress.total_days += len(steps)
            if folder.is_finished(run):
                folder.days(run).tidy(steps)
                progress.days_found(len(steps))
            else:
                folder.clear_failure(run)
                self._pieces[run] = [Job(run, piece) for piece in pieces_of(study, run.period)]
                self._bids.expect(run, (step.day for step in steps))
        self.jobs = [*self._price_jobs(), *(job for jobs in self._pieces.values() for job in jobs)]
        for run, jobs in self._pieces.items():
            for needed in needed_runs(setups, run):
                _link(self._pieces.get(needed, []), jobs)
        for job in [job for job in self.jobs if not job.waits_for and not job.is_prices]:
            list(self._begin(job))

    def work(self, pool: Pool) -> Iterator[Run]:
        """Run every job to its end or its failure, and yield each run once it is stored."""
        while self.jobs:
            self._progress.update(has_workers=self._hand_out(pool) > 0)
            arrived = []
            for job, outcome in pool.collect():
                assert isinstance(job, Job)
                del self._running[job]
                if isinstance(outcome, Failure):
                    pool.release(job)
                    when = "making relaxed prices" if job.is_prices else f"on {job.steps[0].day}"
                    self._fail(job, outcome, when)
                else:
                    arrived.append((job, job.next_steps(), outcome))
                    self._advance(job, outcome)
            self._hand_out(pool)  # No worker should wait for the disk.
            for job, steps, done in arrived:
                self._save(job, steps, done)
            for job in [job for job, _, _ in arrived if not job.steps]:
                pool.release(job)
                for run in self._finish(job):
                    self._hand_out(pool)  # Nor while the caller scores a run.
                    yield run

    def _price_jobs(self) -> list[Job]:
        """Return a job for the relaxed prices that are lacking, ahead of the runs that need them."""
        jobs: dict[Run, Job] = {}
        for run, pieces in self._pieces.items():
            if (setup := self._setups[run.case]).bidding_plants:
                source, steps = price_source(self._setups, run), self._steps[run.period]
                needed = relaxed_days(steps[0].day, steps[-1].day, has_twin=bool(setup.prices_from))
                if lacking := set(needed) - self._folder.relaxed_days(source):
                    job = jobs.setdefault(source, Job(source, [], is_prices=True))
                    job.steps = sorted({*job.steps, *map(Step, lacking)})
                    _link([job], pieces)
        return list(jobs.values())

    def _hand_out(self, pool: Pool) -> int:
        slots = pool.slots()
        if slots > len(self._running):
            ready = [job for job in self.jobs if job.steps and not job.waits_for and job not in self._running]
            share = sum(job.work_days() for job in self.jobs) / slots
            chains: dict[Job, int] = {}
            for job in sorted(ready, key=lambda job: _urgency(job, share, chains), reverse=True):
                bids = None if job.is_prices else self._bids.pending(job.run, job.steps[0].day)
                if slots > len(self._running) and (bids is None or bids not in self._running.values()):
                    self._submit(job, pool)
                    self._running[job] = bids
        return slots

    def _submit(self, job: Job, pool: Pool) -> None:
        if job.is_prices:
            setup = self._setups[job.run.case]
            inputs = self._with_code(job, Inputs(setup.system, setup.market, setup.bidder))
            pool.submit(job, inputs, estimate_prices, [step.day for step in job.next_steps()])
        else:
            step, inputs = job.steps[0], self._borrowed[job.run].inputs
            known = self._bids.known(job.run, step.day)
            pool.submit(job, inputs, simulate_day, step, job.state, self._stamp(job), known)

    def _with_code(self, job: Job, inputs: Inputs) -> Inputs:
        return replace(inputs, plugins=self._setups[job.run.case].plugins, code=self._code[job.run.case])

    def _stamp(self, job: Job) -> Stamp:
        return Stamp(digest(job.state), self._borrowed[job.run].digest(job.steps[0].day))

    def _begin(self, job: Job) -> Iterator[Run]:
        """Take up a job that waits for nothing more, and yield the runs that its stored days finish."""
        if job.run not in self._borrowed:
            inputs = self._with_code(job, inputs_of(self._setups, job.run, self._folder))
            self._borrowed[job.run] = Borrowed(inputs, self._steps[job.run.period][-1].day)
        self._skip_stored(job)
        if not job.steps:
            yield from self._finish(job)

    def _advance(self, job: Job, done: Done) -> None:
        if job.is_prices:
            job.steps = job.steps[RELAXED_DAYS_AT_ONCE:]
            return
        self._bids.note(job.run, job.steps[0].day, done.bids)
        job.steps, job.state = job.steps[1:], done.state
        self._skip_stored(job)

    def _skip_stored(self, job: Job) -> None:
        """Pass over the next days, as long as each is stored and was computed from what it would be now."""
        while job.steps and (stored := self._folder.days(job.run).stored(job.steps[0])):
            (state, then), now = stored, self._stamp(job)
            if then != now:
                self._explain(job, then, now)
                return
            self._bids.note(job.run, job.steps[0].day, {})
            self._progress.days_found(1)
            job.steps, job.state = job.steps[1:], state

    def _explain(self, job: Job, then: Stamp, now: Stamp) -> None:
        if job.run not in self._explained:
            self._explained.add(job.run)
            reason = "the day before it now ends in another state"
            if then.borrowed != now.borrowed:
                reason = "its bids look at prices after that day, which changed with the period's length"
            self._progress.tell(f"Solving again {job.run}, from {job.steps[0].day}: {reason}.")

    def _save(self, job: Job, steps: list[Step], done: Done) -> None:
        if job.is_prices:
            self._folder.add_relaxed_prices(job.run, [step.day for step in steps], done.packed)
        else:
            self._folder.days(job.run).save(steps[0], done.packed)
            self._progress.day_done()

    def _finish(self, job: Job) -> Iterator[Run]:
        """End a job, store its run if that was its last piece, and begin what waited for it."""
        run = job.run
        is_whole = not job.is_prices and self._pieces[run] == [job] and run not in self._failed
        if is_whole:
            self._folder.days(run).finish(self._steps[run.period])
        self._remove(job)
        finished = [run] if is_whole else []
        for other in job.awaited_by:
            other.waits_for.remove(job)
            if not other.waits_for:
                finished += self._begin(other)
        yield from finished

    def _remove(self, job: Job) -> None:
        self.jobs.remove(job)
        if not job.is_prices:
            self._pieces[job.run].remove(job)
            if not self._pieces[job.run]:
                self._borrowed.pop(job.run, None)

    def _fail(self, job: Job, failure: Failure, when: str) -> None:
        """End a job and all that wait for it. The other pieces of its run go on, for the next attempt."""
        self._remove(job)
        for other in job.waits_for:
            other.awaited_by.remove(job)
        if not job.is_prices:
            self._progress.total_days -= len(job.steps)
            if job.run not in self._failed:
                self._failed.add(job.run)
                self._progress.say(self._folder.save_failure(job.run, failure, when))
            failure = Failure(f"It needs the prices of case {job.run.case}, which failed")
            when = "before its first day"
        while job.awaited_by:
            self._fail(job.awaited_by[0], failure, when)


def _link(first: list[Job], then: list[Job]) -> None:
    for job in first:
        job.awaited_by += then
    for job in then:
        job.waits_for += first


def _chain_days(job: Job, known: dict[Job, int]) -> int:
    """Return the days that must still be simulated one after another, from a job on."""
    if job not in known:
        known[job] = job.work_days() + max((_chain_days(other, known) for other in job.awaited_by), default=0)
    return known[job]


def _urgency(job: Job, share_days: float, chains: dict[Job, int]) -> tuple[int, int, bool]:
    """Rank a job. ``share_days`` is the work left for each worker.

    Twins go first and runs that have begun go on, so that runs finish one by one. But a chain that nears
    a worker's whole share goes before all, or it would end up running alone.
    """
    chain = _chain_days(job, chains)
    return chain if 2 * chain >= share_days else 0, chain - job.work_days(), bool(job.state)
