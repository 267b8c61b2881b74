"""A model that can be solved: its elements by kind, or the reasons to refuse it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pcm.arrays import Floats
from pcm.errors import Fault, InputError
from pcm.formats.egret.elements import Elements
from pcm.formats.instances.files import check_size, raise_faults
from pcm.formats.tables import limits
from pcm.wording import listed

SERVICES = (
    "regulation_up",
    "spinning_reserve",
    "non_spinning_reserve",
    "supplemental_reserve",
    "regulation_down",
    "flexible_ramp_up",
    "flexible_ramp_down",
)
# The key of each shortfall's penalty, and what load_mismatch_cost is divided by where it is absent.
PENALTIES = {
    "reserve": ("reserve_shortfall_cost", 10.0),
    "regulation_up": ("regulation_penalty_price", 4.0),
    "regulation_down": ("regulation_penalty_price", 4.0),
    "spinning_reserve": ("spinning_reserve_penalty_price", 5.0),
    "non_spinning_reserve": ("non_spinning_reserve_penalty_price", 20 / 3),
    "supplemental_reserve": ("supplemental_reserve_penalty_price", 8.0),
    "flexible_ramp_up": ("flexible_ramp_penalty_price", 100 / 11),
    "flexible_ramp_down": ("flexible_ramp_penalty_price", 100 / 11),
}
_REQUIREMENTS = " ".join(f"{service}_requirement" for service in SERVICES)
_RATINGS = "from_bus to_bus rating_long_term rating_short_term rating_emergency planned_outage"
# Every attribute that Egret 0.6 gives a meaning. Those that are never read here describe AC power flow,
# labels or results, and change no commitment.
_KNOWN = {
    "system": f"""{_REQUIREMENTS} {" ".join(key for key, _ in PENALTIES.values())} reserve_requirement
        time_keys time_period_length_minutes load_mismatch_cost reserve_ramping_constraints baseMVA
        reference_bus reference_bus_angle name model_name q_load_mismatch_cost total_cost
        transmission_flow_violation_cost interface_flow_violation_cost contingency_flow_violation_cost""",
    "bus": "id area zone base_kv matpower_bustype vm va v_min v_max lmp pl ql p_balance_violation",
    "load": "bus p_load p_price q_load q_price area zone p_load_shed",
    "shunt": "bus shunt_type gs bs gs_min gs_max bs_min bs_max",
    "branch": f"""{_RATINGS} reactance branch_type transformer_tap_ratio transformer_phase_shift resistance
        violation_penalty angle_diff_min angle_diff_max charging_susceptance lazy pf qf pt qt pf_violation""",
    "dc_branch": f"{_RATINGS} pf qf pt qt",
    "interface": "lines line_orientation minimum_limit maximum_limit violation_penalty lazy pf pf_violation",
    "generator": """generator_type bus fuel unit_type area zone p_min p_max p_cost p_fuel fuel_cost
        non_fuel_no_load_cost non_fuel_startup_cost startup_cost startup_fuel shutdown_cost min_up_time
        min_down_time ramp_up_60min ramp_down_60min startup_capacity shutdown_capacity initial_status
        initial_p_output fixed_commitment fixed_regulation fast_start agc_capable ramp_agc p_min_agc
        p_max_agc agc_fixed_cost agc_marginal_cost spinning_capacity spinning_cost non_spinning_capacity
        non_spinning_cost supplemental_start supplemental_spinning_capacity supplemental_cost
        supplemental_non_spinning_capacity startup_curve shutdown_curve future_status aux_fuel_capable
        failure_rate mbase pg qg vg q_min q_max q_cost ramp_q initial_q_output commitment commitment_cost
        fuel_supply production_cost headroom fuel_consumed reg_provider rating_mw""",
    "storage": """bus energy_capacity initial_state_of_charge end_state_of_charge minimum_state_of_charge
        max_charge_rate max_discharge_rate min_charge_rate min_discharge_rate charge_efficiency
        discharge_efficienty discharge_efficiency retention_rate_60min charge_cost discharge_cost
        initial_charge_rate initial_discharge_rate ramp_up_input_60min ramp_down_input_60min
        ramp_up_output_60min ramp_down_output_60min p_charge p_discharge state_of_charge operational_cost""",
    "area": _REQUIREMENTS,
    "zone": _REQUIREMENTS,
    "fuel_supply": "fuel_supply_type fuel_available fuel_consumed",
    "security_constraint": "security_constraint_type coefs lower_bound upper_bound violation_penalty pf",
    "contingency": "branch_contingency violation_penalty",
}
_RESULT_ENDINGS = ("_supplied", "_shortfall", "_price")


@dataclass(frozen=True, eq=False)
class Data:
    """Elements by kind. Generators are also under ``thermal`` and ``renewable``."""

    file: str
    elements: dict[str, Elements]
    time_keys: list[str]
    step_min: int
    notes: list[str]

    def __getitem__(self, kind: str) -> Elements:
        return self.elements[kind]

    @property
    def mismatch_usd(self) -> float:
        """Penalty on a MWh of load shed or of surplus."""
        return float(self["system"].number("load_mismatch_cost", 1e6, high=1e12)[0, 0])

    def shortfall_usd(self, service: str) -> float:
        """Return the penalty on a MWh of a reserve that is lacking."""
        key, divisor = PENALTIES[service]
        return float(self["system"].number(key, self.mismatch_usd / divisor, high=1e12)[0, 0])

    def regions(self, *services: str) -> list[tuple[str, str]]:
        """Return the kind and name of each region with a requirement for any of some reserves."""
        return [
            (kind, name)
            for kind in ("system", "area", "zone")
            for name, row in self[kind].rows.items()
            if any(f"{service}_requirement" in row for service in services)
        ]

    def requirement_mw(self, service: str, region: tuple[str, str]) -> Floats:
        """Return a region's requirement in each period."""
        regions = self[region[0]]
        return regions.timed(f"{service}_requirement", 0.0, high=1e12)[regions.names.index(region[1])]


def model_data(content: Any, file: str) -> Data:
    """Take a model's dictionary, and refuse whatever in it would change the answer and is not modelled."""
    parts = [content.get(key) if isinstance(content, dict) else None for key in ("system", "elements")]
    system, given = parts
    if not isinstance(system, dict) or not isinstance(given, dict):
        raise InputError(Fault("It lacks 'system' or 'elements'", "Give a model that Egret wrote", file))
    keys = system.get("time_keys")
    if not isinstance(keys, list) or not keys:
        remedy = "Give a unit-commitment model. For one period, write time_keys as ['1']"
        raise InputError(Fault("The system has no time_keys", remedy, file))
    given = given | {"system": {"system": system}}
    elements = {kind: _in_service(given.get(kind, {}), kind, file, len(keys)) for kind in _KNOWN}
    generators = elements["generator"]
    types = generators.text("generator_type")
    elements["thermal"] = generators.where(types == "thermal")
    elements["renewable"] = generators.where(np.isin(types, ("renewable", "virtual")))
    step_min = elements["system"].number("time_period_length_minutes", low=1, high=1e6)
    elements["system"].refuse(step_min % 1 > 0, "time_period_length_minutes", "is not whole", "Round it")
    raise_faults(_unmodelled(elements) + _unknown_buses(elements))
    notes = _unread(elements, [kind for kind in given if kind not in _KNOWN and given[kind]])
    return Data(file, elements, [str(key) for key in keys], int(step_min[0, 0]), notes)


def _in_service(rows: Any, kind: str, file: str, periods: int) -> Elements:
    if not isinstance(rows, dict) or not all(isinstance(row, dict) for row in rows.values()):
        raise InputError(Fault(f"{kind} is not a table of elements", "Give each a name and attributes", file))
    check_size(len(rows), limits.MAX_RECORDS, f"elements of type {kind}", file)
    check_size(len(rows) * periods, limits.MAX_CELLS, f"values of type {kind}", file)
    elements = Elements(file, kind, rows, periods)
    absent = np.array(["in_service" not in row for row in rows.values()], dtype=bool)
    return elements.where(elements.flag("in_service")[:, 0] | absent)


def _unmodelled(elements: dict[str, Elements]) -> list[Fault]:
    generators, thermal = elements["generator"], elements["thermal"]
    known = np.isin(generators.text("generator_type"), ("thermal", "renewable", "virtual"))
    faults = generators.faults(~known, "generator_type", "is unknown", "Write thermal, renewable or virtual")
    for key, remedy in (
        ("aux_fuel_capable", "Set it to false, and give the price of the fuel that it burns"),
        ("startup_curve", "Remove it. startup_capacity limits the first period"),
        ("shutdown_curve", "Remove it. shutdown_capacity limits the last period"),
    ):
        faults += thermal.faults(thermal.flag(key), key, "is not modelled", remedy)
    for key in ("initial_p_min", "initial_shutdown_capacity"):
        faults += thermal.faults(thermal.given(key), key, "is not modelled", "Remove it")
    lost = elements["contingency"]
    remedy = "Remove the contingencies. An imported study can be run with network = 'nodal_n1'"
    faults += lost.faults(np.ones(len(lost), dtype=bool), "branch_contingency", "is not modelled", remedy)
    for kind, only in (("fuel_supply", "instantaneous"), ("security_constraint", "pg"), ("shunt", "fixed")):
        other = elements[kind].text(f"{kind}_type") != only
        faults += elements[kind].faults(other, f"{kind}_type", f"is not {only}", "Correct or remove it")
    if not len(elements["bus"]):
        faults.append(Fault("It has no bus", "Give at least one", thermal.file))
    return faults


def _unknown_buses(elements: dict[str, Elements]) -> list[Fault]:
    faults = []
    ends = [(kind, key) for kind in ("branch", "dc_branch") for key in ("from_bus", "to_bus")]
    for kind, key in [("generator", "bus"), ("storage", "bus"), ("shunt", "bus"), *ends]:
        unknown = [name not in elements["bus"].rows for name in elements[kind].text(key)]
        faults += elements[kind].faults(unknown, key, "is not a bus in service", "Correct it")
    return faults


def _unread(elements: dict[str, Elements], other_kinds: list[str]) -> list[str]:
    notes = [f"Not read, since Egret has no such element: {listed(other_kinds)}"] if other_kinds else []
    for kind, words in _KNOWN.items():
        known = {"in_service", *words.split()}
        keys = dict.fromkeys(key for row in elements[kind].rows.values() for key in row)
        if unread := [key for key in keys if key not in known and not key.endswith(_RESULT_ENDINGS)]:
            notes.append(f"Not read, as Egret reads no such attribute of a {kind}: {', '.join(unread[:40])}")
    return notes
