"""Split each difference into parts that add up to it."""

from collections.abc import Iterator

import pandas as pd

from cases.tables.phrases import COST_PARTS
from cases.tables.stored_results import StoredResults

COLUMNS = ["case", "period", "against", "split", "part", "difference_usd"]
SPLITS = {
    "total_cost_by_part": "Total cost by part",
    "cost_by_technology": "Cost by technology",
    "cost_by_kind": "Cost by kind",
    "profit_by_cause": "Hybrid profit by cause",
}
_COST = {"Start-up": "start_usd", "No-load": "no_load_usd", "Energy": "energy_usd", "Wear": "degradation_usd"}
_INCOME = {
    "Day-ahead revenue": "da_revenue_usd",
    "Buy-backs: forecast error": "rt_forecast_error_usd",
    "Buy-backs: infeasible awards": "rt_infeasible_award_usd",
    "Real-time redispatch": "rt_redispatch_usd",
    "Reserve revenue": "reserve_revenue_usd",
}
# That one of these is zero is worth seeing. Any other part is left out of a chart if it is.
ALWAYS_SHOWN = {"Operating cost", *list(_COST)[:3], *list(_INCOME)[:3]}

Amounts = dict[tuple[str, str], dict[str, float]]


def explain_differences(results: StoredResults, *, total_cost: bool = False) -> pd.DataFrame:
    """Return the parts of every difference between two finished runs.

    The columns are ``case``, ``period``, ``against``, ``split``, ``part`` and ``difference_usd``. The parts
    of the splits ``cost_by_technology`` and ``cost_by_kind`` each add up to the difference in operating
    cost, and those of ``profit_by_cause`` to the difference in hybrid profit. No part is a residual.
    With ``total_cost``, the split ``total_cost_by_part`` comes first, and adds up to that difference.
    """
    first = _total_cost_parts(results.tables["total_cost"]) if total_cost else ()
    return pd.DataFrame([*first, *_parts(results.tables)], columns=COLUMNS)


def _total_cost_parts(table: pd.DataFrame) -> Iterator[tuple[str, str, str, str, str, float]]:
    for row in table.drop_duplicates(["case", "period", "against"]).to_dict("records"):
        for column, part in COST_PARTS.items():
            yield row["case"], row["period"], row["against"], "total_cost_by_part", part, row[column]


def _parts(tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str, str, str, str, float]]:
    technologies: Amounts = {}
    for row in tables["generation"].to_dict("records"):
        technologies.setdefault((row["case"], row["period"]), {})[row["technology"]] = row["cost_usd"]
    profit = tables["hybrid_profit"]
    profit = profit.assign(wear_usd=-profit["degradation_usd"], offer_usd=-profit["ver_cost_usd"])
    # Most VER is free, and then has no such part.
    costs = {"Wear": "wear_usd"} | ({"VER cost or credit": "offer_usd"} if profit["offer_usd"].any() else {})
    splits = {
        "cost_by_technology": technologies,
        "cost_by_kind": _amounts(tables["production_cost"], _COST),
        "profit_by_cause": _amounts(profit, _INCOME | costs),
    }
    pairs = tables["differences"].dropna(subset="difference_usd")[["case", "period", "against"]]
    for case, period, against in pairs.drop_duplicates().itertuples(index=False):
        for split, amounts in splits.items():
            if (case, period) in amounts and (against, period) in amounts:
                own, other = amounts[case, period], amounts[against, period]
                for part in {**own, **other}:
                    yield case, period, against, split, part, own.get(part, 0.0) - other.get(part, 0.0)


def _amounts(table: pd.DataFrame, columns: dict[str, str]) -> Amounts:
    return {
        (row["case"], row["period"]): {part: row[column] for part, column in columns.items()}
        for row in table.to_dict("records")
    }
