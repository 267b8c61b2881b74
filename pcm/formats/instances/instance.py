"""The market of an instance, and the means by which a tool's own rules are added to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pcm.arrays import Bools, Floats, Ints
from pcm.market.inheritance import open_limits
from pcm.model.fleet import Fleet
from pcm.model.market_model import Blueprint, MarketModel, View
from pcm.model.state import State
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Solution, Term
from pcm.system.system import System

FIRST_TANGENTS = 7
TANGENT_REACH_MW = 1e4
SQUARE_ERROR_USD = 1e-6
_RAMPS = ("ramp_up_mw_per_min", "ramp_down_mw_per_min", "start_limit_mw", "stop_limit_mw", "initial_mw")


def instance_model(
    system: System, network: str = "zonal", fixed: tuple[Bools, Bools] | None = None
) -> MarketModel:
    """Return one market over all the intervals of a system's load, from the initial state that it gives.

    It has no imbalance. ``fixed`` says where units must be on and may be, in place of that state.
    """
    fleet, edges_s = Fleet(system, network), system.load_actual.edges_s
    window = Window(edges_s, len(edges_s) - 1, system.timezone)
    state = State.initial(fleet, int(edges_s[0]))
    # A unit rated at zero is not on outage: it keeps its status, and pays for it.
    available_mw = np.repeat(np.maximum(fleet.units.max_mw, math.ulp(0.0)), len(window), axis=1)
    seen = (np.ones((len(sites), 1), dtype=bool) for sites in (fleet.renewables, fleet.stores))
    limits = open_limits(fleet.units, window, state, available_mw)
    if fixed is not None:
        limits = replace(limits, must=fixed[0], may=fixed[1])
    return MarketModel(Blueprint(fleet, np.inf, np.inf), window, state, limits, View("instance", True, *seen))


def without_ramps(system: System) -> System:
    """Return a system with no ramp limits, for a tool that has none or states them its own way."""
    return replace(
        system, thermal=tuple(unit.model_copy(update=dict.fromkeys(_RAMPS)) for unit in system.thermal)
    )


def picked(terms: Sequence[Term], have: Sequence[str], wanted: Sequence[str]) -> list[Term]:
    """Return (resource, interval) terms for other resources. Those that the terms lack get absent columns."""
    place = {name: i for i, name in enumerate(have)}
    rows = np.array([place.get(name, -1) for name in wanted], dtype=np.int64)

    def pick(array: np.ndarray, absent: int) -> np.ndarray:
        last = np.full((*array.shape[:-2], 1, array.shape[-1]), absent)
        return np.concatenate([array, last], axis=-2)[..., rows, :]

    return [(pick(x, ABSENT), pick(np.broadcast_to(factor, x.shape), 0)) for x, factor in terms]


def scaled(terms: Sequence[Term], factor: ArrayLike) -> list[Term]:
    """Return a multiple of some terms."""
    return [(columns, np.multiply(own, factor)) for columns, own in terms]


def value_of(terms: Sequence[Term], solution: Solution) -> Floats:
    """Return the sum of some terms, by resource and interval."""
    parts = [solution[columns] * factor for columns, factor in terms]
    return np.asarray(sum(part.sum(axis=tuple(range(part.ndim - 2))) for part in parts))


@dataclass(frozen=True, eq=False)
class Squares:
    """Costs of ``usd * x**2``, each held in a column that tangents keep from below."""

    names: Sequence[str]
    x: list[Term]
    usd: Floats
    columns: Ints

    def error_usd(self, solution: Solution) -> Floats:
        """Return by how much the tangents fall short of each cost."""
        return np.maximum(self.usd * value_of(self.x, solution) ** 2 - solution[self.columns], 0)


class Instance:
    """A nodal market over a file's periods.

    Attributes
    ----------
    cost_h
        Hours for which each period's cost counts.
    shown
        What the solution reports besides the system's own resources: its part, names, and terms by key.
    """

    def __init__(
        self,
        system: System,
        tool: str,
        path: Path,
        periods: list[str],
        notes: list[str],
        fixed: tuple[Bools, Bools] | None = None,
    ) -> None:
        self.tool, self.path, self.periods, self.notes = tool, path, periods, list(notes)
        self.model = instance_model(system, "nodal", fixed)
        self.cost_h = self.model.window.hours
        self.squares: list[Squares] = []
        self.shown: list[tuple[str, Sequence[str], dict[str, list[Term]]]] = []
        self._node = {name: i for i, name in enumerate(self.model.fleet.network.nodes)}

    def output_of(self, names: Sequence[str]) -> list[Term]:
        """Return the terms of some thermal units' and renewables' output."""
        model, fleet = self.model, self.model.fleet
        thermal = picked(model.thermal.injection, fleet.units.names, names)
        return thermal + picked([(model.renewables.ver, 1)], fleet.renewables.names, names)

    def inject(self, buses: ArrayLike, terms: Sequence[Term]) -> None:
        """Add terms to the supply at each one's bus."""
        nodes = np.array([self._node[bus] for bus in np.ravel(buses)], dtype=np.int64)
        for columns, factor in terms:
            self.model.problem.add_terms(self.model.network.balance[nodes], columns, factor)

    def add_cost(self, terms: Sequence[Term], usd: ArrayLike) -> None:
        """Charge for each unit of some terms."""
        for columns, factor in scaled(terms, usd) if np.any(usd) else ():
            self.model.problem.add_cost(columns, factor)

    def add_squares(
        self, names: Sequence[str], x: list[Term], usd: Floats, low: Floats, high: Floats
    ) -> None:
        """Charge ``usd * x**2``, where x runs from low to high. The solve makes it exact."""
        if not usd.any():
            return
        columns = self.model.problem.add_variables("square", (names, self.periods), cost=1.0, where=usd > 0)
        self.squares.append(Squares(names, x, usd, columns))
        low, high = (np.clip(end, -TANGENT_REACH_MW, TANGENT_REACH_MW) for end in (low, high))
        for at in np.linspace(low, high, FIRST_TANGENTS):
            self.add_tangents(self.squares[-1], at, usd > 0)

    def add_tangents(self, squares: Squares, at: Floats, where: Bools) -> None:
        """Keep some squares above their tangents at given values."""
        # square >= usd * (2 * at * x - at**2)
        terms = [(squares.columns, 1), *scaled(squares.x, -2 * squares.usd * at)]
        axes = squares.names, self.periods
        self.model.problem.add_constraints("tangent", axes, terms, lower=-squares.usd * at**2, where=where)

    def show(self, part: str, names: Sequence[str], **terms: list[Term]) -> None:
        """Have the solution report some terms, in one of its parts."""
        self.shown.append((part, names, terms))

    def check(self, flow_mw: dict[str, list[float]]) -> None:
        """Refuse a solution on which the tool's own formulations would differ. Most have only one."""
