"""Offer curves in the day-ahead market (eq 13-15)."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pcm.model.arrays import padded
from pcm.model.fleet import Plant
from pcm.model.market_model import MarketModel
from pcm.system.series import HOUR_S

CUT_SHARE = 0.95  # of the imbalance penalties: a first step yields just before the power balance does


class Curve(Protocol):
    """Rising prices, and the net output offered above each."""

    @property
    def prices(self) -> Sequence[float]: ...
    @property
    def mw(self) -> Sequence[float]: ...


def add_offer_curves(model: MarketModel, plant: Plant, curves: Sequence[Curve], *, with_ver: bool) -> None:
    """Tie a plant's net output to hourly curves. An interval of several hours clears the sum of theirs."""
    problem, window, name, i = model.problem, model.window, plant.record.name, plant.index
    hours_s = np.arange(window.edges_s[0], window.edges_s[-1], HOUR_S)
    interval = window.index(hours_s)
    prices, mw = [list(curve.prices) for curve in curves], [list(curve.mw) for curve in curves]
    net = [(columns[i], sign) for columns, sign in model.storage.net]
    # The curve takes the place of the plant's own costs.
    problem.add_cost(model.storage.discharge[i], -plant.record.degradation_usd_per_mwh * window.hours)
    offer_usd, forecast_mw = 0.0, np.zeros(len(hours_s))
    if with_ver and plant.ver is not None:
        offer_usd = plant.ver.offer_usd_per_mwh
        forecast_mw = model.renewables.available_mw[plant.ver_index, interval]
        ver = model.renewables.ver[plant.ver_index]
        net.append((ver, 1))
        problem.add_cost(ver, -offer_usd * window.hours)
    # Hours past the last curve offer the forecast at the VER's own price.
    for available_mw in forecast_mw[len(curves) :]:
        prices.append([offer_usd - 1, offer_usd])
        mw.append([0.0, available_mw])

    price_usd = padded(prices[: len(hours_s)], np.nan)[..., 0]
    step_mw = padded(mw[: len(hours_s)], np.nan)[..., 0]
    first_mw, width_mw = step_mw[0], np.nan_to_num(np.diff(step_mw, axis=0))
    steps = problem.add_variables(
        f"offer_step[{name}]", width_mw.shape, upper=width_mw, cost=price_usd[1:], where=width_mw > 0
    )
    # Cost is counted from zero output, so that charging earns its bid and a gap is a share of true cost.
    below_zero_mw = np.diff(np.minimum(step_mw, 0), axis=0)
    problem.offset -= float(np.nansum(price_usd[1:] * below_zero_mw))

    unserved_usd, surplus_usd = model.blueprint.penalties_usd
    cut_usd = CUT_SHARE * np.where(first_mw > 0, surplus_usd, unserved_usd)
    # Charging is cut only as far as the steps do not undo it, or the award could pass the curve's end.
    last_mw = first_mw + width_mw.sum(axis=0)
    cut_mw = np.where(first_mw > 0, first_mw, -last_mw)
    cut = problem.add_variables(
        f"offer_cut[{name}]", first_mw.shape, upper=cut_mw, cost=cut_usd, where=cut_mw > 0
    )
    model.held.append(cut)

    # The award is the curve's first MW, plus the steps taken, less any cut towards zero (eq 13-15):
    #   hours[t] * net[t] = sum(first_mw[h] + sum(steps[:, h]) - sign(first_mw[h]) * cut[h] for hours h in t)
    first_mwh = np.bincount(interval, first_mw)
    net_mwh = [(columns, sign * window.hours) for columns, sign in net]
    axes = [name], window.times
    rows = problem.add_constraints("offer", axes, net_mwh, lower=first_mwh, upper=first_mwh)[0]
    problem.add_terms(rows[interval], steps, -1)
    problem.add_terms(rows[interval], cut, np.sign(first_mw))
