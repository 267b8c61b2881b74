"""What each version of the folder's format holds."""

from pcm.system.system import SERIES, TABLES, System

FORMAT_VERSION = 2
_SITED = "name zone bus"
_BATTERY = (
    "discharge_mw charge_mw energy_mwh charge_efficiency discharge_efficiency min_soc max_soc initial_soc"
    " degradation_usd_per_mwh cycles_per_day participation connection"
)
_FIRST_TABLES = {
    "zones": "name",
    "links": "name from_zone to_zone forward_mw backward_mw",
    "buses": "name zone load_weight",
    "lines": "name from_bus to_bus reactance_pu limit_mw emergency_mw",
    "interfaces": "name links reversed_links ties forward_mw backward_mw forward_schedule",
    "ties": _SITED,
    "fuels": "name price_usd_per_mmbtu co2_t_per_mmbtu",
    "thermal": f"{_SITED} technology fuel min_mw max_mw no_load_mmbtu_per_h heat_rate_mmbtu_per_mwh"
    " heat_rate_steps_mw om_usd_per_mwh start_cost_usd start_mmbtu start_steps_h stop_cost_usd min_up_h"
    " min_down_h ramp_up_mw_per_min ramp_down_mw_per_min start_limit_mw stop_limit_mw notice_min must_run"
    " forced_outage_rate repair_h initial_on initial_mw initial_age_h",
    "outages": "unit start end available_mw",
    "renewables": f"{_SITED} technology max_mw profile min_profile offer_usd_per_mwh connection",
    "hydro": f"{_SITED} technology min_mw max_mw",
    "storage": f"{_SITED} {_BATTERY} technology end_soc end_value_usd_per_mwh",
    "hybrids": f"name {_BATTERY} renewable poi_mw poi_import_mw plan grid_charging floor_schedule"
    " offers_reserves regulation_cap_mw",
    "connections": "name export_mw import_mw parent",
    "reserve_products": "name direction response_min duration_min supplied_by shares_ramp",
    "reserve_requirements": "name products zones mw schedule shortage_usd_per_mwh shortage_steps_mw",
    "reserve_offers": "seller product price_usd_per_mwh max_share",
}
FIRST_PARTS = (*_FIRST_TABLES, *SERIES[:7])


def later_columns(table: str) -> list[str]:
    """Return the columns of a table that version 1 did not have."""
    return [name for name in TABLES[table].model_fields if name not in _FIRST_TABLES.get(table, "").split()]


def version_needed(system: System) -> int:
    """Return the lowest version that holds a system. A release that reads only 1 would ignore the rest."""
    for table, kind in TABLES.items():
        defaults = {name: kind.model_fields[name].default for name in later_columns(table)}
        if any(
            getattr(row, name) != value for row in getattr(system, table) for name, value in defaults.items()
        ):
            return FORMAT_VERSION
    by_bus = {bus.name for bus in system.buses} - {zone.name for zone in system.zones}
    units = {unit.name for unit in system.thermal}
    later = (
        by_bus.intersection(system.load_actual.columns)
        or any(outage.unit not in units for outage in system.outages)
        or any((line.reactance_pu or 0) < 0 for line in system.lines)
    )
    return FORMAT_VERSION if later else 1
