"""What each stored table must add up to, worked out with none of the code that made the tables."""

import json

import numpy as np
import xarray as xr

from pcm.results.audit import audit_money
from pcm.system.system import System

_EARNINGS = ["da_revenue_usd", "rt_revenue_usd", "reserve_revenue_usd", "degradation_usd", "profit_usd"]
# Summed over a run's rows, each of these columns must equal the total of the same name.
RELEASED = {
    "production_cost": ["operating_cost_usd", "da_cost_usd", "import_cost_usd"],
    "hybrid_profit": _EARNINGS,
    "hybrid_plants": _EARNINGS,
    "load_payment": ["load_mwh", "da_payment_usd", "rt_payment_usd", "payment_usd"],
    "settlement": ["supplier_energy_usd", "reserve_usd", "congestion_rent_usd", "make_whole_usd"],
    "make_whole": ["make_whole_usd"],
    "generation": ["co2_t"],
    "daily": ["operating_cost_usd"],
}
# A folder of format 1 may lack these. Their totals are named TABLE.COLUMN.
ADDED = {
    "hybrid_profit": ["ver_cost_usd"],
    "units": [
        "generation_mwh",
        "starts",
        "on_h",
        "cost_usd",
        "ver_cost_usd",
        "energy_revenue_usd",
        "reserve_revenue_usd",
        "make_whole_usd",
        "profit_usd",
    ],
    "zonal_prices": ["da_price", "rt_price", "da_load_mw", "rt_load_mw"],
    "price_summary": ["mean_price"],
    "flows": ["da_mw", "rt_mw"],
    "flow_summary": ["forward_mwh", "backward_mwh", "congestion_rent_usd"],
    "binding_limits": ["rent_usd"],
}


def totals_of(system: System, block: xr.Dataset, run_hours: int) -> dict[str, float]:
    """Return the totals of some whole days. Those of a run's blocks add up to the run's."""
    money = audit_money(system, block)
    prices = _prices(system, block)
    price_sum = prices["zonal_prices.da_price"] + prices["zonal_prices.rt_price"]
    return {
        **money,
        **_units(system, block, money),
        **prices,
        **_flows(system, block),
        "hybrid_profit.ver_cost_usd": money["ver_cost_usd"],
        "binding_limits.rent_usd": sum(
            float(block[name].sum()) for name in block if str(name).endswith("_limit_rent_usd")
        ),
        "price_summary.mean_price": price_sum / run_hours,
        "flow_summary.congestion_rent_usd": money["congestion_rent_usd"],
    }


def _step_h(block: xr.Dataset, market: str) -> float:
    return 1.0 if market == "da" else block.attrs["step_min"] / 60


def _zone_of(system: System, block: xr.Dataset, coordinate: str) -> np.ndarray:
    nodal = json.loads(block.attrs["settings"])["network"].startswith("nodal")
    zones = {bus.name: bus.zone for bus in system.buses if nodal}
    return np.array([zones.get(node, node) for node in block[coordinate].values], dtype=object)


def _units(system: System, block: xr.Dataset, money: dict[str, float]) -> dict[str, float]:
    step_h = _step_h(block, "rt")
    on = block["rt_on"].values > 0.5
    local_days = block.indexes["time"].tz_localize("UTC").tz_convert(system.timezone).date
    starts = 0
    for day, was_on in zip(sorted(set(local_days)), block["initial_on"].values > 0.5, strict=True):
        history = np.vstack([was_on, on[local_days == day]])
        starts += (history[1:] & ~history[:-1]).sum()
    ver_usd = 0.0
    if block.attrs["format_version"] > 1:
        offers = [ver.offer_usd_per_mwh for ver in system.renewables]
        ver_usd = (block["rt_ver_mw"].values @ np.array(offers)).sum() * step_h
    output_mw = sum(block[f"rt_{kind}_mw"].values.sum() for kind in ("thermal", "ver", "hydro", "storage"))
    income_usd = money["supplier_energy_usd"] + money["reserve_usd"] + money["make_whole_usd"]
    return {
        "units.generation_mwh": output_mw * step_h,
        "units.starts": starts,
        "units.on_h": on.sum() * step_h,
        "units.cost_usd": money["operating_cost_usd"],
        "units.ver_cost_usd": ver_usd,
        "units.energy_revenue_usd": money["supplier_energy_usd"],
        "units.reserve_revenue_usd": money["reserve_usd"],
        "units.make_whole_usd": money["make_whole_usd"],
        "units.profit_usd": income_usd - money["operating_cost_usd"] - ver_usd,
    }


def _prices(system: System, block: xr.Dataset) -> dict[str, float]:
    zones, found = _zone_of(system, block, "node"), {}
    for market in ("da", "rt"):
        price, load_mw = block[f"{market}_price"].values, block[f"{market}_load_mw"].values
        price_sum = 0.0
        for zone in set(zones):
            weights = abs(load_mw[:, zones == zone])
            weights[weights.sum(axis=1) == 0] = 1
            price_sum += np.average(price[:, zones == zone], axis=1, weights=weights).sum()
        found[f"zonal_prices.{market}_price"] = price_sum * _step_h(block, market)
        found[f"zonal_prices.{market}_load_mw"] = load_mw.sum() * _step_h(block, market)
    return found


def _flows(system: System, block: xr.Dataset) -> dict[str, float]:
    signs = np.ones(block.sizes["link"])
    if json.loads(block.attrs["settings"])["network"].startswith("nodal"):
        place = {zone.name: number for number, zone in enumerate(system.zones)}
        start, end = ([place[z] for z in _zone_of(system, block, side)] for side in ("link_from", "link_to"))
        signs = np.sign(np.subtract(end, start))
    found = {}
    for market in ("da", "rt"):
        mw = (block[f"{market}_flow_mw"].values @ signs).sum()
        mw += block[f"{market}_interface_mw"].values.sum() + block[f"{market}_tie_mw"].values.sum()
        found[f"flows.{market}_mw"] = mw * _step_h(block, market)
    every_mw = np.concatenate(
        [block[f"rt_{path}_mw"].values.ravel() for path in ("flow", "interface", "tie")]
    )
    found["flow_summary.forward_mwh"] = every_mw[every_mw > 0].sum() * _step_h(block, "rt")
    found["flow_summary.backward_mwh"] = -every_mw[every_mw < 0].sum() * _step_h(block, "rt")
    return found
