"""Reserve from quick-starts that are off.

Units with the same region and prices form a pool with one award per product. Their limits nest by speed,
so the pool's limits are exactly the sums of theirs.
"""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.fleet import Units
from pcm.model.reserves import ReserveModel, ReserveRules
from pcm.model.window import Window
from pcm.solver.problem import Problem, Solution


class Pools:
    """Which units can sell off-line reserve, how much, and in which pool. Products go fastest first."""

    def __init__(self, units: Units, rules: ReserveRules) -> None:
        offline = np.flatnonzero(rules.offline)
        self.products = offline[np.argsort(rules.response_min.ravel()[offline], kind="stable")]
        response_min = rules.response_min[self.products]
        left_min = response_min - units.notice_min
        cap_mw = np.minimum(units.min_mw + units.ramp_up * left_min, rules.thermal.cap_mw[self.products])
        sells = units.quick_start & (left_min >= 0) & (cap_mw > 0)
        self.units = np.flatnonzero(sells.any(axis=0))
        # A cap covers every product at least as fast as its own, so it also caps each of those.
        no_slower = response_min[None] <= response_min[:, None]
        own_mw = np.where(sells, cap_mw, np.inf)[:, None]
        nested_mw = np.where(no_slower, own_mw, np.inf).min(axis=0, initial=np.inf)
        self.cap_mw = np.where(sells, nested_mw, 0.0)[:, self.units]

        price_usd = np.where(sells, rules.thermal.price_usd[self.products], -1.0)[:, self.units, 0]
        keys = np.vstack([rules.region[units.zone[self.units]], price_usd])
        keys, pool = np.unique(keys, axis=1, return_inverse=True)
        self.pool, self.region = pool.ravel(), keys[0].astype(np.int64)
        self.price_usd = keys[1:, :, None]


class OfflineReserveModel:
    """Each pool's awards of a product and all faster ones are at most what its off-line units can reach."""

    def __init__(
        self,
        problem: Problem,
        pools: Pools,
        reserves: ReserveModel,
        window: Window,
        on: Ints,
        available_mw: Floats,
    ) -> None:
        self._pools = pools
        self._cap_mw = np.minimum(pools.cap_mw, available_mw[pools.units])
        axes = [reserves.rules.products[p] for p in pools.products], len(pools.region), window.times
        supply = reserves.supply[pools.products[:, None], pools.region]
        sells = (pools.price_usd >= 0) & (supply >= 0)
        self.award = problem.add_variables(
            "offline_award", axes, cost=pools.price_usd * window.hours, where=sells
        )
        problem.add_terms(supply, self.award)
        no_slower = np.triu(np.ones((len(pools.products),) * 2))[:, :, None, None]
        # For each pool and product p, over the pool's units u:
        #   sum(award[q, t] for products q no slower than p) <= sum(cap_mw[p, u, t] * (1 - on[u, t]))
        awards = [(self.award[:, None], no_slower)]
        rows = problem.add_constraints(
            "offline_reserve", axes, awards, upper=self._pooled(self._cap_mw), where=sells
        )
        problem.add_terms(rows[:, pools.pool], on[pools.units], self._cap_mw)

    def _pooled(self, mw: Floats) -> Floats:
        return (self._pools.pool == np.arange(len(self._pools.region))[:, None]) @ mw

    def share_out(self, solution: Solution, on: Floats, awards_mw: Floats) -> None:
        """Add each unit's share of its pool's awards to a (product, unit, interval) array."""
        pools, held_mw = self._pools, 0.0
        for product, cap_mw, award_mw in zip(pools.products, self._cap_mw, solution[self.award], strict=True):
            room_mw = np.maximum(cap_mw * (1 - on[pools.units]) - held_mw, 0)
            used = award_mw / np.maximum(self._pooled(room_mw), 1e-9)
            share_mw = room_mw * used[pools.pool]
            awards_mw[product, pools.units] += share_mw
            held_mw += share_mw
