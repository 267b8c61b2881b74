"""One hybrid over time, in several cases side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from cases.report.drawing import MINUTE_MS, Chart, Samples, line, step_for
from cases.report.panels import Panels
from cases.report.stored import StoredRun
from pcm.plot_style import BLUE, ORANGE, VERMILION
from pcm.results.dataset import LIMITS
from pcm.system.components import Hybrid

PRICE_STEP = 0.1
_ROWS = (
    ("Net output (MW)", "Day-ahead award", "Delivery"),
    ("VER (MW)", "Forecast", "Actual"),
    ("Battery (MW)", "Day-ahead award", "Delivery"),
    ("SoC (MWh)", "Day-ahead", "Real time"),
    ("Price ($/MWh)", "Day-ahead", "Real time"),
)
_BATTERY_ROW, _SOC_ROW = 2, 3
_MARKS = {
    "Low SoC": (("low_soc",), "triangle-down", VERMILION),
    "High SoC": (("high_soc",), "triangle-up", "#000000"),
    "Power limit": (("discharge_limit", "charge_limit"), "x-thin", "#000000"),
    "Other limit": (("cycle_limit", "connection", "floor", "system"), "circle-open", VERMILION),
}


def hybrid_chart(runs: Sequence[StoredRun], plant: str) -> Panels:
    """Draw a column of five panels for each run, on shared scales."""
    panels = Panels(135, share="xy", legend="rows", gap=0.03)
    for column, run in enumerate(runs):
        hybrid = next(hybrid for hybrid in run.system.hybrids if hybrid.name == plant)
        panels.heading(0, column, run.name)
        for row, ((unit, planned, real), (da, rt, limits)) in enumerate(
            zip(_ROWS, _series(run, hybrid), strict=True)
        ):
            hours, times, shape = run.hours, run.times, "hv"
            if row == _SOC_ROW:
                hours, times, shape = _ends(hours, 1.0), _ends(times, run.clock.step_h), "linear"
            panels.add(row, column, line(planned, hours, da, ORANGE, width=3, shape=shape))
            panels.add(row, column, line(real, times, rt, BLUE, width=1.3, shape=shape))
            for limit in limits:
                panels.rule("y", row, column, limit)
            panels.axis("x", row, column, "Local time", type="date", showgrid=True)
            panels.axis("y", row, column, unit)
        for trace in _limited(run, hybrid):
            panels.add(_BATTERY_ROW, column, trace)
    return panels


def _ends(starts: Samples, length_h: float) -> Samples:
    return Samples((starts.values() + round(60 * length_h) * MINUTE_MS,), MINUTE_MS)


def _series(run: StoredRun, hybrid: Hybrid) -> list[tuple[Samples, Samples, tuple[float, ...]]]:
    """Return each panel's day-ahead series, real-time series and limits."""
    ver, node = run.system.renewable_of(hybrid), run.node_of(hybrid.name)
    export_mw, import_mw = run.system.poi_mw(hybrid)
    step = step_for(min(ver.max_mw, hybrid.discharge_mw or ver.max_mw))

    def both(variable: str, member: str, step: float) -> tuple[Samples, Samples]:
        da, rt = (Samples((run.column(f"{m}_{variable}", member),), step) for m in ("da", "rt"))
        return da, rt

    def net(market: str) -> Samples:
        # Cases share their wind and sun, so the page stores those once, and each case's curtailment apart.
        available = run.column(f"{market}_ver_available_mw", ver.name)
        curtailed = run.column(f"{market}_ver_mw", ver.name) - available
        battery = run.column(f"{market}_storage_mw", hybrid.name)
        return Samples((available, curtailed, battery), step)

    floor_mw = -min(import_mw, hybrid.charge_limit_mw) if hybrid.grid_charging else 0.0
    energy_mwh = hybrid.energy_mwh
    return [
        (net("da"), net("rt"), (floor_mw, export_mw)),
        (*both("ver_available_mw", ver.name, step), ()),
        (*both("storage_mw", hybrid.name, step), (-hybrid.charge_limit_mw, hybrid.discharge_mw)),
        (
            *both("soc_mwh", hybrid.name, step_for(energy_mwh)),
            (hybrid.min_soc * energy_mwh, hybrid.max_soc * energy_mwh),
        ),
        (*both("price", node, PRICE_STEP), ()),
    ]


def _limited(run: StoredRun, hybrid: Hybrid) -> Iterator[Chart]:
    """Mark the intervals in which the battery missed its plan, in strips above and below its power."""
    limited_by = run.column("limited_by", hybrid.name)
    reach = max(hybrid.discharge_mw, hybrid.charge_limit_mw)
    for place, (name, (limits, symbol, colour)) in zip((1.2, -1.2, 1.45, -1.45), _MARKS.items(), strict=True):
        if (when := np.isin(limited_by, [LIMITS.index(limit) for limit in limits])).any():
            yield {
                "type": "scatter",
                "mode": "markers",
                "name": name,
                "x": Samples((run.times.parts[0][when],), MINUTE_MS),
                "y": Samples((np.full(when.sum(), place * reach),), step_for(reach)),
                "hoverinfo": "x+name",
                "marker": {
                    "symbol": symbol,
                    "color": colour,
                    "size": 6,
                    "line": {"width": 1, "color": colour},
                },
            }
