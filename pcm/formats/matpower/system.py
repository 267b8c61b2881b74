"""A MATPOWER case as a system of one hour, in which every generator in service runs."""

from pathlib import Path
from typing import Any

import numpy as np

from pcm.arrays import Floats
from pcm.files import user_path
from pcm.formats.instances.draft import UNDATED_S, UNLIMITED_MW, Draft, curve_between, curve_fields
from pcm.formats.instances.editable import editable
from pcm.formats.matpower.case import PIECEWISE, Case, read_case
from pcm.system.components.grid import BASE_MVA
from pcm.system.series import HOUR_S
from pcm.system.system import System
from pcm.wording import listed

NO_RATING_MW = 1e10


def read_matpower(path: str | Path) -> tuple[System, tuple[str, ...]]:
    """Return a MATPOWER case as a nodal system of one hour, and notes on what was left out or changed.

    The file is parsed as data, and never run. Raises ``InputError`` for what cannot be modelled.
    """
    case = read_case(user_path(path))
    draft = drafted(case)
    priced = "Costs are in money, so each fuel costs 1 per MMBtu and heat rates are prices"
    return editable(draft.system(), [*case.notes, *draft.notes, priced])


def drafted(case: Case) -> Draft:
    """Return the case's buses, branches and generators, each generator and branch named for its row."""
    draft, bus = Draft(UNDATED_S + np.array([0, HOUR_S])), case.bus
    names, zones = [f"{number:.0f}" for number in bus.BUS_I], [f"area {area:g}" for area in bus.BUS_AREA]
    draft.add_buses(names, zones, (bus.PD + bus.GS)[:, None])
    _add_branches(draft, case)
    _add_generators(draft, case)
    return draft


def _flow_limits_mw(case: Case, reactance: Floats) -> tuple[Floats, Floats]:
    """A limit on the angle across a branch is one on flow = baseMVA * (angle - shift) / (x * tap)."""
    branch = case.branch
    rating_mw = np.where((branch.RATE_A == 0) | (branch.RATE_A >= NO_RATING_MW), np.inf, branch.RATE_A)
    low, high = branch.ANGMIN, branch.ANGMAX
    limited = ((low != 0) & (low > -360)) | ((high != 0) & (high < 360)) | ((low == 0) != (high == 0))
    angles = np.where(limited & (low >= -360), low, -np.inf), np.where(limited & (high <= 360), high, np.inf)
    ends_mw = np.sort(case.base_mva * np.radians(np.array(angles) - branch.SHIFT) / reactance, axis=0)
    return np.maximum(ends_mw[0], -rating_mw), np.minimum(ends_mw[1], rating_mw)


def _add_branches(draft: Draft, case: Case) -> None:
    branch = case.branch
    tap = np.where(branch.TAP == 0, 1.0, branch.TAP)
    low_mw, high_mw = _flow_limits_mw(case, branch.BR_X * tap)
    for i in np.flatnonzero(branch.F_BUS != branch.T_BUS):
        draft.add_line(
            f"branch {branch.number[i]}",
            low_mw[i : i + 1],
            high_mw[i : i + 1],
            from_bus=f"{branch.F_BUS[i]:.0f}",
            to_bus=f"{branch.T_BUS[i]:.0f}",
            reactance_pu=branch.BR_X[i] * (BASE_MVA / case.base_mva),
            tap_ratio=tap[i],
            phase_shift_deg=branch.SHIFT[i],
            emergency_mw=branch.RATE_C[i] if high_mw[i] < branch.RATE_C[i] < NO_RATING_MW else None,
        )


def _add_generators(draft: Draft, case: Case) -> None:
    gen, costs, bent = case.gen, case.gencost, []
    low_mw, high_mw = (np.clip(mw, -UNLIMITED_MW, UNLIMITED_MW).tolist() for mw in (gen.PMIN, gen.PMAX))
    ramp = np.where(gen.RAMP_AGC > 0, gen.RAMP_AGC, gen.RAMP_30 / 30)
    for i, number in enumerate(gen.number):
        count, name = int(costs.NCOST[i]), f"gen {number}"
        fields: dict[str, Any]
        if costs.MODEL[i] == PIECEWISE:
            points = costs.values[i, 4 : 4 + 2 * count].reshape(-1, 2)
            fields = curve_fields(curve_between(points.tolist(), low_mw[i], high_mw[i]))
            bent += [name] * bool((np.diff(np.diff(points[:, 1]) / np.diff(points[:, 0])) < -1e-3).any())
        else:
            constant, linear, quadratic = [*costs.values[i, 4 : 4 + count][::-1].tolist(), 0.0, 0.0, 0.0][:3]
            fields = {
                "min_mw": low_mw[i],
                "max_mw": high_mw[i],
                "no_load_mmbtu_per_h": constant,
                "heat_rate_mmbtu_per_mwh": (linear,),
                "quadratic_mmbtu_per_mw2h": quadratic,
            }
        draft.add(
            "thermal",
            name=name,
            bus=f"{gen.GEN_BUS[i]:.0f}",
            technology=case.fuels[i] or "thermal",
            fuel=draft.fuel(case.fuels[i] or "fuel"),
            start_cost_usd=(max(float(costs.STARTUP[i]), 0.0),),
            stop_cost_usd=max(costs.SHUTDOWN[i], 0.0),
            ramp_up_mw_per_min=ramp[i] if 0 < ramp[i] < np.inf else None,
            must_run=True,
            initial_on=True,
            **fields,
        )
    draft.note(listed(bent), "The cost curve of {} is not convex. As in MATPOWER, its highest segment counts")
