"""Steps for prices that no scenario foresaw (section III-F)."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bidding.day_ahead.bands import Band
from bidding.day_ahead.formulation import is_trader, offer_limits, ver_costs
from bidding.day_ahead.optimiser import Bid
from bidding.scenarios.tree import expectation
from pcm.arrays import Floats, Ints
from pcm.errors import InputError
from pcm.market.offers import OfferCurve
from pcm.system.energy import EnergyStep

_MW_DECIMALS = 3
_LEAST_RISE_SHARE = 5e-4
_CENT = 0.01  # $/MWh


def with_spike_steps(
    bid: Bid, max_steps: int = 11, band: Band | None = None, *, battery_plan: bool = False
) -> tuple[OfferCurve, ...]:
    """Return a bid's curves with steps for very high prices, very low ones and those below the VER's cost.

    Quantities are rounded to a kilowatt and nearly equal steps are merged. Where the added steps do not all
    fit in ``max_steps``, the low one is left out first, then the high one. With a ``band``, the first hour
    offers no more energy than the bottom of the band holds. With ``battery_plan``, each step says what
    the battery is to do in it.
    """
    scenarios, plant = bid.scenarios, bid.plant
    if max(len(curve.mw) for curve in bid.curves) > max_steps:
        raise InputError(f"The bid has more than {max_steps} steps. Optimise it with fewer")
    forecast_mw = scenarios.forecast_mw
    if forecast_mw is None:
        forecast_mw = expectation(scenarios.probability, scenarios.generation_mw)
    discharge_mw, charge_mw = _battery_room(bid, band)
    least_mw, limit_mw = offer_limits(scenarios, plant)
    most_mw = np.full(len(least_mw), limit_mw)
    if band is not None:
        ver_mw = 0.0 if plant.battery_only else scenarios.generation_mw[:, 0].max()
        most_mw[0] = min(limit_mw, ver_mw + discharge_mw[0])
    if is_trader(scenarios, plant, bid.settings):
        discharge_mw, charge_mw = _shared_room(bid, band)
    lowest, highest = scenarios.price_da.min(axis=0), scenarios.price_da.max(axis=0)
    day, margin = scenarios.day, bid.settings.spike_margin_usd_per_mwh
    hours = (
        _Hour(
            curve=bid.curves[t],
            step_battery_mw=bid.step_battery_mw[t] if battery_plan else None,
            ratings_mw=(-plant.store.charge_limit_mw, plant.store.discharge_mw),
            prices=(lowest[t], highest[t]),
            low=float(lowest[day == day[t]].min() - margin),
            high=float(highest[day == day[t]].max() + margin),
            ver_cost=cost,
            forecast_mw=0.0 if cost is None else forecast_mw[t],
            battery_mw=(-charge_mw[t], bid.battery_mw[t], discharge_mw[t]),
            limits_mw=(least_mw[t], most_mw[t]),
        )
        for t, cost in enumerate(ver_costs(scenarios, plant))
    )
    return tuple(hour.extended(max_steps, margin) for hour in hours)


def _battery_room(bid: Bid, band: Band | None) -> tuple[Floats, Floats]:
    """Return the MW that the battery can discharge and charge in each hour, from its planned energy."""
    battery = bid.plant.store

    def mean(name: str) -> Floats:
        return expectation(bid.scenarios.probability, bid.scenarios.column(name, getattr(battery, name)))

    stored_mwh = bid.stored_mwh.copy()
    room_mwh = mean("max_soc") * battery.energy_mwh - stored_mwh
    if band is not None:
        stored_mwh[0] = min(stored_mwh[0], band.low * battery.energy_mwh)
    usable_mwh = stored_mwh - mean("min_soc") * battery.energy_mwh
    step = EnergyStep(mean("charge_efficiency"), mean("discharge_efficiency"))
    return (
        np.clip(step.discharge_mw(usable_mwh), 0, battery.discharge_mw),
        np.clip(step.charge_mw(room_mwh), 0, battery.charge_limit_mw),
    )


def _shared_room(bid: Bid, band: Band | None) -> tuple[Floats, Floats]:
    """Return the MW that the battery can discharge, and charge, even if every hour's spike step clears.

    Energy that the dearest steps leave over goes to the dearest hours; room, to the cheapest.
    """
    battery, scenarios = bid.plant.store, bid.scenarios
    step, price = EnergyStep.of(battery), expectation(scenarios.probability, scenarios.price_da)
    least_soc, most_soc = (battery.initial_soc,) * 2 if band is None else (band.low, band.high)
    usable_mwh = (battery.max_soc - battery.min_soc) * battery.energy_mwh
    top_mw, bottom_mw = (np.array([mw[end] for mw in bid.step_battery_mw]) for end in (-1, 0))
    drawn_mwh = _spend_the_rest(
        (least_soc - battery.min_soc) * battery.energy_mwh,
        -step.gain_mwh(top_mw),
        step.drawn_mwh(battery.discharge_mw),
        np.lexsort((-price, scenarios.day)),
        usable_mwh,
    )
    gained_mwh = _spend_the_rest(
        (battery.max_soc - most_soc) * battery.energy_mwh,
        step.gain_mwh(bottom_mw),
        step.stored_mwh(battery.charge_limit_mw),
        np.lexsort((price, scenarios.day)),
        usable_mwh,
    )
    return (
        step.discharge_mw(drawn_mwh.clip(min=0)) + step.charge_mw(drawn_mwh.clip(max=0)),
        step.charge_mw(gained_mwh.clip(min=0)) + step.discharge_mw(gained_mwh.clip(max=0)),
    )


def _spend_the_rest(stock: float, spent: Floats, most: float, order: Ints, capacity: float) -> Floats:
    """Raise each hour's spending, in some order, as far as leaves every later hour the stock it needs."""
    spent = spent.copy()
    for hour in order:
        left, spare = max(stock, 0.0), most - spent[hour]
        for t, amount in enumerate(spent.tolist()):
            left = min(max(left - amount, 0.0), capacity)
            if t >= hour:
                spare = min(spare, left)
        spent[hour] += max(spare, 0.0)
    return spent


@dataclass(frozen=True)
class _Hour:
    """One hour's optimised curve, and what the plant would do outside its scenarios' prices."""

    curve: OfferCurve
    step_battery_mw: Floats | None
    ratings_mw: tuple[float, float]
    prices: tuple[float, float]
    low: float
    high: float
    ver_cost: float | None
    forecast_mw: float
    battery_mw: tuple[float, float, float]  # least, planned, most
    limits_mw: tuple[float, float]

    def extended(self, max_steps: int, margin: float) -> OfferCurve:
        """Return the curve with as many of the added steps as fit."""
        cost = self.ver_cost
        choices = [(cost, self.low, self.high), (cost, -np.inf, self.high), (cost, -np.inf, np.inf)]
        choices = [*(choices if max_steps > 1 else []), (None, -np.inf, np.inf)]
        curves = (self._curve(*choice, margin) for choice in choices)
        return next(curve for curve in curves if len(curve.mw) <= max_steps)

    def _curve(self, cost: float | None, low: float, high: float, margin: float) -> OfferCurve:
        edges = {-np.inf, low, *self.curve.prices[1:], high, np.inf}
        if cost is not None:
            edges |= {cost, cost + _CENT} if self.prices[0] < cost + _CENT else {cost}
        least, _, most = self.battery_mw
        prices: list[float] = []
        offers: list[float] = []
        plans: list[float] = []
        for start, end in pairwise(sorted(edges)):
            mw = self.curve.mw_at(end) if cost is None else self._around_cost(cost, start, end)
            ver_mw = 0.0 if self.ver_cost is not None and end <= self.ver_cost else self.forecast_mw
            if end <= low:
                mw = min(mw, ver_mw + least)
            if start >= high:
                mw = max(mw, ver_mw + most)
            mw = float(min(max(round(float(mw), _MW_DECIMALS), self.limits_mw[0]), self.limits_mw[1])) + 0.0
            if not offers or mw > offers[-1] + _LEAST_RISE_SHARE * (self.limits_mw[1] - self.limits_mw[0]):
                prices.append(start)
                offers.append(mw)
                plans.append(self._battery_plan(mw, end, spike=end <= low or start >= high, ver_mw=ver_mw))
        prices[0] = min([self.curve.prices[0], *(price - margin for price in prices[1:2])])
        return OfferCurve(
            tuple(prices), tuple(offers), None if self.step_battery_mw is None else tuple(plans)
        )

    def _battery_plan(self, mw: float, end: float, *, spike: bool, ver_mw: float) -> float:
        """Return the battery's part of a step that ends at the price ``end``. The VER gives the rest."""
        if self.step_battery_mw is None:
            return 0.0
        least, _, most = self.battery_mw
        planned = self.step_battery_mw[max(bisect_left(self.curve.prices, end) - 1, 0)]
        if end <= self.low and spike and mw <= self.limits_mw[0]:
            planned = min(least, planned)  # What may not come from the grid comes from the VER.
        elif spike:
            planned = np.clip(mw - ver_mw, min(least, planned), max(most, planned))
        planned = np.clip(planned, mw - self.forecast_mw, mw)
        return round(float(np.clip(planned, *self.ratings_mw)), _MW_DECIMALS) + 0.0

    def _around_cost(self, cost: float, start: float, end: float) -> float:
        """Return the MW between two prices, with the VER offered from its cost, and nothing else at it.

        Curtailment often sets the price at exactly that cost, and a market may clear any step priced there.
        """
        mw, (lowest, highest), planned = self.curve.mw_at(end), self.prices, self.battery_mw[1]
        if start >= cost >= highest:
            mw = max(mw, self.forecast_mw + planned)
        if lowest >= cost + _CENT:
            return min(mw, planned) if end <= cost else mw
        at_cost_mw = self.curve.mw_at(cost)
        if lowest > cost - _CENT:  # No scenario lost money on the VER, so the optimiser left it in.
            at_cost_mw = max(at_cost_mw - self.forecast_mw, min(at_cost_mw, self.battery_mw[0]))
        if end <= cost:
            return min(mw, at_cost_mw)
        return min(mw, at_cost_mw + self.forecast_mw) if end <= cost + _CENT else mw
