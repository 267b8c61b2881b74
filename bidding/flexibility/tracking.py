"""Follow a regulation signal step by step with the real-time rule, within the battery's stored energy."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import model_validator

from bidding.flexibility.checks import finite, one_or_each, positive, soc_in_range
from bidding.flexibility.modes import SolarPlant, around_battery, battery_share, envelope, size_bid
from bidding.flexibility.performance import mileage, payment_usd, performance_score
from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.system.components import Battery, Positive, Record, Share
from pcm.system.energy import EnergyStep

HOUR_S = 3600


class SocBand(Record):
    """Drift correction (Algorithm 1): power that would leave this band tapers to zero at its edge."""

    low: Share
    """State of charge at which discharging stops."""
    high: Share
    """State of charge at which charging stops."""
    buffer: Positive | None = None
    """Width of each taper, as state of charge. Blank: a tenth of the band."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.low >= self.high:
            raise ValueError("the band's low end must be below its high end")
        return self


@dataclass(frozen=True, eq=False)
class Tracking:
    """How a plant followed a signal.

    Attributes
    ----------
    steps
        Indexed by the second at which each step begins: ``signal``, ``capacity_mw``, ``request_mw``,
        ``delivered_mw``, ``pv_mw``, ``p0_mw``, the fields of ``Allocation``, and ``soc`` at the step's end.
    score
        Performance score of the whole run.
    score_bound
        From ``track_optimally``: a score that no dispatch can beat, as proven by the solver.
    """

    steps: pd.DataFrame
    step_s: float
    score: float
    score_bound: float | None = None

    def hourly(self, capacity_price: float = 0.0, mileage_price: float = 0.0) -> pd.DataFrame:
        """Score and pay each hour, or part of one. An hour with no request has no score and no pay."""
        rows = []
        signal = self.steps["signal"].to_numpy()
        for hour, part in hour_slices(len(signal), self.step_s).items():
            steps = self.steps.iloc[part]
            capacity_mw, hours = steps["capacity_mw"].mean(), len(steps) * self.step_s / HOUR_S
            travel = mileage(signal[max(part.start - 1, 0) : part.stop])
            score, pay = np.nan, 0.0
            if steps["request_mw"].any():
                score = performance_score(steps["request_mw"], steps["delivered_mw"])
                pay = payment_usd(score, capacity_mw, travel, capacity_price, mileage_price, hours)
            rows.append((hour, capacity_mw, score, travel, pay, steps["soc"].iloc[-1]))
        columns = ["hour", "capacity_mw", "score", "mileage", "payment_usd", "end_soc"]
        return pd.DataFrame(rows, columns=columns).set_index("hour")


def track(
    plant: SolarPlant,
    signal: ArrayLike,
    pv_mw: ArrayLike = 0.0,
    *,
    capacity_mw: ArrayLike | str = "safe",
    step_s: float = 2.0,
    band: SocBand | None = None,
) -> Tracking:
    """Follow a signal between -1 and 1, positive for more output. What cannot be met is a shortfall.

    ``pv_mw`` and ``capacity_mw`` are one value or one per step. A rule of ``size_bid`` in place of the
    capacity sizes each hour's bid from that hour's solar output.
    """
    asked = np.asarray(finite("signal", signal))
    if asked.ndim != 1 or not asked.size:
        raise InputError("The signal must be a list of one or more numbers")
    if np.abs(asked).max() > 1 + 1e-9:
        raise InputError(f"The signal reaches {np.abs(asked).max():g}. Scale it to lie between -1 and 1")
    step_s = positive("step_s", step_s)
    pv = one_or_each("pv_mw", pv_mw, len(asked), "step")
    if isinstance(capacity_mw, str):
        capacity = np.empty(len(asked))
        for part in hour_slices(len(asked), step_s).values():
            capacity[part] = size_bid(plant, pv[part], capacity_mw)
    else:
        capacity = one_or_each("capacity_mw", capacity_mw, len(asked), "step")
    wanted_mw = battery_share(plant, pv, capacity * asked)
    return follow(plant, asked, pv, capacity, step_s, wanted_mw, band)


def follow(
    plant: SolarPlant,
    signal: Floats,
    pv: Floats,
    capacity: Floats,
    step_s: float,
    wanted_mw: Floats,
    band: SocBand | None = None,
) -> Tracking:
    """Run the battery as near ``wanted_mw`` as it can go, and the rest of the plant around it."""
    request, p0 = capacity * signal, envelope(plant, pv).p0
    battery_mw, soc = _run_battery(plant.battery, wanted_mw, step_s / HOUR_S, band)
    shares = around_battery(plant, pv, request, battery_mw)
    delivered = shares.net_mw - p0
    columns = {"signal": signal, "capacity_mw": capacity, "request_mw": request, "delivered_mw": delivered}
    columns |= {"pv_mw": pv, "p0_mw": p0, **asdict(shares), "soc": soc}
    steps = pd.DataFrame(columns, pd.Index(np.arange(len(signal)) * step_s, name="second"))
    return Tracking(steps, step_s, performance_score(request, delivered))


def hour_slices(count: int, step_s: float) -> dict[int, slice]:
    """Group steps by the hour, from 0, in which they begin."""
    hours, starts = np.unique((np.arange(count) * step_s + 1e-6) // HOUR_S, return_index=True)
    stops = [*starts[1:], count]
    return {int(hour): slice(start, stop) for hour, start, stop in zip(hours, starts, stops, strict=True)}


def _run_battery(
    battery: Battery, wanted_mw: Floats, step_h: float, band: SocBand | None
) -> tuple[Floats, Floats]:
    """Return the power in each step and the state of charge after it (eq 16d)."""
    soc = soc_in_range(battery, battery.initial_soc)
    floor, ceiling = battery.min_soc, battery.max_soc
    discharge_mw, charge_mw = battery.discharge_mw, battery.charge_limit_mw
    step = EnergyStep.of(battery)
    fall_per_mw = step.drawn_mwh(1.0, step_h) / battery.energy_mwh
    rise_per_mw = step.stored_mwh(1.0, step_h) / battery.energy_mwh
    low, high = (band.low, band.high) if band else (-np.inf, np.inf)
    buffer = (band.buffer or (high - low) / 10) if band else 1.0
    powers, socs = [], []
    # Each step depends on the last, and plain floats are far quicker here than array elements.
    for mw in wanted_mw.clip(-charge_mw, discharge_mw).tolist():
        if mw > 0:
            mw = max(0.0, min(mw, discharge_mw * (soc - low) / buffer, (soc - floor) / fall_per_mw))
            soc = max(floor, soc - mw * fall_per_mw)
        elif mw < 0:
            mw = min(0.0, max(mw, charge_mw * (soc - high) / buffer, (soc - ceiling) / rise_per_mw))
            soc = min(ceiling, soc - mw * rise_per_mw)
        powers.append(mw)
        socs.append(soc)
    return np.array(powers), np.array(socs)
