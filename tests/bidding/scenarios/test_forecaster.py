from datetime import date

import numpy as np
import pandas as pd
import pytest

from bidding import ForecastSettings, History, make_scenarios, read_history, scenario_convergence
from bidding.scenarios.generation import fast_forward_selection, sample_generation
from pcm.errors import InputError
from pcm.formats.tables.table import write_table
from tests.bidding.samples import history, history_frame, hybrid

FRIDAY = date(2019, 7, 12)
TWIN = ForecastSettings(forecaster="twin")


def test_ten_price_paths_meet_twenty_generation_paths():
    scenarios = make_scenarios(history(), FRIDAY)
    assert scenarios.price_da.shape == (200, 48)
    assert len(np.unique(scenarios.price_da, axis=0)) == 10
    is_forecast = np.isclose(scenarios.generation_mw, scenarios.forecast_mw).all(axis=1)
    assert scenarios.probability[is_forecast].sum() == pytest.approx(0.8)
    assert scenarios.probability.sum() == pytest.approx(1)


def test_each_day_takes_recent_days_of_its_own_kind():
    price = history_frame()["price_da"]
    paths = make_scenarios(history(), FRIDAY).price_da[::20]
    assert paths[0].tolist() == [*price["2019-07-11"], *price["2019-07-07"]]
    assert paths[9].tolist() == [*price["2019-06-28"], *price["2019-06-08"]]


def test_twin_prices_have_five_percent_error():
    price = history_frame()["price_da"]
    error = np.abs(
        make_scenarios(history(), FRIDAY, TWIN).price_da - price["2019-07-12":"2019-07-13"].to_numpy()
    )
    assert error.mean() / price["2019-07-07":"2019-07-13"].mean() == pytest.approx(0.05)


def test_a_week_of_zero_prices_does_not_collapse_the_twin_scenarios():
    frame = history_frame()
    frame.loc["2019-07-07":, "price_da"] = 0.0
    assert np.abs(
        make_scenarios(History.from_frame(frame, 100), FRIDAY, TWIN).price_da
    ).mean() == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("first", "day", "hours"),
    [
        ("2019-02-01", date(2019, 3, 10), (23, 24)),
        ("2019-02-01", date(2019, 3, 16), (24, 24)),
        ("2019-09-25", date(2019, 11, 2), (24, 25)),
        ("2019-10-01", date(2019, 11, 14), (24,)),
        ("2020-01-20", date(2020, 2, 29), (24, 24)),
    ],
)
def test_clock_changes_and_the_end_of_the_data(first, day, hours):
    scenarios = make_scenarios(history(first=first), day)
    assert scenarios.day_hours == hours
    assert scenarios.price_da.shape == (200, sum(hours))
    assert np.isfinite(scenarios.price_da).all()


def test_the_first_day_of_data_suits_only_the_twin():
    assert len(np.unique(make_scenarios(history(), date(2019, 6, 1), TWIN).price_da, axis=0)) == 1
    with pytest.raises(InputError, match="no whole day of prices"):
        make_scenarios(history(), date(2019, 6, 1))
    with pytest.raises(InputError, match="no forecast_mw for 2019-08-01"):
        make_scenarios(history(), date(2019, 8, 1))


def test_samples_keep_the_size_and_persistence_of_past_errors_and_stay_dark_at_night():
    past = history_frame(days=200) / 100
    forecast = np.append(np.full(20, 0.5), np.zeros(4))
    rng = np.random.default_rng(0)
    paths = sample_generation(
        forecast, past["forecast_mw"].to_numpy(), past["actual_mw"].to_numpy(), 500, rng
    )
    errors = paths[:, :20] - 0.5
    assert errors.std() == pytest.approx(0.03 * 8**0.5, rel=0.2)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(7 / 8, abs=0.07)
    assert not paths[:, 20:].any()


def test_fast_forward_selection_by_hand():
    picks, probability = fast_forward_selection(np.array([[0.0], [1], [3], [10], [10]]), 2)
    assert (picks.tolist(), probability.tolist()) == ([2, 3], [0.6, 0.4])
    assert len(fast_forward_selection(np.ones((5, 3)), 4)[0]) == 1


def test_samples_depend_on_the_plant_and_the_seed():
    def generation(name, seed):
        past = History.from_frame(history_frame(), 100, name)
        return make_scenarios(past, FRIDAY, ForecastSettings(seed=seed)).generation_mw.tolist()

    assert generation("a", 0) == generation("a", 0) != generation("b", 0) != generation("b", 1)


def test_bids_converge_with_the_number_of_scenarios():
    forecast = ForecastSettings(price_scenarios=2, forecast_probability=0.2)
    distance = scenario_convergence(history(), FRIDAY, hybrid(), [2, 20, 40], forecast=forecast)["distance"]
    assert distance[0] > distance[1] > distance[2] == 0


def test_history_may_be_split_over_files_that_agree(tmp_path):
    frame = history_frame(first="2019-11-01", days=4).reset_index()
    files = [tmp_path / "prices.csv", tmp_path / "wind.csv", tmp_path / "other.csv"]
    write_table(frame[["time", "price_da"]], files[0])
    write_table(frame.drop(columns="price_da"), files[1])
    write_table(frame.assign(price_da=1.0), files[2])
    table = read_history(files[:2], 100, "America/New_York").table
    assert table.to_numpy() == pytest.approx(frame.set_index("time").to_numpy())
    with pytest.raises(InputError, match=r"other\.csv.*differs"):
        read_history(files, 100)
    with pytest.raises(InputError, match="no column forecast_mw"):
        read_history(files[0], 100, "UTC")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.tz_localize(None), "time zone"),
        (lambda frame: pd.concat([frame, frame]), "twice"),
        (lambda frame: frame.shift(freq="15min"), "starts no hour"),
        (lambda frame: frame.assign(actual_mw=120), "from 0 to 100 MW"),
        (lambda frame: frame.assign(price_da="n/a"), "finite number"),
    ],
)
def test_a_faulty_history_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        History.from_frame(change(history_frame(days=2)), 100)
