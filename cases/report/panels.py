"""A chart's content, as a grid of panels. layout.py gives them their places."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from cases.report.drawing import Chart


@dataclass
class Panel:
    """What one panel shows."""

    heading: str = ""
    names: Sequence[str] = ()
    axes: dict[str, Chart] = field(default_factory=lambda: {"x": {}, "y": {}})
    titles: dict[str, str] = field(default_factory=lambda: {"x": "", "y": ""})
    traces: list[Chart] = field(default_factory=list)
    rules: list[tuple[str, float, Chart]] = field(default_factory=list)
    captions: list[tuple[int, str]] = field(default_factory=list)


class Panels:
    """Panels that know their content, but not yet their places. All text is given plain.

    Parameters
    ----------
    height_px
        Of a panel or, if it lists names, of each name's row.
    share
        With "x", the rows share their x axis. With "y", the columns share their y axis.
    legend
        One along the top, one at the side, one above each row, or none.
    gap, name_letters
        The share of the width between two columns, and the length at which a listed name wraps.
    """

    def __init__(
        self,
        height_px: int,
        *,
        share: Literal["", "x", "y", "xy"] = "",
        legend: Literal["top", "side", "rows", "none"] = "top",
        gap: float = 0.04,
        name_letters: int = 44,
        **layout: Any,
    ) -> None:
        self.height_px, self.share, self.legend = height_px, share, legend
        self.gap, self.name_letters, self.layout = gap, name_letters, layout
        self.panels: dict[tuple[int, int], Panel] = {}

    def _at(self, row: int, column: int) -> Panel:
        return self.panels.setdefault((row, column), Panel())

    def axis(self, letter: str, row: int, column: int, title: str = "", **settings: Any) -> None:
        """Name or change a panel's x or y axis."""
        panel = self._at(row, column)
        panel.titles[letter] = title or panel.titles[letter]
        panel.axes[letter] |= settings

    def add(self, row: int, column: int, trace: Chart, *, data: bool = True, **more: Sequence[Any]) -> None:
        """Put a trace in a panel. If it is ``data``, it is saved with the chart, with ``more`` columns."""
        self._at(row, column).traces.append({**trace, "meta": {"more": more} if data else None})

    def heading(self, row: int, column: int, text: str) -> None:
        """Write above a panel."""
        self._at(row, column).heading = text

    def rule(self, letter: str, row: int, column: int, value: float, **style: str) -> None:
        """Draw a faint line across a panel, at a value of its x or y axis."""
        self._at(row, column).rules.append((letter, value, style))

    def categories(self, row: int, column: int, names: Sequence[str]) -> None:
        """List names down a panel's y axis, at 0, 1, 2 and so on. A name may have several lines."""
        self._at(row, column).names = names

    def caption(self, row: int, column: int, place: int, text: str) -> None:
        """Write under the marks of one of the names."""
        self._at(row, column).captions.append((place, text))
