import pandas as pd

from benchmarks.calibration import OBSERVED, holds, median_spreads, table


def test_the_observed_spreads_are_those_of_the_posted_prices(shared_data):
    posted = pd.read_csv(
        shared_data / "ny2019" / "price_da_hourly.csv.gz", index_col="time", parse_dates=True
    )
    assert median_spreads(posted).round(1).to_dict() == OBSERVED.to_dict()


def test_a_month_fails_if_either_zone_is_out_of_range_or_it_was_not_run():
    simulated = OBSERVED.drop(12)
    simulated.loc[5, "E"] *= 0.6
    simulated.loc[6, "J"] *= 1.6
    assert [month for month, good in holds(simulated).items() if not good] == [5, 6, 12]
    assert "| June | held out | 13.4 | 13.4 | 1.00 | 22.7 | 14.2 | 1.60 | NO |" in table(simulated)
