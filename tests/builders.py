"""Small systems for tests. Fuel costs $1/MMBtu, so a heat rate is a price."""

from datetime import date

import numpy as np
import pandas as pd

from pcm.market.offers import OfferCurve
from pcm.market.simulation import simulate
from pcm.results.audit import audit
from pcm.system import components as c
from pcm.system.market_settings import Cycle, MarketSettings
from pcm.system.series import Series
from pcm.system.system import System

DAY = date(2019, 7, 1)


def hourly(days=3, first=DAY, timezone="UTC", **columns):
    """A series from constants, or from lists that repeat."""
    start = pd.Timestamp(first, tz=timezone)
    index = pd.date_range(start, start + pd.DateOffset(days=days), freq="h", inclusive="left")
    values = {name: np.resize(np.asarray(v, dtype=float), len(index)) for name, v in columns.items()}
    return Series.from_frame(pd.DataFrame(values, index))


def unit(name, max_mw, price, zone="A", **fields):
    prices = price if isinstance(price, tuple) else (price,)
    return c.Thermal(
        name=name, zone=zone, fuel="gas", max_mw=max_mw, heat_rate_mmbtu_per_mwh=prices, **fields
    )


def system(load, thermal=(), days=3, **tables):
    """One zone, A, unless `load` is a series with others."""
    load = load if isinstance(load, Series) else hourly(days, A=load)
    tables = {name: tuple(rows) if isinstance(rows, list) else rows for name, rows in tables.items()}
    tables.setdefault("fuels", (c.Fuel(name="gas", price_usd_per_mmbtu=1),))
    zones = tuple(c.Zone(name=name) for name in load.columns)
    return System(zones=zones, load_actual=load, thermal=tuple(thermal), **tables)


def settings(look_ahead_h=0, real_time=({},), reliability=False, **fields):
    """Market settings, by default at exact quality with no look-ahead."""
    roles = ["day_ahead", "reliability"] if reliability else ["day_ahead"]
    cycles = [Cycle(name=role, role=role, look_ahead_min=60 * look_ahead_h) for role in roles]
    cycles += [Cycle(name=f"real_time_{i}", role="real_time", **cycle) for i, cycle in enumerate(real_time)]
    return MarketSettings(cycles=tuple(cycles), **{"quality": "exact", **fields})


class FixedBidder:
    """Offers the same hourly curves every day. A number is a fixed quantity."""

    def __init__(self, *curves):
        self.curves = [x if isinstance(x, OfferCurve) else OfferCurve((0.0,), (float(x),)) for x in curves]
        self.told_mwh = []

    def offer(self, day, stored_mwh):
        self.told_mwh.append(stored_mwh)
        return [self.curves[hour % len(self.curves)] for hour in range(25)]


def run(system, days=1, bidders=None, first=DAY, **fields):
    """Simulate with `settings(**fields)`, and insist on a clean audit."""
    dataset = simulate(system, first, days, settings(**fields), bidders)
    assert audit(system, dataset) == []
    return dataset


def series_of(array, **labels):
    """One resource's values as a list, to four decimals."""
    return (array.sel(**labels).values.round(4) + 0).tolist()
