import pytest

from cases import check_study
from cases.tables.pairs import pairs_of
from pcm.errors import InputError
from tests.cases import tiny


def expand(cases=None, **sweeps):
    tables = {name: dict(zip(("setting", "values", "cases"), s, strict=False)) for name, s in sweeps.items()}
    return check_study(tiny.study(cases, sweeps=tables))


def links(setups):
    return {name: (setup.base, setup.prices_from) for name, setup in setups.items()}


def test_a_battery_sweep_repeats_the_twin_but_not_the_base():
    setups = expand(h=("hybrids.duration_h", [2, 8]))
    assert links(setups) == {
        "base": ("", ""),
        "2R@h=2": ("base", ""),
        "2R@h=8": ("base", ""),
        "1R@h=2": ("base", "2R@h=2"),
        "1R@h=8": ("base", "2R@h=8"),
    }
    assert setups["1R@h=8"].system.hybrids[0].energy_mwh == 80
    assert (setups["1R@h=8"].origin, setups["1R@h=8"].swept) == ("1R", {"h": 8})
    twins = [pair[:2] for pair in pairs_of(setups) if pair.comparison == "2R_vs_1R"]
    assert twins == [("2R@h=2", "1R@h=2"), ("2R@h=8", "1R@h=8")]


def test_a_risk_sweep_repeats_only_the_case_that_bids():
    assert list(expand(r=("bidder.risk_weight", [0, 1]))) == ["base", "2R", "1R@r=0", "1R@r=1"]


@pytest.mark.parametrize("setting", ["load_scale", "fuel_price_scale.gas", "plants.plant.poi_ratio"])
def test_what_changes_the_base_repeats_it_even_if_it_is_not_listed(setting):
    found = links(expand(x=(setting, [0.5], ["1R"])))
    assert list(found) == ["base", "base@x=0.5", "2R", "2R@x=0.5", "1R@x=0.5"]
    assert found["1R@x=0.5"] == ("base@x=0.5", "2R@x=0.5")
    assert found["2R"] == ("base", "")


def test_a_twin_keeps_its_own_participation():
    found = links(expand(p=("hybrids.participation", ["1R_checked", "2R"], ["1R"])))
    assert found == {
        "base": ("", ""),
        "2R": ("base", ""),
        "1R@p=1R_checked": ("base", "2R"),
        "1R@p=2R": ("base", ""),
    }


def test_a_swept_case_stays_as_written_for_a_case_that_names_it():
    assert links(expand(h=("hybrids.duration_h", [2], ["2R"])))["1R"] == ("base", "2R")


def test_compare_with_is_a_fixed_reference():
    setups = expand({"a": {}, "b": {"compare_with": ["a"]}}, h=("hybrids.duration_h", [2], ["b"]))
    assert (list(setups), setups["b@h=2"].compare_with) == (["a", "b@h=2"], ("a",))


def test_two_sweeps_give_every_combination():
    setups = expand(h=("hybrids.duration_h", [2, 8]), load=("load_scale", [1, 1.1, 1.2]))
    assert len(setups) == 3 + 2 * 6
    assert links(setups)["1R@h=8@load=1.1"] == ("base@load=1.1", "2R@h=8@load=1.1")


@pytest.mark.parametrize(
    ("sweep", "reason"),
    [
        (("load_scal", [2]), "'load_scale'"),
        (("hybrids.duration", [2]), "'duration_h'"),
        (("load_scale", [-1]), "greater than 0"),
        (("load_scale.x", [2]), "load_scale"),
        (("load_scale", [2, 2]), "twice"),
        (("load_scale", [2], ["3R"]), "no case '3R'"),
        (("bidder.risk_weight", [0, 1], ["2R"]), "changes none"),
    ],
)
def test_a_bad_sweep_is_refused(sweep, reason):
    with pytest.raises(InputError, match=r"sweeps\.x") as error:
        expand(x=sweep)
    assert reason in str(error.value)


def test_a_huge_sweep_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="3,000,000,000,000 cases"):
        expand(**{name: ("load_scale", list(range(1, 1001))) for name in "abcd"})
