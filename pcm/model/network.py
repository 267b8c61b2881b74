"""Power balance at each node, the flows between nodes, and interfaces."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.fleet import Fleet
from pcm.model.limits import SoftLimits
from pcm.model.line_limits import LineModel
from pcm.model.links import LinkModel
from pcm.model.response import PricedLoadModel, TieModel
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Problem, Solution, Structure
from pcm.system.series import Scheduled

OVERLOAD_SIZE_MW = 100.0
LEAST_SHADOW = 1e-6  # $/MWh; a smaller shadow price is round-off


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
        self._problem, self._window, self._fleet = problem, window, fleet
        self._network = network = fleet.network
        self.load_mw = fleet.load_mw(window, forecast=forecast)
        self.ties = TieModel(fleet, window)
        self.priced = PricedLoadModel(fleet, window) if len(fleet.priced_loads) else None
        self._add_balance(penalties_usd)
        self.ties.add_to(problem, self.balance, penalties_usd[0])
        self.tie_mw, self.export_cut = self.ties.scheduled_mw, self.ties.export_cut
        if self.priced:
            self.priced.add_to(problem, self.balance)

        ratings = network.ratings(window.edges_s)
        self.links = LinkModel(problem, network, window, ratings, self.balance)
        self.lines = LineModel(problem, network, window, ratings, self.balance) if network.ac.any() else None
        self.flow, self.injection = self.links.flow, self.lines.injection if self.lines else None
        self._counted: list[tuple[Ints, Floats]] = []  # rows that hold sums of flows, and their weights
        self._interfaces = self._add_interfaces() if network.limited and fleet.system.interfaces else None
        if not network.limited:
            self._join_islands()

    def _add_balance(self, penalties_usd: tuple[float, float]) -> None:
        problem, fleet, hours = self._problem, self._fleet, self._window.hours
        demand_mw = self.load_mw.copy()
        np.subtract.at(demand_mw, fleet.ties.node, self.ties.scheduled_mw)
        if self.priced:
            np.add.at(demand_mw, fleet.priced_loads.node, self.priced.wanted_mw)

        axes = self._network.nodes, self._window.times
        unserved_usd, surplus_usd = (usd * hours for usd in penalties_usd)
        self.unserved = problem.add_variables(
            "unserved",
            axes,
            upper=np.maximum(self.load_mw, 0),
            cost=unserved_usd,
            where=np.isfinite(unserved_usd),
        )
        self.surplus = problem.add_variables(
            "surplus", axes, cost=surplus_usd, where=np.isfinite(surplus_usd)
        )
        # At each node, with `flow` on links and `injection` into lines:
        #   output[t] + imports[t] + unserved[t] - surplus[t] + net flow in[t] - injection[t] = load[t]
        imbalance = [(self.unserved, 1), (self.surplus, -1)]
        self.balance = problem.add_constraints("balance", axes, imbalance, lower=demand_mw, upper=demand_mw)

    def _join_islands(self) -> None:
        """A copper plate also joins zones that have no link."""
        first_nodes = np.unique(self._network.island, return_index=True)[1]
        axes = len(first_nodes) - 1, self._window.times
        exchange = self._problem.add_variables("exchange", axes, lower=-np.inf)
        self._problem.add_terms(self.balance[first_nodes[1:]], exchange, 1)
        self._problem.add_terms(self.balance[0], exchange, -1)

    def _add_interfaces(self) -> SoftLimits:
        problem, network, window, system = self._problem, self._network, self._window, self._fleet.system
        rows, prices = system.interfaces, network.interface_prices
        axes = [row.name for row in rows], window.times
        forward = Scheduled(system.schedules, [(x.forward_mw, x.forward_schedule) for x in rows], np.inf)
        backward = Scheduled(system.schedules, [(x.backward_mw, x.backward_schedule) for x in rows], np.inf)
        fixed_mw = self.fixed_flow_mw(network.interface_branches, network.interface_ties)
        lower_mw, upper_mw = (
            -backward.mean(window.edges_s) - fixed_mw,
            forward.mean(window.edges_s) - fixed_mw,
        )
        # An interface's flow is that of its branches, each with its sign, and the imports on its ties:
        #   -backward_mw[t] - overload[t] <= interface flow[t] <= forward_mw[t] + overload[t]
        limits = SoftLimits(problem, "interface", axes, lower_mw, upper_mw, prices.overload * window.hours)
        self.add_flows(limits.rows, network.interface_branches, network.interface_ties)

        if (hurdled := prices.hurdled).any():
            along = problem.add_variables("along", axes, cost=prices.forward * window.hours, where=hurdled)
            against = problem.add_variables(
                "against", axes, cost=prices.backward * window.hours, where=hurdled
            )
            # Each direction pays its hurdle:
            #   interface flow[t] = along[t] - against[t]
            split = problem.add_constraints(
                "hurdle", axes, [(along, -1), (against, 1)], lower=-fixed_mw, upper=-fixed_mw, where=hurdled
            )
            self.add_flows(split, network.interface_branches, network.interface_ties)
        return limits

    def fixed_flow_mw(self, branches: Floats, ties: Floats) -> Floats:
        """Return the part of some sums of flows that is not chosen. Weights are (sum, branch or tie)."""
        fixed_mw = ties @ self.ties.scheduled_mw
        return fixed_mw + self.lines.loop_mw(branches) if self.lines else fixed_mw

    def add_flows(self, rows: Ints, branches: Floats, ties: Floats) -> None:
        """Add the rest of those sums to (sum, interval) rows."""
        row, branch = np.nonzero(branches)
        for columns, sign in self.links.net:
            self._problem.add_terms(rows[row], columns[branch], sign * branches[row, branch, None])
        if self.lines:
            self.lines.add_flows(rows, branches)
        self.ties.add_changes(rows, ties)
        self._counted.append((rows, branches))

    def flow_mw(self, solution: Solution) -> Floats:
        """Return the flow on every branch."""
        chosen_mw = self.links.flow_mw(solution)
        return chosen_mw + self.lines.flow_mw(solution) if self.lines else chosen_mw

    def structure(self) -> Structure | None:
        """Describe the problem as it now stands. Only lines make it large enough to need this."""
        if (lines := self.lines) is None:
            return None
        problem, listed = self._problem, self._problem.rows.count
        defines, spare = np.full(listed, ABSENT), np.zeros(problem.columns.count + 1)
        defines[self.balance] = lines.injection
        spare[self.unserved] = np.maximum(self.load_mw, 1)
        spare[self.surplus] = np.maximum(self._fleet.generation_mw[:, None], 1)
        spare[lines.overload] = OVERLOAD_SIZE_MW
        return Structure(
            defines,
            spare[:-1],
            list_broken=lambda values: lines.add_broken_limits(Solution(0.0, 0.0, values, values[:0])),
            later_count=lambda: problem.rows.count - listed,
            later_rows=lambda first: problem.rows_from(listed + first),
        )

    def read(self, dispatch: Solution, pricing: Solution) -> dict[str, Floats]:
        """Return the results under their names in a dataset."""
        network, found = self._network, self.ties.read(dispatch)
        price = pricing.duals(self.balance) / self._window.hours
        load_mw = self.load_mw
        if self.priced:
            found |= self.priced.read(dispatch)
            load_mw = load_mw.copy()
            np.add.at(load_mw, self._fleet.priced_loads.node, found["priced_load_mw"])
        island = network.island == np.arange(network.island.max() + 1)[:, None]
        weight = np.maximum(load_mw, 1e-12)
        island_price = island @ (price * weight) / (island @ weight)
        flow_mw = self.flow_mw(dispatch)
        found |= {
            "price": price,
            "energy_price": island_price[network.island],
            "load_mw": load_mw,
            "firm_load_mw": self.load_mw,
            "unserved_mw": dispatch[self.unserved],
            "surplus_mw": dispatch[self.surplus],
            "flow_mw": flow_mw,
            "interface_mw": network.interface_branches @ flow_mw + network.interface_ties @ found["tie_mw"],
        }
        if (network.efficiency < 1).any():
            found["loss_mw"] = abs(flow_mw) * (1 - network.efficiency)
        if network.prices.soft.any():
            on_lines_mw = dispatch[self.lines.overload] if self.lines else 0.0
            found["link_overload_mw"] = self.links.overload_mw(dispatch) + on_lines_mw
        if self._interfaces and network.interface_prices.soft.any():
            found["interface_overload_mw"] = self._interfaces.excess(dispatch)
        return found | self._shadow_prices(pricing, price)

    def _shadow_prices(self, pricing: Solution, price: Floats) -> dict[str, Floats]:
        network, hours, flow_mw = self._network, self._window.hours, self.flow_mw(pricing)
        charged = np.zeros(flow_mw.shape)
        for rows, weights in self._counted:
            charged -= weights.T @ pricing.duals(rows) / hours
        link = self.links.shadow_price(pricing, price, charged)
        link_rent_usd = link * flow_mw * hours
        if self.lines:
            line, line_rent_usd = self.lines.shadow_prices(pricing)
            link, link_rent_usd = link + line, link_rent_usd + line_rent_usd

        tie_mw = self.ties.read(pricing)["tie_mw"]
        interface_mw = network.interface_branches @ flow_mw + network.interface_ties @ tie_mw
        interface = -pricing.duals(self._interfaces.rows) / hours if self._interfaces else 0 * interface_mw
        return {
            "link_shadow_price": without_round_off(link),
            "link_limit_rent_usd": without_round_off(link_rent_usd),
            "interface_shadow_price": without_round_off(interface),
            "interface_limit_rent_usd": without_round_off(interface * interface_mw * hours),
        }


def without_round_off(usd: Floats) -> Floats:
    """Return shadow prices or rents with exact zeros where a limit does not bind."""
    return np.where(abs(usd) < LEAST_SHADOW, 0.0, usd)
