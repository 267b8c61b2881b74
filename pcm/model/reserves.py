"""Reserve requirements, shortages and awards."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pcm.arrays import Bools, Floats, Ints
from pcm.model.arrays import column, padded
from pcm.model.fleet import UNLIMITED, Fleet, Sites
from pcm.model.window import Window
from pcm.solver.problem import Problem, Solution
from pcm.system.components import Hybrid
from pcm.system.requirements import Requirements


class Offers:
    """Price and cap of each product from each of some resources, as (product, resource, 1) arrays."""

    def __init__(self, fleet: Fleet, sites: Sites, technologies: Sequence[str], rating_mw: Floats) -> None:
        listed = {(offer.seller, offer.product): offer for offer in fleet.system.reserve_offers}
        products = fleet.system.reserve_products
        self.sites = sites
        self.price_usd, self.cap_mw = np.zeros((2, len(products), len(sites), 1))
        for p, product in enumerate(products):
            for i, (name, technology) in enumerate(zip(sites.names, technologies, strict=True)):
                if offer := listed.get((name, product.name), listed.get((technology, product.name))):
                    self.price_usd[p, i] = offer.price_usd_per_mwh
                    self.cap_mw[p, i] = offer.max_share * rating_mw[i]


class ReserveRules:
    """What does not change between markets. Product arrays are (product, 1, 1).

    Zones that count towards the same requirements form one region, and so share their prices.
    """

    def __init__(self, fleet: Fleet) -> None:
        system = fleet.system
        products, self.requirements = system.reserve_products, system.reserve_requirements
        self.required = Requirements(system)
        self.products = [product.name for product in products]
        self.up = _flags([product.direction != "down" for product in products])
        self.down = _flags([product.direction != "up" for product in products])
        self.online = _flags([product.supplied_by != "offline" for product in products])
        self.offline = _flags([product.supplied_by != "online" for product in products])
        self.shares_ramp = _flags([product.shares_ramp for product in products]) & self.up
        self.response_min = column(products, "response_min", UNLIMITED)[:, None]
        self.duration_h = column(products, "duration_min")[:, None] / 60

        needs = self.requirements
        member = [tuple(not need.zones or zone.name in need.zones for need in needs) for zone in system.zones]
        regions = list(dict.fromkeys(member))
        self.region = np.array([regions.index(row) for row in member], dtype=np.int64)
        counts = [
            [
                [inside and product in need.products for inside, need in zip(region, needs, strict=True)]
                for region in regions
            ]
            for product in self.products
        ]
        self.counts = np.array(counts, dtype=bool).reshape(len(products), len(regions), len(needs))
        self.shortage_usd = padded([need.shortage_usd_per_mwh for need in needs], np.nan)
        self.shortage_mw = padded(
            [list(np.diff((0, *need.shortage_steps_mw, np.inf))) for need in needs], 0.0
        )

        self.thermal = Offers(fleet, fleet.units, [x.technology for x in system.thermal], fleet.units.max_mw)
        self.hydro = Offers(fleet, fleet.hydro, [x.technology for x in system.hydro], fleet.hydro.max_mw)
        technologies = [x.technology for x in system.renewables]
        self.renewable = Offers(fleet, fleet.renewables, technologies, fleet.renewables.max_mw)
        technologies = [x.technology for x in system.storage] + ["hybrid"] * len(system.hybrids)
        self.storage = Offers(fleet, fleet.stores, technologies, fleet.stores.discharge_mw)
        for plant in fleet.stores.plants:
            if isinstance(plant.record, Hybrid):
                self._restrict(plant.record, plant.index, plant.ver_index)

    def _restrict(self, hybrid: Hybrid, index: int, ver_index: int | None) -> None:
        if not hybrid.offers_reserves:
            self.storage.cap_mw[:, index] = self.renewable.cap_mw[:, ver_index] = 0.0
        if hybrid.regulation_cap_mw is not None:
            regulation = (self.up & self.down).ravel()
            capped = np.minimum(self.storage.cap_mw[regulation, index], hybrid.regulation_cap_mw)
            self.storage.cap_mw[regulation, index] = capped


def _flags(values: list[bool]) -> Bools:
    return np.array(values, dtype=bool)[:, None, None]


class ReserveModel:
    """Awards add up to each region's supply of each product, and supplies to requirements."""

    def __init__(self, problem: Problem, fleet: Fleet, rules: ReserveRules, window: Window) -> None:
        self.rules, self._problem, self._window = rules, problem, window
        needs, times = rules.requirements, window.times
        self.requirement_mw = rules.required.mw(window.edges_s)

        axes = rules.products, rules.counts.shape[1], times
        wanted = rules.counts.any(axis=2, keepdims=True)
        supply = problem.add_variables("reserve", axes, where=wanted)
        #   supply[product, region, t] = sum of the awards of that product in that region
        self.supply = problem.add_constraints(
            "reserve_supply", axes, [(supply, -1)], lower=0, upper=0, where=wanted
        )
        names = [need.name for need in needs]
        self.shortage = problem.add_variables(
            "shortage",
            (len(rules.shortage_usd), names, times),
            upper=rules.shortage_mw[: len(rules.shortage_usd)],
            cost=rules.shortage_usd * window.hours,
            where=np.isfinite(rules.shortage_usd),
        )
        #   sum(supply[product, region, t] that counts) + sum(shortage[step, t]) >= requirement_mw[t]
        cover = [(supply[:, :, None], rules.counts[..., None]), (self.shortage, 1)]
        self.requirement = problem.add_constraints(
            "requirement", (names, times), cover, lower=self.requirement_mw
        )

    def add_awards(self, name: str, offers: Offers, cap_mw: ArrayLike = np.inf) -> Ints:
        """Add (product, resource, interval) awards from on-line resources, capped as in eq 1-2."""
        upper = np.minimum(offers.cap_mw, cap_mw) * self.rules.online
        supply = self.supply[:, self.rules.region[offers.sites.zone]]
        awards = self._problem.add_variables(
            name,
            (self.rules.products, offers.sites.names, self._window.times),
            upper=upper,
            cost=offers.price_usd * self._window.hours,
            where=(upper > 0) & (supply >= 0),
        )
        self._problem.add_terms(supply, awards)
        return awards

    def held(self, awards: Ints, products: Bools) -> Bools:
        """Return where a resource may hold any of some products."""
        return np.logical_or.reduce((awards >= 0) & products, axis=0)

    def prices(self, solution: Solution) -> Floats:
        """Return (zone, product, interval) prices."""
        duals = solution.duals(self.requirement) / self._window.hours
        return (self.rules.counts @ duals).transpose(1, 0, 2)[self.rules.region]
