"""Every way of saying when a row is gives the same series, on days when the clocks change too."""

from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pcm.formats.tables.table import read_series, read_table
from tests.pcm.formats.spellings import places, refusal, text, workbook

NEW_YORK = "America/New_York"
HOUR = pd.Timedelta(hours=1)
FIRST_DAYS = ["2019-07-01", "2019-03-09", "2019-11-02"]


def three_days(first, step="h", zone=NEW_YORK):
    return pd.date_range(first, pd.Timestamp(first) + timedelta(3), freq=step, tz=zone, inclusive="left")


def again(t):
    return t.hour == (t - HOUR).hour


def count(t, minutes=60):
    return int((t - t.normalize()).total_seconds()) // (60 * minutes) + 1


def on_clock(t):
    return t.tz_localize(None)


def day(t):
    return f"{t:%Y-%m-%d}"


HOURLY = {
    "Time Stamp": lambda t: [f"{t:%Y-%m-%d %H:%M}"],
    "": lambda t: [t],
    "Unnamed: 0": lambda t: [on_clock(t)],
    "Date/Time": lambda t: [f"{t.month}/{t.day}/{t.year} {t:%I:%M %p}"],
    "snapshot": lambda t: [f"{t.day}/{t.month}/{t.year} {t.hour}:00"],
    "Zeitpunkt": lambda t: [f"{t:%d.%m.%Y %H:%M}"],
    "timestamp_utc": lambda t: [on_clock(t.tz_convert("UTC"))],
    "Time (EST)": lambda t: [on_clock(t.tz_convert("Etc/GMT+5"))],
    "Time (UTC+01:00)": lambda t: [on_clock(t.tz_convert("Etc/GMT-1"))],
    "Time Stamp,Time Zone": lambda t: [on_clock(t), t.tzname()],
    "Interval Start,Interval End": lambda t: [on_clock(t), on_clock(t + HOUR)],
    "Local Time,UTC Time": lambda t: [on_clock(t), on_clock(t.tz_convert("UTC"))],
    "MTU": lambda t: [f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}"],
    "Hour Ending": lambda t: [f"{day(t)} {t.hour + 1:02}:00"],
    "time": lambda t: [f"{day(t)} {t.hour + 1:02}:00"],
    "HE": lambda t: [f"{day(t)} HE{t.hour + 1:02}"],
    "timestamp": lambda t: [int(t.timestamp())],
    "hour_ending": lambda t: [on_clock(t + HOUR)],
    "HourEnding": lambda t: [f"{t:%m/%d/%Y} {t.hour + 1:02}:00"],
    "Interval End": lambda t: [(t + HOUR).isoformat()],
    "Period Ending": lambda t: [on_clock(t) + timedelta(minutes=59)],
    "Date,Hour Ending": lambda t: [day(t), t.hour + 1],
    "Date,HE": lambda t: [day(t), count(t)],
    "date,hour": lambda t: [day(t), t.hour],
    "Date,Hour": lambda t: [f"{t:%m/%d/%Y}", t.hour + 1],
    "Day,Hour (1-24)": lambda t: [day(t), f"HE{t.hour + 1:02}"],
    "time,hour": lambda t: [day(t), t.hour],
    "Date,Time": lambda t: [day(t), f"{t:%H:%M}"],
    "DATE,TIME": lambda t: [day(t), f"{t:%I:%M:%S %p}"],
    "Date,Hour Beginning": lambda t: [f"{t:%Y%m%d}", f"{t:%H%M}"],
    "Date,Hr_End": lambda t: [day(t), f"{t.hour + 1:02}{'X' * again(t)}"],
    "Date,Hr End": lambda t: [day(t), (t + HOUR).hour or 24],
    "Date,Hour End": lambda t: [day(t), f"{(t.hour + 1) % 24:02}:00"],
    "OPR_DT,OPR_HR": lambda t: [day(t), 25 if again(t) else t.hour + 1],
    "DeliveryDate,HourEnding,DSTFlag": lambda t: [day(t), f"{t.hour + 1:02}:00", "NY"[again(t)]],
    "Year,Month,Day,Period": lambda t: [t.year, t.month, t.day, count(t)],
    "Day,Month,Year,Hour": lambda t: [t.day, f"{t:%b}", t.year, t.hour],
}
QUARTERLY = {
    "Interval Ending": lambda t: [on_clock(t + HOUR / 4)],
    "End Time": lambda t: [on_clock(t) + HOUR / 4],
    "Date,Time": lambda t: [day(t), f"{t:%H:%M}"],
    "Date,Interval": lambda t: [day(t), count(t, 15)],
    "Date,Hour,Interval": lambda t: [day(t), t.hour + 1, t.minute // 15 + 1],
    "Year,Month,Day,Hour,Minute": lambda t: [t.year, t.month, t.day, t.hour, t.minute],
}


def assert_counts(series, starts, column="a"):
    step_s = (starts[1] - starts[0]).total_seconds()
    assert series.edges_s.tolist() == [starts[0].timestamp() + step_s * i for i in range(len(starts) + 1)]
    assert series.values[:, series.position[column]].tolist() == list(range(len(starts)))


def table(header, spell, starts):
    return [[*header.split(","), "a"], *([*spell(t), i] for i, t in enumerate(starts))]


@pytest.mark.parametrize("first", FIRST_DAYS)
@pytest.mark.parametrize(
    ("header", "spell", "step"),
    [*((*pair, "h") for pair in HOURLY.items()), *((*pair, "15min") for pair in QUARTERLY.items())],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_spellings_of_when(saved, first, header, spell, step):
    starts = three_days(first, step)
    series = read_series(saved(text(table(header, spell, starts))), NEW_YORK)
    assert series.columns == ("a",)
    assert_counts(series, starts)


@pytest.mark.parametrize("first", FIRST_DAYS)
@pytest.mark.parametrize("header", ["Time Stamp", "Date,HE", "Date,Hour Ending"])
@pytest.mark.parametrize("order", ["by time", "by zone", "newest first"])
def test_long_tables_in_any_order(saved, first, header, order):
    starts = three_days(first)
    rows = [
        [*HOURLY[header](t), zone, i * sign]
        for i, t in enumerate(starts)
        for zone, sign in (("a", 1), ("b", -1))
    ]
    rows = {"by time": rows, "by zone": rows[::2] + rows[1::2], "newest first": rows[::-1]}[order]
    series = read_series(saved(text([[*header.split(","), "Zone", "MW"], *rows])), NEW_YORK)
    assert_counts(series, starts)
    assert not series.values.sum(axis=1).any()


def test_a_long_table_with_a_hole_or_a_repeat_is_refused(saved):
    rows = [[f"2019-07-01 0{hour}:00", zone, 1] for hour in range(3) for zone in "ab"]
    (fault,) = refusal(read_series, saved(text([["time", "zone", "mw"], *rows[:3], *rows[4:]])), "UTC")
    assert "'b' has no row for 2019-07-01T01:00" in fault.problem
    assert places(refusal(read_series, saved(text([["time", "zone", "mw"], *rows, rows[0]])), "UTC")) == [
        (8, "zone")
    ]


def test_a_series_may_run_from_newest_to_oldest(saved):
    starts = three_days("2019-11-02")
    header, *rows = table("time", HOURLY["Time Stamp"], starts)
    assert_counts(read_series(saved(text([header, *rows[::-1]])), NEW_YORK), starts)


@pytest.mark.parametrize("first", FIRST_DAYS)
def test_a_column_per_hour(saved, first):
    starts = three_days(first)
    days = [[i for i, t in enumerate(starts) if day(t) == date] for date in dict.fromkeys(map(day, starts))]
    rows = [[day(starts[hours[0]]), "a", *hours, *[""] * (25 - len(hours))] for hours in days]
    content = text([["Date", "Zone", *(f"HE{hour}" for hour in range(1, 26))], *rows])
    assert_counts(read_series(saved(content), NEW_YORK), starts)


@pytest.mark.parametrize(
    ("date", "cause"), [("2019-03-10", "does not exist"), ("2019-11-03", "gap of 1 hour")]
)
def test_24_hours_on_a_day_of_23_or_25_need_their_clock_named(saved, date, cause):
    rows = [[date, hour, 1] for hour in range(1, 25)]
    (fault,) = refusal(read_series, saved(text([["Date", "HE", "a"], *rows])), NEW_YORK)
    assert cause in fault.problem
    assert "standard time all year" in fault.remedy
    series = read_series(saved(text([["Date", "HE (UTC-5)", "a"], *rows])), NEW_YORK)
    assert series.edges_s[0] == pd.Timestamp(f"{date} 05:00Z").timestamp()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Date,Hour,a\n2019-07-01,5,1\n2019-07-01,6,1\n", "starts or their ends"),
        ("Date,HE,a\n2019-07-01,24,1\n2019-07-01,25,1\n", "no such hour"),
        ("Date,HE,a\n2019-07-01,1,1\n2019-07-01,two,1\n", "not an hour"),
        ("Month,Day,Hour,a\n7,1,0,1\n7,1,1,1\n", "no year"),
        ("Year,Month,Day,Hour,a\n2019,2,30,0,1\n", "calendar"),
        ("Week Ending,a\n2019-07-07,1\n2019-07-14,1\n", "includes that day"),
        ("time,a\n2019-07-01 00:00,1\n2019-07-01 24:00,1\n", "end of an hour"),
        ("Date,Date\n2019-07-01,1\n", "twice"),
        ("when,a\n1,1\n2,1\n", "missing"),
    ],
)
def test_times_that_are_in_doubt_are_refused(saved, content, cause):
    assert cause in refusal(read_series, saved(content), NEW_YORK)[0].problem


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["7/1/2019", "7/2/2019", "7/3/2019"], "2019-07-01"),
        (["1/7/2019", "2/7/2019"], None),
        (["5/7/19", "6/7/19", "7/7/19"], "2019-07-05"),
        (["07/05/2019", "07/12/2019"], "2019-07-05"),
    ],
)
def test_only_one_order_leaves_dates_without_gaps(saved, dates, first):
    series = read_series(saved(text([["time", "a"], *([date, 1] for date in dates)])), "UTC")
    assert series.edges_s[0] == pd.Timestamp(first or "2019-07-01").timestamp()


def test_days_of_january_or_firsts_of_months_stay_in_doubt(saved):
    assert "ambiguous" in refusal(read_series, saved("time,a\n1/1/2019,1\n1/2/2019,1\n"), "UTC")[0].problem


def test_months_in_two_columns(saved):
    series = read_series(saved("Year,Month,a\n2019,1,1\n2019,2,2\n"), "UTC")
    assert (np.diff(series.edges_s) / 86400).tolist() == [31, 28]


def test_a_workbook_with_dates_and_times_of_day_apart(saved):
    starts = three_days("2019-07-01")
    rows = table(
        "Date,Hour Ending", lambda t: [datetime(t.year, t.month, t.day), timedelta(hours=t.hour + 1)], starts
    )
    assert_counts(read_series(saved(workbook(A=rows)), NEW_YORK), starts)
    rows = table("Date,Time", lambda t: [datetime(t.year, t.month, t.day), time(t.hour)], starts)
    assert_counts(read_series(saved(workbook(A=rows)), NEW_YORK), starts)


def test_plain_numbers_count_from_the_workbooks_own_day_zero(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["time", "a"], [42185, 0], [42185 + 1 / 24, 1]):
        book.active.append(row)
    book.save(path := tmp_path / "t.xlsx")
    assert_counts(read_series(path, "UTC"), pd.date_range("2019-07-01", periods=2, freq="h", tz="UTC"))
    assert read_table(path, times=["time"])["time"].iloc[0] == pd.Timestamp("2019-07-01", tz="UTC")


def test_columns_named_like_times_stay_values_beside_our_own(saved):
    series = read_series(saved("time,hour,PT,end\n2019-07-01,3,40000,7\n2019-07-02,4,41000,8\n"), "UTC")
    assert series.columns == ("hour", "PT", "end")
    assert np.diff(series.edges_s).tolist() == [86400, 86400]


@pytest.mark.parametrize(
    ("zone", "times", "hours"),
    [
        ("America/Santiago", ["2019-09-07", "2019-09-08", "2019-09-09"], [24, 23, 24]),
        ("America/Santiago", ["2019-09-08 00:00", "2019-09-09 00:00"], [23, 24]),
        ("America/Santiago", ["2019-09-08"], [23]),
        ("America/Santiago", ["2019-09-08T01:00-03:00", "2019-09-09T00:00-03:00"], [23, 24]),
        ("America/Santiago", ["2019-04-06", "2019-04-07"], [25, 24]),
        (
            "America/Santiago",
            ["2019-04-06 22:00", "2019-04-06 23:00", "2019-04-06 23:00", "2019-04-07 00:00"],
            [1] * 4,
        ),
        ("America/Santiago", ["2019-09-07 22:00", "2019-09-07 23:00", "2019-09-08 01:00"], [1] * 3),
        ("America/Havana", ["2019-11-02", "2019-11-03", "2019-11-04"], [24, 25, 24]),
        ("America/Asuncion", ["2017-09", "2017-10", "2017-11"], [720, 743, 720]),
        ("Australia/Lord_Howe", ["2019-04-07"], [24.5]),
        ("Australia/Lord_Howe", ["2019-10-05", "2019-10-06"], [24, 23.5]),
        ("Australia/Lord_Howe", [f"2019-04-07 0{h}:00" for h in range(4)], [1, 1.5, 1, 1]),
        ("Australia/Lord_Howe", [f"2019-10-06 0{h}:00" for h in range(5)], [1, 1, 0.5, 1, 1]),
        ("Australia/Lord_Howe", [f"2019-10-06 0{h}:00" for h in (0, 1, 3, 4)], [1, 1.5, 1, 1]),
        ("Australia/Lord_Howe", [f"2019-04-07 0{t}" for t in ("1:00", "1:30", "1:30", "2:00")], [0.5] * 4),
        ("Australia/Lord_Howe", [f"2019-10-06 0{t}" for t in ("1:00", "1:30", "2:30", "3:00")], [0.5] * 4),
        ("Australia/Lord_Howe", [f"2019-10-06 0{t}" for t in ("0:00", "1:00", "2:30", "3:30")], [1] * 4),
        (
            "Australia/Lord_Howe",
            [f"2019-04-07 0{t}" for t in ("0:00", "1:00", "1:30", "2:30", "3:30")],
            [1] * 5,
        ),
    ],
)
def test_clocks_that_change_at_midnight_or_by_half_an_hour(saved, zone, times, hours):
    series = read_series(saved(text([["time", "a"], *([t, 1] for t in times)])), zone)
    assert (np.diff(series.edges_s) / 3600).tolist() == hours


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (",".join(map(str, range(1, 25))), ",".join("1" * 24)),
        ("region,a,b", "north,1,2"),
        ("end,a", "2019-07-09 23:59,1"),
        ("Time Zone,a", "EST,1"),
    ],
    ids=["buses 1 to 24", "a label", "an end", "a loose zone"],
)
def test_a_plain_series_is_not_taken_for_another_layout(saved, header, cells):
    series = read_series(saved(f"time,{header}\n2019-07-01,{cells}\n2019-07-02,{cells}\n"), NEW_YORK)
    assert series.edges_s.tolist() == [1561953600 + 86400 * day for day in range(3)]
    assert set(series.columns) == set(header.split(",")) - {"region", "end", "Time Zone"}
