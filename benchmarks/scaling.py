"""How time and memory grow with days, with units and with finer real-time steps, in CPU time."""

import multiprocessing
import resource
import time
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from cases import load_study
from pcm.market.simulation import Simulator
from pcm.system.market_settings import DAY_AHEAD, Cycle, MarketSettings
from pcm.system.system import System

JULY = date(2019, 7, 17)


def enlarged(system: System, times: int) -> System:
    """Return a system with every thermal unit repeated, heat rates 2% apart, and all else scaled to match."""
    rng = np.random.default_rng(0)

    def scaled(table: str, *fields: str) -> tuple:
        rows = getattr(system, table)
        values = ({f: times * getattr(row, f) for f in fields if getattr(row, f) is not None} for row in rows)
        return tuple(row.model_copy(update=update) for row, update in zip(rows, values, strict=True))

    thermal, outages, offers = [], [], list(system.reserve_offers)
    for copy in range(times):
        name = {unit.name: unit.name + f"+{copy}" * (copy > 0) for unit in system.thermal}
        for unit in system.thermal:
            rates = tuple(np.array(unit.heat_rate_mmbtu_per_mwh) * rng.normal(1, 0.02))
            thermal.append(
                unit.model_copy(update={"name": name[unit.name], "heat_rate_mmbtu_per_mwh": rates})
            )
        outages += [x.model_copy(update={"unit": name[x.unit]}) for x in system.outages]
        offers += [
            x.model_copy(update={"seller": name[x.seller]})
            for x in system.reserve_offers
            if copy and x.seller in name
        ]
    battery = "discharge_mw", "charge_mw", "energy_mwh"
    return replace(
        system,
        thermal=tuple(thermal),
        outages=tuple(outages),
        reserve_offers=tuple(offers),
        links=scaled("links", "forward_mw", "backward_mw"),
        interfaces=scaled("interfaces", "forward_mw", "backward_mw"),
        renewables=scaled("renewables", "max_mw"),
        hydro=scaled("hydro", "min_mw", "max_mw"),
        storage=scaled("storage", *battery),
        hybrids=scaled("hybrids", *battery, "poi_mw", "poi_import_mw"),
        reserve_requirements=scaled("reserve_requirements", "mw"),
        **{
            name: getattr(system, name).scaled(times)
            for name in ("load_actual", "load_forecast", "schedules", "hydro_energy")
        },
    )


def _days(times: int, first: date, days: int, settings: MarketSettings) -> np.ndarray:
    """Return each day's CPU seconds, real-time CPU seconds, and the peak memory so far in MB."""
    system = load_study("ny-hybrids").systems["low"]
    simulator = Simulator(enlarged(system, times) if times > 1 else system, settings)
    state, figures = simulator.initial_state(first), []
    for number in range(days):
        began, began_cpu = time.perf_counter(), time.process_time()
        dataset, state = simulator.run_day(first + timedelta(number), state)
        seconds = time.process_time() - began_cpu
        real_time_share = float(dataset.rt_seconds[0]) / (time.perf_counter() - began)
        figures.append(
            (seconds, seconds * real_time_share, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        )
    return np.array(figures)


def _alone(*arguments: object) -> np.ndarray:
    """Run in a new process, so that its peak memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_days, arguments)


def measure_year(quality: str) -> None:
    """Print time per day and peak memory, quarter by quarter."""
    figures = _alone(1, date(2019, 1, 1), 365, MarketSettings(quality=quality))
    print(f"a year at {quality}: {figures[:, 0].sum():.0f} s")
    for number, quarter in enumerate(np.array_split(figures, 4), 1):
        print(f"  quarter {number}: {quarter[:, 0].mean():.2f} s a day, peak {quarter[-1, 2]:.0f} MB")


def measure_units(times: int = 10) -> None:
    """Print the ratios of time and memory for a system with many times the units."""
    small, large = (_alone(n, JULY, 2, MarketSettings()) for n in (1, times))
    print(f"{times} times the units: {large[:, 0].sum() / small[:, 0].sum():.1f} times the time")
    print(
        f"  ({large[:, 0].mean():.1f} s a day against {small[:, 0].mean():.1f}; "
        f"{large[-1, 2]:.0f} MB against {small[-1, 2]:.0f})"
    )


def measure_steps() -> None:
    """Print the real-time cost of 5-minute days as a multiple of that of hourly ones."""
    hourly = _days(1, JULY, 2, MarketSettings())[:, 1].mean()
    print(f"an hourly real-time market: {1000 * hourly / 24:.1f} ms")
    commit = Cycle(name="commit", role="real_time", step_min=15, look_ahead_min=45)
    brief = commit.model_copy(update={"look_ahead_min": 15})
    dispatch = Cycle(name="dispatch", role="real_time", step_min=5, commits=False)
    for label, cycles in (
        ("one 5-minute cycle", (dispatch.model_copy(update={"commits": True}),)),
        ("15-minute commitment with 15 minutes ahead, then 5-minute dispatch", (brief, dispatch)),
        ("15-minute commitment with 45 minutes ahead, then 5-minute dispatch", (commit, dispatch)),
    ):
        seconds = _days(1, JULY, 2, MarketSettings(cycles=(DAY_AHEAD, *cycles)))[:, 1].mean()
        print(f"{label}: {seconds / hourly:.1f} times the real-time solving of an hourly day")
