import pytest

import pcm
from tests.other_tools import prescient

BASE = 24 * 30 * 20


def test_the_first_day_ahead_day_is_solved(tmp_path):
    solution = pcm.solve_file(prescient(tmp_path, days=2))
    assert (solution.format, solution.objective) == ("prescient", pytest.approx(BASE))
    assert (solution.periods[0], len(solution.periods)) == ("2030-06-01 00:00", 24)
    assert solution.flows["tie"][0] == pytest.approx(37.5 - 19.5)


def test_a_start_is_capped_at_the_least_output(tmp_path):
    solution = pcm.solve_file(prescient(tmp_path, initial_status=["steam", "-9"]))
    assert solution.objective == pytest.approx(BASE + 2 * 30 + 20.5 * (1e6 - 20))
    assert sum(mw[0] for mw in solution.imbalance.values()) == pytest.approx(20.5)


def test_reserves_count_and_what_prescient_skips_is_named(tmp_path):
    # The unit's ramp gives 50 MW in ten minutes. A shortfall costs a fifth of the mismatch penalty.
    reserves = ["Reserve Product,Requirement (MW)", "Spin_Up_R1,51", "Other,5"]
    solution = pcm.solve_file(prescient(tmp_path, reserves=reserves, storage=["GEN UID", "x"]))
    assert solution.objective == pytest.approx(BASE + 24 * 2e5)
    assert ["storage.csv" in solution.notes[0], "'Other'" in solution.notes[1]] == [True, True]


def test_day_ahead_series_become_forecasts_and_real_time_ones_actuals(tmp_path):
    system, _ = pcm.read_prescient(prescient(tmp_path))
    assert (40 * system.profile_forecast.values[:2, 0]).tolist() == pytest.approx([19.5, 20.5])
    assert (40 * system.profile_actual.values[:2, 0]).tolist() == pytest.approx([14.5, 15.5])
    assert system.load_actual.values.tolist() == [[50]] * 48
    assert [bus.load_weight for bus in system.buses] == [12.5, 37.5]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"initial_status": ["other", "5"]}, "no status for steam"),
        ({"simulation_objects": None}, "simulation_objects.csv"),
        (
            {"simulation_objects": ["x,DAY_AHEAD", "Period_Resolution,3600", "Date_From,1/1/2031"]},
            "first day",
        ),
        (
            {"branch": ["UID,From Bus,To Bus,X,Tr Ratio,Cont Rating", "tie,1,7,0.1,0,0"]},
            "row 2, column To Bus",
        ),
    ],
)
def test_refusals(tmp_path, files, message):
    with pytest.raises(pcm.InputError, match=message):
        pcm.solve_file(prescient(tmp_path, **files))
