"""A system as an analyst types it is read as it was meant, or refused by name. It is never misread."""

import csv

import pytest

from pcm.formats.folder.checking import check_system_folder, is_system_folder
from pcm.formats.folder.system_folder import read_system, write_system
from pcm.system.validation import system_warnings
from tests.pcm.formats.spellings import refusal, text, typed, workbook
from tests.pcm.system.example import changed, content

TIMES = [f"2019-07-0{day} {hour:02}:00" for day in (1, 2) for hour in range(24)]
UNITS = "name,zone,fuel,max_mw,heat_rate_mmbtu_per_mwh"
ROWS = "steam,west,coal,200,10.4\npeaker,east,gas,120,12.5\n"
FILES = {
    "system.toml": 'timezone = "America/New_York"\n',
    "zones.csv": "name\nwest\neast\n",
    "links.csv": "name,from_zone,to_zone\npath,west,east\n",
    "fuels.csv": "name,price_usd_per_mmbtu\ncoal,1.8\ngas,3.2\n",
    "thermal.csv": f"{UNITS}\n{ROWS}",
    "renewables.csv": "name,zone,max_mw,profile\nfield,east,60,sun\n",
    "hybrids.csv": "name,renewable,discharge_mw,energy_mwh\nstore,field,20,60\n",
    "load_actual.csv": "time,west,east\n" + "".join(f"{t},50,70\n" for t in TIMES),
    "profile_actual.csv": "time,sun\n" + "".join(f"{t},0.5\n" for t in TIMES),
}


@pytest.fixture
def folder(tmp_path):
    """Write the system, with some files replaced or, with None, left out."""

    def write(**others):
        files = FILES | {name if "." in name else f"{name}.csv": value for name, value in others.items()}
        for path in tmp_path.glob("*.*"):
            path.unlink()
        for name, value in files.items():
            if value is not None:
                (tmp_path / name).write_bytes(value.encode() if isinstance(value, str) else value)
        return tmp_path

    return write


@pytest.fixture
def clean(folder):
    return content(read_system(folder()))


def with_column(table, header, cell):
    first, *rows = csv.reader(FILES[f"{table}.csv"].splitlines())
    return {table: text([[*first, *header.split("+")], *([*row, *str(cell).split("+")] for row in rows)])}


def load(header, cells="50,70", below="", above=""):
    return {"load_actual": f"{header}\n{above}" + "".join(f"{t},{cells}\n" for t in TIMES) + below}


def warned(system):
    return " ".join(map(str, system_warnings(system)))


@pytest.mark.parametrize(
    ("table", "header", "cell", "expected"),
    [
        ("thermal", "VOM", 3, {"om_usd_per_mwh": 3}),
        ("thermal", "Variable O&M ($/MWh)", 3, {"om_usd_per_mwh": 3}),
        ("thermal", "Pmin", 30, {"min_mw": 30}),
        ("thermal", "P min (MW)", 30, {"min_mw": 30}),
        ("thermal", "Min Stable Level", 30, {"min_mw": 30}),
        ("thermal", "Startup Cost ($/start)", 900, {"start_cost_usd": (900,)}),
        ("thermal", "Ramp Rate (MW/min)", 2, {"ramp_up_mw_per_min": 2}),
        ("thermal", "Min Up Time (hrs)", 4, {"min_up_h": 4}),
        ("thermal", "EFORd", "5%", {"forced_outage_rate": 0.05}),
        ("thermal", "Unit Type", "CT", {"technology": "CT"}),
        ("links", "limit_mw", 70, {"forward_mw": 70, "backward_mw": 70}),
        ("links", "TTC", 70, {"forward_mw": 70, "backward_mw": 70}),
        ("links", "Forward limit+Reverse limit", "70+50", {"forward_mw": 70, "backward_mw": 50}),
        ("hybrids", "RTE", 0.8, {"charge_efficiency": 0.8, "discharge_efficiency": 1}),
        ("hybrids", "SOC min", 0.1, {"min_soc": 0.1}),
        ("hybrids", "Interconnection limit (MW)", 50, {"poi_mw": 50}),
    ],
)
def test_a_column_that_can_only_be_ours_is_read_and_named(folder, table, header, cell, expected):
    system = read_system(folder(**with_column(table, header, cell)))
    assert {key: getattr(getattr(system, table)[0], key) for key in expected} == expected
    assert f"It is read as {next(iter(expected))}" in warned(system)


@pytest.mark.parametrize(
    ("table", "header", "cell", "wanted"),
    [
        ("thermal", "Ramp Rate", 2, "ramp_up_mw_per_min"),
        ("thermal", "Ramp (MW/h)", 120, "ramp_up_mw_per_min"),
        ("thermal", "ramping", "2 MW/min", "ramp_up_mw_per_min"),
        ("thermal", "VOM ($/kWh)", 0.003, "om_usd_per_mwh"),
        ("thermal", "O&M", 3, "om_usd_per_mwh"),
        ("thermal", "om_usd_per_mwh+VOM", "+3", "om_usd_per_mwh"),
        ("thermal", "VOM+Var OM", "3+4", "om_usd_per_mwh"),
        ("thermal", "marginal_cost", 30, "om_usd_per_mwh"),
        ("thermal", "p_min_pu", 0.3, "min_mw"),
        ("thermal", "Cold start cost", 900, "start_cost_usd"),
        ("thermal", "No load cost", 90, "no_load_mmbtu_per_h"),
        ("thermal", "MUT", 4, "min_up_h"),
        ("thermal", "Downtime min", 4, "min_down_h"),
        ("thermal", "in_service", "FALSE", "#"),
        ("thermal", "Retired", "yes", "#"),
        ("links", "Capacity (GW)", 1, "forward_mw"),
        ("links", "forward_mw+limit_mw", "70+70", "backward_mw"),
        ("thermal", "Quadratic cost", 0.01, "quadratic_mmbtu_per_mw2h"),
        ("hybrids", "Self-discharge (%/day)", 1, "standing_loss_per_h"),
        ("links", "losses", 0.02, "efficiency"),
        ("hybrids", "efficiency", 0.8, "charge_efficiency"),
        ("hybrids", "charge_efficiency+round_trip_efficiency", "0.9+0.81", "discharge_efficiency"),
        ("hybrids", "DoD", 0.8, "min_soc"),
        ("fuels", "Emission factor", 53, "co2_t_per_mmbtu"),
    ],
)
def test_a_column_that_could_be_ours_is_refused(folder, table, header, cell, wanted):
    fault = refusal(read_system, folder(**with_column(table, header, cell)))[0]
    assert fault.column in header.split("+")
    assert wanted in fault.remedy


@pytest.mark.parametrize(
    ("table", "header", "cell"),
    [
        *(
            ("thermal", header, 12)
            for header in ("EIA id", "Latitude", "Fixed O&M ($/kW-yr)", "FOM", "capex")
        ),
        *(("thermal", header, 12) for header in ("Start year", "Capacity factor", "Summer capacity")),
        *(("thermal", header, 12) for header in ("Capacity", "co2_t_per_mwh", "minority share", "# VOM")),
        *(("thermal", header, "some text") for header in ("Owner", "County", "Ramp notes", "Operator")),
        ("thermal", "Startup date", "2019-01-01"),
        ("thermal", "Status", "Operating"),
        ("thermal", "VOM", ""),
        ("links", "Length (km)", 120),
        ("links", "Voltage rating kV", 345),
        ("hybrids", "Duration (h)", 3),
        ("hybrids", "Cycle life", 5000),
        ("hybrids", "charge_efficiency+RTE", "0.85+0.85"),
        ("hybrids", "Chemistry", "LFP"),
        ("fuels", "Price source", "EIA"),
        ("zones", "Peak load", 100),
    ],
)
def test_an_unrelated_column_changes_nothing(folder, clean, table, header, cell):
    system = read_system(folder(**with_column(table, header, cell)))
    assert content(system) == clean
    assert ("is ignored" in warned(system)) != header.startswith("#")


def test_a_type_is_a_note_if_offers_rely_on_the_default_technology(folder):
    offers = {"reserve_products": "name\nspin\n", "reserve_offers": "seller,product\nthermal,spin\n"}
    assert (
        read_system(folder(**offers, **with_column("thermal", "type", "CT"))).thermal[0].technology
        == "thermal"
    )


@pytest.mark.parametrize(
    "files",
    [
        {"thermal": f"Unit,Area,Fuel Type,Capacity (MW),Heat Rate\n{ROWS}"},
        {"thermal": f"{UNITS}\n#old,west,coal,90,9\n{ROWS}"},
        {
            "thermal": f"{UNITS}\n # old,west,coal,90,9\n#101_CT,west,coal,90,9\n{ROWS}"
            "#old,west\n# a, b, c, d, e, f, g\n"
        },
        {"thermal": f"{UNITS}\n{ROWS}Total,,,320,\n"},
        {"thermal": f"{UNITS}\n{ROWS}\nGRAND TOTAL:,all,-,320,11.2\nAverage,,,160,11.45\n"},
        {"thermal": f"{UNITS}\n{ROWS},,,320,\n"},
        {"thermal": f"{UNITS}\n" + ROWS.replace("\n", "\n,west Total,,200,\n", 1)},
        {"thermal": f"{UNITS}\n{ROWS}\nSource: our own survey\n"},
        {"thermal": f"{UNITS}\n-,-,-,[MW],(MMBtu/MWh)\n{ROWS}"},
        {"thermal": f"{UNITS}\nUnits,,,MW,mmbtu per mwh\n{ROWS}"},
        {"thermal": f"```csv\n{UNITS}\n,,,-,-\n{ROWS.replace('200', '200 MW')}```\n"},
        {"fuels": "name,price_usd_per_mmbtu\n,$\ncoal,1.8\ngas,3.2\nTotal,5\n"},
        {"system.toml": None, "System.TOML": FILES["system.toml"]},
        with_column("thermal", "om_usd_per_mwh+start_cost_usd+min_mw", " $ -   +$-+-"),
        load("time,west,east", above="yyyy-mm-dd hh:mm,MW,MW\n", below="Sum,2400,3360\nPeak,50,70\n"),
        {"thermal": f"{UNITS}\n//old,west,coal,90,9\n{ROWS}Total capacity (2 units),Total,,320,\n"},
        with_column("hybrids", "coupling", "AC-coupled"),
        with_column("renewables", "inverters", 12),
        load("# time,west,east", above="Daily total,1200,1680\n"),
        load("time,west,east", below=",2400,3360\n"),
        load("time,west,east", below="Total,5760\n"),
        load("Timestamp,West (MW),east_load_mw,Total", "50,70,120"),
        {"load_actual": None, "Load": FILES["load_actual.csv"]},
        {
            "load_actual": "time,Zone Name,PTID,Load\n"
            + "".join(f"{t},WEST,1,50\n{t},EAST,2,70\n" for t in TIMES)
        },
        {
            "load_actual": "BA,time,forecast,actual\n"
            + "".join(f"west,{t},1,50\neast,{t},2,70\n" for t in TIMES)
        },
        {"profile_actual": "time,profile,value\n" + "".join(f"{t},sun,50%\n" for t in TIMES)},
        {"constraints": "topic,who\npermits,us\n", "generators": "a\n1\n"},
    ],
    ids=lambda files: "",
)
def test_the_same_system_typed_otherwise(folder, clean, files):
    assert content(read_system(folder(**files))) == clean


@pytest.mark.parametrize(
    ("files", "column"),
    [
        ({"thermal": f"{UNITS}\n,,,kW,MMBtu/MWh\n{ROWS}"}, "max_mw"),
        ({"thermal": f",,,MW,Btu/kWh\n{UNITS}\n{ROWS}"}, "heat_rate_mmbtu_per_mwh"),
        ({"thermal": f"{UNITS}\n{ROWS.replace('12.5', '12500')}"}, "heat_rate_mmbtu_per_mwh"),
        ({"thermal": f"{UNITS}\n{ROWS.replace('12.5', '0.35')}"}, "heat_rate_mmbtu_per_mwh"),
        ({"thermal": f"{UNITS}\n{ROWS.replace('120', '120000')}"}, "max_mw"),
        ({"thermal": f"{UNITS}\n{ROWS.replace('120', '120 kW')}"}, "max_mw"),
        ({"hybrids": FILES["hybrids.csv"].replace("60", "60000")}, "energy_mwh"),
        ({"hybrids": FILES["hybrids.csv"].replace("20,60", "20000,60000")}, "discharge_mw"),
        (with_column("fuels", "co2_t_per_mmbtu", 53), "co2_t_per_mmbtu"),
        (with_column("renewables", "inverter_mw", 45000), "inverter_mw"),
        (with_column("links", "forward_mw", 70000), "forward_mw"),
        (load("time,west,east", above=",GW,MW\n"), "west"),
        (load("time,west (kW),east"), "west"),
        (
            {
                "load_actual": "time,zone,load,unit\n"
                + "".join(f"{t},west,5,MW\n{t},east,7,GW\n" for t in TIMES)
            },
            "load",
        ),
        (
            {**with_column("thermal", "min_mw", 20), "fuels": FILES["fuels.csv"].replace("3.2", "320")},
            "price_usd_per_mmbtu",
        ),
        ({"load_actual": FILES["load_actual.csv"].replace(",50,", ",50000,", 1)}, "west"),
        ({"load_actual": "time,zone,kW\n" + "".join(f"{t},west,5\n{t},east,7\n" for t in TIMES)}, "kW"),
        ({"fuel_prices": "time,Henry Hub gas\n2019-07-01,3\n"}, "Henry Hub gas"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_unit_is_refused_even_in_one_row(folder, files, column):
    assert {fault.column for fault in refusal(read_system, folder(**files))} == {column}


@pytest.mark.parametrize(
    ("row", "fuel"),
    [
        ("slack,west,gas,99999,10", ""),
        ("backstop,west,gas,250000,400", ""),
        ("demand response,west,money,50,5000", "money,1\n"),
        ("Total Energies,west,gas,50,7", ""),
        ("Peak,west,gas,50,7", ""),
        ("#1,west,#2 oil,50,7", "#2 oil,15\n"),
        ("blend,west,Total,50,7", "Total,5\n"),
        ("old,west,#oil,50,7", "#oil,15\n"),
    ],
)
def test_odd_rows_that_are_meant_are_kept(folder, row, fuel):
    system = read_system(folder(thermal=f"{UNITS}\n{ROWS}{row}\n", fuels=FILES["fuels.csv"] + fuel))
    assert system.thermal[2].name == row.split(",")[0]


def test_a_loss_given_as_an_efficiency_gets_a_warning(folder):
    system = read_system(folder(**with_column("links", "forward_mw+backward_mw+efficiency", "70+70+0.02")))
    assert "share kept, not lost" in warned(system)


def test_a_row_that_is_left_out_is_named(folder):
    (warning,) = system_warnings(read_system(folder(thermal=f"{UNITS}\n{ROWS}#old,west,coal,90,9\n")))
    assert (warning.row, "'#old'" in warning.problem) == (4, True)


def test_a_literal_reading_is_that_of_the_first_release(folder):
    files = {
        "thermal": f"{UNITS},VOM,Ramp Rate\n#old,west,coal,90,9800,3,1\n",
        "batteries": "a\n1\n",
        **with_column("links", "efficiency", 0.9),
    }
    settings = {"system.toml": FILES["system.toml"] + "literal = true\n"}
    for system in (read_system(folder(**files), literal=True), read_system(folder(**files, **settings))):
        (unit,) = system.thermal
        assert (unit.name, unit.om_usd_per_mwh, unit.heat_rate_mmbtu_per_mwh) == ("#old", 0, (9800,))
        assert system.links[0].efficiency == 1


def test_whatever_is_written_reads_back_in_the_lowest_version(folder, tmp_path):
    system = read_system(folder())
    for number, (variant, version) in enumerate(
        [
            (system, 1),
            (changed(system, "links", hurdle_usd_per_mwh=2.0), 2),
            (changed(system, "thermal", name="#old"), 2),
            (changed(system, "thermal", heat_rate_mmbtu_per_mwh=(10400.0,)), 2),
        ]
    ):
        write_system(variant, out := tmp_path / str(number))
        assert content(read_system(out)) == content(variant)
        assert f"format_version = {version}" in (out / "system.toml").read_text()


def sheets():
    return {
        name[:-4].replace("_", " ").title(): [list(map(typed, row)) for row in csv.reader(value.splitlines())]
        for name, value in FILES.items()
        if name.endswith(".csv")
    }


NO_TABLES = {name: None for name in FILES if name.endswith(".csv")}


@pytest.mark.parametrize("name", ["system.xlsx", "My grid.xlsx"])
def test_one_workbook_holds_the_system(folder, clean, name):
    path = folder(**NO_TABLES, **{name: workbook(**sheets(), Notes=[["Ours"]], Empty=[])})
    for system in (read_system(path), read_system(path / name)):
        assert content(system) == clean
        assert [warning.file for warning in system_warnings(system)] == [f"{path / name}[Notes]"]


def test_a_workbook_may_hold_the_settings_or_only_some_tables(folder, clean):
    settings = [["Setting", "Value"], ["Time zone", "America/New_York"]]
    alone = {"system.toml": None, "system.xlsx": workbook(**sheets(), Settings=settings)}
    assert content(read_system(folder(**NO_TABLES, **alone))) == clean
    some = {"thermal": None, "system.xlsx": workbook(Thermal=sheets()["Thermal"])}
    assert content(read_system(folder(**some))) == clean


def test_a_workbook_beside_a_whole_system_is_only_its_source(folder, clean):
    master = {"system.xlsx": workbook(**sheets() | {"Zones": [["name"], ["other"]]})}
    assert content(read_system(folder(**master))) == clean
    assert "so does another file" in str(refusal(read_system, folder(**master, zones=None))[0])


def test_a_fault_in_a_workbook_names_its_sheet(folder):
    book = sheets()
    book["Thermal"][1][3] = "lots"
    (fault,) = refusal(read_system, folder(**NO_TABLES, **{"system.xlsx": workbook(**book)}))
    assert (fault.file.endswith("system.xlsx[Thermal]"), fault.row, fault.column) == (True, 2, "max_mw")


def test_a_table_under_another_name_is_not_passed_over(folder):
    (fault,) = refusal(read_system, folder(hybrids=None, batteries="name\nb\n"))
    assert fault.problem.endswith("storage")


@pytest.mark.parametrize("month", ["7/1/2019", "1/7/2019"])
def test_other_files_settle_the_order_of_a_lone_date(folder, month):
    system = read_system(folder(fuel_prices=f"time,gas\n{month},3\n"))
    assert system.fuel_prices.edges_s[0] == system.load_actual.edges_s[0]


def test_an_outage_takes_the_order_that_the_series_show(folder):
    files = {
        "load_actual": FILES["load_actual.csv"]
        .replace("2019-07-01", "1/7/2019")
        .replace("2019-07-02", "2/7/2019"),
        "outages": "unit,start,end\nsteam,1/7/2019,2/7/2019\n",
    }
    assert read_system(folder(**files)).outages[0].end.isoformat() == "2019-07-02T00:00:00"


def test_checking_a_folder_gives_a_summary_and_the_warnings(folder):
    path = folder(**with_column("thermal", "Owner", "us"))
    assert (
        is_system_folder(path) and is_system_folder(path / "system.toml") and not is_system_folder(path / "a")
    )
    checked = check_system_folder(path / "system.toml")
    assert [warning.column for warning in checked.warnings] == ["Owner"]
    assert content(checked.system) == content(read_system(path))
