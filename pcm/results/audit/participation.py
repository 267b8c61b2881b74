"""Day-ahead awards against the curves that were offered, and the rules of each participation option."""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit.options import CURVE, KNOWN, OPTIMISED, PLANT_CURVE, SELF_SCHEDULED, SPLIT, under
from pcm.results.audit.plants import gates, given_soc, through, usable_mw
from pcm.results.audit.prices import PRICE_TOLERANCE, prices_fit_dispatch
from pcm.results.audit.run import TOLERANCE, Found, Run, column, flags
from pcm.system.components import Storage
from pcm.system.long_term import is_long

CUT_SHARE = 0.95
"""Share of the imbalance penalties at which a curve's first step is cut."""


def check_curves(run: Run) -> Found:
    """A curve is well formed, and its award lies on it: under `lmp`, at the step that the price picks."""
    da, names, bids = run.da, run.names["storage"], under(run, CURVE)
    if not bids.any():
        return
    prices, steps_mw = run["offer_price"], run["offer_mw"]
    count = np.isfinite(steps_mw).sum(axis=1)
    most = np.where(under(run, SELF_SCHEDULED), 1, run.settings.offer_steps)
    disorder = (np.diff(prices, axis=1) <= 0) | (np.diff(steps_mw, axis=1) < 0)
    faults = (count < 1) + (count - most).clip(min=0) + disorder.sum(axis=1)
    yield from da.above("offer_curve", names, faults, bids, unit="steps")
    if not count.any():
        return

    def mw_at(price: Floats | float) -> Floats:
        passed = prices < np.broadcast_to(price, count.shape)[:, None]
        return np.fmax(steps_mw[:, 0], np.where(passed, steps_mw, -np.inf).max(axis=1))

    award = da["storage_mw"] + under(run, PLANT_CURVE) * run.of_battery(da["ver_mw"])
    first, last = mw_at(-np.inf), mw_at(np.inf)
    yield from da.above(
        "offer_range", names, np.maximum(first.clip(max=0) - award, award - last.clip(min=0)), bids
    )

    if not prices_fit_dispatch(da):
        return
    price = da["price"][run.nodes_of("storage")]
    least, greatest = mw_at(price - PRICE_TOLERANCE), mw_at(price + PRICE_TOLERANCE)
    glut, scarcity = _near_penalties(run, price) if run.version == 1 else _no_other_way(run)
    if run.version > 1:
        glut, scarcity = glut & (award < first), scarcity & (award > last)
    least, greatest = (
        np.where(glut, least.clip(max=0), least),
        np.where(scarcity, greatest.clip(min=0), greatest),
    )
    held_down, held_up = _held_back(run)
    free = bids & ~under(run, ("1R_checked", "soc_lite"))
    excess = np.maximum(np.where(held_down, 0, least - award), np.where(held_up, 0, award - greatest))
    yield from da.above("offer_award", names, excess, free)


def _near_penalties(run: Run, price: Floats) -> tuple[Bools, Bools]:
    """Return where a first step may have been cut to avoid surplus, and to avoid shed load."""
    return (
        price <= PRICE_TOLERANCE - CUT_SHARE * run.settings.surplus_usd_per_mwh,
        price >= CUT_SHARE * run.settings.unserved_usd_per_mwh - PRICE_TOLERANCE,
    )


def _no_other_way(run: Run) -> tuple[Bools, Bools]:
    """Return where no plain VER at a battery's node could have given less, and where none could give more."""
    da, vers = run.da, run.system.renewables
    in_hybrid = {hybrid.renewable for hybrid in run.system.hybrids}
    plain = flags([not (ver.name in in_hybrid or ver.connection or ver.min_profile) for ver in vers])
    beside = (run.nodes_of("storage")[:, None] == run.nodes_of("renewable")) & plain.T
    could_fall = da["ver_mw"] - da.reserve("renewable", "down")
    could_rise = da["ver_available_mw"] - da["ver_mw"] - da.reserve("renewable", "up")
    return beside @ could_fall <= TOLERANCE, beside @ could_rise <= TOLERANCE


def _held_back(run: Run) -> tuple[Bools, Bools]:
    """Return where a connection, outage, reserve or constraint bars more output, and less."""
    da = run.da
    room = {d: (da.reserve("renewable", d), da.reserve("storage", d)) for d in ("up", "down")}
    held = {d: run.of_battery(ver) + battery > TOLERANCE for d, (ver, battery) in room.items()}
    derated = np.isfinite(da.derated(run.names["storage"], run.system.outages))
    held = {direction: where | derated | _constrained(run) for direction, where in held.items()}
    pois, shared = gates(da)
    for gate in pois + shared:
        net = through(gate, da["ver_mw"], da["storage_mw"])
        held["up"] |= gate.batteries & (net + through(gate, *room["up"]) > gate.export_mw - TOLERANCE)
        held["down"] |= gate.batteries & (net - through(gate, *room["down"]) < gate.floor_mw + TOLERANCE)
    return held["up"], held["down"]


def _constrained(run: Run) -> Bools:
    """Return the hours in which a user's constraint on output has a price, which adds to the node's."""
    on_output = {term.constraint for term in run.system.constraint_terms if term.quantity == "output"}
    if not on_output:
        return np.zeros(run.da.size, dtype=bool)
    return (
        np.count_nonzero(run.da["constraint_shadow_price"][run.places("constraint", list(on_output))], 0) > 0
    )


def check_split(run: Run) -> Found:
    """A 1R award fits the plant (eq 13-14). The battery takes its plan, or what the forecast leaves."""
    da = run.da
    award = da["storage_mw"] + run.of_battery(da["ver_mw"])
    left = award - run.of_battery(da["ver_available_mw"])
    charge_mw, discharge_mw = da.battery_mw("charge_limit_mw"), da.battery_mw("discharge_mw")
    share = left.clip(-charge_mw, discharge_mw)
    if run.settings.award_split == "planned":
        share = _planned_share(run, award, share).clip(-charge_mw, discharge_mw)
    names, split = run.names["storage"], under(run, SPLIT)
    yield from da.above("award_split", names, abs(da["storage_mw"] - share), split)
    up, down = (da.reserve("storage", d) + run.of_battery(da.reserve("renewable", d)) for d in ("up", "down"))
    rating_mw = discharge_mw + run.of_battery(usable_mw(run))
    yield from da.above(
        "plant_rating", names, np.maximum(award + up - rating_mw, down - award - charge_mw), split
    )


def _planned_share(run: Run, award: Floats, otherwise: Floats) -> Floats:
    """Read the battery's MW off each curve that has a plan. Among steps of equal MW, any plan will do."""
    share, recorded = otherwise.copy(), run.da["storage_mw"]
    rating_mw = run.of_battery(column(run.system.renewables, "max_mw"))[:, 0]
    for row, hour in np.argwhere(np.isfinite(run["offer_battery_mw"][:, 0])):
        mw, plan = (run[name][row, :, hour] for name in ("offer_mw", "offer_battery_mw"))
        mw, plan, awarded = mw[np.isfinite(mw)], plan[np.isfinite(plan)], award[row, hour]
        at_step = plan[abs(mw - awarded) < TOLERANCE / 10]
        options = np.append(at_step, np.interp(awarded, mw, plan) + max(awarded - mw[-1], 0))
        options = options.clip(awarded - rating_mw[row], awarded)
        share[row, hour] = options[abs(options - recorded[row, hour]).argmin()]
    return share


def check_known_soc(run: Run) -> Found:
    """The SoC given to the day-ahead market: for a 2R hybrid as ``known_soc`` says, else the true one."""
    if run.settings.known_soc == "exact":
        return
    da, true, known = run.da, run["initial_soc_mwh"], run["known_soc_mwh"]
    size = column(run.batteries, "energy_mwh")
    if run.settings.known_soc == "band":
        inside = [true / size <= top + 1e-9 for top in (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)]
        told = size * np.select(inside, [0.025, 0.125, 0.3, 0.5, 0.7, 0.875], 0.975)
    else:
        midnight = da.day_starts[1:]
        gate = np.maximum(midnight - int(np.ceil(run.settings.day_ahead_lead_h)), da.day_starts[:-1] + 1)
        held = run.rt["soc_mwh"][:, gate * (3600 // run.rt.step_s) - 1]
        # The first day's gate closure lies before the dataset.
        told = np.hstack([known[:, :1], held + da["soc_mwh"][:, midnight - 1] - da["soc_mwh"][:, gate - 1]])
    told = told.clip(size * column(run.batteries, "min_soc"), size * column(run.batteries, "max_soc"))
    gap = abs(known - np.where(under(run, ("2R", "2R_linked")), told, true))
    yield from da.above(
        "known_soc", run.names["storage"], gap, under(run, KNOWN), unit="MWh", at=da.day_starts
    )


def check_end_soc(run: Run) -> Found:
    """Eq 8, on days without a look-ahead: only then is a window's end in the dataset."""
    last = run.da.day_edges[1:] - 1
    own_end = [
        isinstance(b, Storage) and (b.end_soc, b.end_value_usd_per_mwh) != (None, None) for b in run.batteries
    ]
    planned = flags([is_long(b) for b in run.batteries]) & run.planned_after
    applies = under(run, OPTIMISED) & ~flags(own_end) & ~planned & (run["look_ahead_h"] == 0)
    reported = run["end_soc_miss_mwh"] if run.version > 1 else 0
    gap = abs(run.da["soc_mwh"][:, last] + reported - given_soc(run.da))
    yield from run.da.above("end_soc", run.names["storage"], gap, applies, unit="MWh", at=last)
