from types import SimpleNamespace

import numpy as np
import pytest

import cases
from cases.tables.answer import answer_in_words
from cases.tables.phrases import effect_in_words
from cases.tables.schema import TABLES
from cases.tables.stored_results import notices_of

MODELS = "letting the market run a plant's battery (2R) instead of its owner bidding both as one (1R)"


def effect(pct, half_pct, verdict, **others):
    """One percent is $100,000."""
    ends = {"low": pct - half_pct, "high": pct + half_pct}
    figures = {f"{end}_usd": 1e5 * value for end, value in ends.items()}
    figures |= {f"delta_{end}_pct": value for end, value in ends.items()}
    known = {"period": "all", "days": 61, "difference_usd": 1e5 * pct, "delta_pct": pct, "verdict": verdict}
    return TABLES["pooled"].blank_row(**figures | known | others)


def answer(*pairs, comparison="2R_vs_1R"):
    rows = [
        effect(*own, case=str(n), against="base", comparison=comparison, quantity=quantity)
        for n, pair in enumerate(pairs)
        for quantity, own in zip(("total_cost", "profit_at_common_prices"), pair, strict=False)
    ]
    titles = {"base": "Today", "0": "More wind", "1": "", "2": "Less wind"}
    setups = {name: SimpleNamespace(title=title, origin=name, swept={}) for name, title in titles.items()}
    return answer_in_words({"pooled": TABLES["pooled"].from_rows(rows)}, setups)


def test_the_answer_gives_a_real_effect_its_size_and_any_other_its_bound():
    sentence, how_sure = answer(((-0.1234, 0.05, "real"), (0.5, 0.701, "noise")))
    assert sentence == (
        f"Over 61 days, {MODELS} lowers total cost by $12,300 (0.12%), and leaves the hybrids' profit the "
        "same to within ±1.3% ($130,000)."
    )
    assert how_sure.startswith("The 95% margin of error is ±0.05% on total cost, and ±0.71% on the hybrids'")


def test_the_answer_counts_every_comparison_and_not_a_chosen_one():
    pairs = [((-0.1, 0.05, "real"), (4, 1, "real")), ((0.3, 0.1, "real"), (20, 1, "real"))]
    assert answer(*pairs, ((0.01, 0.02, "noise"), (2, 1, "real")))[0].endswith(
        "(1R) lowers total cost by $10,000 (0.1%) in 1 of 3 comparisons, raises it by $30,000 (0.3%) in 1 "
        "and keeps it within ±0.03% in 1; it raises the hybrids' profit by "
        "$200,000 to $2 million (2% to 20%) in all 3 comparisons."
    )


def test_other_cases_go_by_their_titles():
    assert answer([(2, 1, "real")], comparison="base")[0] == (
        "Over 61 days, “More wind”, compared with “Today”, raises total cost by $200,000 (2%)."
    )
    several = answer([(-2, 1, "real")], [(-3, 1, "real")], [(-9, 10, "noise")], comparison="base")
    assert several[-1] == "The largest real saving is $300,000, by “Case 1” against “Today”."


def test_a_run_too_short_for_an_interval_names_no_winner(reference):
    assert reference.summary().startswith(
        "This run is too short to say whether 2R or 1R does better: it has 2 days"
    )
    assert not any(word in reference.summary() for word in ("lowers", "raises", "within ±"))
    assert answer([(-5, np.nan, "noise")])[0].startswith("This run is too short")


def test_a_bound_takes_in_replicates_that_disagree():
    assert effect_in_words(effect(0.01, 0.01, "noise")) == "within ±0.02% ($2,000) of each other"
    assert (
        effect_in_words(effect(0.03, 0.01, "noise", noise_pct=0.02)) == "within ±0.07% ($7,000) of each other"
    )
    assert effect_in_words(effect(-0.03, 0.01, "real")) == "-$3,000 (-0.03% ± 0.01%)"


@pytest.fixture
def changeable(reference):
    results = cases.open_results(reference.folder)
    results.tables = {name: table.copy() for name, table in reference.tables.items()}
    results.tables["daily"]["da_gap_pct"] = 0.05
    return results


def test_a_gap_that_stays_wide_is_reported_with_its_days_and_the_remedy(changeable):
    assert changeable.warnings == []
    changeable.tables["daily"].loc[[1, 2], "da_gap_pct"] = [0.3, 2.5]
    note, warning = changeable.summary().splitlines()[-2:]
    assert note.startswith("Note: On 1 of 6 simulated days") and "2019-07-05 in case base, 0.30%" in note
    assert warning.startswith("WARNING: case 2R, july: THE DAY-AHEAD GAP STAYED WIDE on 2019-07-04.")
    assert "--quality standard" in note and "--quality standard" in warning


def test_a_wide_gap_on_a_day_that_costs_next_to_nothing_is_only_a_note(changeable):
    changeable.tables["daily"].loc[0, ["da_gap_pct", "operating_cost_usd"]] = [2.5, 1000]
    assert [notice.level for notice in notices_of(changeable)] == ["note"]


def test_a_soft_limit_that_real_time_passed_is_noted(changeable):
    amounts = dict.fromkeys(("binding_h", "binding_share", "mean_shadow_price", "max_shadow_price"), 1.0)
    row = {"case": "2R", "period": "july", "kind": "constraint", "name": "cap", "market": "real_time"}
    rows = [row | amounts | {"rent_usd": 9.0, "excess": 5.0}]
    changeable.tables["binding_limits"] = TABLES["binding_limits"].from_rows(rows)
    assert "Note: case 2R: real time paid to pass the soft limit of cap." in changeable.summary()


def test_cut_exports_missed_targets_and_doubtful_input_do_not_invalidate(changeable):
    changeable.manifest = changeable.manifest.model_copy(update={"input_warnings": ["thermal.csv: odd."]})
    changeable.tables["reliability"].loc[0, "unserved_export_mwh"] = 7
    missed = {"case": "2R", "period": "july", "plant": "lake", "day": "2019-07-05", "miss_mwh": 3.0}
    changeable.tables["missed_targets"] = TABLES["missed_targets"].from_rows([missed])
    assert [notice.level for notice in notices_of(changeable)] == ["input", "note", "note"]
    text = changeable.summary()
    assert "Warning about the input: thermal.csv: odd." in text and "No load was shed" in text
    assert "7.000 MWh of scheduled exports" in text and "lake missed its end_soc target on 2019-07-05" in text
