from datetime import date

import numpy as np
import pandas as pd
import pytest

from bidding import ForecastSettings, History, make_scenarios
from pcm.errors import InputError
from tests.bidding.samples import history_frame

DAY = date(2019, 7, 12)
REGRESSION = ForecastSettings(forecaster="regression")


def scenarios_from(frame, ver_mw=0, day=DAY):
    return make_scenarios(History.from_frame(frame, ver_mw), day, REGRESSION)


def median_path(scenarios):
    return np.median(scenarios.price_da, axis=0)


def test_it_sees_through_noise_and_knows_weekends():
    frame = history_frame(first="2019-02-01", days=170)
    weekend = frame.index.day_of_week >= 5
    truth = pd.Series(
        30 + np.where(weekend, 3, 12) * np.sin((frame.index.hour - 11) * np.pi / 12), frame.index
    )
    frame["price_da"] = truth + np.random.default_rng(1).normal(0, 5, len(frame))
    scenarios = scenarios_from(frame, 100)
    assert scenarios.price_da.shape == (200, 48) and scenarios.probability.sum() == pytest.approx(1)
    # A repeat of one earlier day would be off by 4 on average.
    assert np.abs(median_path(scenarios) - truth["2019-07-12":"2019-07-13"]).mean() < 1.6
    assert scenarios.price_da[:192, :24].std(axis=0).mean() == pytest.approx(5, rel=0.15)
    as_forecast = np.isclose(scenarios.generation_mw, scenarios.forecast_mw).all(axis=1)
    assert scenarios.probability[as_forecast].sum() == pytest.approx(0.8)


def test_it_reads_no_price_of_the_day_and_can_bid_after_the_history_ends():
    frame, changed = history_frame(), history_frame()
    changed.loc["2019-07-12":, "price_da"] *= 9
    prices = scenarios_from(frame).price_da
    assert np.array_equal(scenarios_from(changed).price_da, prices)
    assert np.array_equal(scenarios_from(frame[:"2019-07-11"]).price_da, prices)
    with pytest.raises(InputError, match="ends too long before 2019-07-12"):
        scenarios_from(frame[:"2019-07-05"])
    changed.loc["2019-07-11", "price_da"] *= 2
    assert not np.array_equal(scenarios_from(changed).price_da, prices)


def test_an_owners_forecast_brings_its_own_errors():
    frame = history_frame()
    frame["price_forecast"] = frame["price_da"] + np.random.default_rng(0).normal(0, 0.5, len(frame))
    scenarios = scenarios_from(frame)
    assert median_path(scenarios) == pytest.approx(
        frame["price_forecast"]["2019-07-12":"2019-07-13"], abs=0.7
    )
    assert scenarios.price_da[:-4, :24].std(axis=0).mean() == pytest.approx(0.5, rel=0.3)


def test_a_forecast_for_one_day_borrows_the_regressions_errors():
    frame = history_frame()
    frame.loc["2019-07-12", "price_forecast"] = 31.0
    scenarios = scenarios_from(frame)
    assert median_path(scenarios) == pytest.approx(31, abs=2.5)
    assert scenarios.price_da[:-4, :24].std(axis=0).mean() == pytest.approx(5, rel=0.3)


@pytest.mark.parametrize(
    ("first", "day", "hours"), [("02-01", (3, 10), (23, 24)), ("10-01", (11, 2), (24, 25))]
)
def test_clock_changes_gaps_and_constant_prices(first, day, hours):
    frame = history_frame(first=f"2019-{first}").assign(price_da=0.0)
    frame.iloc[500:530, 0] = np.nan
    scenarios = scenarios_from(frame, day=date(2019, *day))
    assert scenarios.day_hours == hours and not scenarios.price_da.any()


def test_a_short_history_falls_back_on_its_recent_days():
    assert len(scenarios_from(history_frame(), day=date(2019, 6, 6)).probability) == 3


def test_without_a_forecast_of_output_recent_days_stand_in():
    frame = history_frame()[:"2019-07-11"]
    typical_mw = frame["actual_mw"]["2019-07-03":"2019-07-09"].to_numpy().reshape(7, 24).mean(axis=0)
    for given in (frame, frame.drop(columns="forecast_mw")):
        with pytest.warns(UserWarning, match="no forecast_mw"):
            assert scenarios_from(given, 100).forecast_mw[:24] == pytest.approx(typical_mw)
