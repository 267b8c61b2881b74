"""What each quality level simplifies, and how hard it searches. Work is limited by counts, never by time."""

from dataclasses import dataclass

from pcm.model.market_model import Relaxed
from pcm.search.steps import Effort


@dataclass(frozen=True)
class Level:
    """Steps of the look-ahead (the last repeats), who is continuous in it, and search efforts."""

    look_ahead_steps_h: tuple[int, ...]
    relaxed: Relaxed
    day_ahead: Effort
    real_time: Effort


QUALITIES = {
    "fast": Level((6, 6, 12), "all", Effort(2e-3, shortlist=1), Effort(1e-3)),
    "standard": Level((2, 2, 2, 2, 2, 2, 4), "quick_starts", Effort(1e-4, 6000, 1500), Effort(1e-4, 0, 600)),
    "exact": Level((1,), "none", Effort(1e-4, 30000, 10000, prove=True), Effort(1e-4, 0, 3000, prove=True)),
}
