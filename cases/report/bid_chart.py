"""A plant's bid curves for each band of state of charge. A run stores one band's, so all are bid again."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from bidding.day_ahead.bands import BANDS
from cases.matrix.jobs import inputs_of
from cases.report.drawing import line
from cases.report.panels import Panels
from cases.report.stored import StoredRun
from cases.store.folder import ResultsFolder
from cases.study.setups import Setup
from cases.tables.stored_results import StoredResults
from pcm.plot_style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from pcm.system.components import Hybrid, Storage

HOURS = (0, 3, 8, 13, 17, 20)
_COLOURS = (VERMILION, ORANGE, PURPLE, GREY, GREEN, SKY, BLUE)
_ACROSS = 3


def default_bidder(setup: Setup) -> Hybrid | Storage:
    """Return the hybrid that bids with the largest battery, or failing that the largest storage plant."""
    return max(setup.bidding_plants, key=lambda plant: (isinstance(plant, Hybrid), plant.discharge_mw))


def bid_chart(
    results: StoredResults, run: StoredRun, plant: str, day: date, hours: Sequence[int] = HOURS
) -> Panels:
    """Draw the seven bands' curves in some hours of a day, with the run's own offer and price."""
    record = next(each for each in results.cases[run.run.case].bidding_plants if each.name == plant)
    bidder = inputs_of(results.cases, run.run, ResultsFolder(results.folder)).bidders()[plant]
    offers = {band: bidder.offer(day, band.soc * record.energy_mwh) for band in BANDS}
    first = run.clock.first_hours[(day - results.study.periods[run.run.period].start) // timedelta(1)]
    cleared = run.column("da_price", run.node_of(plant))[first:]
    offered_price, offered_mw = (run.column(name, plant)[first:] for name in ("offer_price", "offer_mw"))
    prices = [*cleared[list(hours)], *(p for each in offers.values() for h in hours for p in each[h].prices)]
    room = 0.06 * np.ptp(prices) + 1
    span = [float(min(prices) - room), float(max(prices) + room)]
    across = min(_ACROSS, len(hours))
    panels = Panels(190, share="y")
    for n, hour in enumerate(hours):
        row, column = divmod(n, across)
        kept = np.isfinite(offered_price[hour])
        x, y = _steps(offered_price[hour][kept], offered_mw[hour][kept], span)
        panels.add(row, column, line("Offered in the run", x, y, "#DDDDDD", width=10))
        for (band, curves), colour, dash in zip(
            offers.items(), _COLOURS, ("solid", "dash") * 4, strict=False
        ):
            x, y = _steps(curves[hour].prices, curves[hour].mw, span)
            name = f"SoC {100 * band.low:.0f} to {band.high:.0%}"
            panels.add(row, column, line(name, x, y, colour, dash=dash, width=2))
        clock = str(run.hours.values()[first + hour].astype("datetime64[ms]"))[11:16]
        panels.heading(row, column, f"{clock}, cleared at {cleared[hour]:,.2f} $/MWh")
        panels.rule("x", row, column, float(cleared[hour]))
        panels.axis("x", row, column, "Price ($/MWh)", range=span)
        panels.axis("y", row, column, "Offer (MW)")
    return panels


def _steps(
    prices: Sequence[float] | np.ndarray, mw: Sequence[float] | np.ndarray, span: list[float]
) -> tuple[list[float], list[float]]:
    """Extend a curve to both ends of the axis. Its first step also applies below its price."""
    if not len(prices):
        return [], []
    return [min(span[0], prices[0]), *prices, max(span[1], prices[-1])], [mw[0], *mw, mw[-1]]
