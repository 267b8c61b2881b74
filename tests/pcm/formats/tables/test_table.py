import csv
import gzip
import io
import re
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from pcm.formats.tables import limits
from pcm.formats.tables.table import read_records, read_table, write_table
from pcm.system.components import Fuel, Hybrid, ReserveProduct, Thermal, Zone
from tests.pcm.formats.spellings import SPELLINGS, places, refusal, text, workbook

ROWS = [
    ["time", "name", "max_mw"],
    ["2019-07-01 00:00", "Café", "1234.5"],
    ["2019-07-13 13:30", "B", "-0.125"],
]
UNIT = "name,zone,fuel,max_mw,heat_rate_mmbtu_per_mwh"


def read(path, **keywords):
    return read_table(path, ["max_mw"], ["name"], ["time"], timezone="America/New_York", **keywords)


def column(saved, cells, separator=",", **keywords):
    path = saved(text([["name", "x"], *(["a", cell] for cell in cells)], separator))
    return read_table(path, ["x"], ["name"], **keywords)["x"].tolist()


def times(saved, cells, **keywords):
    path = saved(text([["time"], *([cell] for cell in cells)]))
    frame = read_table(path, times=["time"], timezone="America/New_York", **keywords)
    return [moment.isoformat() for moment in frame["time"]]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_table(saved, spelling):
    frame = read(saved(SPELLINGS[spelling](ROWS)))
    assert frame["name"].tolist() == ["Café", "B"]
    assert frame["max_mw"].tolist() == [1234.5, -0.125]
    assert [t.isoformat() for t in frame["time"]] == [
        "2019-07-01T00:00:00-04:00",
        "2019-07-13T13:30:00-04:00",
    ]


def test_rows_keep_their_number_in_the_file(saved):
    assert read(saved(text([["Title"], [], *ROWS[:2], [], ["# a note"], ROWS[2]]))).index.tolist() == [4, 7]


def test_optional_columns_may_be_absent_or_blank(saved):
    path = saved("a,b,t,z\n1,,,5\n2,3,2019-01-01,6\n")
    frame = read_table(path, ["a", "b", "c"], [], ["t"], ["b", "c", "t"], rest="numbers")
    assert list(frame) == ["a", "b", "t", "z"]
    assert frame.isna().sum().tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("85%", 0.85),
        ("$1,234.50", 1234.5),
        ("($12.50)", -12.5),
        ("12.5-", -12.5),
        ("\u221212", -12),
        ("\uff11\uff12", 12),
        ("1.5E+03", 1500),
        ("1,234,567", 1234567),
        (".5", 0.5),
        ("1.234", 1.234),
    ],
)
def test_spellings_of_a_number(saved, cell, value):
    assert column(saved, [cell]) == [value]


@pytest.mark.parametrize(
    "cell", ["", "NaN", "inf", "1e999", "n/a", "#DIV/0!", "5 MW", "1_000", "1,23.4", "1 2", "--1", "10²", "-"]
)
def test_what_is_not_a_number_is_refused_in_place(saved, cell):
    assert places(refusal(column, saved, ["1.5", cell])) == [(3, "x")]


@pytest.mark.parametrize(
    ("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1,234", "\t")]
)
def test_an_ambiguous_number_is_refused_until_settled(saved, cell, separator):
    (fault,) = refusal(column, saved, ["7", cell], separator)
    assert (fault.row, fault.column) == (3, "x")
    assert "1.234 or 1234" in fault.problem
    assert "decimal =" in fault.remedy
    by_mark = [column(saved, [cell], separator, decimal=mark)[0] for mark in ("point", "comma")]
    assert by_mark == ([1234, 1.234] if "," in cell else [1.234, 1234])


def test_other_numbers_settle_the_decimal_mark(saved):
    assert column(saved, ["1,234", "0,5"], ";") == [1.234, 0.5]
    assert column(saved, ["1,234", "0.5"], ";") == [1234, 0.5]
    assert column(saved, ["1.234"], decimal="comma") == [1.234]


def test_one_stray_comma_does_not_turn_decimals_into_thousands(saved):
    assert "ambiguous" in refusal(column, saved, ["1.234", "2.345", "0,5"])[0].problem
    assert places(refusal(column, saved, ["1.5", "2.5", "0,5"], ";")) == [(4, "x")]


def test_a_stored_number_says_nothing_of_a_workbooks_text(saved):
    assert read_table(saved(workbook(A=[["x"], [1.234], ["0,5"]])), ["x"])["x"].tolist() == [1.234, 0.5]
    assert "ambiguous" in refusal(read_table, saved(workbook(A=[["x"], [0.5], ["1,234"]])), ["x"])[0].problem


@pytest.mark.parametrize(
    "cell",
    [
        "2019-07-31T13:00",
        "2019/7/31 13:00:00.000",
        "20190731T1300",
        "7/31/2019 1:00 PM",
        "7/31/19 13:00",
        "31/07/2019 13:00",
        "31-07-2019 13:00",
        "31.07.2019 13:00",
        "31-Jul-19 13:00",
        "31 July 2019, 1 pm",
        "Wed, July 31st, 2019 13:00 EDT",
        "2019-07-31 12:00 EST",
        "2019-07-31T17:00:00Z",
        "2019-07-31 17:00 UTC",
        "2019-07-31 22:30+0530",
        "43677.54167",
        "43677.5416666667",
    ],
)
def test_spellings_of_a_time(saved, cell):
    assert times(saved, [cell]) == ["2019-07-31T13:00:00-04:00"]


def test_months_and_midnight(saved):
    cells = ["2019-07", "Jul 2019", "07/2019", "2019-07-01 12:00 AM"]
    assert times(saved, cells) == ["2019-07-01T00:00:00-04:00"] * 4


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("2019-02-29", "calendar"),
        ("2019-07-01 24:00", "end of an hour"),
        ("2019-07-01 13:00 PM", "time of day"),
        ("2019-07-01 13:00 PST", "time zone"),
        ("0019-07-01", "years"),
        ("Jul-19", "not a date"),
        ("13:00", "not a date"),
        ("2019-03-10 02:30", "does not exist"),
        ("2019-11-03 01:30", "comes twice"),
    ],
)
def test_impossible_times_are_refused(saved, cell, cause):
    (fault,) = refusal(times, saved, [cell])
    assert (fault.row, fault.column) == (2, "time")
    assert cause in fault.problem


def test_day_against_month_is_refused_until_settled(saved):
    (fault,) = refusal(times, saved, ["01/01/2019", "01/02/2019"])
    assert (fault.row, "ambiguous" in fault.problem, "date_order =" in fault.remedy) == (3, True, True)
    assert times(saved, ["01/02/2019"], date_order="day_first")[0][:10] == "2019-02-01"
    assert times(saved, ["01/02/2019"], date_order="month_first")[0][:10] == "2019-01-02"
    assert times(saved, ["01/02/2019", "13/02/2019"])[0][:10] == "2019-02-01"
    assert places(refusal(times, saved, ["13/02/2019", "14/02/2019", "02/15/2019"])) == [(4, "time")]
    assert "day_first or month_first" in refusal(times, saved, ["2019-01-01"], date_order="dmy")[0].problem


def test_a_long_table_splits_the_repeated_hour_by_row_order(saved):
    cells = [f"2019-11-03 0{hour}:00" for hour in (0, 0, 1, 1, 1, 1, 2, 2)]
    assert [t[-5:] for t in times(saved, cells)] == ["04:00"] * 4 + ["05:00"] * 4
    assert "comes twice" in refusal(times, saved, cells[:4] + cells[6:])[0].problem


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("mim_mw", "min_mw"),
        ("min_up", "min_up_h"),
        ("ramp_up_mw_per_h", "ramp_up_mw_per_min"),
        ("Notice (hours)", "notice_min"),
        ("bsu", "bus"),
        ("forced_outage_rate (%)", "forced_outage_rate"),
        ("outage rate", "forced_outage_rate"),
    ],
)
def test_a_near_miss_is_not_dropped(saved, header, meant):
    (fault,) = refusal(read_records, saved(f"{UNIT},{header}\na,A,gas,9,7,1\n"), Thermal)
    assert (fault.row, fault.column) == (1, header)
    assert fault.problem.endswith(meant)


@pytest.mark.parametrize("header", ["note", "notes", "owner", "id", "latitude", "max_mw_old", "# min_mw"])
def test_other_columns_are_ignored(saved, header):
    (unit,) = read_records(saved(f"{UNIT},{header}\na,A,gas,9,7,1\n"), Thermal)
    assert unit == Thermal(name="a", zone="A", fuel="gas", max_mw=9, heat_rate_mmbtu_per_mwh=(7,))


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        ("name,x\na,1,234\n", 2, "3 cells"),
        ("name,x,note\na,1,\nb,1,234,\n", 3, "4 cells"),
        ("name,x\na,1\nb\n", 3, "1 cell"),
        ('name,x\n"a,1\nb,2\n', 2, "quotation mark"),
        ("name,x,X\na,1,2\n", 1, "twice"),
        ("a,1\nname,x\nz,2\n", 1, "above the header"),
        ("name,y\na,1\n", 1, "missing"),
        ("", None, "empty"),
        ("name,x\nЮжный,1\n".encode("cp1251"), 2, "encoding"),
        ("name,x\né,1\n".encode() + "é,2\n".encode("cp1252"), 3, "mixed"),
        (b"\xd0\xcf\x11\xe0", None, ".xls"),
        (b"PK\3\4 cut short", None, "damaged"),
        (gzip.compress(b"name,x\na,1\n")[:-6], None, "unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_layout_is_refused(saved, content, row, cause):
    path = saved(content)
    (fault,) = refusal(read_table, path, ["x"], ["name"])
    assert (fault.file, fault.row) == (str(path), row)
    assert cause in fault.problem
    assert fault.remedy


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    assert "no such file" in refusal(read, tmp_path / "none.csv")[0].problem
    assert "not a file" in refusal(read, tmp_path)[0].problem


def test_a_workbook_with_two_tables_needs_one_named_for_the_file(saved):
    content = workbook(Old=[["x"], [1]], Prices=[["x"], [2]])
    assert "Old, Prices" in refusal(read_table, saved(content, "t.xlsx"), ["x"])[0].problem
    assert read_table(saved(content, "prices.xlsx"), ["x"])["x"].tolist() == [2]


def test_a_formula_without_a_result_is_not_a_blank(saved):
    path = saved(workbook(A=[[*UNIT.split(","), "min_mw"], [101, "A", "gas", 9, 7.5, "=D2/2"]]))
    (fault,) = refusal(read_records, path, Thermal)
    assert (fault.row, fault.column, "formula" in fault.problem) == (2, "min_mw", True)


def test_a_workbooks_times_are_rounded_to_the_second(saved):
    path = saved(workbook(A=[["t"], [datetime(2019, 7, 1, 0, 59, 59, 997000)]]))
    assert read_table(path, times=["t"])["t"].item().isoformat() == "2019-07-01T01:00:00+00:00"


def test_records_take_lists_defaults_and_words_in_any_case(saved):
    path = saved(f"{UNIT},must_run,min_mw\na,A,gas,9,7.5 | 8,WAHR,\nb,A,gas,9,7,no,2\n")
    a, b = read_records(path, Thermal)
    assert (a.heat_rate_mmbtu_per_mwh, a.must_run, a.min_mw) == ((7.5, 8), True, 0)
    assert (b.heat_rate_mmbtu_per_mwh, b.must_run, b.min_mw) == ((7,), False, 2)
    assert read_records(saved("name,direction\nx,Both\n"), ReserveProduct)[0].direction == "both"


def test_a_spreadsheet_converts_numbers_but_not_lists(saved):
    def rates(cell):
        path = saved(f"{UNIT.replace(',', ';')}\na;A;gas;9,5;{cell}\nb;A;gas;9;7,5\n")
        return [unit.heat_rate_mmbtu_per_mwh for unit in read_records(path, Thermal)]

    assert rates("7.125|8.5") == rates("7,125|8,500") == [(7.125, 8.5), (7.5,)]
    assert "ambiguous" in refusal(rates, "7.125|8.500")[0].problem


def test_a_list_written_with_a_comma_is_not_a_decimal(saved):
    (fault,) = refusal(read_records, saved(f'{UNIT}\na,A,gas,9,"9,12"\n'), Thermal)
    assert "with | between" in fault.remedy


def test_all_faults_of_all_records_come_at_once(saved):
    path = saved(
        "name,renewable,discharge_mw,energy_mwh,charge_efficiency,plan\na,w,x,,85,\nb,w,1,4,,storage\n"
    )
    faults = refusal(read_records, path, Hybrid)
    assert places(faults) == [(2, "discharge_mw"), (2, "energy_mwh"), (2, "charge_efficiency"), (3, "plan")]
    assert "0.85 for 85%" in faults[2].remedy
    assert "storage_follow" in faults[3].remedy


def test_a_repeated_fault_is_counted(saved):
    faults = refusal(column, saved, ["x"] * 500)
    assert len(faults) == 11
    assert faults[-1].problem.startswith("490 more rows")


def test_names_stay_text_and_read_back(tmp_path):
    names = [
        "=1+1",
        "+x",
        "-2",
        "@SUM(A1)",
        "'=x",
        "a;=1",
        "'t Hoff",
        'say "=", twice',
        "<b>x</b>",
        "../x",
        "NA",
    ]
    path = tmp_path / "names.csv"
    write_table(pd.DataFrame({"name": names, "=mw": -1.5}), path)
    for separator in ",;":
        cells = {
            cell for row in csv.reader(path.read_text().splitlines(), delimiter=separator) for cell in row
        }
        assert {cell for cell in cells if re.match("[=+@-]", cell)} <= {"-1.5"}
    frame = read_table(path, texts=["name"], rest="numbers")
    assert frame["name"].tolist() == names
    assert frame["=mw"].tolist() == [-1.5] * len(names)


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
def test_writing_keeps_full_precision_and_offsets(tmp_path, name):
    moments = pd.date_range("2019-11-03 01:00-04:00", periods=2, freq="h").tz_convert("America/New_York")
    frame = pd.DataFrame({"t": moments, "x": [0.1 + 0.2, np.nan], "n": [1, -2], "s": ["a", None]})
    write_table(frame, tmp_path / name)
    with (gzip.open if name.endswith("gz") else open)(tmp_path / name, "rt") as file:
        assert file.read().splitlines() == [
            "t,x,n,s",
            "2019-11-03T01:00:00-04:00,0.30000000000000004,1,a",
            "2019-11-03T01:00:00-05:00,,-2,",
        ]


def repacked(content, change):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return out.getvalue()


def oversized_workbook(_):
    size = limits.MAX_WORKBOOK_BYTES
    return repacked(workbook(A=[["name"]]), lambda xml: xml + b" " * size)


def oversized_file(path):
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)


@pytest.mark.parametrize(
    "make",
    [
        oversized_file,
        oversized_workbook,
        lambda _: gzip.compress(b"a\n" * 5_000_000) * 100,
        lambda _: b"name\n" + b"a\n" * (limits.MAX_ROWS + 100),
        lambda _: b"name" + b"," * 1_000_000,
    ],
    ids=["file", "workbook", "gzip", "rows", "columns"],
)
def test_oversized_input_is_refused_before_memory_is_spent(tmp_path, make):
    path = tmp_path / "zones.csv"
    if content := make(path):
        path.write_bytes(content)
    tracemalloc.start()
    try:
        (fault,) = refusal(read_records, path, Zone)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
    assert "the limit" in fault.problem


def test_a_table_of_components_has_a_lower_limit(saved):
    assert "100,000 rows" in refusal(read_records, saved("name\n" + "a\n" * 100_001), Zone)[0].problem


def test_a_workbook_cannot_multiply_a_shared_string(saved, monkeypatch):
    monkeypatch.setattr("pcm.formats.tables.workbook.MAX_WORKBOOK_BYTES", 200_000)
    packed = io.BytesIO(workbook(A=[[0]] * 20))
    with zipfile.ZipFile(packed) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = b'<Override PartName="/xl/long.xml" ContentType="%s"/><Override' % kind
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"<Override", entry, 1)
    space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    parts["xl/long.xml"] = b'<sst xmlns="%s"><si><t>%s</t></si></sst>' % (space, b"a" * 30_000)
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(b't="n"', b't="s"')
    with zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        for name, data in parts.items():
            target.writestr(name, data)
    assert "the limit" in refusal(read_records, saved(out.getvalue()), Zone)[0].problem


def test_units_in_a_header_may_be_symbols(saved):
    assert read_records(saved("Name,Price ($/MMBtu)\ngas,3\n"), Fuel)[0].price_usd_per_mmbtu == 3


def test_a_workbook_with_far_cells_or_entities_is_refused(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    content = workbook(A=[["name"], ["a"]])
    far = repacked(content, lambda xml: xml.replace(b'r="2"', b'r="999999999"'))
    assert "the limit" in refusal(read_records, saved(far), Zone)[0].problem
    entity = repacked(content, lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml)
    assert "damaged" in refusal(read_records, saved(entity), Zone)[0].problem


def test_importing_the_reader_stays_light():
    heavy = "{'dask', 'pyomo', 'xarray', 'plotly', 'openpyxl', 'networkx'}"
    script = f"import sys, pcm.formats.tables.table; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("save", [text, lambda rows: workbook(A=rows)], ids=["text", "workbook"])
@pytest.mark.parametrize(
    ("limit", "shape"), [("MAX_ROWS", (12, 2)), ("MAX_COLUMNS", (2, 12)), ("MAX_CELLS", (4, 3))]
)
def test_a_table_may_reach_each_limit_but_not_pass_it(saved, monkeypatch, save, limit, shape):
    def read_with(allowed):
        monkeypatch.setattr(limits, limit, allowed)
        header = [f"c{i}" for i in range(shape[1])]
        return read_table(saved(save([header, *[[1] * shape[1]] * shape[0]])), ["c0"], rest="numbers")

    assert read_with(12).shape == shape
    assert "the limit" in refusal(read_with, 11)[0].problem


def test_comments_units_and_totals_are_left_out_unless_the_reading_is_literal(saved):
    path, warnings = saved("name,max_mw,owner\n,MW,\na,1,us\n#b,2,us\n,1,\n"), []
    assert read_table(path, ["max_mw"], ["name"], warnings=warnings)["name"].tolist() == ["a"]
    assert places(warnings) == [(4, ""), (5, ""), (1, "owner")]
    assert read_table(saved("name,x\n#b,2\n"), ["x"], ["name"], literal=True)["name"].tolist() == ["#b"]


def test_a_list_of_one_value_may_keep_the_decimal_mark_of_the_other_lists(saved):
    path = saved(f"{UNIT.replace(',', ';')}\na;A;gas;9,5;7.5|8.5\nb;A;gas;8,5;10.4\n")
    assert read_records(path, Thermal)[1].heat_rate_mmbtu_per_mwh == (10.4,)
