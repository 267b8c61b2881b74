"""The day-ahead market, and the reliability commitment that may follow it."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import chain, repeat
from pathlib import Path

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.files import write_whole
from pcm.market.clearing import Cleared, clear, dispatch_again
from pcm.market.coarse_plan import CoarsePlan
from pcm.market.context import Context
from pcm.market.inheritance import Schedule, open_limits
from pcm.market.known_soc import known_soc_mwh
from pcm.market.long_term import add_later_energy, add_later_water, plan_after
from pcm.market.offers import OfferCurve
from pcm.market.participation import Participation, end_soc_miss_mwh, planned_battery_mw
from pcm.market.plans import add_plans, cut_to_limits
from pcm.market.quality import Level
from pcm.model.commitment import CommitmentLimits
from pcm.model.market_model import MarketModel, View
from pcm.model.state import State
from pcm.model.window import Window
from pcm.search.branching import WHOLE
from pcm.solver.explain import mps_text
from pcm.system.long_term import is_long
from pcm.system.market_settings import Cycle, MarketSettings
from pcm.system.series import HOUR_S, local_time, midnight_s
from pcm.system.system import System
from pcm.system.validation.clock import check_days, is_whole_hours

log = logging.getLogger(__name__)
Offers = Mapping[str, Sequence[OfferCurve]]


@dataclass(frozen=True)
class DayAhead:
    """A cleared day-ahead market, over its whole window.

    Attributes
    ----------
    awards
        Arrays under their names in a dataset, with time last.
    stored_value, water_value
        $/MWh of energy kept in each store and reservoir.
    ramp_value
        What a MW more of each unit's ramp into each interval would save, upwards and then downwards.
    end_soc_miss_mwh
        By how much each store falls short of its end target. Negative: it ends above it.
    """

    window: Window
    awards: dict[str, Floats]
    stored_value: Floats
    water_value: Floats
    ramp_value: Floats
    end_soc_miss_mwh: Floats
    schedule: Schedule
    cleared: Cleared

    @property
    def objective(self) -> float:
        """Cost of the window, with penalties and offers."""
        return self.cleared.objective

    @property
    def bound(self) -> float:
        """Proven lower bound on that cost, in the model that was solved."""
        return self.cleared.bound


def daily_window(context: Context, cycle: Cycle, day: date, level: Level) -> Window:
    """Return one local day in hours, then the look-ahead in the steps of a quality level."""
    zone = context.system.timezone
    check_days(zone, day, 1)
    start_s, end_s = midnight_s(day, zone), midnight_s(day + timedelta(1), zone)
    if start_s < context.first_s or end_s > context.end_s:
        span = " to ".join(local_time(s, zone).isoformat() for s in (context.first_s, context.end_s))
        raise InputError(f"The data covers {span}, which leaves out all or part of {day}. Choose another day")
    last_s = min(end_s + 60 * cycle.look_ahead_min, end_s + (context.end_s - end_s) // HOUR_S * HOUR_S)
    edges_s = list(range(start_s, end_s + 1, HOUR_S))
    binding = len(edges_s) - 1
    steps_h = chain(level.look_ahead_steps_h, repeat(level.look_ahead_steps_h[-1]))
    while edges_s[-1] < last_s:
        # No step crosses midnight, where cycle limits and monthly water begin anew.
        next_day = local_time(edges_s[-1], zone).date() + timedelta(1)
        if not is_whole_hours(next_day - timedelta(1), zone):
            break
        months_s = context.fleet.hydro.month_edges_s
        month_end_s = int(months_s[months_s.searchsorted(edges_s[-1], "right")])
        edges_s.append(
            min(edges_s[-1] + next(steps_h) * HOUR_S, midnight_s(next_day, zone), month_end_s, last_s)
        )
    return Window(np.array(edges_s), binding, zone)


def build_day_ahead(context: Context, window: Window, state: State, offers: Offers) -> MarketModel:
    """Return the day-ahead model of a window."""
    fleet, settings = context.fleet, context.settings
    sees_ver, sees_soc = context.every(len(fleet.renewables)), context.every(len(fleet.stores))
    for plant, participation in context.plants:
        sees_soc[plant.index] = participation.sees_soc
        if plant.ver_index is not None:
            sees_ver[plant.ver_index] = participation.sees_forecast
    limits = open_limits(
        fleet.units, window, state, context.availability.mw(window), settings.day_ahead_lead_h
    )
    limits = context.with_free_units_on(limits, state)
    state = replace(state, soc_mwh=known_soc_mwh(context, state))
    model, plan = _with_plan(
        context, window, state, limits, View(settings.cycles[0].name, True, sees_ver, sees_soc)
    )
    for plant, participation in context.plants:
        if plan and is_long(plant.record):
            add_later_energy(model, plan, plant.index)
            continue
        curves = offers.get(plant.record.name, ())
        if participation.bids != "none":
            _check_curves(
                plant.record.name, curves, window, 1 if participation.self_scheduled else settings.offer_steps
            )
        participation.add_terms(model, plant, curves)
    context.finish(model)
    return model


def _with_plan(
    context: Context, window: Window, state: State, limits: CommitmentLimits, view: View
) -> tuple[MarketModel, CoarsePlan | None]:
    """Return a model that values its water by the long-term plan, if there is one, and that plan."""
    plan = plan_after(context, window)
    model = MarketModel(
        context.blueprint, window, state, limits, replace(view, values_water=plan is not None)
    )
    if plan:
        add_later_water(model, plan)
    return model, plan


def _check_curves(name: str, curves: Sequence[OfferCurve], window: Window, most_steps: int) -> None:
    day = window.times[0][:10]
    if len(curves) < window.binding:
        raise InputError(
            f"{name} offers {len(curves)} hours on {day}. Give it a bidder that offers all {window.binding}"
        )
    if (steps := max(len(curve.mw) for curve in curves)) > most_steps:
        raise InputError(
            f"{name} offers a curve of {steps} steps on {day}. The market takes at most {most_steps}"
        )


def run_day_ahead(context: Context, day: date, state: State, offers: Offers) -> DayAhead:
    """Clear and price one day-ahead market."""
    cycle, level = context.settings.cycles[0], context.level
    window = daily_window(context, cycle, day, level)
    if (ahead_h := window.hours[window.binding :].sum()) < cycle.look_ahead_min / 60:
        log.warning("The data ends within the look-ahead of %s, which is shortened to %d hours", day, ahead_h)
    model = build_day_ahead(context, window, state, offers)
    revises = any(type(rule).revise is not Participation.revise for _, rule in context.plants)
    cleared = clear(context, model, level.day_ahead, level.relaxed, priced=not revises)
    if revises:
        _revise(context, model, cleared)
        seconds = cleared.solver_seconds
        cleared = clear(context, model, level.day_ahead, level.relaxed)
        cleared = replace(cleared, solver_seconds=cleared.solver_seconds + seconds)

    awards = model.read(cleared.dispatch, cleared.pricing)
    stored_value = model.storage.value_usd_per_mwh(cleared.pricing)
    _read_awards(context, model, offers, awards, stored_value)
    # A quick-start that the look-ahead has partly on is needed then.
    schedule = Schedule(window, awards["on"] > WHOLE, awards["thermal_available_mw"])
    ramp_rows = np.stack([model.thermal.ramp_up, model.thermal.ramp_down])
    return DayAhead(
        window=window,
        awards=awards,
        stored_value=stored_value,
        water_value=model.hydro.value_usd_per_mwh(cleared.pricing),
        ramp_value=-cleared.pricing.duals(ramp_rows),
        end_soc_miss_mwh=end_soc_miss_mwh(model, cleared.dispatch),
        schedule=schedule,
        cleared=cleared,
    )


def _revise(context: Context, model: MarketModel, cleared: Cleared) -> None:
    """Let plants that clear hour by hour cut their awards in turn, then fix those awards in the model."""
    dispatch, revised = cleared.dispatch, set()
    for _ in range(len(model.window) * len(context.plants)):
        storage_mw = model.storage.net_mw(dispatch)
        cuts = {
            p.index: mw
            for p, rule in context.plants
            if (mw := rule.revise(model, p, storage_mw[p.index])) is not None
        }
        if not cuts:
            break
        revised |= set(cuts)
        first = min(map(len, cuts.values()))
        dispatch = dispatch_again(model, cleared, {i: mw for i, mw in cuts.items() if len(mw) == first})
    if revised:
        mw, axes = model.storage.net_mw(dispatch), (model.fleet.stores.names, model.window.times)
        where = np.isin(np.arange(len(mw)), list(revised))[:, None]
        # Awards that were cut stay cut:
        #   discharge[t] - charge[t] = mw[t]
        model.problem.add_constraints(
            "revised_award", axes, model.storage.net, lower=mw, upper=mw, where=where
        )


def _read_awards(
    context: Context, model: MarketModel, offers: Offers, awards: dict[str, Floats], stored_value: Floats
) -> None:
    """Split each plant's award, and fill in the SoC and its value where the market did not work them out."""
    stores, state, hours = context.fleet.stores, model.state, model.window.hours
    for plant, participation in context.plants:
        i, v = plant.index, plant.ver_index
        ver_mw = np.zeros(len(hours)) if v is None else awards["ver_mw"][v]
        storage_mw = participation.award(model, plant, ver_mw, awards["storage_mw"][i]).copy()
        if context.settings.award_split == "planned" and participation.splits_by_plan:
            award_mw, price = ver_mw + awards["storage_mw"][i], awards["price"][stores.node[i]]
            for t, curve in enumerate(offers.get(plant.record.name, ())[: model.window.binding]):
                if curve.battery_mw is not None:
                    storage_mw[t] = planned_battery_mw(plant, curve, award_mw[t], price[t])
            storage_mw = storage_mw.clip(-model.storage.charge_mw[i], model.storage.discharge_mw[i])
        ver_mw += awards["storage_mw"][i] - storage_mw
        awards["storage_mw"][i] = storage_mw
        if not participation.market_managed:
            stored_value[i] = np.average(awards["price"][stores.node[i]], weights=hours)
    first_mwh = state.planned_soc_mwh if context.settings.band_soc == "day_ahead" else state.soc_mwh
    implied_mwh = stores.path_mwh(first_mwh[:, None], awards["storage_mw"], model.window.edges_s)
    awards["soc_mwh"] = np.where(model.storage.soc >= 0, awards["soc_mwh"], implied_mwh)


def run_reliability(
    context: Context, cycle: Cycle, day: date, state: State, day_ahead: DayAhead
) -> tuple[Schedule, Cleared]:
    """Add the units needed if VER meets the operator's forecast and batteries keep to their SoC."""
    fleet, level = context.fleet, context.level
    window = daily_window(context, cycle, day, level)
    place = day_ahead.window.index(window.edges_s[:-1])
    limits = open_limits(
        fleet.units, window, state, context.availability.mw(window), context.settings.day_ahead_lead_h
    )
    kept = day_ahead.schedule.on[:, place] & (np.arange(len(window)) < window.binding)
    limits = replace(limits, must=limits.must | kept)
    sees_ver, sees_soc = context.every(len(fleet.renewables)), context.every(len(fleet.stores))
    model, _ = _with_plan(context, window, state, limits, View(cycle.name, True, sees_ver, sees_soc))
    awarded_mw = day_ahead.awards["storage_mw"][:, place] * (
        window.edges_s[:-1] < day_ahead.window.edges_s[-1]
    )
    add_plans(model, cut_to_limits(fleet, window, state, awarded_mw, model.renewables.available_mw), sees_soc)
    context.finish(model)
    cleared = clear(context, model, level.day_ahead, level.relaxed, priced=False)
    return Schedule(window, cleared.dispatch[model.thermal.on] >= 0.5, limits.available_mw), cleared


def clear_day_ahead(
    system: System, settings: MarketSettings, day: date, state: State, offers: Offers | None = None
) -> DayAhead:
    """Clear one day-ahead market on its own."""
    return run_day_ahead(Context(system, settings), day, state, offers or {})


def write_day_ahead_mps(
    system: System, settings: MarketSettings, day: date, state: State, offers: Offers, path: str | Path
) -> None:
    """Write one day-ahead market as an MPS file, with the steps and integers of the settings' quality."""
    context = Context(system, settings)
    level = context.level
    model = build_day_ahead(context, daily_window(context, settings.cycles[0], day, level), state, offers)
    if context.fleet.network.ac.any():
        clear(context, model, level.day_ahead, level.relaxed)  # finds the line limits that matter
    write_whole(path, mps_text(model.problem, model.matrix(level.relaxed)))
