"""A thermal generator's cost or fuel curve and its start categories, as Egret reads them."""

from dataclasses import dataclass
from itertools import pairwise
from math import isclose
from typing import Any

from pcm.formats.egret.elements import Elements, is_number
from pcm.formats.instances.draft import Points, curve_between


def curve_points(units: Elements, name: str, key: str, curve: Any, low_mw: float, high_mw: float) -> Points:
    """Return the corners of a curve over a unit's range. Egret cuts a quadratic into two equal segments."""
    ends_mw = sorted({low_mw, high_mw})
    if curve is None:
        return [(mw, 0.0) for mw in ends_mw]
    values = curve.get("values") if isinstance(curve, dict) else None
    if isinstance(values, dict) and "polynomial" in (
        curve.get("cost_curve_type"),
        curve.get("fuel_curve_type"),
    ):
        terms = {str(power): factor for power, factor in values.items()}
        if (
            not set(terms) <= {"0", "1", "2"}
            or not all(map(is_number, terms.values()))
            or terms.get("2", 0) < 0
        ):
            raise units.error(name, key, "is not a convex quadratic", "Give one, or a piecewise curve")
        constant, linear, quadratic = (terms.get(power, 0.0) for power in "012")
        corners_mw = sorted({*ends_mw, (low_mw + high_mw) / 2}) if quadratic else ends_mw
        return [(mw, constant + linear * mw + quadratic * mw**2) for mw in corners_mw]
    if not (points := _pairs(values)):
        raise units.error(name, key, "is not a curve", "Give its values as a list of [MW, amount] pairs")
    points = [points[0], *(b for a, b in pairwise(points) if not all(map(isclose, a, b)))]
    if len(points) == 1 and isclose(low_mw, high_mw) and isclose(low_mw, points[0][0]):
        return [(low_mw, points[0][1])]
    if len(points) == 1 or any(b[0] <= a[0] for a, b in pairwise(points)):
        raise units.error(name, key, "does not rise in MW", "Give two or more points, in rising order")
    # Only the segments that the range reaches count, and those at the ends are extended.
    while len(points) > 2 and points[1][0] <= low_mw:
        points = points[1:]
    while len(points) > 2 and points[-2][0] >= high_mw:
        points = points[:-1]
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    if any(
        later < earlier and not isclose(later, earlier, rel_tol=1e-7) for earlier, later in pairwise(slopes)
    ):
        raise units.error(name, key, "is not convex", "Merge segments until no slope falls")
    return curve_between(points, low_mw, high_mw)


def _pairs(values: Any) -> Points:
    """Return a list of pairs of numbers, or nothing if it is anything else."""
    if isinstance(values, list) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 and all(map(is_number, pair)) for pair in values
    ):
        return [(float(a), float(b)) for a, b in values]
    return []


@dataclass(frozen=True)
class Starts:
    """Start categories from hot to cold: the hours off at which all but the first begin, and their terms.

    ``burnt_mmbtu`` counts against a fuel supply. ``mmbtu`` is what is paid for besides ``usd``.
    """

    steps_h: tuple[float, ...]
    usd: tuple[float, ...]
    mmbtu: tuple[float, ...]
    burnt_mmbtu: tuple[float, ...]


def start_categories(units: Elements, name: str, fixed_usd: float, step_h: float) -> Starts:
    """Return a unit's starts. Where it has both, Egret charges startup_cost and burns startup_fuel."""
    lists = {key: _starts(units, name, key) for key in ("startup_cost", "startup_fuel")}
    costs, fuels = lists.values()
    if costs and fuels and len(costs) != len(fuels):
        raise units.error(name, "startup_fuel", "is not as long as startup_cost", "Remove one")
    priced = costs or fuels or [(0.0, 0.0)]
    # Lags are rounded to periods. Where two then coincide, Egret keeps the first amounts and the coldest.
    periods = sorted({max(round(lag_h / step_h), 1) for lag_h, _ in priced})
    kept = [*range(len(periods) - 1), len(priced) - 1]
    return Starts(
        tuple(lag * step_h for lag in periods[1:]),
        tuple(fixed_usd + (costs[i][1] if costs else 0.0) for i in kept),
        tuple(fuels[i][1] for i in kept if fuels and not costs),
        tuple(fuels[i][1] if fuels else 0.0 for i in kept),
    )


def _starts(units: Elements, name: str, key: str) -> Points:
    given = units.rows[name].get(key)
    if given is None or given == []:
        return []
    starts = [(0.0, float(given))] if is_number(given) else _pairs(given)
    if not starts or starts[0][1] < 0 or any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(starts)):
        remedy = "Give [hours off, amount] pairs in which the hours rise and the amounts do not fall"
        raise units.error(name, key, "is not a list of starts from hot to cold", remedy)
    if starts[0][0] > (units.rows[name].get("min_down_time") or 0):
        raise units.error(name, key, "begins after min_down_time", "Make its first lag the minimum down time")
    return starts
