"""What each MWh in a battery will earn, and so the prices at which its owner offers it in real time.

A market's `reoptimise` plan and the stand-alone bidder both use this. The first knows one price for each
interval ahead; the second has several, and the chances of moving between them.
"""

from dataclasses import dataclass

import numpy as np

from pcm.arrays import Floats
from pcm.system.components import Battery
from pcm.system.energy import EnergyStep

MOST_STEPS = 10
# Slices for prices that are known. Round powers and efficiencies move a whole number of them.
FINE_SLICES = 2400


@dataclass(frozen=True, eq=False)
class Outlook:
    """The intervals ahead of a plant. Arrays have one entry for each.

    Attributes
    ----------
    price
        (interval, state) $/MWh.
    ver_mw
        The VER's available output.
    floor_mw, export_mw
        Limits on the plant's net output.
    transitions
        (interval, state before, state) probabilities. None: a state never changes.
    award_mw, deviation_usd_per_mwh
        The day-ahead award, and a charge on each MWh delivered above or below it.
    """

    hours: Floats
    price: Floats
    ver_mw: Floats
    floor_mw: Floats
    export_mw: Floats
    transitions: Floats | None = None
    award_mw: Floats | None = None
    deviation_usd_per_mwh: float = 0.0
    ver_cost_usd_per_mwh: float = 0.0
    charge_cost_usd_per_mwh: float = 0.0


@dataclass(frozen=True, eq=False)
class EnergyValue:
    """The $/MWh that equal slices of usable energy will earn, as (state, slice) from empty to full."""

    battery: Battery
    usd_per_mwh: Floats

    def within(self, low_mwh: float, high_mwh: float) -> tuple[Floats, Floats]:
        """Return the edges of the slices between two stored energies, and their values by state."""
        battery, slices = self.battery, self.usd_per_mwh.shape[1]
        edges_mwh = np.linspace(battery.min_soc, battery.max_soc, slices + 1) * battery.energy_mwh
        edges_mwh = np.clip(edges_mwh, low_mwh, high_mwh)
        kept = np.flatnonzero(np.diff(edges_mwh) > 1e-9 * battery.energy_mwh)
        return np.append(edges_mwh[kept], edges_mwh[kept[-1:] + 1]), self.usd_per_mwh[:, kept]

    def steps(self, stored_mwh: float, hours: float) -> tuple[Floats, Floats]:
        """Return all usable energy in few enough blocks for an offer, and the first state's value of each.

        Only energy that the battery can reach in the hours is told apart.
        """
        battery, step = self.battery, EnergyStep.of(self.battery)
        low_mwh = stored_mwh - step.drawn_mwh(battery.discharge_mw, hours)
        high_mwh = stored_mwh + step.stored_mwh(battery.charge_limit_mw, hours)
        empty_mwh, full_mwh = battery.min_soc * battery.energy_mwh, battery.max_soc * battery.energy_mwh
        edges_mwh, values = self.within(low_mwh, high_mwh)
        if not values.size:
            return np.array([full_mwh - empty_mwh]), np.zeros(1)
        # Passing from charging to discharging takes a step of its own, and so does the lowest output.
        blocks_mwh, usd_per_mwh = merged(np.diff(edges_mwh), values[0], MOST_STEPS - 2)
        blocks_mwh[0] += edges_mwh[0] - empty_mwh
        blocks_mwh[-1] += full_mwh - edges_mwh[-1]
        return blocks_mwh, usd_per_mwh


def value_of_energy(battery: Battery, outlook: Outlook, final_usd_per_mwh: float, slices: int) -> EnergyValue:
    """Return the value of energy at the outlook's start, for each state of the interval before it.

    The value is concave in stored energy. So, going back one interval, a slice is worth the price of the
    tier that the battery would stop in, held between the later values at that tier's two ends:

        value[t](e) = clip(tier_price, value[t+1](e + tier_top), value[t+1](e + tier_bottom))
    """
    usable_mwh = (battery.max_soc - battery.min_soc) * battery.energy_mwh
    gains_mwh, tier_prices = _tiers(battery, outlook)
    shifts = np.clip(np.rint(gains_mwh * slices / (usable_mwh or np.inf)), -slices, slices).astype(int)
    # Energy that the store lacks would be worth any price, and energy beyond full none.
    later = np.empty((outlook.price.shape[1], 3 * slices))
    later[:, :slices], later[:, 2 * slices :] = np.inf, -np.inf
    value = np.full((len(later), slices), float(final_usd_per_mwh))
    for t in reversed(range(len(shifts))):
        later[:, slices : 2 * slices] = value
        starts = (shifts[t] + slices).tolist()
        value = later[:, starts[0] : starts[0] + slices].copy()
        for tier, start in enumerate(starts[1:]):
            if start > starts[tier]:
                np.minimum(value, tier_prices[t, tier], out=value)
                np.maximum(value, later[:, start : start + slices], out=value)
        if outlook.transitions is not None:
            value = outlook.transitions[t] @ value
    return EnergyValue(battery, value)


def _tiers(battery: Battery, outlook: Outlook) -> tuple[Floats, Floats]:
    """Split each interval's moves, from most discharge to most charge, where their price changes.

    Returns the MWh gained at the tiers' ends, and what a stored MWh earns or costs within each tier as
    (interval, tier, state, 1).
    """
    o, step = outlook, EnergyStep.of(battery)
    award_mw = o.export_mw if o.award_mw is None else o.award_mw
    net_mw = np.column_stack([o.floor_mw, award_mw, o.export_mw])
    ver_mw, zero = o.ver_mw[:, None], np.zeros((len(o.hours), 1))
    least_mw = np.clip(o.floor_mw[:, None] - ver_mw, -battery.charge_limit_mw, 0)
    most_mw = np.clip(o.export_mw[:, None], 0, battery.discharge_mw)
    ends_mw = -np.sort(-np.clip(np.hstack([net_mw, net_mw - ver_mw, zero]), least_mw, most_mw))
    mw = (ends_mw[:, 1:] + ends_mw[:, :-1]) / 2

    def at_the_meter(net_mw: Floats) -> Floats:
        """Return what one more MW earns at a net output."""
        margin = -o.deviation_usd_per_mwh * np.sign(net_mw - award_mw[:, None])
        margin[net_mw < o.floor_mw[:, None]], margin[net_mw > o.export_mw[:, None]] = np.inf, -np.inf
        return o.price[:, None] + margin[:, :, None]

    # One more MW from the battery is sold, or else it takes the place of a MW from the VER.
    price = np.clip(o.ver_cost_usd_per_mwh, at_the_meter(mw + ver_mw), at_the_meter(mw))
    sell_usd = (price - battery.degradation_usd_per_mwh) * step.discharge_mw(1.0)
    buy_usd = (price + o.charge_cost_usd_per_mwh) * step.charge_mw(1.0)
    usd = np.where(mw[:, :, None] > 0, sell_usd, buy_usd)
    # At a negative price selling would seem to beat buying, as if the battery could do both at once.
    usd[ends_mw[:, 1:] == ends_mw[:, :-1]] = np.inf
    usd = np.minimum.accumulate(usd[:, ::-1], axis=1)[:, ::-1]
    return step.gain_mwh(ends_mw, o.hours[:, None]), usd[..., None]


def merged(sizes: Floats, prices: Floats, most: int) -> tuple[Floats, Floats]:
    """Merge neighbouring blocks at their mean price: those of one price, then until ``most`` are left.

    Each merge is the one that adds least to the squared distance of prices from their block's.
    """
    starts = np.flatnonzero(np.append(True, prices[1:] != prices[:-1]))
    size, price = np.add.reduceat(sizes, starts).tolist(), prices[starts].tolist()

    def loss(i: int) -> float:
        return size[i] * size[i + 1] / (size[i] + size[i + 1]) * (price[i] - price[i + 1]) ** 2

    while len(size) > most:
        i = min(range(len(size) - 1), key=loss)
        total = size[i] + size[i + 1]
        price[i : i + 2] = [(size[i] * price[i] + size[i + 1] * price[i + 1]) / total]
        size[i : i + 2] = [total]
    return np.array(size), np.array(price)
