"""Power flow on lines, and their limits, which join the problem only once a solution breaks them."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Problem, Solution
from pcm.system.network import Network, Ratings
from pcm.system.power_flow import PowerFlow

OVERLOAD_MW = 1e-5
FIRST_LIMITS = 4  # in each interval
INTACT = -1
Limit = tuple[int, int]  # a line, and the lost line or INTACT


class LineModel:
    """``injection`` is (node, interval) MW into the lines, whose flows follow from it by shift factors."""

    def __init__(
        self, problem: Problem, network: Network, window: Window, ratings: Ratings, balance: Ints
    ) -> None:
        self._problem, self._network, self._window, self._ratings = problem, network, window, ratings
        self.topologies = network.topologies(ratings.out)
        self.injection = problem.add_variables("injection", (network.nodes, window.times), lower=-np.inf)
        problem.add_terms(balance, self.injection, -1)

        island = np.zeros(self.injection.shape, dtype=np.int64)
        for power_flow, intervals in self.topologies:
            island[:, intervals] = power_flow.island[:, None]
        exists = np.arange(island.max() + 1)[:, None] <= island.max(axis=0)
        # Lines lose nothing:
        #   sum(injection[n, t] for the nodes n of an island) = 0
        rows = problem.add_constraints("island", (len(exists), window.times), lower=0, upper=0, where=exists)
        problem.add_terms(np.take_along_axis(rows, island, axis=0), self.injection)

        self.overload = np.full(ratings.out.shape, ABSENT)
        soft = network.prices.soft & network.ac[:, None]
        self._any_soft = bool(soft.any())
        if self._any_soft:
            cost = network.prices.overload * window.hours
            axes = network.branches, window.times
            self.overload = problem.add_variables("overload", axes, cost=cost, where=soft)
        self._held: set[tuple[Limit, int]] = set()
        self._held_count = np.zeros(len(window), dtype=np.int64)
        self._rows: list[tuple[Limit, Ints, Floats, Floats]] = []  # with each row's own two limits

    def flow_mw(self, solution: Solution) -> Floats:
        """Return the flow on every line, and zero on other branches."""
        injection_mw = solution.values[self.injection]
        if len(self.topologies) == 1:
            return self.topologies[0][0].flow_mw(injection_mw)
        flow_mw = np.zeros(self.overload.shape)
        for power_flow, intervals in self.topologies:
            flow_mw[:, intervals] = power_flow.flow_mw(injection_mw[:, intervals])
        return flow_mw

    def loop_mw(self, weights: Floats) -> Floats:
        """Return the part of some weighted sums of flows that phase shifters drive."""
        loop_mw = np.zeros((len(weights), len(self._window)))
        for power_flow, intervals in self.topologies:
            loop_mw[:, intervals] = (weights @ power_flow.loop_mw)[:, None]
        return loop_mw

    def add_flows(self, rows: Ints, weights: Floats) -> None:
        """Add the rest of those sums to (sum, interval) rows."""
        for power_flow, intervals in self.topologies:
            for own_rows, own_weights in zip(rows[:, intervals], weights, strict=True):
                self._add_sum(own_rows, intervals, power_flow.shift_factors(own_weights))

    def _add_sum(self, rows: Ints, intervals: Ints, factors: Floats) -> None:
        nodes, kept = np.flatnonzero(factors), rows >= 0
        columns = self.injection[np.ix_(nodes, intervals[kept])]
        self._problem.add_terms(rows[kept, None], columns.T, factors[nodes])

    def add_broken_limits(self, solution: Solution) -> bool:
        """Add the limits that a solution breaks most in each interval. Return whether it breaks any.

        Most overloads go away with the worst ones, so a round adds only about as many as there are already.
        """
        ratings, flow_mw = self._ratings, self.flow_mw(solution)
        allowed_mw = solution[self.overload] if self._any_soft else np.zeros((1, len(self._window)))
        excess_mw = np.maximum(flow_mw - ratings.forward_mw, -flow_mw - ratings.backward_mw) - allowed_mw
        lost = np.full(excess_mw.shape, INTACT)
        if not (broken := self._not_held(excess_mw, lost)) and self._network.secure:
            for power_flow, at in self.topologies:
                highest_mw = ratings.emergency_forward_mw[:, at] + allowed_mw[:, at]
                lowest_mw = -ratings.emergency_backward_mw[:, at] - allowed_mw[:, at]
                excess_mw[:, at], lost[:, at] = _worst_losses(
                    power_flow, flow_mw[:, at], lowest_mw, highest_mw
                )
            broken = self._not_held(excess_mw, lost)

        room = np.maximum(self._held_count, FIRST_LIMITS)
        chosen: dict[Limit, list[int]] = {}
        for limit, t in broken:
            if room[t]:
                room[t] -= 1
                self._held_count[t] += 1
                self._held.add((limit, t))
                chosen.setdefault(limit, []).append(t)
        for limit, times in sorted(chosen.items()):
            for power_flow, at in self.topologies:
                if len(intervals := np.intersect1d(at, times)):
                    self._add_limit(limit, power_flow, intervals)
        return bool(chosen)

    def _not_held(self, excess_mw: Floats, lost: Ints) -> list[tuple[Limit, int]]:
        """Return the broken limits, worst first, but for those that are broken only by round-off in a row."""
        lines, times = np.nonzero(excess_mw > OVERLOAD_MW)
        order = np.argsort(-excess_mw[lines, times], kind="stable")
        places = zip(lines[order].tolist(), times[order].tolist(), strict=True)
        broken = (((line, int(lost[line, t])), t) for line, t in places)
        return [entry for entry in broken if entry not in self._held]

    def _add_limit(self, limit: Limit, power_flow: PowerFlow, intervals: Ints) -> None:
        (line, lost), names, ratings = limit, self._network.branches, self._ratings
        if lost == INTACT:
            label, upper_mw, lower_mw = names[line], ratings.forward_mw[line], -ratings.backward_mw[line]
        else:
            label = f"{names[line]} without {names[lost]}"
            upper_mw, lower_mw = ratings.emergency_forward_mw[line], -ratings.emergency_backward_mw[line]
        weights = _weights(power_flow, limit)
        loop_mw, factors = weights @ power_flow.loop_mw, power_flow.shift_factors(weights)
        where = np.zeros(len(self._window), dtype=bool)
        where[intervals] = True
        unlimited = np.full(len(where), np.inf)
        # A soft line pays for its worst overload, whatever the direction, so each side has its own row.
        soft = self._network.prices.soft[line, 0]
        sides = [(-unlimited, upper_mw, -1), (lower_mw, unlimited, 1)] if soft else [(lower_mw, upper_mw, 0)]
        for low_mw, high_mw, sign in sides:
            # A line's flow, with its share of a lost line's:
            #   lower_mw - overload <= loop_mw + sum(factors[n] * injection[n, t]) <= upper_mw + overload
            rows = self._problem.add_constraints(
                "line_limit",
                ([label], self._window.times),
                [(self.overload[line], sign)] if soft else (),
                lower=low_mw - loop_mw,
                upper=high_mw - loop_mw,
                where=where,
            )[0]
            self._add_sum(rows[intervals], intervals, factors)
            self._rows.append((limit, rows, low_mw, high_mw))

    def shadow_prices(self, pricing: Solution) -> tuple[Floats, Floats]:
        """Return each line's shadow price and rent, summed over its normal and its N-1 limits."""
        shadow, rent_usd = np.zeros(self.overload.shape), np.zeros(self.overload.shape)
        for (line, _), rows, low_mw, high_mw in self._rows:
            usd_per_mw = -pricing.duals(rows)
            limit_mw = np.nan_to_num(np.where(usd_per_mw > 0, high_mw, -low_mw), posinf=0.0)
            shadow[line] += usd_per_mw / self._window.hours
            rent_usd[line] += abs(usd_per_mw) * (limit_mw + pricing[self.overload[line]])
        return shadow, rent_usd


def _weights(power_flow: PowerFlow, limit: Limit) -> Floats:
    """Return the shares of the flows that add up to what a limit holds."""
    line, lost = limit
    weights = np.zeros(len(power_flow.in_service))
    weights[line] = 1.0
    if lost != INTACT:
        weights[lost] = power_flow.outage_factors[power_flow.contingencies.searchsorted(lost), line]
    return weights


def _worst_losses(
    power_flow: PowerFlow, flow_mw: Floats, lowest_mw: Floats, highest_mw: Floats
) -> tuple[Floats, Ints]:
    """Return each line's greatest overload after the loss of another, and which loss that is."""
    excess_mw, worst = np.zeros(flow_mw.shape), np.full(flow_mw.shape, INTACT)
    lost = power_flow.contingencies
    if not len(lost):
        return excess_mw, worst
    factors = power_flow.outage_factors
    room_mw = np.minimum(highest_mw - flow_mw, flow_mw - lowest_mw).min(axis=1)
    at_risk = abs(factors) * abs(flow_mw[lost]).max(axis=1, keepdims=True) > room_mw
    for line in np.flatnonzero(at_risk.any(axis=0) & power_flow.in_service):
        risks = np.flatnonzero(at_risk[:, line])
        after_mw = flow_mw[line] + factors[risks, line][:, None] * flow_mw[lost[risks]]
        over_mw = np.maximum(after_mw - highest_mw[line], lowest_mw[line] - after_mw)
        excess_mw[line], worst[line] = over_mw.max(axis=0), lost[risks[over_mw.argmax(axis=0)]]
    return excess_mw, worst
