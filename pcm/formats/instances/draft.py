"""Gather another tool's components as a system.

Its records are not validated: a tool may allow what a study does not, such as negative output or a falling
cost, and the model clears those as they are. ``editable`` then makes a system that a study accepts.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pcm.arrays import Floats, Ints
from pcm.system.series import HOUR_S, Series
from pcm.system.system import TABLES, System

UNLIMITED_MW = 1e7
UNDATED_S = 1_735_689_600  # 2025-01-01 UTC, where a file's periods begin if they have no dates
_SHARING_NAMES = dict.fromkeys(("thermal", "renewables", "storage", "priced_loads"), "resources")
_SHARING_NAMES |= {"interfaces": "lines"}
Points = list[tuple[float, float]]  # a cost curve's corners: MW, and money or fuel an hour


def varies(values: Floats) -> np.ndarray:
    """Return which rows are not the same in every period."""
    return np.asarray((values != values[..., :1]).any(axis=-1))


def curve_fields(points: Points) -> dict[str, Any]:
    """Return a thermal unit's range and heat rates, from the corners of its curve."""
    slopes = tuple((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)) or (0.0,)
    return {
        "min_mw": points[0][0],
        "max_mw": points[-1][0],
        "no_load_mmbtu_per_h": points[0][1] - slopes[0] * points[0][0],
        "heat_rate_mmbtu_per_mwh": slopes,
        "heat_rate_steps_mw": tuple(mw for mw, _ in points[1:-1]),
    }


def curve_between(points: Points, low_mw: float, high_mw: float) -> Points:
    """Return the greatest of a curve's segments, each extended, over a range. If convex, it is the curve."""
    mw, cost = np.array(points).T
    slopes = np.diff(cost) / np.diff(mw)
    intercepts = cost[:-1] - slopes * mw[:-1]
    corners, at_mw = [low_mw], low_mw
    line = np.lexsort((slopes, (intercepts + slopes * low_mw).round(9)))[-1]
    while len(steeper := np.flatnonzero(slopes > slopes[line] + 1e-9)):
        meets_mw = (intercepts[line] - intercepts[steeper]) / (slopes[steeper] - slopes[line])
        line, at_mw = steeper[meets_mw.argmin()], round(float(meets_mw.min()), 8)
        if corners[-1] + 1e-6 < at_mw < high_mw - 1e-6:
            corners.append(at_mw)
    corners += [high_mw] * (high_mw > low_mw)
    return [(corner, float((intercepts + slopes * corner).max())) for corner in corners]


class Draft:
    """Tables and series that grow, over fixed periods, with notes for whoever imports them."""

    def __init__(self, edges_s: Ints) -> None:
        self.edges_s, self.hours = edges_s, np.diff(edges_s) / HOUR_S
        self.tables: dict[str, list[Any]] = defaultdict(list)
        self.series: dict[str, dict[str, Floats]] = defaultdict(dict)
        self.zone_of: dict[str, str] = {}
        self.notes: list[str] = []
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._fuels: dict[tuple[Any, ...], str] = {}

    def _unique(self, space: str, name: str) -> str:
        taken, free, count = self._taken[space], name, 1
        while free in taken:
            count += 1
            free = f"{name} ({count})"
        taken.add(free)
        return free

    def add(self, table: str, **fields: Any) -> str:
        """Add a record and return its name, which gains a number if another has it. A bus sets its zone."""
        if "name" in fields:
            fields["name"] = self._unique(_SHARING_NAMES.get(table, table), fields["name"])
        if "bus" in fields:
            fields["zone"] = self.zone_of[fields["bus"]]
        plain = {
            key: value.item() if isinstance(value, np.generic) else value for key, value in fields.items()
        }
        self.tables[table].append(TABLES[table].model_construct(**plain))
        return str(fields.get("name", ""))

    def add_column(self, series: str, name: str, values: ArrayLike) -> str:
        """Add a column to a series, and return its name."""
        name = self._unique(series, name)
        self.series[series][name] = np.broadcast_to(values, self.hours.shape)
        return name

    def scheduled(self, name: str, values: Floats) -> tuple[float | None, str]:
        """Return a limit as a number (None if infinite), or if it varies as a column of schedules."""
        if varies(values):
            return None, self.add_column("schedules", name, np.clip(values, -UNLIMITED_MW, UNLIMITED_MW))
        return float(values[0]) if np.isfinite(values[0]) else None, ""

    def add_buses(self, names: list[str], zones: list[str], load_mw: Floats) -> None:
        """Add buses with their (bus, period) load: by zone where each keeps its share, and else by bus."""
        taken = set(names)
        zones = [f"{zone} zone" if zone in taken else zone for zone in zones]
        self.zone_of, weights = dict(zip(names, zones, strict=True)), np.zeros(len(names))
        members: dict[str, list[int]] = defaultdict(list)
        for i, zone in enumerate(zones):
            members[zone].append(i)
        for zone, buses in members.items():
            self.add("zones", name=zone)
            mw = load_mw[buses]
            mean_mw, total_mw = mw.mean(axis=1), mw.sum(axis=0)
            shares = mean_mw / max(mean_mw.sum(), 1e-9)
            if (mw >= 0).all() and np.allclose(np.outer(shares, total_mw), mw, rtol=1e-12, atol=0):
                weights[buses] = mean_mw
                self.add_column("load_actual", zone, total_mw)
            else:
                for i in np.array(buses)[mw.any(axis=1)]:
                    self.add_column("load_actual", names[i], load_mw[i])
        for name, zone, weight in zip(names, zones, weights, strict=True):
            self.add("buses", name=name, zone=zone, load_weight=weight)

    def add_line(self, name: str, low_mw: Floats, high_mw: Floats, **fields: Any) -> str:
        """Add a line whose flow must stay between two limits in each period."""
        if (low_mw == -high_mw).all():
            fields["limit_mw"], fields["limit_schedule"] = self.scheduled(f"{name} limit", high_mw)
        elif not (varies(low_mw) or varies(high_mw)) and low_mw[0] <= 0 <= high_mw[0]:
            fields["limit_mw"] = min(high_mw[0], UNLIMITED_MW)
            fields["backward_mw"] = min(abs(low_mw[0]), UNLIMITED_MW)
        else:
            widest_mw = min(max(abs(low_mw).max(), abs(high_mw).max()), UNLIMITED_MW)
            name = self.add("lines", name=name, limit_mw=widest_mw, **fields)
            self.add_limit(f"{name} flow", "flow", {name: 1.0}, low_mw, high_mw)
            return name
        return self.add("lines", name=name, **fields)

    def add_limit(
        self, name: str, quantity: str, terms: dict[str, float], low: Floats, high: Floats, **fields: Any
    ) -> None:
        """Add a constraint on a sum, with its limits in each period."""
        fields["lower"], fields["lower_schedule"] = self.scheduled(f"{name} lower", low)
        fields["upper"], fields["upper_schedule"] = self.scheduled(f"{name} upper", high)
        if terms and (np.isfinite(low).any() or np.isfinite(high).any()):
            name = self.add("constraints", name=name, **fields)
            for of, coefficient in terms.items():
                self.add(
                    "constraint_terms", constraint=name, quantity=quantity, of=of, coefficient=coefficient
                )

    def add_renewable(
        self, name: str, low_mw: Floats, high_mw: Floats, rating_mw: float, **fields: Any
    ) -> str:
        """Add a plant whose output lies between two series, neither below zero nor above the rating."""
        profile = self.add_column("profile_actual", name, high_mw / rating_mw)
        if low_mw.any():
            own = (low_mw != high_mw).any()
            floor = self.add_column("profile_actual", f"{name} min", low_mw / rating_mw) if own else profile
            fields["min_profile"] = floor
        return self.add("renewables", name=name, max_mw=rating_mw, profile=profile, **fields)

    def fuel(self, name: str, usd_per_mmbtu: ArrayLike = 1.0, co2_t_per_mmbtu: float = 0.0) -> str:
        """Return the fuel with a price, or one in each period, adding it if it is new."""
        usd = np.atleast_1d(np.asarray(usd_per_mmbtu, dtype=float))
        key = name, co2_t_per_mmbtu, usd.tobytes() if varies(usd) else usd[0]
        if key not in self._fuels:
            price = None if varies(usd) else usd[0]
            name = self.add("fuels", name=name, price_usd_per_mmbtu=price, co2_t_per_mmbtu=co2_t_per_mmbtu)
            self._fuels[key] = name
            if price is None:
                self.add_column("fuel_prices", name, usd)
        return self._fuels[key]

    def note(self, names: str, text: str) -> None:
        """Note something about some components, if any are named. They take the place of ``{}``."""
        if names:
            self.notes.append(text.format(names))

    def system(self) -> System:
        """Return what has been added."""
        parts: dict[str, Any] = {table: tuple(rows) for table, rows in self.tables.items()}
        for name, columns in self.series.items():
            parts[name] = Series(self.edges_s, tuple(columns), np.column_stack(list(columns.values())))
        return System(**parts)
