"""Egret's ancillary services: regulation, spinning, non-spinning, supplemental and flexible ramp."""

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.formats.egret.data import SERVICES, Data
from pcm.formats.egret.products import NESTED, RESPONSE_MIN, offer_usd
from pcm.formats.egret.units import Units
from pcm.formats.instances.instance import Instance
from pcm.model.arrays import before
from pcm.solver.problem import ABSENT, Term

# Egret models both of a pair if either is required.
_PAIRS = (("regulation_up", "regulation_down"), ("flexible_ramp_up", "flexible_ramp_down"))


class Services:
    """Awards by service, each (unit, period) and absent where the model has no such service.

    Attributes
    ----------
    rising, falling
        What the awards add to a unit's ramp up and down, if the model counts them there.
    """

    def __init__(
        self, instance: Instance, data: Data, units: Units, on: Ints, output: list[Term], basic: Ints
    ) -> None:
        self._data, self._units, self._on, self._problem = data, units, on, instance.model.problem
        self._axes = units.elements.names, instance.periods
        self._regions = {
            x: data.regions(*next((pair for pair in _PAIRS if x in pair), (x,))) for x in SERVICES
        }
        self.awards = dict.fromkeys(SERVICES, np.full(on.shape, ABSENT))
        self.rising: list[Term] = []
        self.falling: list[Term] = []
        if not any(self._regions.values()):
            return
        regulating, low_mw, high_mw = self._add_regulation()
        self._add_online()
        offline = self._add_offline()
        up = [(self.awards[x], 1) for x in SERVICES if not x.endswith("down") and x != "non_spinning_reserve"]
        down = [(self.awards[x], -1) for x in SERVICES if x.endswith("down")]
        # A unit that regulates has a narrower range:
        #   output + reserve + up <= p_max * on - (p_max - p_max_agc) * regulating
        #   output - down >= p_min * on + (p_min_agc - p_min) * regulating
        terms = [*output, (basic, 1), *up, (on, -units.high_mw), (regulating, units.high_mw - high_mw)]
        self._problem.add_constraints("service_headroom", self._axes, terms, upper=0)
        terms = [*output, *down, (on, -units.low_mw), (regulating, units.low_mw - low_mw)]
        self._problem.add_constraints("service_footroom", self._axes, terms, lower=0)
        self._add_requirements(offline)
        if data["system"].flag("reserve_ramping_constraints").any():
            self.rising = self._ramp_terms(
                "regulation_up", "spinning_reserve", "supplemental_reserve", "flexible_ramp_up"
            )
            self.falling = self._ramp_terms("regulation_down", "flexible_ramp_down")
        instance.show(
            "thermal",
            self._axes[0],
            **{f"{x}_mw": self._sold(x, offline) for x in SERVICES if self._regions[x]},
        )

    def _add_awards(self, service: str, most_mw: Floats | float, sellers: Bools | bool = True) -> Ints:
        cost = offer_usd(self._units, service) * self._units.step_h
        where = sellers & bool(self._regions[service])
        return self._problem.add_variables(service, self._axes, upper=most_mw, cost=cost, where=where)

    def _limit(self, name: str, awards: list[Ints], status: Ints, mw: Floats, off: bool = False) -> None:
        """Hold a sum of awards to some MW while a status is on, or else while it is off."""
        terms = [*((columns, 1) for columns in awards), (status, mw if off else -mw)]
        self._problem.add_constraints(name, self._axes, terms, upper=mw * off, where=awards[0] >= 0)

    def _add_regulation(self) -> tuple[Ints, Floats, Floats]:
        """Return whether each unit regulates, and its range while it does."""
        units, elements, minutes = self._units, self._units.elements, RESPONSE_MIN["regulation_up"]
        able = elements.flag("agc_capable") & bool(self._regions["regulation_up"])
        low_mw, high_mw, rate = units.low_mw.copy(), units.high_mw.copy(), np.zeros(able.shape)
        agc, rows = elements.where(able), able[:, 0]
        low_mw[rows], high_mw[rows], rate[rows] = (
            agc.timed("p_min_agc"),
            agc.timed("p_max_agc"),
            agc.number("ramp_agc"),
        )
        outside = (low_mw < units.low_mw) | (low_mw > high_mw) | (high_mw > units.high_mw)
        elements.refuse(outside, "p_min_agc to p_max_agc", "is not within p_min to p_max", "Correct them")
        fixed, usd = (
            elements.timed("fixed_regulation", np.nan, high=1),
            elements.timed("agc_fixed_cost", 0.0, high=1e12),
        )
        # With the same range and no fixed cost, regulating is simply being on.
        chosen = able & ((low_mw > units.low_mw) | (high_mw < units.high_mw) | (usd > 0) | ~np.isnan(fixed))
        own = self._problem.add_variables(
            "regulating",
            self._axes,
            lower=fixed == 1,
            upper=fixed != 0,
            cost=usd * units.step_h,
            integer=True,
            where=chosen,
        )
        self._limit("regulating_on", [own], self._on, np.ones(own.shape))
        regulating = np.where(chosen, own, self._on)
        most_mw = np.minimum(minutes * rate, (high_mw - low_mw) / 2)
        for service, ramp in (("regulation_up", units.ramp_up), ("regulation_down", units.ramp_down)):
            self.awards[service] = self._add_awards(service, most_mw, able)
            self._limit(service, [self.awards[service]], regulating, np.minimum(most_mw, ramp * minutes / 60))
        return regulating, low_mw, high_mw

    def _add_online(self) -> None:
        units, awards = self._units, self.awards
        for service, ramp, key, faster in (
            ("spinning_reserve", units.ramp_up, "spinning_capacity", NESTED[:1]),
            ("supplemental_reserve", units.ramp_up, "supplemental_spinning_capacity", NESTED[:2]),
            ("flexible_ramp_up", units.ramp_up, "", ()),
            ("flexible_ramp_down", units.ramp_down, "", ()),
        ):
            # award + the faster awards <= min(capacity, ramp * response time) * on
            most_mw = np.minimum(units.elements.timed(key, np.inf), ramp * RESPONSE_MIN[service] / 60)
            most_mw = np.minimum(most_mw, units.high_mw - units.low_mw)
            awards[service] = self._add_awards(service, most_mw)
            self._limit(service, [awards[x] for x in (service, *faster)], self._on, most_mw)

    def _add_offline(self) -> Ints:
        """Add non-spinning reserve, and return the supplemental reserve of units that are off."""
        elements = self._units.elements
        most_mw = elements.timed("non_spinning_capacity", 0.0, high=1e12)
        fast = self._add_awards("non_spinning_reserve", most_mw, elements.flag("fast_start"))
        self.awards["non_spinning_reserve"] = fast
        self._limit("non_spinning_reserve", [fast], self._on, most_mw, off=True)
        most_mw = elements.timed("supplemental_non_spinning_capacity", 0.0, high=1e12)
        slow = self._add_awards("supplemental_reserve", most_mw, elements.flag("supplemental_start"))
        self._limit("supplemental_offline", [slow, fast], self._on, most_mw, off=True)
        return slow

    def _sold(self, service: str, offline: Ints) -> list[Term]:
        return [(self.awards[service], 1), *[(offline, 1)] * (service == "supplemental_reserve")]

    def _add_requirements(self, offline: Ints) -> None:
        data, problem, axes = self._data, self._problem, self._axes[1:]
        everywhere = [
            ("system", "system"),
            *(region for regions in self._regions.values() for region in regions),
        ]
        for region in dict.fromkeys(everywhere):
            kind, name = region
            inside = (
                np.full(len(self._on), True) if kind == "system" else self._units.elements.text(kind) == name
            )
            nested: list[Term] = []
            nested_mw = np.zeros(self._on.shape[1])
            for service, regions in self._regions.items():
                if not (region in regions or (kind == "system" and regions)):
                    continue
                mw, usd = (
                    data.requirement_mw(service, region),
                    data.shortfall_usd(service) * self._units.step_h,
                )
                shortfall = problem.add_variables(f"{service} shortfall in {name}", axes, upper=mw, cost=usd)
                terms = [(shortfall, 1), *((x[inside], 1) for x, _ in self._sold(service, offline))]
                # awards + shortfall >= requirement, each summed with those of the faster nested services
                if service in NESTED:
                    nested, nested_mw = terms, mw = nested + terms, nested_mw + mw
                problem.add_constraints(f"{service} in {name}", axes, terms, lower=mw)

    def _ramp_terms(self, *services: str) -> list[Term]:
        """An award takes the ramp that delivers it in its response time. All but flexible ramp count as the
        mean of two periods, save in the first."""
        terms: list[Term] = []
        first = np.arange(self._on.shape[1]) == 0
        for service in services:
            awards, factor = self.awards[service], self._data.step_min / RESPONSE_MIN[service]
            now = np.where(first | service.startswith("flexible"), 1.0, 0.5)
            terms += [(awards, factor * now), (before(awards), factor * (1 - now))]
        return terms
