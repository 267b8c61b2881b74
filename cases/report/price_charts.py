"""Charts of the tables of zonal prices and binding limits."""

import numpy as np
import pandas as pd

from cases.report.drawing import line
from cases.report.panels import Panels
from pcm.plot_style import BLUE, COLOURS, ORANGE

MOST_ZONES = 14
MOST_LIMITS = 12
MOST_POINTS = 250
# A few spikes would flatten every curve, so the axis leaves out this share of the hours at each end.
CUT_SHARE = 0.01
_MARKETS = {"da": "Day-ahead", "rt": "Real time"}
_DASHES = ("solid", "dash")


def duration_chart(hourly: pd.DataFrame) -> Panels:
    """Draw one run's rows of ``zonal_prices``, each zone's hours sorted from the dearest to the cheapest."""
    load_mw = hourly.groupby("zone", sort=False)["rt_load_mw"].sum()
    zones = load_mw.index[load_mw.index.isin(load_mw.nlargest(MOST_ZONES).index)]
    by_zone = [hourly[hourly["zone"] == zone] for zone in zones]
    every = np.array([own[f"{market}_price"] for own in by_zone for market in _MARKETS])
    low, high = np.quantile(every, CUT_SHARE, axis=1).min(), np.quantile(every, 1 - CUT_SHARE, axis=1).max()
    room = 0.08 * (high - low) + 1
    colours = COLOURS[:-1]  # Yellow makes a faint line.
    panels = Panels(300, share="y")
    for column, (market, title) in enumerate(_MARKETS.items()):
        peak = max(own[f"{market}_price"].max() for own in by_zone)
        panels.heading(0, column, title + (f", peak {peak:,.0f} $/MWh" if peak > high + room else ""))
        panels.axis("x", 0, column, "Hours at or above the price (%)", range=[0, 100])
        panels.axis("y", 0, column, "Price ($/MWh)", showgrid=True, range=[min(low - room, 0), high + room])
        for n, (zone, own) in enumerate(zip(zones, by_zone, strict=True)):
            price = np.sort(own[f"{market}_price"].to_numpy())[::-1]
            kept = np.unique(np.linspace(0, len(price) - 1, MOST_POINTS).round().astype(int))
            share_pct = (100 * (kept + 1) / len(price)).round(2)
            style, colour = divmod(n, len(colours))
            curve = line(
                zone, share_pct, price[kept].round(2), colours[colour], shape="vh", dash=_DASHES[style]
            )
            panels.add(0, column, curve)
    return panels


def binding_chart(rows: pd.DataFrame) -> Panels:
    """Draw one run's rows of ``binding_limits``: how often each bound and its rent, dearest first."""
    rent_usd = rows.groupby(["kind", "name"], sort=False)["rent_usd"].max()
    limits = rent_usd.sort_values(ascending=False, kind="stable").index[:MOST_LIMITS]
    names = [name if kind in ("link", "line") else f"{name} ({kind})" for kind, name in limits]
    panels = Panels(34, share="y", gap=0.06, name_letters=30)
    axes = {"binding_share": ("Time at its limit (%)", 100), "rent_usd": ("Rent ($)", 1)}
    for column, (quantity, (title, scale)) in enumerate(axes.items()):
        panels.categories(0, column, names)
        panels.axis("x", 0, column, title, showgrid=True, rangemode="nonnegative")
        for market, name, colour in (("day_ahead", "Day-ahead", ORANGE), ("real_time", "Real time", BLUE)):
            own = rows[rows["market"] == market].set_index(["kind", "name"])[quantity]
            bars = {
                "x": scale * own.reindex(limits, fill_value=0).to_numpy(float),
                "y": list(range(len(names))),
            }
            look = {"marker": {"color": colour}, "hoverinfo": "x"}
            panels.add(0, column, {"type": "bar", "orientation": "h", "name": name, **bars, **look})
    return panels
