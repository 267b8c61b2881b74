"""Write report.html, report.xlsx and report.md."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cases.report.documents import markdown, workbook
from cases.report.names import Glossary, case_names, is_synthetic
from cases.report.sentences import alarms, answer
from cases.report.stored import SAME_PRICE
from cases.report.system_charts import MOST_LINKS
from cases.report.tables import report_tables
from cases.report.views import Views
from cases.tables.answer import answering_rows, has_interval, leading_quantities
from cases.tables.phrases import QUANTITIES
from cases.tables.stored_results import StoredResults, notices_of
from pcm.files import write_whole
from pcm.plot_style import styled

SYNTHETIC = "Synthetic data: these results describe a made-up system, not a real market."


def write_files(results: StoredResults) -> None:
    """Write the report into the results folder, whose lock the caller holds."""
    title = results.study.title or results.study.name
    paragraphs, grave, tables = answer(results), alarms(results), report_tables(results)
    label = SYNTHETIC if is_synthetic(results) else ""
    notices: dict[str, list[str]] = {"invalid": [], "input": [], "note": []}
    for level, text in reversed(notices_of(results, in_words=True)):
        notices[level].append(text)
    ran = {run.case for run in results.runs}
    names = [words for case, words in case_names(results).items() if case in ran]
    headings = [column.heading for table in tables.values() for column in table.columns]
    opening = [
        *filter(None, [label]),
        *paragraphs,
        *(f"Warning about the input: {warning}" for warning in notices["input"]),
        *(f"Note: {note}" for note in notices["note"]),
        *(
            f"{term}: {meaning}."
            for term, meaning in Glossary().new_in(title, *paragraphs, *names, *headings)
        ),
    ]
    content = (title, [*grave, *notices["invalid"]], opening, tables.values())
    write_whole(results.folder / "report.md", markdown(*content))
    charts = Views(results)
    views = {name: vars(view) for name, view in charts.views.items() if view.charts or view.left_out}
    page = _template().render(
        title=title,
        synthetic=label,
        alarms=grave,
        notices=notices,
        glossary=Glossary(),
        opening_words=[title, *paragraphs, *names, *_headline_words(results)],
        replicated=any(run.replicate for run in results.runs),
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
    # Last, because it cannot be replaced while it is open in Excel.
    write_whole(results.folder / "report.xlsx", workbook(*content))


def _headline_words(results: StoredResults) -> list[str]:
    rows = answering_rows(results.tables)
    return [QUANTITIES[name] for name in leading_quantities(rows)] if has_interval(rows) else []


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
