"""Print figures as the manual shows them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any


def effect(row: Any) -> str:
    """Return a row of differences as a percentage and its half-width, in bold if it is real."""
    half_pct = (row.delta_high_pct - row.delta_low_pct) / 2
    if not half_pct > 0:
        return f"{row.delta_pct:+.3f}"
    decimals = min(max(1 - math.floor(math.log10(half_pct)), 0), 4)
    half_pct = math.ceil(half_pct * 10**decimals) / 10**decimals  # up, as the report rounds it
    text = f"{row.delta_pct:+z.{decimals}f} ± {half_pct:.{decimals}f}"
    return f"**{text}**" if row.verdict == "real" else text


def show(title: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table under a title."""
    lines = [heads, ["---"] * len(heads), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")
