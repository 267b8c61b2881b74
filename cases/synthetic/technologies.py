"""What is assumed of each thermal technology, and how a unit's record follows from it."""

from dataclasses import dataclass, replace

import numpy as np

from cases.synthetic.draws import stream
from pcm.system.components import Fuel, Thermal

T_PER_LB = 0.000453592
CO2_USD_PER_T = round(5.42 / (2000 * T_PER_LB), 2)  # RGGI's mean auction price in 2019, per short ton
FUELS = (
    Fuel(name="gas", co2_t_per_mmbtu=round(118 * T_PER_LB, 4)),
    Fuel(name="distillate_oil", co2_t_per_mmbtu=round(160 * T_PER_LB, 4)),
    Fuel(name="residual_oil", co2_t_per_mmbtu=round(160 * T_PER_LB, 4)),
    Fuel(name="coal", price_usd_per_mmbtu=3.10, co2_t_per_mmbtu=round(210 * T_PER_LB, 4)),
    Fuel(name="uranium", price_usd_per_mmbtu=0.65),
)


@dataclass(frozen=True, kw_only=True)
class Technology:
    """Typical figures, per MW of rating where they scale with size."""

    label: str
    min_share: float
    no_load_mmbtu_per_mwh: float
    segment_slopes: tuple[float, ...]
    om_usd_per_mwh: float
    start_usd_per_mw: float
    min_up_h: int
    min_down_h: int
    ramp_share_per_min: float
    notice_min: float
    forced_outage_rate: float
    must_run: bool = False


COMBINED_CYCLE = Technology(
    label="combined_cycle",
    min_share=0.45,
    no_load_mmbtu_per_mwh=1.0,
    segment_slopes=(1.0, 1.07, 1.18),
    om_usd_per_mwh=2.5,
    start_usd_per_mw=35,  # RTS-GMLC's hot start. At 60, a third as many stopped overnight as were metered
    min_up_h=6,
    min_down_h=4,
    ramp_share_per_min=0.01,
    notice_min=180,
    forced_outage_rate=0.033,
)
STEAM = Technology(
    label="steam_turbine",
    min_share=0.25,
    no_load_mmbtu_per_mwh=0.63,
    segment_slopes=(1.0, 1.06, 1.14),
    om_usd_per_mwh=4.0,
    start_usd_per_mw=80,
    min_up_h=12,
    min_down_h=8,
    ramp_share_per_min=0.0075,
    notice_min=480,
    forced_outage_rate=0.02,
)
COGENERATOR = replace(COMBINED_CYCLE, min_share=0.7, must_run=True)
RELIABILITY_STEAM = replace(STEAM, must_run=True)
COAL = replace(
    STEAM,
    min_share=0.35,
    no_load_mmbtu_per_mwh=0.76,
    om_usd_per_mwh=4.5,
    start_usd_per_mw=110,
    min_up_h=24,
    min_down_h=12,
    notice_min=720,
    forced_outage_rate=0.04,
)
PEAKER = Technology(
    label="combustion_turbine",
    min_share=0.6,
    no_load_mmbtu_per_mwh=0.0,
    segment_slopes=(1.0,),
    om_usd_per_mwh=5.0,
    start_usd_per_mw=30,
    min_up_h=1,
    min_down_h=1,
    ramp_share_per_min=0.067,
    notice_min=30,
    forced_outage_rate=0.031,
)
TEN_MINUTE_SHARE = 0.45
SMALL_UNIT_MW = 150


def fossil_unit(
    name: str, zone: str, kind: Technology, fuel: str, max_mw: float, heat_rate: float
) -> Thermal:
    """Return a unit with this full-load heat rate, its other figures within 10% of its technology's."""
    random = stream(f"unit {name}")
    minimum, no_load, om, start, ramp = random.uniform(0.9, 1.1, 5)
    min_mw = round(kind.min_share * minimum * max_mw, 1)
    no_load_mmbtu = round(kind.no_load_mmbtu_per_mwh * no_load * max_mw, 1)
    slopes = np.array(kind.segment_slopes[: 2 if max_mw < SMALL_UNIT_MW else None])
    steps_mw = np.linspace(min_mw, max_mw, len(slopes) + 1)[1:-1].round(1)
    rates = slopes * (heat_rate * max_mw - no_load_mmbtu) / (slopes @ np.diff([0, *steps_mw, max_mw]))
    start_usd = round(kind.start_usd_per_mw * start * max_mw)
    ten_minute = kind is PEAKER and random.uniform() < TEN_MINUTE_SHARE
    return Thermal(
        name=name,
        zone=zone,
        technology=kind.label,
        fuel=fuel,
        min_mw=min_mw,
        max_mw=max_mw,
        no_load_mmbtu_per_h=no_load_mmbtu,
        heat_rate_mmbtu_per_mwh=tuple(rates.round(3)),
        heat_rate_steps_mw=tuple(steps_mw),
        om_usd_per_mwh=round(kind.om_usd_per_mwh * om, 2),
        start_cost_usd=(start_usd,),
        stop_cost_usd=round(0.05 * start_usd),
        min_up_h=kind.min_up_h,
        min_down_h=kind.min_down_h,
        ramp_up_mw_per_min=round(kind.ramp_share_per_min * ramp * max_mw, 2),
        notice_min=10 if ten_minute else kind.notice_min,
        must_run=kind.must_run,
        forced_outage_rate=kind.forced_outage_rate,
    )


def nuclear_unit(name: str, zone: str, max_mw: float, min_mw: float | None = None) -> Thermal:
    """Return a reactor that runs whenever it is available, at its rating unless ``min_mw`` is given."""
    return Thermal(
        name=name,
        zone=zone,
        technology="nuclear",
        fuel="uranium",
        min_mw=max_mw if min_mw is None else min_mw,
        max_mw=max_mw,
        heat_rate_mmbtu_per_mwh=(10.4,),
        om_usd_per_mwh=2.0,
        notice_min=720,
        must_run=True,
        forced_outage_rate=0.01,
        repair_h=120,
    )
