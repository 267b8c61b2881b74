"""Storage Follow and Hybrid Balance: what a battery aims for in real time, and what stops it."""

from dataclasses import dataclass

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.model.fleet import Fleet
from pcm.model.market_model import MarketModel
from pcm.model.state import State
from pcm.model.window import Window
from pcm.results.dataset import LIMITS
from pcm.system.energy import EnergyStep

PLAN_SHARE = 0.9  # of the imbalance penalties: the plan yields before the power balance does
MISSED_MW = 1e-3
TAKEN_USD_PER_MWH = 0.005  # less than the tie-break that favours VER
_CEILINGS = np.array([LIMITS.index(name) for name in ("discharge_limit", "low_soc", "cycle_limit")])


@dataclass(frozen=True)
class Aims:
    """(store, interval) MW that each plan wants, the nearest allowed, and the tightest limit."""

    wanted_mw: Floats
    allowed_mw: Floats
    limit: Ints

    def limited_by(self, storage_mw: Floats) -> Ints:
        """Return the code of what made each battery miss its aim in the first interval, or 0."""
        wanted_mw, allowed_mw = self.wanted_mw[:, 0], self.allowed_mw[:, 0]
        by_system = abs(storage_mw - allowed_mw) > MISSED_MW
        limit = np.where(by_system, LIMITS.index("system"), self.limit[:, 0])
        return np.where(abs(storage_mw - wanted_mw) > MISSED_MW, limit, 0)


def balancing_mw(storage_mw: Floats, ver_mw: Floats, forecast_mw: Floats, available_mw: Floats) -> Floats:
    """Return the battery power that holds a plant at its award, less VER curtailed a day ahead."""
    curtailed_mw = np.maximum(forecast_mw - ver_mw, 0)
    counted_mw = np.minimum(available_mw, np.maximum(ver_mw, available_mw - curtailed_mw))
    return storage_mw + ver_mw - counted_mw


def cut_to_limits(
    fleet: Fleet, window: Window, state: State, wanted_mw: Floats, available_mw: Floats
) -> Aims:
    """Cut each aim to its battery's limits and then its connections'. NaN marks a store with no plan."""
    stores, floor_mw = fleet.stores, fleet.connections.floor_mw(window.edges_s)
    step = EnergyStep(stores.charge_efficiency, stores.discharge_efficiency)
    allowed_mw = np.zeros(wanted_mw.shape)
    limit = np.zeros(wanted_mw.shape, dtype=np.int64)
    soc_mwh = state.soc_mwh[:, None]
    left_mwh = stores.daily_mwh - state.discharged_mwh[:, None]
    planned = ~np.isnan(wanted_mw[:, 0])
    discharge_mw, charge_mw = stores.ratings_mw(window.edges_s)
    inflow_mw = stores.inflow_mw(window.edges_s)
    for t, hours in enumerate(window.hours):
        if t and window.day_numbers[t] > window.day_numbers[t - 1]:
            left_mwh = stores.daily_mwh

        kept_mwh = stores.kept_mwh(soc_mwh, hours)
        usable_mw = step.discharge_mw(kept_mwh + inflow_mw[:, [t]] * hours - stores.min_mwh, hours)
        ceilings_mw = np.maximum(np.hstack([discharge_mw[:, [t]], usable_mw, left_mwh / hours]), 0)
        high_mw = ceilings_mw.min(axis=1) * planned
        discharge_cause = _CEILINGS[ceilings_mw.argmin(axis=1)]

        room_mw = step.charge_mw(np.maximum(stores.max_mwh - kept_mwh, 0), hours)
        low_mw = -np.minimum(charge_mw[:, [t]], room_mw)[:, 0] * planned
        nearly_full = (room_mw < charge_mw[:, [t]])[:, 0]
        charge_cause = np.where(nearly_full, LIMITS.index("high_soc"), LIMITS.index("charge_limit"))

        mw = np.clip(np.nan_to_num(wanted_mw[:, t]), low_mw, high_mw)
        limit[:, t] = np.where(wanted_mw[:, t] > 0, discharge_cause, charge_cause)
        _cut_to_connections(fleet, mw, limit[:, t], (low_mw, high_mw), available_mw[:, t], floor_mw[:, t])
        allowed_mw[:, t] = mw
        soc_mwh = stores.after_mwh(soc_mwh, mw[:, None], inflow_mw[:, [t]], hours)
        left_mwh = left_mwh - np.maximum(mw[:, None], 0) * hours
    return Aims(wanted_mw, allowed_mw, limit)


def _cut_to_connections(
    fleet: Fleet,
    mw: Floats,
    limit: Ints,
    range_mw: tuple[Floats, Floats],
    available_mw: Floats,
    floor_mw: Floats,
) -> None:
    """Move batteries, innermost connection first, so that no VER is curtailed for a plan's sake."""
    connections = fleet.connections
    ver_mw = connections.has_ver @ available_mw
    highest_mw, lowest_mw = connections.export_mw[:, 0], np.maximum(-connections.import_mw[:, 0], floor_mw)
    net_mw = ver_mw + connections.has_store @ mw
    if ((net_mw <= highest_mw) & (net_mw >= lowest_mw)).all():
        return
    low_mw, high_mw = (bound.copy() for bound in range_mw)
    passed_mw = available_mw.copy()  # VER that the connections so far let through
    for k, (behind, vers) in enumerate(zip(connections.has_store, connections.has_ver, strict=True)):
        ver_mw = passed_mw[vers].sum()
        net_mw = ver_mw + mw[behind].sum()
        moved_mw = np.zeros(len(mw))
        if net_mw > highest_mw[k]:
            # Stop discharging before making any battery charge.
            discharging_mw = np.maximum(mw - np.maximum(low_mw, 0), 0) * behind
            moved_mw -= _shared(net_mw - highest_mw[k], discharging_mw)
            could_charge_mw = (mw + moved_mw - low_mw) * behind
            moved_mw -= _shared(net_mw + moved_mw.sum() - highest_mw[k], could_charge_mw)
            clipped_mw = net_mw + moved_mw.sum() - highest_mw[k]
            passed_mw[vers] *= 1 - clipped_mw / max(ver_mw, 1e-9)
        elif net_mw < lowest_mw[k]:
            charging_mw = np.maximum(np.minimum(high_mw, 0) - mw, 0) * behind
            moved_mw += _shared(lowest_mw[k] - net_mw, charging_mw)
        mw += moved_mw
        by_floor = net_mw < lowest_mw[k] and floor_mw[k] >= -connections.import_mw[k, 0]
        limit[abs(moved_mw) > MISSED_MW] = LIMITS.index("floor" if by_floor else "connection")
        # An outer connection must not push these batteries past this one's floor.
        spare_mw = max(passed_mw[vers].sum() + mw[behind].sum() - lowest_mw[k], 0)
        low_mw[behind] = (mw - _shared(spare_mw, (mw - low_mw) * behind))[behind]


def _shared(total_mw: float, room_mw: Floats) -> Floats:
    """Share an amount in proportion to each one's room, as far as the room goes."""
    return room_mw * min(max(total_mw, 0) / max(room_mw.sum(), 1e-12), 1)


def add_plans(model: MarketModel, aims: Aims, planned: Bools) -> Ints:
    """Hold batteries at their aims, except to avoid shed load or surplus. Return the rows."""
    problem, axes = model.problem, (model.fleet.stores.names, model.window.times)
    unserved_usd, surplus_usd = model.blueprint.penalties_usd
    above = problem.add_variables("above_plan", axes, where=planned)
    below = problem.add_variables("below_plan", axes, where=planned)
    model.steer(above, PLAN_SHARE * unserved_usd * model.window.hours)
    model.steer(below, PLAN_SHARE * surplus_usd * model.window.hours)
    model.held += [above, below]
    # A battery leaves its aim only at a penalty:
    #   discharge[t] - charge[t] - above[t] + below[t] = allowed_mw[t]
    terms = [*model.storage.net, (above, -1), (below, 1)]
    return problem.add_constraints(
        "plan", axes, terms, lower=aims.allowed_mw, upper=aims.allowed_mw, where=planned
    )


def yield_to_ver(model: MarketModel, plan_rows: Ints, curtailed_mw: Floats) -> None:
    """Let a hybrid's battery leave its plan to take in its VER's output, rather than see that curtailed.

    It buys at the VER's own offer. ``curtailed_mw``, by renewable, was given up a day ahead and stays so.
    """
    hybrids = [plant for plant in model.fleet.stores.plants if plant.ver_index is not None]
    if not hybrids:
        return
    stores = np.array([plant.index for plant in hybrids])
    vers = np.array([plant.ver_index for plant in hybrids])
    rows, hours = plan_rows[stores], model.window.hours
    most_mw = np.maximum(model.renewables.available_mw - curtailed_mw, 0)[vers]
    axes = [plant.record.name for plant in hybrids], model.window.times
    taken = model.problem.add_variables("taken_in", axes, upper=most_mw, where=rows >= 0)
    #   discharge[t] - charge[t] - above[t] + below[t] + taken[t] = allowed_mw[t]
    model.problem.add_terms(rows, taken)
    # A shade below the offer, so that it moves for VER's sake and not for a tie with other supply.
    model.steer(taken, (TAKEN_USD_PER_MWH - model.fleet.renewables.offer_usd_per_mwh[vers]) * hours)
    # Wear is the plan's affair: saving it is no reason to leave the plan.
    wear_usd = model.fleet.stores.degradation_usd_per_mwh[stores] * hours * (rows >= 0)
    model.steer(model.storage.discharge[stores], -wear_usd)
    model.held.append(taken)
