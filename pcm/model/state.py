"""What one market leaves to the next. It is also the checkpoint."""

import json
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.model.arrays import column
from pcm.model.fleet import Fleet
from pcm.system.series import HOUR_S

FORMAT_VERSION = 1
LONG_AGO_S = 1e6 * HOUR_S


@dataclass(frozen=True, eq=False)
class State:
    """The system at one moment. Arrays follow the order of the system's tables.

    Attributes
    ----------
    on, age_s, thermal_mw
        Each unit's status, the time it has had it, and its output. NaN: not known yet.
    soc_mwh
        Energy in each store: stand-alone storage, then hybrids.
    planned_soc_mwh
        The same, had the day-ahead awards been delivered: all day, or from gate closure (``known_soc``).
    discharged_mwh
        Discharge so far this day.
    water_mwh
        Energy that each hydro plant has used this month.
    """

    on: Floats
    age_s: Floats
    thermal_mw: Floats
    soc_mwh: Floats
    planned_soc_mwh: Floats
    discharged_mwh: Floats
    water_mwh: Floats

    @classmethod
    def initial(cls, fleet: Fleet, start_s: int) -> Self:
        """Return the state that the input describes, for a run that starts at a given moment."""
        rows, hydro = fleet.system.thermal, fleet.hydro
        mw, on = column(rows, "initial_mw", np.nan)[:, 0], column(rows, "initial_on", np.nan)[:, 0]
        on = np.where(np.isnan(on), np.sign(mw), on)
        age_s = np.minimum(np.round(column(rows, "initial_age_h")[:, 0] * HOUR_S), LONG_AGO_S)
        month = int(hydro.month(start_s))
        first_s, end_s = hydro.month_edges_s[month : month + 2]
        water_mwh = hydro.month_mwh[:, month] * (start_s - first_s) / (end_s - first_s)
        soc_mwh = fleet.stores.initial_mwh[:, 0]
        return cls(on, age_s, np.where(on == 0, 0.0, mw), soc_mwh, soc_mwh, 0 * soc_mwh, water_mwh)

    def to_json(self) -> str:
        """Return the state as JSON, with every digit."""
        arrays = {field.name: getattr(self, field.name).tolist() for field in fields(self)}
        listed = {name: [None if np.isnan(x) else x for x in values] for name, values in arrays.items()}
        return json.dumps({"format_version": FORMAT_VERSION, **listed})

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read what ``to_json`` wrote."""
        stored = json.loads(text)
        if (version := stored.pop("format_version")) > FORMAT_VERSION:
            raise InputError(f"This state has format {version}, newer than this release. Upgrade hybrid-pcm")
        return cls(**{name: np.array(values, dtype=float) for name, values in stored.items()})
