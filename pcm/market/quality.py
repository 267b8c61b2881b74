"""What each quality level simplifies, and how hard it searches. Work is limited by counts, never by time."""

from dataclasses import dataclass, replace

from pcm.model.fleet import Fleet
from pcm.model.market_model import Relaxed
from pcm.search.effort import Effort

SMALL_FLEET = 20  # thermal units, with four other resources or nodes counted as one
CUT_WORK = 2e7


@dataclass(frozen=True)
class Level:
    """Steps of the look-ahead (the last repeats), who is continuous in it, and search efforts."""

    look_ahead_steps_h: tuple[int, ...]
    relaxed: Relaxed
    day_ahead: Effort
    real_time: Effort


QUALITIES = {
    "fast": Level(
        (6, 6, 12),
        "all",
        Effort(2e-3, shortlist=1, cut_work=CUT_WORK / 100, cuts_when_large=False),
        Effort(1e-3, cut_work=CUT_WORK / 100, cuts_when_large=False),
    ),
    "standard": Level(
        (2, 2, 2, 2, 2, 2, 4),
        "quick_starts",
        Effort(1e-4, 12_000, 1500, cut_work=CUT_WORK),
        Effort(1e-4, 0, 600, cut_work=CUT_WORK / 100, cuts_when_large=False),
    ),
    "exact": Level(
        (1,),
        "none",
        Effort(1e-4, 100_000, 30_000, shortlist=5, prove=True),
        Effort(1e-4, 0, 3000, prove=True),
    ),
}
QUALITIES["linear"] = QUALITIES["standard"]  # it changes the units instead: see pcm.system.linear


def level_for(quality: str, fleet: Fleet) -> Level:
    """Return a level. In a small fleet one unit weighs too much for `standard` to simplify the look-ahead."""
    level = QUALITIES[quality]
    others = len(fleet.network.nodes) + len(fleet.renewables) + len(fleet.hydro) + len(fleet.stores)
    if quality in ("standard", "linear") and len(fleet.units) + others / 4 <= SMALL_FLEET:
        return replace(level, look_ahead_steps_h=(1,), relaxed="none")
    return level
