"""Charts of the differences between cases, and of their parts."""

import numpy as np
import pandas as pd

from cases.report.drawing import Chart
from cases.report.effect_charts import ZERO_LINE, pairs_in
from cases.report.names import VERDICTS, case_names
from cases.report.panels import Panels
from cases.report.parts import ALWAYS_SHOWN, SPLITS
from cases.tables.phrases import QUANTITIES
from cases.tables.stored_results import StoredResults
from pcm.plot_style import BLUE, COLOURS, GREY, ORANGE

_SYMBOLS = {
    "real": "circle",
    "noise": "circle-open",
    "too_few_days": "diamond-open",
    "identical": "square-open",
}
_HEADINGS = SPLITS | {
    "cost_by_technology": "Operating cost by technology",
    "cost_by_kind": "Operating cost by kind",
    "profit_by_cause": "Profit at own prices, by cause",
}
AT_OWN_PRICES = ("operating_cost", "hybrid_profit", "storage_profit")


def differences_chart(results: StoredResults, rows: pd.DataFrame) -> Panels:
    """Draw rows of the table ``differences`` with their intervals: a line per pair, a colour per period."""
    rows = rows[rows["quantity"].isin(AT_OWN_PRICES)]
    pairs, periods, names = (
        list(dict.fromkeys(pairs_in(rows))),
        list(rows["period"].unique()),
        case_names(results),
    )
    panels = Panels(max(26 + 14 * len(periods), 90 // len(pairs)), share="y", gap=0.06, name_letters=62)
    for column, quantity in enumerate(name for name in AT_OWN_PRICES if name in set(rows["quantity"])):
        panels.heading(0, column, QUANTITIES[quantity])
        panels.axis("x", 0, column, "Change (%)", showgrid=True, **ZERO_LINE)
        panels.categories(0, column, [f"{names[case]}\nagainst {names[against]}" for case, against in pairs])
        for between in range(1, len(pairs)):
            panels.rule("y", 0, column, between - 0.5, color="#CCCCCC", dash="solid")
        for n, period in enumerate(periods):
            own = rows[(rows["quantity"] == quantity) & (rows["period"] == period)]
            shift = 0.55 * ((n + 0.5) / len(periods) - 0.5)
            y = [pairs.index(pair) + shift for pair in pairs_in(own)]
            ends = {name: list(own[name]) for name in ("delta_low_pct", "delta_high_pct")}
            panels.add(0, column, _points(own, y, period, COLOURS[n % len(COLOURS)]), data=True, **ends)
    for n, period in enumerate(periods):
        panels.add(0, 0, _key(period, "square", COLOURS[n % len(COLOURS)]), data=False)
    for verdict, symbol in _SYMBOLS.items():
        if verdict in set(rows["verdict"]):
            panels.add(0, 0, _key(VERDICTS[verdict], symbol, GREY), data=False)
    return panels


def _points(rows: pd.DataFrame, y: list[float], name: str, colour: str) -> Chart:
    half = (rows["delta_high_pct"] - rows["delta_pct"]).to_numpy(float)
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "showlegend": False,
        "x": rows["delta_pct"].to_numpy(float),
        "y": y,
        "error_x": {"array": half, "color": colour, "width": 3, "visible": bool(np.isfinite(half).any())},
        "marker": _marker([_SYMBOLS[verdict] for verdict in rows["verdict"]], colour),
        "text": [f"{r.difference_usd:+,.0f} $, {VERDICTS[str(r.verdict)]}" for r in rows.itertuples()],
        "hovertemplate": "%{x:.3f}%, %{text}",
    }


def _key(name: str, symbol: str, colour: str) -> Chart:
    nowhere = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "showlegend": True}
    return {**nowhere, "name": name, "marker": _marker(symbol, colour)}


def _marker(symbol: str | list[str], colour: str) -> Chart:
    return {"symbol": symbol, "color": colour, "size": 11, "line": {"width": 2, "color": colour}}


def explanation_chart(parts: pd.DataFrame) -> Panels:
    """Draw one pair's rows of ``explain_differences``: in each split the parts, and then their total."""
    panels = Panels(28, legend="none", gap=0.24, name_letters=20)
    for n, (split, rows) in enumerate(parts.groupby("split", sort=False)):
        shown = rows[(rows["difference_usd"].abs() >= 0.005) | rows["part"].isin(ALWAYS_SHOWN)]
        names = [*(part.replace("_", " ") for part in shown["part"]), "Total"]
        usd = [*shown["difference_usd"], rows["difference_usd"].sum()]
        low, high = min(0, *usd), max(0, *usd)
        room = 0.75 * (high - low) or 1.0  # For the figures beside the bars.
        row, column = divmod(n, 2)
        panels.heading(row, column, _HEADINGS[str(split)])
        panels.categories(row, column, names)
        span = [low - room * (low < 0), high + room * (high > 0 or low == 0)]
        panels.axis("x", row, column, "Difference ($)", range=span, nticks=5, tickangle=0)
        panels.rule("x", row, column, 0)
        trace = {
            "type": "bar",
            "orientation": "h",
            "name": SPLITS[str(split)],
            "x": usd,
            "y": list(range(len(usd))),
            "text": [f"{value:+,.0f}" if round(value) else "0" for value in usd],
            "textposition": "outside",
            "cliponaxis": False,
            "marker": {"color": [*(BLUE if value > 0 else ORANGE for value in usd[:-1]), GREY]},
            "hoverinfo": "skip",
        }
        panels.add(row, column, trace)
    return panels
