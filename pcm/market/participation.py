"""Participation models: what the day-ahead market sees of a plant, and how its award is read back.

Every plant has ``ver``, ``charge`` and ``discharge`` variables within its ratings and connections. A model
says whether the market also holds them to the forecast and the SoC, and adds its own terms.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.market.offers import OfferCurve
from pcm.market.plugins import load_plugin
from pcm.model.curves import add_offer_curves
from pcm.model.fleet import Plant
from pcm.model.market_model import MarketModel
from pcm.solver.problem import Solution
from pcm.system.components import Hybrid, Storage
from pcm.system.energy import EnergyStep

END_SHARE = 0.85  # of the imbalance penalties: an end target yields before anything else does
SAME_MW = 1e-6


class Participation:
    """Base of all participation models: two resources, with the SoC kept feasible and no end target.

    Attributes
    ----------
    bids
        What its bidder offers curves for: nothing, the whole plant, or the battery alone.
    self_scheduled
        Whether each curve is one fixed quantity.
    sees_forecast, sees_soc
        Whether the day-ahead market holds the VER to its forecast, and the battery to its SoC.
    market_managed
        Whether the market, and not the owner, re-optimises the battery in real time.
    """

    bids: Literal["none", "plant", "battery"] = "none"
    self_scheduled = False
    sees_forecast = True
    sees_soc = True
    market_managed = False

    def add_terms(self, model: MarketModel, plant: Plant, curves: Sequence[OfferCurve]) -> None:
        """Add the plant's own terms to a day-ahead market."""
        if self.bids != "none":
            add_offer_curves(model, plant, curves, with_ver=self.bids == "plant")

    def award(self, model: MarketModel, plant: Plant, ver_mw: Floats, storage_mw: Floats) -> Floats:
        """Return the battery's part of the plant's award. The VER gets the rest."""
        if self.sees_forecast or plant.ver_index is None:
            return storage_mw
        surplus_mw = ver_mw + storage_mw - model.renewables.available_mw[plant.ver_index]
        return np.clip(
            surplus_mw, -model.storage.charge_mw[plant.index], model.storage.discharge_mw[plant.index]
        )

    @property
    def splits_by_plan(self) -> bool:
        """Whether a curve's own ``battery_mw`` takes the place of ``award``, which is not overridden."""
        return self.bids == "plant" and not self.sees_forecast and type(self).award is Participation.award

    def revise(self, model: MarketModel, plant: Plant, storage_mw: Floats) -> Floats | None:
        """Return battery MW to fix, from the first interval on, before the market is cleared again."""
        return None


class MarketManaged(Participation):
    """2R and market-managed storage: SoC optimised to an end target or value (eq 5-12, 16)."""

    market_managed = True

    def add_terms(self, model: MarketModel, plant: Plant, curves: Sequence[OfferCurve]) -> None:
        record, end_soc = plant.record, model.storage.soc[plant.index, -1]
        target_mwh = model.state.soc_mwh[plant.index]
        if isinstance(record, Storage) and record.end_value_usd_per_mwh is not None:
            model.problem.add_cost(end_soc, -record.end_value_usd_per_mwh)
            return
        if isinstance(record, Storage) and record.end_soc is not None:
            target_mwh = record.end_soc * record.energy_mwh
        _add_end_target(model, plant, target_mwh)


def _add_end_target(model: MarketModel, plant: Plant, target_mwh: float) -> None:
    """End the window at a target, or as near as the store can without shed load or surplus."""
    problem, name, step = model.problem, plant.record.name, EnergyStep.of(plant.record)
    unserved_usd, surplus_usd = model.blueprint.penalties_usd
    miss_usd = END_SHARE * step.discharge_mw(1.0) * np.array([unserved_usd, surplus_usd])
    miss = problem.add_variables("end_soc_miss", ([name], ["below", "above"]), where=np.isfinite(miss_usd))[0]
    model.steer(miss, np.nan_to_num(miss_usd, posinf=0))
    model.held.append(miss)
    model.end_misses[plant.index] = miss
    # The window ends at its target (eq 8):
    #   soc[last] + miss[below] - miss[above] = target_mwh
    terms = [(model.storage.soc[plant.index, -1], 1), (miss[0], 1), (miss[1], -1)]
    problem.add_constraints("end_soc", ([name],), terms, lower=target_mwh, upper=target_mwh)


def end_soc_miss_mwh(model: MarketModel, dispatch: Solution) -> Floats:
    """Return by how much each store ends below its target."""
    below_mwh, above_mwh = dispatch[model.end_misses].T
    return below_mwh - above_mwh


def planned_battery_mw(plant: Plant, curve: OfferCurve, award_mw: float, price: float) -> float:
    """Return the battery's part of an award, as its owner planned it for that point of the curve."""
    assert curve.battery_mw is not None
    steps_mw, planned_mw = np.array(curve.mw), np.array(curve.battery_mw)
    width_mw, past_mw = np.diff(steps_mw), award_mw - steps_mw[:-1]
    # Steps of the same MW differ only in their plan, and the price picks among them.
    picked = (past_mw > SAME_MW) | ((past_mw >= -SAME_MW) & (price > np.array(curve.prices[1:])))
    taken = np.where(width_mw > SAME_MW, np.clip(past_mw / np.maximum(width_mw, SAME_MW), 0, 1), picked)
    cut_charging_mw = max(award_mw - steps_mw[-1], 0)
    mw = planned_mw[0] + taken @ np.diff(planned_mw) + cut_charging_mw
    rating_mw = 0.0 if plant.ver is None else plant.ver.max_mw
    mw = np.clip(mw, award_mw - rating_mw, award_mw)
    return float(np.clip(mw, -plant.record.charge_limit_mw, plant.record.discharge_mw))


class SelfManaged(Participation):
    """1R and self-managed storage: one curve, and nothing else (eq 13-15)."""

    bids = "plant"
    sees_forecast = sees_soc = False


class SelfScheduled(SelfManaged):
    """Fixed MW for the whole plant."""

    self_scheduled = True


class FeasibilityChecked(Participation):
    """1R whose awards the market keeps feasible for the forecast and the SoC."""

    bids = "plant"


class BatterySelfScheduled(Participation):
    """2R with the VER at its forecast and fixed MW for the battery."""

    bids = "battery"
    self_scheduled = True
    sees_soc = False


class SocLite(SelfManaged):
    """A curve cleared hour by hour: an award is cut to what the hours before it left."""

    def revise(self, model: MarketModel, plant: Plant, storage_mw: Floats) -> Floats | None:
        stores, window, i = model.fleet.stores, model.window, plant.index
        step, inflow_mw = EnergyStep.of(plant.record), stores.inflow_mw(window.edges_s)[i]
        lost, min_mwh, max_mwh = (
            stores.lost_share(window.hours)[i],
            stores.min_mwh[i, 0],
            stores.max_mwh[i, 0],
        )
        soc_mwh, left_mwh = model.state.soc_mwh[i], np.inf
        for t, (mw, hours) in enumerate(zip(storage_mw, window.hours, strict=True)):
            if t == 0 or window.day_numbers[t] > window.day_numbers[t - 1]:
                left_mwh = stores.daily_mwh[i, 0]
            soc_mwh -= lost[t] * (soc_mwh - min_mwh)
            most_out_mw = step.discharge_mw(soc_mwh + inflow_mw[t] * hours - min_mwh, hours)
            most_in_mw = step.charge_mw(max_mwh - soc_mwh, hours)
            feasible_mw = min(max(mw, -most_in_mw), most_out_mw, left_mwh / hours)
            if abs(feasible_mw - mw) > 1e-6:
                return np.append(storage_mw[:t], feasible_mw)
            soc_mwh = min(soc_mwh + step.gain_mwh(mw, hours) + inflow_mw[t] * hours, max_mwh)
            left_mwh -= max(mw, 0) * hours
        return None


_HYBRID = {
    "2R": MarketManaged,
    "2R_linked": MarketManaged,
    "2R_self_scheduled": BatterySelfScheduled,
    "1R": SelfManaged,
    "1R_checked": FeasibilityChecked,
    "1R_self_scheduled": SelfScheduled,
}
_STORAGE = {
    "market_managed": MarketManaged,
    "soc_lite": SocLite,
    "self_managed": SelfManaged,
    "self_scheduled": SelfScheduled,
}


def participation_of(record: Storage | Hybrid) -> Participation:
    """Return the model that a plant's ``participation`` names."""
    known, name = _HYBRID if isinstance(record, Hybrid) else _STORAGE, record.participation
    if name in known:
        return known[name]()
    if ":" not in name:
        raise InputError(
            f"{record.name} has the unknown participation {name}. Use {', '.join(known)} or module:Class"
        )
    found = load_plugin(name)
    if not (isinstance(found, type) and issubclass(found, Participation)):
        raise InputError(
            f"{name}, the participation of {record.name}, is not a subclass of pcm.Participation"
        )
    return found()
