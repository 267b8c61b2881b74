"""Every attribute of PyPSA 1.4's components, by what it does to a dispatch with fixed capacities."""

import re
from dataclasses import dataclass, field
from math import inf, nan

Default = float | bool | str


@dataclass(frozen=True)
class Attributes:
    """The attributes of one kind of component.

    Attributes
    ----------
    read
        Those that are modelled or refused, with their defaults. NaN allows a blank.
    inert
        Inputs that change no dispatch: labels, AC power flow, and the terms of new capacity.
    rating
        The capacity that may be extendable.
    """

    read: dict[str, Default] = field(default_factory=dict)
    inert: str = ""
    rating: str = ""

    def default(self, attribute: str) -> Default | None:
        """Return the default of an attribute that is read, and None for any other."""
        if attribute in self.read:
            return self.read[attribute]
        port = re.fullmatch(r"(bus|efficiency|rate|delay)\d+", attribute)
        return _PORT[port[1]] if port and self.rating == "p_nom" and "bus1" in self.read else None

    def is_result(self, attribute: str) -> bool:
        """Tell whether PyPSA's solvers write an attribute."""
        return attribute in _RESULTS.split() or bool(re.fullmatch(r"[pq]\d*|mu\w*|\w+_opt", attribute))

    def may_vary(self, attribute: str) -> bool:
        """Tell whether PyPSA reads a series of an attribute."""
        return bool(re.fullmatch(_TIMED, attribute))

    def is_known(self, attribute: str) -> bool:
        """Tell whether PyPSA has an attribute."""
        inert = attribute in self.inert.split() or attribute.startswith("cyclic_delay")
        return inert or self.default(attribute) is not None or self.is_result(attribute)


_RESULTS = """status start_up shut_down maintenance maintenance_start marginal_price v_mag_pu v_ang e spill
    state_of_charge p_dispatch p_store sub_network generator x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff"""
_TIMED = (
    r"\w+_(min|max)_pu|\w+_set|marginal_cost\w*|(start_up|shut_down|stand_by|spill)_cost|efficiency\w*|rate\d+"
    r"|ramp_limit_(up|down)|standing_loss|inflow|phase_shift"
)
_PORT: dict[str, Default] = {"bus": "", "efficiency": 1.0, "rate": 1.0, "delay": 0.0}
_ASSET = "type build_year lifetime capital_cost overnight_cost discount_rate fom_cost"


def _rated(rating: str, read: dict[str, Default], inert: str) -> Attributes:
    capacity: dict[str, Default] = {rating: 0.0, f"{rating}_extendable": False, f"{rating}_mod": 0.0}
    bounds = f"{rating}_min {rating}_max {rating}_set"
    return Attributes(
        {"active": True, "carrier": "", **capacity, **read}, f"{_ASSET} {bounds} {inert}", rating
    )


_COSTED: dict[str, Default] = {"marginal_cost": 0.0, "marginal_cost_quadratic": 0.0, "p_set": nan}
_DISPATCHED: dict[str, Default] = _COSTED | {
    "p_min_pu": 0.0,
    "p_max_pu": 1.0,
    "p_init": nan,
    "committable": False,
    "maintainable": False,
    "start_up_cost": 0.0,
    "shut_down_cost": 0.0,
    "stand_by_cost": 0.0,
    "min_up_time": 0.0,
    "min_down_time": 0.0,
    "up_time_before": 1.0,
    "down_time_before": 0.0,
    "ramp_limit_up": nan,
    "ramp_limit_down": nan,
    "ramp_limit_start_up": nan,
    "ramp_limit_shut_down": nan,
}
_MAINTENANCE = "maintenance_duration maintenance_pu maintenance_events"
_STORED: dict[str, Default] = _COSTED | {
    "bus": "",
    "sign": 1.0,
    "standing_loss": 0.0,
    "marginal_cost_storage": 0.0,
}
_PASSIVE: dict[str, Default] = {
    "bus0": "",
    "bus1": "",
    "type": "",
    "x": 0.0,
    "r": 0.0,
    "s_max_pu": 1.0,
    "num_parallel": 1.0,
    "v_ang_max": inf,
}

COMPONENTS = {
    "snapshots": Attributes(
        {"snapshot": "", "period": "", "objective": 1.0, "stores": 1.0, "generators": 1.0, "weightings": 1.0},
        "timestep",
    ),
    "scenarios": Attributes(),
    "buses": Attributes(
        {"v_nom": 1.0, "carrier": "AC", "country": ""},
        "type x y unit location control v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    ),
    "carriers": Attributes({"co2_emissions": 0.0}, "color nice_name max_growth max_relative_growth"),
    "loads": Attributes({"active": True, "bus": "", "p_set": 0.0, "sign": -1.0}, "carrier type q_set"),
    "generators": _rated(
        "p_nom",
        _DISPATCHED | {"bus": "", "sign": 1.0, "efficiency": 1.0, "e_sum_min": -inf, "e_sum_max": inf},
        f"control q_set weight {_MAINTENANCE}",
    ),
    "links": _rated(
        "p_nom",
        _DISPATCHED | {"bus0": "", "bus1": "", "efficiency": 1.0, "delay": 0.0},
        f"length terrain_factor {_MAINTENANCE}",
    ),
    "processes": _rated(
        "p_nom",
        _DISPATCHED | {"bus0": "", "bus1": "", "rate0": -1.0},
        f"length terrain_factor {_MAINTENANCE}",
    ),
    "storage_units": _rated(
        "p_nom",
        _STORED
        | {
            "p_min_pu": -1.0,
            "p_max_pu": 1.0,
            "p_dispatch_set": nan,
            "p_store_set": nan,
            "max_hours": 1.0,
            "efficiency_store": 1.0,
            "efficiency_dispatch": 1.0,
            "inflow": 0.0,
            "spill_cost": 0.0,
            "state_of_charge_initial": 0.0,
            "state_of_charge_set": nan,
            "cyclic_state_of_charge": False,
        },
        "control q_set state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
    ),
    "stores": _rated(
        "e_nom",
        _STORED | {"e_min_pu": 0.0, "e_max_pu": 1.0, "e_initial": 0.0, "e_set": nan, "e_cyclic": False},
        "q_set e_initial_per_period e_cyclic_per_period",
    ),
    "lines": _rated("s_nom", _PASSIVE | {"length": 0.0}, "g b terrain_factor v_ang_min v_nom"),
    "transformers": _rated(
        "s_nom",
        _PASSIVE
        | {
            "tap_ratio": 1.0,
            "tap_position": 0.0,
            "phase_shift": 0.0,
            "phase_shift_min": 0.0,
            "phase_shift_max": 0.0,
        },
        "model g b tap_side v_ang_min",
    ),
    "line_types": Attributes(
        {"x_per_length": 0.0, "r_per_length": 0.0},
        "f_nom c_per_length i_nom mounting cross_section references",
    ),
    "transformer_types": Attributes(
        {"s_nom": 0.0, "vsc": 0.0, "vscr": 0.0, "phase_shift": 0.0, "tap_neutral": 0.0, "tap_step": 0.0},
        "f_nom v_nom_0 v_nom_1 pfe i0 tap_side tap_min tap_max references",
    ),
    "shunt_impedances": Attributes({"active": True}, "bus g b sign v_nom"),
    "global_constraints": Attributes(
        {
            "type": "primary_energy",
            "carrier_attribute": "co2_emissions",
            "sense": "==",
            "constant": 0.0,
            "investment_period": nan,
        },
        "bus",
    ),
}
# Tables that describe a network and change no dispatch. Investment periods also show in the snapshots.
UNREAD = ("network", "shapes", "sub_networks", "investment_periods")
