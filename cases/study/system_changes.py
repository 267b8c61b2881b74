"""A case's changes to its system as a whole: its rows, its schedules, and scaled or smoothed series."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from cases.study.faults import gather, unknown
from cases.study.records import Case, LoadChange
from cases.study.row_changes import EVERY, with_changed_rows
from pcm.errors import Fault, InputError
from pcm.system.loads import load_columns
from pcm.system.series import HOUR_S, Series, midnight_s
from pcm.system.system import System


def changed_system(system: System, case: Case, where: str) -> System:
    """Return the system with a case's additions and factors, or raise their faults."""
    system, *_ = gather(
        lambda: with_changed_rows(system, case, where),
        lambda: _check_schedule_names(system, case, f"{where}.daily_schedules"),
    )
    system = replace(system, **_added_schedules(system, case))
    new = _scaled_fuels(system, case.fuel_price_scale, f"{where}.fuel_price_scale")
    if case.co2_usd_per_t is not None:
        new["co2_usd_per_t"] = case.co2_usd_per_t
    if case.load_scale != 1:
        new["load_actual"] = system.load_actual.scaled(case.load_scale)
        new["load_forecast"] = system.load_forecast.scaled(case.load_scale)
    system = _with_zonal_load(replace(system, **new), case.zonal_load, f"{where}.zonal_load")
    return _smoothed(system, 60 * case.smooth_step_min) if case.smooth_step_min else system


def _smoothed(system: System, step_s: int) -> System:
    """Without this, an hour's whole change would arrive within one short real-time interval."""
    load, profiles = system.load_actual, system.profile_actual
    return replace(
        system,
        load_actual=load.smoothed(step_s, load.columns),
        profile_actual=profiles.smoothed(step_s, profiles.columns),
        schedules=system.schedules.smoothed(step_s, [tie.name for tie in system.ties]),
    )


def _with_zonal_load(system: System, changes: dict[str, LoadChange], where: str) -> System:
    if not changes:
        return system
    zones = [zone.name for zone in system.zones]
    if strangers := [name for name in changes if name not in (*zones, EVERY)]:
        raise InputError(*(unknown(where, "zone", name, zones) for name in strangers))

    def changed(load: Series) -> Series:
        if not load.columns:
            return load
        # load = scale * load + share * add_mw, where share is a column's part of its zone's load.
        zone_of = pd.Series(load_columns(system, load.columns), index=list(load.columns), dtype=object)
        mean_mw = pd.Series(np.abs(load.values).mean(axis=0) + 1e-9, zone_of.index)
        share = (mean_mw / mean_mw.groupby(zone_of).transform("sum")).fillna(0.0).to_numpy()
        by_column = [changes.get(zone) or changes.get(EVERY) or LoadChange() for zone in zone_of]
        scale, add_mw = (np.array([getattr(each, key) for each in by_column]) for key in ("scale", "add_mw"))
        return Series(load.edges_s, load.columns, scale * load.values + share * add_mw)

    return replace(
        system, load_actual=changed(system.load_actual), load_forecast=changed(system.load_forecast)
    )


def _check_schedule_names(system: System, case: Case, where: str) -> None:
    if taken := [name for name in case.daily_schedules if name in system.schedules.columns]:
        raise InputError(
            *(Fault(f"{where}.{name}: the system has such a schedule", "Rename it") for name in taken)
        )


def _added_schedules(system: System, case: Case) -> dict[str, Any]:
    if not case.daily_schedules:
        return {}
    old = system.schedules
    known_s = old.edges_s if old.columns else np.array(system.span_s())
    on_the_hour_s = known_s[0] + (midnight_s(date(2000, 1, 1), system.timezone) - known_s[0]) % HOUR_S
    edges_s = np.union1d(known_s, np.arange(on_the_hour_s, known_s[-1], HOUR_S))
    hours = pd.to_datetime(edges_s[:-1], unit="s", utc=True).tz_convert(system.timezone).hour
    values = np.vstack([old.mean(edges_s, old.columns), np.array([*case.daily_schedules.values()])[:, hours]])
    return {"schedules": Series(edges_s, (*old.columns, *case.daily_schedules), values.T)}


def _scaled_fuels(system: System, factors: dict[str, float], where: str) -> dict[str, Any]:
    if not factors:
        return {}
    names = [fuel.name for fuel in system.fuels]
    if strangers := [name for name in factors if name not in names]:
        raise InputError(*(unknown(where, "fuel", name, names) for name in strangers))
    fuel_of = {f"{name}:{zone.name}": name for name in names for zone in system.zones}
    by_column = [factors.get(fuel_of.get(column, column), 1.0) for column in system.fuel_prices.columns]
    fuels = tuple(
        fuel.model_copy(update={"price_usd_per_mmbtu": price * factors.get(fuel.name, 1.0)})
        if (price := fuel.price_usd_per_mmbtu) is not None
        else fuel
        for fuel in system.fuels
    )
    return {"fuels": fuels, "fuel_prices": system.fuel_prices.scaled(np.array(by_column))}
