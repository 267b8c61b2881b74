"""Write report.html, report.xlsx and report.md."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cases.report.documents import markdown, workbook
from cases.report.names import is_synthetic
from cases.report.sentences import alarms, answer
from cases.report.stored import SAME_PRICE
from cases.report.system_charts import MOST_LINKS
from cases.report.tables import report_tables
from cases.report.views import Views
from cases.tables.stored_results import StoredResults
from pcm.files import write_whole
from pcm.plot_style import styled

SYNTHETIC = "Synthetic data: these results describe a made-up system, not a real market."


def write_files(results: StoredResults) -> None:
    """Write the report into the results folder, whose lock the caller holds."""
    title, paragraphs, tables = (
        results.study.title or results.study.name,
        answer(results),
        report_tables(results),
    )
    grave, warnings = alarms(results), results.warnings[::-1]
    label = SYNTHETIC if is_synthetic(results) else ""
    content = (title, [*grave, *warnings], [label, *paragraphs] if label else paragraphs, tables.values())
    write_whole(results.folder / "report.md", markdown(*content))
    write_whole(results.folder / "report.xlsx", workbook(*content))
    charts = Views(results)
    views = {name: vars(view) for name, view in charts.views.items() if view.charts or view.left_out}
    page = _template().render(
        title=title,
        synthetic=label,
        alarms=grave,
        warnings=warnings,
        paragraphs=paragraphs,
        results=results,
        tables=tables,
        views=views,
        packed={"views": views, "series": charts.packer.series, "style": _style()},
        plotly=get_plotlyjs(),
        most_links=MOST_LINKS,
        same_price=SAME_PRICE,
    )
    write_whole(results.folder / "report.html", page)


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "page")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html")


@cache
def _style() -> dict[str, Any]:
    return styled(go.Figure()).to_dict()["layout"]
