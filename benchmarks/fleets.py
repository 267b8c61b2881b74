"""Seeded small fleets that are awkward to commit. They are synthetic, and their forecasts are perfect."""

from datetime import date

import numpy as np
import pandas as pd

from pcm.system import components as c
from pcm.system.series import Series
from pcm.system.system import System

DAY = date(2019, 7, 15)


def awkward_fleet(seed: int, days: int = 1, units: int | None = None) -> System:
    """Return 4 to 12 units, or ``units``, with block loads, dear starts, long minimum times and tight ramps.

    About half have storage, half reserves, half wind, a third a congested second zone, and a fifth hydro.
    """
    rng = np.random.default_rng(seed)
    zones = ["west", "east"][: 1 + (rng.random() < 1 / 3)]
    drawn = rng.integers(2, 11)
    others = rng.choice(["base", "steam", "steam", "peaker", "block"], drawn if units is None else units - 2)
    kinds = ["base", "peaker", *others]
    thermal = [_unit(rng, f"{kind}{i}", kind, str(rng.choice(zones))) for i, kind in enumerate(kinds)]
    peak_mw = sum(unit.max_mw for unit in thermal) * rng.uniform(0.55, 0.85)
    index = pd.date_range(DAY, periods=24 * days, freq="h", tz="UTC")
    shape = 0.72 + 0.22 * np.sin((index.hour - rng.uniform(8, 12)) * np.pi / 12)
    load = {zone: peak_mw / len(zones) * (shape + rng.normal(0, 0.025, len(index))) for zone in zones}

    tables: dict = {}
    if len(zones) == 2:
        limit_mw = peak_mw * rng.uniform(0.15, 0.4)
        ends = {"from_zone": "west", "to_zone": "east"}
        tables["links"] = (c.Link(name="link", forward_mw=limit_mw, backward_mw=limit_mw, **ends),)
    if rng.random() < 0.5:
        mw = peak_mw * rng.uniform(0.03, 0.15)
        tables["storage"] = (c.Storage(name="store", zone=zones[-1], discharge_mw=mw, energy_mwh=4 * mw),)
    if rng.random() < 0.5:
        wind = {"max_mw": peak_mw * rng.uniform(0.2, 0.7), "offer_usd_per_mwh": rng.choice([0, 0, -20])}
        tables["renewables"] = (c.Renewable(name="farm", zone=zones[0], profile="wind", **wind),)
        share = np.clip(0.4 + np.cumsum(rng.normal(0, 0.08, len(index))), 0, 1)
        tables["profile_actual"] = Series.from_frame(pd.DataFrame({"wind": share}, index))
    if rng.random() < 0.2:
        mw = peak_mw * rng.uniform(0.05, 0.15)
        tables["hydro"] = (c.Hydro(name="dam", zone=zones[0], max_mw=mw),)
        months = pd.date_range("2019-07-01", periods=2, freq="MS", tz="UTC")
        tables["hydro_energy"] = Series.from_frame(pd.DataFrame({"dam": 0.4 * 744 * mw}, months))
    if rng.random() < 0.5:
        tables |= _reserves(peak_mw * rng.uniform(0.03, 0.08))
    return System(
        zones=tuple(c.Zone(name=zone) for zone in zones),
        fuels=(c.Fuel(name="fuel", price_usd_per_mmbtu=1),),
        thermal=tuple(thermal),
        load_actual=Series.from_frame(pd.DataFrame(load, index)),
        **tables,
    )


# Ranges of: rating, minimum as a share of it, $/MWh, start cost per MW, and minimum times in hours.
_KINDS = {
    "base": ((150, 300), (0.3, 0.5), (12, 28), (10, 60), (6, 14)),
    "steam": ((60, 160), (0.1, 0.5), (25, 55), (0, 25), (2, 7)),
    "peaker": ((30, 80), (0.1, 0.5), (40, 90), (0, 40), (1, 5)),
    "block": ((20, 70), (1, 1), (35, 90), (0, 15), (1, 4)),
}


def _unit(rng: np.random.Generator, name: str, kind: str, zone: str) -> c.Thermal:
    rating, minimum, usd, start, times = _KINDS[kind]
    max_mw, usd_per_mwh = round(rng.uniform(*rating)), rng.uniform(*usd)
    min_mw = round(max_mw * rng.uniform(*minimum))
    two_segments = min_mw < max_mw and rng.random() < 0.4
    on = bool(rng.random() < {"base": 0.9, "steam": 0.5}.get(kind, 0.2))
    start_usd, two_starts = max_mw * rng.uniform(*start), rng.random() < 0.3
    return c.Thermal(
        name=name,
        zone=zone,
        fuel="fuel",
        min_mw=min_mw,
        max_mw=max_mw,
        heat_rate_mmbtu_per_mwh=(usd_per_mwh, 1.2 * usd_per_mwh)[: 1 + two_segments],
        heat_rate_steps_mw=((min_mw + max_mw) / 2,) * two_segments,
        no_load_mmbtu_per_h=max_mw * rng.uniform(0, 3),
        start_cost_usd=(start_usd, 2 * start_usd)[: 1 + two_starts],
        start_steps_h=(8,) * two_starts,
        min_up_h=rng.integers(*times),
        min_down_h=rng.integers(*times),
        ramp_up_mw_per_min=max_mw * rng.uniform(0.2, 0.6) / 60 if rng.random() < 0.6 else None,
        notice_min=10 if kind in ("peaker", "block") else 120,
        initial_on=on,
        initial_mw=on * (min_mw + max_mw) / 2,
        initial_age_h=rng.integers(3, 24),
    )


def _reserves(need_mw: float) -> dict:
    return {
        "reserve_products": (c.ReserveProduct(name="spin", response_min=10),),
        "reserve_requirements": (
            c.ReserveRequirement(name="spin", products=("spin",), mw=need_mw, shortage_usd_per_mwh=(500,)),
        ),
        "reserve_offers": tuple(
            c.ReserveOffer(seller=name, product="spin") for name in ("thermal", "battery")
        ),
    }
