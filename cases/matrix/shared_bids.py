"""Carry each day's bids from the run that made them to the runs that would make the same."""

from collections import Counter
from collections.abc import Hashable, Iterable
from datetime import date

from cases.matrix.tasks import Bids
from cases.study import fingerprints
from cases.study.runs import Run
from cases.study.setups import Setup


class SharedBids:
    """The bids that some run may still want.

    A bidder files its bids under a digest of all that they depend on, so sharing them changes no result.
    The groups here say only where a match is likely.
    """

    def __init__(self, setups: dict[str, Setup], runs: Iterable[Run]) -> None:
        self._group: dict[Run, Hashable] = {}
        self._plants: dict[Run, str] = {}
        for run in runs:
            if (setup := setups[run.case]).bidding_plants and not setup.bidder.factory:
                replicate = run.replicate if setup.prices_from else 0
                self._group[run] = (setup.prices_from, run.period, replicate, setup.bidder.model_dump_json())
                self._plants[run] = fingerprints.of_table(setup.bidding_plants, without={"plan"})
        self._wanted: Counter[tuple[Hashable, date]] = Counter()
        self._bids: dict[tuple[Hashable, date], Bids] = {}

    def expect(self, run: Run, days: Iterable[date]) -> None:
        """Note that a run has some days to go."""
        self._wanted.update((self._group[run], day) for day in days if run in self._group)

    def known(self, run: Run, day: date) -> Bids:
        """Return the bids that others have made for a run's day."""
        return dict(self._bids.get((self._group.get(run), day), {}))

    def note(self, run: Run, day: date, made: Bids) -> None:
        """Note that a run is past a day, and keep the bids that it made while another run may want them."""
        if run in self._group:
            key = (self._group[run], day)
            self._wanted[key] -= 1
            self._bids[key] = self._bids.get(key, {}) | made
            if self._wanted[key] <= 0:
                del self._bids[key], self._wanted[key]

    def pending(self, run: Run, day: date) -> Hashable | None:
        """Name the bids that a run's day would make, unless another has. Of two alike, one should wait."""
        group = self._group.get(run)
        return None if group is None or (group, day) in self._bids else (group, self._plants[run], day)
