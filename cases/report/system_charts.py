"""Charts of the whole system: load prices, the generation stack and congestion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cases.report.drawing import Samples, line, step_for
from cases.report.hybrid_chart import PRICE_STEP
from cases.report.panels import Panels
from cases.report.stored import StoredRun
from pcm.plot_style import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW

MOST_LINKS = 12
_OF_CASES = (BLUE, ORANGE, GREY, GREEN, VERMILION, SKY, PURPLE, YELLOW)
_DASHES = ("solid", "solid", "dot")
_PATTERNS = ("", "/", ".", "x")


def load_price_chart(runs: Sequence[StoredRun]) -> Panels:
    """Draw the load-weighted price of each run, day-ahead above real time."""
    panels = Panels(200, share="x")
    for row, (market, title) in enumerate((("da", "Day-ahead"), ("rt", "Real-time"))):
        panels.axis("y", row, 0, f"{title} ($/MWh)", showgrid=True)
        for n, run in enumerate(runs):
            load, price = (run.data[f"{market}_{name}"].to_numpy() for name in ("load_mw", "price"))
            weights = np.where(load.sum(axis=1, keepdims=True) > 0, load, 1.0)
            y = Samples((np.average(price, axis=1, weights=weights),), PRICE_STEP / 10)
            x, colour = run.hours if market == "da" else run.times, _OF_CASES[n % len(_OF_CASES)]
            panels.add(row, 0, line(run.name, x, y, colour, dash=_DASHES[n % len(_DASHES)]))
    panels.axis("x", 0, 0, type="date")
    panels.axis("x", 1, 0, "Local time", type="date")
    return panels


def generation_chart(run: StoredRun) -> Panels:
    """Stack a run's hourly output by technology, steadiest first. Charging and exports are below zero."""

    def hourly(variable: str) -> np.ndarray:
        return run.data[variable].to_numpy().sum(axis=1).reshape(-1, run.clock.per_hour).mean(axis=1)

    load = hourly("rt_load_mw")
    step = step_for(load.max()) / 10
    layers = [(str(name).replace("_", " "), mw.to_numpy()) for name, mw in run.hourly_generation_mw.items()]
    layers += [("Net imports", hourly("rt_tie_mw")), ("Load shed", hourly("rt_unserved_mw"))]
    # A technology's look follows its place in the system, so that it is the same in every case.
    looks = {name: divmod(n, len(COLOURS)) for n, (name, _) in enumerate(layers)}
    panels = Panels(400, legend="side", hovermode="x unified")
    for name, mw in sorted(layers, key=lambda layer: layer[1].std() / (np.abs(layer[1]).mean() + step)):
        pattern, colour = _PATTERNS[looks[name][0] % len(_PATTERNS)], COLOURS[looks[name][1]]
        fill = {"fillcolor": colour, "fillpattern": {"shape": pattern, "bgcolor": colour, "fgcolor": "white"}}
        for side, part in (("above", mw.clip(min=0)), ("below", mw.clip(max=0))):
            if np.abs(part).max() >= step / 2:
                trace = line(name, run.hours, Samples((part,), step), colour, width=0, shape="linear")
                panels.add(0, 0, {**trace, **fill, "stackgroup": side})
    panels.add(0, 0, line("Load", run.hours, Samples((load,), step), "#000000", width=2, shape="linear"))
    panels.axis("x", 0, 0, "Local time", type="date")
    panels.axis("y", 0, 0, "Real-time output, hourly mean (MW)", tickformat=",")
    return panels


def congestion_chart(runs: Sequence[StoredRun]) -> Panels:
    """Draw each link's rent, and how often prices differ across it. Links with the most rent come first."""
    found = [run.congestion for run in runs]
    largest = pd.concat([table["rent_usd"].abs() for table in found]).groupby(level=0).max()
    if (largest >= 1).any():
        largest = largest[largest >= 1]
    links = list(largest.sort_values(ascending=False, kind="stable").index[:MOST_LINKS])
    panels = Panels(12 + 9 * len(runs), share="y", gap=0.06, name_letters=30)
    axes = {"rent_usd": "Congestion rent ($)", "apart_pct": "Real time with prices apart (%)"}
    for column, (quantity, title) in enumerate(axes.items()):
        panels.categories(0, column, links)
        panels.axis("x", 0, column, title, showgrid=True, rangemode="nonnegative" if column else "tozero")
        for n, (run, table) in enumerate(zip(runs, found, strict=True)):
            bars = {"x": table[quantity].reindex(links).to_numpy().round(2), "y": list(range(len(links)))}
            look = {"marker": {"color": _OF_CASES[n % len(_OF_CASES)]}, "hoverinfo": "x"}
            panels.add(0, column, {"type": "bar", "orientation": "h", "name": run.name, **bars, **look})
    return panels
