"""New York's reserve products and requirements in 2019, and assumed offers."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cases.synthetic.plants import HYDRO
from pcm.system.components import ReserveOffer, ReserveProduct, ReserveRequirement, Thermal

PRODUCTS = (
    ReserveProduct(name="regulation", direction="both", response_min=5),
    ReserveProduct(name="spin10", response_min=10),
    ReserveProduct(name="nonspin10", response_min=10, supplied_by="offline"),
    ReserveProduct(name="reserve30", response_min=30, supplied_by="any"),
)
SPINNING = ("spin10",)
TEN_MINUTE = (*SPINNING, "nonspin10")
THIRTY_MINUTE = (*TEN_MINUTE, "reserve30")


def requirement(
    name: str,
    products: tuple[str, ...],
    zones: Iterable[str],
    mw: float | None,
    prices: tuple[float, ...],
    steps_mw: tuple[float, ...] = (),
) -> ReserveRequirement:
    """Return a requirement. Without ``mw`` it follows the schedule with its own name."""
    return ReserveRequirement(
        name=name,
        products=products,
        zones=tuple(zones),
        mw=mw or 0,
        schedule=name if mw is None else "",
        shortage_usd_per_mwh=prices,
        shortage_steps_mw=steps_mw,
    )


REQUIREMENTS = (
    requirement("state_regulation", ("regulation",), "", None, (25, 525, 775), (25, 80)),
    requirement("state_spinning", SPINNING, "", 655, (775,)),
    requirement("state_10_minute", TEN_MINUTE, "", 1310, (750,)),
    requirement("state_30_minute", THIRTY_MINUTE, "", 2620, (25, 100, 200, 750), (300, 670, 970)),
    requirement("east_spinning", SPINNING, "FGHIJK", 330, (25,)),
    requirement("east_10_minute", TEN_MINUTE, "FGHIJK", 1200, (775,)),
    requirement("east_30_minute", THIRTY_MINUTE, "FGHIJK", 1200, (25,)),
    requirement("southeast_30_minute", THIRTY_MINUTE, "GHIJK", 1300, (500,)),
    requirement("city_10_minute", TEN_MINUTE, "J", None, (25,)),
    requirement("city_30_minute", THIRTY_MINUTE, "J", None, (25,)),
    requirement("island_10_minute", TEN_MINUTE, "K", 120, (25,)),
    requirement("island_30_minute", THIRTY_MINUTE, "K", None, (25,)),
)
# The high mix holds one standard deviation of the day-ahead error in net load on top of the state's 30-minute
# reserve. Each share is a source's error over its mean forecast. Being short of it costs only the first step
# of the state's curve, so that real time lets go of it when the error comes.
UNCERTAINTY = requirement("state_uncertainty", THIRTY_MINUTE, "", 2620, (25,)).model_copy(
    update={
        "load_share": 0.022,
        "ver_technologies": ("wind", "offshore_wind", "solar", "distributed_solar"),
        "ver_shares": (0.26, 0.29, 0.14, 0.14),
    }
)
# Technology, product, $/MW per hour, and the share of the rating on offer.
_OFFERS = (
    ("combined_cycle", "spin10", 3.0, 1.0),
    ("combined_cycle", "reserve30", 1.5, 1.0),
    ("steam_turbine", "spin10", 3.5, 1.0),
    ("steam_turbine", "reserve30", 2.0, 1.0),
    ("combustion_turbine", "nonspin10", 2.0, 1.0),
    ("combustion_turbine", "reserve30", 1.0, 1.0),
    ("hydro", "regulation", 7.0, 0.04),
    ("hydro", "spin10", 2.5, 0.1),
    ("pumped_storage", "regulation", 8.0, 0.05),
    ("pumped_storage", "spin10", 2.5, 0.25),
    ("battery", "regulation", 5.0, 0.5),
    ("battery", "spin10", 2.0, 1.0),
    ("hybrid", "regulation", 5.0, 0.5),
    ("hybrid", "spin10", 2.0, 1.0),
)
REGULATING_UNIT_MW = 300


def offers(units: Iterable[Thermal], other_technologies: Iterable[str]) -> tuple[ReserveOffer, ...]:
    """Return the offers of the technologies present. Large combined cycles also regulate."""
    units = tuple(units)
    present = {unit.technology for unit in units}.union(other_technologies)
    rows = [row for row in _OFFERS if row[0] in present]
    rows += [
        (unit.name, "regulation", 8.5, 1.0)
        for unit in units
        if unit.technology == "combined_cycle" and unit.max_mw >= REGULATING_UNIT_MW
    ]
    return tuple(
        ReserveOffer(seller=seller, product=product, price_usd_per_mwh=price, max_share=share)
        for seller, product, price, share in rows
    )


def new_york_offers(units: Iterable[Thermal]) -> tuple[ReserveOffer, ...]:
    """Return the offers in either mix. Of the hydro plants, only those that hold water back make one."""
    rows = []
    for offer in offers(units, ("hydro", "pumped_storage", "battery", "hybrid")):
        sellers = [plant.name for plant in HYDRO] if offer.seller == "hydro" else [offer.seller]
        rows += [offer.model_copy(update={"seller": seller}) for seller in sellers]
    return tuple(rows)


def schedules(hours: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the requirements that change with the hour or the date, in MW."""
    hour = hours.hour.to_numpy()
    on_peak = (hour >= 7) & (hour < 23)
    ramping = np.isin(hour, (5, 6, 7, 8, 16, 17, 18, 21, 22))
    summer = np.isin(hours.month, (6, 7, 8))
    city = hours >= pd.Timestamp("2019-06-26", tz=hours.tz)
    columns = {
        "state_regulation": np.select([ramping, on_peak], [275, 175], 150) + 25 * summer,
        "city_10_minute": 500 * city,
        "city_30_minute": 1000 * city,
        "island_30_minute": np.where(on_peak, 540, 270),
    }
    return pd.DataFrame(columns, hours, dtype=float)
