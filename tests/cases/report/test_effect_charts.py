"""The charts of seasons, choices and sweeps, from a study's real cases and made-up effects."""

from types import SimpleNamespace

from cases import check_study, report
from cases.report.names import pair_names
from cases.tables.pairs import pairs_of
from cases.tables.schema import TABLES
from tests.cases import tiny
from tests.cases.tables.test_summary import effect


def made_up(study, periods=("all",)):
    """The nth comparison has an effect of n percent, give or take a half."""
    setups = check_study(study)
    rows = [
        effect(n, 0.5, "real", **pair._asdict(), period=period, quantity="total_cost")
        for n, pair in enumerate(pairs_of(setups), 1)
        for period in periods
    ]
    return SimpleNamespace(study=study, cases=setups, tables={"pooled": TABLES["pooled"].from_rows(rows)})


def case(title, participation="2R", plan="storage_follow", **keys):
    return {"title": title, "hybrids": {"participation": participation, "plan": plan}, **keys}


def test_a_sweep_is_a_line_in_its_band():
    sweeps = {"hours": {"setting": "hybrids.duration_h", "values": [4, 1, 2]}}
    figure = report.plot_sweep(
        made_up(tiny.study({"a": case("Market"), "b": case("Owner", "1R")}, sweeps=sweeps)), "hours"
    )
    band, line = figure.data
    assert (line.name, list(line.x), list(line.y)) == ("Market against Owner", [1, 2, 4], [2, 3, 1])
    assert (list(band.x), list(band.y)) == ([1, 2, 4, 4, 2, 1], [1.5, 2.5, 0.5, 1.5, 3.5, 2.5])
    assert list(report.chart_data(figure)["delta_high_pct"]) == [2.5, 3.5, 1.5]


def test_choices_are_named_by_what_they_change():
    cases = {
        "a": case("Wind, 2R"),
        "b": case("Wind, 1R", "1R"),
        "c": case("Wind, 1R, cautious", "1R", bidder={"price_scenarios": 3}),
        "d": case("Balanced, 2R", plan="hybrid_balance"),
        "e": case("Balanced, 1R", "1R", "hybrid_balance"),
    }
    results = made_up(tiny.study(cases))
    data = report.chart_data(report.plot_choices(results, "a"))
    assert dict(zip(data["at"], data["value"], strict=True)) == {
        "Wind (the reference)": 1,
        "Bidder price scenarios: 3": 2,
        "Plan: hybrid balance": 3,
    }
    assert list(pair_names(results, [("a", "b"), ("a", "c")]).values()) == [
        "Wind",
        "Wind, 2R\nagainst Wind, 1R, cautious",
    ]


def test_a_case_with_two_yardsticks_is_a_choice_too():
    bare = {"without_hybrids": True}
    cases = {
        "none": bare,
        "more": bare | {"load_scale": 1.1},
        "a": {"base": "none", "compare_with": ["more"]},
    }
    data = report.chart_data(report.plot_choices(made_up(tiny.study(cases)), "a"))
    assert list(data["at"]) == ["Against none", "Against more"]


def test_seasons_go_by_their_months():
    results = made_up(tiny.study(), ["all", "Dec-Feb"])
    data = report.chart_data(report.plot_seasons(results, "2R", "1R"))
    assert list(data["at"]) == ["All periods, 61 days", "December to February, 61 days"]
