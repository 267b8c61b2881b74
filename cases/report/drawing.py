"""Charts as plain data in plotly's schema, so that Python and the page draw the very same thing."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cases.terminal import plain
from pcm.plot_style import styled

Chart = dict[str, Any]
MINUTE_MS = 60_000
DAY_MS = 1440 * MINUTE_MS


@dataclass(frozen=True, eq=False)
class Samples:
    """A long series, as the sum of its ``parts``. The page rounds each to ``step`` and stores it once."""

    parts: tuple[np.ndarray, ...]
    step: float

    def values(self) -> np.ndarray:
        """Return the series, unrounded."""
        return np.sum(self.parts, axis=0)


def step_for(size: float) -> float:
    """Return the power of ten that shows numbers up to this size to three figures."""
    return 10.0 ** (np.floor(np.log10(max(size, 1e-3))) - 2)


def label(text: str, width: int = 1000) -> str:
    """Wrap a name into lines, in which plotly finds no markup and no formula."""
    lines = textwrap.wrap(plain(text), width, max_lines=3, placeholder="...")
    return "<br>".join(html.escape(line, quote=False).replace("$", "&#36;") for line in lines)


def line(name: str, x: Any, y: Any, colour: str, **style: Any) -> Chart:
    """Return a trace of values that each hold until the next."""
    shape = {"color": colour, "width": 1.5, "shape": "hv", **style}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": shape}


def as_figure(chart: Chart, span_ms: tuple[float, float] = (-np.inf, np.inf)) -> go.Figure:
    """Return a chart as a plotly figure, with its series over time cut to a span. report.js does likewise."""
    data = []
    for trace in chart["data"]:
        if isinstance(trace["x"], Samples):
            x = trace["x"].values()
            kept = (span_ms[0] <= x) & (x < span_ms[1])
            trace = {**trace, "x": x[kept].astype("datetime64[ms]"), "y": trace["y"].values()[kept]}
        data.append(trace)
    return styled(go.Figure(data)).update_layout(chart["layout"])


def chart_data(figure: go.Figure) -> pd.DataFrame:
    """Return the numbers that one of the report's charts draws, a row for each point.

    The columns are ``panel``, ``series``, ``measure`` with its unit, ``at`` (the time, name or setting),
    ``value`` and, where the chart has intervals, their ends and more.
    """
    frames = []
    for trace in figure.data:
        if about := trace.meta:
            points = (
                {"at": about["at"], "value": trace.x} if "at" in about else {"at": trace.x, "value": trace.y}
            )
            names = {key: about[key] for key in ("panel", "series", "measure")}
            frames.append(pd.DataFrame({**names, **points, **about.get("more", {})}))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
