"""What a run takes from others: the prices that its bidders forecast."""

import hashlib
from datetime import date, timedelta

import pandas as pd

from bidding.market_bidder import PRICE_HISTORY_DAYS
from cases.matrix.tasks import Inputs
from cases.store.folder import ResultsFolder
from cases.study.runs import Run, market_of
from cases.study.setups import Setup


def needed_runs(setups: dict[str, Setup], run: Run) -> list[Run]:
    """Return the runs that must be finished before a run begins."""
    twin = setups[run.case].prices_from
    return [run._replace(case=twin)] if twin else []


def price_source(setups: dict[str, Setup], run: Run) -> Run:
    """Return the run whose relaxed prices a bidding run uses. All replicates share them."""
    return Run(setups[run.case].prices_from or run.case, run.period)


def relaxed_days(first: date, last: date, *, has_twin: bool) -> list[date]:
    """Return the days whose relaxed prices a bidder needs: those around its run, and with no twin its own."""
    every = [first + timedelta(n) for n in range(-PRICE_HISTORY_DAYS, (last - first).days + 2)]
    return [day for day in every if not (has_twin and first <= day <= last)]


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


class Borrowed:
    """Tells, for each day of a run, whether what it takes from other runs is what a stored day took."""

    def __init__(self, inputs: Inputs, last: date) -> None:
        self.inputs = inputs.until(last)
        prices = self.inputs.prices
        self._hours = None if prices is None else pd.util.hash_pandas_object(prices, index=False).to_numpy()

    def digest(self, day: date) -> str:
        """Return a digest of all that a day takes from other runs."""
        if self._hours is None:
            return ""
        return hashlib.sha256(self._hours[: self.inputs.hours_seen(day)].tobytes()).hexdigest()[:16]
