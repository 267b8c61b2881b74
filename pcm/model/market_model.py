"""One market's model, put together from its constraint families."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.model.commitment import CommitmentLimits
from pcm.model.connections import add_connection_limits
from pcm.model.fleet import Fleet, Sites
from pcm.model.hydro import HydroModel
from pcm.model.network import NetworkModel
from pcm.model.offline_reserve import OfflineReserveModel, Pools
from pcm.model.renewables import RenewableModel
from pcm.model.reserves import ReserveModel, ReserveRules
from pcm.model.state import State
from pcm.model.storage import StorageModel
from pcm.model.thermal import ThermalModel
from pcm.model.tie_breaks import TieBreaks
from pcm.model.window import Window
from pcm.solver.problem import Matrix, Problem, Solution, Term

# At the penalty alone, real time would shed a fraction of a MW to save starting a turbine.
SHEDDING_FACTOR = 200
Relaxed = Literal["none", "quick_starts", "all"]


class Blueprint:
    """What every market of a run shares. An infinite penalty forbids that imbalance."""

    def __init__(
        self, fleet: Fleet, unserved_usd_per_mwh: float, surplus_usd_per_mwh: float, seed: int = 0
    ) -> None:
        self.fleet = fleet
        self.penalties_usd = unserved_usd_per_mwh, surplus_usd_per_mwh
        self.rules = ReserveRules(fleet)
        self.pools = Pools(fleet.units, self.rules)
        self.ties = TieBreaks(fleet, seed)


@dataclass(frozen=True)
class View:
    """What a market knows: forecasts or actuals, and whose VER output and SoC. Arrays are (resource, 1)."""

    cycle: str
    forecast: bool
    sees_ver: Bools
    sees_soc: Bools


class MarketModel:
    """A problem and its blocks. Extensions and participation models add to ``problem``.

    Attributes
    ----------
    held
        Column blocks that a pricing run fixes at their dispatch.
    """

    def __init__(
        self, blueprint: Blueprint, window: Window, state: State, limits: CommitmentLimits, view: View
    ) -> None:
        self.blueprint, self.window, self.state, self.cycle = blueprint, window, state, view.cycle
        self.fleet = fleet = blueprint.fleet
        self.problem = problem = Problem()
        self.network = NetworkModel(problem, fleet, window, view.forecast, blueprint.penalties_usd)
        self.reserves = reserves = ReserveModel(problem, fleet, blueprint.rules, window)
        self.thermal = ThermalModel(problem, fleet.units, window, state, limits, reserves)
        self.offline = OfflineReserveModel(
            problem, blueprint.pools, reserves, window, self.thermal.on, limits.available_mw
        )
        self.renewables = RenewableModel(
            problem, fleet.renewables, window, view.forecast, view.sees_ver, reserves
        )
        self.hydro = HydroModel(problem, fleet.hydro, window, state, view.forecast, reserves)
        self.storage = StorageModel(problem, fleet.stores, window, state, view.sees_soc, reserves)
        add_connection_limits(
            problem, fleet.connections, window, self.renewables, self.storage, blueprint.rules
        )
        self._inject(fleet.units, self.thermal.injection)
        self._inject(fleet.renewables, [(self.renewables.ver, 1)])
        self._inject(fleet.hydro, [(self.hydro.hydro, 1)])
        self._inject(fleet.stores, self.storage.net)
        self._real_time = not view.forecast
        self.held: list[np.ndarray] = []

    def _inject(self, sites: Sites, output: list[Term]) -> None:
        """Add some resources' output to the balance of their nodes."""
        for columns, coefficients in output:
            self.problem.add_terms(self.network.balance[sites.node], columns, coefficients)

    def matrix(self, relaxed: Relaxed = "none") -> Matrix:
        """Assemble the problem, with some units' commitment continuous in the look-ahead."""
        matrix = self.problem.matrix()
        if relaxed != "none":
            units = self.fleet.units.quick_start[:, 0] | (relaxed == "all")
            columns = self.thermal.on[units, self.window.binding :]
            matrix.integer[columns[columns >= 0]] = False
        return matrix

    def steering_usd(self) -> Floats:
        """Return costs that guide dispatch and enter no price: tie-breaks, and reluctance to shed load."""
        cost, window = np.zeros(self.problem.columns.count + 1), self.window
        ver_usd, hydro_usd, storage_usd = self.blueprint.ties.usd(window)
        cost[self.renewables.ver], cost[self.hydro.hydro] = ver_usd, hydro_usd
        cost[self.storage.charge] = cost[self.storage.discharge] = storage_usd
        if self._real_time:
            cost[self.network.unserved] = SHEDDING_FACTOR * self.blueprint.penalties_usd[0] * window.hours
        return cost[:-1]

    def read(self, dispatch: Solution, pricing: Solution) -> dict[str, Floats]:
        """Return the results under their names in a dataset, each with time as its last axis."""
        network, grid = self.network, self.fleet.network
        found = self.thermal.read(dispatch)
        thermal_reserve_mw = dispatch[self.thermal.reserve]
        self.offline.share_out(dispatch, found["on"], thermal_reserve_mw)
        price = pricing.duals(network.balance) / self.window.hours
        flow_mw = network.flow_mw(dispatch)
        island = grid.island == np.arange(grid.island.max() + 1)[:, None]
        weight = np.maximum(network.load_mw, 1e-12)
        island_price = island @ (price * weight) / (island @ weight)
        return found | {
            "price": price,
            "energy_price": island_price[grid.island],
            "load_mw": network.load_mw,
            "unserved_mw": dispatch[network.unserved],
            "surplus_mw": dispatch[network.surplus],
            "flow_mw": flow_mw,
            "interface_mw": grid.interface_branches @ flow_mw + grid.interface_ties @ network.tie_mw,
            "tie_mw": network.tie_mw,
            "ver_mw": dispatch[self.renewables.ver],
            "ver_available_mw": self.renewables.available_mw,
            "hydro_mw": dispatch[self.hydro.hydro],
            "storage_mw": self.storage.net_mw(dispatch),
            "soc_mwh": dispatch[self.storage.soc],
            "thermal_reserve_mw": thermal_reserve_mw.swapaxes(0, 1),
            "renewable_reserve_mw": dispatch[self.renewables.reserve].swapaxes(0, 1),
            "hydro_reserve_mw": dispatch[self.hydro.reserve].swapaxes(0, 1),
            "storage_reserve_mw": dispatch[self.storage.reserve].swapaxes(0, 1),
            "reserve_price": self.reserves.prices(pricing),
            "requirement_mw": self.reserves.requirement_mw,
            "shortage_mw": dispatch[self.reserves.shortage].sum(axis=0),
        }
