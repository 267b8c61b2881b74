"""How much regulation a battery can promise for one contract, whatever signal the operator sends.

After Fooladivanda, Rosenberg and Garg, "Analysis of Energy- and SoC-Neutral Contracts for Frequency
Regulation with Energy Storage". A positive signal discharges. Stored energy counts from ``min_soc``.
"""

from dataclasses import dataclass
from math import ceil
from typing import Annotated, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from bidding.flexibility.checks import amounts, soc_in_range
from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.system.components import Battery, Positive, Record, Share
from pcm.system.energy import EnergyStep

Kind = Literal["soc-neutral", "energy-neutral", "unconstrained"]
Method = Literal["paper", "exact"]
TOLERANCE = 1e-9


class RegulationContract(Record):
    """What the operator promises about its signal, and for how long. The default is an hour."""

    kind: Kind = "energy-neutral"
    """Whether the signal returns the state of charge to its start, sums to zero, or promises nothing."""
    slots: Annotated[int, Field(ge=1, le=100_000)] = 12
    """Number of signals in one contract."""
    slot_hours: Positive = 1 / 12
    """Time for which each signal holds."""
    start_soc: Share | None = None
    """State of charge when the contract begins. Blank: the battery's initial_soc."""

    @model_validator(mode="after")
    def _can_balance(self) -> Self:
        if self.kind != "unconstrained" and self.slots < 2:
            raise ValueError("a neutral contract needs at least 2 slots, for its signal to balance")
        return self

    @property
    def hours(self) -> float:
        """Length of the contract."""
        return self.slots * self.slot_hours


@dataclass(frozen=True)
class RegulationOffer:
    """Upward and downward capacity, both positive, and what one contract pays for them."""

    up_mw: float
    down_mw: float
    reward: float


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The admissible signals that fill and drain the battery most, and how far they move its energy."""

    filling_mw: Floats
    draining_mw: Floats
    rise_mwh: float
    fall_mwh: float


class Terms:
    """A battery under a contract. Methods take arrays of stored energy, so that sweeps are cheap."""

    def __init__(self, battery: Battery, contract: RegulationContract) -> None:
        self.battery, self.contract = battery, contract
        soc = battery.initial_soc if contract.start_soc is None else contract.start_soc
        self.stored_mwh = (soc_in_range(battery, soc) - battery.min_soc) * battery.energy_mwh
        self.usable_mwh = (battery.max_soc - battery.min_soc) * battery.energy_mwh
        # MWh stored per MWh charged, and drawn per MWh discharged: the paper's ec and ed.
        step = EnergyStep.of(battery)
        self.gain: float = step.stored_mwh(1.0)
        self.drain: float = step.drawn_mwh(1.0)
        # What the contract balances is down_weight * charging against up_weight * discharging (eq 3, 10).
        by_soc = contract.kind == "soc-neutral"
        self.down_weight: float = self.gain if by_soc else 1.0
        self.up_weight: float = self.drain if by_soc else 1.0

    def room_mwh(self, stored_mwh: ArrayLike) -> tuple[Floats, Floats]:
        """Return the weighted energy that can be discharged, and charged."""
        stored = np.asarray(stored_mwh, dtype=float)
        empty = self.usable_mwh - stored
        return stored * self.up_weight / self.drain, empty * self.down_weight / self.gain

    def balanced_mwh(self) -> float:
        """Return the stored energy that leaves equal room both ways."""
        up, down = self.up_weight / self.drain, self.down_weight / self.gain
        return self.usable_mwh * down / (up + down)

    def swing_mwh(self, up_mw: float, down_mw: float) -> tuple[float, float]:
        """Return the most weighted energy that an admissible signal discharges, and charges."""
        contract = self.contract
        if contract.kind == "unconstrained":
            return up_mw * contract.hours, down_mw * contract.hours
        down = np.arange(1, contract.slots)
        both = np.minimum(down * self.down_weight * down_mw, down[::-1] * self.up_weight * up_mw)
        swing = float(both.max()) * contract.slot_hours
        return swing, swing

    def candidates(self, stored_mwh: ArrayLike, method: Method) -> tuple[Floats, Floats]:
        """Return feasible upward and downward capacities, as arrays of (..., candidate)."""
        if method not in get_args(Method):
            raise InputError(f"There is no method {method!r}. Use paper or exact")
        up_mwh, down_mwh = self.room_mwh(np.asarray(stored_mwh)[..., None])
        if self.contract.kind == "unconstrained":
            return (
                np.minimum(self.battery.discharge_mw, up_mwh / self.contract.hours),
                np.minimum(self.battery.charge_limit_mw, down_mwh / self.contract.hours),
            )
        room_mw = np.minimum(up_mwh, down_mwh) / self.contract.slot_hours
        return self._paper(room_mw) if method == "paper" else self._exact(room_mw)

    def reward(self, stored_mwh: ArrayLike, method: Method, up: ArrayLike, down: ArrayLike) -> Floats:
        """Return the best reward at prices ``up`` and ``down``, which broadcast with the energy."""
        up_mw, down_mw = self.candidates(stored_mwh, method)
        hourly = np.asarray(up)[..., None] * up_mw + np.asarray(down)[..., None] * down_mw
        return hourly.max(axis=-1) * self.contract.hours

    def peaks_mwh(self) -> list[float]:
        """Return the stored energies among which the reward, clipped to any range, is greatest."""
        if self.contract.kind != "unconstrained":
            return [self.balanced_mwh()]
        # The reward is concave, and bends only where a power limit takes over.
        full_up = self.drain * self.contract.hours * self.battery.discharge_mw
        full_down = self.usable_mwh - self.gain * self.contract.hours * self.battery.charge_limit_mw
        bends = np.clip([full_up, full_down], 0, self.usable_mwh)
        return [self.balanced_mwh(), *bends, 0.0, self.usable_mwh]

    def _paper(self, room_mw: Floats) -> tuple[Floats, Floats]:
        # Eq 9 and 12, for q slots down and p up that leave one slot between them, or none.
        slots = self.contract.slots
        q = np.concatenate([np.arange(1, slots - 1), np.arange(1, slots)])
        p = np.concatenate([np.arange(slots - 2, 0, -1), np.arange(slots - 1, 0, -1)])
        up, down = self.up_weight * p, self.down_weight * q
        power = np.minimum(up * self.battery.discharge_mw, down * self.battery.charge_limit_mw)
        moved = np.minimum(power, room_mw)
        return moved / up, moved / down

    def _exact(self, room_mw: Floats) -> tuple[Floats, Floats]:
        # The swing fits if and only if, for some q, the first q slots down fit and the last p up do.
        q = np.arange(self.contract.slots)
        p, others = q[::-1], q[-1]
        up = np.where(p > 0, room_mw / (self.up_weight * np.maximum(p, 1)), np.inf)
        down = np.where(q > 0, room_mw / (self.down_weight * np.maximum(q, 1)), np.inf)
        up, down = np.minimum(up, self.battery.discharge_mw), np.minimum(down, self.battery.charge_limit_mw)
        # Capacity that all the other slots together cannot balance would never be called, so is not sold.
        ratio = self.down_weight / self.up_weight
        return np.minimum(up, others * down * ratio), np.minimum(down, others * up / ratio)


def best_offer(
    battery: Battery,
    contract: RegulationContract,
    *,
    method: Method = "paper",
    price_up: float = 1.0,
    price_down: float = 1.0,
) -> RegulationOffer:
    """Return the best-paid offer that no admissible signal can make the battery fail.

    ``method`` is the paper's Algorithms 1 and 2, or ``"exact"``, which never pays less.
    Prices are per MW and hour.
    """
    terms = Terms(battery, contract)
    up_mw, down_mw = terms.candidates(terms.stored_mwh, method)
    hourly = amounts("price_up", price_up) * up_mw + amounts("price_down", price_down) * down_mw
    best = hourly.argmax()
    return RegulationOffer(float(up_mw[best]), float(down_mw[best]), float(hourly[best]) * contract.hours)


def can_deliver(battery: Battery, contract: RegulationContract, up_mw: float, down_mw: float) -> bool:
    """Say whether the battery can follow every admissible signal between ``-down_mw`` and ``up_mw``."""
    terms = Terms(battery, contract)
    needed = np.append(amounts("Capacity", [up_mw, down_mw]), terms.swing_mwh(up_mw, down_mw))
    limits = np.append([battery.discharge_mw, battery.charge_limit_mw], terms.room_mwh(terms.stored_mwh))
    return bool((needed <= limits * (1 + TOLERANCE)).all())


def worst_case(battery: Battery, contract: RegulationContract, up_mw: float, down_mw: float) -> WorstCase:
    """Return the admissible signals that take the battery highest and lowest (eq 8 and 11)."""
    amounts("Capacity", [up_mw, down_mw])
    terms, slots = Terms(battery, contract), contract.slots
    out_mwh, in_mwh = terms.swing_mwh(up_mw, down_mw)
    swings = in_mwh * terms.gain / terms.down_weight, out_mwh * terms.drain / terms.up_weight
    if contract.kind == "unconstrained":
        return WorstCase(np.full(slots, 0.0 - down_mw), np.full(slots, float(up_mw)), *swings)
    signal = np.zeros(slots)
    if up_mw > 0 and down_mw > 0:
        up, down = terms.up_weight * up_mw, terms.down_weight * down_mw
        q = min(ceil(slots * up / (up + down)), slots) - 1
        excess = (slots - 1 - q) * up - q * down
        middle = -excess / (terms.down_weight if excess > 0 else terms.up_weight)
        signal[:q], signal[q], signal[q + 1 :] = -down_mw, np.clip(middle, -down_mw, up_mw), up_mw
    return WorstCase(signal, signal[::-1], *swings)


def best_stored_mwh(
    battery: Battery, contract: RegulationContract, *, price_up: float = 1.0, price_down: float = 1.0
) -> float:
    """Return an initial energy, above ``min_soc``, that earns most. Prices matter only if unconstrained."""
    terms = Terms(battery, contract)
    peaks = terms.peaks_mwh()
    rewards = terms.reward(peaks, "paper", amounts("price_up", price_up), amounts("price_down", price_down))
    return float(peaks[np.argmax(rewards >= rewards.max() * (1 - TOLERANCE))])
