"""The pricing run: the dispatch solved again as a linear problem, with nothing of ours in its costs.

Where the duals are not unique, a hair more demand picks the cost of the next MW. Where no next MW can be had
and yet no load is shed, a hair less picks the cost of the last.
"""

import numpy as np

from pcm.arrays import Bools
from pcm.model.market_model import MarketModel
from pcm.search.branching import PERTURBED, WARM
from pcm.search.screening import Screen
from pcm.solver.held import HeldProblem
from pcm.solver.problem import Matrix, Solution

HAIR_MW = 1e-4
SMALLEST_HAIR_MW = 1e-5  # well above the solver's tolerance; a large network's hairs add up
NONE_MW = 1e-6


def price(
    model: MarketModel, matrix: Matrix, screen: Screen, dispatch: Solution, fast_start: bool
) -> Solution:
    """Return a solution whose duals are the prices. ``matrix`` has the costs without any steering."""
    lp, units, storage = screen.lp, screen.units, model.storage
    steered = np.flatnonzero(lp.matrix.cost != matrix.cost)
    lp.set_costs(steered, matrix.cost[steered])
    lp.set_options(**WARM)
    if screen.active and (model.fleet.units.min_mw == 0).any():
        # Units with no minimum output tie in so many ways that the solver would stall at zero prices.
        lp.set_options(**PERTURBED)
    if model.held:
        held = np.concatenate([block[block >= 0] for block in model.held])
        lp.set_costs(held, 0.0)
        lp.set_bounds(held, dispatch.values[held], dispatch.values[held])
    relaxed = units.quick & fast_start & (units.on >= 0)
    screen.relax(relaxed)
    margin = _Margin(model, matrix, lp, dispatch)
    while True:
        pricing = margin.solve()
        # At a price of zero, wasting energy gains nothing and so moves no price.
        priced = abs(pricing.duals(model.network.balance[model.fleet.stores.node])) > NONE_MW
        if (both := storage.both_ways(pricing) & priced).any():
            idle = np.where(storage.net_mw(dispatch) > 0, storage.charge, storage.discharge)
            lp.set_bounds(idle[both], 0.0, 0.0)
        elif not ((fast_start and screen.price_in(pricing, relaxed)) or margin.turn(pricing)):
            return pricing


class _Margin:
    """The hair by which each balance is moved: up, down, or not at all."""

    def __init__(self, model: MarketModel, matrix: Matrix, lp: HeldProblem, dispatch: Solution) -> None:
        self._matrix, self._lp, self._network = matrix, lp, model.network
        network = model.network
        self._hair_mw = max(HAIR_MW * min(10 / len(network.balance), 1), SMALLEST_HAIR_MW)
        self._sheds, self._dumps = dispatch[network.unserved] > NONE_MW, dispatch[network.surplus] > NONE_MW
        self._unserved_usd, self._surplus_usd = (
            usd * model.window.hours for usd in model.blueprint.penalties_usd
        )
        self._way = np.ones(network.balance.shape)
        self._needs = model.reserves.requirement[model.reserves.requirement_mw > 0]
        self._move_needs(self._hair_mw / 10)
        self._move_balances()

    def solve(self) -> Solution:
        """Solve, leaving out any hair that a hard limit forbids."""
        if (solution := self._lp.try_solve()) is not None:
            return solution
        self._move_needs(0.0)
        if (solution := self._lp.try_solve()) is not None:
            return solution
        self._way[:] = 0
        self._move_balances()
        return self._lp.solve()

    def turn(self, pricing: Solution) -> bool:
        """Turn the hair wherever it alone has put the price at a penalty. Return whether any turned."""
        usd = pricing.duals(self._network.balance)
        no_next = (self._way > 0) & ~self._sheds & (usd >= 0.999 * self._unserved_usd)
        no_last = (self._way < 0) & ~self._dumps & (usd <= -0.999 * self._surplus_usd)
        if not (no_next | no_last).any():
            return False
        self._way[no_next], self._way[no_last] = -1, 0
        self._move_balances()
        for block in (self._network.unserved, self._network.surplus):
            self._lp.set_costs(block[no_last & (block >= 0)], 0.0)
        return True

    def _move_needs(self, mw: float) -> None:
        self._lp.set_row_bounds(self._needs, self._matrix.row_lower[self._needs] + mw, np.inf)

    def _move_balances(self) -> None:
        """Move each balance, and allow no imbalance that the dispatch avoided but for the hair."""
        network, matrix, hair_mw = self._network, self._matrix, self._hair_mw
        demand_mw = matrix.row_lower[network.balance] + self._way * hair_mw
        self._lp.set_row_bounds(network.balance, demand_mw, demand_mw)
        self._limit(network.unserved, self._sheds, 2 * hair_mw * (self._way > 0))
        self._limit(network.surplus, self._dumps, 2 * hair_mw * (self._way < 0))

    def _limit(self, block: np.ndarray, used: Bools, hair_mw: np.ndarray) -> None:
        there = block >= 0
        columns = block[there]
        most_mw = np.where(used[there], self._matrix.upper[columns], NONE_MW) + hair_mw[there]
        self._lp.set_bounds(columns, 0.0, most_mw)
