"""The results as plain text: the main tables, a verdict on each difference, and warnings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from cases.study.setups import Setup
from cases.tables.intervals import MIN_DAYS
from cases.terminal import plain

Tables = Mapping[str, pd.DataFrame]
# Below this, shed load or a shortage is the solver's tolerance.
NOTABLE_MWH = 0.001
# More warnings of one kind in a period would bury the others.
MOST_ALIKE = 3
_NOUNS = {
    "operating_cost": "costs the system",
    "hybrid_profit": "earns the hybrids",
    "storage_profit": "earns stand-alone storage",
}
_HEADINGS = {
    "real": "Real: the 95% interval excludes zero",
    "noise": "Cannot be told from noise",
    "too_few_days": f"Not judged: an interval needs at least {MIN_DAYS} days",
    "identical": "Identical",
}


def summary(tables: Tables, setups: Mapping[str, Setup]) -> str:
    """Return the cost, profit and plan-following tables, the verdicts and the warnings."""
    sections = [*_main_tables(tables, setups), *_verdict_sections(tables["differences"])]
    if found := warnings_in(tables):
        sections.append("\n".join(f"WARNING: {plain(warning)}" for warning in found))
    elif len(tables["reliability"]):
        sections.append("No load was shed and no reserve was short.")
    return "\n\n".join(sections)


def warnings_in(tables: Tables) -> list[str]:
    """Return what a reader must know before trusting the tables, the gravest last."""
    found = []
    for table, column, text in (
        ("solve_time", "short_look_ahead_days", "the data's end shortened the look-ahead on {:.0f} day(s)"),
        ("solve_time", "time_limit_hits", "the time limit stopped {:.0f} market(s), so a rerun may differ"),
        ("reliability", "surplus_mwh", "{:,.3f} MWh of generation could not be absorbed"),
        ("reliability", "reserve_shortage_mwh", "RESERVE WAS SHORT by {:,.3f} MWh"),
        ("reliability", "unserved_mwh", "LOAD WAS SHED, {:,.3f} MWh, which the operating cost leaves out"),
    ):
        notable = tables[table][tables[table][column] >= NOTABLE_MWH]
        for period, rows in notable.groupby("period", sort=False):
            cases = rows.groupby(rows[column].map(text.format), sort=False)["case"].agg(", ".join)
            if len(cases) <= MOST_ALIKE:
                found += [f"case {names}, {period}: {what}." for what, names in cases.items()]
            else:
                worst = rows.loc[rows[column].idxmax()]
                found.append(
                    f"case {worst['case']}, {period}: {text.format(worst[column])}. "
                    f"That is the worst of {len(rows)} cases; the {table} table has them all."
                )
    for row in _rows(tables["runs"]):
        replicate = f", replicate {row['replicate']}" if row["replicate"] else ""
        if row["status"] != "ok":
            what = row["message"] or "Unfinished. Run the study again to resume it."
            found.append(f"case {row['case']}, {row['period']}{replicate}: {what}")
    return found


def _main_tables(tables: Tables, setups: Mapping[str, Setup]) -> Iterator[str]:
    change = {"Change %": "{delta_pct:+.3f}", "95% interval": "{delta_low_pct:+.3f} to {delta_high_pct:+.3f}"}
    change["Noise %"] = "{noise_pct:.3f}"
    cost = {
        "Cost $": "{operating_cost_usd:,.0f}",
        "Left in store $": "{stored_value_usd:,.0f}",
        "Base": "{base}",
    }
    profit = {"Day-ahead $": "{da_revenue_usd:,.0f}", "Real-time $": "{rt_revenue_usd:,.0f}"}
    for heading, column in (("Reserve $", "reserve_revenue_usd"), ("Wear $", "degradation_usd")):
        if (tables["hybrid_profit"][column].abs() > 0).any():
            profit[heading] = f"{{{column}:,.0f}}"
    profit |= {"Profit $": "{profit_usd:,.0f}", "1R case": "{against}"}
    counts = {
        "Discharge": "{discharge_limited:,.0f}",
        "Charge": "{charge_limited:,.0f}",
        "Low SoC": "{low_soc_limited:,.0f}",
        "High SoC": "{high_soc_limited:,.0f}",
        "Total": "{cumulative:,.0f}",
    }
    for period in tables["runs"]["period"].unique():
        for name, heading, cells in (
            ("production_cost", "Production cost", cost | change),
            ("hybrid_profit", "Hybrid profit", profit | change),
            ("plan_following", "Intervals in which a battery's limits broke its plan", counts),
        ):
            if rows := [row for row in _rows(tables[name]) if row["period"] == period]:
                yield f"{heading}, {plain(period)}\n{_grid(rows, cells, setups)}"


def _grid(rows: Sequence[dict[str, Any]], cells: dict[str, str], setups: Mapping[str, Setup]) -> str:
    """Lay rows out in columns, leaving out the columns that are blank throughout."""
    columns = {
        "Case": [row["case"] for row in rows],
        "Title": [setups[row["case"]].title for row in rows],
        **{heading: [_cell(form, row) for row in rows] for heading, form in cells.items()},
        "Status": ["" if row["status"] == "ok" else row["status"].upper().replace("_", " ") for row in rows],
    }
    padded = []
    for heading, texts in columns.items():
        if any(texts):
            texts = [plain(text).replace("\n", " ") for text in texts]
            width = max(map(len, [heading, *texts]))
            pad = str.rjust if heading in cells else str.ljust
            padded.append([pad(text, width) for text in (heading, "-" * width, *texts)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _cell(form: str, row: dict[str, Any]) -> str:
    try:
        return form.format(**{key: value for key, value in row.items() if not pd.isna(value)})
    except KeyError:
        return ""


def _verdict_sections(differences: pd.DataFrame) -> Iterator[str]:
    rows = _rows(differences.drop_duplicates(["case", "against", "period", "quantity"]))
    net = {(r["case"], r["against"], r["period"]): r for r in rows if r["quantity"] == "net_cost"}
    for verdict, heading in _HEADINGS.items():
        chosen = [row for row in rows if row["verdict"] == verdict and row["quantity"] in _NOUNS]
        if verdict == "too_few_days" and chosen:
            periods = ", ".join(dict.fromkeys(row["period"] for row in chosen))
            yield plain(f"{heading}. The differences in {periods} may be noise.")
        elif chosen:
            lines = (_sentence(row, net[row["case"], row["against"], row["period"]]) for row in chosen)
            yield "\n  ".join([heading, *map(plain, lines)])


def _sentence(row: dict[str, Any], net: dict[str, Any]) -> str:
    opening = f"{row['period']}: case {row['case']} {_NOUNS[row['quantity']]}"
    if row["verdict"] == "identical":
        return f"{opening} the same as case {row['against']}."
    more = "more" if row["difference_usd"] > 0 else "less"
    figures = [
        _cell("{delta_pct:+.3f}%", row),
        _cell("interval {delta_low_pct:+.3f} to {delta_high_pct:+.3f}", row),
        _cell("noise {noise_pct:.3f}", row),
    ]
    text = f"{opening} ${abs(row['difference_usd']):,.0f} {more} than case {row['against']}"
    text += f" ({', '.join(filter(None, figures))})." if any(figures) else "."
    if row["quantity"] != "operating_cost":
        return text
    same_way = net["difference_usd"] * row["difference_usd"] > 0
    if net["verdict"] != row["verdict"] or (row["verdict"] == "real" and not same_way):
        judged = "real" if net["verdict"] == "real" else "noise"
        text += _cell(f" Counting the energy left in store it is {{delta_pct:+.3f}}%, and {judged}.", net)
    return text


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.to_dict("records")
