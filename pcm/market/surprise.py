"""How far real time has already come from what the day-ahead market expected.

Real time may leave the day-ahead plan by that much. With perfect forecasts it is zero, so each interval ends
where the rest of the plan can still be followed, and the day costs no more than the plan.
"""

from dataclasses import dataclass

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.market_model import MarketModel

DEPARTURE_SHARE = 0.5  # of the lesser imbalance penalty


@dataclass(frozen=True)
class Surprise:
    """MW by which the system is ``short`` of its plan, and ``long``. Neither offsets the other."""

    short_mw: float
    long_mw: float


UNBOUNDED = Surprise(np.inf, np.inf)


def surprise(
    model: MarketModel, awards: dict[str, Floats], hour: Ints, storage_mw: tuple[Floats, Floats]
) -> Surprise:
    """Compare a market's first interval with the awards. ``storage_mw`` is each store's least and most."""
    units, limits = model.fleet.units, model.thermal.limits

    def planned(name: str) -> Floats:
        return awards[name][:, hour[0]]

    more_load_mw = model.network.load_mw[:, 0] - planned("firm_load_mw")
    ver_mw = model.renewables.available_mw[:, 0]
    least_mw, most_mw = storage_mw
    short_mw = (
        more_load_mw,
        planned("ver_mw") - ver_mw,
        planned("thermal_mw") - (limits.may * limits.available_mw)[:, 0],
        planned("storage_mw") - least_mw,
        model.reserves.requirement_mw[:, 0] - planned("requirement_mw"),
    )
    long_mw = (
        -more_load_mw,
        ver_mw - planned("ver_available_mw"),
        (limits.must * units.min_mw)[:, 0] - planned("thermal_mw"),
        most_mw - planned("storage_mw"),
    )
    return Surprise(*(float(np.maximum(np.concatenate(mw), 0).sum()) for mw in (short_mw, long_mw)))


def departure_usd_per_mwh(model: MarketModel) -> float:
    """Return the cost of leaving the plan by more than the surprise. Only an imbalance is worse."""
    return DEPARTURE_SHARE * min(model.blueprint.penalties_usd)
