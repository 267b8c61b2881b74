"""A Prescient folder as a system, and its first day as one unit commitment."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pcm.arrays import Floats
from pcm.files import user_path
from pcm.formats.egret.data import model_data
from pcm.formats.egret.grid import zone_name
from pcm.formats.egret.solving import EgretInstance
from pcm.formats.egret.system import study_draft
from pcm.formats.instances.editable import editable
from pcm.formats.instances.instance import Instance
from pcm.formats.prescient.folder import Folder
from pcm.formats.rts_gmlc.files import DAY_S
from pcm.system.series import Series
from pcm.system.system import System


def prescient_instance(path: Path) -> Instance:
    """Return the first 24 day-ahead hours as one market, with no look-ahead."""
    folder = Folder(path)
    series = folder.series(real_time=False)
    edges_s = folder.first_s + np.arange(0, DAY_S + 1, np.diff(series.edges_s).min())
    data = model_data(folder.model(series, edges_s), str(folder.path))
    return EgretInstance(replace(data, notes=folder.notes + data.notes), "prescient", path)


def read_prescient(path: str | Path) -> tuple[System, tuple[str, ...]]:
    """Return a Prescient input folder as a nodal system, and notes on what was left out or changed.

    Its day-ahead series are the forecasts, and its real-time series what happens.
    """
    folder = Folder(user_path(path))
    ahead, real = (folder.series(real_time=real_time) for real_time in (False, True))
    model = folder.model(ahead, ahead.edges_s[ahead.edges_s >= min(folder.first_s, ahead.edges_s[-2])])
    # Forecast and actual output are shares of one rating, which must cover both.
    for pointed, peak_mw in zip(folder.pointed, real.values.max(axis=0).tolist(), strict=True):
        if pointed.key == "p_max":
            unit = model["elements"]["generator"][pointed.owner]
            unit["rating_mw"] = float(np.fmax(unit.get("rating_mw", 0.0), peak_mw))
    data = model_data(model, str(folder.path))
    draft = study_draft(data)
    notes = folder.notes + draft.notes
    if days := folder.pointers.days_without_real_time:
        notes.append(
            f"Where there is no real-time data ({days} days), the day-ahead forecast is what happens"
        )
    if any(
        pointed.key != "p_load" and pointed.owner not in data["renewable"].rows for pointed in folder.pointed
    ):
        notes.append(
            "Reserves, and the limits of thermal units, follow their day-ahead series in real time too"
        )
    return editable(_with_actuals(draft.system(), folder, ahead, real), notes)


def _with_actuals(system: System, folder: Folder, ahead: Series, real: Series) -> System:
    """Make a system's load and profiles its forecasts, and move them by the real-time series' differences."""
    edges_s = real.edges_s[real.edges_s >= system.load_actual.edges_s[0]]
    real_mw, ahead_mw = (series.mean(edges_s, series.columns) for series in (real, ahead))
    load, profiles = (
        dict(zip(series.columns, series.mean(edges_s, series.columns), strict=True))
        for series in (system.load_actual, system.profile_actual)
    )
    plants = {plant.name: plant for plant in system.renewables}
    for pointed, mw, forecast_mw in zip(folder.pointed, real_mw, ahead_mw, strict=True):
        plant = plants.get(pointed.owner) if pointed.kind == "generator" else None
        if plant and pointed.key == "p_max":
            profiles[plant.profile] = (mw / plant.max_mw).clip(0, 1).round(6)
        elif plant and plant.min_profile not in ("", plant.profile):
            profiles[plant.min_profile] = (mw / plant.max_mw).clip(0, 1).round(6)
        elif pointed.key == "p_load":
            zone = zone_name(pointed.owner)
            for column, share in ({zone: 1.0} if zone in load else folder.load_shares(pointed.owner)).items():
                if column in load:
                    load[column] = (load[column] + share * (mw - forecast_mw)).round(6)
    for plant in system.renewables:
        if plant.min_profile:
            profiles[plant.min_profile] = np.minimum(profiles[plant.min_profile], profiles[plant.profile])

    def joined(columns: dict[str, Floats]) -> Series:
        values = np.array(list(columns.values())).T
        return Series(edges_s, tuple(columns), values) if columns else Series.empty()

    system = replace(system, load_forecast=system.load_actual, profile_forecast=system.profile_actual)
    return replace(system, load_actual=joined(load), profile_actual=joined(profiles))
