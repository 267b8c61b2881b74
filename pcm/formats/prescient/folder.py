"""A Prescient input folder as the Egret model that Prescient itself makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcm.arrays import Ints
from pcm.errors import Fault, InputError
from pcm.formats.instances.files import read_rows
from pcm.formats.prescient.tables import Row, read_elements, rows_of
from pcm.formats.rts_gmlc.files import Pointers, find, required
from pcm.system.series import Series
from pcm.wording import listed, shown

RESERVES = {
    "Spin_Up": "spinning_reserve_requirement",
    "Reg_Up": "regulation_up_requirement",
    "Reg_Down": "regulation_down_requirement",
    "Flex_Up": "flexible_ramp_up_requirement",
    "Flex_Down": "flexible_ramp_down_requirement",
}
_POINTED = {
    ("Generator", "PMin MW"): "p_min",
    ("Generator", "PMax MW"): "p_max",
    ("Area", "MW Load"): "p_load",
    ("Reserve", "Requirement"): "requirement",
}


@dataclass(frozen=True)
class Pointed:
    """An attribute that follows a series: its kind of element, its owner's name there, and its key."""

    kind: str
    owner: str
    key: str
    pointer: tuple[str, str]


class Folder:
    """The tables of a folder, and the way to its series.

    Attributes
    ----------
    first_s
        The start of the simulation, with the folder's clock taken as UTC.
    """

    def __init__(self, source: Path) -> None:
        found = next(
            filter(
                None, (find(source, f"{part}gen.csv") for part in ("", "SourceData/", "RTS_Data/SourceData/"))
            ),
            None,
        )
        if found is None:
            raise InputError(
                Fault("It holds no gen.csv", "Give the folder that Prescient reads", str(source))
            )
        self.path = path = found.parent
        self.notes: list[str] = []
        self._elements = read_elements(path, self.notes)
        self._settings = _settings(path)
        self.first_s = self._first_s()
        self.pointers = Pointers(path, "UTC")
        self.pointed = list(self._pointed())
        if not self.pointed:
            remedy = "Point each area's MW Load at a DAY_AHEAD series"
            raise InputError(Fault("It leads to no series", remedy, str(path / "timeseries_pointers.csv")))

    def _setting(self, name: str) -> str:
        if name not in self._settings:
            raise InputError(
                Fault(f"It has no row {name}", "Add one", str(self.path / "simulation_objects.csv"))
            )
        return self._settings[name]

    def _first_s(self) -> int:
        text = self._setting("Date_From")
        try:
            return int(pd.Timestamp(text).replace(tzinfo=UTC).timestamp())
        except (ValueError, OverflowError):
            file = str(self.path / "simulation_objects.csv")
            raise InputError(Fault("Date_From is not a date", "Write it as 7/10/2020 0:00", file)) from None

    def _reserve_place(self, name: str) -> tuple[str, str, str] | None:
        product, _, area = name.partition("_R") if name not in RESERVES else (name, "", "")
        if product not in RESERVES or (area and area not in self._elements["area"]):
            return None
        return ("area", area, RESERVES[product]) if area else ("system", "", RESERVES[product])

    def _pointed(self) -> Iterator[Pointed]:
        texts, unread = ["Simulation", "Category", "Object", "Parameter"], []
        for row in rows_of(required(self.path, "timeseries_pointers.csv"), [], texts).values():
            name, key = row["Object"], _POINTED.get((row["Category"], row["Parameter"]))
            place = (
                self._reserve_place(name) if key == "requirement" else (row["Category"].lower(), name, key)
            )
            if (
                key is None
                or place is None
                or (place[0] != "system" and place[1] not in self._elements[place[0]])
            ):
                unread.append(f"{row['Parameter']} of {name}")
            elif row["Simulation"] == "DAY_AHEAD":
                yield Pointed(place[0], place[1], str(place[2]), (name, row["Parameter"]))
        if unread:
            self.notes.append(f"Left out the series {listed(dict.fromkeys(unread))}, as Prescient does")

    def series(self, *, real_time: bool) -> Series:
        """Return a column for each attribute that follows a series, in their order."""
        wanted = {str(i): pointed.pointer for i, pointed in enumerate(self.pointed)}
        series = self.pointers.real_time(wanted) if real_time else self.pointers.day_ahead(wanted)
        step_s = int(np.diff(series.edges_s).min())
        if not real_time and self._setting("Period_Resolution") != str(step_s):
            problem = f"Period_Resolution is not {step_s}, the seconds by which the day-ahead series step"
            raise InputError(Fault(problem, "Correct either", str(self.path / "simulation_objects.csv")))
        return series

    def model(self, series: Series, edges_s: Ints) -> dict[str, Any]:
        """Return Egret's dictionary for some periods of a series."""
        if edges_s[0] < series.edges_s[0] or edges_s[-1] > series.edges_s[-1]:
            remedy = "Correct Date_From in simulation_objects.csv, or extend the series"
            raise InputError(Fault("The series do not cover the first day", remedy, str(self.path)))
        elements = {
            kind: {name: dict(row) for name, row in rows.items()} for kind, rows in self._elements.items()
        }
        system: Row = {
            "baseMVA": 100.0,
            "time_keys": [f"{datetime.fromtimestamp(s, UTC):%Y-%m-%d %H:%M}" for s in edges_s[:-1].tolist()],
            "time_period_length_minutes": int(edges_s[1] - edges_s[0]) // 60,
        }
        elements["system"] = {"": system}
        for (kind, owner, key), mw in self._fixed_reserves():
            elements[kind][owner][key] = mw
        for pointed, mw in zip(self.pointed, series.mean(edges_s, series.columns), strict=True):
            if pointed.key == "p_load":
                if not (shares := self.load_shares(pointed.owner)) and mw.any():
                    problem = f"Area {shown(pointed.owner)} has a load series, but its buses have no MW Load"
                    raise InputError(Fault(problem, "Give each its share", str(self.path / "bus.csv")))
                for bus, share in shares.items():
                    elements["load"][bus]["p_load"] = _time_series(share * mw)
            else:
                elements[pointed.kind][pointed.owner][pointed.key] = _time_series(mw)
        return {"system": elements.pop("system")[""], "elements": elements}

    def load_shares(self, area: str) -> dict[str, float]:
        """Return the share of an area's load at each of its buses."""
        mw = {bus: load["p_load"] for bus, load in self._elements["load"].items() if load["area"] == area}
        total_mw = sum(mw.values())
        return {bus: mw[bus] / total_mw for bus in mw if total_mw}

    def _fixed_reserves(self) -> Iterator[tuple[tuple[str, str, str], float]]:
        path = find(self.path, "reserves.csv")
        allowed = (
            self._settings.get("Reserve_Products", ",".join(RESERVES)).strip("()").replace(" ", "").split(",")
        )
        for row in rows_of(path, ["Requirement (MW)"], ["Reserve Product"]).values() if path else ():
            name = row["Reserve Product"]
            if (place := self._reserve_place(name)) and name.partition("_R")[0] in allowed:
                yield place, row["Requirement (MW)"]
            elif (
                note := f"Left out the reserve {shown(name)}, as Prescient does day-ahead"
            ) not in self.notes:
                self.notes.append(note)


def _settings(folder: Path) -> dict[str, str]:
    header, *rows = read_rows(path := required(folder, "simulation_objects.csv"))
    if "DAY_AHEAD" not in header:
        raise InputError(Fault("This required column is missing", "Add it", str(path), 1, "DAY_AHEAD"))
    return {row[0]: row[header.index("DAY_AHEAD")].strip() for row in rows}


def _time_series(values: np.ndarray) -> Row:
    return {"data_type": "time_series", "values": values.tolist()}
