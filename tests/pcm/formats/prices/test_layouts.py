"""Synthetic prices in each operator's layouts. The price of an interval is its number."""

import zipfile

import pandas as pd
import pytest

from pcm.formats.prices.readings import read_owner_files, read_prices
from tests.pcm.formats.spellings import refusal, text, workbook

CENTRAL, EASTERN, PACIFIC, PARIS = (
    "America/Chicago",
    "America/New_York",
    "America/Los_Angeles",
    "Europe/Paris",
)
HOUR = pd.Timedelta(hours=1)
US = "%m/%d/%Y"


def day_of(date, zone, step="h"):
    return pd.date_range(date, pd.Timestamp(date) + 24 * HOUR, freq=step, tz=zone, inclusive="left")


def again(t):
    return t.hour == (t - HOUR).hour


def utc(t, form="%m/%d/%Y %H:%M:%S"):
    return t.tz_convert("UTC").strftime(form)


def ercot_real_time(t, i):
    when = [f"{t:{US}}", t.hour + 1, t.minute // 15 + 1]
    return [[*when, "N1", kind, price, "NY"[again(t)]] for kind, price in (("LZEW", -1), ("LZ", i))]


def caiso(market):
    return lambda t, i: [
        [t.tz_convert("UTC").isoformat(), "N1", market, kind, v] for kind, v in (("MCC", -1), ("LMP", i))
    ]


def entso_e(t, i):
    stamps = " - ".join(
        f"{s:%d/%m/%Y %H:%M:%S}" + f" ({s.tzname()})" * (s.hour == 2) for s in (t, t + HOUR / 4)
    )
    return [[stamps, "BZN|N1", f"Sequence {n}", price, ""] for n, price in ((1, i), (2, -1))]


# Header, clock, step, column, and the rows of one interval.
LAYOUTS = {
    "ERCOT yearly": (
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
        (CENTRAL, "h", "price_da"),
        lambda t, i: [[f"{t:{US}}", f"{t.hour + 1:02}:00", "NY"[again(t)], "N1", i]],
    ),
    "ERCOT by bus": (
        "deliveryDate,hourEnding,busName,LMP,DSTFlag",
        (CENTRAL, "h", "price_da"),
        lambda t, i: [[f"{t:%Y-%m-%d}", f"{t.hour + 1:02}:00", "N1", i, again(t)]],
    ),
    "ERCOT load zone": (
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
        "SettlementPointPrice,DSTFlag",
        (CENTRAL, "15min", "price_rt"),
        ercot_real_time,
    ),
    "CAISO 5 minutes": (
        "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,VALUE",
        (PACIFIC, "5min", "price_rt"),
        caiso("RTM"),
    ),
    "CAISO 15 minutes": (
        "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,PRC",
        (PACIFIC, "15min", "price_rt"),
        caiso("RTPD"),
    ),
    "PJM corrected": (
        "datetime_beginning_ept,pnode_id,pnode_name,total_lmp_rt,row_is_current",
        (EASTERN, "5min", "price_rt"),
        lambda t, i: [[f"{t:%m/%d/%Y %I:%M:%S %p}", 7, "N1", v, now] for v, now in ((-1, False), (i, True))],
    ),
    "ISO-NE": (
        "H,Date,Hour Ending,Location ID,Location Name,Locational Marginal Price",
        (EASTERN, "h", "price_da"),
        lambda t, i: [["D", f"{t:{US}}", f"{t.hour + 1:02}" + "X" * again(t), 7, ".Z.N1", i]],
    ),
    "MISO 5 minutes": (
        "MKTHOUR_EST,PNODENAME,LMP,CON_LMP,LOSS_LMP",
        ("Etc/GMT+5", "5min", "price_rt"),
        lambda t, i: [[f"{t:%m/%d/%Y %H:%M}", "N1", i, -1, -1]],
    ),
    "SPP real time": (
        "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP",
        (CENTRAL, "5min", "price_rt"),
        lambda t, i: [[f"{t + HOUR / 12:%m/%d/%Y %H:%M:%S}", utc(t + HOUR / 12), "N1", "P", i]],
    ),
    "NYISO real time": (
        "Time Stamp,Name,PTID,LBMP ($/MWHr)",
        (EASTERN, "5min", "price_rt"),
        lambda t, i: [
            [f"{t + HOUR / 12:%m/%d/%Y %H:%M:%S}", name, 7, v] for name, v in (("N1", i), ("N2", -1))
        ],
    ),
    "ENTSO-E since 2025": (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)",
        (PARIS, "15min", "price_da"),
        entso_e,
    ),
    "gridstatus in Python": (
        ",Time,Interval Start,Interval End,Location,Location Type,Market,SPP",
        (CENTRAL, "15min", "price_rt"),
        lambda t, i: [[i, t, t, t + HOUR / 4, "N1", "Hub", "REAL_TIME_15_MIN", i]],
    ),
    "gridstatus hosted": (
        "interval_start_local,interval_start_utc,interval_end_utc,market,location,lmp",
        (PACIFIC, "h", "price_da"),
        lambda t, i: [
            [t.isoformat(), t.tz_convert("UTC"), (t + HOUR).tz_convert("UTC"), "DAY_AHEAD_HOURLY", "N1", i]
        ],
    ),
    "a column per node": ("time,N1,N2", (EASTERN, "h", "price_da"), lambda t, i: [[t.isoformat(), i, -1]]),
}


def download(layout, date):
    header, (zone, step, _), rows_of = LAYOUTS[layout]
    starts = day_of(date, zone, step)
    return starts, [header.split(","), *(row for i, t in enumerate(starts) for row in rows_of(t, i))]


def numbered(starts):
    return {t.timestamp(): i for i, t in enumerate(starts)}


def by_second(values):
    return {t.timestamp(): value for t, value in values.dropna().items()}


def said(found):
    return " ".join(map(str, found.warnings))


@pytest.mark.parametrize("season", [0, 1])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_on_the_days_when_the_clocks_change(saved, layout, season):
    zone, _, column = LAYOUTS[layout][1]
    dates = ("2024-03-31", "2024-10-27") if zone == PARIS else ("2024-03-10", "2024-11-03")
    starts, rows = download(layout, dates[season])
    found = read_prices(saved(text(rows)), "n1")
    assert (list(found.columns), found.timezone) == ([column], zone)
    assert by_second(found.columns[column]) == numbered(starts)
    assert "gap" not in said(found)


HOURS = ",".join(f"HE{hour:02}" for hour in range(1, 25))
COUNT = ",".join(map(str, range(24)))


@pytest.mark.parametrize(
    ("name", "content", "column", "first"),
    [
        (
            "a.csv",
            f"Real Time Market LMPs\n07/02/2024\n\nNode,Type,Value,{HOURS}\nN1,Hub,LMP,{COUNT}\n",
            "price_rt",
            "05",
        ),
        (
            "2024_DA_LMP.csv",
            f"MARKET_DAY,NODE,TYPE,VALUE,{HOURS}\n7/2/2024,N1,Hub,LMP,{COUNT}\n",
            "price_da",
            "05",
        ),
        (
            "RTBM-LMP-MONTHLY.csv",
            f"Date,Settlement Location Name,Price Type,{HOURS}\n2024/07/02,N1,LMP,{COUNT}\n",
            "price_rt",
            "00",
        ),
    ],
    ids=["MISO daily", "MISO quarterly", "SPP monthly"],
)
def test_a_column_per_hour(saved, name, content, column, first):
    starts = pd.date_range(f"2024-07-02 {first}:00Z", periods=24, freq="h")
    assert by_second(read_prices(saved(content, name)).columns[column]) == numbered(starts)


def test_several_nodes_are_listed_and_one_is_chosen_by_name_or_number(saved):
    rows = [
        ["1/13/2025 5:00:00 AM", number, name, number] for number, name in ((7, "WEST HUB"), (8, "EAST HUB"))
    ]
    path = saved(text([["datetime_beginning_utc", "pnode_id", "pnode_name", "total_lmp_da"], *rows]))
    assert "--node: EAST HUB, WEST HUB" in str(refusal(read_prices, path)[0])
    assert "no node 'north'" in str(refusal(read_prices, path, "north")[0])
    assert [read_prices(path, node).columns["price_da"].item() for node in ("west_hub", "8")] == [7, 8]


def test_a_lone_node_is_not_taken_for_the_one_asked_for(saved):
    path = saved(text(download("ERCOT yearly", "2024-07-01")[1]))
    assert "no node 'N2'" in refusal(read_prices, path, "N2")[0].problem


def test_a_zip_of_single_intervals_and_a_workbook_of_months(saved, tmp_path):
    starts, (header, *rows) = download("ERCOT load zone", "2024-11-03")
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        for i in range(16):
            archive.writestr(f"{99 - i}.csv", text([header, *rows[2 * i : 2 * i + 2]]))
        archive.writestr("about.csv", "by,for\nus,you\n")
    found = read_prices(tmp_path / "day.zip", "N1")
    assert by_second(found.columns["price_rt"]) == numbered(starts[:16])
    assert "about.csv" in said(found)
    book = saved(workbook(Oct=[header, *rows[:80]], Nov=[header, *rows[80:]], Dec=[header]), "year.xlsx")
    assert by_second(read_prices(book, "N1").columns["price_rt"]) == numbered(starts)


def test_iso_nes_workbook_has_a_sheet_per_zone(saved):
    def sheet(price):
        return [["Date", "Hr_End", "DA_LMP", "RT_LMP"], ["2024-07-01", "01", price, price + 1]]

    book = saved(workbook(Notes=[["Read me"]], ME=sheet(1), CT=sheet(3)), "smd.xlsx")
    assert "CT, ME" in refusal(read_prices, book)[0].remedy
    assert read_prices(book, "CT").frame().iloc[0].tolist() == [3, 4]


def test_hours_and_then_quarter_hours_come_at_the_shorter_step(saved):
    ranges = ["22:00 - 30.09.2025 23:00", "23:00 - 01.10.2025 00:00"]
    rows = [*([f"30.09.2025 {r}", 1] for r in ranges), ["01.10.2025 00:00 - 01.10.2025 00:15", 2]]
    found = read_prices(
        saved(text([["MTU (CET/CEST)", "Day-ahead Price [EUR/MWh]"], *rows, [rows[0][0], "n/e"]]))
    )
    assert found.columns["price_da"].tolist() == [1] * 8 + [2]
    assert "EUR" in said(found)


def test_nyisos_advisory_prices_are_left_out(saved):
    clocks = ["00:05", "00:10", "00:12", "00:15", "00:20", "00:30", "00:45", "01:00"]
    rows = [[f"07/20/2024 {clock}:00", "WEST", 10 * i] for i, clock in enumerate(clocks)]
    found = read_prices(saved(text([["Time Stamp", "Name", "LBMP ($/MWHr)"], *rows])), "A")
    assert found.columns["price_rt"].tolist() == [0, 10, (2 * 20 + 3 * 30) / 5, 40]
    assert "after 2024-07-20 00:20 are advisory" in said(found)


def test_a_gap_is_reported_and_spoils_its_hour(saved):
    header, *rows = download("gridstatus in Python", "2024-07-01")[1]
    found = read_prices(saved(text([header, *rows[:5], *rows[7:12]])))
    assert "gap of 30 minutes, with 2 intervals missing, from 2024-07-01T01:15:00-05:00" in said(found)
    assert found.frame()["price_rt"].fillna(-1).tolist() == [1.5, -1, 9.5]


def test_times_with_no_zone_are_never_taken_as_utc_in_silence(saved):
    path = saved("time,price_da\n2024-07-01 00:00,1\n")
    assert "no zone" in refusal(read_prices, path)[0].problem
    assert "taken to be in UTC" in said(read_owner_files(path))
    stated = read_owner_files(path, timezone=CENTRAL)
    assert (stated.warnings, stated.frame().index[0].isoformat()) == ((), "2024-07-01T00:00:00-05:00")


def test_the_timezone_does_not_move_an_operators_times(saved):
    starts, rows = download("ERCOT yearly", "2024-07-01")
    assert read_prices(saved(text(rows)), timezone=EASTERN).frame().index[0] == starts[0]


def test_prices_and_output_from_several_files(saved):
    paths = [
        saved(text(download(layout, "2024-07-01")[1]), f"{number}.csv")
        for number, layout in enumerate(("ERCOT yearly", "ERCOT load zone"))
    ]
    meter = [["7/1/2024 00:30", 500], ["7/1/2024 01:00", 1000], ["7/1/2024 01:30", -2], ["7/1/2024 02:00", 0]]
    paths.append(
        saved(text([["Interval End", "Generation (kWh)"], *meter, ["7/13/2024 00:00", ""]]), "meter.csv")
    )
    found = read_owner_files(paths, node=["N1"])
    assert found.step_min == {"price_da": 60, "price_rt": 15, "actual_mw": 30}
    assert found.frame().iloc[:2].to_numpy().tolist() == [[0, 1.5, 1.5], [1, 5.5, 0]]
    assert found.frame(None)["price_da"].iloc[:5].tolist() == [0, 0, 0, 0, 1]
    assert "taken to be in America/Chicago" in said(found)
    assert "below zero" in said(found)


def test_a_typical_year_keeps_standard_time(saved):
    rows = [[month, 1, hour, 1e6 * hour] for month in (1, 7) for hour in range(24)]
    model = saved(
        text([["Month", "Day", "Hour", "AC System Output (W)"], *rows, ["Totals", " ", " ", 9]]), "pv.csv"
    )
    prices = saved(text(download("ERCOT yearly", "2024-07-01")[1]))
    assert read_owner_files([prices, model]).frame().loc["2024-07-01 13:00", "actual_mw"] == 12
    assert "does not say where" in refusal(read_owner_files, model)[0].problem


def test_samples_from_mid_hour_belong_to_that_hour_on_the_clock_of_the_title(saved):
    content = (
        "Site Timezone,-6,Data Timezone,0\nYear,Month,Day,Hour,Minute,power (MW)\n"
        "2012,1,1,0,30,3\n2012,1,1,1,30,4\n"
    )
    found = read_owner_files(saved(content), timezone=CENTRAL)
    assert by_second(found.columns["actual_mw"]) == {1325376000: 3, 1325379600: 4}


def test_a_column_that_looks_ours_and_goes_unused_gets_a_warning(saved):
    path = saved("time,price_da,Wind MW,old price,temperature,# price,mine\n2024-07-01T00:00Z,1,2,3,4,5,6\n")
    found = read_owner_files(path, timezone="UTC", extra=["mine"])
    assert list(found.columns) == ["price_da", "mine"]
    assert [warning.column for warning in found.warnings] == ["Wind MW", "old price"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,price_da\n2024-07-01T00:00Z,1\n2024-07-01T00:00Z,2\n", "repeated"),
        ("time,price_da\n2024-07-01T00:00Z,high\n", "not a finite number"),
        ("time,price_da,actual_kw\n2024-07-01T00:00Z,1,2\n", "actual_mw"),
        ("time,Price ($/kWh)\n2024-07-01T00:00Z,1\n", "per MWh"),
        ("time,price_da\n,$/kWh\n2024-07-01T00:00Z,1\n", "not the unit"),
        ("time,price_da\n", "no values"),
        ("price_da\n1\n", "missing"),
        ("INTERVALSTARTTIME_GMT,NODE,LMP_TYPE,MW\n2024-07-01T00:00Z,a,MCC,1\n", "only parts"),
        (
            "SCEDTimestamp,SettlementPoint,LMP\n07/13/2024 00:00:14,a,1\n07/13/2024 00:05:19,a,1\n",
            "even step",
        ),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(saved, content, cause):
    assert cause in str(refusal(read_owner_files, saved(content))[0])


def test_labels_beside_our_own_columns_are_nodes_only_if_times_repeat(saved):
    rows = "time,site,price_da\n2024-07-01T00:00Z,a,1\n2024-07-01T0{}:00Z,b,2\n"
    assert read_owner_files(saved(rows.format(1))).columns["price_da"].tolist() == [1, 2]
    assert read_owner_files(saved(rows.format(0)), node="b").columns["price_da"].tolist() == [2]


def test_a_typical_year_repeats_a_day_in_a_leap_year(saved):
    rows = [[*date, hour, mw] for date, mw in (((2, 28), 1), ((3, 1), 2)) for hour in range(24)]
    model = saved(text([["Month", "Day", "Hour", "Output (MW)"], *rows]), "pv.csv")
    found = read_owner_files([saved("time,price_da\n2024-02-29 12:00,1\n"), model], timezone="UTC")
    assert found.columns["actual_mw"].at_time("12:00").tolist() == [1, 1, 2]
    assert "28 February repeated" in said(found)


def test_a_column_per_zone_is_not_taken_for_prices_beside_real_ones(saved, tmp_path):
    saved("Time Stamp,Name,LBMP ($/MWHr)\n07/20/2019 00:00,WEST,20\n", "damlbmp_zone.csv")
    saved("Time Stamp,West,North\n07/20/2019 01:00,1500,600\n", "isolf.csv")
    assert read_prices(tmp_path, "WEST").columns["price_da"].tolist() == [20]


def test_entso_es_old_export_names_its_zone_in_the_header(saved):
    path = saved(
        "MTU (UTC),Day-ahead Price [EUR/MWh],Currency,BZN|FR\n01.02.2022 00:00 - 01.02.2022 01:00,9,EUR\n"
    )
    assert read_prices(path, "FR").frame().index[0] == pd.Timestamp("2022-02-01", tz="UTC")
    assert "BZN|FR" in refusal(read_prices, path, "DE-LU")[0].remedy
