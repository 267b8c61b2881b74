"""One window's hours and data, and the model that its parts add to."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from math import inf
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyomo.environ as pyo

from pcm.system.components import LineOutage, Outage, Sited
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
    quantities
        What a user's constraint can count, by (quantity, name, hour).
    kept_mwh
        Energy that is valued after the window, by plant.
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
        self.quantities: dict[tuple[str, str, int], Term] = {}
        self.kept_mwh: dict[str, Term] = {}

    def data(self, series: Series, column: str, factor: float = 1.0) -> list[float]:
        """Return a column's hourly means."""
        return (factor * series.mean(self.edges_s, [column])[0]).tolist()

    def scheduled(self, column: str, otherwise: float | None) -> list[Any]:
        """Return a column of the schedules, or a constant if none is named."""
        return self.data(self.system.schedules, column) if column else [otherwise] * len(self.hours)

    def outage_mw(self, outages: Sequence[Outage | LineOutage], name: str, hour: int) -> float:
        """Return the lowest limit of a unit's or line's outages that touch an hour, or infinity."""

        def seconds(moment: datetime) -> float:
            return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(self.system.timezone)).timestamp()

        start_s = self.edges_s[0] + hour * HOUR_S
        own = (o for o in outages if name == (o.unit if isinstance(o, Outage) else o.line))
        touching = (o for o in own if seconds(o.start) < start_s + HOUR_S and seconds(o.end) > start_s)
        return min((o.available_mw for o in touching), default=inf)

    def excess(self, price: float | None) -> Term:
        """Add the amount by which a limit may be passed at a price. Without one, it may not."""
        return 0.0 if price is None else self.variable(cost=price)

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

    def limit(self, term: Term, lower: float | None, upper: float | None, excess: Term = 0.0) -> None:
        """Keep a term within the bounds that are given, but for an excess."""
        if lower is not None and lower > -inf:
            self.require(term + excess >= lower)
        if upper is not None and upper < inf:
            self.require(term - excess <= upper)

    def inject(self, site: Sited, hour: int, mw: Term) -> None:
        """Add to the balance of a resource's node."""
        self.injections[site.bus if self.nodal else site.zone, hour].append(mw)
        self.quantities["output", site.name, hour] = mw
