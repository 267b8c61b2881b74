"""The user's own linear constraints: nomograms, fuel limits, emission caps."""

from datetime import date, timedelta

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.arrays import column, places
from pcm.model.fleet import Fleet, Sites
from pcm.model.limits import SoftLimits
from pcm.model.network import NetworkModel, without_round_off
from pcm.model.thermal import ThermalModel
from pcm.model.window import Window
from pcm.solver.problem import Problem, Solution, Term
from pcm.system.components import ConstraintTerm, Hydro, Renewable, Storage, Thermal, Tie
from pcm.system.series import Scheduled, midnight_s
from pcm.system.terms import members


class ConstraintRules:
    """The constraints' coefficients, as (constraint, resource) arrays. A hybrid's battery has its VER's.

    Attributes
    ----------
    applies
        False for a constraint on flows that this network does not have.
    """

    def __init__(self, fleet: Fleet) -> None:
        system, rows = fleet.system, fleet.system.constraints
        self._fleet, self.names = fleet, [row.name for row in rows]
        self.daily = np.array([row.per == "day" for row in rows], dtype=bool)[:, None]
        self.penalty_usd = column(rows, "penalty_usd")
        self.lower = Scheduled(system.schedules, [(x.lower, x.lower_schedule) for x in rows], -np.inf)
        self.upper = Scheduled(system.schedules, [(x.upper, x.upper_schedule) for x in rows], np.inf)

        self._sites: dict[type, Sites] = {
            Thermal: fleet.units,
            Renewable: fleet.renewables,
            Hydro: fleet.hydro,
            Storage: fleet.stores,
            Tie: fleet.ties,
        }
        self.output = {kind: np.zeros((len(rows), len(sites))) for kind, sites in self._sites.items()}
        self.fuel, self.units_on = np.zeros((2, len(rows), len(fleet.units)))
        self.branches = np.zeros((len(rows), len(fleet.network.branches)))
        self.load = np.zeros((len(rows), len(fleet.network.nodes)))
        on_flows, seen = np.zeros((2, len(rows)), dtype=bool)
        owners = places((term.constraint for term in system.constraint_terms), self.names)
        for i, term in zip(owners, system.constraint_terms, strict=True):
            if term.quantity == "flow":
                on_flows[i] = True
                seen[i] |= self._add_flow(i, term)
            elif term.quantity == "load":
                self._add_load(i, term)
            else:
                self._add_resources(i, term)
        for plant in fleet.stores.plants:
            if plant.ver_index is not None:
                self.output[Storage][:, plant.index] = self.output[Renewable][:, plant.ver_index]
        self.applies = (~on_flows | (seen & fleet.network.limited))[:, None]

    def _add_flow(self, i: int, term: ConstraintTerm) -> bool:
        network = self._fleet.network
        interfaces = [row.name for row in self._fleet.system.interfaces]
        if term.of not in interfaces:
            branches, ties = network.weights([term.of]), np.zeros(len(self._fleet.ties))
        else:
            place = interfaces.index(term.of)
            branches, ties = network.interface_branches[place], network.interface_ties[place]
        self.branches[i] += term.coefficient * branches
        self.output[Tie][i] += term.coefficient * ties
        return bool(branches.any() or ties.any())

    def _add_load(self, i: int, term: ConstraintTerm) -> None:
        system = self._fleet.system
        zones = [x.zone for x in system.buses] if self._fleet.network.nodal else self._fleet.network.nodes
        self.load[i] += term.coefficient * np.array([term.zone in ("", zone) for zone in zones])

    def _add_resources(self, i: int, term: ConstraintTerm) -> None:
        carbon = {fuel.name: fuel.co2_t_per_mmbtu for fuel in self._fleet.system.fuels}
        for member in members(self._fleet.system, term):
            kind = next(kind for kind in self._sites if isinstance(member, kind))
            place = self._sites[kind].names.index(member.name)
            if term.quantity == "output":
                self.output[kind][i, place] += term.coefficient
            elif term.quantity == "units_on":
                self.units_on[i, place] += term.coefficient
            elif isinstance(member, Thermal):
                per_mmbtu = carbon[member.fuel] if term.quantity == "co2" else 1.0
                self.fuel[i, place] += term.coefficient * per_mmbtu

    def day_limits(self, window: Window) -> tuple[Floats, Floats]:
        """Return (constraint, day) limits on a window's totals. Part of a day gets its share of the limit."""
        days, firsts = np.unique(window.day_numbers, return_index=True)
        edges_s = window.edges_s[[*firsts, len(window)]]
        first_day = date.fromisoformat(window.times[0][:10])
        midnights_s = [
            [midnight_s(first_day + timedelta(int(d) + k), window.timezone) for d in days] for k in (0, 1)
        ]
        share = np.diff(edges_s) / np.diff(midnights_s, axis=0)[0]
        return self.lower.mean(edges_s) * share, self.upper.mean(edges_s) * share


class ConstraintModel:
    """``value`` is each constraint's sum in each interval, as a rate: MW, MMBtu/h or t/h."""

    def __init__(
        self,
        problem: Problem,
        rules: ConstraintRules,
        window: Window,
        network: NetworkModel,
        thermal: ThermalModel,
        outputs: dict[type, list[Term]],
    ) -> None:
        self._problem, self._rules, self._window = problem, rules, window
        axes = rules.names, window.times
        self.value = problem.add_variables("constraint_value", axes, lower=-np.inf)
        fixed = network.fixed_flow_mw(rules.branches, rules.output[Tie]) + rules.load @ network.load_mw
        #   sum(coefficient * quantity[t] for each term) - value[t] = 0
        self._sums = problem.add_constraints(
            "constraint_sum", axes, [(self.value, -1)], lower=-fixed, upper=-fixed
        )
        network.add_flows(self._sums, rules.branches, rules.output[Tie])
        for kind, terms in outputs.items():
            self._add(rules.output[kind], terms)
        self._add(rules.fuel, thermal.fuel_mmbtu_per_h())
        self._add(rules.units_on, [(thermal.on, 1)])

        lower, upper = rules.lower.mean(window.edges_s), rules.upper.mean(window.edges_s)
        cost, where = rules.penalty_usd * window.hours, rules.applies & ~rules.daily
        #   lower[t] - excess[t] <= value[t] <= upper[t] + excess[t]
        problem.add_terms(SoftLimits(problem, "constraint", axes, lower, upper, cost, where).rows, self.value)

    def _add(self, weights: Floats, terms: list[Term]) -> None:
        row, resource = np.nonzero(weights)
        for columns, coefficients in terms if len(row) else ():
            own = np.broadcast_to(coefficients, columns.shape)[..., resource, :]
            self._problem.add_terms(
                self._sums[row], columns[..., resource, :], own * weights[row, resource, None]
            )

    def add_day_limits(self, lower: Floats, upper: Floats) -> None:
        """Limit the daily constraints' totals over each day's part of the window."""
        rules, day = self._rules, _day_places(self._window)
        axes, where = (rules.names, lower.shape[1]), rules.applies & rules.daily
        #   lower[day] - excess[day] <= sum(hours[t] * value[t] for t in the day) <= upper[day] + excess[day]
        limits = SoftLimits(self._problem, "daily_constraint", axes, lower, upper, rules.penalty_usd, where)
        self._problem.add_terms(limits.rows[:, day], self.value, self._window.hours)

    def read(self, dispatch: Solution, pricing: Solution) -> dict[str, Floats]:
        """Return the results under their names in a dataset."""
        usd_per_unit = -pricing.duals(self._sums)
        return {
            "constraint_value": np.where(self._rules.applies, dispatch[self.value], np.nan),
            "constraint_shadow_price": without_round_off(usd_per_unit / self._window.hours),
            "constraint_limit_rent_usd": without_round_off(usd_per_unit * pricing[self.value]),
        }


def _day_places(window: Window) -> Ints:
    return np.unique(window.day_numbers, return_inverse=True)[1]
