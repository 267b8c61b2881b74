import io
import zipfile

import pandas as pd
import pytest

from pcm.errors import InputError
from pcm.formats.nyiso import sources as nyiso_sources
from pcm.formats.nyiso.series import read_nyiso

PRICES = 'Time Stamp,Name,PTID,"LBMP ($/MWHr)",Marginal Cost Losses ($/MWHr)\n'
LOADS = "Time Stamp,Time Zone,Name,PTID,Integrated Load\n"


def prices(day, *rows):
    return PRICES + "".join(f"{day} {clock},WEST,61752,{price},0\n" for clock, price in rows)


def every_five_minutes(hour, price):
    return [(f"{hour:02}:{minute:02}:00", price) for minute in range(0, 60, 5)]


def posted(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_irregular_rows_are_averaged_by_duration_up_to_their_stamp(tmp_path):
    # 100 $/MWh holds from 00:55 to 00:57, and 40 from 00:57 to 01:00.
    rows = [*every_five_minutes(0, 10)[1:], ("00:57:00", 100), ("01:00:00", 40)]
    path = posted(tmp_path, "20190720realtime_zone.csv", prices("07/20/2019", *rows))
    found = read_nyiso(path)
    assert found.series["price_real_time"].A.to_dict() == {
        pd.Timestamp("2019-07-20T00:00-04:00"): pytest.approx((55 * 10 + 2 * 100 + 3 * 40) / 60)
    }
    assert found.gaps.empty
    assert read_nyiso(path, 5).series["price_real_time"].A.tolist() == [10] * 11 + [64]


def test_gaps_are_reported_and_never_filled(tmp_path):
    rows = [*every_five_minutes(0, 10)[1:], *every_five_minutes(2, 30)[3:], ("03:00:00", 30)]
    found = read_nyiso(posted(tmp_path, "realtime_zone.csv", prices("07/20/2019", *rows)))
    frame, (gap,) = found.series["price_real_time"], found.gaps.itertuples()
    assert dict(zip(frame.index.hour, frame.A, strict=True)) == {0: 10, 2: 30}
    assert (f"{gap.start:%H:%M}", f"{gap.end:%H:%M}", gap.minutes, gap.columns) == (
        "00:55",
        "02:10",
        75,
        "all",
    )


def test_a_blank_value_is_a_gap_in_its_own_column(tmp_path):
    cells = [(0, "WEST", 1), (0, "NORTH", 5), (1, "WEST", 2), (1, "NORTH", "")]
    text = LOADS + "".join(f"07/20/2019 0{hour}:00:00,EDT,{zone},1,{mw}\n" for hour, zone, mw in cells)
    found = read_nyiso(posted(tmp_path, "palIntegrated.csv", text))
    assert found.series["load_actual"].isna().sum().to_dict() == {"A": 0, "D": 1}
    assert found.gaps[["minutes", "columns"]].to_numpy().tolist() == [[60, "D"]]


def test_row_order_separates_the_repeated_hour_of_hourly_rows(tmp_path):
    text = prices("11/03/2019", ("00:00", 1), ("01:00", 2), ("01:00", 3), ("02:00", 4))
    frame = read_nyiso(posted(tmp_path, "damlbmp_zone.csv", text)).series["price_day_ahead"]
    assert frame.A.tolist() == [1, 2, 3, 4]
    assert [f"{time:%H%z}" for time in frame.index] == ["00-0400", "01-0400", "01-0500", "02-0500"]


def test_row_order_separates_the_repeated_hour_of_real_time_rows(tmp_path):
    first = [*every_five_minutes(1, 20)[1:], ("01:00:00", 20)]
    second = [*every_five_minutes(1, 50)[1:], ("01:58:00", 50), ("02:00:00", 50)]
    found = read_nyiso(posted(tmp_path, "realtime_zone.csv", prices("11/03/2019", *first, *second)))
    assert found.series["price_real_time"].A.tolist() == [20, 50]
    assert found.gaps.empty


def test_the_time_zone_column_goes_before_row_order(tmp_path):
    text = LOADS + "11/03/2019 01:00:00,EST,WEST,1,7\n11/03/2019 01:00:00,EDT,WEST,1,6\n"
    assert read_nyiso(posted(tmp_path, "x.csv", text)).series["load_actual"].A.tolist() == [6, 7]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("damlbmp_zone.csv", prices("03/10/2019", ("02:00", 1)), "row 2.*clocks skip"),
        ("damlbmp_zone.csv", prices("11/03/2019", ("02:00", 1), ("01:00", 2), ("00:00", 3)), "out of order"),
        ("damlbmp_zone.csv", prices("07/20/2019", ("02:00", 1), ("02:00", 2)), "row 3.*another value"),
        ("damlbmp_zone.csv", prices("07/20/2019", ("02:00", "high")), "row 2"),
        ("damlbmp_zone.csv", PRICES, "no values"),
        ("20190704damlbmp_zone.csv", prices("04/07/2019", ("00:00", 1)), "not the date in its name"),
        ("prices.csv", prices("07/20/2019", ("00:00", 1)), "which market"),
        ("other.csv", "a,b\n1,2\n", "none of NYISO's postings"),
        ("20190701pal_csv.zip", "not a zip", "cannot be unpacked"),
    ],
)
def test_a_faulty_posting_is_refused_by_name(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_nyiso(posted(tmp_path, name, text))


def test_overlapping_files_must_agree(tmp_path):
    posted(tmp_path, "a_damlbmp_zone.csv", prices("07/20/2019", ("00:00", 1)))
    posted(tmp_path, "b_damlbmp_zone.csv", prices("07/20/2019", ("00:00", 1)))
    assert read_nyiso(tmp_path).series["price_day_ahead"].A.tolist() == [1]
    posted(tmp_path, "b_damlbmp_zone.csv", prices("07/20/2019", ("00:00", 2)))
    with pytest.raises(InputError, match=r"a_damlbmp_zone.*disagrees with.*b_damlbmp_zone"):
        read_nyiso(tmp_path)


def test_each_hour_takes_the_newest_forecast(tmp_path):
    header = "Time Stamp,West,Hud Vl,NYISO\n"
    posted(tmp_path, "z_isolf.csv", header + "07/20/2019 00:00,1,1,2\n07/21/2019 00:00,2,2,4\n")
    posted(tmp_path, "a_isolf.csv", header + "07/21/2019 00:00,3,3,6\n07/22/2019 00:00,4,4,8\n")
    found = read_nyiso(tmp_path)
    assert found.series["load_forecast"].to_dict("list") == {"A": [1, 3, 4], "G": [1, 3, 4]}
    assert "on 1 of its days" in found.notes[0]


def test_zips_within_a_zip_are_read_and_other_files_are_noted(tmp_path):
    month = zipped({"20190720damlbmp_zone.csv": prices("07/20/2019", ("00:00", 9)), "list.csv": "a\n1\n"})
    (tmp_path / "all.zip").write_bytes(zipped({"../month.zip": month, "readme.txt": "words"}))
    found = read_nyiso(tmp_path / "all.zip")
    assert found.series["price_day_ahead"].A.tolist() == [9]
    assert "all.zip/../month.zip/list.csv" in found.notes[0]
    assert [path.name for path in tmp_path.iterdir()] == ["all.zip"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"pal.csv": "0" * 1001}), "A file in it unpacks to more"),
        (zipped({f"{n}pal.csv": "0" * 1000 for n in range(3)}), "The zips unpack to more"),
        (zipped({f"{n}pal.csv": "" for n in range(5)}), "more than 4 files"),
        (zipped({"a.zip": zipped({"b.zip": zipped({})})}), "nested more than 2 deep"),
        (zipped({"pal.csv": "0"}, zipfile.ZIP_BZIP2), "other than deflate"),
    ],
    ids=["one file", "in all", "count", "nesting", "method"],
)
def test_a_zip_that_unpacks_without_end_is_refused(tmp_path, monkeypatch, content, message):
    for name, limit in (("MAX_MEMBER_BYTES", 1000), ("MAX_UNPACKED_BYTES", 2500), ("MAX_MEMBERS", 4)):
        monkeypatch.setattr(nyiso_sources, name, limit)
    (tmp_path / "big.zip").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_nyiso(tmp_path)


def test_a_zip_that_understates_its_size_is_refused(tmp_path):
    content = bytearray(zipped({"pal.csv": "0" * 100_000}))
    size_at = content.index(b"PK\1\2") + 24
    content[size_at : size_at + 4] = (10).to_bytes(4, "little")
    (tmp_path / "big.zip").write_bytes(content)
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_nyiso(tmp_path)


@pytest.fixture(scope="module")
def public(shared_data):
    return read_nyiso(shared_data / "nyiso-public")


@pytest.mark.parametrize(
    ("series", "day", "hours"),
    [
        ("load_actual", "2012-11-04", 25),
        ("load_actual", "2019-03-10", 23),
        ("load_actual", "2019-11", 721),
        ("load_forecast", "2019-03-10", 23),
        ("load_forecast", "2019-11-03", 25),
        ("price_day_ahead", "2019-11-03", 25),
        ("price_day_ahead", "2020-03-08", 23),
        ("price_real_time", "2016-02-18", 1),
        ("fuel_mix", "2016-01-19", 24),
        ("fuel_mix", "2017-11-22", 24),
        ("schedules", "2017-11-22", 24),
    ],
)
def test_every_public_file_loads_with_no_hour_lost_or_doubled(public, series, day, hours):
    frame = public.series[series].loc[day:day]
    assert len(frame) == hours
    assert frame.notna().all(axis=None)
    assert not [note for note in public.notes if "Skipped" in note]


def test_public_values_agree_with_an_independent_hourly_table(public, shared_data):
    metered = pd.read_csv(shared_data / "ny2019" / "load_hourly.csv.gz", index_col=0, parse_dates=True)
    ours = public.series["load_actual"].loc["2019-07-20"].sum(axis=1).to_numpy()
    assert ours == pytest.approx(metered.loc["2019-07-20"].sum(axis=1).to_numpy(), rel=0.01)
    assert public.series["price_day_ahead"].loc["2019-11-03", "F"].iloc[1:3].tolist() == [19.45, 19.18]
    assert "sch_hq_import_export" not in public.series["schedules"]


def test_advisory_prices_at_the_end_of_a_day_that_is_not_over_are_left_out(tmp_path):
    rows = [*every_five_minutes(0, 10)[1:], ("01:00:00", 10), *((f"01:{m}:00", 99) for m in (15, 30, 45))]
    found = read_nyiso(posted(tmp_path, "20190720realtime_zone.csv", prices("07/20/2019", *rows)))
    assert found.series["price_real_time"].A.tolist() == [10]
    assert "after 2019-07-20 01:00 are advisory" in found.notes[0]


def test_the_city_and_long_island_were_one_zone_until_2005(tmp_path):
    # The clocks then went back on the last Sunday of October.
    rows = "".join(
        f"10/31/2004 01:00:00,{clock},N.Y.C._LONGIL,1,{mw}\n" for clock, mw in (("EDT", 6), ("EST", 7))
    )
    posted(tmp_path, "20041031palIntegrated.csv", LOADS + rows)
    posted(tmp_path, "20041031isolf.csv", "Time Stamp,West,N.Y.C._Longil\n10/31/2004 00:00,1,8\n")
    found = read_nyiso(tmp_path)
    assert [found.series[name].n_y_c_longil.tolist() for name in ("load_actual", "load_forecast")] == [
        [6, 7],
        [8],
    ]
    assert sum("J and K as one column" in note for note in found.notes) == 2
