"""Branches whose flow the market chooses: links between zones, and HVDC links."""

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.model.limits import SoftLimits
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Problem, Solution, Term
from pcm.system.network import Network, Ratings

BOTH_MW = 1e-6


class LinkModel:
    """``flow`` is (branch, interval) MW sent. With losses or a hurdle, negative flow is ``backflow``."""

    def __init__(
        self, problem: Problem, network: Network, window: Window, ratings: Ratings, balance: Ints
    ) -> None:
        self._problem, self._network, self._window, self._ratings = problem, network, window, ratings
        self._balance, self._axes = balance, (network.branches, window.times)
        prices, chosen = network.prices, ~network.ac[:, None]
        self._two_way = chosen & ((network.efficiency < 1) | prices.hurdled)
        soft = chosen & prices.soft & ~ratings.out
        forward_mw = np.where(soft, np.inf, ratings.forward_mw)
        backward_mw = np.where(soft, np.inf, ratings.backward_mw)

        self.flow = problem.add_variables(
            "flow",
            self._axes,
            lower=np.where(self._two_way, 0.0, -backward_mw),
            upper=forward_mw,
            cost=prices.forward * window.hours,
            where=chosen,
        )
        # What is sent leaves one node, and its efficiency's share reaches the other.
        problem.add_terms(balance[network.from_node], self.flow, -1)
        problem.add_terms(balance[network.to_node], self.flow, network.efficiency)
        self.net: list[Term] = [(self.flow, 1)]
        self.backflow = np.full(self.flow.shape, ABSENT)
        if self._two_way.any():
            self._add_backflow(backward_mw)
        self._soft = self._add_soft_limits(soft) if soft.any() else None

    def _add_backflow(self, backward_mw: Floats) -> None:
        problem, network = self._problem, self._network
        cost = network.prices.backward * self._window.hours
        self.backflow = problem.add_variables(
            "backflow", self._axes, upper=backward_mw, cost=cost, where=self._two_way
        )
        problem.add_terms(self._balance[network.to_node], self.backflow, -1)
        problem.add_terms(self._balance[network.from_node], self.backflow, network.efficiency)
        self.net.append((self.backflow, -1))

    def _add_soft_limits(self, soft: Bools) -> SoftLimits:
        ratings, cost = self._ratings, self._network.prices.overload * self._window.hours
        #   -backward_mw[t] - overload[t] <= flow[t] - backflow[t] <= forward_mw[t] + overload[t]
        limits = SoftLimits(
            self._problem, "link_limit", self._axes, -ratings.backward_mw, ratings.forward_mw, cost, soft
        )
        for columns, sign in self.net:
            self._problem.add_terms(limits.rows, columns, sign)
        return limits

    def add_directions(self, solution: Solution) -> bool:
        """Let a binary choose the direction where a solution burns power by sending it both ways."""
        if not self._two_way.any():
            return False
        both_mw = np.minimum(solution[self.flow], solution[self.backflow])
        burning = (both_mw > BOTH_MW) & (self._network.efficiency < 1)
        if not burning.any():
            return False
        problem, axes = self._problem, self._axes
        forward_mw = np.where(burning, self._ratings.forward_mw, 0.0)
        backward_mw = np.where(burning, self._ratings.backward_mw, 0.0)
        forward = problem.add_variables("sending_forward", axes, upper=1, integer=True, where=burning)
        #   flow[t] <= forward_mw[t] * forward[t]
        sending = [(self.flow, 1), (forward, -forward_mw)]
        problem.add_constraints("forward_mode", axes, sending, upper=0, where=burning)
        #   backflow[t] <= backward_mw[t] * (1 - forward[t])
        returning = [(self.backflow, 1), (forward, backward_mw)]
        problem.add_constraints("backward_mode", axes, returning, upper=backward_mw, where=burning)
        return True

    def flow_mw(self, solution: Solution) -> Floats:
        """Return the power sent, negative if backward."""
        return solution[self.flow] - solution[self.backflow]

    def overload_mw(self, solution: Solution) -> Floats:
        """Return the flow beyond soft limits."""
        return self._soft.excess(solution) if self._soft else np.zeros(self.flow.shape)

    def shadow_price(self, pricing: Solution, price: Floats, charged: Floats) -> Floats:
        """Return the gain from one more MWh over a link at its limit, negative if backward.

        ``charged`` is what the interfaces and constraints that count its flow take of that gain.
        """
        network, ratings, flow_mw = self._network, self._ratings, self.flow_mw(pricing)
        from_price, to_price = price[network.from_node], price[network.to_node]
        forward_gain = network.efficiency * to_price - from_price - network.prices.forward - charged
        backward_gain = network.efficiency * from_price - to_price - network.prices.backward + charged
        forward = np.maximum(forward_gain, 0) * (flow_mw >= ratings.forward_mw - BOTH_MW)
        backward = np.maximum(backward_gain, 0) * (flow_mw <= BOTH_MW - ratings.backward_mw)
        return (forward - backward) * (self.flow >= 0) * ~ratings.out
