"""Hydro, storage, wind, solar and the hybrids, in the report's low and high mixes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cases.synthetic.draws import MONTH_HOURS, TIMEZONE, Year
from pcm.arrays import Floats
from pcm.system.components import Hybrid, Hydro, Renewable, Storage

# NYISO's 2019 capacity by zone, scaled to the report's totals (section 3.2.2), in MW.
WIND_MW = {"A": 148, "B": 8, "C": 613, "D": 736, "E": 480}
SOLAR_MW = {"K": 57}
ROOFTOP_MW = dict(zip("ABCDEFGHIJK", (30, 21, 44, 7, 41, 50, 37, 4, 5, 28, 48), strict=True))
REFUSE_MW = {"A": 54, "B": 5, "C": 77, "D": 6, "E": 67, "F": 30, "G": 9, "H": 60, "K": 168}
SMALL_HYDRO_MW = {"B": 64, "C": 109, "D": 59, "E": 376, "F": 270, "G": 76}
BATTERY_MW = {"F": 21, "K": 20}

# What the high mix adds: the report's Table 5.
NEW_OFFSHORE_MW = {"A": 460, "C": 450, "G": 460, "J": 5390, "K": 2240}
NEW_WIND_MW = {"A": 1470, "B": 1282, "C": 1568, "D": 821, "E": 985}
NEW_ROOFTOP_MW = dict(zip("ABCDEFGHIJK", (558, 391, 825, 137, 774, 932, 685, 71, 88, 518, 904), strict=True))
NEW_SOLAR_MW = dict(zip("ABCEFGIJK", (1609, 251, 1225, 858, 2067, 767, 180, 910, 460), strict=True))
NEW_STORAGE_MW = dict(zip("ABCDEFGHIJK", (200, 90, 300, 280, 235, 240, 190, 190, 90, 725, 508), strict=True))
OFFSHORE_PROFILES = {
    "A": "lake_wind",
    "C": "lake_wind",
    "G": "sea_wind_J",
    "J": "sea_wind_J",
    "K": "sea_wind_K",
}

# Name, zone, technology and MW of VER: 916 MW of wind, and 57 or 2,084 MW of solar (section 4.1).
LOW_HYBRIDS = (
    ("A_wind_hybrid", "A", "wind", 115),
    ("C_wind_hybrid_1", "C", "wind", 230),
    ("C_wind_hybrid_2", "C", "wind", 125),
    ("D_wind_hybrid", "D", "wind", 215),
    ("E_wind_hybrid", "E", "wind", 231),
    ("K_solar_hybrid", "K", "solar", 57),
)
HIGH_HYBRIDS = (
    *LOW_HYBRIDS,
    ("A_solar_hybrid", "A", "solar", 220),
    ("F_solar_hybrid", "F", "solar", 400),
    ("G_solar_hybrid", "G", "solar", 374),
    ("I_solar_hybrid", "I", "solar", 180),
    ("J_solar_hybrid", "J", "solar", 450),
    ("K_solar_hybrid_2", "K", "solar", 403),
)
# Nobody dispatches rooftop panels or refuse plants, so they are the last to be curtailed.
LAST_CURTAILED_USD_PER_MWH = -20

# Minimum outputs are set so that hydro and pumped storage together swing about as much in a day as metered.
HYDRO = (
    Hydro(name="niagara", zone="A", min_mw=1600, max_mw=2460),
    Hydro(name="st_lawrence", zone="D", min_mw=770, max_mw=929),
)
# Assumed. Without it they pump four times the 1.2 GWh a day that metered supply less load implies.
PUMPED_USD_PER_MWH = 8
PUMPED_STORAGE = tuple(
    Storage(
        name=name,
        zone=zone,
        technology="pumped_storage",
        discharge_mw=mw,
        energy_mwh=mwh,
        charge_efficiency=0.73,
        degradation_usd_per_mwh=PUMPED_USD_PER_MWH,
    )
    for name, zone, mw, mwh in (("lewiston", "A", 240, 2880), ("gilboa", "F", 1169, 12000))
)
# Output in each month of 2019, in GWh.
HYDRO_GWH = np.array([2500, 2231, 2540, 2347, 2626, 2511, 2478, 2318, 2273, 2328, 2436, 2651])
NIAGARA_GWH = np.array([1462, 1258, 1476, 1258, 1460, 1365, 1499, 1450, 1390, 1381, 1361, 1547])
ST_LAWRENCE_GWH = np.array([582, 545, 644, 588, 632, 677, 685, 700, 676, 640, 647, 666])
REFUSE_GWH = np.array([186, 178, 167, 133, 183, 197, 199, 200, 186, 194, 196, 195])


def hybrids(*, high: bool) -> tuple[Hybrid, ...]:
    """Return the hybrids: four-hour batteries of half their VER's rating, behind a POI of that rating."""
    return tuple(
        Hybrid(name=name, renewable=f"{name}_ver", discharge_mw=mw / 2, energy_mwh=2 * mw, poi_mw=mw)
        for name, _, _, mw in (HIGH_HYBRIDS if high else LOW_HYBRIDS)
    )


def renewables(*, high: bool) -> tuple[Renewable, ...]:
    """Return the hybrids' VER, then one plant for the rest of each technology in each zone."""
    paired = HIGH_HYBRIDS if high else LOW_HYBRIDS
    plants = [_ver(f"{name}_ver", zone, kind, mw, f"{kind}_{zone}") for name, zone, kind, mw in paired]
    for kind, zones in (("wind", WIND_MW), ("solar", _added(SOLAR_MW, NEW_SOLAR_MW if high else {}))):
        for zone, mw in zones.items():
            if rest_mw := mw - sum(plant[3] for plant in paired if plant[1:3] == (zone, kind)):
                plants.append(_ver(f"{zone}_{kind}", zone, kind, rest_mw, f"{kind}_{zone}"))
    if high:
        plants += [_ver(f"{z}_new_wind", z, "wind", mw, f"new_wind_{z}") for z, mw in NEW_WIND_MW.items()]
        for zone, mw in NEW_OFFSHORE_MW.items():
            plants.append(_ver(f"{zone}_offshore", zone, "offshore_wind", mw, OFFSHORE_PROFILES[zone]))
    last = LAST_CURTAILED_USD_PER_MWH
    for zone, mw in _added(ROOFTOP_MW, NEW_ROOFTOP_MW if high else {}).items():
        plants.append(_ver(f"{zone}_rooftop", zone, "distributed_solar", mw, f"solar_{zone}", last))
    plants += [_ver(f"{zone}_refuse", zone, "refuse", mw, "refuse", last) for zone, mw in REFUSE_MW.items()]
    plants += [_ver(f"{zone}_hydro", zone, "hydro", mw, "river") for zone, mw in SMALL_HYDRO_MW.items()]
    return tuple(plants)


def storage(*, high: bool) -> tuple[Storage, ...]:
    """Return pumped storage and the batteries that stand alone."""
    alone_mw: dict[str, float] = dict(BATTERY_MW)
    if high:
        in_hybrids = {z: -sum(mw / 2 for _, zone, _, mw in HIGH_HYBRIDS if zone == z) for z in NEW_STORAGE_MW}
        alone_mw = _added(BATTERY_MW, NEW_STORAGE_MW, in_hybrids)
    return PUMPED_STORAGE + tuple(
        Storage(name=f"{zone}_battery", zone=zone, discharge_mw=mw, energy_mwh=4 * mw)
        for zone, mw in alone_mw.items()
        if mw
    )


def hydro_energy(year: Year, niagara_gwh: Floats, st_lawrence_gwh: Floats) -> pd.DataFrame:
    """Return MWh by plant and month, with the mean output that these monthly energies gave in 2019."""
    gwh = {"niagara": niagara_gwh, "st_lawrence": _within_rating(st_lawrence_gwh)}
    mean_mw = 1000 * pd.DataFrame(gwh).div(MONTH_HOURS, axis=0)
    months = pd.date_range(f"{year.number - 1}-12-01", periods=14, freq="MS", tz=TIMEZONE)
    return mean_mw.iloc[months.month - 1].set_axis(months).mul(24 * months.days_in_month, axis=0).round()


def river_shares(total_gwh: Floats, niagara_gwh: Floats, st_lawrence_gwh: Floats) -> Floats:
    """Return the small hydro plants' capacity factor by month: what the two large ones leave of the total."""
    small_gwh = total_gwh - niagara_gwh - _within_rating(st_lawrence_gwh)
    return 1000 * small_gwh / MONTH_HOURS / sum(SMALL_HYDRO_MW.values())


def _within_rating(st_lawrence_gwh: Floats) -> Floats:
    return np.minimum(st_lawrence_gwh, 0.98 * HYDRO[1].max_mw * MONTH_HOURS / 1000)


def _ver(name: str, zone: str, technology: str, mw: float, profile: str, offer: float = 0) -> Renewable:
    return Renewable(
        name=name, zone=zone, technology=technology, max_mw=mw, profile=profile, offer_usd_per_mwh=offer
    )


def _added(*by_zone: Mapping[str, float]) -> dict[str, float]:
    zones = sorted({zone for part in by_zone for zone in part})
    return {zone: sum(part.get(zone, 0) for part in by_zone) for zone in zones}
