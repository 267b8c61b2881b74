"""The operators' own files, against values that were worked out without the product."""

import pandas as pd
import pytest

from pcm.formats.prices.readings import read_owner_files, read_prices
from tests.pcm.formats.spellings import refusal

REAL_TIME = ("rtm", "_rt_", "gridstatus")


@pytest.fixture(scope="module")
def right(shared_data):
    table = pd.read_csv(shared_data / "prices" / "right_values.csv", keep_default_na=False)
    return {row.file: (shared_data / "prices" / row.file, row) for row in table.itertuples()}


def assert_right(values, step_min, row, factor=1):
    values = values.dropna() * factor
    assert (len(values), step_min) == (row.rows, row.step_minutes), row.file
    assert list(values.index[[0, -1]]) == [
        pd.Timestamp(row.first_start_utc),
        pd.Timestamp(row.last_start_utc),
    ]
    assert (values.iloc[0], values.mean()) == pytest.approx((row.first_value, row.mean), abs=1e-4), row.file


def test_every_download_of_prices(right):
    for name, (path, row) in right.items():
        if row.unit.endswith("/MWh"):
            found = read_prices(path, row.node or None)
            column = "price_rt" if any(word in name for word in REAL_TIME) else "price_da"
            assert_right(found.columns[column], found.step_min[column], row)
            assert found.timezone == row.timezone
            assert any("gap" in warning.problem for warning in found.warnings) == ("gridstatus" in name)


def test_pjms_wind_output(right):
    path, row = right["pjm_wind_gen_autumn.csv"]
    assert_right(read_owner_files(path).columns["actual_mw"], 60, row)


def test_pvwatts_is_laid_on_the_year_of_the_prices(right, saved):
    path, row = right["pvwatts_hourly.csv"]
    prices = saved("time,price_da\n2019-01-01 00:00,1\n2019-12-31 23:00,2\n")
    found = read_owner_files([prices, path], timezone=row.timezone)
    assert_right(found.columns["actual_mw"].loc["2019"], 60, row, factor=1e6)


def test_wind_speed_is_not_output(right):
    assert "wind speed" in refusal(read_owner_files, right["wind_toolkit_hourly.csv"][0])[0].problem


def test_nyisos_postings(shared_data):
    folder = shared_data / "nyiso-public"
    autumn = read_prices(folder / "damlbmp_zone" / "20191103damlbmp_zone.csv", "J").columns["price_da"]
    posted = pd.read_csv(folder / "damlbmp_zone" / "20191103damlbmp_zone.csv").query("Name == 'N.Y.C.'")
    assert autumn.tolist() == posted["LBMP ($/MWHr)"].tolist()
    assert len(autumn) == 25
