"""From the value of stored energy to one hour's offer curve."""

from dataclasses import dataclass

import numpy as np

from bidding.plant import Plant
from pcm.arrays import Floats
from pcm.market.energy_value import EnergyValue, merged
from pcm.market.offers import OfferCurve
from pcm.system.energy import EnergyStep

_CENT = 0.01


@dataclass(frozen=True, eq=False)
class Hour:
    """The hour that is offered. ``prices`` and ``chances`` are those of the states that it may be in."""

    stored_mwh: float
    ver_mw: float
    award_mw: float
    cycle_left_mwh: float
    prices: Floats
    chances: Floats


def offer_curve(
    plant: Plant, hour: Hour, value: EnergyValue, steps: int, deviation_usd_per_mwh: float
) -> OfferCurve:
    """Return the offer of net output. From charging all it can, the plant adds blocks in order of price."""
    lowest_mw, blocks_mw, prices = _battery_blocks(plant, hour, value)
    if len(blocks_mw):
        # The lowest output is a step, and the VER and the award may each need one.
        spare_steps = steps - 1 - (hour.ver_mw > 0) - (deviation_usd_per_mwh > 0)
        blocks_mw, prices = merged(blocks_mw, prices, spare_steps)
    place = int(prices.searchsorted(plant.ver_cost_usd_per_mwh))
    prices = np.insert(prices, place, plant.ver_cost_usd_per_mwh)
    net_mw = lowest_mw + np.cumsum([0.0, *np.insert(blocks_mw, place, hour.ver_mw)])
    battery_mw = lowest_mw + np.cumsum([0.0, *np.insert(blocks_mw, place, 0.0)])

    ends_mw = np.append(net_mw, [hour.award_mw] if deviation_usd_per_mwh else [])
    ends_mw = np.clip(np.clip(ends_mw, net_mw[0], net_mw[-1]), plant.floor_mw, plant.export_mw)
    ends_mw = np.unique(ends_mw.round(6))
    middle_mw = (ends_mw[1:] + ends_mw[:-1]) / 2
    starts = prices[np.clip(net_mw.searchsorted(middle_mw) - 1, 0, len(prices) - 1)]
    starts = (starts + deviation_usd_per_mwh * np.sign(middle_mw - hour.award_mw)).round(2)
    # A step needs a price above the one before it.
    last_at_its_price = np.append(starts[1:] > starts[:-1], True)[: len(starts)]
    starts, mw = starts[last_at_its_price], np.append(ends_mw[0], ends_mw[1:][last_at_its_price])
    first_price = round(float(starts[0]) - _CENT, 2) if len(starts) else 0.0
    planned_mw = np.interp(mw, net_mw, battery_mw).round(6)
    return OfferCurve(
        (first_price, *(starts + 0.0).tolist()),
        tuple((mw + 0.0).tolist()),
        tuple((planned_mw + 0.0).tolist()),
    )


def _battery_blocks(plant: Plant, hour: Hour, value: EnergyValue) -> tuple[float, Floats, Floats]:
    """Return the battery's lowest output, and the blocks above it with the price from which each pays."""
    battery, step, stored_mwh = plant.store, EnergyStep.of(plant.store), hour.stored_mwh
    charge_mw = min(battery.charge_limit_mw, hour.ver_mw - plant.floor_mw)
    discharge_mw = min(battery.discharge_mw, plant.export_mw, hour.cycle_left_mwh)
    above_mwh, to_gain = value.within(stored_mwh, stored_mwh + step.stored_mwh(charge_mw))
    below_mwh, to_lose = value.within(stored_mwh - step.drawn_mwh(discharge_mw), stored_mwh)
    charging_mw, discharging_mw = step.charge_mw(np.diff(above_mwh)), step.discharge_mw(np.diff(below_mwh))
    break_even = np.hstack(
        [
            to_lose * step.drawn_mwh(1.0) + battery.degradation_usd_per_mwh,
            to_gain * step.stored_mwh(1.0) - plant.charge_cost_usd_per_mwh,
        ]
    )
    prices = np.maximum.accumulate(_thresholds(break_even[:, ::-1], hour))
    return -float(charging_mw.sum()), np.append(discharging_mw, charging_mw)[::-1], prices


def _thresholds(break_even: Floats, hour: Hour) -> Floats:
    """Return the price above which each block should clear, from its (state, block) break-even price.

    A high price also foretells high ones, and so raises the break-even. The threshold is where the two
    cross; of several crossings, the one that earns most.
    """
    margin = hour.prices[:, None] - break_even
    # Earnings if the block clears in this state and all dearer ones; in the last row, in none.
    earnings = np.cumsum((margin * (hour.chances[:, None] + 1e-9))[::-1], axis=0)[::-1]
    first = np.vstack([earnings, np.zeros(margin.shape[1])]).argmax(axis=0)
    blocks = np.arange(margin.shape[1])
    below, above = np.maximum(first - 1, 0), np.minimum(first, len(margin) - 1)
    loss, gain = -margin[below, blocks], margin[above, blocks]
    share = np.clip(loss / np.maximum(loss + gain, 1e-9), 0, 1)
    return break_even[below, blocks] + share * (break_even[above, blocks] - break_even[below, blocks])
