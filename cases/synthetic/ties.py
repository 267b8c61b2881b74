"""New York's exchanges with its neighbours: schedules like those of 2019, and offers at the border."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cases.synthetic.draws import Year
from cases.synthetic.fuel_prices import RISE_BY_2030
from pcm.arrays import Floats
from pcm.system.components import Tie, TieStep

# The MW limit in each landing zone, which also splits the flow between zones.
LANDINGS: dict[str, dict[str, float]] = {
    "quebec": {"D": 1500},
    "cedars": {"D": 199},
    "ontario": {"A": 1650, "D": 300},
    "pjm": {"A": 550, "C": 900, "G": 1045},
    "hudson": {"J": 660},
    "linden": {"J": 315},
    "neptune": {"K": 660},
    "new_england": {"F": 800, "G": 600},
    "cross_sound": {"K": 330},
    "northport": {"K": 200},
}
# Mean import in each month of 2019, in MW.
_IMPORTS_MW = {
    "quebec": (1113, 1287, 1307, 908, 720, 1237, 1396, 1438, 1382, 678, 1085, 1064),
    "cedars": (119, 121, 118, 82, 56, 84, 179, 181, 122, 91, 112, 106),
    "ontario": (878, 765, 705, 954, 969, 852, 815, 556, 483, 467, 518, 658),
    "pjm": (869, 575, 695, 145, -193, 182, 858, 541, 152, 119, 117, 412),
    "hudson": (269, 132, 215, 132, 14, 139, 153, 162, 71, 91, 131, 284),
    "linden": (301, 291, 299, 187, 187, 192, 218, 231, 180, 143, 191, 268),
    "neptune": (612, 637, 654, 469, 543, 557, 632, 618, 608, 446, 603, 630),
    "new_england": (-1261, -1178, -359, -313, -466, -758, -894, -964, -826, -675, -880, -1230),
    "cross_sound": (24, 21, 81, 162, 98, 184, 251, 260, 210, 172, 98, 26),
    "northport": (-25, 8, 2, 26, 29, 90, 44, 64, 65, 76, -22, -33),
}
# The year's mean import in each two hours from midnight, less the day's mean, in MW.
_SHAPES_MW = {
    "quebec": (-64, -118, -107, -66, 19, 62, 57, 42, 33, 58, 72, 13),
    "cedars": (-18, -31, -26, -9, 5, 12, 8, 7, 14, 19, 18, 1),
    "ontario": (63, 82, 93, 20, -27, -6, -6, -21, -40, -68, -79, -11),
    "pjm": (-118, -179, -197, -131, 71, 122, 116, 95, 99, 124, 42, -42),
    "hudson": (-35, -65, -70, -39, 14, 23, 31, 34, 50, 54, 15, -12),
    "linden": (10, -22, -17, -32, 9, 9, 4, 0, 8, 13, 5, 12),
    "neptune": (-26, -64, -65, -25, 4, 22, 21, 24, 29, 38, 34, 9),
    "new_england": (9, 1, -44, -81, -16, 78, 138, 108, 44, -87, -93, -56),
    "cross_sound": (-26, -50, -57, -35, -6, 11, 19, 30, 37, 35, 35, 5),
    "northport": (-19, -33, -42, -35, -14, 14, 25, 28, 32, 25, 23, -5),
}
# How strongly all paths together showed that shape, by month.
_SHAPE_STRENGTHS = (0.65, 0.29, 0.54, 1.16, 1.45, 1.9, 0.98, 0.91, 1.17, 1.12, 0.93, 0.87)
# MW more import for each MW more than usual of wind, of load and of Central East's limit, by least squares.
# The other paths respond by less than 0.1.
_RESPONSES = {"quebec": (-0.15, 0.02, 0.6), "pjm": (-0.29, 0.11, 0.0), "new_england": (-0.06, 0.02, -0.31)}
# The neighbour, the standard deviation of what is left in MW, and the greatest export of 2019 in MW.
_PATHS = {
    "quebec": ("quebec", 272, 130),
    "cedars": ("quebec", 62, 0),
    "ontario": ("ontario", 249, 0),
    "pjm": ("pjm", 346, 790),
    "hudson": ("pjm", 119, 0),
    "linden": ("pjm", 109, 300),
    "neptune": ("pjm", 136, 0),
    "new_england": ("new_england", 343, 1600),
    "cross_sound": ("new_england", 88, 0),
    "northport": ("new_england", 71, 200),
}
# Median real-time price at each border in 2019, in $/MWh by month; then in percent of that, by two hours.
_BORDER_USD_PER_MWH = {
    "quebec": (22, 22, 24, 19, 16, 13, 21, 17, 14, 14, 18, 18),
    "ontario": (24, 23, 24, 19, 13, 11, 21, 18, 15, 15, 19, 18),
    "pjm": (30, 25, 27, 22, 18, 20, 24, 19, 18, 17, 22, 21),
    "new_england": (40, 30, 30, 23, 20, 20, 25, 21, 19, 19, 28, 28),
}
_BORDER_SHAPE_PCT = (88, 80, 81, 96, 104, 107, 103, 104, 117, 122, 110, 95)
# Assumed: each step's width as a share of the tie's rating, and its $/MWh from the neighbour's price.
STEPS = ((0.25, 4.0), (0.5, 10.0))


def ties(*, limited: bool = False) -> tuple[Tie, ...]:
    """Return a tie for each landing, with or without the limits that its steps need."""
    rows = []
    for path, zones in LANDINGS.items():
        for zone, limit_mw in zones.items():
            export_mw = round(_PATHS[path][2] * limit_mw / sum(zones.values()))
            limits = {"import_limit_mw": limit_mw, "export_limit_mw": export_mw} if limited else {}
            rows.append(Tie.model_validate({"name": f"{path}_{zone}", "zone": zone, **limits}))
    return tuple(rows)


def steps() -> tuple[TieStep, ...]:
    """Return each tie's offers to import more above its neighbour's price, and less below it."""
    landings = [(path, zone, mw) for path, zones in LANDINGS.items() for zone, mw in zones.items()]
    return tuple(
        TieStep(
            tie=f"{path}_{zone}",
            direction="import" if sign > 0 else "export",
            mw=round(share * limit_mw),
            # A cent apart, so that the market is never indifferent between two ties to one neighbour.
            price_usd_per_mwh=round(sign * (margin_usd + 0.01 * number), 2),
            price_schedule=f"{_PATHS[path][0]}_price",
        )
        for number, (path, zone, limit_mw) in enumerate(landings)
        for sign in (1, -1)
        for share, margin_usd in STEPS
    )


def by_landing(imports_mw: Mapping[str, Floats]) -> dict[str, Floats]:
    """Split each path's imports among its ties."""
    return {
        f"{path}_{zone}": imports_mw[path] * limit_mw / sum(zones.values())
        for path, zones in LANDINGS.items()
        for zone, limit_mw in zones.items()
    }


def schedules(year: Year, wind_mw: Floats, load_mw: Floats, central_east_mw: Floats) -> pd.DataFrame:
    """Return each tie's imports in MW, and each neighbour's price in $/MWh at the fuel prices of 2030.

    Imports are scheduled on forecasts of the existing wind and of load, and on Central East's limit.
    """
    known_mw = pd.DataFrame(np.column_stack([wind_mw, load_mw, central_east_mw]))
    unusual_mw = (known_mw - known_mw.groupby([year.month, year.hour]).transform("mean")).to_numpy()
    columns = by_landing({path: _imports_mw(year, path, unusual_mw) for path in LANDINGS})
    for neighbour, monthly in _BORDER_USD_PER_MWH.items():
        shape = _by_hour(year, _BORDER_SHAPE_PCT) / 100
        columns[f"{neighbour}_price"] = RISE_BY_2030 * year.smooth(monthly) * shape
    return pd.DataFrame(columns, year.hours).round() + 0.0


def _imports_mw(year: Year, path: str, unusual_mw: Floats) -> Floats:
    _, sd_mw, export_mw = _PATHS[path]
    # Half of the variance lasts for days and half for hours, which gives the measured autocorrelation.
    noise = (year.noise(f"tie {path}", 150.0) + year.noise(f"tie hours {path}", 5.0, 0.7)) / np.sqrt(2)
    swing_mw = sd_mw * noise + year.smooth(_SHAPE_STRENGTHS) * _by_hour(year, _SHAPES_MW[path])
    swing_mw += unusual_mw @ _RESPONSES.get(path, (0, 0, 0))

    def flow_mw(level_mw: Floats) -> Floats:
        return np.clip(level_mw + swing_mw, -export_mw, sum(LANDINGS[path].values()))

    return flow_mw(year.fit_offset(flow_mw, _IMPORTS_MW[path], np.ones(12)))


def _by_hour(year: Year, two_hourly: tuple[int, ...]) -> Floats:
    return np.interp(year.hour, np.arange(0.5, 24, 2), two_hourly, period=24)
