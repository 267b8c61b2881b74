"""The results as plain text: the answer, each effect, the main tables, and notices."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from cases.study.setups import Setup
from cases.tables.intervals import MIN_DAYS
from cases.tables.notices import Notice
from cases.tables.pairs import leading_rows
from cases.tables.phrases import COMPARISONS, COST_PARTS, Tables, effect_in_words, names_in_words
from cases.tables.plant_rows import NOTABLE_MWH
from cases.tables.pooling import effects_by_period
from cases.terminal import plain

_PREFIXES = {"input": "Warning about the input", "note": "Note", "invalid": "WARNING"}
_SHOWN = {
    "total_cost": "Total cost",
    "profit_at_common_prices": "Profit at common prices",
    "hybrid_profit": "Profit at own prices",
    "storage_profit": "Storage profit",
}


def summary(
    tables: Tables, setups: Mapping[str, Setup], opening: Sequence[str], notices: Sequence[Notice]
) -> str:
    """Return the opening paragraphs, the effects, the main tables and the notices."""
    sections = [*map(plain, opening)]
    if any(notice.level == "invalid" for notice in notices):
        sections.insert(0, "These results may not be valid: see the warnings at the end.")
    sections += [*_effects(tables, setups), *_cost_parts(tables, setups), *_main_tables(tables, setups)]
    short = tables["differences"].query("verdict == 'too_few_days'")["period"].unique()
    if len(short):
        needs = f"Not judged: an interval needs at least {MIN_DAYS} days"
        sections.append(plain(f"{needs}. The differences in {', '.join(short)} may be noise."))
    lacking_mwh = tables["reliability"][["unserved_mwh", "reserve_shortage_mwh"]]
    if len(lacking_mwh) and (lacking_mwh < NOTABLE_MWH).all(axis=None):
        sections.append("No load was shed and no reserve was short.")
    if notices:
        sections.append("\n".join(f"{_PREFIXES[level]}: {plain(text)}" for level, text in notices))
    return "\n\n".join(sections)


def _effects(tables: Tables, setups: Mapping[str, Setup]) -> Iterator[str]:
    """Yield a section for each kind of comparison, with a line for each period under each pair's names."""
    effects, names = effects_by_period(tables["differences"], tables["pooled"]), names_in_words(setups)
    for comparison, heading in COMPARISONS.items():
        own = effects[(effects["comparison"] == comparison) & effects["quantity"].isin(_SHOWN)]
        shown = [name for name in _SHOWN if name in set(own["quantity"])]
        cells: dict[tuple[str, str], dict[str, dict[str, str]]] = {}
        for effect in _rows(own):
            periods = cells.setdefault((effect["case"], effect["against"]), {})
            periods.setdefault(plain(effect["period"]), {})[effect["quantity"]] = effect_in_words(effect)
        rows = [["Period", *(_SHOWN[name] for name in shown)]]
        for periods in cells.values():
            rows += [[period, *(words.get(name, "") for name in shown)] for period, words in periods.items()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        padded = ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        lines = [heading, next(padded)]
        for (case, against), periods in cells.items():
            lines += [plain(f"{names[case]} against {names[against]}"), *islice(padded, len(periods))]
        if cells:
            yield "\n".join(lines)


def _cost_parts(tables: Tables, setups: Mapping[str, Setup]) -> Iterator[str]:
    parts = leading_rows(tables["total_cost"]).assign(status="ok")
    if len(parts):
        shown = {name: words for name, words in COST_PARTS.items() if (parts[name].abs() >= 0.5).any()}
        shown["difference_usd"] = "Total"
        cells = {"Period": "{period}", "Against": "{against}"}
        cells |= {f"{words} $": f"{{{name}:+z,.0f}}" for name, words in shown.items()}
        yield f"Parts of the difference in total cost\n{_grid(_rows(parts), cells, setups)}"


def _main_tables(tables: Tables, setups: Mapping[str, Setup]) -> Iterator[str]:
    change = {"Change %": "{delta_pct:+.3f}", "95% interval": "{delta_low_pct:+.3f} to {delta_high_pct:+.3f}"}
    change["Noise %"] = "{noise_pct:.3f}"
    cost = {
        "Cost $": "{operating_cost_usd:,.0f}",
        "Left in store $": "{stored_value_usd:,.0f}",
        "Base": "{base}",
    }
    profit = {"Day-ahead $": "{da_revenue_usd:,.0f}", "Real-time $": "{rt_revenue_usd:z,.0f}"}
    rare = {"Reserve $": "reserve_revenue_usd", "Wear $": "degradation_usd", "VER cost $": "ver_cost_usd"}
    for heading, column in rare.items():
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


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.to_dict("records")
