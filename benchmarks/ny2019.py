"""Write the low-VER cases 1 to 9 as a study on New York's real 2019 data.

    python benchmarks/ny2019.py SOURCE DIR

docs/bundled-system.md lists the files that SOURCE must hold, where they come from, and what is assumed.
"""

import argparse
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

from cases.paths import new_folder
from cases.synthetic import draws, fleet, grid, plants, reserves, ties
from cases.synthetic.fuel_prices import SPOT_SHARE
from cases.synthetic.load_figures import ZONES
from cases.synthetic.new_york import new_york
from cases.synthetic.studies import new_york_study
from cases.synthetic.technologies import COAL, COMBINED_CYCLE, PEAKER, STEAM, fossil_unit, nuclear_unit
from pcm.errors import InputError
from pcm.files import write_whole
from pcm.formats.folder.system_folder import write_system
from pcm.formats.tables.table import read_table
from pcm.system.components import Interface, Outage, Thermal
from pcm.system.series import Series
from pcm.system.system import System
from pcm.system.validation import check_system

YEAR = draws.Year(2019)
IN_2019 = YEAR.inside
HOURS = YEAR.hours[IN_2019]
SUMMER = tuple(pd.Timestamp(day, tz=draws.TIMEZONE).to_pydatetime() for day in ("2019-05-01", "2019-11-01"))

FUELS = {
    "Natural Gas": "gas",
    "Fuel Oil 2": "distillate_oil",
    "Kerosene": "distillate_oil",
    "Fuel Oil 6": "residual_oil",
    "Coal": "coal",
}
TECHNOLOGIES = {"CC": COMBINED_CYCLE, "ST": STEAM, "CT": PEAKER, "IC": PEAKER}
# Plants in New Jersey that serve zone J and are not in the unit list: name, technology, count, MW, heat rate.
UNLISTED = (("Linden", COMBINED_CYCLE, 2, 400, 7.8), ("Bayonne", PEAKER, 10, 62, 9.8))
REACTOR_ZONES = {
    "FitzPatrick": "C",
    "Ginna": "B",
    "IndianPoint2": "H",
    "IndianPoint3": "H",
    "NineMilePoint1": "C",
    "NineMilePoint2": "C",
}
GAS_REGIONS = {"NG_A2E": "ABCDE", "NG_F2I": "FGHI", "NG_J": "J", "NG_K": "K"}
# SCH - HQ_IMPORT_EXPORT is left out: it overlaps SCH - HQ - NY.
PATHS = {
    "quebec": "SCH - HQ - NY",
    "cedars": "SCH - HQ_CEDARS",
    "ontario": "SCH - OH - NY",
    "pjm": "SCH - PJ - NY",
    "hudson": "SCH - PJM_HTP",
    "linden": "SCH - PJM_VFT",
    "neptune": "SCH - PJM_NEPTUNE",
    "new_england": "SCH - NE - NY",
    "cross_sound": "SCH - NPX_CSC",
    "northport": "SCH - NPX_1385",
}
# Interface, the link that stands for it, and its name in NYISO's postings.
INTERFACES = {
    "dysinger_east": ("A_B", "DYSINGER EAST"),
    "west_central": ("B_C", "WEST CENTRAL"),
    "moses_south": ("D_E", "MOSES SOUTH"),
    "central_east": ("E_F", "CENTRAL EAST - VC"),
    "upny_coned": ("G_H", "UPNY CONED"),
    "dunwoodie_south": ("I_J", "SPR/DUN-SOUTH"),
}
HEAT_RATE = "full_load_heat_rate_mmbtu_per_mwh"


def real_system(source: Path, fuel_share: float = SPOT_SHARE) -> System:
    """Return the low mix with real data in place of synthetic, wherever the source has it."""
    fossil, derates = fossil_fleet(source)
    reactors, reactor_outages = nuclear_fleet(source)
    synthetic = new_york("low")
    load, forecast = hourly(source, "load_hourly"), hourly(source, "load_forecast_da_hourly")
    mix = hourly(source, "fuel_mix_hourly")
    total_gwh, *large_gwh = hydro_gwh(source, mix)
    river = plants.river_shares(total_gwh, *large_gwh)[HOURS.month - 1].round(4)
    profile_actual, profile_forecast = (frame.assign(river=river) for frame in profiles(source, mix))
    posted = {link for link, _ in INTERFACES.values()}
    return replace(
        synthetic,
        links=tuple(
            x.model_copy(update={"forward_mw": None}) if x.name in posted else x for x in grid.links()
        ),
        interfaces=(
            *(
                Interface(name=n, links=(x,), forward_schedule=f"{n}_limit")
                for n, (x, _) in INTERFACES.items()
            ),
            grid.interfaces()[1],
        ),
        thermal=reactors + fossil,
        outages=reactor_outages + derates + fleet.maintenance(fossil, 2019),
        # Metered load is already net of rooftop panels.
        renewables=tuple(ver for ver in synthetic.renewables if ver.technology != "distributed_solar"),
        reserve_offers=reserves.new_york_offers(fossil),
        load_actual=Series.from_frame(load),
        load_forecast=Series.from_frame((forecast * load.sum() / forecast.sum()).round(1)),
        profile_actual=Series.from_frame(profile_actual),
        profile_forecast=Series.from_frame(profile_forecast),
        schedules=Series.from_frame(schedules(source)),
        fuel_prices=Series.from_frame(fuel_prices(source, fuel_share)),
        hydro_energy=Series.from_frame(plants.hydro_energy(YEAR, *large_gwh)),
    )


def hourly(source: Path, name: str) -> pd.DataFrame:
    """Read an hourly file onto the real hours of 2019."""
    return on_real_hours(
        read_table(source / f"{name}.csv.gz", texts=["time"], rest="numbers").set_index("time")
    )


def on_real_hours(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the filled-in spring hour from 24 clock hours a day, and repeat the merged autumn one."""
    return frame.set_axis(pd.to_datetime(frame.index)).reindex(HOURS.tz_localize(None)).set_axis(HOURS)


def postings(source: Path) -> pd.DataFrame:
    """Return hourly flows and limits, under the column labels (quantity, interface)."""
    path = source / "interface_flows_hourly.csv.gz"
    rows = read_table(path, numbers=["flow_mw", "limit_pos_mw"], texts=["time", "interface"])
    return on_real_hours(rows.pivot(index="time", columns="interface"))


def fossil_fleet(source: Path) -> tuple[tuple[Thermal, ...], tuple[Outage, ...]]:
    """Return the fossil units of 10 MW and more that have a summer rating, and their summer deratings."""
    ratings = read_table(
        source / "thermal_ratings.csv",
        numbers=["nameplate_mw", "summer_mw", "winter_mw"],
        texts=["name", "zone", "technology", "fuel"],
        optional=["nameplate_mw"],
    )
    ratings = ratings[ratings.fuel.isin(FUELS) & (ratings.nameplate_mw >= 10) & (ratings.summer_mw > 0)]
    units, derates = [], []
    for row in ratings.assign(heat_rate=heat_rates(source, ratings)).itertuples():
        fuel = "gas" if row.technology == "ST" and row.zone != "C" and row.fuel != "Coal" else FUELS[row.fuel]
        kind, name = COAL if fuel == "coal" else TECHNOLOGIES[row.technology], " ".join(row.name.split())
        unit = fossil_unit(name, row.zone, kind, fuel, max(row.summer_mw, row.winter_mw), row.heat_rate)
        units.append(unit)
        if row.summer_mw < unit.max_mw:
            summer_mw = max(row.summer_mw, unit.min_mw)
            derates.append(Outage(unit=name, start=SUMMER[0], end=SUMMER[1], available_mw=summer_mw))
    for name, kind, count, mw, heat_rate in UNLISTED:
        units += [fossil_unit(f"{name} {n + 1}", "J", kind, "gas", mw, heat_rate) for n in range(count)]
    return tuple(units), tuple(derates)


def heat_rates(source: Path, ratings: pd.DataFrame) -> pd.Series:
    """Return each rated unit's full-load heat rate, with the known faults of the fits put right."""
    fits = read_table(source / "thermal_units.csv", numbers=[HEAT_RATE], texts=["name"])
    fitted = fits.set_index("name")[HEAT_RATE].copy()
    fitted[["Astoria 3", "Astoria 5"]] *= 2  # their monitors count the output twice
    swapped = ["Ravenswood ST 02", "Ravenswood ST 03"]
    fitted[swapped] = fitted[swapped[::-1]].to_numpy()
    large = ratings[(ratings.technology == "CC") & (ratings.nameplate_mw >= 300)]
    fitted["Bethlehem Energy Center"] = fitted[large.name].median()  # fitted to part of the plant's output
    rates = ratings.name.map(fitted)
    return rates.fillna(rates.groupby(ratings.technology).transform("median"))


def nuclear_fleet(source: Path) -> tuple[tuple[Thermal, ...], tuple[Outage, ...]]:
    """Return the reactors, with an outage or derating for each spell of days below full output."""
    daily = read_table(source / "nuclear_daily_mw.csv", numbers=list(REACTOR_ZONES), texts=["date"])
    daily.index = pd.DatetimeIndex(daily.date, tz=draws.TIMEZONE)
    units, outages = [], []
    for name, zone in REACTOR_ZONES.items():
        mw = daily[name]
        units.append(nuclear_unit(name, zone, mw.max(), mw[mw > 0].min()))
        for _, spell in mw.groupby(mw.diff().ne(0).cumsum()):
            if spell.iloc[0] < mw.max():
                start, last = spell.index[[0, -1]].to_pydatetime()
                outages.append(
                    Outage(unit=name, start=start, end=last + timedelta(1), available_mw=spell.iloc[0])
                )
    return tuple(units), tuple(outages)


def profiles(source: Path, mix: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return actual and forecast profiles: metered wind shared among the zones, and modelled solar."""
    modelled = hourly(source, "ver_profiles_hourly_2019")
    wind_mw = pd.Series({f"wind_{zone}": mw for zone, mw in plants.WIND_MW.items()})
    # The floor leaves somewhere to put metered output in hours when the modelled sites are calm.
    weights = modelled[wind_mw.index] + 0.1
    actual = weights.mul(mix.wind / (weights @ wind_mw), axis=0).clip(upper=1)
    errors = {name: YEAR.regional_noise("wind error", name, 0.5, 6.0, 1.5)[IN_2019] for name in actual}
    forecast = pd.DataFrame({name: made_forecast(actual[name], errors[name], 0.87) for name in actual})

    actual["solar_K"] = solar = modelled.upv_K
    same_hour = solar.groupby(HOURS.tz_convert("UTC").hour)
    clear = same_hour.transform(lambda days: days.rolling(31, center=True, min_periods=1).max())
    day = clear > 0
    clearness = made_forecast((solar / clear)[day], YEAR.noise("cloud error", 3.0)[IN_2019][day], 0.8)
    forecast["solar_K"] = (clear * clearness).fillna(0)
    actual["refuse"] = forecast["refuse"] = mix.other_renewables / sum(plants.REFUSE_MW.values())
    return actual.round(4), forecast.round(4)


def made_forecast(actual: pd.Series, error: np.ndarray, skill: float) -> pd.Series:
    """Return a synthetic forecast: a share's expected value, given a signal that correlates by ``skill``."""
    signal = skill * norm.ppf(actual.rank() / (len(actual) + 1)) + np.sqrt(1 - skill**2) * error
    place = norm.cdf(signal)
    return pd.Series(np.polynomial.Polynomial.fit(place, actual, 3)(place), actual.index).clip(0, 1)


def schedules(source: Path) -> pd.DataFrame:
    """Return the ties' flows, the interfaces' posted limits and the reserve requirements."""
    posted = postings(source)
    columns = ties.by_landing({path: posted["flow_mw"][name].to_numpy() for path, name in PATHS.items()})
    columns |= {f"{name}_limit": posted["limit_pos_mw"][label] for name, (_, label) in INTERFACES.items()}
    return pd.DataFrame(columns, HOURS).round(1).join(reserves.schedules(HOURS))


def fuel_prices(source: Path, share: float) -> pd.DataFrame:
    """Return a share of the weekly planning forecast, by day."""
    weekly = read_table(source / "fuel_price_weekly.csv", texts=["week_start"], rest="numbers")
    weekly.index = pd.DatetimeIndex(weekly.week_start, tz=draws.TIMEZONE)
    columns = {
        f"gas:{z}": weekly[region] for z in ZONES for region, zones in GAS_REGIONS.items() if z in zones
    }
    columns |= {"distillate_oil": weekly.FO2_DSNY, "residual_oil": weekly.FO6_UPNY}
    return (share * pd.DataFrame(columns).reindex(HOURS[HOURS.hour == 0], method="ffill")).round(3)


def hydro_gwh(source: Path, mix: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the monthly energy of all hydro, of Niagara and of St. Lawrence."""
    large_gwh = read_table(source / "hydro_monthly.csv", numbers=["niagara_mwh", "st_lawrence_mwh"]) / 1000
    total_gwh = mix.hydro.groupby(HOURS.month).sum().to_numpy() / 1000
    return total_gwh, large_gwh.niagara_mwh.to_numpy(), large_gwh.st_lawrence_mwh.to_numpy()


def _months() -> str:
    """Return a period for each month, less the year's first day and last two: spin-up and look-ahead."""
    days = pd.date_range("2019-01-02", "2019-12-29")
    return "\n".join(
        f"[periods.{month[0].month_name().lower()}]\nstart = {month[0].date()}\ndays = {len(month)}\n"
        for month in days.groupby(days.month).values()
    )


def write_study(source: Path, folder: Path, fuel_share: float = SPOT_SHARE) -> None:
    """Write the study into a folder that is new or empty."""
    system = real_system(source, fuel_share)
    check_system(system)
    title = "Hybrid participation on New York's 2019 data"
    with new_folder(folder) as scratch:
        write_system(system, scratch / "low")
        write_whole(scratch / "study.toml", new_york_study("ny2019", title, ("low",), _months()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path, help="folder of the 2019 data")
    parser.add_argument("folder", type=Path, help="where to write the study")
    parser.add_argument(
        "--fuel-share", type=float, default=SPOT_SHARE, help="share of the forecast fuel prices"
    )
    arguments = parser.parse_args()
    try:
        write_study(arguments.source, arguments.folder, arguments.fuel_share)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(f"Wrote {arguments.folder / 'study.toml'}")


if __name__ == "__main__":
    main()
