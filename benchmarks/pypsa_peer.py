"""Time one commitment problem in PyPSA on HiGHS and in ours, to the same cost.

    python -m benchmarks.pypsa_peer [--cap 90]

Needs the extra `pypsa`. The problem is 48 hours of the low-VER New York system, integer throughout, stripped
to what PyPSA states exactly. Ours runs the standard search to its end; PyPSA is stopped once it is within
0.02% of that cost. Times are CPU seconds on one thread, with building and without imports.
"""

import argparse
import logging
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.racing import Lap, Report, race, solve_highs
from cases import load_study
from pcm.arrays import Ints
from pcm.market.context import Context
from pcm.market.day_ahead import build_day_ahead
from pcm.market.quality import QUALITIES
from pcm.model.arrays import column
from pcm.model.fleet import Fleet
from pcm.model.state import State
from pcm.model.window import Window
from pcm.search.effort import Effort
from pcm.search.steps import search
from pcm.solver.problem import Solution
from pcm.system import components as c
from pcm.system.market_settings import MarketSettings
from pcm.system.series import HOUR_S, Series, midnight_s
from pcm.system.system import System

DAYS = date(2019, 4, 10), date(2019, 7, 17)
WITHIN = 2e-4
SETTINGS = MarketSettings()
UNLIMITED_MW = 1e5


@dataclass(frozen=True)
class Comparison:
    """One day's figures. ``ratio`` is a lower bound unless ``pypsa.reached``."""

    day: date
    cost_usd: float
    bound_usd: float
    seconds: float
    pypsa: Lap

    @property
    def ratio(self) -> float:
        return self.pypsa.seconds / self.seconds


def stripped(system: System, day: date, hours: int, every: int = 1) -> System:
    """Return some hours of a system, or of every n-th thermal unit with the rest scaled to match.

    Out go reserves, storage, interfaces, outages, notice and start and stop limits. A unit keeps one
    marginal cost, its coldest start and one fuel price. The cheapest units that cover the load begin on.
    """
    edges_s = midnight_s(day, system.timezone) + HOUR_S * np.arange(hours + 1)
    fleet, zones = Fleet(system, "zonal"), tuple(zone.name for zone in system.zones)
    units, hydro = fleet.units, fleet.hydro
    load_mw = system.load(forecast=True).mean(edges_s, zones).copy()
    np.subtract.at(load_mw, fleet.ties.node, system.schedules.mean(edges_s, fleet.ties.names))
    month = int(hydro.month(edges_s[0]))
    water_mwh = hydro.month_mwh[:, month] * hours * HOUR_S / np.diff(hydro.month_edges_s)[month]
    ver_mw = fleet.renewables.range_mw(_window(edges_s, system), forecast=True)[1]

    fuel_usd = units.fuel_usd_per_mmbtu(edges_s).mean(axis=1)
    thermal = [_plain(unit, usd) for unit, usd in zip(system.thermal, fuel_usd, strict=True)][::every]
    share = sum(unit.max_mw for unit in thermal) / units.max_mw.sum()
    needed_mw = share * (load_mw[:, 0].sum() - ver_mw[:, 0].sum() - water_mwh.sum() / hours)
    thermal.sort(
        key=lambda u: (not u.must_run, u.heat_rate_mmbtu_per_mwh[0] + u.no_load_mmbtu_per_h / u.max_mw)
    )
    for i, unit in enumerate(thermal):
        on = unit.must_run or bool(needed_mw > 0)
        thermal[i] = unit.model_copy(update={"initial_on": on, "initial_mw": unit.max_mw * on})
        needed_mw -= unit.max_mw

    def scaled(row: Any, *fields: str) -> Any:
        return row.model_copy(update={f: getattr(row, f) and getattr(row, f) * share for f in fields})

    return System(
        timezone=system.timezone,
        zones=system.zones,
        links=tuple(scaled(link, "forward_mw", "backward_mw") for link in system.links),
        fuels=(c.Fuel(name="money", price_usd_per_mmbtu=1),),
        thermal=tuple(thermal),
        renewables=tuple(
            scaled(ver, "max_mw").model_copy(update={"connection": ""}) for ver in system.renewables
        ),
        hydro=tuple(scaled(plant, "min_mw", "max_mw") for plant in system.hydro),
        load_actual=Series(edges_s, zones, share * load_mw.T),
        profile_actual=system.profiles(forecast=True),
        hydro_energy=Series(edges_s[[0, -1]], tuple(hydro.names), share * water_mwh[None]),
    )


def _window(edges_s: Ints, system: System) -> Window:
    return Window(edges_s, len(edges_s) - 1, system.timezone)


def _plain(unit: c.Thermal, fuel_usd: float) -> c.Thermal:
    """Return a unit with its costs in dollars, linear between its cost at least and at full output."""
    widths_mw = np.diff([unit.min_mw, *unit.heat_rate_steps_mw, unit.max_mw])
    rates = unit.heat_rate_mmbtu_per_mwh
    rate = np.average(rates, weights=widths_mw + 1e-12)
    return c.Thermal(
        **unit.model_dump(include={"name", "zone", "min_mw", "max_mw", "must_run", "stop_cost_usd"}),
        fuel="money",
        heat_rate_mmbtu_per_mwh=(rate * fuel_usd + unit.om_usd_per_mwh,),
        no_load_mmbtu_per_h=(unit.no_load_mmbtu_per_h + (rates[0] - rate) * unit.min_mw) * fuel_usd,
        start_cost_usd=(unit.start_cost_usd[-1] + (unit.start_mmbtu or (0,))[-1] * fuel_usd,),
        min_up_h=np.ceil(unit.min_up_h),
        min_down_h=np.ceil(unit.min_down_h),
        ramp_up_mw_per_min=unit.ramp_up_mw_per_min,
        notice_min=min(unit.notice_min, 60),
    )


def solve_ours(system: System, effort: Effort) -> Solution:
    """Build and search the day-ahead market's model."""
    context, edges_s = Context(system, SETTINGS), system.load_actual.edges_s
    window = _window(edges_s, system)
    model = build_day_ahead(context, window, State.initial(context.fleet, int(edges_s[0])), {})
    return search(model.matrix(), model.thermal.columns(), effort).solution


def pypsa_network(system: System) -> Any:
    """Return a stripped system in PyPSA, with each table added at once."""
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    fleet, network = Fleet(system, "zonal"), pypsa.Network()
    load_mw = system.load_actual.to_frame().reset_index(drop=True)
    zones = list(load_mw)
    network.set_snapshots(load_mw.index)
    network.add("Bus", zones)
    network.add("Load", zones, bus=zones, p_set=load_mw)
    network.add(
        "Link",
        fleet.network.branches,
        bus0=[link.from_zone for link in system.links],
        bus1=[link.to_zone for link in system.links],
        p_nom=1.0,
        p_max_pu=np.minimum(column(system.links, "forward_mw")[:, 0], UNLIMITED_MW),
        p_min_pu=-np.minimum(column(system.links, "backward_mw")[:, 0], UNLIMITED_MW),
    )

    def add(names: list[str], rows: Any, **values: Any) -> None:
        shaped = {k: pd.DataFrame(v.T, columns=names) if np.ndim(v) == 2 else v for k, v in values.items()}
        network.add("Generator", names, bus=[getattr(row, "zone", row) for row in rows], **shaped)

    unserved, surplus = ([f"{kind} {zone}" for zone in zones] for kind in ("unserved", "surplus"))
    most_mw = load_mw.clip(lower=0).to_numpy().T
    add(unserved, zones, p_nom=1.0, p_max_pu=most_mw, marginal_cost=SETTINGS.unserved_usd_per_mwh)
    add(surplus, zones, p_nom=UNLIMITED_MW, sign=-1.0, marginal_cost=SETTINGS.surplus_usd_per_mwh)
    vers, hydro = fleet.renewables, fleet.hydro
    least_mw, most_mw = vers.range_mw(_window(system.load_actual.edges_s, system), forecast=True)
    offer_usd = vers.offer_usd_per_mwh[:, 0]
    add(
        vers.names, system.renewables, p_nom=1.0, p_min_pu=least_mw, p_max_pu=most_mw, marginal_cost=offer_usd
    )
    low, water_mwh = (hydro.min_mw / hydro.max_mw)[:, 0], hydro.month_mwh[:, 0]
    add(hydro.names, system.hydro, p_nom=hydro.max_mw[:, 0], p_min_pu=low, e_sum_max=water_mwh)
    add(fleet.units.names, system.thermal, **_thermal_values(fleet))
    return network


def _thermal_values(fleet: Fleet) -> dict[str, Any]:
    units = fleet.units
    low, ramp = (units.min_mw / units.max_mw)[:, 0], (60 * units.ramp_up / units.max_mw)[:, 0]
    binds, on = low + ramp < 1, np.array([unit.initial_on for unit in fleet.system.thermal])
    ramp, edge = np.where(binds, ramp, np.nan), np.where(binds, low + ramp, np.nan)
    return {
        "committable": ~units.must_run[:, 0],
        "p_nom": units.max_mw[:, 0],
        "p_min_pu": low,
        "marginal_cost": units.heat_rate[0, :, 0],
        "stand_by_cost": units.no_load_mmbtu_per_h[:, 0],
        "start_up_cost": units.start_usd[0, :, 0],
        "shut_down_cost": units.stop_usd[:, 0],
        "min_up_time": (units.min_up_s[:, 0] // HOUR_S).astype(int),
        "min_down_time": (units.min_down_s[:, 0] // HOUR_S).astype(int),
        "up_time_before": 1000 * on,
        "down_time_before": 1000 * ~on,
        "p_init": units.max_mw[:, 0] * on,
        "ramp_limit_up": ramp,
        "ramp_limit_down": ramp,
        "ramp_limit_start_up": edge,
        "ramp_limit_shut_down": edge,
    }


def solve_pypsa(system: System, gap: float, report: Report) -> None:
    """Build the model and hand it straight to HiGHS."""
    # PyPSA charges no stand-by cost to a unit that it does not commit.
    hours = len(system.load_actual.values)
    fixed_usd = hours * sum(unit.no_load_mmbtu_per_h for unit in system.thermal if unit.must_run)
    highs = pypsa_network(system).optimize.create_model(include_objective_constant=False).to_highspy()
    highs.changeObjectiveOffset(fixed_usd)
    solve_highs(highs, report, gap)


def optima(system: System, day: date) -> tuple[float, float]:
    """Return our optimum and PyPSA's on a small case: a day with every eighth thermal unit."""
    small = stripped(system, day, 24, every=8)
    theirs = race(partial(solve_pypsa, small, 1e-7), -np.inf, 60)
    return solve_ours(small, Effort(1e-7, prove=True)).objective, theirs.cost


def compare_with_pypsa(
    days: tuple[date, ...] = DAYS, hours: int = 48, cap_s: float = 90.0
) -> list[Comparison]:
    """Check that the two models agree on a small case, then time both on each day."""
    import pypsa  # noqa: F401  (so that no clock counts the import)

    system, found = load_study("ny-hybrids").systems["low"], []
    ours_usd, theirs_usd = optima(system, days[-1])
    if not abs(ours_usd - theirs_usd) <= 1e-6 * abs(ours_usd):
        raise RuntimeError(f"The models differ: our optimum is {ours_usd:,.2f}, PyPSA's {theirs_usd:,.2f}")
    for day in days:
        problem, began = stripped(system, day, hours), time.process_time()
        ours = solve_ours(problem, QUALITIES["standard"].day_ahead)
        seconds = time.process_time() - began
        theirs = race(
            partial(solve_pypsa, problem, 0.0), ours.objective + WITHIN * abs(ours.objective), cap_s
        )
        found.append(Comparison(day, ours.objective, ours.bound, seconds, theirs))
    return found


def main(words: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cap", type=float, default=90.0, help="most CPU seconds for PyPSA on one day")
    parser.add_argument("--hours", type=int, default=48)
    arguments = parser.parse_args(words)
    rows = compare_with_pypsa(hours=arguments.hours, cap_s=arguments.cap)
    print("The two optima of the small case agree to one part in a million.\n")
    print(
        "| Day | Our cost, $ | Proven gap | Ours, s | PyPSA, s | PyPSA's cost | Ratio |\n|---"
        + "|--:" * 6
        + "|"
    )
    for row in rows:
        print(
            f"| {row.day} | {row.cost_usd:,.0f} | {1 - row.bound_usd / row.cost_usd:.3%} | {row.seconds:.1f} "
            f"| {row.pypsa} | {row.pypsa.cost / row.cost_usd - 1:+.3%} "
            f"| {'' if row.pypsa.reached else '> '}{row.ratio:.1f} |"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
