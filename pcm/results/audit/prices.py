"""What can be said of prices without solving the market again."""

import numpy as np

from pcm.results.audit.balance import load_mw
from pcm.results.audit.congestion import check_binding, unhindered
from pcm.results.audit.options import KNOWN, OPTIMISED, under
from pcm.results.audit.paths import islands, paths_of
from pcm.results.audit.run import TOLERANCE, Found, Market
from pcm.results.audit.thermal import QUICK_START_MIN

PRICE_TOLERANCE = 0.02
"""$/MWh. Tie-break costs move dispatch and not prices, so the two may disagree by their sum."""


def prices_fit_dispatch(market: Market) -> bool:
    """Return whether prices are duals of the recorded dispatch, in a model that the audit knows whole."""
    run = market.run
    # In real time the schedule margin moves hydro and storage, and not prices.
    has_margin = run.settings.schedule_margin_usd_per_mwh > 0 or run.settings.real_time_foresight == "plan"
    scheduled = bool(run.system.hydro) or bool(under(run, OPTIMISED).any())
    if run.version > 1 and not market.day_ahead and has_margin and scheduled:
        return False
    relaxes = run.settings.pricing == "fast_start" and any(
        u.notice_min <= QUICK_START_MIN for u in run.system.thermal
    )
    return not relaxes and not run.settings.extensions and bool(under(run, KNOWN).all())


def check_prices(market: Market) -> Found:
    """Prices exist, their energy part is the island's mean, and under `lmp` they part only at a limit."""
    run, price, paths = market.run, market["price"], paths_of(market.run)
    nodes, unit = run.names["node"], "$/MWh"
    yield from market.above("price", nodes, np.where(np.isfinite(price), 0.0, np.nan), unit=unit)
    for p, product in enumerate(run.names["product"]):
        names = [f"{zone} ({product})" for zone in run.names["zone"]]
        yield from market.above("reserve_price", names, -market["reserve_price"][:, p], unit=unit)

    island, load = islands(len(nodes), paths.source, paths.sink), load_mw(market).clip(min=0)
    member = np.unique(island)[:, None] == island
    total, paid = (member @ load)[island], (member @ (load * price))[island]
    gap = abs(market["energy_price"] - paid / np.maximum(total, TOLERANCE))
    yield from market.above("energy_price", nodes, gap, total > TOLERANCE, unit=unit)

    if prices_fit_dispatch(market):
        yield from check_binding(market)
    spread = price[paths.sink] - price[paths.source]
    if run.settings.network == "copper_plate":
        yield from market.above("price_spread", paths.names, abs(spread), unit=unit)
    elif run.settings.network == "zonal" and prices_fit_dispatch(market):
        free = unhindered(market, spread > 0)
        yield from market.above(
            "price_spread", paths.names, abs(spread), free, unit=unit, tolerance=PRICE_TOLERANCE
        )
