"""How hard to search."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Effort:
    """How hard to search.

    Attributes
    ----------
    gap
        Share of cost within which one solution is as good as another.
    slow_work, quick_work
        Work (see ``HeldProblem.work``) for each tree. Its first dive is finished whatever it takes.
    shortlist
        Idle quick-starts in each interval that branching may call on.
    cut_work
        Nodes times rows for a branch-and-cut, to which the search escalates if its gap stays wide.
    cuts_when_large
        Whether a problem that is not small escalates for a wide gap too, and not just to avoid a penalty.
    prove
        Go on with a full branch-and-cut until the gap is proven.
    neighbourhoods
        With ``prove``, branch on large units only, and leave the rest to small mixed-integer problems.
        Dives on small units fare badly where load and reserve cannot fall short.
    time_limit_s
        A safety net, which is the only limit that depends on the machine.
    """

    gap: float
    slow_work: float = 0.0
    quick_work: float = 0.0
    shortlist: int = 3
    prove: bool = False
    seed: int = 0
    time_limit_s: float = np.inf
    solver: str = "highs"
    neighbourhoods: bool = False
    cut_work: float = 0.0
    cuts_when_large: bool = True
