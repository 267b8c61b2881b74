"""Hydro, renewables, storage and hybrids: equations 1 to 16 of the report."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from benchmarks.reference.reserves import Awards, online_awards, total, towards
from benchmarks.reference.window import Term, Window
from pcm.errors import InputError
from pcm.market.offers import OfferCurve
from pcm.model.state import State
from pcm.system.components import Hybrid, Renewable, Storage
from pcm.system.series import HOUR_S, local_time

CUT_SHARE = 0.95
UNSEEN = ("1R", "1R_self_scheduled")


class Output(NamedTuple):
    """One hour's net output and reserve awards."""

    mw: Term
    awards: Awards


def add_hydro(window: Window, state: State) -> None:
    """A plant may use what is left of each month's energy and not kept, or else the window's share of it."""
    energy, start_s = window.system.hydro_energy, int(window.edges_s[0])
    for plant, used_mwh in zip(window.system.hydro, state.water_mwh.tolist(), strict=True):
        mw = [window.variable() for _ in window.hours]
        for t, awards in enumerate(
            online_awards(window, plant.name, plant.technology, plant.zone, plant.max_mw)
        ):
            window.inject(plant, t, mw[t])
            window.require(mw[t] + total(awards, "up") <= plant.max_mw)
            window.require(mw[t] - total(awards, "down") >= plant.min_mw)
        budgets = energy.values[:, energy.position[plant.name]].tolist()
        for budget_mwh, (opens_s, closes_s) in zip(budgets, pairwise(energy.edges_s.tolist()), strict=True):
            if hours := [t for t in window.hours if opens_s <= window.edges_s[t] < closes_s]:
                left_mwh = budget_mwh - used_mwh * (opens_s < start_s)
                share = len(hours) * HOUR_S / (closes_s - max(opens_s, start_s))
                usable_mwh, kept_mwh = left_mwh * share, 0.0
                if plant.name in window.kept_mwh and share < 1:
                    usable_mwh = left_mwh - plant.min_mw * (len(hours) / share - len(hours))
                    kept_mwh = window.kept_mwh[plant.name]
                window.require(
                    sum(mw[t] for t in hours) + kept_mwh <= max(usable_mwh, plant.min_mw * len(hours))
                )


def add_plants(window: Window, state: State, offers: Mapping[str, Sequence[OfferCurve]]) -> None:
    """Add renewables, storage and hybrids, and the connections that they share."""
    system = window.system
    soc_mwh = dict(
        zip([b.name for b in (*system.storage, *system.hybrids)], state.soc_mwh.tolist(), strict=True)
    )
    hybridised = {hybrid.renewable for hybrid in system.hybrids}
    plants: list[tuple[Renewable | Storage, str, list[Output]]] = []
    for ver in system.renewables:
        if ver.name not in hybridised:
            plants.append((ver, ver.connection, _renewable(window, ver, _ver_awards(window, ver))))
    for store in system.storage:
        plants.append(
            (
                store,
                store.connection,
                _storage(window, store, soc_mwh[store.name], offers.get(store.name, ())),
            )
        )
    for hybrid in system.hybrids:
        outputs = _hybrid(window, hybrid, soc_mwh[hybrid.name], offers.get(hybrid.name, ()))
        plants.append((system.renewable_of(hybrid), hybrid.connection, outputs))

    parents = {row.name: row.parent for row in system.connections}
    behind: dict[str, list[list[Output]]] = {name: [] for name in parents}
    for site, connection, outputs in plants:
        for t, output in enumerate(outputs):
            window.inject(site, t, output.mw)
        while connection:
            behind[connection].append(outputs)
            connection = parents[connection]
    for row in system.connections:
        import_mw = row.export_mw if row.import_mw is None else row.import_mw
        _keep_within(window, _together(*behind[row.name]), -import_mw, row.export_mw)


def _together(*plants: list[Output]) -> list[Output]:
    hours = zip(*plants, strict=True)
    return [Output(sum(o.mw for o in hour), [a for o in hour for a in o.awards]) for hour in hours]


def _keep_within(
    window: Window, outputs: list[Output], least: float | list[float], most: float | list[float]
) -> None:
    """Output, with room for reserve each way, lies between two limits: the form of eq 3-6 and 12-16."""
    for t, (mw, awards) in enumerate(outputs):
        window.require(mw + total(awards, "up") <= (most[t] if isinstance(most, list) else most))
        window.require(mw - total(awards, "down") >= (least[t] if isinstance(least, list) else least))


def _ratings(window: Window, battery: Storage | Hybrid) -> tuple[list[float], list[float]]:
    """Return a battery's least and greatest net power in each hour, after outages."""
    left_mw = [window.outage_mw(window.system.outages, battery.name, t) for t in window.hours]
    return [-min(battery.charge_limit_mw, mw) for mw in left_mw], [
        min(battery.discharge_mw, mw) for mw in left_mw
    ]


def _usable_mw(window: Window, ver: Renewable) -> float:
    """An inverter clips the output, unless a DC-coupled battery stands before it."""
    coupled = any(h.renewable == ver.name and h.coupling == "dc" for h in window.system.hybrids)
    return ver.max_mw if coupled else min(ver.max_mw, ver.inverter_mw or ver.max_mw)


def _rated(
    window: Window, awards: list[Awards], least_mw: float | list[float], most_mw: float | list[float]
) -> list[Output]:
    """Output that nothing limits but a rating."""
    outputs = [Output(window.variable(None), hour) for hour in awards]
    _keep_within(window, outputs, least_mw, most_mw)
    return outputs


def _ver_awards(window: Window, ver: Renewable) -> list[Awards]:
    return online_awards(window, ver.name, ver.technology, ver.zone, ver.max_mw)


def _forecast_mw(window: Window, ver: Renewable, profile: str) -> list[float]:
    array_mw = window.data(window.system.profiles(forecast=True), profile, ver.max_mw)
    return [min(mw, _usable_mw(window, ver)) for mw in array_mw]


def _renewable(window: Window, ver: Renewable, awards: list[Awards], costed: bool = True) -> list[Output]:
    """Eq 3-4."""
    outputs = [Output(window.variable(cost=ver.offer_usd_per_mwh * costed), hour) for hour in awards]
    forecast = _forecast_mw(window, ver, ver.profile)
    least = list(map(min, forecast, _forecast_mw(window, ver, ver.min_profile))) if ver.min_profile else 0.0
    _keep_within(window, outputs, least, forecast)
    return outputs


def _battery(
    window: Window, battery: Storage | Hybrid, stored_mwh: float, awards: list[Awards], managed: bool = True
) -> list[Output]:
    """Eq 5-11. A battery that the market only checks has no degradation cost and no end target."""
    lowest_mwh, highest_mwh = battery.min_soc * battery.energy_mwh, battery.max_soc * battery.energy_mwh
    kept, delivered = battery.charge_efficiency, battery.discharge_efficiency
    outputs, discharges, soc = [], [], stored_mwh
    least_mw, most_mw = _ratings(window, battery)
    inflow_mw = window.scheduled(getattr(battery, "inflow_schedule", ""), 0.0)
    for t, hour in enumerate(awards):
        charge, discharge = window.variable(), window.variable(cost=battery.degradation_usd_per_mwh * managed)
        charging, before, soc = window.binary(), soc, window.variable()
        window.require(charge <= -least_mw[t] * charging)
        window.require(discharge <= most_mw[t] * (1 - charging))
        lost, taken_in = battery.standing_loss_per_h * (before - lowest_mwh), window.variable(0, inflow_mw[t])
        window.require(soc == before - lost + taken_in + kept * charge - discharge / delivered)
        up_mwh, down_mwh = (
            sum(mw * p.duration_min / 60 for p, mw in towards(hour, d)) for d in ("up", "down")
        )
        window.require(soc >= lowest_mwh + up_mwh / delivered)
        window.require(soc <= highest_mwh - kept * down_mwh)
        outputs.append(Output(discharge - charge, hour))
        discharges.append(discharge)
    _keep_within(window, outputs, least_mw, most_mw)
    if battery.cycles_per_day:
        for _, day in groupby(
            window.hours, lambda t: local_time(window.edges_s[t], window.system.timezone).date()
        ):
            window.require(sum(discharges[t] for t in day) <= battery.cycles_per_day * battery.energy_mwh)
    if battery.name in window.kept_mwh:
        window.require(soc == lowest_mwh + window.kept_mwh[battery.name])
    elif isinstance(battery, Storage) and battery.end_value_usd_per_mwh is not None:
        window.costs.append(-battery.end_value_usd_per_mwh * soc)
    elif isinstance(battery, Storage) and battery.end_soc is not None:
        window.require(soc == battery.end_soc * battery.energy_mwh)
    elif managed:
        window.require(soc == stored_mwh)
    return outputs


def _offered(
    window: Window, curves: Sequence[OfferCurve], afterwards: list[OfferCurve], awards: list[Awards]
) -> list[Output]:
    """The first step is taken, or cut towards zero at a penalty. Each further one costs its price."""
    settings, outputs = window.settings, []
    for t in window.hours:
        curve = curves[t] if t < len(curves) else afterwards[t]
        first_mw, last_mw = curve.mw[0], curve.mw[-1]
        less = window.variable(0, max(first_mw, 0), CUT_SHARE * settings.surplus_usd_per_mwh)
        more = window.variable(0, max(-last_mw, 0), CUT_SHARE * settings.unserved_usd_per_mwh)
        steps = list(zip(pairwise(curve.mw), curve.prices[1:], strict=True))
        window.costs.append(-sum(price * (min(high, 0) - min(low, 0)) for (low, high), price in steps))
        cleared = sum(window.variable(0, high - low, price) for (low, high), price in steps)
        outputs.append(Output(first_mw - less + more + cleared, awards[t]))
    return outputs


def _offered_battery(
    window: Window, battery: Storage | Hybrid, curves: Sequence[OfferCurve], awards: list[Awards]
) -> list[Output]:
    outputs = _offered(window, curves, [OfferCurve((0.0,), (0.0,))] * len(window.hours), awards)
    _keep_within(window, outputs, *_ratings(window, battery))
    return outputs


def _storage(window: Window, store: Storage, stored_mwh: float, curves: Sequence[OfferCurve]) -> list[Output]:
    awards = online_awards(window, store.name, store.technology, store.zone, store.discharge_mw)
    if store.participation == "market_managed":
        return _battery(window, store, stored_mwh, awards)
    if store.participation in ("self_managed", "self_scheduled"):
        return _offered_battery(window, store, curves, awards)
    raise InputError(f"The reference model has no participation {store.participation}")


def _hybrid(window: Window, hybrid: Hybrid, stored_mwh: float, curves: Sequence[OfferCurve]) -> list[Output]:
    ver, option = window.system.renewable_of(hybrid), hybrid.participation
    ver_awards: list[Awards] = [[] for _ in window.hours]
    awards = ver_awards
    if hybrid.offers_reserves:
        ver_awards = ver_awards if option in UNSEEN else _ver_awards(window, ver)
        awards = online_awards(
            window, hybrid.name, "hybrid", ver.zone, hybrid.discharge_mw, hybrid.regulation_cap_mw
        )
    prices = (ver.offer_usd_per_mwh - 1, ver.offer_usd_per_mwh)
    forecast = [OfferCurve(prices, (0.0, mw)) for mw in _forecast_mw(window, ver, ver.profile)]
    if option in ("2R", "2R_linked"):
        outputs = _together(_renewable(window, ver, ver_awards), _battery(window, hybrid, stored_mwh, awards))
    elif option == "2R_self_scheduled":
        outputs = _together(
            _renewable(window, ver, ver_awards), _offered_battery(window, hybrid, curves, awards)
        )
    elif option == "1R_checked":
        wind = _renewable(window, ver, ver_awards, costed=False)
        outputs = _together(wind, _battery(window, hybrid, stored_mwh, awards, managed=False))
    elif option in UNSEEN:  # Eq 13-14. Only the battery sells reserve.
        wind = _rated(window, ver_awards, 0, _usable_mw(window, ver))
        outputs = _together(wind, _rated(window, awards, *_ratings(window, hybrid)))
    else:
        raise InputError(f"The reference model has no participation {option}")
    if option.startswith("1R"):
        for physical, offered in zip(outputs, _offered(window, curves, forecast, awards), strict=True):
            window.require(physical.mw == offered.mw)
    export_mw, import_mw = window.system.poi_mw(hybrid)
    floor = window.scheduled(hybrid.floor_schedule, 0.0)
    least = -import_mw if hybrid.grid_charging else [max(mw, -import_mw) for mw in floor]
    _keep_within(window, outputs, least, export_mw)  # Eq 12, 15 and 16
    return outputs
