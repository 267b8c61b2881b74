"""One market's model, put together from its constraint families."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.model.commitment import CommitmentLimits
from pcm.model.connections import add_connection_limits
from pcm.model.constraints import ConstraintModel, ConstraintRules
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
from pcm.solver.problem import ABSENT, Matrix, Problem, Solution, Term
from pcm.system.components import Hydro, Renewable, Storage, Thermal

# At the penalty alone, a market would shed a fraction of a MW to save starting a turbine.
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
        self.constraints = ConstraintRules(fleet) if fleet.system.constraints else None
        self._seed = seed

    @cached_property
    def ties(self) -> TieBreaks:
        """The draws that break ties, which are slow to make for thousands of resources."""
        return TieBreaks(self.fleet, self._seed)


@dataclass(frozen=True)
class View:
    """What a market knows: forecasts or actuals, and whose VER output and SoC. Arrays are (resource, 1).

    A market on forecasts that does not know what water is worth later gets an even share of it.
    """

    cycle: str
    forecast: bool
    sees_ver: Bools
    sees_soc: Bools
    values_water: bool = field(default=False, kw_only=True)


class MarketModel:
    """A problem and its blocks. Extensions and participation models add to ``problem``.

    Attributes
    ----------
    held
        Column blocks that a pricing run fixes at their dispatch.
    end_misses
        For each store, the columns of its end SoC below and above a target.
    sheds_last
        Whether load is shed only if nothing else can serve it, whatever that costs.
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
        rationed = view.forecast and not view.values_water
        self.hydro = HydroModel(problem, fleet.hydro, window, state, rationed, reserves)
        self.storage = StorageModel(problem, fleet.stores, window, state, view.sees_soc, reserves)
        add_connection_limits(
            problem, fleet.connections, window, self.renewables, self.storage, blueprint.rules
        )
        self._inject(fleet.units, self.thermal.injection)
        self._inject(fleet.renewables, [(self.renewables.ver, 1)])
        self._inject(fleet.hydro, [(self.hydro.hydro, 1)])
        self._inject(fleet.stores, self.storage.net)
        self.constraints = self._add_constraints(view.forecast)
        self._view = view
        self._steering: list[Term] = []
        self.held: list[np.ndarray] = [self.network.export_cut]
        self.end_misses = np.full((len(fleet.stores), 2), ABSENT)
        self.sheds_last = not view.forecast

    def _add_constraints(self, whole_days: bool) -> ConstraintModel | None:
        """Add the user's own constraints. A market that sees part of a day is given its daily limits."""
        if (rules := self.blueprint.constraints) is None:
            return None
        outputs: dict[type, list[Term]] = {
            Thermal: self.thermal.injection,
            Renewable: [(self.renewables.ver, 1)],
            Hydro: [(self.hydro.hydro, 1)],
            Storage: self.storage.net,
        }
        constraints = ConstraintModel(self.problem, rules, self.window, self.network, self.thermal, outputs)
        if whole_days and rules.daily.any():
            constraints.add_day_limits(*rules.day_limits(self.window))
        return constraints

    def _inject(self, sites: Sites, output: list[Term]) -> None:
        """Add some resources' output to the balance of their nodes."""
        for columns, coefficients in output:
            self.problem.add_terms(self.network.balance[sites.node], columns, coefficients)

    def matrix(self, relaxed: Relaxed = "none") -> Matrix:
        """Assemble the problem, with some units' commitment continuous in the look-ahead."""
        matrix = self.problem.matrix()
        matrix.structure = self.network.structure()
        if relaxed != "none":
            units = self.fleet.units.quick_start[:, 0] | (relaxed == "all")
            columns = self.thermal.on[units, self.window.binding :]
            matrix.integer[columns[columns >= 0]] = False
        return matrix

    def steer(self, columns: Ints, usd: Floats | float) -> None:
        """Add a cost that guides dispatch, and enters no price and no reported cost."""
        self._steering.append((columns, usd))

    def steering_usd(self) -> Floats:
        """Return each column's steering cost: what ``steer`` added, tie-breaks, and reluctance to shed."""
        steering = self._steering + self._tie_breaks()
        if self.sheds_last:
            reluctance_usd = SHEDDING_FACTOR * self.blueprint.penalties_usd[0] * self.window.hours
            steering.append((self.network.unserved, reluctance_usd))
            steering.append((self.network.export_cut, reluctance_usd / 2))
        cost = np.zeros(self.problem.columns.count + 1)  # absent columns fall on the last entry
        for columns, usd in steering:
            cost[columns] += usd
        return cost[:-1]

    def _tie_breaks(self) -> list[Term]:
        ties, window, storage = self.blueprint.ties, self.window, self.storage
        ver_usd, discharge_usd = ties.ver_usd(window), ties.discharge_usd(window)
        charge_usd = ties.charge_usd(window)
        for plant in self.fleet.stores.plants:
            if plant.ver_index is not None and not self._view.sees_ver[plant.ver_index]:
                # A plant with one curve is curtailed in the same turn as its VER would be.
                discharge_usd[plant.index] = ver_usd[plant.ver_index]
                charge_usd[plant.index] = -ver_usd[plant.ver_index]
        return [
            (self.renewables.ver, ver_usd),
            (self.hydro.hydro, ties.hydro_usd(window)),
            (storage.discharge, discharge_usd),
            (storage.charge, charge_usd),
            (storage.spill, ties.spill_usd(window)),
            (self.thermal.on, ties.on_usd(window, self.thermal.min_load_usd)),
        ]

    def read(self, dispatch: Solution, pricing: Solution) -> dict[str, Floats]:
        """Return the results under their names in a dataset, each with time as its last axis."""
        found = self.thermal.read(dispatch) | self.network.read(dispatch, pricing)
        if self.constraints:
            found |= self.constraints.read(dispatch, pricing)
        thermal_reserve_mw = dispatch[self.thermal.reserve]
        self.offline.share_out(dispatch, found["on"], thermal_reserve_mw)
        return found | {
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
