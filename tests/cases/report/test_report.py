import re
import shutil
from datetime import date

import numpy as np
import openpyxl
import pytest

from bidding.day_ahead.bands import BANDS, band_of
from cases import open_results, report, run_study
from cases.report import files, views
from cases.report.documents import HEADER_ROW
from cases.report.names import Glossary
from cases.report.sentences import alarms
from cases.report.tables import report_tables
from pcm.errors import InputError
from tests import builders
from tests.cases import tiny
from tests.cases.report.hostile import ONE, PLANT, TECHNOLOGY, TITLE, TWO


def traces(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_the_parts_of_every_difference_add_up_to_it(results):
    parts = report.explain_differences(results)
    whole = results.tables["differences"].set_index(["case", "against", "quantity"])["difference_usd"]
    sums = parts.groupby(["case", "against", "split"])["difference_usd"].sum()
    assert len(sums) == 3 * 2 + 1
    for (case, against, split), usd in sums.items():
        quantity = "hybrid_profit" if split == "profit_by_cause" else "operating_cost"
        assert abs(usd) > 1
        assert usd == pytest.approx(whole[case, against, quantity], abs=1e-4)
    for bars in report.plot_explanation(results, TWO, ONE).data:
        assert sum(bars.x[:-1]) == pytest.approx(bars.x[-1], abs=0.02)


def test_total_cost_has_its_parts_on_request(results):
    parts = report.explain_differences(results, total_cost=True).query("split == 'total_cost_by_part'")
    whole = results.tables["differences"].query("quantity == 'total_cost'")
    sums = parts.groupby(["case", "against"], sort=False)["difference_usd"].sum()
    assert list(sums) == pytest.approx(list(whole["difference_usd"]))


def test_the_report_opens_with_the_summarys_answer(results):
    sentence, how_sure = report.answer(results)
    assert results.summary().startswith(f"{sentence}\n\n{how_sure}")
    assert sentence.startswith("Over 8 days, letting the market run") and "95% margin" in how_sure


def test_the_answers_chart_is_saved_with_its_intervals(results):
    data = report.chart_data(report.plot_answer(results))
    pooled = results.tables["pooled"].query("comparison == '2R_vs_1R'").set_index("quantity")
    pooled = pooled.loc[["total_cost", "profit_at_common_prices"]]
    assert list(data["panel"]) == ["Total cost", "Profit at common prices"]
    assert set(data["at"]) == {f"@two against {TITLE}"}
    for saved, column in (
        ("value", "delta_pct"),
        ("delta_low_pct", "delta_low_pct"),
        ("high_usd", "high_usd"),
    ):
        assert list(data[saved]) == pytest.approx(list(pooled[column]))


def test_price_duration_and_what_bound_by_hand(results):
    curves = report.chart_data(report.plot_price_duration(results, "base")).query("panel == 'Day-ahead'")
    dear = curves[curves["value"] > 30]
    assert (set(dear["series"]), dear["at"].max()) == ({"A"}, 50)
    assert curves[curves["series"] == "A"]["value"].is_monotonic_decreasing
    bars = report.chart_data(report.plot_binding_limits(results, "base")).query("series == 'Day-ahead'")
    assert dict(zip(bars["measure"], bars["value"], strict=True)) == pytest.approx(
        {"Time at its limit (%)": 50, "Rent ($)": 8 * 12 * 100 * 40}, rel=1e-3
    )


def test_each_term_is_explained_once_in_view():
    glossary = Glossary()
    assert [term for term, _ in glossary.new_in("2R, SF", hidden=True)] == ["2R", "Storage Follow (SF)"]
    assert [term for term, _ in glossary.new_in("2R at the POI")] == ["2R", "POI"]
    assert glossary.new_in("2R", "social points") == []


def test_the_workbook_holds_numbers_as_numbers_and_names_as_text(results):
    book = openpyxl.load_workbook(results.folder / "report.xlsx")
    assert book.sheetnames == ["Answer", *(table.title for table in report_tables(results).values())]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {PLANT, TWO, ONE, TITLE, f"{TECHNOLOGY} ($)"} <= {cell.value for cell in cells}
    assert all(cell.quotePrefix for cell in cells if cell.value == PLANT)
    sheet = book["Production cost"]
    heading, *costs = (row[3] for row in sheet.iter_rows(min_row=HEADER_ROW))
    assert (heading.value, costs[0].number_format) == ("Operating cost ($)", "#,##0")
    expected = results.tables["production_cost"]["operating_cost_usd"]
    assert [cell.value for cell in costs] == pytest.approx(list(expected))


def test_markdown_has_the_same_tables_and_no_markup_from_names(results):
    text = (results.folder / "report.md").read_text(encoding="utf-8")
    assert "<" not in text
    assert "&lt;b&gt;x&lt;/b&gt;" in text and r"\| \*y\* \$z\$" in text and files.SYNTHETIC in text
    grids = [block.splitlines() for block in text.split("\n\n") if block.startswith("|")]
    for lines, table in zip(grids, report_tables(results).values(), strict=True):
        assert len(lines) == len(table.rows) + 2
        assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {len(table.columns) + 1}
    assert f" {results.tables['load_payment']['payment_usd'][0]:,.0f} |" in text


def test_cumulative_counts_add_up(results):
    table = report_tables(results)["cumulative"]
    rows = [row[3:6] for row in table.rows]
    assert [row[2] for row in rows] == list(results.tables["plan_following"]["cumulative"])
    assert all(discharging + charging == total > 0 for discharging, charging, total in rows)


def test_the_hybrids_plot_shows_the_stored_week(results):
    figure = report.plot_hybrid(results, [TWO, ONE], "second", week=2)
    rows = results.tables["hybrid_intervals"]
    rows = rows[(rows["case"] == ONE) & (rows["plant"] == "second") & (rows["time"] >= "2019-07-11")]
    net, battery = traces(figure, "Delivery")[2:]
    assert str(net.x[0]).startswith("2019-07-11T00:00") and len(net.x) == len(rows) > 0
    assert net.y == pytest.approx((rows["rt_ver_mw"] + rows["rt_storage_mw"]).to_numpy(), abs=1e-6)
    assert battery.y == pytest.approx(rows["rt_storage_mw"].to_numpy())
    marks = [trace for trace in figure.data if trace.mode == "markers" and trace.xaxis == battery.xaxis]
    assert sum(len(trace.x) for trace in marks) == (rows["limited_by"] != "").sum() > 0


def test_the_stack_meets_the_load_and_prices_are_weighted_by_it(results):
    stack = report.plot_generation(results, TWO)
    (load,) = traces(stack, "Load")
    assert sum(trace.y for trace in stack.data if trace.stackgroup) == pytest.approx(load.y, abs=0.05)
    # In the afternoon the link is full: 220 MW pay $50 and 10 MW pay $10.
    day_ahead, _ = report.plot_load_prices(results, "base").data
    assert day_ahead.y[[0, 15]] == pytest.approx([10, (220 * 50 + 10 * 10) / 230], abs=0.05)
    rent, apart = report.plot_congestion(results, "base").data
    assert rent.x[0] == pytest.approx(8 * 12 * 100 * 40, rel=1e-3)
    assert apart.x[0] == 50


def test_the_differences_plot_carries_the_intervals(results):
    row = tiny.row(results.tables["differences"], TWO, against=ONE, quantity="hybrid_profit")
    (mark,) = (trace for trace in report.plot_differences(results).data if trace.xaxis == "x2")
    assert mark.x[0] - mark.error_x.array[0] == pytest.approx(row.delta_low_pct)
    assert mark.x[0] + mark.error_x.array[0] == pytest.approx(row.delta_high_pct)


def test_the_differences_plot_marks_zero_in_every_panel(results):
    assert [axis.zeroline for axis in report.plot_differences(results).select_xaxes()] == [True, True]


def test_a_short_run_has_no_first_chart_and_each_base_can_be_drawn_alone(tmp_path):
    bare, more = {"without_hybrids": True}, {"load_scale": 1.1}
    cases = {"a": bare, "b": {"base": "a"}, "c": bare | more, "d": {"base": "c"} | more}
    results = run_study(tiny.study(cases, days=1, spin_up_days=0), tmp_path, workers=0, progress=False)
    (name,) = report.plot_differences(results, base="c").layout.yaxis.ticktext
    assert name.startswith("d<br>")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "This run is too short" in page and 'id="headline"' not in page and 'id="warnings"' not in page


def test_the_band_that_the_battery_was_in_is_what_the_run_offered(results):
    figure = report.plot_bid_curves(results, ONE, day=date(2019, 7, 6), hours=[0])
    offered, *bands = figure.data
    soc = float(results.dataset(ONE)["initial_soc_mwh"].sel(storage=PLANT)[2]) / 40
    own = bands[BANDS.index(band_of(soc))]
    assert len(bands) == 7 and len({trace.y for trace in bands}) > 1
    np.testing.assert_allclose([own.x, own.y], [offered.x, offered.y], atol=1e-6)


@pytest.mark.parametrize(
    ("plot", "arguments", "keywords", "message"),
    [
        ("plot_hybrid", (TWO, "secund"), {}, "second"),
        ("plot_hybrid", ([], PLANT), {}, "at least one"),
        ("plot_generation", (TWO,), {"week": 3}, "from 1 to 2"),
        ("plot_bid_curves", (TWO,), {}, "No plant bids"),
        ("plot_bid_curves", (ONE,), {"day": date(2020, 1, 1)}, "2019-07-04 to 2019-07-11"),
        ("plot_bid_curves", (ONE,), {"hours": [24]}, "0 to 23"),
        ("plot_explanation", (TWO, "nobody"), {}, "base"),
        ("plot_differences", ("compare_with",), {}, "2R_vs_1R"),
        ("plot_answer", ("base", "june"), {}, "july"),
        ("plot_seasons", (ONE, TWO), {}, "against base"),
        ("plot_choices", (TWO,), {}, "no variants"),
        ("plot_sweep", ("size",), {}, "size"),
        ("plot_differences", (), {"base": "bass"}, "nearest known one is 'base'"),
    ],
)
def test_a_plot_of_what_is_not_there_says_what_is(results, plot, arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        getattr(report, plot)(results, *arguments, **keywords)


def test_failed_runs_and_shed_load_come_before_the_answer(tmp_path):
    system = tiny.system(thermal=[builders.unit("cheap", 100, 10)])
    cases = {"short": {}, "broken": {"base": "short"}}
    run_study(tiny.study(cases, 1, systems={"tiny": system}), tmp_path, workers=0, progress=False)
    (tmp_path / "runs/broken/july/run.nc").unlink()
    (tmp_path / "runs/broken/july/failure.txt").write_text("Failed <u>here</u>.")
    (results := open_results(tmp_path)).write_report()
    failed, shed = alarms(results)
    assert failed == "1 of 2 runs failed." and shed.startswith("Load was shed in 1 of 2 runs")
    for name in ("report.html", "report.md"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        opening = text[: text.index("costs the system")]
        assert failed in opening and shed in opening and "Failed &lt;u&gt;here" in opening
        assert "FAILED" in text and files.SYNTHETIC not in text and "and no load was shed" not in text


def test_a_report_that_fails_loses_no_run_and_leaves_no_stale_page(results, tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(results.folder, tmp_path / "copy")
    with monkeypatch.context() as patch:
        patch.setattr(files, "Views", lambda results: 1 / 0)
        again = run_study(results.study, folder, workers=0, progress=False)
    assert "the report failed: ZeroDivisionError" in capsys.readouterr().err
    assert len(again.finished) == 3 and not (folder / "report.html").exists()
    assert tiny.stored_tables(folder) == tiny.stored_tables(results.folder)
    assert tiny.pcm("report", folder) == 0
    assert (folder / "report.html").read_bytes() == (results.folder / "report.html").read_bytes()


def test_past_its_size_the_page_leaves_charts_out_and_says_so(results, monkeypatch):
    monkeypatch.setattr(views, "MOST_BYTES", 0)
    monkeypatch.setattr(views, "bid_chart", lambda *_: (results.folder / "absent").read_bytes())
    monkeypatch.setattr(views, "MOST_PAIRS", 1)
    found = views.Views(results).views
    assert [name for name, view in found.items() if not view.left_out] == [
        "headline",
        "seasons",
        "choices",
        "sweeps",
    ]
    assert (len(found["explanation"].charts), found["hybrid"].charts) == (2, [])
