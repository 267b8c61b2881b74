"""Read a unit-commitment instance in the JSON format of pglib-uc (Knueven, Ostrowski and Watson, 2020)."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.instances.files import MOST_FAULTS, read_json
from pcm.system import components as c
from pcm.system.series import HOUR_S, Series
from pcm.system.system import System

ZONE, FUEL, RESERVE = "system", "money", "spinning"
ROUND_OFF = 1e-9  # relative
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Mw = Annotated[float, Field(ge=0, le=1e12)]
Hours = Annotated[int, Field(ge=0, le=10**6)]


class _Entry(BaseModel):
    # Unknown keys are errors: a variant of the format would be solved without its extra limits.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Start(_Entry):
    lag: Hours
    cost: Annotated[Number, Field(ge=0)]


class _Point(_Entry):
    mw: Mw
    cost: Number


class _Thermal(_Entry):
    name: str = ""
    must_run: bool
    power_output_minimum: Mw
    power_output_maximum: Mw
    ramp_up_limit: Mw
    ramp_down_limit: Mw
    ramp_startup_limit: Mw
    ramp_shutdown_limit: Mw
    time_up_minimum: Hours
    time_down_minimum: Hours
    power_output_t0: Mw
    unit_on_t0: bool
    time_up_t0: Hours
    time_down_t0: Hours
    startup: list[_Start] = Field(min_length=1)
    piecewise_production: list[_Point] = Field(min_length=1)


class _Renewable(_Entry):
    name: str = ""
    power_output_minimum: list[Mw]
    power_output_maximum: list[Mw]


class _Instance(_Entry):
    time_periods: Annotated[int, Field(ge=1)]
    demand: list[Mw]
    reserves: list[Mw]
    thermal_generators: dict[str, _Thermal] = Field(min_length=1)
    renewable_generators: dict[str, _Renewable] = {}


def read_pglib(path: str | Path) -> System:
    """Return an instance as a one-zone system whose hours begin at 1970-01-01 00:00 UTC.

    Fuel costs $1/MMBtu, so heat rates are prices.
    Raises ``InputError`` for a file that is not such an instance, or whose costs are not convex.
    """
    try:
        instance = _Instance.model_validate(read_json(user_path(path)))
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, e['loc'])) or 'The file'}: {e['msg']}" for e in error.errors()]
    else:
        if not (problems := list(_problems(instance))):
            return _system(instance)
    faults = [Fault(problem, file=str(path)) for problem in problems[:MOST_FAULTS]]
    more = f"{len(problems) - MOST_FAULTS} more faults follow. " if len(problems) > MOST_FAULTS else ""
    raise InputError(*faults, f"{more}The format is described at github.com/power-grid-lib/pglib-uc")


def _problems(instance: _Instance) -> Iterator[str]:
    series = {"demand": instance.demand, "reserves": instance.reserves}
    for name, ver in instance.renewable_generators.items():
        place = f"renewable_generators.{name}.power_output"
        series |= {f"{place}_minimum": ver.power_output_minimum, f"{place}_maximum": ver.power_output_maximum}
        if any(map(_above, ver.power_output_minimum, ver.power_output_maximum)):
            yield f"{place}_minimum: Must not exceed the maximum"
    for place, values in series.items():
        if len(values) != instance.time_periods:
            yield f"{place}: Has {len(values)} values. Give {instance.time_periods}, one for each period"
    for name, unit in instance.thermal_generators.items():
        for problem in (*_limit_problems(unit), *_cost_problems(unit)):
            yield f"thermal_generators.{name}.{problem}"


def _above(a: float, b: float) -> bool:
    return a - b > ROUND_OFF * max(abs(a), abs(b), 1.0)


def _limit_problems(unit: _Thermal) -> Iterator[str]:
    low_mw, high_mw = unit.power_output_minimum, unit.power_output_maximum
    for key in ("power_output_maximum", "ramp_startup_limit", "ramp_shutdown_limit"):
        if _above(low_mw, getattr(unit, key)):
            yield f"{key}: Must be at least power_output_minimum"
    if unit.unit_on_t0 and (_above(low_mw, unit.power_output_t0) or _above(unit.power_output_t0, high_mw)):
        yield "power_output_t0: Must lie between the minimum and the maximum of a unit that is on"
    if unit.must_run and not unit.unit_on_t0 and unit.time_down_t0 < unit.time_down_minimum:
        yield "must_run: Cannot hold, because the unit begins within its minimum down time"


def _cost_problems(unit: _Thermal) -> Iterator[str]:
    if any(a.lag >= b.lag or a.cost > b.cost for a, b in pairwise(unit.startup)):
        yield "startup: Lags must rise, and costs must not fall"
    elif len(unit.startup) > 1 and unit.startup[0].lag > max(unit.time_down_minimum, 1):
        yield "startup: The first lag must not exceed time_down_minimum, or a quick restart has no cost"
    points = unit.piecewise_production
    ends = (points[0].mw, unit.power_output_minimum), (points[-1].mw, unit.power_output_maximum)
    if any(_above(a, b) or _above(b, a) for a, b in ends):
        yield "piecewise_production: Must run from power_output_minimum to power_output_maximum"
    elif any(
        _above(a.mw, b.mw) or (not _above(b.mw, a.mw) and abs(b.cost - a.cost) > 1e-6 * max(abs(a.cost), 1))
        for a, b in pairwise(points)
    ):
        yield "piecewise_production: Outputs must rise"
    else:
        corners = _corners(unit)
        for a, b, d in zip(corners, corners[1:], corners[2:], strict=False):
            if _above(b.cost, a.cost + (d.cost - a.cost) * (b.mw - a.mw) / (d.mw - a.mw)):
                yield f"piecewise_production: Must be convex, but the slope falls at {b.mw:g} MW"


def _corners(unit: _Thermal) -> list[_Point]:
    """Return the cost curve without the points that repeat the one before."""
    points = unit.piecewise_production
    return points[:1] + [b for a, b in pairwise(points) if _above(b.mw, a.mw)]


def _thermal(name: str, unit: _Thermal) -> c.Thermal:
    points, min_mw = _corners(unit), unit.power_output_minimum
    slopes = tuple((b.cost - a.cost) / (b.mw - a.mw) for a, b in pairwise(points)) or (0.0,)
    # Not validated again: unlike a folder, this format allows a zero ramp or rating and a falling cost.
    return c.Thermal.model_construct(
        name=name,
        zone=ZONE,
        fuel=FUEL,
        min_mw=min_mw,
        max_mw=unit.power_output_maximum if len(points) > 1 else min_mw,
        no_load_mmbtu_per_h=points[0].cost - slopes[0] * min_mw,
        heat_rate_mmbtu_per_mwh=slopes,
        heat_rate_steps_mw=tuple(point.mw for point in points[1:-1]),
        start_cost_usd=tuple(start.cost for start in unit.startup),
        start_steps_h=tuple(float(start.lag) for start in unit.startup[1:]),
        min_up_h=unit.time_up_minimum,
        min_down_h=unit.time_down_minimum,
        ramp_up_mw_per_min=unit.ramp_up_limit / 60,
        ramp_down_mw_per_min=unit.ramp_down_limit / 60,
        start_limit_mw=max(unit.ramp_startup_limit, min_mw),
        stop_limit_mw=max(unit.ramp_shutdown_limit, min_mw),
        must_run=unit.must_run,
        initial_on=unit.unit_on_t0,
        initial_mw=unit.power_output_t0 * unit.unit_on_t0,
        initial_age_h=unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0,
    )


def _system(instance: _Instance) -> System:
    edges_s = HOUR_S * np.arange(instance.time_periods + 1)

    def series(columns: dict[str, list[float]]) -> Series:
        values = np.array(list(columns.values())).reshape(len(columns), instance.time_periods)
        return Series(edges_s, tuple(columns), values.T)

    vers = instance.renewable_generators
    # A power of two, so that shares of it give back the MW exactly.
    rating_mw = {name: 2.0 ** math.frexp(max(ver.power_output_maximum))[1] for name, ver in vers.items()}
    profiles = {}
    for name, ver in vers.items():
        profiles[f"max:{name}"] = [mw / rating_mw[name] for mw in ver.power_output_maximum]
        profiles[f"min:{name}"] = [mw / rating_mw[name] for mw in ver.power_output_minimum]
    return System(
        zones=(c.Zone(name=ZONE),),
        fuels=(c.Fuel(name=FUEL, price_usd_per_mmbtu=1.0),),
        thermal=tuple(_thermal(name, unit) for name, unit in instance.thermal_generators.items()),
        renewables=tuple(
            c.Renewable.model_construct(
                name=name, zone=ZONE, max_mw=rating_mw[name], profile=f"max:{name}", min_profile=f"min:{name}"
            )
            for name in vers
        ),
        reserve_products=(c.ReserveProduct(name=RESERVE, shares_ramp=True),),
        reserve_requirements=(c.ReserveRequirement(name=RESERVE, products=(RESERVE,), schedule=RESERVE),),
        reserve_offers=(c.ReserveOffer(seller="thermal", product=RESERVE),) if any(instance.reserves) else (),
        load_actual=series({ZONE: instance.demand}),
        profile_actual=series(profiles),
        schedules=series({RESERVE: instance.reserves}),
    )
