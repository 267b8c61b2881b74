"""A model's unit commitment, as Egret's tight formulation states it.

The system holds the grid, the plants, commitment and costs. Egret's own rules for ramps, reserves, storage
and imbalance are added here.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pcm.arrays import Ints
from pcm.formats.egret.data import Data, model_data
from pcm.formats.egret.grid import branch_values, bus_load_mw, shunt_mw
from pcm.formats.egret.services import Services
from pcm.formats.egret.storage import add_storage_rules, without_first_loss
from pcm.formats.egret.system import Held, drafted, priced_loads, renewable_range_mw
from pcm.formats.egret.thermal import UnitRules
from pcm.formats.instances.files import read_json
from pcm.formats.instances.instance import Instance
from pcm.system.system import System

_FREE_TO_RUN = {"no_load_mmbtu_per_h": 0.0, "heat_rate_mmbtu_per_mwh": (0.0,), "heat_rate_steps_mw": ()}
_NO_RAMPS = dict.fromkeys(("ramp_up_mw_per_min", "ramp_down_mw_per_min", "initial_mw"))


def egret_instance(path: Path) -> Instance:
    """Return the market of a model in Egret's JSON."""
    return EgretInstance(model_data(read_json(path), str(path)), "egret", path)


class EgretInstance(Instance):
    """The market of an Egret model."""

    def __init__(self, data: Data, tool: str, path: Path) -> None:
        draft, held = drafted(data)
        system, units, self._data = _without_own_rules(draft.system(), held), held.units, data
        # The units that follow Egret's thermal ones stand for virtual bids, and are always on.
        always = np.ones((len(system.thermal) - len(units.elements), len(data.time_keys)), dtype=bool)
        must, may = (np.vstack([statuses, always]) for statuses in units.must_and_may())
        super().__init__(system, tool, path, data.time_keys, data.notes + draft.notes, (must, may))

        rules = UnitRules(self, units, [held.generators[name] for name in units.elements.names])
        reserve = self._add_reserve(held, self._add_priced_loads())
        services = Services(self, data, units, rules.on, rules.output, reserve)
        rules.add_capacity(reserve)
        rules.add_ramps(reserve, services.rising, services.falling)
        rules.add_curves(data)
        add_storage_rules(self, data["storage"])
        usd = data["renewable"].timed("p_cost", 0.0, -1e12, 1e12)
        output = self.output_of([held.generators[name] for name in data["renewable"].names])
        self.add_cost(output, (usd - usd.mean(axis=1, keepdims=True)) * self.cost_h)
        self._add_imbalance(held)

    def _add_priced_loads(self) -> Ints:
        """Egret takes the value of the load served off the cost."""
        loads = priced_loads(self._data)
        usd = -loads.timed("p_price", None, -1e12, 1e12) * self.cost_h
        axes = loads.names, self.periods
        served = self.model.problem.add_variables(
            "served", axes, upper=loads.timed("p_load", high=1e12), cost=usd
        )
        self.inject(loads.text("bus"), [(served, -1)])
        self.show("load", loads.names, mw=[(served, 1)])
        return served

    def _add_reserve(self, held: Held, served: Ints) -> Ints:
        data, problem, names = self._data, self.model.problem, held.units.elements.names
        mw = data.requirement_mw("reserve", ("system", "system"))
        range_mw = held.units.high_mw - held.units.low_mw
        reserve = problem.add_variables("headroom", (names, self.periods), upper=range_mw, where=mw > 0)
        usd = data.shortfall_usd("reserve") * self.cost_h
        shortfall = problem.add_variables("reserve shortfall", (self.periods,), upper=mw, cost=usd)
        # Egret asks that available output cover the load that has no price, so other load counts as reserve:
        #   reserve + priced load served + shunts + shortfall >= requirement
        terms = [(reserve, 1), (served, 1), (shortfall, 1)]
        lower = mw - shunt_mw(data).sum()
        problem.add_constraints("reserve_requirement", (self.periods,), terms, lower=lower, where=mw > 0)
        if mw.any():
            self.show("thermal", names, reserve_mw=[(reserve, 1)])
        return reserve

    def _add_imbalance(self, held: Held) -> None:
        """A bus may shed whatever can draw power there, and spill whatever can make it."""
        data, buses, stores = self._data, self._data["bus"].names, self._data["storage"]
        load_mw = bus_load_mw(data)
        drawn_mw, made_mw = np.maximum(load_mw, 0), np.maximum(-load_mw, 0)
        place = {name: i for i, name in enumerate(buses)}
        for elements, low_mw, high_mw in (
            (data["thermal"], held.units.low_mw, held.units.high_mw),
            (data["renewable"], *renewable_range_mw(data["renewable"])),
            (stores, -stores.number("max_charge_rate", 0.0), stores.number("max_discharge_rate", 0.0)),
        ):
            at = np.array([place[bus] for bus in elements.text("bus")], dtype=np.int64)
            np.add.at(drawn_mw, at, np.maximum(-low_mw, 0))
            np.add.at(made_mw, at, np.maximum(high_mw, 0))
        add, axes, usd = (
            self.model.problem.add_variables,
            (buses, self.periods),
            data.mismatch_usd * self.cost_h,
        )
        terms = [
            (add("shed", axes, upper=drawn_mw, cost=usd, where=drawn_mw > 0), 1),
            (add("spilt", axes, upper=made_mw, cost=usd, where=made_mw > 0), -1),
        ]
        self.inject(buses, terms)
        self.show("imbalance", buses, mw=terms)

    def check(self, flow_mw: dict[str, list[float]]) -> None:
        """Egret's formulation in angles holds their limits, and its default one does not."""
        branches, base_mva = self._data["branch"], self._data["system"].number("baseMVA")
        reactance, tap, shift_deg = branch_values(branches)
        mw = np.array([flow_mw[name] for name in branches.names]).reshape(len(branches), len(self.periods))
        angle_deg = -np.degrees(mw * reactance * tap / base_mva) - shift_deg
        low, high = (branches.number(f"angle_diff_{end}", np.nan, -np.inf) for end in ("min", "max"))
        in_service = branches.timed("planned_outage", 0.0) == 0
        broken = in_service & ((angle_deg < low - 1e-6) | (angle_deg > high + 1e-6))
        remedy = "Limits on angles are not modelled. Widen them, or give their flow as rating_long_term"
        branches.refuse(broken, "angle_diff_min or angle_diff_max", "would bind", remedy)


def _without_own_rules(system: System, held: Held) -> System:
    """Take from the records what the added rows state in Egret's way."""
    thermal = [unit.model_copy(update=_NO_RAMPS) for unit in system.thermal]
    for i in np.flatnonzero(held.units.peculiar):
        thermal[i] = thermal[i].model_copy(update=_FREE_TO_RUN)
    storage = tuple(without_first_loss(store, held.units.step_h) for store in system.storage)
    return replace(system, thermal=tuple(thermal), storage=storage)
