"""Real-time markets: one binding interval each, on actual load and output."""

from dataclasses import replace

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.market.budgets import Budgets
from pcm.market.clearing import Cleared, clear
from pcm.market.context import Context
from pcm.market.day_ahead import DayAhead
from pcm.market.energy_value import FINE_SLICES, Outlook, value_of_energy
from pcm.market.inheritance import Schedule, aged, inherited_limits
from pcm.market.plans import Aims, add_plans, balancing_mw, cut_to_limits, yield_to_ver
from pcm.market.rejoining import Rejoining
from pcm.market.stored_value import (
    StorePlan,
    add_owner_value,
    add_scheduled_value,
    add_water_value,
    keep_water_for_reserve,
)
from pcm.market.surprise import UNBOUNDED, surprise
from pcm.model.fleet import Plant
from pcm.model.market_model import MarketModel, View
from pcm.model.state import State
from pcm.model.window import Window
from pcm.system.components import Hybrid
from pcm.system.market_settings import Cycle

SAME_MWH = 1e-6


class RealTime:
    """Builds and clears the real-time markets of one day, given what was settled a day ahead."""

    def __init__(self, context: Context, day_ahead: DayAhead, committed: Schedule) -> None:
        self._context, self._day_ahead, self._committed = context, day_ahead, committed
        self._budgets = Budgets(context.blueprint.constraints, day_ahead)
        plans = [
            plant.record.plan
            if isinstance(plant.record, Hybrid)
            else ("reoptimise" if rule.market_managed else "storage_follow")
            for plant, rule in context.plants
        ]
        self._planned = np.array([plan != "reoptimise" for plan in plans], dtype=bool)
        self._managed = ~self._planned & np.array(
            [rule.market_managed for _, rule in context.plants], dtype=bool
        )
        plants = context.fleet.stores.plants
        self._offering = [plant for plant in plants if not (self._planned | self._managed)[plant.index]]
        self._balancing = [plant.index for plant in plants if plans[plant.index] == "hybrid_balance"]
        shares_ramp = context.blueprint.rules.shares_ramp[:, 0]
        self._rejoining = Rejoining(day_ahead, committed, context.fleet.units.min_mw, shares_ramp)
        self._follows_plan = context.settings.real_time_foresight == "plan"
        self._balanced_ver = [plants[i].ver_index or 0 for i in self._balancing]

    def commit(self, cycle: Cycle, start_s: int, state: State) -> tuple[Schedule, Cleared]:
        """Clear a cycle that only chooses quick-starts for the next one."""
        model, _ = self._build(cycle, start_s, state, None)
        cleared = self._clear(model, priced=False)
        on = cleared.dispatch[model.thermal.on] >= 0.5
        return Schedule(model.window, on, model.thermal.limits.available_mw), cleared

    def operate(
        self, cycle: Cycle, start_s: int, state: State, quick: Schedule | None
    ) -> tuple[dict[str, Floats], State, Cleared]:
        """Clear the last cycle, and return its binding interval and the state after it."""
        if quick is None and not cycle.commits:
            quick = self._committed
        model, aims = self._build(cycle, start_s, state, quick)
        cleared = self._clear(model, priced=True)
        found = {
            name: values[..., 0] for name, values in model.read(cleared.dispatch, cleared.pricing).items()
        }
        self._budgets.spend(found, model.window.hours[0])
        found["plan_mw"] = aims.wanted_mw[:, 0]
        found["limited_by"] = aims.limited_by(found["storage_mw"]).astype(float)
        return found, self._advance(state, model.window, found), cleared

    def _clear(self, model: MarketModel, *, priced: bool) -> Cleared:
        level = self._context.level
        hint = 1.0 * self._rejoining.statuses(model) if self._follows_plan else None
        return clear(self._context, model, level.real_time, level.relaxed, priced=priced, hint=hint)

    def _build(
        self, cycle: Cycle, start_s: int, state: State, quick: Schedule | None
    ) -> tuple[MarketModel, Aims]:
        context, fleet, day_ahead = self._context, self._context.fleet, self._day_ahead
        window = self._window(cycle, start_s)
        # A stop in the day-ahead look-ahead is only advice, for which no load is shed.
        binding_s = day_ahead.window.edges_s[day_ahead.window.binding] if self._follows_plan else np.inf
        available_mw = context.availability.mw(window)
        limits = inherited_limits(fleet.units, window, state, available_mw, self._committed, quick, binding_s)
        limits = context.with_free_units_on(limits, state)
        view = View(cycle.name, False, context.every(len(fleet.renewables)), context.every(len(fleet.stores)))
        model = MarketModel(context.blueprint, window, state, limits, view)
        hour, awards = day_ahead.window.index(window.edges_s[:-1]), day_ahead.awards

        aims = cut_to_limits(
            fleet, window, state, self._wanted_mw(model, hour), model.renewables.available_mw
        )
        plan_rows = add_plans(model, aims, self._planned[:, None])
        if context.settings.surplus_order == "plan_first":
            curtailed_mw = np.maximum(awards["ver_available_mw"] - awards["ver_mw"], 0)
            yield_to_ver(model, plan_rows, curtailed_mw[:, hour])

        store_plan, unforeseen = self._store_plan(window), UNBOUNDED
        if self._follows_plan:
            unforeseen = surprise(model, awards, hour, self._storage_range_mw(model, aims, store_plan))
            self._rejoining.add_ramps(model, unforeseen)
            self._rejoining.add_shedding(model, unforeseen)
            keep_water_for_reserve(model, day_ahead.window, awards["hydro_reserve_mw"])
            if quick is None:
                self._rejoining.add_statuses(model, unforeseen)
        margin_usd = context.settings.schedule_margin_usd_per_mwh
        add_water_value(
            model, awards["hydro_mw"][:, hour], day_ahead.water_value[:, hour], margin_usd, unforeseen
        )
        add_scheduled_value(model, self._managed, store_plan, margin_usd, unforeseen)
        for plant in self._offering:
            add_owner_value(model, plant, *self._updated_offer(plant, window, state))
        self._budgets.add_to(model)
        context.finish(model)
        return model, aims

    def _window(self, cycle: Cycle, start_s: int) -> Window:
        """Return a cycle's intervals. Actuals are known for one interval of the last cycle."""
        settings, step_s = self._context.settings, 60 * cycle.step_min
        planned_s = min(self._day_ahead.window.edges_s[-1], self._committed.window.edges_s[-1])
        end_s = min(start_s + step_s + 60 * cycle.look_ahead_min, planned_s)
        known_s = (
            None if settings.real_time_foresight == "actuals" else start_s + 60 * settings.cycles[-1].step_min
        )
        return Window(np.arange(start_s, end_s + 1, step_s), 1, self._context.system.timezone, known_s)

    def _wanted_mw(self, model: MarketModel, hour: Ints) -> Floats:
        """Return each battery's aim, or NaN if it has no plan."""
        awards, ver = self._day_ahead.awards, self._balanced_ver
        wanted_mw = np.where(self._planned[:, None], awards["storage_mw"][:, hour], np.nan)
        wanted_mw[self._balancing] = balancing_mw(
            wanted_mw[self._balancing],
            awards["ver_mw"][ver][:, hour],
            awards["ver_available_mw"][ver][:, hour],
            model.renewables.available_mw[ver],
        )
        return wanted_mw

    def _store_plan(self, window: Window) -> StorePlan:
        stores, plan = self._context.fleet.stores, self._day_ahead
        first, last = plan.window.index(window.edges_s[[0, -2]])

        def soc_mwh(hour: int, moment_s: int) -> Floats:
            rest_s = np.array([moment_s, plan.window.edges_s[hour + 1]])
            end_mwh, net_mw = plan.awards["soc_mwh"][:, [hour]], plan.awards["storage_mw"][:, [hour]]
            return stores.earlier_mwh(end_mwh, net_mw, rest_s)[:, 0]

        rest_of_day = plan.awards["price"][stores.node, last : plan.window.binding]
        lowest_usd = rest_of_day.min(axis=1, keepdims=True, initial=0)
        floor_usd = lowest_usd * stores.step.charge_mw(1.0)
        first_mwh, last_mwh = soc_mwh(first, window.edges_s[0]), soc_mwh(last, window.edges_s[-1])
        return StorePlan(first_mwh, last_mwh, plan.stored_value[:, last], floor_usd[:, 0])

    def _storage_range_mw(self, model: MarketModel, aims: Aims, plan: StorePlan) -> tuple[Floats, Floats]:
        """Return the least and the most that each store may give, whatever the rest of the system does."""
        stores, window = self._context.fleet.stores, model.window
        planned_mw = self._day_ahead.awards["storage_mw"][:, self._day_ahead.window.index(window.edges_s[0])]
        lacking_mwh = np.maximum(plan.first_mwh - model.state.soc_mwh - SAME_MWH, 0)
        lacking_mw = np.minimum(lacking_mwh / window.hours[0], stores.discharge_mw[:, 0])
        kinds = [self._planned, self._managed]
        least_mw = np.select(kinds, [aims.allowed_mw[:, 0], planned_mw - lacking_mw], -stores.charge_mw[:, 0])
        most_mw = np.select(kinds, [aims.allowed_mw[:, 0], planned_mw], stores.discharge_mw[:, 0])
        return least_mw, most_mw

    def _updated_offer(self, plant: Plant, market: Window, state: State) -> tuple[Floats, Floats]:
        """Value a 1R battery's energy by the published prices still ahead, and their mean after midnight."""
        fleet, window, awards = self._context.fleet, self._day_ahead.window, self._day_ahead.awards
        edges_s = window.edges_s[: window.binding + 1]
        hours = np.diff(np.maximum(edges_s, market.edges_s[-1])) / 3600
        price = awards["price"][fleet.stores.node[plant.index], : window.binding]
        forecast_mw = awards["ver_available_mw"][plant.ver_index, : window.binding]
        poi = fleet.connections.names.index(plant.record.name)
        floor_mw = np.maximum(fleet.connections.floor_mw(edges_s)[poi], -fleet.connections.import_mw[poi])
        outlook = Outlook(
            hours=hours,
            price=price[:, None],
            ver_mw=forecast_mw,
            floor_mw=floor_mw,
            export_mw=np.broadcast_to(fleet.connections.export_mw[poi], hours.shape),
            ver_cost_usd_per_mwh=float(fleet.renewables.offer_usd_per_mwh[plant.ver_index, 0]),
        )
        value = value_of_energy(plant.record, outlook, float(price.mean()), FINE_SLICES)
        return value.steps(float(state.soc_mwh[plant.index]), float(market.hours.sum()))

    def _advance(self, state: State, window: Window, found: dict[str, Floats]) -> State:
        fleet, hours = self._context.fleet, window.hours[0]
        same_month = fleet.hydro.month(window.edges_s[1]) == fleet.hydro.month(window.edges_s[0])
        return replace(
            state,
            on=found["on"],
            age_s=aged(state, found["on"], window.edges_s[1] - window.edges_s[0]),
            thermal_mw=found["thermal_mw"],
            soc_mwh=np.clip(found["soc_mwh"], fleet.stores.min_mwh[:, 0], fleet.stores.max_mwh[:, 0]),
            discharged_mwh=state.discharged_mwh + np.maximum(found["storage_mw"], 0) * hours,
            water_mwh=(state.water_mwh + found["hydro_mw"] * hours) * same_month,
        )
