"""Charts of effects with their intervals: the answer, by season, across choices, and along a sweep."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cases.report.drawing import Chart, label
from cases.report.names import SEASONS, case_names, pair_names
from cases.report.panels import Panels
from cases.tables.answer import leading_quantities
from cases.tables.phrases import QUANTITIES, Effect, effect_in_words, is_judged
from cases.tables.stored_results import StoredResults
from pcm.plot_style import BLUE, COLOURS, GREY

# The grid would paint over a rule at zero, so the axis draws that line itself.
ZERO_LINE: Chart = {
    "zeroline": True,
    "zerolinecolor": "#000000",
    "rangemode": "tozero",
    "exponentformat": "none",
}
MOST_LINES = 8
_SAVED = ("delta_low_pct", "delta_high_pct", "difference_usd", "low_usd", "high_usd", "verdict")
_LOOKS = {
    "Real effect, with its 95% interval": ("circle", BLUE),
    "Cannot be told from zero": ("circle-open", GREY),
    "Too few days to judge": ("diamond-open", "#999999"),
}


def pairs_in(rows: pd.DataFrame) -> list[tuple[str, str]]:
    """Return each row's case, and the one that it is set against."""
    return list(zip(rows["case"], rows["against"], strict=True))


def pairs_chart(results: StoredResults, rows: pd.DataFrame, quantities: Sequence[str] = ()) -> Panels:
    """Draw a line for each pair of one comparison and period."""
    names = pair_names(results, pairs_in(rows))
    return effects_chart(rows, [names[pair] for pair in pairs_in(rows)], quantities)


def seasons_chart(rows: pd.DataFrame) -> Panels:
    """Draw one pair's rows of the table ``pooled``."""
    names = [
        f"{SEASONS[scope]}, {days} days" for scope, days in zip(rows["period"], rows["days"], strict=True)
    ]
    return effects_chart(rows, names)


def effects_chart(
    rows: pd.DataFrame, names: Sequence[str], quantities: Sequence[str] = (), *, from_first: bool = False
) -> Panels:
    """Draw a panel for each quantity and a line for each distinct name, with the effect in words under it.

    ``names`` has one for each row. With ``from_first``, a dotted line carries the first effect down.
    """
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    records = [
        row | {"place": places[name]} for row, name in zip(rows.to_dict("records"), names, strict=True)
    ]
    panels = Panels(46, share="y", gap=0.05)
    quantities = quantities or leading_quantities(rows)
    for column, quantity in enumerate(quantities):
        effects = [row for row in records if row["quantity"] == quantity]
        panels.heading(0, column, QUANTITIES[quantity])
        panels.categories(0, column, list(places))
        panels.axis("x", 0, column, _change(rows), range=_around_zero(effects), **ZERO_LINE)
        for name in _LOOKS:
            if own := [effect for effect in effects if _look(effect) == name]:
                panels.add(0, column, _marks(own, name), **_saved(own))
        for effect in effects:
            words = effect_in_words(effect)
            # Three panels leave less room for it.
            panels.caption(
                0,
                column,
                effect["place"],
                words.removesuffix(" of each other") if len(quantities) > 2 else words,
            )
        if from_first and effects and np.isfinite(effects[0]["delta_pct"]):
            panels.rule("x", 0, column, effects[0]["delta_pct"], color=BLUE)
    return panels


def _change(rows: pd.DataFrame) -> str:
    return "Change from 1R to 2R (%)" if (rows["comparison"] == "2R_vs_1R").all() else "Change (%)"


def _around_zero(effects: Sequence[Effect]) -> list[float]:
    ends = [
        abs(effect[name]) for effect in effects for name in ("delta_pct", "delta_low_pct", "delta_high_pct")
    ]
    reach = 1.08 * max(filter(np.isfinite, ends), default=0.0) or 1.0
    return [-reach, reach]


def _look(effect: Effect) -> str:
    real, bounded, unjudged = _LOOKS
    return real if effect["verdict"] == "real" else bounded if is_judged(effect) else unjudged


def _saved(effects: Sequence[Effect]) -> dict[str, Any]:
    return {name: [None if pd.isna(effect[name]) else effect[name] for effect in effects] for name in _SAVED}


def _marks(effects: Sequence[Effect], name: str) -> Chart:
    symbol, colour = _LOOKS[name]
    pct, high_pct = (np.array([effect[key] for effect in effects]) for key in ("delta_pct", "delta_high_pct"))
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": pct,
        "y": [effect["place"] for effect in effects],
        "error_x": {
            "array": high_pct - pct,
            "color": colour,
            "width": 4,
            "visible": bool(np.isfinite(high_pct).any()),
        },
        "marker": {"symbol": symbol, "color": colour, "size": 10, "line": {"width": 2, "color": colour}},
        "hovertemplate": "%{x:.3f}%<extra></extra>",
    }


class SweepLine(NamedTuple):
    """One comparison at each of a sweep's values. ``rows`` are of the table ``pooled``, with ``value``."""

    name: str
    rows: pd.DataFrame


def sweep_lines(results: StoredResults, rows: pd.DataFrame, sweep: str) -> list[SweepLine]:
    """Gather pooled rows into a line for each comparison as written, and each value of other sweeps."""
    names = case_names(results)
    lines: dict[tuple[str, ...], list[dict[Any, Any]]] = {}
    for row in rows.to_dict("records"):
        case, against = results.cases[row["case"]], results.cases[row["against"]]
        swept = against.swept | case.swept
        if sweep in swept:
            others = [f"{name} = {value}" for name, value in swept.items() if name != sweep]
            titles = (_before_sweeps(names[setup.name], setup.swept) for setup in (case, against))
            key = (case.origin, against.origin, ", ".join([" against ".join(titles), *others]))
            lines.setdefault(key, []).append(row | {"value": swept[sweep]})
    return [SweepLine(key[-1], pd.DataFrame(own)) for key, own in lines.items()]


def _before_sweeps(title: str, swept: dict[str, Any]) -> str:
    return title.partition(f", {next(iter(swept))} = ")[0] if swept else title


def sweep_chart(results: StoredResults, sweep: str, lines: Sequence[SweepLine]) -> Panels:
    """Draw each comparison as a line along the sweep's values, inside the band of its 95% intervals."""
    every = pd.concat([line.rows for line in lines])
    definition = results.study.sweeps[sweep]
    numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in definition.values
    )
    title = sweep if sweep == definition.setting else f"{sweep} ({definition.setting})"
    panels = Panels(280, gap=0.1)
    for column, quantity in enumerate(leading_quantities(every)):
        panels.heading(0, column, QUANTITIES[quantity])
        panels.axis("x", 0, column, title, type="linear" if numeric else "category")
        panels.axis("y", 0, column, _change(every), showgrid=True, **ZERO_LINE)
        for n, (name, rows) in enumerate(lines):
            own = rows[rows["quantity"] == quantity]
            own = own.sort_values("value") if numeric else own
            x = list(own["value"]) if numeric else [label(str(value), 18) for value in own["value"]]
            for trace, saved in _banded(name, x, own.to_dict("records"), COLOURS[n % len(COLOURS)]):
                panels.add(0, column, trace, data=bool(saved), **saved)
    return panels


def _banded(
    name: str, x: list[Any], effects: Sequence[Effect], colour: str
) -> Iterator[tuple[Chart, dict[str, Any]]]:
    """Yield the band and then the line, each with the columns that are saved with it."""
    judged = [
        (at, effect) for at, effect in zip(x, effects, strict=True) if np.isfinite(effect["delta_high_pct"])
    ]
    if judged:
        outline = [(at, effect["delta_low_pct"]) for at, effect in judged]
        outline += [(at, effect["delta_high_pct"]) for at, effect in reversed(judged)]
        band = {"x": [at for at, _ in outline], "y": [pct for _, pct in outline], "fill": "toself"}
        look = {
            "fillcolor": colour,
            "opacity": 0.18,
            "line": {"width": 1, "color": colour},
            "hoverinfo": "skip",
        }
        yield {"type": "scatter", "mode": "lines", "name": name, "showlegend": False, **band, **look}, {}
    symbols = [_LOOKS[_look(effect)][0] for effect in effects]
    trace = {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": x,
        "y": np.array([effect["delta_pct"] for effect in effects]),
        "line": {"color": colour, "width": 2},
        "marker": {"symbol": symbols, "size": 9, "line": {"width": 2, "color": colour}},
        "text": [label(effect_in_words(effect)) for effect in effects],
        "hovertemplate": "%{text}<extra></extra>",
    }
    yield trace, _saved(effects)
