"""Power balance, flows and their limits."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.arrays import column
from pcm.model.fleet import Fleet
from pcm.model.window import Window
from pcm.solver.problem import Problem, Solution

OVERLOAD_MW = 1e-5
INTACT = -1
Watched = set[tuple[int, int]]  # (line, the lost line or INTACT)


class NetworkModel:
    """One ``balance`` row per node and interval, to which the resources add their output."""

    def __init__(
        self,
        problem: Problem,
        fleet: Fleet,
        window: Window,
        forecast: bool,
        penalties_usd: tuple[float, float],
    ) -> None:
        self._problem, self._window, self._network = problem, window, fleet.network
        system, network, edges_s = fleet.system, fleet.network, window.edges_s
        zones = [zone.name for zone in system.zones]
        self.load_mw = network.load_share @ window.expected(
            system.load(forecast=forecast), system.load(forecast=True), zones
        )
        self.tie_mw = system.schedules.mean(edges_s, fleet.ties.names)
        demand_mw = self.load_mw.copy()
        np.subtract.at(demand_mw, fleet.ties.node, self.tie_mw)

        axes = network.nodes, window.times
        unserved_usd, surplus_usd = (usd * window.hours for usd in penalties_usd)
        self.unserved = problem.add_variables(
            "unserved",
            axes,
            upper=np.maximum(demand_mw, 0),
            cost=unserved_usd,
            where=np.isfinite(unserved_usd),
        )
        self.surplus = problem.add_variables(
            "surplus", axes, cost=surplus_usd, where=np.isfinite(surplus_usd)
        )
        # At each node, with `flow` on links and `injection` into AC lines:
        #   output[t] + unserved[t] - surplus[t] + flow in[t] - flow out[t] - injection[t] = load[t] - ties[t]
        imbalance = [(self.unserved, 1), (self.surplus, -1)]
        self.balance = problem.add_constraints("balance", axes, imbalance, lower=demand_mw, upper=demand_mw)

        self.flow = problem.add_variables(
            "flow",
            (network.branches, window.times),
            lower=-network.backward_mw[:, None],
            upper=network.forward_mw[:, None],
            where=~network.ac[:, None],
        )
        problem.add_terms(self.balance[network.from_node], self.flow, -1)
        problem.add_terms(self.balance[network.to_node], self.flow, 1)
        self.injection = self._add_injections() if network.ac.any() else None
        if not network.limited:
            self._join_islands()
        elif system.interfaces:
            self._add_interfaces(fleet)

    def _add_injections(self) -> Ints:
        problem, network, times = self._problem, self._network, self._window.times
        injection = problem.add_variables("injection", (network.nodes, times), lower=-np.inf)
        problem.add_terms(self.balance, injection, -1)
        # AC lines lose nothing:
        #   sum(injection[n, t] for the nodes n of an AC island) = 0
        islands = problem.add_constraints(
            "island", (int(network.ac_island.max()) + 1, times), lower=0, upper=0
        )
        problem.add_terms(islands[network.ac_island], injection)
        return injection

    def _join_islands(self) -> None:
        """A copper plate also joins zones that have no link."""
        first_nodes = np.unique(self._network.island, return_index=True)[1]
        axes = len(first_nodes) - 1, self._window.times
        exchange = self._problem.add_variables("exchange", axes, lower=-np.inf)
        self._problem.add_terms(self.balance[first_nodes[1:]], exchange, 1)
        self._problem.add_terms(self.balance[0], exchange, -1)

    def _add_interfaces(self, fleet: Fleet) -> None:
        network, rows = self._network, fleet.system.interfaces
        forward_mw = np.repeat(column(rows, "forward_mw"), len(self._window), axis=1)
        varying = [i for i, row in enumerate(rows) if row.forward_schedule]
        names = [rows[i].forward_schedule for i in varying]
        forward_mw[varying] = fleet.system.schedules.mean(self._window.edges_s, names)
        tie_mw = network.interface_ties @ self.tie_mw
        flows = [(self.flow[:, None], network.interface_branches.T[:, :, None])]
        if self.injection is not None:
            factors = network.interface_branches @ network.shift_factors
            flows.append((self.injection[:, None], factors.T[:, :, None]))
        #   -backward_mw <= sum(sign * flow_mw[b, t] for its branches b) + its ties[t] <= forward_mw[t]
        self._problem.add_constraints(
            "interface",
            ([row.name for row in rows], self._window.times),
            flows,
            lower=-column(rows, "backward_mw") - tie_mw,
            upper=forward_mw - tie_mw,
        )

    def flow_mw(self, solution: Solution) -> Floats:
        """Return the flow on every branch."""
        chosen = solution[self.flow]
        return (
            chosen
            if self.injection is None
            else chosen + self._network.shift_factors @ solution[self.injection]
        )

    def overloads(self, solution: Solution) -> Watched:
        """Return the AC lines over their limit, each under the contingency that is worst for it."""
        if self.injection is None:
            return set()
        network, flow_mw = self._network, self.flow_mw(solution)
        over = abs(flow_mw).max(axis=1) > network.forward_mw + OVERLOAD_MW
        found = {(int(line), INTACT) for line in np.flatnonzero(over)}
        worst_mw, worst = network.emergency_mw + OVERLOAD_MW, np.full(len(flow_mw), INTACT)
        for lost in network.contingencies if network.secure else ():
            peak_mw = abs(flow_mw + network.outage_factors(lost)[:, None] * flow_mw[lost]).max(axis=1)
            worse = (peak_mw > worst_mw) & network.ac
            worst_mw[worse], worst[worse] = peak_mw[worse], lost
        return found | {(int(line), int(worst[line])) for line in np.flatnonzero(worst != INTACT)}

    def add_line_limits(self, limits: Watched) -> None:
        """Limit the given lines in every interval."""
        if not limits or self.injection is None:
            return
        network, names = self._network, self._network.branches
        labels, factors, limit_mw = [], [], []
        for line, lost in sorted(limits):
            intact = lost == INTACT
            labels.append(names[line] if intact else f"{names[line]} without {names[lost]}")
            moved = 0 if intact else network.outage_factors(lost)[line] * network.shift_factors[lost]
            factors.append(network.shift_factors[line] + moved)
            limit_mw.append([(network.forward_mw if intact else network.emergency_mw)[line]])
        # A line's flow, with its share of a lost line's:
        #   -limit_mw <= sum(factors[n] * injection[n, t] for each node n) <= limit_mw
        self._problem.add_constraints(
            "line_limit",
            (labels, self._window.times),
            [(self.injection[:, None], np.round(factors, 12).T[:, :, None])],
            lower=-np.array(limit_mw),
            upper=limit_mw,
            lazy=len(self._window) > 1,
        )
