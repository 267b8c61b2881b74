"""The bidding problem of eq 1-30 for one plant, and the ways in which the trader's model departs from it."""

import numpy as np
from numpy.typing import ArrayLike

from bidding.day_ahead.program import AWARD, CHARGE, DISCHARGE, PRODUCED, SHORTFALL, STORED, Program
from bidding.plant import BidSettings, Plant
from bidding.scenarios.price_points import price_points, quantile_points, step_of
from bidding.scenarios.tree import Scenarios, expectation
from pcm.arrays import Floats
from pcm.system.energy import EnergyStep

# Shares of the mean price. The second is for prices at zero, where only the tie-break decides.
_TIE_BREAK, _TIE_BREAK_AT_ZERO = 1e-5, 2e-4
_RELUCTANCE = 0.1  # of the typical price: what the trader's model adds to the cost of missing an award
_Row = tuple[Floats, ArrayLike]  # flow <= limit


def deviation_prices(
    price_da: Floats, price_intraday: Floats, surplus_ratio: ArrayLike, shortfall_ratio: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the price paid for surplus and that charged for shortfall (eq 5-6)."""
    low, high = np.minimum(price_da, price_intraday), np.maximum(price_da, price_intraday)
    return (
        low * np.where(low >= 0, surplus_ratio, shortfall_ratio),
        high * np.where(high <= 0, surplus_ratio, shortfall_ratio),
    )


def energy_step(scenarios: Scenarios, plant: Plant) -> EnergyStep:
    """Return the battery's energy step, with efficiencies by scenario and hour."""
    return EnergyStep(
        scenarios.column("charge_efficiency", plant.store.charge_efficiency),
        scenarios.column("discharge_efficiency", plant.store.discharge_efficiency),
    )


def floor_mw(scenarios: Scenarios, plant: Plant) -> Floats:
    """Return the least net output in each hour (eq 7)."""
    floor = scenarios.column("floor_mw", -np.inf if plant.grid_charging else 0.0)[0]
    return np.maximum(floor, -plant.import_mw)


def offer_limits(scenarios: Scenarios, plant: Plant) -> tuple[Floats, float]:
    """Return the least MW that each hour's curve may offer, and the most (eq 27)."""
    floor, battery = floor_mw(scenarios, plant), plant.store
    if plant.battery_only:
        floor = np.maximum(floor - scenarios.generation_mw.max(axis=0), -battery.charge_limit_mw)
    return floor, min(battery.discharge_mw + _scheduled_ver_mw(plant), plant.export_mw)


def ver_costs(scenarios: Scenarios, plant: Plant) -> list[float | None]:
    """Return the VER's cost in each hour, or None if the curves offer no VER."""
    costs = scenarios.column("ver_cost_usd_per_mwh", plant.ver_cost_usd_per_mwh)[0]
    return [float(cost) if _scheduled_ver_mw(plant) else None for cost in costs]


def soc_limits(scenarios: Scenarios, plant: Plant) -> tuple[Floats, Floats]:
    """Return the least and most MWh stored at each hour's end (eq 18), with the end target in the last."""
    battery = plant.store
    lower = scenarios.column("min_soc", battery.min_soc) * battery.energy_mwh
    upper = scenarios.column("max_soc", battery.max_soc) * battery.energy_mwh
    end_mwh = (battery.initial_soc if plant.end_soc is None else plant.end_soc) * battery.energy_mwh
    lower[:, -1], upper[:, -1] = np.maximum(lower[:, -1], end_mwh), np.minimum(upper[:, -1], end_mwh)
    return lower, upper


def is_trader(scenarios: Scenarios, plant: Plant, settings: BidSettings) -> bool:
    """Return whether the trader's model applies. A battery that bids apart from its VER has no use for it."""
    wanted = scenarios.from_errors if settings.bid_model is None else settings.bid_model == "trader"
    return wanted and not plant.battery_only


def build_program(scenarios: Scenarios, plant: Plant, settings: BidSettings) -> Program:
    """Write the problem for one plant and its initial state of charge."""
    trader = is_trader(scenarios, plant, settings)
    battery, prices = plant.store, scenarios.price_da
    flows = _Flows(intraday=settings.intraday_share > 0)
    points = _points(scenarios, plant, settings)
    hour = np.repeat(np.arange(len(points)), [len(p) for p in points])
    step = np.column_stack([step_of(*pair) for pair in zip(prices.T, points, strict=True)])
    rows = _power_rows(flows, scenarios, plant, settings.intraday_share, may_miss=trader)
    rows += _energy_rows(flows, scenarios, plant)
    lower, upper = offer_limits(scenarios, plant)
    soc_lower, soc_upper = soc_limits(scenarios, plant)
    days = np.unique(scenarios.day) if battery.cycles_per_day else np.zeros(0)
    # Energy carries over, less losses (eq 19-20):
    #   soc[t] = soc[t-1] + charge_efficiency * charge[t] - discharge[t] / discharge_efficiency
    losses = energy_step(scenarios, plant)
    storing = _total((flows.charge, losses.stored_mwh(1.0)), (flows.discharge, -losses.drawn_mwh(1.0)))
    return Program(
        rows=np.array([row for row, _ in rows]),
        limits=np.array([np.broadcast_to(limit, prices.shape) for _, limit in rows], dtype=float),
        profit=_profit(flows, scenarios, plant, settings),
        tie_break=_tie_break(flows, scenarios, plant, trader=trader),
        storing=storing,
        initial_mwh=battery.initial_soc * battery.energy_mwh,
        soc_lower=soc_lower,
        soc_upper=soc_upper,
        charge_mw=battery.charge_limit_mw,
        discharge_mw=battery.discharge_mw,
        largest_mw=max(battery.charge_limit_mw, battery.discharge_mw, plant.ver_mw),
        points=points,
        step=step + hour.searchsorted(np.arange(len(points))),  # eq 25
        step_lower=lower[hour],
        step_upper=np.full(len(hour), upper),
        rising=np.flatnonzero(hour[1:] == hour[:-1]),  # eq 26
        cycle_hours=days[:, None] == scenarios.day,
        cycle_mwh=(battery.cycles_per_day or 0.0) * battery.energy_mwh,
        probability=scenarios.probability,
        risk_weight=settings.risk_weight,
        risk_level=settings.risk_level,
    )


class _Flows:
    """Each quantity of the model, as its coefficients on a cell's variables."""

    def __init__(self, *, intraday: bool) -> None:
        unit = np.eye(8 if intraday else 6)
        self.produced, self.shortfall = unit[PRODUCED], unit[SHORTFALL]
        self.charge, self.discharge, self.award = unit[CHARGE], unit[DISCHARGE], unit[AWARD]
        self.stored = unit[STORED]
        self.ver_intraday, self.battery_intraday = unit[2:4] * intraday
        self.battery = self.discharge - self.charge  # eq 17
        self.schedule = self.award + self.ver_intraday + self.battery_intraday  # eq 8
        self.ver_schedule = self.schedule - self.battery  # eq 9
        self.delivered = self.produced + self.battery
        self.surplus = self.produced - self.ver_schedule + self.shortfall  # eq 21, 24


def _points(scenarios: Scenarios, plant: Plant, settings: BidSettings) -> tuple[Floats, ...]:
    hours = zip(scenarios.price_da.T, ver_costs(scenarios, plant), scenarios.day, strict=True)
    if not is_trader(scenarios, plant, settings):
        return tuple(price_points(prices, settings.steps, cost) for prices, cost, _ in hours)
    # Later days only say what energy is worth at midnight, and need no curves.
    return tuple(quantile_points(prices, 1 if day else settings.steps, cost) for prices, cost, day in hours)


def _tie_break(f: _Flows, scenarios: Scenarios, plant: Plant, *, trader: bool) -> Floats:
    """Of equally good bids, prefer no deviation and no cycling, and then using the VER."""
    unwanted = f.surplus + f.shortfall + f.charge + f.discharge - f.produced / 2
    if plant.battery_only:
        unwanted -= f.surplus
    sizes = np.abs(scenarios.price_da)
    mean_price = sizes.mean() or 1.0
    share = np.where(sizes < _TIE_BREAK_AT_ZERO * mean_price, _TIE_BREAK_AT_ZERO, _TIE_BREAK)
    costs = unwanted[:, None, None] * share * mean_price
    if trader:
        # Each scenario knows its own future, and so misses awards more cheaply than a real plant can.
        typical_price = expectation(scenarios.probability, sizes).mean()
        costs += (f.surplus + f.shortfall)[:, None, None] * (scenarios.day == 0) * _RELUCTANCE * typical_price
    return costs


def _scheduled_ver_mw(plant: Plant) -> float:
    return 0.0 if plant.battery_only else plant.ver_mw


def _power_rows(f: _Flows, scenarios: Scenarios, plant: Plant, share: float, *, may_miss: bool) -> list[_Row]:
    """Return every cell's limits on power."""
    charge_mw, discharge_mw = plant.store.charge_limit_mw, plant.store.discharge_mw
    floor = floor_mw(scenarios, plant)
    # No flow is negative (eq 16, 22-23):
    #   charge, discharge, produced, shortfall, surplus >= 0
    flows = (f.charge, f.discharge, f.produced, f.shortfall, f.surplus)
    rows: list[_Row] = [(-flow, 0.0) for flow in flows]
    # The VER gives no more than the weather allows (eq 22):
    #   produced <= generation_mw
    rows.append((f.produced, scenarios.generation_mw))
    # Its part of the schedule is within its rating (eq 10):
    #   0 <= ver_schedule <= ver_mw
    # That holds the battery to the award. The trader's model lets it miss one, at the deviation prices.
    if not may_miss:
        rows += [(-f.ver_schedule, 0.0), (f.ver_schedule, _scheduled_ver_mw(plant))]
    # Delivered power keeps to the connection (eq 7, which the paper applies to the schedule alone):
    #   floor_mw <= produced + discharge - charge <= export_mw
    rows.append((f.delivered, plant.export_mw))
    if (floor > -charge_mw).any():
        rows.append((-f.delivered, -floor))
    # The two modes share the hour (eq 15-16, relaxed):
    #   charge / charge_mw + discharge / discharge_mw <= 1
    if charge_mw and discharge_mw:
        rows.append((f.charge * discharge_mw / charge_mw + f.discharge, discharge_mw))
    else:
        rows += [(f.charge, charge_mw), (f.discharge, discharge_mw)]
    if share:
        # The VER trades a share of its day-ahead schedule (eq 11, 28):
        #   |ver_intraday| <= share * (ver_schedule - ver_intraday)
        ver_day_ahead = f.ver_schedule - f.ver_intraday
        rows += [(sign * f.ver_intraday - share * ver_day_ahead, 0.0) for sign in (1, -1)]
        # The battery trades a share of its power (eq 29):
        #   -share * charge_mw <= battery_intraday <= share * discharge_mw
        rows += [(f.battery_intraday, share * discharge_mw), (-f.battery_intraday, share * charge_mw)]
        # The schedule after those trades keeps to the connection (eq 7):
        #   least_mw <= award + ver_intraday + battery_intraday <= export_mw
        least_mw, _ = offer_limits(scenarios, plant)
        rows += [(f.schedule, plant.export_mw), (-f.schedule, -least_mw)]
    return rows


def _energy_rows(f: _Flows, scenarios: Scenarios, plant: Plant) -> list[_Row]:
    """Return every cell's limits on stored energy."""
    lower, upper = soc_limits(scenarios, plant)
    # Stored energy stays in its range (eq 18):
    #   soc_lower <= stored <= soc_upper
    rows: list[_Row] = [(-f.stored, -lower), (f.stored, upper)]
    if (scenarios.price_da < 0).any():
        # Negative prices pay a battery to waste energy, which the relaxed modes let it do while full or
        # empty. These rows stop that. They cut off nothing real, because with one direction at a time
        # each side is the energy stored either before the hour or after it:
        #   stored + discharge / discharge_efficiency <= max(soc_upper[t-1], soc_upper[t])
        #   stored - charge_efficiency * charge >= min(soc_lower[t-1], soc_lower[t])
        losses, start = energy_step(scenarios, plant), plant.store.initial_soc * plant.store.energy_mwh
        lower_before, upper_before = (np.insert(mwh[:, :-1], 0, start, axis=1) for mwh in (lower, upper))
        rows += [
            (f.stored + f.discharge * losses.drawn_mwh(1.0).min(), np.maximum(upper_before, upper)),
            (f.charge * losses.stored_mwh(1.0).min() - f.stored, -np.minimum(lower_before, lower)),
        ]
    return rows


def _profit(f: _Flows, scenarios: Scenarios, plant: Plant, settings: BidSettings) -> Floats:
    """Revenue less cost (eq 2-3)."""
    price, column = scenarios.price_da, scenarios.column
    intraday = column("price_intraday", price)
    ratios = (
        column("surplus_ratio", settings.surplus_ratio),
        column("shortfall_ratio", settings.shortfall_ratio),
    )
    # With curves for the battery alone all VER output is surplus, which then earns the day-ahead price.
    surplus, shortfall = (price, price) if plant.battery_only else deviation_prices(price, intraday, *ratios)
    on_produced = plant.battery_only or plant.ver_cost_basis == "produced"
    if is_trader(scenarios, plant, settings):
        # Later days will be bid again, knowing how the first has gone, so today's curves do not bind them.
        surplus, shortfall = (np.where(scenarios.day > 0, price, rate) for rate in (surplus, shortfall))
        on_produced = True
    costed = f.produced if on_produced else f.ver_schedule
    return _total(
        (f.award, price),
        (f.ver_intraday + f.battery_intraday, intraday),
        (f.surplus, surplus),
        (-f.shortfall, shortfall),
        (-f.charge, column("charge_cost_usd_per_mwh", plant.charge_cost_usd_per_mwh)),
        (-f.discharge, column("discharge_cost_usd_per_mwh", plant.store.degradation_usd_per_mwh)),
        (-costed, column("ver_cost_usd_per_mwh", plant.ver_cost_usd_per_mwh)),
    )


def _total(*terms: tuple[Floats, Floats]) -> Floats:
    """Return the (variable, scenario, hour) coefficients of a sum of flows, each at its own rate."""
    result = np.zeros((len(terms[0][0]), *terms[0][1].shape))
    for flow, rate in terms:
        for variable in np.flatnonzero(flow):
            result[variable] += flow[variable] * rate
    return result
