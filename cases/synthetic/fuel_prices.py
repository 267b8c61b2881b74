"""Synthetic daily fuel prices: the seasons and regions of a planning forecast, at an assumed spot level."""

import numpy as np
import pandas as pd

from cases.synthetic.draws import Year

# NYISO's 2017 CARIS forecast for 2019, in $/MMBtu by month.
GAS = {
    "ABCDE": (4.57, 3.98, 3.64, 3.46, 3.31, 3.43, 3.64, 3.39, 3.24, 3.19, 3.53, 4.07),
    "FGHI": (7.02, 6.12, 4.24, 3.60, 3.44, 3.67, 3.88, 3.64, 3.58, 3.46, 4.08, 5.78),
    "J": (6.77, 5.50, 3.56, 3.09, 3.22, 3.35, 3.66, 3.37, 3.06, 2.89, 3.25, 4.32),
    "K": (7.09, 5.90, 4.18, 3.40, 3.36, 3.53, 3.89, 3.60, 3.48, 3.38, 3.69, 5.03),
}
OIL = {
    "distillate_oil": (17.81, 18.25, 18.72, 19.00, 18.95, 18.77, 18.59, 18.39, 18.19, 18.01, 17.88, 17.75),
    "residual_oil": (12.96, 13.18, 13.50, 13.82, 13.98, 13.93, 13.74, 13.54, 13.39, 13.27, 13.16, 13.06),
}
# The forecast ran high. This share of it puts April and July gas at 2.1 to 2.6 $/MMBtu.
SPOT_SHARE = 0.68
RISE_BY_2030 = 1.3
DAILY_SD = (0.15, 0.15, 0.08, 0.05, 0.04, 0.04, 0.05, 0.05, 0.04, 0.05, 0.08, 0.12)


def fuel_prices(year: Year, level: float = 1.0) -> pd.DataFrame:
    """Return each local day's prices in $/MMBtu, at ``level`` times those assumed for 2019."""
    columns = {fuel: year.smooth(monthly) for fuel, monthly in OIL.items()}
    for zones, monthly in GAS.items():
        swing = np.exp(year.smooth(DAILY_SD) * year.regional_noise("gas", zones, 0.85, 72.0))
        price = year.smooth(monthly) * swing / year.smooth(year.monthly_mean(swing))
        columns |= {f"gas:{zone}": price for zone in zones}
    return (level * SPOT_SHARE * pd.DataFrame(columns, year.hours)[year.hours.hour == 0]).round(2)
