"""Compare day-ahead results on RTS-GMLC, 5 to 18 July 2020, with NREL's published PLEXOS solution.

    python benchmarks/rts_plexos.py SOURCE SOLUTION

SOURCE is the RTS-GMLC download. SOLUTION is the folder that holds the solution's allTX and noTX folders.
"""

import argparse
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pandas as pd
import xarray as xr

from cases.actions.importing import PLEXOS_PERIOD, rts_gmlc_study
from pcm.formats.rts_gmlc.files import required, source_data
from pcm.formats.rts_gmlc.system import read_rts_gmlc
from pcm.formats.tables.table import read_table
from pcm.market.simulation import Simulator
from pcm.results.dataset import join_days
from pcm.system.market_settings import MarketSettings
from pcm.system.series import Series
from pcm.system.system import System

NETWORKS = {"nodal": "allTX", "copper_plate": "noTX"}
VARIANTS = {"imported": "As imported", "matched": "With PLEXOS's rules"}


def with_plexos_rules(system: System, source: Path) -> System:
    """Return the system as NREL ran it.

    That is day-ahead alone, with no reserves or storage, and a cold start's cost for every start and stop.
    """
    cold = "Start Heat Cold MBTU"
    table = read_table(required(source_data(source), "gen.csv"), [cold, "Fuel Price $/MMBTU"], ["GEN UID"])
    cost_usd = dict(zip(table["GEN UID"], table[cold] * table["Fuel Price $/MMBTU"], strict=True))
    one_category = {"start_mmbtu": (), "start_steps_h": (), "notice_min": 60.0}
    thermal = tuple(
        unit.model_copy(
            update=one_category
            | {"start_cost_usd": (cost_usd[unit.name],), "stop_cost_usd": cost_usd[unit.name]}
        )
        for unit in system.thermal
    )
    return replace(
        system,
        thermal=thermal,
        storage=(),
        reserve_products=(),
        reserve_requirements=(),
        reserve_offers=(),
        load_actual=system.load_forecast,
        load_forecast=Series.empty(),
        profile_actual=system.profile_forecast,
        profile_forecast=Series.empty(),
    )


def run(system: System, settings: MarketSettings, days: int) -> xr.Dataset:
    """Simulate the period after one day of spin-up, as `pcm run` does."""
    simulator, first = Simulator(system, settings), PLEXOS_PERIOD.start - timedelta(1)
    state, datasets = simulator.initial_state(first), []
    for number in range(days + 1):
        dataset, state = simulator.run_day(first + timedelta(number), state)
        datasets.append(dataset)
    return join_days(datasets[1:])


def published(folder: Path, hours: int) -> dict[str, pd.DataFrame]:
    """Return the solution's first hours of cost, generation, commitment and price."""
    return {
        name: read_table(folder / f"PLEXOS_DA_solution_{name}.csv", texts=["time"], rest="numbers")
        .drop(columns="time")
        .head(hours)
        .reset_index(drop=True)
        for name in ("cost", "generation", "commitment", "price")
    }


def ours(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return our day-ahead results in the solution's shape."""

    def table(array: xr.DataArray) -> pd.DataFrame:
        return array.transpose("hour", ...).to_pandas().reset_index(drop=True)

    return {
        "cost": table(dataset.da_energy_cost_usd + dataset.da_no_load_cost_usd + dataset.da_start_cost_usd),
        "generation": pd.concat([table(dataset.da_thermal_mw), table(dataset.da_ver_mw)], axis=1),
        "commitment": table(dataset.da_on.astype(int)),
        "price": table(dataset.da_price),
    }


def figures(
    system: System, result: dict[str, pd.DataFrame], plexos: dict[str, pd.DataFrame]
) -> dict[str, str]:
    """Return one column of the comparison."""
    cost_usd, their_usd = (tables["cost"].to_numpy().sum() for tables in (result, plexos))
    technology = {plant.name: plant.technology for plant in (*system.thermal, *system.renewables)}
    gwh = result["generation"].sum().groupby(technology).sum() / 1000
    starts = (result["commitment"][[unit.name for unit in system.thermal]].diff() > 0).to_numpy().sum()
    theirs = plexos["price"]
    # Without the network, our prices are by zone.
    node = {bus.name: bus.name if bus.name in result["price"] else bus.zone for bus in system.buses}
    price = result["price"][[node[bus] for bus in theirs]].set_axis(theirs.columns, axis=1)
    return {
        "Cost, $": f"{cost_usd:,.0f}",
        "Against PLEXOS, %": f"{100 * (cost_usd / their_usd - 1):+.2f}",
        **{f"{name}, GWh": f"{value:.1f}" for name, value in gwh.items()},
        "Thermal starts": f"{starts}",
        "Mean bus price, $/MWh": f"{price.to_numpy().mean():.2f}",
        "Median bus price": f"{price.stack().median():.2f}",
        "Highest bus price": f"{price.to_numpy().max():,.0f}",
        "Mean absolute price difference": f"{(price - theirs).abs().to_numpy().mean():.2f}",
        "Price correlation": f"{price.stack().corr(theirs.stack()):.2f}",
        "Hours with congestion": f"{(price.max(axis=1) - price.min(axis=1) > 0.01).sum()}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("solution", type=Path)
    parser.add_argument("--days", type=int, default=PLEXOS_PERIOD.days, choices=range(1, 15), metavar="1..14")
    parser.add_argument("--quality", default="standard", choices=["fast", "standard", "exact"])
    parser.add_argument("--networks", nargs="+", default=list(NETWORKS), choices=list(NETWORKS))
    parser.add_argument("--variants", nargs="+", default=list(VARIANTS), choices=list(VARIANTS))
    arguments = parser.parse_args()
    system, _ = read_rts_gmlc(arguments.source)
    systems = {"imported": system, "matched": with_plexos_rules(system, arguments.source)}
    for network in arguments.networks:
        settings = rts_gmlc_study(system).with_market(network=network, quality=arguments.quality).market
        plexos = published(arguments.solution / NETWORKS[network], 24 * arguments.days)
        columns = {"PLEXOS": figures(system, plexos, plexos)}
        for variant in arguments.variants:
            began = time.process_time()
            dataset = run(systems[variant], settings, arguments.days)
            columns[VARIANTS[variant]] = figures(system, ours(dataset), plexos) | {
                "Load shed, MWh": f"{float(dataset.da_unserved_mw.sum()):.1f}",
                "Largest proven gap, %": f"{float(dataset.da_gap_pct.max()):.2f}",
                "CPU seconds, with real time": f"{time.process_time() - began:.0f}",
            }
        print(f"\n| {network} | {' | '.join(columns)} |\n|---{'|--:' * len(columns)}|")
        for row in columns[VARIANTS[arguments.variants[0]]]:
            print(f"| {row} | {' | '.join(column.get(row, '') for column in columns.values())} |", flush=True)


if __name__ == "__main__":
    main()
