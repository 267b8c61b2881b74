"""What the order of giving up in a surplus moves: cases 11 and 12 of ny-hybrids in April, run both ways."""

from pathlib import Path

import pandas as pd

from cases import load_study, run_study

COUNTS = ["high_soc_limited", "low_soc_limited", "system_limited"]


def measure(out: Path, workers: int) -> None:
    """Print each case's cost, profit, curtailment and missed plans, and 2R against 1R."""
    study = load_study("ny-hybrids")
    pair = {name: study.cases[name].model_copy(update={"base": ""}) for name in ("11", "12")}
    study = study.model_copy(update={"cases": pair})
    for order in ("plan_first", "ver_first"):
        results = run_study(
            study.with_market(surplus_order=order),
            out / order,
            cases=[12],
            periods=["april"],
            workers=workers,
        )
        tables = {name: table.set_index("case") for name, table in results.tables.items()}
        columns = [
            tables["production_cost"]["operating_cost_usd"],
            tables["hybrid_profit"]["profit_usd"],
            tables["reliability"]["curtailed_mwh"],
            tables["plan_following"][COUNTS],
        ]
        print(order, pd.concat(columns, axis=1).loc[["11", "12"]].round().to_string(), sep="\n")
        differences = tables["differences"].loc[["11"]].query("against == '12'")
        print(differences.drop(columns=["period", "against"]).round(3).to_string())
