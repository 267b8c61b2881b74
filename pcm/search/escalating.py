"""When a gap is worth a full branch-and-cut. The larger the problem, the wider it must be."""

from dataclasses import dataclass

from pcm.arrays import Floats
from pcm.search.effort import Effort
from pcm.search.units import UnitColumns

WIDE, WIDER, VERY_WIDE = 5e-4, 3e-3, 1e-2  # gaps
FEW, TINY, SMALL, MEDIUM = 40, 400, 1500, 3000  # statuses left open
LEAST_THERMAL_SHARE = 0.5
IMBALANCE_USD = 10_000  # a gap this large, and larger than the cost itself, comes from a penalty


@dataclass(frozen=True)
class Cuts:
    """When a branch-and-cut stops. ``screened`` keeps the screen's statuses fixed, and so proves no bound."""

    gap_usd: float
    nodes: int = 2**31 - 1
    screened: bool = False


def cost_scale_usd(units: UnitColumns, cost: Floats, values: Floats, offset: float) -> float:
    """Return the cost that a gap is a share of.

    Exports and negative offers can cancel a large system's cost, which would make a few dollars a wide gap.
    """
    thermal_usd = units.read(cost * values, units.every).sum() if units.on.size > MEDIUM else 0.0
    return max(abs(float(cost @ values + offset)), LEAST_THERMAL_SHARE * float(thermal_usd), 1.0)


def escalation(effort: Effort, statuses: int, rows: int, gap: float, cost_usd: float) -> Cuts | None:
    """Return the branch-and-cut that a proven gap deserves, if any."""
    if effort.prove:
        return Cuts(effort.gap * cost_usd) if gap > effort.gap else None
    if not effort.cut_work:
        return None
    nodes = max(int(effort.cut_work / rows), 1)
    if not effort.cuts_when_large:
        imbalanced = gap * cost_usd > max(cost_usd, IMBALANCE_USD)
        deserved = imbalanced or (statuses <= FEW and gap > effort.gap)
        return Cuts(effort.gap * cost_usd, nodes) if deserved else None
    if statuses <= TINY:
        return Cuts(effort.gap * cost_usd, nodes) if gap > effort.gap else None
    if statuses <= SMALL:
        # A little under the threshold, since the cost that it is a share of may fall.
        return Cuts(0.9 * WIDE * cost_usd, nodes) if gap > WIDE else None
    if statuses <= MEDIUM:
        return Cuts(WIDE * cost_usd, nodes // 10) if gap > WIDER else None
    return Cuts(WIDE * cost_usd, nodes // 10, screened=True) if gap > VERY_WIDE else None
