import shutil

import pandas as pd
import pytest

import cases
from pcm.results.dataset import write_dataset
from tests.cases import tiny


def test_run_prints_results_to_stdout_and_progress_to_stderr(reference, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    options = ("--cases", "2R", "--periods", "july", "--days", 1, "--quality", "exact", "--workers", 0)
    assert tiny.pcm("run", reference.folder / "input", *options) == 0
    printed = capsys.readouterr()
    results = cases.open_results(tmp_path / "results/tiny")
    assert f"{results.tables['production_cost']['operating_cost_usd'][1]:,.0f}" in printed.out
    assert "4 of 4 days done" in printed.err
    assert "days done" not in printed.out
    assert (results.cases["2R"].market.quality, results.dataset("2R").sizes["day"]) == ("exact", 1)


def test_init_then_check(tmp_path, capsys):
    assert tiny.pcm("init", "tutorial", tmp_path) == tiny.pcm("check", tmp_path) == 0
    assert "no faults" in capsys.readouterr().out
    assert tiny.pcm("check", tmp_path / "system") == 0
    assert "system has no faults" in capsys.readouterr().out
    (tmp_path / "system/zones.csv").write_text("name\nnowhere\n")
    assert tiny.pcm("check", tmp_path / "system") == 2
    assert "thermal.csv, row 2" in capsys.readouterr().err
    (tmp_path / "study.toml").write_text("mine")
    assert tiny.pcm("init", "tutorial", tmp_path) == tiny.pcm("check", tmp_path) == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run tutorail", "'tutorial'"),
        ("init ../tutorial x", "no bundled study"),
        ("check .", "has no study.toml"),
        ("audit .", "not a results folder"),
        ("report nowhere", "not a results folder"),
        ("run tutorial --quality best", "best"),
        ("export tutorial --case 1 --day 2031-01-01 --out x.mps", "the data covers"),
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(tmp_path, monkeypatch, capsys, command, message):
    monkeypatch.chdir(tmp_path)
    assert tiny.pcm(*command.split()) == 2
    printed = capsys.readouterr()
    assert (message in printed.err, printed.out, list(tmp_path.iterdir())) == (True, "", [])


def test_a_traceback_needs_debug(monkeypatch, capsys):
    monkeypatch.setattr("cases.load_study", lambda _: 1 / 0)
    assert tiny.pcm("check", "tutorial") == 1
    assert "Add --debug" in capsys.readouterr().err
    with pytest.raises(ZeroDivisionError):
        tiny.pcm("check", "tutorial", "--debug")


def test_the_command_line_starts_without_the_heavy_libraries():
    heavy = "{'numpy', 'pandas', 'xarray', 'distributed', 'pydantic', 'highspy'}"
    process = tiny.start("-c", f"import sys, cases.cli.app; print({heavy} & set(sys.modules))")
    assert process.communicate() == ("set()\n", "")


def test_report_rewrites_the_same_tables_from_the_folder_alone(reference, copied):
    shutil.rmtree(copied / "tables")
    assert tiny.pcm("audit", copied) == 1
    assert tiny.pcm("report", copied) == tiny.pcm("audit", copied) == 0
    assert tiny.stored_tables(copied) == tiny.stored_tables(reference.folder)


def test_the_audit_catches_a_wrong_dollar_in_each_table(copied):
    planted = {
        "production_cost": "delta_pct",
        "hybrid_profit": "rt_revenue_usd",
        "hybrid_plants": "profit_usd",
        "load_payment": "payment_usd",
        "settlement": "congestion_rent_usd",
    }
    for name, column in planted.items():
        table = pd.read_csv(path := copied / f"tables/{name}.csv")
        table.loc[table["case"] == "1R", column] += 1
        table.to_csv(path, index=False)
    findings = cases.audit_results(copied)
    assert [text.split(" as ")[0] for text in findings] == [
        f"case 1R, july: {name}.csv gives {column}" for name, column in planted.items()
    ]


def test_the_audit_catches_a_broken_limit_a_damaged_file_and_edited_input(reference, copied):
    dataset = reference.dataset("base")
    dataset["rt_thermal_mw"][3, 0] = 150
    write_dataset(dataset, copied / "runs/base/july/run.nc")
    (copied / reference.tables["runs"]["folder"][1] / "run.nc").write_text("damaged")
    study = copied / "input/study.toml"
    study.write_text(study.read_text().replace("price_scenarios = 2", "price_scenarios = 3"))
    text = "\n".join(cases.audit_results(copied))
    assert "case base, july: 2019-07-04T03:00:00+00:00 real_time: cheap breaks" in text
    assert "cannot be read" in text
    assert "price_scenarios was 2 and is now 3" in text
