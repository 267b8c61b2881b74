"""A plot of offer curves."""

from collections.abc import Sequence

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from bidding.day_ahead.optimiser import Bid
from pcm.market.offers import OfferCurve
from pcm.plot_style import BLUE, ORANGE, styled

_COLUMNS = 6


def curves_figure(bid: Bid, curves: Sequence[OfferCurve] | None = None) -> go.Figure:
    """Return a panel for each hour of the first day: its curve, over the range of its scenarios' prices."""
    scenarios = bid.scenarios
    shown = list(curves or bid.curves)[: int((scenarios.day == 0).sum())]
    prices = scenarios.price_da[:, : len(shown)]
    marks = [prices.min(), prices.max(), *(price for curve in shown for price in curve.prices[1:])]
    margin = 0.1 * (max(marks) - min(marks)) or 1.0
    left, right = min(marks) - margin, max(marks) + margin
    rows = -(-len(shown) // _COLUMNS)
    figure = make_subplots(
        rows,
        min(len(shown), _COLUMNS),
        shared_xaxes="all",
        shared_yaxes="all",
        subplot_titles=[f"Hour {scenarios.first_hour + t}" for t in range(len(shown))],
        x_title="Day-ahead price ($/MWh)",
        y_title="Offer (MW)",
    )
    for t, curve in enumerate(shown):
        place = {"row": t // _COLUMNS + 1, "col": t % _COLUMNS + 1, "showlegend": t == 0}
        x, y = [left, *curve.prices[1:], right], [*curve.mw, curve.mw[-1]]
        figure.add_scatter(x=x, y=y, mode="lines", line={"shape": "hv", "color": BLUE}, name="Curve", **place)
        x = sorted(set(prices[:, t].tolist()))
        y = [curve.mw_at(price) for price in x]
        marker = {"color": ORANGE, "size": 5}
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name="Scenario prices", **place)
    return styled(figure, "Offer curves").update_layout(height=150 + 180 * rows, margin={"t": 90, "b": 80})
