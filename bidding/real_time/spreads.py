"""How real-time prices stray from day-ahead ones: a slow drift, and a Markov chain around it.

    price_rt = price_da + scale * (drift + state)

The scale grows with the day-ahead price and with how large spreads have lately been.
The drift is a multiple of the recent mean spread, and fades. The state's chances depend on the last state
and the time of day, as in Zheng, Jaworski and Xu (arXiv 2108.06000).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pcm.arrays import Floats, Ints

# Percentiles between the states. They are closer in the tails, where the money is.
_EDGES = (1, 3, 8, 16, 27, 40, 55, 70, 82, 90, 95, 98, 99.3)
# Half-lives of the recent means of the spread, the price and the spread's size.
_DRIFT_H, _LEVEL_H, _SIZE_H = 5, 24, 48
_MEMORY_H, _FADING_H = 192, 8
_SIZE_POWER = 0.75
_NEARBY_HOURS = (-1, 0, 1)
_POOLED_WEIGHT = 50  # observations' worth of the all-hours chain in each hour's
LEAST_HOURS = 72


@dataclass(frozen=True)
class _Scales:
    """The typical price, and the typical and the largest counted size of a spread as a share of it."""

    typical_usd: float
    typical_size: float
    largest_size: float

    @classmethod
    def fit(cls, price_da: Floats, price_rt: Floats) -> Self:
        typical_usd = max(float(np.abs(price_da).mean()), 1.0)
        sizes = np.abs(price_rt - price_da) / _by_price(price_da, typical_usd, typical_usd)
        largest = max(float(np.quantile(sizes, 0.97)), 1e-6)
        return cls(typical_usd, max(float(np.minimum(sizes, largest).mean()), 1e-6), largest)

    def apply(self, past_da: Floats, past_rt: Floats, price_da: Floats) -> tuple[Floats, Floats]:
        """Return past spreads over their scale, and the scale of the hours that follow."""
        level = _recent_mean(np.abs(past_da), _LEVEL_H, self.typical_usd)
        spread = (past_rt - past_da) / _by_price(past_da, level[:-1], self.typical_usd)
        size = _recent_mean(np.minimum(np.abs(spread), self.largest_size), _SIZE_H, self.typical_size)
        by_size = (size / self.typical_size) ** _SIZE_POWER
        return spread / by_size[:-1], _by_price(price_da, level[-1], self.typical_usd) * by_size[-1]


@dataclass(frozen=True, eq=False)
class SpreadModel:
    """The fitted model. ``transitions`` is (clock hour, its state, the next hour's state)."""

    scales: _Scales
    largest_spread: float
    drift_share: float
    fading: float
    edges: Floats
    states: Floats
    transitions: Floats

    @classmethod
    def fit(cls, price_da: Floats, price_rt: Floats, clock: Ints) -> Self:
        """Fit to consecutive hours, NaN where unknown. With too few, real time equals day-ahead."""
        known = np.isfinite(price_rt - price_da)
        if known.sum() < LEAST_HOURS:
            return cls(_Scales(1.0, 1.0, 1.0), 0.0, 0.0, 0.0, np.zeros(0), np.zeros(1), np.ones((24, 1, 1)))
        scales = _Scales.fit(price_da[known], price_rt[known])
        spread, _ = scales.apply(price_da, price_rt, np.zeros(0))
        largest = float(np.quantile(np.abs(spread[known]), 0.9))  # Spikes pass; the drift lasts.
        calm = np.nan_to_num(np.clip(spread, -largest, largest))
        recent = _recent_mean(calm, _DRIFT_H, 0.0)[:-1]
        share, later_share = _slope(recent, calm), _slope(recent[:-_FADING_H], calm[_FADING_H:])
        fading = float(np.clip(later_share / share, 0.01, 1)) ** (1 / _FADING_H) if share > 0 else 0.0

        rest = spread - share * recent
        edges = np.unique(np.percentile(rest[known], _EDGES))
        edges = edges[np.isin(np.arange(len(edges)), edges.searchsorted(rest[known]))]
        edges = edges[edges < rest[known].max()]  # No state is left empty.
        state, count = edges.searchsorted(np.nan_to_num(rest)), len(edges) + 1
        states = np.bincount(state[known], rest[known]) / np.bincount(state[known])
        moves = (clock[:-1] * count + state[:-1]) * count + state[1:]
        seen = np.bincount(moves[known[:-1] & known[1:]], minlength=24 * count**2).reshape(24, count, count)
        pooled = seen.sum(axis=0) + np.bincount(state[known]) / known.sum()
        weights = sum(np.roll(seen, hours, axis=0) for hours in _NEARBY_HOURS)
        weights = weights + _POOLED_WEIGHT * pooled / pooled.sum(axis=1, keepdims=True)
        transitions = weights / weights.sum(axis=2, keepdims=True)
        return cls(scales, largest, share, fading, edges, states, transitions)

    def ahead(self, past_da: Floats, past_rt: Floats, price_da: Floats) -> tuple[Floats, int]:
        """Return (hour, state) prices for the hours after the past ones, and the last past hour's state."""
        past_da, past_rt = (np.append(np.nan, prices[-_MEMORY_H:]) for prices in (past_da, past_rt))
        spread, scale = self.scales.apply(past_da, past_rt, price_da)
        calm = np.clip(spread, -self.largest_spread, self.largest_spread)
        before, now = self.drift_share * _recent_mean(calm, _DRIFT_H, 0.0)[-2:]
        drift = now * self.fading ** np.arange(len(price_da))
        state = self.edges.searchsorted(0.0 if np.isnan(spread[-1]) else spread[-1] - before)
        return price_da[:, None] + scale[:, None] * (drift[:, None] + self.states), int(state)


def _by_price(price_da: Floats, level_usd: Floats | float, typical_usd: float) -> Floats:
    return (np.abs(price_da) + level_usd) / 2 + typical_usd / 3


def _recent_mean(values: Floats, half_life_h: int, usual: float) -> Floats:
    """Return the mean before each hour, and after the last. Unknown hours count as usual."""
    weights = 0.5 ** (np.arange(4 * half_life_h) / half_life_h)
    differences = np.append(0.0, np.where(np.isnan(values), 0.0, values - usual))
    return usual + np.convolve(differences, weights * (1 - weights[1]))[: len(differences)]


def _slope(x: Floats, y: Floats) -> float:
    x = x - x.mean()
    return float(x @ y / (x @ x + 1e-9))
