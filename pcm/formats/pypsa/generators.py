"""PyPSA's generators as thermal units and renewables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pcm.arrays import Floats
from pcm.formats.instances.draft import UNLIMITED_MW, Draft, varies
from pcm.formats.instances.technologies import weather_of
from pcm.formats.pypsa.branches import times_rating
from pcm.formats.pypsa.network import Network
from pcm.formats.pypsa.tables import Table

MMBTU_PER_MWH = 3.412142
CHEAP_USD_PER_MWH = 5.0


@dataclass(frozen=True, eq=False)
class Generators:
    """What the system holds of each generator. Its output there is PyPSA's ``sign * p``.

    Attributes
    ----------
    names
        Its name in the system, or an empty text if it can do nothing.
    low_mw, high_mw
        Limits on output in each snapshot, for a committable one while it is on.
    usd_per_mwh, stand_by_usd, start_usd, stop_usd
        The costs that its record carries.
    """

    names: list[str]
    low_mw: Floats
    high_mw: Floats
    usd_per_mwh: Floats
    stand_by_usd: Floats
    start_usd: Floats
    stop_usd: Floats


def dispatch_limits_mw(table: Table) -> tuple[Floats, Floats]:
    """Return the limits on a generator's or link's p. Unless it is committable, p_set narrows them."""
    low_mw, high_mw = (
        times_rating(table.timed(pu), table.number("p_nom")) for pu in ("p_min_pu", "p_max_pu")
    )
    always_on = ~table.flag("committable")
    table.refuse(always_on & (low_mw > high_mw + 1e-7), "p_min_pu", "is above p_max_pu", "Correct either")
    if table.has("p_set"):
        set_mw = np.where(always_on, table.timed("p_set"), np.nan)
        outside = (set_mw < low_mw - 1e-7) | (set_mw > high_mw + 1e-7)
        table.refuse(outside, "p_set", "is outside its limits", "Correct it, or leave it blank")
        low_mw, high_mw = (np.where(np.isnan(set_mw), mw, set_mw) for mw in (low_mw, high_mw))
    return np.where(always_on, np.minimum(low_mw, high_mw), low_mw), high_mw


def add_generators(draft: Draft, network: Network) -> Generators:
    """Add those that follow the weather, or are cheap and vary, as renewables; the rest as units."""
    table = network["generators"]
    sign, committable = table.number("sign"), table.flag("committable")[:, 0]
    table.refuse(sign == 0, "sign", "is 0", "Give 1 for a generator, or -1 for a consumer")
    ends_mw = np.clip(np.array(dispatch_limits_mw(table)) * sign, -UNLIMITED_MW, UNLIMITED_MW)
    low_mw, high_mw = np.where(sign > 0, ends_mw, ends_mw[::-1])
    usd = table.timed("marginal_cost") / sign
    costs = {}
    for cost in ("stand_by_cost", "start_up_cost", "shut_down_cost"):
        costs[cost] = table.timed(cost) * committable[:, None]
        draft.note(table.named(varies(costs[cost])), f"The {cost} of {{}} varies in time. Its mean is used")
    for cost in ("start_up_cost", "shut_down_cost"):
        table.refuse(costs[cost] < 0, cost, "is negative", "Give 0 or more")
    mean_usd = np.where(varies(usd), usd.mean(axis=1), usd[:, 0])
    carriers = [carrier or "generator" for carrier in table.text("carrier")]
    weather = np.array([bool(weather_of(carrier)) for carrier in carriers], dtype=bool)
    cheap = (varies(high_mw) & (mean_usd < CHEAP_USD_PER_MWH)) | (mean_usd < 0)
    renewable = (
        (weather | cheap) & ~committable & (low_mw >= 0).all(axis=1) & (high_mw < UNLIMITED_MW).all(axis=1)
    )

    held = Generators(
        [], low_mw, high_mw, mean_usd[:, None], *(x.mean(1, keepdims=True) for x in costs.values())
    )
    units, rating_mw = _Units(draft, network, held), table.number("p_nom")[:, 0] * abs(sign[:, 0])
    for i, (name, bus) in enumerate(zip(table.names, table.text("bus"), strict=True)):
        site = {"bus": bus, "technology": carriers[i]}
        if not (low_mw[i].any() or high_mw[i].any() or committable[i]):
            name = ""
        elif renewable[i]:
            max_mw = max(high_mw[i].max(), rating_mw[i] if np.isfinite(rating_mw[i]) else 0.0)
            name = draft.add_renewable(
                name, low_mw[i], high_mw[i], max_mw, offer_usd_per_mwh=mean_usd[i], **site
            )
        else:
            name = units.add(i, name, site)
        held.names.append(name)
    draft.note(table.named(varies(usd)), "The marginal_cost of {} varies in time. Its mean is used")
    offered = table.named(renewable & (abs(mean_usd) >= 1))
    draft.note(offered, "The marginal_cost of {} became an offer, which is no part of operating cost")
    floored = table.named(committable & varies(low_mw))
    draft.note(floored, "The p_min_pu of {} varies in time. Its least is used")
    fixed = table.named(committable[:, None] & ~np.isnan(table.timed("p_set")))
    draft.note(fixed, "Left out the p_set of {}, which are committable")
    limited = np.any([~np.isnan(ramp) for ramp in units.ramps.values()], axis=0)
    draft.note(table.named(renewable & limited), "Left out the ramp limits of {}, which became renewables")
    squared = table.named(renewable & (units.quadratic > 0))
    draft.note(squared, "Left out the marginal_cost_quadratic of {}, which became renewables")
    return held


class _Units:
    """Writes generators as thermal units."""

    def __init__(self, draft: Draft, network: Network, held: Generators) -> None:
        self._draft, self._held = draft, held
        table, carriers = network["generators"], network["carriers"]
        self._co2 = dict(zip(carriers.names, carriers.number("co2_emissions")[:, 0].tolist(), strict=True))
        efficiency = table.timed("efficiency").mean(axis=1)
        self._heat_rate = (MMBTU_PER_MWH / np.where(efficiency > 0.01, efficiency, 1.0)).round(6).tolist()
        self._committable = table.flag("committable")[:, 0]
        self.quadratic = table.timed("marginal_cost_quadratic").mean(axis=1) / table.number("sign")[:, 0] ** 2
        self._step_h = float(draft.hours.mean())
        rating_mw = np.minimum(table.number("p_nom") * abs(table.number("sign")), UNLIMITED_MW)
        self.ramps = {
            "ramp_up_mw_per_min": table.timed("ramp_limit_up") * rating_mw / (60 * self._step_h),
            "ramp_down_mw_per_min": table.timed("ramp_limit_down") * rating_mw / (60 * self._step_h),
            "start_limit_mw": table.number("ramp_limit_start_up") * rating_mw,
            "stop_limit_mw": table.number("ramp_limit_shut_down") * rating_mw,
        }
        self.ramps = {column: values.mean(axis=1) for column, values in self.ramps.items()}
        names = ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
        self._times_h = np.floor(np.hstack([table.number(name) for name in names])) * self._step_h
        self._initial_mw = (table.number("p_init") * table.number("sign"))[:, 0]

    def add(self, i: int, name: str, site: dict[str, str]) -> str:
        """Add one unit, and the limit on it if its range varies."""
        low_mw, high_mw = self._held.low_mw[i], self._held.high_mw[i]
        max_mw = max(high_mw.max(), low_mw.min())
        fields = {column: values[i] for column, values in self.ramps.items() if not np.isnan(values[i])}
        if "ramp_up_mw_per_min" in fields:  # A blank would make it the same both ways.
            fields.setdefault("ramp_down_mw_per_min", UNLIMITED_MW)
        fields |= self._costs(i, site["technology"])
        fields |= self._commitment(i) if self._committable[i] else {"must_run": True, "initial_on": True}
        if fields["initial_on"] and not np.isnan(self._initial_mw[i]):
            fields["initial_mw"] = self._initial_mw[i]
        name = self._draft.add("thermal", name=name, min_mw=low_mw.min(), max_mw=max_mw, **site, **fields)
        if self._committable[i]:  # It may also be off.
            low_mw, high_mw = np.full(len(low_mw), -np.inf), np.maximum(high_mw, 0)
        if varies(low_mw) or varies(high_mw):
            self._draft.add_limit(f"{name} output", "output", {name: 1.0}, low_mw, high_mw)
        return name

    def _costs(self, i: int, carrier: str) -> dict[str, Any]:
        """PyPSA has no fuel price. Fuel is free, unless a stand-by or quadratic cost must be put as fuel."""
        usd, stand_by_usd = float(self._held.usd_per_mwh[i, 0]), float(self._held.stand_by_usd[i, 0])
        heat_rate, price = self._heat_rate[i], 0.0
        if stand_by_usd or self.quadratic[i]:
            heat_rate, price, usd = (heat_rate, usd / heat_rate, 0.0) if usd > 0 else (0.0, 1.0, usd)
        return {
            "fuel": self._draft.fuel(carrier, price, max(self._co2.get(carrier, 0.0), 0.0) / MMBTU_PER_MWH),
            "heat_rate_mmbtu_per_mwh": (heat_rate,),
            "om_usd_per_mwh": usd,
            "no_load_mmbtu_per_h": stand_by_usd / price if price else 0.0,
            "quadratic_mmbtu_per_mw2h": self.quadratic[i] / price if price else 0.0,
        }

    def _commitment(self, i: int) -> dict[str, Any]:
        min_up_h, min_down_h, up_h, down_h = np.maximum(self._times_h[i], 0)
        return {
            "start_cost_usd": (float(self._held.start_usd[i, 0]),),
            "stop_cost_usd": self._held.stop_usd[i, 0],
            "min_up_h": min_up_h,
            "min_down_h": min_down_h,
            "initial_on": bool(up_h and not down_h),
            "initial_age_h": down_h or up_h or None,
        }
