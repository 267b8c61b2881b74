import numpy as np
import pandas as pd
import pytest

from pcm.formats.tables.series_file import series_frame
from pcm.formats.tables.table import read_series, write_table
from pcm.system.series import Series
from tests.pcm.formats.spellings import places, refusal

NEW_YORK = "America/New_York"


def series(saved, times, timezone=NEW_YORK):
    return read_series(saved("time,a\n" + "".join(f"{t},{i}\n" for i, t in enumerate(times))), timezone)


def hours(saved, times):
    return (np.diff(series(saved, times).edges_s) / 3600).tolist()


@pytest.mark.parametrize("step_min", [5, 60])
@pytest.mark.parametrize(("day", "length_h"), [("2019-03-10", 23), ("2019-11-03", 25)])
def test_local_clock_times_lose_and_double_no_hour(saved, day, length_h, step_min):
    count = length_h * 60 // step_min
    starts = pd.date_range(day, periods=count, freq=f"{step_min}min", tz=NEW_YORK)
    read = series(saved, starts.strftime("%Y-%m-%d %H:%M"))
    assert read.edges_s.tolist() == [starts[0].timestamp() + 60 * step_min * i for i in range(count + 1)]
    assert read.values[:, 0].tolist() == list(range(count))


def test_a_day_of_24_rows_is_refused_when_the_clocks_change(saved):
    assert places(refusal(series, saved, [f"2019-03-10 {h:02}:00" for h in range(24)])) == [(4, "time")]
    assert places(refusal(series, saved, [f"2019-11-03 {h:02}:00" for h in range(24)])) == [(4, "time")]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2019-12-31 23:45", "2020-01-01 00:00"], [0.25, 0.25]),
        (["2019-03-09", "2019-03-10"], [24, 23]),
        (["2019-03-10 10:00", "2019-03-11 10:00"], [24, 24]),
        (["2019-10-21", "2019-10-28"], [168, 169]),
        (["2019-12", "2020-01", "2020-02"], [744, 744, 696]),
        (["2019-02-01", "2019-03-01"], [672, 743]),
        (["2019-03-01T00:00Z", "2019-04-01T00:00Z", "2019-05-01T00:00Z"], [744, 720, 744]),
        (["2019-02-28", "2019-03-01"], [24, 24]),
        (["2019-06-01"], [720]),
        (["2019-06-02"], [24]),
        (["2019-06-02 05:00"], [1]),
    ],
)
def test_the_last_interval_is_as_long_as_the_step_implies(saved, times, expected):
    assert hours(saved, times) == expected


@pytest.mark.parametrize(
    ("times", "row", "cause"),
    [
        (["00:00", "01:00", "04:00", "05:00"], 4, "gap of 2 hours"),
        (["00:00", "01:00", "01:00", "02:00"], 4, "duplicate"),
        (["00:00", "01:00", "02:00", "03:00", "01:00"], 6, "before the previous"),
        (["00:00", "01:00", "02:00", "02:30"], 5, "overlaps"),
    ],
)
def test_gaps_and_overlaps_are_refused(saved, times, row, cause):
    (fault,) = refusal(series, saved, [f"2019-07-02 {clock}" for clock in times])
    assert (fault.row, fault.column) == (row, "time")
    assert cause in fault.problem


def test_a_missing_month_or_day_is_a_gap(saved):
    assert "gap of 28 days" in refusal(series, saved, ["2019-01", "2019-03"])[0].problem
    assert "gap of 2 days" in refusal(series, saved, ["2019-07-05", "2019-07-08"])[0].problem


def test_a_bad_time_is_not_also_a_gap(saved):
    path = saved(
        "time,a\n2019-07-02 00:00,1\n2019-07-02 01:00,\nsoon,3\n2019-07-02 03:00,4\n2019-07-02 04:00,5\n"
    )
    assert places(refusal(read_series, path, NEW_YORK)) == [(3, "a"), (4, "time")]


def test_a_column_of_notes_is_ignored_but_not_one_with_a_bad_cell(saved):
    assert read_series(saved("day,time,a\nMon,2019-07-01,1\nTue,2019-07-02,2\n"), "UTC").columns == ("a",)
    assert places(refusal(read_series, saved("time,a\n2019-07-01,1\n2019-07-02,x\n"), "UTC")) == [(3, "a")]


def test_uneven_intervals_state_their_ends(saved, tmp_path):
    uneven = Series(np.array([0, 3600, 90000]), ("a",), np.array([[1.0], [2.0]]))
    write_table(series_frame(uneven, NEW_YORK), tmp_path / "s.csv")
    assert read_series(tmp_path / "s.csv", NEW_YORK).edges_s.tolist() == [0, 3600, 90000]
    path = saved("time,time_until,a\n2019-07-01,2019-07-03,1\n2019-07-02,2019-07-02,2\n")
    assert places(refusal(read_series, path, NEW_YORK)) == [(3, "time_until"), (3, "time")]


def test_an_unknown_timezone_names_the_nearest(saved):
    assert "America/New_York" in refusal(series, saved, ["2019-07-01"], "America/NewYork")[0].remedy
