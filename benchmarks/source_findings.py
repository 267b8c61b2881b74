"""The source report's findings, tested on a finished ny-hybrids. benchmarks/findings.py prints them."""

import numpy as np
import pandas as pd

import cases
from benchmarks.markdown import effect, show

# As (case, the case that it is compared with).
MODELS = [("2", "3"), ("4", "5"), ("6", "7"), ("8", "9"), ("11", "12"), ("13", "14")]
PLANS = [("6", "2"), ("7", "3"), ("8", "4"), ("9", "5"), ("13", "11"), ("14", "12")]
GRID_CHARGING = [("4", "2"), ("8", "6")]
FOLLOWING = ["2", "3", "4", "5", "11", "12"]
LIMITS = ["discharge_limited", "charge_limited", "low_soc_limited", "high_soc_limited"]
KEYS = ["period", "case"]


def paired(values: pd.Series, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    """Set the two cases of each pair side by side, given values by period and case."""
    rows = {
        (period, f"{case}, {other}"): (values[period, case], values[period, other])
        for period in values.index.unique("period")
        for case, other in pairs
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["case", "other"])
    return table.assign(pct=100 * (table.case - table.other) / table.other.abs())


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


def count(title: str, holds: pd.Series, table: pd.DataFrame) -> None:
    print(f"\n{title}: {holds.sum()} of {len(holds)}\n{table.round(3).to_string()}")


def every_run(results: cases.Results, tables: dict[str, pd.DataFrame]) -> None:
    """Print a row for each run."""
    against = results.tables["differences"].query("comparison == 'base' and quantity == 'total_cost'")
    effects = {(row.period, row.case): effect(row) for row in against.itertuples()}
    heads = ["Case", "Operating cost, $M", "Total cost against base, %", "Hybrid profit, $M"]
    heads += ["Limited intervals", "Load pays, $M", "Day-ahead, s"]
    for period in results.study.periods:
        rows = []
        for key in ((period, case) for case in results.cases):
            has_hybrids = bool(results.cases[key[1]].system.hybrids)
            rows.append(
                [
                    key[1],
                    f"{tables['production_cost'].operating_cost_usd[key] / 1e6:.2f}",
                    effects.get(key, ""),
                    f"{tables['hybrid_profit'].profit_usd[key] / 1e6:.3f}" if has_hybrids else "",
                    f"{tables['plan_following'].cumulative[key]:,.0f}" if has_hybrids else "",
                    f"{tables['load_payment'].payment_usd[key] / 1e6:.1f}",
                    f"{tables['solve_time'].da_seconds[key]:.0f}",
                ]
            )
        show(period, heads, rows)


def report(results: cases.Results) -> None:
    """Print each finding's count, and the figures behind it."""
    names = ("production_cost", "hybrid_profit", "plan_following", "load_payment", "solve_time")
    tables = {name: results.tables[name].set_index(KEYS).sort_index() for name in names}
    cost, profit, limited, load, seconds = tables.values()
    every_run(results, tables)

    table = paired(cost.operating_cost_usd, [pair for pair in MODELS if pair[0] in FOLLOWING])
    count("1. Under Storage Follow 2R costs less", table.case < table.other, table)
    change_pct = cost.delta_pct.dropna()
    count("1. Cost is within 0.15% of the base", change_pct.abs() <= 0.15, change_pct.unstack())

    table = paired(profit.profit_usd, MODELS)
    count("2. 2R earns more", table.case > table.other, table)

    table = paired(profit.rt_revenue_usd, MODELS)
    for cause in ("forecast_error", "infeasible_award"):
        table[cause] = paired(profit[f"rt_{cause}_usd"], MODELS).eval("other - case")
    count("3. 1R buys back more", table.other < table.case, table)

    table = limited.loc[limited.index.isin(FOLLOWING, level="case"), LIMITS]
    count(
        "4. No power limit under Storage Follow", table.discharge_limited + table.charge_limited == 0, table
    )

    table = paired(limited.cumulative, PLANS)
    count("5. Hybrid Balance is limited more often", table.case > table.other, table)

    table = paired(profit.profit_usd, GRID_CHARGING)
    count("6. Grid charging earns 2R more", table.case > table.other, table)

    short_mwh, cheap_mwh = cheap_shortage(results)
    runs_short = (results.tables["reliability"].reserve_shortage_mwh > 0.001).sum()
    print(
        f"\n7. Reserve short in {runs_short} runs: {short_mwh:,.0f} MWh, {cheap_mwh:,.0f} of it at 25 $/MWh"
    )

    table = paired(load.payment_usd, MODELS)
    count("Load pays more under 2R", table.case > table.other, table)
    table = paired(seconds.da_seconds, MODELS)
    count("The day-ahead market takes longer under 2R", table.case > table.other, table)
