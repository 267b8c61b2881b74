"""The words for cases, amounts and effects that the summary and the report share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import ceil, floor, isnan, log10
from typing import Any

import numpy as np
import pandas as pd

from cases.study.setups import Setup
from cases.tables.differences import NOISE_MULTIPLE

# A row of the table differences or pooled.
Effect = Mapping[Any, Any]
Tables = Mapping[str, pd.DataFrame]

COMPARISONS = {
    "2R_vs_1R": "2R against 1R",
    "compare_with": "Other comparisons",
    "base": "Each case against its base",
}
QUANTITIES = {
    "total_cost": "Total cost",
    "profit_at_common_prices": "Profit at common prices",
    "operating_cost": "Operating cost",
    "net_cost": "Cost net of energy left",
    "hybrid_profit": "Profit at own prices",
    "storage_profit": "Storage profit",
}
COST_PARTS = {
    "operating_usd": "Operating cost",
    "stored_energy_usd": "Stored energy",
    "water_usd": "Water",
    "imports_usd": "Net imports",
    "reserve_shortage_usd": "Reserve shortage",
    "unserved_usd": "Unserved load",
    "priced_load_usd": "Priced load dropped",
    "overload_usd": "Overloads",
}


def names_in_words(setups: Mapping[str, Setup]) -> dict[str, str]:
    """Return what a reader calls each case: its title, with its name if that is needed to tell it apart."""
    uses = Counter(setup.title for setup in setups.values())
    names = {}
    for case, setup in setups.items():
        name = f"Case {setup.origin or case}" if case[0].isdigit() else setup.origin or case
        only_swept = any(setup.title.startswith(f"{sweep} = ") for sweep in setup.swept)
        if only_swept or not setup.title:
            names[case] = ", ".join(filter(None, [name, setup.title]))
        else:
            names[case] = setup.title if uses[setup.title] == 1 else f"{setup.title} ({case})"
    return names


def counted(number: float, noun: str) -> str:
    """Write a count of something."""
    return f"{number:,.0f} {noun}" + ("" if number == 1 else "s")


def dollars(usd: float) -> str:
    """Write the size of an amount, to three figures."""
    size = abs(usd)
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if size >= unit:
            return f"${figures(size / unit, 3)} {word}"
    return f"${float(figures(size, 3)):,.0f}" if size >= 10 else f"${size:.2f}"


def figures(value: float, count: int = 2) -> str:
    """Write a size to a few significant figures, without an exponent."""
    return np.format_float_positional(abs(value), precision=count, fractional=False, trim="-")


def rounded_up(size: float) -> float:
    """Round up to two figures, so that a bound stays one."""
    if not size > 0:
        return size
    step = 10.0 ** (floor(log10(size)) - 1)
    return ceil(size / step - 1e-9) * step


def is_judged(effect: Effect) -> bool:
    """Tell whether a difference has an interval, or needs none."""
    return effect["verdict"] == "identical" or not isnan(effect["high_usd"])


def bound(effect: Effect) -> tuple[float, float]:
    """Return the most that a difference that is not real may be, in dollars and in percent."""
    usd = max(abs(effect["low_usd"]), abs(effect["high_usd"]))
    pct = max(abs(effect["delta_low_pct"]), abs(effect["delta_high_pct"]))
    # Replicates can disagree by more than the days do.
    if (noisy_pct := abs(effect["delta_pct"]) + NOISE_MULTIPLE * effect["noise_pct"]) > pct > 0:
        usd, pct = usd * noisy_pct / pct, noisy_pct
    return rounded_up(usd), rounded_up(pct)


def bound_in_words(*bounds: tuple[float, float]) -> str:
    """Write a bound, or the range of several."""
    usd, pct = (sorted(sizes) for sizes in zip(*bounds, strict=True))
    if any(map(isnan, pct)):
        return f"within {span([f'±{dollars(size)}' for size in usd])}"
    return f"within {span([f'±{figures(size)}%' for size in pct])} ({span([dollars(size) for size in usd])})"


def span(ordered: Sequence[str]) -> str:
    """Write the first and the last, or one of them if they are the same."""
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def effect_in_words(effect: Effect) -> str:
    """Write a real difference with its interval's half-width, and any other as a bound."""
    usd, pct = effect["difference_usd"], effect["delta_pct"]
    if effect["verdict"] == "identical":
        return "identical"
    sign = "-" if usd < 0 else "+"
    if not is_judged(effect):
        return f"{sign}{dollars(usd)}" + ("" if isnan(pct) else f" ({sign}{figures(pct)}%)") + ", not judged"
    if effect["verdict"] != "real":
        return f"{bound_in_words(bound(effect))} of each other"
    if isnan(pct):
        return f"{sign}{dollars(usd)} ± {dollars(effect['high_usd'] - usd)}"
    half_pct = rounded_up(round(effect["delta_high_pct"] - pct, 9))
    return f"{sign}{dollars(usd)} ({sign}{figures(pct)}% ± {figures(half_pct)}%)"
