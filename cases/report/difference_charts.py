"""Charts of the differences between cases, and of their parts."""

import numpy as np
import pandas as pd

from cases.report.drawing import Chart, Panels, label
from cases.report.names import QUANTITIES, VERDICTS, case_name
from cases.report.parts import ALWAYS_SHOWN, SPLITS
from cases.tables.stored_results import StoredResults
from pcm.plot_style import BLUE, COLOURS, GREY, ORANGE

_SYMBOLS = {
    "real": "circle",
    "noise": "circle-open",
    "too_few_days": "diamond-open",
    "identical": "square-open",
}
# The grid would paint over a rule at zero, so the axis draws that line itself.
_GRID: Chart = {"showgrid": True, "zeroline": True, "zerolinecolor": "#000000"}


def differences_chart(results: StoredResults, rows: pd.DataFrame) -> Chart:
    """Draw rows of the table ``differences`` with their intervals: a line per pair, a colour per period."""
    rows = rows[rows["quantity"].isin(["operating_cost", "hybrid_profit", "storage_profit"])]
    pairs = list(dict.fromkeys(zip(rows["case"], rows["against"], strict=True)))
    periods = list(rows["period"].unique())
    quantities = [name for name in QUANTITIES if name in set(rows["quantity"])]
    names = [
        f"{label(case_name(results, case), 62)}<br>"
        f'<span style="font-size:11px;color:{GREY}">against {label(case_name(results, against), 62)}</span>'
        for case, against in pairs
    ]
    pair_px = max(20 + 14 * len(periods), 26 + 16 * max(name.count("<br>") for name in names))
    panels = Panels(1, len(quantities), max(pair_px * len(pairs), 90), gap=0.06)
    for column, quantity in enumerate(quantities):
        panels.heading(0, column, f"<b>{QUANTITIES[quantity]}</b>")
        panels.axis("x", 0, column, "Change (%)", rangemode="tozero", exponentformat="none", **_GRID)
        panels.categories(0, column, names, shown=not column)
        for between in range(1, len(pairs)):
            panels.rule("y", 0, column, between - 0.5, color="#CCCCCC", dash="solid")
        for n, period in enumerate(periods):
            own = rows[(rows["quantity"] == quantity) & (rows["period"] == period)]
            shift = 0.55 * ((n + 0.5) / len(periods) - 0.5)
            y = [pairs.index(pair) + shift for pair in zip(own["case"], own["against"], strict=True)]
            panels.add(0, column, _points(own, y, label(period), COLOURS[n % len(COLOURS)]))
    for n, period in enumerate(periods):
        panels.add(0, 0, _key(label(period), "square", COLOURS[n % len(COLOURS)]))
    for verdict, symbol in _SYMBOLS.items():
        if verdict in set(rows["verdict"]):
            panels.add(0, 0, _key(VERDICTS[verdict], symbol, GREY))
    return panels.chart(top_px=64)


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


def explanation_chart(parts: pd.DataFrame) -> Chart:
    """Draw one pair's rows of ``explain_differences``: in each split the parts, and then their total."""
    bars = {}
    for split, rows in parts.groupby("split", sort=False):
        every = list(zip(rows["part"], rows["difference_usd"], strict=True))
        shown = [
            (label(part.replace("_", " "), 17), usd)
            for part, usd in every
            if abs(usd) >= 0.005 or part in ALWAYS_SHOWN
        ]
        bars[SPLITS[str(split)]] = [*shown, ("<b>Total</b>", sum(usd for _, usd in every))]
    panels = Panels(1, len(bars), 38 * max(*map(len, bars.values()), 4), gap=0.16)
    for column, (title, own) in enumerate(bars.items()):
        names, usd = [name for name, _ in own], [usd for _, usd in own]
        low, high = min(0, *usd), max(0, *usd)
        room = 0.55 * (high - low) or 1.0  # For the figures beside the bars.
        panels.heading(0, column, f"<b>{title}</b>")
        panels.categories(0, column, names)
        span = [low - room * (low < 0), high + room * (high > 0 or low == 0)]
        panels.axis("x", 0, column, "Difference ($)", range=span, nticks=5, tickangle=0)
        panels.rule("x", 0, column, 0)
        colours = [*(BLUE if value > 0 else ORANGE for value in usd[:-1]), GREY]
        trace = {"type": "bar", "orientation": "h", "name": title, "x": usd, "y": list(range(len(usd)))}
        figures = {
            "text": [f"{v:+,.0f}" if round(v) else "0" for v in usd],
            "textposition": "outside",
            "cliponaxis": False,
        }
        panels.add(0, column, {**trace, **figures, "marker": {"color": colours}, "hoverinfo": "skip"})
    return panels.chart(showlegend=False)
