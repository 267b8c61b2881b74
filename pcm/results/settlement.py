"""Costs, revenues and payments of a run, by local day. docs/audit.md defines each."""

from typing import Literal

import xarray as xr

from pcm.results.dataset import version_of
from pcm.results.deviations import deviation_causes, own_buy_back_usd
from pcm.results.resources import (
    POWER,
    battery_values,
    by_resource,
    by_technology,
    of_hybrids,
    price_at,
    resources_of,
)
from pcm.results.timeline import Timeline, labelled, pick
from pcm.system.system import System

Market = Literal["da", "rt"]


def operating_cost(system: System, dataset: xr.Dataset, market: Market = "rt") -> xr.Dataset:
    """Return what the real-time dispatch cost, or with ``market="da"`` the day-ahead schedule.

    Over (day, technology): ``start_usd``, ``no_load_usd``, ``energy_usd``, ``degradation_usd`` and their
    sum, ``cost_usd``.
    """
    clock = Timeline(dataset)
    parts = {
        f"{part}_usd": {"thermal": clock.daily_sum(dataset[f"{market}_{part}_cost_usd"])}
        for part in ("start", "no_load", "energy")
    }
    parts["degradation_usd"] = {"storage": _degradation(system, dataset, clock, market)}
    cost = {name: by_technology(system, by_resource(system, part)) for name, part in parts.items()}
    return xr.Dataset({**cost, "cost_usd": sum(cost.values())})


def import_cost(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return what net imports cost, over (day, tie).

    ``import_cost_usd`` is ``da_cost_usd + rt_cost_usd``.
    """
    da, rt = _settle_energy(dataset, Timeline(dataset), "tie", "tie_mw")
    return xr.Dataset({"da_cost_usd": da, "rt_cost_usd": rt, "import_cost_usd": da + rt})


def revenue(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return what the two markets paid each resource. A hybrid's VER and battery appear apart.

    Over (day, resource), with coordinates ``kind`` and ``technology``: ``da_energy_usd``, ``rt_energy_usd``,
    ``da_reserve_usd``, ``rt_reserve_usd`` and their sum, ``revenue_usd``.
    """
    clock = Timeline(dataset)
    settled = {
        "energy": {kind: _settle_energy(dataset, clock, kind, power) for kind, power in POWER.items()},
        "reserve": {kind: _settle_reserve(system, dataset, clock, kind) for kind in POWER},
    }
    parts = {
        f"{market}_{good}_usd": by_resource(system, {kind: both[i] for kind, both in by_kind.items()})
        for good, by_kind in settled.items()
        for i, market in enumerate(("da", "rt"))
    }
    return xr.Dataset({**parts, "revenue_usd": sum(parts.values())})


def hybrid_profit(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return each hybrid's profit and its parts, over (day, plant).

    ``profit_usd`` is ``da_revenue_usd + rt_revenue_usd + reserve_revenue_usd - degradation_usd -
    ver_cost_usd``. That last is the VER's offer on its real-time output, negative for a tax credit.
    ``rt_revenue_usd``, negative for a buy-back, is ``rt_forecast_error_usd + rt_infeasible_award_usd +
    rt_redispatch_usd``.
    """
    clock = Timeline(dataset)
    kinds = ("renewable", "storage")
    energy = [_settle_energy(dataset, clock, kind, POWER[kind]) for kind in kinds]
    da, rt = (
        of_hybrids(system, ver) + of_hybrids(system, battery) for ver, battery in zip(*energy, strict=True)
    )
    reserve = sum(
        of_hybrids(system, usd) for k in kinds for usd in _settle_reserve(system, dataset, clock, k)
    )
    degradation = of_hybrids(system, _degradation(system, dataset, clock, "rt"))
    price = of_hybrids(system, price_at(dataset, "rt", "storage"))
    offers = [system.renewable_of(h).offer_usd_per_mwh * (version_of(dataset) > 1) for h in system.hybrids]
    offer = labelled(offers, "plant", [hybrid.name for hybrid in system.hybrids])
    ver_cost = clock.daily_integral(of_hybrids(system, dataset["rt_ver_mw"]) * offer)
    causes = deviation_causes(system, dataset, clock)
    return xr.Dataset(
        {
            "da_revenue_usd": da,
            "rt_revenue_usd": rt,
            **{f"rt_{cause}_usd": clock.daily_integral(mw * price) for cause, mw in causes.items()},
            "reserve_revenue_usd": reserve,
            "degradation_usd": degradation,
            "ver_cost_usd": ver_cost,
            "profit_usd": da + rt + reserve - degradation - ver_cost,
        }
    )


def load_payment(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return what load paid for energy. Shed load pays nothing.

    Over (day, node): ``load_mwh`` served, ``da_payment_usd``, ``rt_payment_usd``, ``payment_usd``.
    """
    clock = Timeline(dataset)
    da_mw, rt_mw = (dataset[f"{m}_load_mw"] - dataset[f"{m}_unserved_mw"] for m in ("da", "rt"))
    da, rt = _settle(clock, da_mw, rt_mw, dataset["da_price"], dataset["rt_price"])
    served = clock.daily_integral(rt_mw)
    return xr.Dataset(
        {"load_mwh": served, "da_payment_usd": da, "rt_payment_usd": rt, "payment_usd": da + rt}
    )


def make_whole(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return what each thermal unit is paid, outside the markets, to cover a day's loss.

    Over (day, resource): ``cost_usd``, ``revenue_usd``, ``buy_back_usd``, ``make_whole_usd``. The buy-back is
    the part of the loss that a unit's own trip or derating caused, and is not refunded. Must-run units get
    nothing, because the market did not commit them.
    """
    clock = Timeline(dataset)
    cost = clock.daily_sum(
        dataset["rt_start_cost_usd"] + dataset["rt_no_load_cost_usd"] + dataset["rt_energy_cost_usd"]
    )
    da_energy, rt_energy = _settle_energy(dataset, clock, "thermal", "thermal_mw")
    da_reserve, rt_reserve = _settle_reserve(system, dataset, clock, "thermal")
    earned = da_energy + rt_energy + da_reserve + rt_reserve
    eligible = labelled([not u.must_run for u in system.thermal], "thermal", [u.name for u in system.thermal])
    buy_back = own_buy_back_usd(system, dataset, clock) * (version_of(dataset) > 1)
    parts = {
        "cost_usd": cost,
        "revenue_usd": earned,
        "buy_back_usd": buy_back,
        "make_whole_usd": (cost - earned - buy_back).clip(min=0) * eligible,
    }
    return xr.Dataset({name: by_resource(system, {"thermal": usd}) for name, usd in parts.items()})


def congestion_rent(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return each flow times the price difference that it crosses, less the cost of its losses.

    Over (day, link): ``da_rent_usd``, ``rt_rent_usd``, ``rent_usd``.
    """
    da_spread, rt_spread = (
        price_at(dataset, m, "link", "link_to") - price_at(dataset, m, "link", "link_from")
        for m in ("da", "rt")
    )
    clock = Timeline(dataset)
    da, rt = _settle(clock, dataset["da_flow_mw"], dataset["rt_flow_mw"], da_spread, rt_spread)
    for end, sign in (("link_to", 1), ("link_from", -1)) if "rt_loss_mw" in dataset else ():
        # What is lost fails to arrive, and so is bought at the receiving end.
        da_mw, rt_mw = (dataset[f"{m}_loss_mw"] * (sign * dataset[f"{m}_flow_mw"] > 0) for m in ("da", "rt"))
        da_price, rt_price = (price_at(dataset, m, "link", end) for m in ("da", "rt"))
        da_loss, rt_loss = _settle(clock, da_mw, rt_mw, da_price, rt_price)
        da, rt = da - da_loss, rt - rt_loss
    return xr.Dataset({"da_rent_usd": da, "rt_rent_usd": rt, "rent_usd": da + rt})


def full_settlement(system: System, dataset: xr.Dataset) -> xr.Dataset:
    """Return the market's books, over day. No entry is a residual.

    ``load_total_usd`` is ``load_energy_usd + surplus_usd + reserve_usd + make_whole_usd``.
    ``supplier_total_usd`` is ``supplier_energy_usd + import_usd + reserve_usd + make_whole_usd``.
    ``imbalance_usd``, the first less the second less ``congestion_rent_usd``, is zero but for rounding.
    """
    earned = revenue(system, dataset).sum("resource")
    surplus_and_prices = (dataset[f"{m}_{name}"] for name in ("surplus_mw", "price") for m in ("da", "rt"))
    da_surplus, rt_surplus = _settle(Timeline(dataset), *surplus_and_prices)
    books = xr.Dataset(
        {
            "load_energy_usd": load_payment(system, dataset)["payment_usd"].sum("node"),
            "surplus_usd": (da_surplus + rt_surplus).sum("node"),
            "supplier_energy_usd": earned["da_energy_usd"] + earned["rt_energy_usd"],
            "import_usd": import_cost(system, dataset)["import_cost_usd"].sum("tie"),
            "congestion_rent_usd": congestion_rent(system, dataset)["rent_usd"].sum("link"),
            "reserve_usd": earned["da_reserve_usd"] + earned["rt_reserve_usd"],
            "make_whole_usd": make_whole(system, dataset)["make_whole_usd"].sum("resource"),
        }
    )
    passed_on = books["reserve_usd"] + books["make_whole_usd"]
    paid = books["load_energy_usd"] + books["surplus_usd"] + passed_on
    received = books["supplier_energy_usd"] + books["import_usd"] + passed_on
    imbalance = paid - received - books["congestion_rent_usd"]
    return books.assign(load_total_usd=paid, supplier_total_usd=received, imbalance_usd=imbalance)


def _settle(
    clock: Timeline, da_mw: xr.DataArray, rt_mw: xr.DataArray, da_price: xr.DataArray, rt_price: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Pay the day-ahead MW at the day-ahead price, and the change from it at the real-time price."""
    deviation_mw = rt_mw - clock.spread(da_mw)
    return clock.daily_integral(da_mw * da_price), clock.daily_integral(deviation_mw * rt_price)


def _settle_energy(
    dataset: xr.Dataset, clock: Timeline, kind: str, power: str
) -> tuple[xr.DataArray, xr.DataArray]:
    prices = price_at(dataset, "da", kind), price_at(dataset, "rt", kind)
    return _settle(clock, dataset[f"da_{power}"], dataset[f"rt_{power}"], *prices)


def _settle_reserve(
    system: System, dataset: xr.Dataset, clock: Timeline, kind: str
) -> tuple[xr.DataArray, xr.DataArray]:
    zone_of = {r.name: r.zone for r in resources_of(system) if r.kind == kind}
    zones, names = list(zone_of.values()), list(zone_of)
    prices = (pick(dataset[f"{m}_reserve_price"], "zone", zones, kind, names) for m in ("da", "rt"))
    da, rt = _settle(clock, dataset[f"da_{kind}_reserve_mw"], dataset[f"rt_{kind}_reserve_mw"], *prices)
    return da.sum("product", skipna=False), rt.sum("product", skipna=False)


def _degradation(system: System, dataset: xr.Dataset, clock: Timeline, market: Market) -> xr.DataArray:
    usd_per_mwh = battery_values(system, dataset["storage"].to_numpy().tolist(), "degradation_usd_per_mwh")
    return clock.daily_integral(dataset[f"{market}_storage_mw"].clip(min=0) * usd_per_mwh)
