"""A picture of a backtest."""

from datetime import date, timedelta
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from bidding.backtesting.summary import compare_strategies
from bidding.plant import Plant
from pcm.errors import InputError
from pcm.plot_style import COLOURS, GREY, styled

_AXES = ("Profit so far ($)", "Capture (%)", "Price ($/MWh)", "Net output (MW)", "Stored (MWh)")


def backtest_figure(hourly: pd.DataFrame, plant: Plant, week: date | None = None) -> go.Figure:
    """Return panels of cumulative profit, of capture with its intervals, and of one week hour by hour.

    ``week`` is that week's first day, by default the backtest's.
    """
    days = hourly["time"].dt.date
    week = week or days.min()
    if not days.min() <= week <= days.max():
        raise InputError(f"The week of {week} is outside the backtest. Use {days.min()} to {days.max()}")
    shown = hourly[(days >= week) & (days < week + timedelta(7))]
    titles = ["Cumulative profit", "Share of perfect foresight, with 95% intervals", f"The week from {week}"]
    figure = make_subplots(len(_AXES), 1, subplot_titles=[*titles, "", ""], vertical_spacing=0.055)
    compared = compare_strategies(hourly, plant).set_index("strategy")
    for name, colour in zip(compared.index, cycle(COLOURS)):
        bound = name.startswith("perfect")
        look = {"name": name, "legendgroup": name, "col": 1}
        line = {"color": colour, "dash": "dot" if bound else "solid", "width": 1.5}
        own = hourly["strategy"] == name
        profit = hourly.loc[own, "profit_usd"].groupby(days[own]).sum().cumsum()
        figure.add_scatter(x=profit.index, y=profit, line=line, mode="lines", row=1, **look)
        if bound:
            continue
        capture, margin = compared.loc[[name], "capture_pct"], compared.loc[[name], "capture_margin"]
        look["showlegend"] = False
        figure.add_bar(x=[name], y=capture, error_y={"array": margin}, marker_color=colour, row=2, **look)
        rows = shown[shown["strategy"] == name]
        net_mw = rows["ver_mw"] + rows["storage_mw"]
        figure.add_scatter(x=rows["time"], y=net_mw, line=line | {"shape": "hv"}, mode="lines", row=4, **look)
        ends = rows["time"] + pd.Timedelta(hours=1)
        figure.add_scatter(x=ends, y=rows["soc_mwh"], line=line, mode="lines", row=5, **look)
    prices = shown.drop_duplicates("time")
    for column, colour in (("price_da", "black"), ("price_rt", GREY)):
        if column in prices:
            line = {"color": colour, "shape": "hv", "width": 2 if column == "price_da" else 0.8}
            figure.add_scatter(x=prices["time"], y=prices[column], name=column, line=line, row=3, col=1)
    for row, title in enumerate(_AXES, 1):
        figure.update_yaxes(title=title, row=row, col=1)
        if row > 3:
            figure.update_xaxes(matches="x3", row=row, col=1)
    return styled(figure, "Backtest").update_layout(height=1250, margin={"t": 90})
