"""Generation scenarios around a forecast, from the errors of past forecasts (section III-A)."""

import numpy as np

from pcm.arrays import Floats, Ints

_FORECAST_CLASSES = 10
_NEIGHBOUR_SHARE = 0.1
_LEAST_NEIGHBOURS = 5


def sample_generation(
    forecast: Floats, past_forecast: Floats, past_actual: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Return equally likely paths, (path, hour). All values are shares of the rating.

    Each hour's error is that of a past hour in the same tenth of forecasts whose previous error was among
    the nearest. An hour forecast at zero stays at zero. The past is consecutive hours, NaN where unknown.
    """
    errors = past_actual - past_forecast
    usable = np.isfinite(errors[1:]) & np.isfinite(errors[:-1]) & (past_forecast[1:] > 0)
    paths = np.tile(forecast, (count, 1))
    if not usable.any():
        return paths
    order = np.flatnonzero(usable)[np.argsort(errors[:-1][usable], kind="stable")]
    level, previous, following = past_forecast[1:][order], errors[:-1][order], errors[1:][order]
    edges = np.quantile(level, np.arange(1, _FORECAST_CLASSES) / _FORECAST_CLASSES, method="lower")
    edges = np.unique(edges[edges < level.max()])
    classes = edges.searchsorted(level)
    pools = [(previous[classes == k], following[classes == k]) for k in range(len(edges) + 1)]
    for t in np.flatnonzero(forecast > 0):
        before, after = pools[edges.searchsorted(forecast[t])]
        if t == 0 or forecast[t - 1] == 0:  # No error to continue from.
            picks = rng.integers(len(after), size=count)
        else:
            width = min(len(after), max(_LEAST_NEIGHBOURS, int(_NEIGHBOUR_SHARE * len(after))))
            error = paths[:, t - 1] - forecast[t - 1]
            nearest = rng.integers(before.searchsorted(error), before.searchsorted(error, "right") + 1)
            picks = np.clip(nearest - width // 2, 0, len(after) - width) + rng.integers(width, size=count)
        paths[:, t] = np.clip(forecast[t] + after[picks], 0, 1)
    return paths


def fast_forward_selection(paths: Floats, count: int) -> tuple[Ints, Floats]:
    """Return at most ``count`` of some equally likely paths, and the probability that each stands for.

    Each pick most shortens the mean Euclidean distance from a path to its nearest pick.
    """
    # Not by a matrix product, whose rounding differs between processors.
    distance = np.array([np.sqrt(((paths - path) ** 2).sum(axis=1)) for path in paths]).round(6)
    nearest = np.full(len(paths), np.inf)
    picks: list[int] = []
    while len(picks) < count and nearest.any():
        picks.append(int(np.minimum(distance, nearest).sum(axis=1).argmin()))
        nearest = np.minimum(nearest, distance[picks[-1]])
    return np.array(picks), np.bincount(distance[picks].argmin(axis=0), minlength=len(picks)) / len(paths)


def reduce_generation(
    forecast: Floats, paths: Floats, count: int, forecast_probability: float
) -> tuple[Floats, Floats]:
    """Return at most ``count`` scenarios, the forecast first, and their probabilities."""
    if count == 1 or forecast_probability == 1 or (paths == forecast).all():
        return forecast[None], np.ones(1)
    picks, shares = fast_forward_selection(paths, count - 1)
    return np.vstack([forecast, paths[picks]]), np.append(
        forecast_probability, (1 - forecast_probability) * shares
    )
