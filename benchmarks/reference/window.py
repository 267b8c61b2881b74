"""One window's hours and data, and the model that its parts add to."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pcm.system.components import Sited
from pcm.system.market_settings import MarketSettings
from pcm.system.series import HOUR_S, Series, midnight_s
from pcm.system.system import System

Term = Any
"""A number, or a Pyomo variable or expression."""


class Window:
    """A day and its look-ahead. Every interval is an hour, so MW and MWh are alike.

    Attributes
    ----------
    costs
        Terms of the objective.
    injections
        Terms of each balance, by (node, hour).
    awards
        Reserve awards, by (zone, product, hour).
    """

    def __init__(self, system: System, settings: MarketSettings, day: date) -> None:
        self.system, self.settings = system, settings
        self.nodal = settings.network.startswith("nodal")
        start_s, next_s = (midnight_s(day + timedelta(n), system.timezone) for n in (0, 1))
        end_s = min(next_s + 60 * settings.cycles[0].look_ahead_min, system.span_s()[1])
        self.edges_s = np.arange(start_s, end_s + 1, HOUR_S)
        self.hours = range(len(self.edges_s) - 1)
        self.model = pyo.ConcreteModel()
        self.model.hours = pyo.Set(initialize=self.hours)
        self.model.extra = pyo.VarList()
        self.model.rules = pyo.ConstraintList()
        self.model.unserved = []
        self.costs: list[Term] = []
        self.injections: dict[tuple[str, int], list[Term]] = defaultdict(list)
        self.awards: dict[tuple[str, str, int], list[Term]] = defaultdict(list)

    def data(self, series: Series, column: str, factor: float = 1.0) -> list[float]:
        """Return a column's hourly means."""
        return (factor * series.mean(self.edges_s, [column])[0]).tolist()

    def scheduled(self, column: str, otherwise: float | None) -> list[Any]:
        """Return a column of the schedules, or a constant if none is named."""
        return self.data(self.system.schedules, column) if column else [otherwise] * len(self.hours)

    def variable(self, lower: float | None = 0.0, upper: float | None = None, cost: float = 0.0) -> Term:
        """Add a continuous variable with its cost."""
        variable = self.model.extra.add()
        variable.bounds = (lower, upper)
        if cost:
            self.costs.append(cost * variable)
        return variable

    def binary(self) -> Term:
        """Add a binary variable."""
        variable = self.model.extra.add()
        variable.domain = pyo.Binary
        return variable

    def require(self, relation: Term) -> None:
        """Add a constraint, unless it holds no variable and is true."""
        if relation is not True:
            self.model.rules.add(pyo.Constraint.Infeasible if relation is False else relation)

    def limit(self, term: Term, lower: float | None, upper: float | None) -> None:
        """Keep a term within the bounds that are given."""
        if lower is not None:
            self.require(term >= lower)
        if upper is not None:
            self.require(term <= upper)

    def inject(self, site: Sited, hour: int, mw: Term) -> None:
        """Add to the balance of a resource's node."""
        self.injections[site.bus if self.nodal else site.zone, hour].append(mw)
