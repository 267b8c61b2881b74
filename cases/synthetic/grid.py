"""New York's zonal network."""

import numpy as np
import pandas as pd

from cases.synthetic.draws import Year
from pcm.arrays import Floats
from pcm.system.components import Interface, Link

# Power does not choose its path: when Central East is full, the parallel path carries far less than
# its rating. This limit stands for that, so that Central East can bind as it did in 2019.
MARCY_SOUTH_2019_MW = 2000
MARCY_SOUTH_RATING_MW = 2300
CENTRAL_EAST_UPGRADED_MW = 3925
# Its posted limit in 2019 by month: the 10th, 50th and 90th percentile of days.
_CENTRAL_EAST_MW = (
    (2600, 2530, 2510, 2170, 2060, 2520, 2610, 2560, 2010, 1790, 1420, 2370),
    (2720, 2660, 2630, 2260, 2450, 2630, 2680, 2690, 2590, 2450, 2390, 2460),
    (2800, 2720, 2730, 2380, 2610, 2710, 2760, 2750, 2650, 2590, 2570, 2590),
)

# From zone, to zone, forward and backward MW: NYISO's median postings in 2019, else Cornell's NYgrid.
_LINKS = (
    ("A", "B", 3150, None),
    ("B", "C", None, 2275),
    ("C", "E", 5650, None),
    ("D", "E", 3150, 1600),
    ("E", "F", None, None),
    ("E", "G", MARCY_SOUTH_2019_MW, 1600),
    ("F", "G", 5400, None),
    ("G", "H", 5700, None),
    ("H", "I", 8450, None),
    ("I", "J", 4600, None),
    ("I", "K", 1293, 515),
    ("J", "K", 320, 505),
)


def links(*, upgraded: bool = False) -> tuple[Link, ...]:
    """Return the links of 2019, or those with the west-to-east paths upgraded."""
    raised = {("E", "G"): MARCY_SOUTH_RATING_MW} if upgraded else {}
    return tuple(
        Link(name=f"{a}_{b}", from_zone=a, to_zone=b, forward_mw=raised.get((a, b), out), backward_mw=back)
        for a, b, out, back in _LINKS
    )


def interfaces(*, upgraded: bool = False) -> tuple[Interface, ...]:
    """Return Central East and Total East. In 2019 the first follows the schedule `central_east_limit`."""
    central = Interface(name="central_east", links=("E_F",), forward_schedule="central_east_limit")
    total_mw = 6800
    if upgraded:
        central = Interface(name="central_east", links=("E_F",), forward_mw=CENTRAL_EAST_UPGRADED_MW)
        total_mw += CENTRAL_EAST_UPGRADED_MW - 2570
    from_pjm = ("pjm_G", "hudson_J", "linden_J", "neptune_K")
    return central, Interface(name="total_east", links=("E_F", "E_G"), ties=from_pjm, forward_mw=total_mw)


def central_east_limit_mw(year: Year) -> Floats:
    """Return the limit, which line outages lower for days at a time, most in spring and autumn."""
    noise = pd.Series(year.noise("central east", 50.0))
    place = noise.groupby(year.hours.date).transform("first").groupby(year.month).rank(pct=True)
    by_month = np.transpose(_CENTRAL_EAST_MW)[year.month]
    return np.round([np.interp(p, (0.1, 0.5, 0.9), mw) for p, mw in zip(place, by_month, strict=True)], -1)
