import re
import shutil
from datetime import date
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bidding.day_ahead.bands import BANDS, band_of
from cases import open_results, report, run_study
from cases.report import files, views
from cases.report.documents import HEADER_ROW
from cases.report.sentences import alarms
from cases.report.tables import report_tables
from cases.tables.schema import COLUMNS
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


def made_up(*comparisons):
    """Results of 2R against 1R, a period for each (cost %, its verdict, profit %, its verdict)."""
    rows = {name: [] for name in COLUMNS}
    for period, (cost, cost_verdict, profit, profit_verdict) in enumerate(comparisons):
        pair = {"case": "2", "period": f"p{period}", "against": "1", "comparison": "2R_vs_1R"}
        for quantity, pct, verdict in (
            ("operating_cost", cost, cost_verdict),
            ("net_cost", abs(cost), cost_verdict),
            ("hybrid_profit", profit, profit_verdict),
        ):
            figures = {"difference_usd": 100 * pct, "delta_pct": pct, "verdict": verdict}
            rows["differences"].append({**pair, "quantity": quantity, **figures})
        zero = dict.fromkeys(COLUMNS["hybrid_profit"], 0.0) | {"period": f"p{period}"}
        causes = {"rt_infeasible_award_usd": -150 * profit, "da_revenue_usd": 50 * profit}
        rows["hybrid_profit"] += [zero | {"case": "2"}, zero | {"case": "1", **causes}]
    tables = {name: pd.DataFrame(rows[name], columns=own) for name, own in COLUMNS.items()}
    return SimpleNamespace(tables=tables, cases={})


def test_the_answer_counts_wins_and_noise_on_both_sides():
    found = made_up((-0.123, "real", 4, "real"), (-0.01, "noise", 2, "noise"), (0.05, "noise", 1, "real"))
    assert report.answer(found) == [
        "2R costs the system less than 1R in 2 of 3 comparisons, by 0.01% to 0.12% (1 beyond noise, 1 within "
        "noise). 1R costs the system less than 2R in 1 of 3 comparisons, by 0.05% (within noise). "
        "Counting the energy left in store changes the sign or the verdict in 2 of 3.",
        "2R earns the owner more than 1R in 3 of 3 comparisons, by 1% to 4% (2 beyond noise, 1 within noise)."
        " In all, 2R leads by $700; its largest gain is $1,050 on buy-backs due to infeasible awards.",
        "Differences in cost and profit: 3 beyond noise, 3 within noise.",
    ]


def test_the_answer_claims_nothing_of_identical_or_short_runs():
    cost, profit, noise = report.answer(made_up((0, "identical", -3, "too_few_days")))
    assert cost == "Neither 2R nor 1R costs the system less: they are identical."
    assert profit.startswith("1R earns the owner more than 2R in the one comparison, by 3% (too few days")
    assert "may be noise" in noise


def test_the_answer_names_the_cheapest_and_the_most_profitable_case(results):
    cost, profit = (results.tables[name].set_index("case") for name in ("production_cost", "hybrid_profit"))
    cheapest, second = cost["operating_cost_usd"].nsmallest(2).items()
    (text,) = (text for text in report.answer(results) if text.startswith("In july"))
    assert text.startswith(f"In july, case {cheapest[0]} (")
    assert f"least, ${second[1] - cheapest[1]:,.0f} ahead of case {second[0]}" in text
    assert f"Case {profit['profit_usd'].idxmax()} (" in text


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


def test_the_cases_of_each_base_can_be_drawn_on_their_own_scale(tmp_path):
    bare, more = {"without_hybrids": True}, {"load_scale": 1.1}
    cases = {"a": bare, "b": {"base": "a"}, "c": bare | more, "d": {"base": "c"} | more}
    results = run_study(tiny.study(cases, days=1, spin_up_days=0), tmp_path, workers=0, progress=False)
    (name,) = report.plot_differences(results, base="c").layout.yaxis.ticktext
    assert name.startswith("d<br>")
    charts = views.Views(results).views["differences"].charts
    assert [chart["choices"][1] for chart in charts] == ["All", "Based on a", "Based on c"]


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
        assert "FAILED" in text and files.SYNTHETIC not in text and "no load was shed" not in text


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
    assert all(view.left_out for view in found.values())
    assert (len(found["explanation"].charts), found["hybrid"].charts) == (2, [])
