"""Lay panels out side by side for a laptop or a paper, or one under another for a phone."""

import copy
from dataclasses import dataclass
from math import ceil
from typing import Any

from cases.report.drawing import Chart, label
from cases.report.panels import Panel, Panels

Cell = tuple[int, int]
LINE_PX = 17
_LEGEND_LINE_PX = 21
_TICKS_PX, _AXIS_TITLE_PX, _SPACE_PX = 40, 18, 14
# On a phone, a name longer than this goes above its marks instead of beside them.
_SHORT_NAME = 30
_BETWEEN_NAMES = {"color": "#DDDDDD", "dash": "solid"}


@dataclass(frozen=True)
class _Screen:
    """The least room that a layout can count on."""

    legend_px: int
    line_letters: int
    font_px: int


_WIDE, _NARROW = _Screen(760, 120, 13), _Screen(270, 44, 12)


def lay_out(grid: Panels, *, narrow: bool = False) -> Chart:
    """Return the finished chart."""
    return _Layout(grid, narrow).chart()


class _Layout:
    """Places a grid's panels from the top down, in pixels."""

    def __init__(self, grid: Panels, narrow: bool) -> None:
        self._grid, self._narrow, self._screen = grid, narrow, _NARROW if narrow else _WIDE
        cells = sorted(grid.panels)
        self._numbers = {cell: str(n + 1) if n else "" for n, cell in enumerate(cells)}
        self._columns = 1 if narrow else 1 + max(column for _, column in cells)
        self._last_row = cells[-1][0]
        if narrow:
            # Panels that share a time axis stay together.
            self._bands = [
                [cell] for cell in sorted(cells, key=lambda c: c[::-1] if "x" in grid.share else c)
            ]
        else:
            self._bands = [[cell for cell in cells if cell[0] == row] for row in range(self._last_row + 1)]
        self._data: list[Chart] = []
        self._layout: Chart = {"annotations": [], "shapes": []}
        self._named: set[tuple[str, str]] = set()

    def chart(self) -> Chart:
        grid, at_px = self._grid, 0
        spans: dict[Cell, tuple[int, int, int]] = {}
        legends: dict[str, int] = {}
        side = grid.legend == "side" and not self._narrow
        if grid.legend in ("top", "side") and not side:
            legends["legend"] = 0
            at_px += self._legend_px(list(grid.panels))
        for band in self._bands:
            row, column = band[0]
            at_px += max(self._lines_px(self._heading(cell)) for cell in band) + 4
            heading_px = at_px
            if grid.legend == "rows" and not column:
                legends[self._legend_of(row)] = at_px
                at_px += self._legend_px([cell for cell in grid.panels if cell[0] == row])
            height_px = max(self._panel_px(cell) for cell in band)
            spans |= dict.fromkeys(band, (heading_px, at_px, at_px + height_px))
            at_px += height_px + max(self._below_px(cell) for cell in band)
        bottom_px = max(self._below_px(cell) for cell in self._bands[-1])
        plot_px = at_px - bottom_px
        for cell in grid.panels:
            self._place(cell, *(1 - px / plot_px for px in spans[cell]))
        for name, top_px in legends.items():
            place = {"x": 0, "y": 1 - top_px / plot_px, "yanchor": "top", "bgcolor": "rgba(0,0,0,0)"}
            self._layout[name] = {"orientation": "h", "traceorder": "normal", **place}
        if side:
            self._layout["legend"] = {"traceorder": "reversed", "y": 0, "yanchor": "bottom"}
        margin = (
            {"l": 10, "r": 14, "t": 8, "b": bottom_px}
            if self._narrow
            else {"l": 70, "r": 30, "t": 8, "b": bottom_px}
        )
        frame = {"height": at_px + 8, "margin": margin, "showlegend": grid.legend != "none"}
        frame["font"] = {"family": "system-ui, sans-serif", "size": self._screen.font_px}
        return {"data": self._data, "layout": self._layout | frame | grid.layout}

    def _legend_of(self, row: int) -> str:
        return f"legend{row + 1}" if row and self._grid.legend == "rows" else "legend"

    def _legend_name(self, name: str) -> str:
        return label(name, self._screen.line_letters - 8)

    def _legend_px(self, cells: list[Cell]) -> int:
        """Estimate a legend's height. If it does not fit on a line, plotly sets it in equal columns."""
        traces = [trace for cell in cells for trace in self._grid.panels[cell].traces]
        names = {self._legend_name(trace["name"]) for trace in traces if trace.get("showlegend", True)}
        if not names:
            return 0
        widths_px = [48 + 0.56 * self._screen.font_px * max(map(len, name.split("<br>"))) for name in names]
        room_px = self._screen.legend_px
        across = len(names) if sum(widths_px) < room_px else max(1, room_px // max(widths_px))
        tallest_px = _LEGEND_LINE_PX + 14 * max(name.count("<br>") for name in names)
        return ceil(len(names) / across) * tallest_px + 12

    def _heading(self, cell: Cell) -> str:
        return label(self._grid.panels[cell].heading, (self._screen.line_letters - 8) // self._columns)

    @staticmethod
    def _lines_px(text: str) -> int:
        return LINE_PX * (text.count("<br>") + 1) if text else 0

    def _names_above(self, panel: Panel) -> bool:
        return self._narrow and (bool(panel.captions) or any(len(name) > _SHORT_NAME for name in panel.names))

    def _names(self, panel: Panel) -> list[str]:
        letters = self._grid.name_letters
        if self._narrow:
            letters = self._screen.line_letters + 2 if self._names_above(panel) else 17
        return ["<br>".join(label(line, letters) for line in name.split("\n")) for name in panel.names]

    def _panel_px(self, cell: Cell) -> int:
        panel, height_px = self._grid.panels[cell], self._grid.height_px
        if not panel.names:
            return height_px
        text_px = max(map(self._lines_px, self._names(panel)))
        each_px = 2 * text_px + 26 if self._names_above(panel) else text_px + 6
        return max(height_px, each_px) * len(panel.names)

    def _shows_x(self, cell: Cell) -> bool:
        return "x" not in self._grid.share or cell[0] == self._last_row

    def _below_px(self, cell: Cell) -> int:
        return _TICKS_PX + _AXIS_TITLE_PX + 8 if self._shows_x(cell) else _SPACE_PX

    def _place(self, cell: Cell, heading_at: float, top: float, bottom: float) -> None:
        grid, (row, column), n = self._grid, cell, self._numbers[cell]
        panel = grid.panels[cell]
        width = (1 - grid.gap * (self._columns - 1)) / self._columns
        left = 0 if self._narrow else column * (width + grid.gap)
        x: Chart = {
            "domain": [left, min(left + width, 1)],
            "anchor": f"y{n}",
            "showticklabels": self._shows_x(cell),
        }
        y: Chart = {"domain": [max(bottom, 0), top], "anchor": f"x{n}", "automargin": True}
        y["showticklabels"] = self._narrow or not column or "y" not in grid.share
        if "x" in grid.share and n:
            x["matches"] = "x"
        if "y" in grid.share and not panel.names:
            # Rows over one time axis each have their own unit. Otherwise every panel has the same.
            first = self._numbers[row if "x" in grid.share else 0, 0]
            y |= {"matches": f"y{first}"} if first != n else {}
        for letter, axis in (("x", x), ("y", y)):
            if axis["showticklabels"] and panel.titles[letter]:
                axis["title"] = {"text": label(panel.titles[letter]), "standoff": 8}
            if self._narrow:
                axis["fixedrange"] = True  # A finger on the chart scrolls the page.
        if self._narrow:
            x |= {"nticks": 5, "tickangle": 0}
        if panel.names:
            y |= self._name_axis(panel, n, y["showticklabels"])
        self._layout[f"xaxis{n}"], self._layout[f"yaxis{n}"] = x | panel.axes["x"], y | panel.axes["y"]
        if panel.heading:
            self._write(f"<b>{self._heading(cell)}</b>", n, 0.5, heading_at, yref="paper", yanchor="bottom")
        for place, text in panel.captions:
            self._write(
                label(text), n, 0.5, place, yanchor="top", yshift=-7, bgcolor="white", font={"size": 12}
            )
        self._layout["shapes"] += [_rule(n, *rule) for rule in panel.rules]
        self._data += [self._trace(trace, cell) for trace in panel.traces]

    def _name_axis(self, panel: Panel, n: str, shown: bool) -> Chart:
        names = self._names(panel)
        if panel.captions:
            for place in range(1, len(names)):
                self._layout["shapes"].append(_rule(n, "y", place - self._edge(panel), _BETWEEN_NAMES))
        if self._names_above(panel):
            for place, name in enumerate(names):
                look = {
                    "xanchor": "left",
                    "yanchor": "bottom",
                    "yshift": 7,
                    "align": "left",
                    "bgcolor": "white",
                }
                self._write(name, n, 0, place, **look)
        return {
            "tickvals": list(range(len(names))),
            "ticktext": names,
            "showticklabels": shown and not self._names_above(panel),
            "range": [len(names) - self._edge(panel), -self._edge(panel)],
            "showline": False,
            "ticks": "outside",
            "tickcolor": "rgba(0,0,0,0)",  # Unseen ticks keep the names clear of the plot.
        }

    def _edge(self, panel: Panel) -> float:
        """Return how far above its marks a name's row begins. A caption needs more room below than above."""
        return 0.35 if panel.captions and not self._narrow else 0.5

    def _write(self, text: str, n: str, x: float, y: float, **look: Any) -> None:
        place = {"xref": f"x{n} domain", "yref": f"y{n}", "x": x, "y": y, "xanchor": "center"}
        self._layout["annotations"].append(
            {"text": text, "showarrow": False, "borderpad": 0, **place, **look}
        )

    def _trace(self, trace: Chart, cell: Cell) -> Chart:
        """Traces of one name share an entry in their legend."""
        (row, column), panel, n = cell, self._grid.panels[cell], self._numbers[cell]
        legend, name = self._legend_of(row), trace["name"]
        shown = trace.get("showlegend", True) and (legend, name) not in self._named
        if shown:
            self._named.add((legend, name))
        meta = copy.copy(trace["meta"])
        if meta:
            heading = panel.heading or self._grid.panels[0, column].heading
            meta |= {"panel": heading, "series": name, "measure": panel.titles["x" if panel.names else "y"]}
            if panel.names:
                meta["at"] = [panel.names[round(place)].replace("\n", " ") for place in trace["y"]]
        placed = {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": legend, "legendgroup": legend + name}
        return {**trace, **placed, "name": self._legend_name(name), "showlegend": shown, "meta": meta}


def _rule(n: str, letter: str, value: float, style: Chart) -> Chart:
    other = "y" if letter == "x" else "x"
    at = {f"{letter}ref": f"{letter}{n}", f"{letter}0": value, f"{letter}1": value}
    across = {f"{other}ref": f"{other}{n} domain", f"{other}0": 0, f"{other}1": 1}
    line = {"color": "#999999", "width": 1, "dash": "dot", **style}
    return {"type": "line", **at, **across, "line": line, "opacity": 1, "layer": "below"}
