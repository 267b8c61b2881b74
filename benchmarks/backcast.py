"""Compare the base case of the real-2019 study with what happened in New York.

python benchmarks/ny2019.py SOURCE STUDY
pcm run STUDY --cases 1 --out RESULTS
python -m benchmarks.backcast SOURCE RESULTS
"""

import argparse
from pathlib import Path

import pandas as pd
import xarray as xr

from benchmarks.ny2019 import INTERFACES, hourly, postings
from cases import open_results
from pcm.errors import PcmError
from pcm.system.system import System

Pair = tuple[pd.Series, pd.Series]
"""Simulated, then observed, by hour."""

# NYISO's fuel categories, summed where a dual-fuel unit's choice of fuel is not known.
OBSERVED_FUELS = {
    "Fossil": ["dual_fuel", "natural_gas", "other_fossil_fuels"],
    "Nuclear": ["nuclear"],
    "Hydro and pumped storage": ["hydro"],
    "Wind": ["wind"],
}


def by_hour(array: xr.DataArray) -> pd.DataFrame:
    """Return a variable of a run as a frame indexed by UTC time."""
    frame = array.transpose("time" if "time" in array.dims else "hour", ...).to_pandas()
    return frame.tz_localize("UTC")


def prices(source: Path, run: xr.Dataset) -> dict[str, Pair]:
    """Return zonal and load-weighted prices. Day-ahead ones are posted in the source only from May."""
    load_mw, pairs = by_hour(run.rt_load_mw), {}
    for market, label in (("rt", "Real-time"), ("da", "Day-ahead")):
        ours = by_hour(run[f"{market}_price"])
        theirs = hourly(source, f"price_{market}_hourly").tz_convert("UTC").reindex(ours.index)[ours.columns]
        if theirs.notna().all(axis=None):
            weighted = ((price * load_mw).sum(axis=1) / load_mw.sum(axis=1) for price in (ours, theirs))
            pairs[f"{label} price, load-weighted"] = tuple(weighted)
            pairs |= {f"{label} price, {zone}": (ours[zone], theirs[zone]) for zone in ours}
    return pairs


def generation(source: Path, system: System, run: xr.Dataset) -> dict[str, Pair]:
    """Return output by fuel, in MW."""
    thermal, ver, stores = map(by_hour, (run.rt_thermal_mw, run.rt_ver_mw, run.rt_storage_mw))
    reactors = [unit.name for unit in system.thermal if unit.technology == "nuclear"]
    pumped = [store.name for store in system.storage if store.technology == "pumped_storage"]
    rivers = ver[[plant.name for plant in system.renewables if plant.technology == "hydro"]]
    ours = {
        "Fossil": thermal.drop(columns=reactors),
        "Nuclear": thermal[reactors],
        "Hydro and pumped storage": by_hour(run.rt_hydro_mw).join([rivers, stores[pumped].clip(lower=0)]),
        "Wind": ver[[plant.name for plant in system.renewables if plant.technology == "wind"]],
    }
    mix = hourly(source, "fuel_mix_hourly").tz_convert("UTC")
    return {
        f"{fuel}, MW": (ours[fuel].sum(axis=1), mix[names].sum(axis=1))
        for fuel, names in OBSERVED_FUELS.items()
    }


def flows(source: Path, run: xr.Dataset) -> dict[str, Pair]:
    """Return interface flows, in MW."""
    ours, posted = by_hour(run.rt_interface_mw), postings(source)["flow_mw"].tz_convert("UTC")
    labels = {name: label for name, (_, label) in INTERFACES.items()} | {"total_east": "TOTAL EAST"}
    return {
        f"{name.replace('_', ' ').title()}, MW": (ours[name], posted[label]) for name, label in labels.items()
    }


def scores(simulated: pd.Series, observed: pd.Series) -> dict[str, float]:
    """Return the means, bias, mean absolute error and correlations, over the simulated hours."""
    both = pd.DataFrame({"ours": simulated, "theirs": observed.reindex(simulated.index)})
    daily = both.groupby(both.index.tz_convert("America/New_York").date).mean()
    return {
        "Observed": both.theirs.mean(),
        "Simulated": both.ours.mean(),
        "Bias": (both.ours - both.theirs).mean(),
        "Mean absolute error": (both.ours - both.theirs).abs().mean(),
        "Hourly r": both.ours.corr(both.theirs),
        "Daily r": daily.ours.corr(daily.theirs),
    }


def print_table(period: str, pairs: dict[str, Pair]) -> None:
    rows = {name: scores(*pair) for name, pair in pairs.items()}
    header = next(iter(rows.values()))
    print(f"\n| {period.capitalize()} | {' | '.join(header)} |\n|---{'|--:' * len(header)}|")
    for name, row in rows.items():
        digits = {key: 2 if key.endswith(" r") else 0 if name.endswith("MW") else 1 for key in row}
        print(f"| {name} | {' | '.join(f'{value:z,.{digits[key]}f}' for key, value in row.items())} |")


def daily_spread(price: pd.Series) -> float:
    """Return the median day's four dearest hours less its four cheapest, which a battery lives on."""
    days = price.tz_convert("America/New_York").resample("D")
    return days.apply(lambda day: day.nlargest(4).mean() - day.nsmallest(4).mean()).median()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path, help="folder of the 2019 data")
    parser.add_argument("results", type=Path, help="the folder that pcm run wrote")
    arguments = parser.parse_args()
    source = arguments.source
    try:
        results = open_results(arguments.results)
        periods = [run.period for run in results.finished if run.case == "1" and not run.replicate]
        if not periods:
            parser.exit(2, "Case 1 has no finished run. Run it first.\n")
        for period in periods:
            run, system = results.dataset(1, period), results.cases["1"].system
            pairs = prices(source, run) | generation(source, system, run) | flows(source, run)
            print_table(period, pairs)
            for name in (name for name in pairs if name.endswith("price, E")):
                ours, theirs = map(daily_spread, pairs[name])
                print(f"{name}: median daily spread {ours:.1f} $/MWh, observed {theirs:.1f}")
    except PcmError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
