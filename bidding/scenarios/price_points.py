"""The prices at which a curve's steps begin: natural breaks in each hour's scenarios (eq 31-33)."""

from functools import lru_cache

import jenkspy
import numpy as np

from pcm.arrays import Floats

# With fewer distinct prices for each step than this, a curve follows their noise.
_PRICES_A_STEP = 24
_TAIL = 0.1


def price_points(prices: Floats, steps: int, ver_cost: float | None = None) -> Floats:
    """Return the price above which each step applies. The first is the lowest price.

    With two steps or more, no step holds prices on both sides of the VER's cost. A price equal to the
    cost counts as below it, because a step applies only above its own price.
    """
    return np.array(_points(np.asarray(prices, dtype=float).tobytes(), steps, ver_cost))


@lru_cache(maxsize=256)  # A day's seven bands share their prices.
def _points(price_bytes: bytes, steps: int, ver_cost: float | None) -> Floats:
    prices = np.frombuffer(price_bytes)
    values, counts = np.unique(prices, return_counts=True)
    # Pairing with generation scenarios repeats every price equally often, which moves no break.
    prices = np.repeat(values, counts // np.gcd.reduce(counts))
    if steps == 1 or ver_cost is None or not values[0] <= ver_cost < values[-1]:
        return _class_starts(prices, steps)
    below, above = prices[prices <= ver_cost], prices[prices > ver_cost]
    splits = (
        np.concatenate([_class_starts(below, k), [ver_cost], _class_starts(above, steps - k)[1:]])
        for k in range(1, min(steps, len(np.unique(below)) + 1))
    )
    points = min(splits, key=lambda points: _spread(prices, points))
    if points[0] == points[1]:
        points[0] -= 1.0  # The first step also applies below its price, so any lower one serves.
    return points


def _class_starts(prices: Floats, classes: int) -> Floats:
    """Return the lowest of some sorted prices, then the points midway between their natural classes."""
    values = np.unique(prices)
    if classes >= len(values):
        tops = values[:-1]
    elif classes == 1:
        tops = values[:0]
    else:
        tops = np.unique(jenkspy.jenks_breaks(prices, n_classes=classes)[1:-1])
        tops = tops[tops < values[-1]]
    bottoms = values[values.searchsorted(tops, "right")]
    # Midway between neighbouring floats is one of them. The upper would leave its step empty, and the lower
    # could repeat a point.
    midway = np.minimum((tops + bottoms) / 2, np.nextafter(bottoms, -np.inf))
    return np.unique(np.append(values[0], midway))


def quantile_points(prices: Floats, steps: int, ver_cost: float | None = None) -> Floats:
    """Return price points from the 10th percentile to the 90th, evenly spaced, and one at the VER's cost.

    Natural breaks give an outlier a step of its own, which then fits that one scenario.
    """
    values, cost = np.unique(prices), np.inf if ver_cost is None else ver_cost
    at_cost = steps > 1 and bool(values[0] <= cost < values[-1])
    count = min(steps - at_cost, len(values) // _PRICES_A_STEP) - 1
    points = []
    for k in range(count):
        share = 0.5 if count == 1 else _TAIL + (1 - 2 * _TAIL) * k / (count - 1)
        low, high = values[int(share * len(values)) - 1 :][:2]
        if not (at_cost and low <= cost < high):
            points.append((low + high) / 2)
    points = sorted({*points, *([cost] if at_cost else [])})
    return np.array([values[0] - (values[0] in points), *points])


def step_of(prices: Floats, points: Floats) -> np.ndarray:
    """Return the step that each price falls in (eq 25, with the lowest price in the first step)."""
    return points[1:].searchsorted(prices, "left")


def _spread(prices: Floats, points: Floats) -> float:
    """Return the sum of squared distances from each price to the mean of its step."""
    step = step_of(prices, points)
    means = np.bincount(step, prices) / np.maximum(np.bincount(step), 1)
    return float(((prices - means[step]) ** 2).sum())
