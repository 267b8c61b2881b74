"""One look for every figure, in colours that colour-blind readers can tell apart (Okabe and Ito)."""

from pathlib import Path

import plotly.graph_objects as go

from pcm.files import write_whole

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#555555"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, YELLOW)


def styled(figure: go.Figure, title: str = "") -> go.Figure:
    """Apply the shared look to a figure and return it."""
    return figure.update_layout(
        template="simple_white",
        colorway=COLOURS,
        title=title or None,
        font={"family": "system-ui, sans-serif", "size": 13},
        margin={"l": 70, "r": 30, "t": 60 if title else 30, "b": 55},
    )


def save_figure(figure: go.Figure, path: str | Path) -> None:
    """Write a figure as one HTML file that works offline."""
    write_whole(path, figure.to_html(include_plotlyjs=True, config={"displaylogo": False}))
