"""Daily limits in real time, which cannot see the rest of the day."""

import numpy as np

from pcm.arrays import Floats
from pcm.market.day_ahead import DayAhead
from pcm.model.constraints import ConstraintRules
from pcm.model.market_model import MarketModel
from pcm.system.series import HOUR_S


class Budgets:
    """Real time gets a day's limit, less what is spent and what the day-ahead schedule still needs."""

    def __init__(self, rules: ConstraintRules | None, day_ahead: DayAhead) -> None:
        self._rules, self._window = rules if rules and rules.daily.any() else None, day_ahead.window
        if self._rules:
            self._planned = np.nan_to_num(day_ahead.awards["constraint_value"])
            self._lower, self._upper = self._rules.day_limits(day_ahead.window)
            self._spent: Floats = np.zeros(self._lower.shape)

    def add_to(self, model: MarketModel) -> None:
        """Limit a real-time market's totals."""
        if not (self._rules and model.constraints):
            return
        window = self._window
        hours_after = np.diff(np.maximum(window.edges_s, model.window.edges_s[-1])) / HOUR_S
        in_day = window.day_numbers[:, None] == np.arange(self._spent.shape[1])
        elsewhere = self._spent + (self._planned * hours_after) @ in_day
        days = slice(model.window.day_numbers[-1] + 1)
        model.constraints.add_day_limits(
            (self._lower - elsewhere)[:, days], (self._upper - elsewhere)[:, days]
        )

    def spend(self, found: dict[str, Floats], hours: float) -> None:
        """Count a binding interval."""
        if self._rules:
            self._spent[:, 0] += np.nan_to_num(found["constraint_value"]) * hours
