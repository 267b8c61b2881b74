"""Test the source report's seven findings on a finished ny-hybrids, and print what explains them.

python -m benchmarks.findings RESULTS
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import cases
from cases.report import explain_differences
from cases.tables.intervals import half_width

# As (case, the case that it is compared with).
MODELS = [("2", "3"), ("4", "5"), ("6", "7"), ("8", "9"), ("11", "12"), ("13", "14")]
PLANS = [("6", "2"), ("7", "3"), ("8", "4"), ("9", "5"), ("13", "11"), ("14", "12")]
GRID_CHARGING = [("4", "2"), ("8", "6")]
FOLLOWING = ["2", "3", "4", "5", "11", "12"]
KEYS = ["period", "case"]


def paired(values: pd.Series, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    """Set the two cases of each pair side by side, given values by period and case."""
    rows = {
        (period, f"{case}, {other}"): (values[period, case], values[period, other])
        for period in values.index.unique("period")
        for case, other in pairs
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["case", "other"])


def at_common_prices(intervals: pd.DataFrame, period: str, case: str, other: str) -> str:
    """Compare two cases' profits at the mean of their prices, so that only their MW differ."""
    both = [intervals.loc[period, name].set_index(["plant", "time"]) for name in (case, other)]
    da_price, rt_price = ((both[0][name] + both[1][name]) / 2 for name in ("da_price", "rt_price"))
    own, others = (
        (rows.da_mw * da_price + (rows.rt_ver_mw + rows.rt_storage_mw - rows.da_mw) * rt_price)
        .groupby(lambda key: key[1].date())
        .sum()
        for rows in both
    )
    daily_pct = 100 * (own - others) / abs(others.sum())
    return f"{daily_pct.sum():+.2f} ± {half_width(daily_pct):.2f}"


def after_the_floor(rows: pd.DataFrame) -> float:
    """Return the share of low-SoC intervals that follow, that day, a charge cut by the floor."""
    rows = rows.reset_index()
    cut = (rows.limited_by == "floor").groupby([rows.plant, rows.time.dt.date]).cummax()
    return cut[rows.limited_by == "low_soc"].mean()


def cheap_shortage(results: cases.Results) -> tuple[float, float]:
    """Return all real-time reserve shortage in MWh, and the part in steps priced at 25 $/MWh or less."""
    mwh = np.zeros(2)
    for case, period, _ in (run for run in results.finished if not run.replicate):
        short_mw = results.dataset(case, period)["rt_shortage_mw"]
        for row in results.cases[case].system.reserve_requirements:
            mw = short_mw.sel(requirement=row.name).to_numpy()
            first_mw = (*row.shortage_steps_mw, np.inf)[0] if row.shortage_usd_per_mwh[0] <= 25 else 0
            mwh += mw.sum(), mw.clip(max=first_mw).sum()
    return mwh[0], mwh[1]


def show(title: str, holds: pd.Series, table: pd.DataFrame) -> None:
    print(f"\n{title}: {holds.sum()} of {len(holds)}\n{table.round(3).to_string()}")


def report(results: cases.Results) -> None:
    cost, profit, limited, intervals = (
        results.tables[name].set_index(KEYS).sort_index(kind="stable")
        for name in ("production_cost", "hybrid_profit", "plan_following", "hybrid_intervals")
    )
    table = paired(cost.operating_cost_usd, [pair for pair in MODELS if pair[0] in FOLLOWING])
    show("1. Under Storage Follow 2R costs less", table.case < table.other, table)
    parts = explain_differences(results).query(
        "case == '11' and against == '10' and split != 'profit_by_cause'"
    )
    print(parts.pivot(index=["split", "part"], columns="period", values="difference_usd").round())

    table = paired(profit.profit_usd, MODELS)
    table["common_prices_pct"] = [
        at_common_prices(intervals, period, *pair.split(", ")) for period, pair in table.index
    ]
    show("2. 2R earns more", table.case > table.other, table)

    table = paired(profit.rt_revenue_usd, MODELS)
    for cause in ("forecast_error", "infeasible_award"):
        table[cause] = paired(profit[f"rt_{cause}_usd"], MODELS).eval("other - case")
    show("3. 1R buys back more", table.other < table.case, table)

    following = limited[limited.index.isin(FOLLOWING, level="case")]
    table = following[["discharge_limited", "charge_limited", "low_soc_limited", "high_soc_limited"]]
    table = table.assign(after_floor=[after_the_floor(intervals.loc[key]) for key in table.index])
    table["high_soc_at_zero_price"] = [
        intervals.loc[key].query("limited_by == 'high_soc'").da_price.le(0.01).mean() for key in table.index
    ]
    show("4. No power limit under Storage Follow", table.discharge_limited + table.charge_limited == 0, table)

    table = paired(limited.cumulative, PLANS)
    show("5. Hybrid Balance is limited more often", table.case > table.other, table)

    table = paired(profit.profit_usd, GRID_CHARGING)
    table["common_prices_pct"] = [
        at_common_prices(intervals, period, *pair.split(", ")) for period, pair in table.index
    ]
    daily = results.tables["daily"].set_index([*KEYS, "day"]).sort_index().hybrid_profit_usd
    table["half_width_usd"] = [
        half_width(np.subtract(*(daily[period, name] for name in pair.split(", "))))
        for period, pair in table.index
    ]
    show("6. Grid charging earns 2R more", table.case > table.other, table)

    short_mwh, cheap_mwh = cheap_shortage(results)
    print(f"\n7. Load shed: {results.tables['reliability'].unserved_mwh.sum():,.3f} MWh")
    print(f"Reserve short: {short_mwh:,.0f} MWh, of which {cheap_mwh:,.0f} at a shortage price of 25 $/MWh")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("results", type=Path, help="the folder that pcm run ny-hybrids wrote")
    report(cases.open_results(parser.parse_args().results))


if __name__ == "__main__":
    main()
