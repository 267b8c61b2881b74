"""How many more days or replicates a wanted precision needs, and when a run that seeks it may stop."""

from collections.abc import Mapping
from math import ceil, inf, isfinite, sqrt
from typing import Literal

import numpy as np
import pandas as pd

from cases.study.faults import unknown
from cases.study.setups import Setup
from cases.tables.declaring import Row
from cases.tables.intervals import MIN_DAYS, MIN_SCATTERED_DAYS, Spread
from cases.tables.paired import QUANTITIES
from cases.tables.pairs import leading_rows
from cases.tables.phrases import QUANTITIES as WORDS
from cases.tables.phrases import counted, figures, names_in_words, rounded_up
from cases.tables.pooling import ALL
from cases.tables.schema import PRECISION_NEEDS
from pcm.errors import InputError

Wanted = float | Mapping[str, float]
# Looks are few and far apart, since each is a chance to stop by luck. An early estimate is too rough to
# trust with a longer step.
LEAST_GROWTH, MOST_GROWTH = 1.5, 4.0
FIRST_LOOK_DAYS = 2 * MIN_DAYS
FIRST_LOOK_REPLICATES = 4


def precision_needs(pooled: pd.DataFrame, wanted: Wanted, level: float) -> pd.DataFrame:
    """Return what each leading comparison needs for a half-width of ``wanted`` percent."""
    wanted_pct = dict(wanted) if isinstance(wanted, Mapping) else {"total_cost": wanted}
    for quantity, pct in wanted_pct.items():
        if quantity not in QUANTITIES:
            raise InputError(unknown("precision", "quantity", quantity, QUANTITIES))
        if not 0 < pct < inf:
            raise InputError(f"A precision is a half-width in percent, above 0, not {pct}")
    rows = leading_rows(pooled[pooled["period"] == ALL]).to_dict("records")
    return PRECISION_NEEDS.from_rows(
        needs_of(row, wanted_pct[row["quantity"]], level) for row in rows if row["quantity"] in wanted_pct
    )


def needs_of(row: Mapping, wanted_pct: float, level: float) -> Row:
    """Return the needs of one row of the table ``pooled``."""
    half_pct = 0.0 if row["verdict"] == "identical" else row["delta_high_pct"] - row["delta_pct"]
    met = bool(half_pct <= wanted_pct) and row["days"] >= MIN_DAYS
    if met:
        more_days, more_replicates = 0.0, 0.0
    elif row["days"] < MIN_DAYS or np.isnan(half_pct):
        more_days, more_replicates = np.nan, np.nan
    else:
        shrink = wanted_pct / half_pct
        more_days = _days_for(shrink, row["days"], row["degrees_of_freedom"], level) - row["days"]
        more_replicates = _replicates_for(shrink, row["replicates"], row["noise_share"]) - row["replicates"]
    return {
        **{key: row[key] for key in ("case", "period", "against", "quantity", "days", "replicates")},
        "half_width_pct": half_pct,
        "wanted_pct": wanted_pct,
        "met": met,
        "more_days": more_days,
        "more_replicates": more_replicates,
    }


def next_look(needs: pd.DataFrame, by: Literal["days", "replicates"] = "days") -> int | None:
    """Return the total days, or replicates, at which to look again. None means stop.

    The rule sees only the intervals' widths, never the differences. It stops when every need is met, or when
    replicates cannot meet the rest.
    """
    if needs.empty:
        return None
    if by == "days" and needs["days"].min() < FIRST_LOOK_DAYS:
        return FIRST_LOOK_DAYS
    if by == "days" and (needs["half_width_pct"].isna() & (needs["days"] < MIN_SCATTERED_DAYS)).any():
        return MIN_SCATTERED_DAYS
    unmet = needs[~needs["met"] & needs["half_width_pct"].notna()]
    have = int(needs[by].min())
    if by == "replicates" and have < FIRST_LOOK_REPLICATES:
        return FIRST_LOOK_REPLICATES if len(unmet) else None
    reachable = [more for more in unmet[f"more_{by}"] if isfinite(more)]
    if not reachable:
        return None
    return ceil(np.clip(have + max(reachable), LEAST_GROWTH * have, MOST_GROWTH * have))


def needs_in_words(needs: pd.DataFrame, setups: Mapping[str, Setup]) -> list[str]:
    """Say, for each quantity, whether the wanted precision is met, or what its widest comparison needs."""
    found = []
    for quantity, rows in needs.groupby("quantity", sort=False):
        wanted = f"The wanted precision of ±{rows['wanted_pct'].iloc[0]:g}% on {WORDS[str(quantity)].lower()}"
        unmet = rows[~rows["met"]]
        if unmet.empty:
            found.append(f"{wanted} is met.")
        elif unmet["more_days"].isna().all():
            found.append(f"{wanted} is not met. Run {MIN_DAYS} days in a row to learn how many it needs.")
        else:
            widest = unmet.sort_values("more_days", ascending=False).iloc[0]
            where = f" for “{names_in_words(setups)[widest['case']]}”" if len(rows) > 1 else ""
            margin = figures(rounded_up(widest["half_width_pct"]))
            found.append(
                f"{wanted} is not met: the margin{where} is ±{margin}%. "
                f"It needs about {counted(widest['more_days'], 'more day')}{_or_replicates(widest)}."
            )
    return found


def _or_replicates(need: pd.Series) -> str:
    if np.isnan(need["more_replicates"]):
        return "; a second replicate would show whether replicates can do instead"
    if isfinite(need["more_replicates"]):
        return f", or {counted(need['more_replicates'], 'more replicate')}"
    return "; replicates alone would not do"


def _days_for(shrink: float, days: int, degrees: float, level: float) -> float:
    """Find the days n at which half-width ~ t(degrees * n^(2/3)) / sqrt(n) has shrunk by that factor."""
    now = Spread(1.0, degrees).half_width(level)
    growth = 1 / shrink**2
    for _ in range(30):
        then = Spread(1.0, degrees * growth ** (2 / 3)).half_width(level)
        growth = sqrt(growth) * then / (now * shrink)
    return max(ceil(days * growth), days + 1)


def _replicates_for(shrink: float, replicates: int, noise_share: float) -> float:
    """Solve shrink^2 = (1 - noise_share) + noise_share * replicates / R. Days' own variance stays."""
    if np.isnan(noise_share):
        return np.nan
    room = shrink**2 - (1 - noise_share)
    return ceil(noise_share * replicates / room) if room > 0 else inf
