import base64
import io
import shutil
import struct
from urllib.parse import unquote

import pandas as pd
import pytest

from cases import report
from docs.make_picture import TITLE_PX, WIDTH_PX, save_picture
from tests.cases.report.browser import Browser
from tests.cases.report.hostile import ONE, PLANT, TITLE, TWO

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")
VIEWS = ["headline", "differences", "explanation", "durations", "binding", "congestion"]
VIEWS += ["hybrid", "prices", "generation", "bids"]
# Texts of a chart that stick out of it, and pairs of its legends, headings and captions that overlap.
BROKEN = """[...document.querySelectorAll('.view')].flatMap((view) => {
  const frame = view.getBoundingClientRect();
  const boxes = (selector) => [...view.querySelectorAll(selector)]
    .map((it) => [`${view.id}: ${it.textContent}`, it.getBoundingClientRect()])
    .filter(([, box]) => box.width);
  const outside = boxes('svg text')
    .filter(([, box]) => box.left < frame.left - 1 || box.right > frame.right + 1);
  const texts = boxes('.legendtext, .annotation-text, .infolayer > g[class$=title] text');
  const meet = (a, b) =>
    a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  const overlapping = texts.filter(([, box], i) => texts.slice(0, i).some(([, other]) => meet(box, other)));
  return [...outside, ...overlapping].map(([text]) => text);
})"""


@pytest.fixture(scope="module")
def page(results, tmp_path_factory):
    browser = Browser(CHROMIUM, tmp_path_factory.mktemp("profile"))
    try:
        browser.open(results.folder / "report.html")
        yield browser
    finally:
        browser.close()


def each(page, selector, expression):
    return page.value(f"[...document.querySelectorAll('{selector}')].map((it) => {expression})")


def test_every_chart_is_drawn_offline_with_units_and_no_error(page):
    assert each(page, ".view", "it.id") == VIEWS
    for view in VIEWS:
        assert each(page, f"#{view} .trace path", "1"), view
        titles = each(page, f"#{view} .infolayer > g[class$=title] text", "it.textContent")
        assert any(unit in title for title in titles for unit in ("(%)", "($)", "MW)", "MWh)")), view
    assert page.problems == []


def test_names_stay_text(page):
    assert each(page, "h1", "it.textContent") == [TITLE]
    assert each(page, "img, td *, option *, #answer *", "it.tagName") == []
    assert {PLANT, TWO, ONE} <= set(each(page, "td", "it.textContent"))
    assert TITLE in each(page, "#prices .legendtext", "it.textContent")
    assert "<i>path</i>" in each(page, "#congestion .ytick text", "it.textContent")


def test_selectors_lead_to_the_numbers_that_python_plots(page, results):
    page.choose("hybrid", "Hybrid", 1)
    page.choose("hybrid", "Week", 1)
    (drawn,) = each(page, "#hybrid .chart", "it.data.map(({ name, x, y }) => ({ name, x, y }))")
    expected = report.plot_hybrid(results, [TWO, ONE], "second", week=2).data
    assert [trace["name"] for trace in drawn] == [trace.name for trace in expected]
    for trace, same in zip(drawn, expected, strict=True):
        assert trace["x"] == [str(time)[:16] for time in same.x]
        assert trace["y"] == pytest.approx(list(same.y), abs=0.051)
    page.choose("differences", "Comparison", 1)
    assert [text[-9:] for text in each(page, "#differences .ytick text", "it.textContent")] == [
        "No hybrid"
    ] * 2
    assert page.problems == []


def test_the_first_screen_is_the_answer_its_chart_and_how_sure(page, results):
    assert each(page, "#answer", "it.textContent") == report.answer(results)[:1]
    assert each(page, "#warnings", "1") == []
    assert max(each(page, "#answer, #headline, #sure", "it.getBoundingClientRect().bottom + scrollY")) < 700
    assert {"2R:", "1R:", "SoC:", "POI:"} <= set(each(page, "body > dl dt, section dt", "it.textContent"))


def test_a_chart_is_saved_as_a_picture_and_as_pythons_data(page, results):
    def saved(view, form):
        return page.value(
            f"""new Promise((done) => {{
              HTMLAnchorElement.prototype.click = function () {{ done(this.href); }};
              document.querySelector('#{view} button[name={form}]').click();
            }})"""
        ).partition(",")[2]

    assert "Total cost" in unquote(saved("headline", "svg"))
    assert struct.unpack(">I", base64.b64decode(saved("headline", "png"))[16:20]) == (3000,)
    text = unquote(saved("headline", "csv"))
    assert "\"'@two against" in text
    table, expected = pd.read_csv(io.StringIO(text)), report.chart_data(report.plot_answer(results))
    pd.testing.assert_frame_equal(table.drop(columns="at"), expected.drop(columns="at"), check_dtype=False)


@pytest.mark.parametrize("width", [1280, 360])
def test_nothing_is_cut_off_or_overlaps(page, width):
    page.resize(width)
    try:
        assert page.value("document.documentElement.scrollWidth") <= width
        assert page.value(BROKEN) == []
    finally:
        page.resize(1280)


def test_the_picture_is_a_png_of_the_charts_size(results, tmp_path):
    save_picture(results.folder, tmp_path / "chart.png")
    png = (tmp_path / "chart.png").read_bytes()
    height_px = report.plot_answer(results).layout.height + TITLE_PX
    assert struct.unpack(">II", png[16:24]) == (2 * WIDTH_PX, 2 * height_px)
    assert len(png) > 20_000  # A blank one is a fraction of this.
