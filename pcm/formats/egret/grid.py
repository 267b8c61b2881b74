"""Egret's buses, loads, branches and interfaces, as a system's."""

from datetime import UTC, datetime
from itertools import groupby

import numpy as np

from pcm.arrays import Floats
from pcm.formats.egret.data import Data
from pcm.formats.egret.elements import Elements, is_number
from pcm.formats.instances.draft import UNLIMITED_MW, Draft
from pcm.system.components.grid import BASE_MVA

LEAST_PENALTY_USD = 1e-9  # A record's penalty is above zero.


def bus_load_mw(data: Data) -> Floats:
    """Return each bus's load in each period, without the loads that have a price."""
    loads = data["load"].where(~data["load"].given("p_price"))
    place = {name: i for i, name in enumerate(data["bus"].names)}
    load_mw = np.zeros((len(place), loads.periods))
    for (name, row), mw in zip(loads.rows.items(), loads.timed("p_load", None, -1e12, 1e12), strict=True):
        bus = row.get("bus")
        shares = bus.get("values") if isinstance(bus, dict) else {str(bus): 1.0}
        if not isinstance(shares, dict) or not all(b in place and is_number(x) for b, x in shares.items()):
            raise loads.error(name, "bus", "is not a bus in service, nor shares of such buses", "Correct it")
        for bus, share in shares.items():
            load_mw[place[bus]] += share * mw
    return load_mw


def shunt_mw(data: Data) -> Floats:
    """Return what shunts draw at each bus."""
    buses, shunts = data["bus"].names, data["shunt"]
    mw = np.zeros((len(buses), 1))
    np.add.at(
        mw,
        np.array([buses.index(bus) for bus in shunts.text("bus")], int),
        shunts.number("gs", 0.0, -1e12, 1e12),
    )
    return mw


def add_grid(draft: Draft, data: Data) -> None:
    """Add the buses with their load, in a zone for each area, and the paths between them."""
    buses, generators = data["bus"], data["generator"]
    area_at = {
        bus: area for bus, area in zip(generators.text("bus"), generators.text("area"), strict=True) if area
    }
    areas = [area or area_at.get(bus, "") for bus, area in zip(buses.names, buses.text("area"), strict=True)]
    draft.add_buses(buses.names, list(map(zone_name, areas)), bus_load_mw(data) + shunt_mw(data))
    branches, direct = data["branch"], data["dc_branch"]
    reactance, tap, shift_deg = branch_values(branches)
    base_mva = data["system"].number("baseMVA", low=1e-9, high=1e12)[0, 0]
    columns = {
        "reactance_pu": reactance * (BASE_MVA / base_mva),
        "tap_ratio": tap,
        "phase_shift_deg": shift_deg,
        "overload_usd_per_mwh": _penalty_usd(branches),
        "emergency_mw": np.maximum(branches.number("rating_emergency", np.nan), _rating_mw(branches)),
    }
    _add_lines(draft, branches, columns)
    _add_lines(draft, direct, {})
    _add_interfaces(draft, data["interface"], branches)


def zone_name(area: str) -> str:
    """Return the name of an area's zone."""
    return f"area {area}" if area else "system"


def branch_values(branches: Elements) -> tuple[Floats, Floats, Floats]:
    """Return reactances, turns ratios and phase shifts. Only a transformer has the last two."""
    reactance = branches.number("reactance", None, -1e12, 1e12)
    branches.refuse(reactance == 0, "reactance", "is 0", "Give a small one, or merge the buses")
    transformer = (branches.text("branch_type") == "transformer")[:, None]
    tap, shift_deg = np.ones(reactance.shape), np.zeros(reactance.shape)
    tap[transformer] = branches.where(transformer).number("transformer_tap_ratio", 1.0, 1e-9, 1e9)[:, 0]
    shift_deg[transformer] = branches.where(transformer).number("transformer_phase_shift", 0.0, -360, 360)[
        :, 0
    ]
    return reactance, tap, shift_deg


def _rating_mw(branches: Elements) -> Floats:
    return branches.number("rating_long_term", np.inf)


def _penalty_usd(paths: Elements) -> Floats:
    return np.maximum(paths.number("violation_penalty", np.nan), LEAST_PENALTY_USD)


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _add_lines(draft: Draft, branches: Elements, columns: dict[str, Floats]) -> None:
    starts, ends, limit_mw = branches.text("from_bus"), branches.text("to_bus"), _rating_mw(branches)
    branches.refuse(starts == ends, "to_bus", "is its from_bus", "Correct either, or remove it")
    out = branches.timed("planned_outage", 0.0, high=1) > 0
    for i, name in enumerate(branches.names):
        fields = {column: _finite(values[i, 0]) for column, values in columns.items()}
        name = draft.add_line(name, -limit_mw[i], limit_mw[i], from_bus=starts[i], to_bus=ends[i], **fields)
        for is_out, run in groupby(range(branches.periods), out[i].__getitem__) if out[i].any() else ():
            periods = list(run)
            start, end = (
                datetime.fromtimestamp(draft.edges_s[t], UTC) for t in (periods[0], periods[-1] + 1)
            )
            if is_out:
                draft.add("line_outages", line=name, start=start, end=end)


def _add_interfaces(draft: Draft, interfaces: Elements, branches: Elements) -> None:
    low_mw = interfaces.number("minimum_limit", -np.inf, -np.inf)
    high_mw, penalty_usd = interfaces.number("maximum_limit", np.inf, -np.inf), _penalty_usd(interfaces)
    interfaces.refuse(low_mw > high_mw, "minimum_limit", "is above maximum_limit", "Correct either")
    for i, (name, row) in enumerate(interfaces.rows.items()):
        lines, signs = row.get("lines"), row.get("line_orientation")
        if not isinstance(lines, list) or not all(isinstance(x, str) and x in branches.rows for x in lines):
            raise interfaces.error(name, "lines", "is not a list of branches in service", "Correct it")
        if not isinstance(signs, list) or len(signs) != len(lines) or any(x not in (-1, 0, 1) for x in signs):
            raise interfaces.error(name, "line_orientation", "is not 1, 0 or -1 for each line", "Correct it")
        terms = {line: float(sign) for line, sign in zip(lines, signs, strict=True) if sign}
        penalty = _finite(penalty_usd[i, 0])
        if not (terms and low_mw[i, 0] <= 0 <= high_mw[i, 0]):
            draft.add_limit(name, "flow", terms, low_mw[i], high_mw[i], penalty_usd=penalty)
            continue
        draft.add(
            "interfaces",
            name=name,
            links=tuple(line for line in terms if terms[line] > 0),
            reversed_links=tuple(line for line in terms if terms[line] < 0),
            forward_mw=min(high_mw[i, 0], UNLIMITED_MW),
            backward_mw=min(abs(low_mw[i, 0]), UNLIMITED_MW),
            overload_usd_per_mwh=penalty,
        )
