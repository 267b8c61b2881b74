import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from pcm.formats.folder import system_folder as folder_module
from pcm.formats.folder.system_folder import read_system, write_system
from pcm.system.market_settings import MarketSettings
from pcm.system.series import Series
from pcm.system.validation import check_market, system_warnings
from tests.pcm.formats.spellings import SPELLINGS, refusal, workbook
from tests.pcm.system.example import changed, content, example, hourly

SYSTEM = changed(example(), "hybrids", participation="2R_linked", grid_charging=False, floor_schedule="floor")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("system")
    write_system(SYSTEM, path)
    return path


@pytest.fixture
def folder(written, tmp_path):
    return Path(shutil.copytree(written, tmp_path / "base"))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def located(faults):
    return [(Path(fault.file).name, fault.row, fault.column) for fault in faults]


def files(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_system_is_the_same_however_its_files_are_saved(folder, spelling):
    suffix = {"gzip": ".csv.gz", "workbook": ".xlsx", "header in words": ".CSV"}.get(spelling, ".csv")
    for path in list(folder.glob("*.csv")):
        rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        path.unlink()
        path.with_suffix(suffix).write_bytes(SPELLINGS[spelling](rows))
    assert content(read_system(folder)) == content(SYSTEM)


def test_defaults_are_left_out(written):
    assert (written / "storage.csv").read_text().splitlines() == [
        "name,zone,bus,discharge_mw,energy_mwh,connection",
        "store,West,b1,10.0,40.0,yard",
    ]
    assert (written / "hydro_energy.csv").read_text() == "time,dam\n2019-07-01T00:00:00-04:00,20000.0\n"


def test_an_extending_folder_holds_only_what_differs(folder):
    variant = replace(SYSTEM, co2_usd_per_t=0.0, hybrids=(), load_forecast=Series.empty())
    variant = changed(variant, "thermal", max_mw=1400.0)
    write_system(variant, folder.parent / "variant", extends="../base")
    assert files(folder.parent / "variant") == [
        "hybrids.csv",
        "load_forecast.csv",
        "system.toml",
        "thermal.csv",
    ]
    write_system(variant, folder.parent / "third", extends="../variant")
    assert files(folder.parent / "third") == ["system.toml"]
    assert content(read_system(folder.parent / "third")) == content(variant)


def test_columns_with_like_names_stay_apart(tmp_path):
    profiles = hourly(Wind=0.1, wind=0.2, sun_1_1=0.3)
    system = replace(SYSTEM, profile_actual=profiles, profile_forecast=Series.empty())
    write_system(changed(system, "renewables", 1, profile="sun_1_1"), tmp_path)
    assert read_system(tmp_path).profile_actual.columns == profiles.columns
    edit(tmp_path / "renewables.csv", "sun_1_1", "sun_11")
    assert located(refusal(read_system, tmp_path)) == [("renewables.csv", 3, "profile")]


def test_extends_must_lead_somewhere(folder):
    edit(folder / "system.toml", "timezone", 'extends = "../gone"\ntimezone')
    assert "no folder" in refusal(read_system, folder)[0].problem
    edit(folder / "system.toml", "gone", "base")
    assert "circle" in refusal(read_system, folder)[0].problem


def test_a_folder_cannot_be_written_to_extend_itself(folder):
    assert "extend itself" in refusal(write_system, SYSTEM, folder, extends=".")[0].problem
    assert content(read_system(folder)) == content(SYSTEM)


def test_writing_again_leaves_no_stale_table_and_keeps_other_files(folder):
    (folder / "notes.md").write_text("mine")
    write_system(replace(SYSTEM, outages=()), folder)
    assert read_system(folder).outages == ()
    assert (folder / "notes.md").read_text() == "mine"


def test_writing_never_replaces_a_workbook_or_a_strangers_table(folder, tmp_path):
    (folder / "zones.xlsx").write_bytes(workbook(A=[["name"]]))
    (tmp_path / "thermal.csv").write_text("mine")
    for place in (folder, tmp_path):
        before = files(place)
        assert "would replace" in refusal(write_system, SYSTEM, place)[0].problem
        assert files(place) == before


def test_an_interrupted_write_is_refused_and_can_be_repeated(folder, monkeypatch):
    def full_disk(frame, path):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="space"):
        patch.setattr(folder_module, "write_table", full_disk)
        write_system(SYSTEM, folder)
    assert "interrupted" in refusal(read_system, folder)[0].problem
    write_system(SYSTEM, folder)
    assert content(read_system(folder)) == content(SYSTEM)


@pytest.mark.parametrize(
    "system",
    [
        changed(SYSTEM, "storage", name="store "),
        changed(SYSTEM, "interfaces", links=("a|b",)),
        replace(SYSTEM, schedules=hourly(Time=1)),
    ],
)
def test_a_name_that_would_not_read_back_is_not_written(tmp_path, system):
    assert "Rename it" in refusal(write_system, system, tmp_path)[0].remedy
    assert files(tmp_path) == []


def test_all_faults_come_at_once_each_in_its_place(folder):
    edit(folder / "system.toml", "co2_usd_per_t", "co2_usd_per_ton")
    edit(folder / "thermal.csv", "steam,West", "steam,Wset")
    edit(folder / "thermal.csv", "1500.5", "lots")
    edit(folder / "renewables.csv", "sun,", "dam,")
    edit(folder / "load_actual.csv", "1100.0", "NaN")
    edit(folder / "load_forecast.csv", "T03:00", "T05:00")
    edit(folder / "profile_actual.csv", "0.5", "50")
    edit(folder / "fuels.csv", "12.5", "12,5")
    faults = refusal(read_system, folder)
    assert located(faults) == [
        ("fuels.csv", 3, ""),
        ("hydro.csv", 2, "name"),
        ("load_actual.csv", 3, "West"),
        ("load_forecast.csv", 5, "time"),
        ("profile_actual.csv", 3, "wind"),
        ("system.toml", None, ""),
        ("thermal.csv", 2, "max_mw"),
        ("thermal.csv", 2, "zone"),
    ]
    assert all(fault.remedy for fault in faults)
    assert "row 3 of renewables" in faults[1].problem
    assert "'co2_usd_per_t'" in faults[5].remedy


def test_an_unreadable_table_does_not_make_its_names_unknown(folder):
    (folder / "zones.csv").write_bytes(b"\0\1\2")
    assert located(refusal(read_system, folder)) == [("zones.csv", None, "")]


def test_system_toml_settles_ambiguity(folder):
    (folder / "hydro_energy.csv").write_text("time;dam\n01/07/2019;20.000\n")
    assert "ambiguous" in refusal(read_system, folder)[0].problem
    edit(folder / "system.toml", "timezone", 'decimal = "comma"\ndate_order = "day_first"\ntimezone')
    assert content(read_system(folder)) == content(SYSTEM)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("outage.csv", "nearest known one is outages"),
        ("outages.xls", "not in a form"),
        ("Hydro.tsv", "Several"),
    ],
)
def test_a_misnamed_file_is_not_passed_over(folder, name, cause):
    (folder / "outages.csv").rename(folder / name)
    (fault,) = refusal(read_system, folder)
    assert cause in fault.problem


def test_a_misspelt_price_column_is_not_passed_over(folder):
    edit(folder / "fuels.csv", "gas,", "gas,9")
    edit(folder / "fuel_prices.csv", "gas:West", "gas:Wst")
    assert located(refusal(read_system, folder)) == [("fuel_prices.csv", 1, "gas:Wst")]


def test_what_is_ignored_is_listed_and_later_checks_know_the_row(folder):
    (folder / "costs.csv").write_text("a\n1\n")
    (folder / "~$thermal.xlsx").write_text("lock")
    (folder / "connections.csv").write_text("name,export_mw,owner,# why\nyard,105,us,old\n")
    (folder / "hydro_energy.csv").write_text("time,dam,Total\n2019-07,20000,20000\n")
    edit(folder / "hybrids.csv", "200.0", "4")
    edit(folder / "buses.csv", "1.0", "0")
    system = read_system(folder)
    assert system.hydro_energy.columns == ("dam",)
    assert located(system_warnings(system)) == [
        ("costs.csv", None, ""),
        ("connections.csv", 1, "owner"),
        ("hydro_energy.csv", 1, "Total"),
        ("hybrids.csv", 2, "energy_mwh"),
    ]
    assert located(refusal(check_market, system, MarketSettings(network="nodal"))) == [
        ("zones.csv", 2, "name")
    ]


def test_folders_that_are_no_system(tmp_path):
    assert "no such folder" in refusal(read_system, tmp_path / "none")[0].problem
    assert "no system.toml" in refusal(read_system, tmp_path)[0].problem
    (tmp_path / "system.toml").write_text("")
    assert located(refusal(read_system, tmp_path)) == [("zones.csv", None, "")]
    (tmp_path / "system.toml").write_text("format_version = 3")
    assert "Upgrade" in refusal(read_system, tmp_path)[0].remedy
