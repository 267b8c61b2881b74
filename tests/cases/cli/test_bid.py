import json
import subprocess
import sys

import pandas as pd
import pytest

from cases.cli.app import main
from pcm.formats.tables.table import write_table
from tests.bidding.samples import history_frame, table, two_markets

STORE = ["--ver-mw", "0", "--storage-mw", "10", "--storage-mwh", "10", "--round-trip", "0.8", "--soc", "0"]
WIND = ["--ver-mw", "100", "--storage-mw", "50", "--storage-mwh", "200", "--timezone", "America/New_York"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(table([10, 50]), "scenarios.csv")
    return tmp_path


def pcm(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code


def test_bid_writes_curves_a_sheet_and_a_plot(folder):
    assert pcm("bid", "scenarios.csv", "--out", "b.json", *STORE, "--sheet", "s.csv", "--plot", "p.html") == 0
    bids = json.loads((folder / "b.json").read_text())
    assert [bids[key] for key in ("objective", "expected_profit", "cvar")] == pytest.approx([330, 300, 300])
    assert bids["curves"] == [[{"price": 10, "mw": -10}], [{"price": 50, "mw": 8}]]
    sheet = pd.read_csv("s.csv").query("hour == 1")
    assert sheet["mw"].tolist() == pytest.approx([8, 8, 7, 5, 3, 1.25, 0.25])
    assert "Scenario prices" in (folder / "p.html").read_text()


def test_spike_steps_are_added_on_request(folder):
    assert pcm("bid", "scenarios.csv", *STORE, "--spike-steps") == 0
    curve = json.loads((folder / "bids.json").read_text())["curves"][1]
    assert [step["mw"] for step in curve] == [-2.5, 8]


def test_a_ver_needs_no_battery(folder):
    write_table(table([10, 50], 30), "scenarios.csv")
    assert pcm("bid", "scenarios.csv", "--ver-mw", "40", "--storage-mw", "0", "--storage-mwh", "0") == 0
    assert json.loads((folder / "bids.json").read_text())["expected_profit"] == pytest.approx(1800)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--soc", "50"], "--soc is 50"),
        (["--round-trip", "0"], "--round-trip is 0"),
        (["--risk-level", "1"], "--risk-level is 1"),
        (["--steps", "0"], "--steps is 0"),
        (["--ver-mw", "nan"], "--ver-mw is nan"),
        (["--end-soc", "1", "--no-grid-charging"], "end SoC cannot be reached"),
        (["--out", "scenarios.csv"], "already an input"),
        (["--sheet", "."], "is a folder"),
        (["scenarios.csv"], "add --day"),
    ],
)
def test_bad_options_exit_with_2_and_write_nothing(folder, capsys, arguments, message):
    assert pcm("bid", "scenarios.csv", *STORE, *arguments) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["scenarios.csv"]


def test_a_fault_names_its_file_and_row(capsys):
    write_table(table([10, 50]).assign(probability=[1, 0.5]), "scenarios.csv")
    assert pcm("bid", "scenarios.csv", *STORE) == 2
    assert "scenarios.csv, row 3, column probability: Scenario 0 has two" in capsys.readouterr().err


def test_bid_and_backtest_from_history(folder, capsys):
    write_table(history_frame(days=8).reset_index(), "history.csv")
    assert pcm("bid", "history.csv", "--day", "2019-06-04", *WIND) == 0
    assert len(json.loads((folder / "bids.json").read_text())["curves"]) == 48
    assert (
        pcm("backtest", "history.csv", "--start", "2019-06-04", "--days", "2", "--out", "h.csv", *WIND) == 0
    )
    profit = pd.read_csv("h.csv").groupby("strategy")["profit_usd"].sum()
    assert f"{profit['curves']:,.0f}" in capsys.readouterr().out
    assert len(profit) == 4


def test_bid_starts_without_the_heavy_libraries():
    code = f"""
import atexit, sys, bidding
assert "numpy" not in sys.modules
heavy = "dask", "distributed", "pyomo", "plotly", "matplotlib", "xarray"
atexit.register(lambda: print("heavy:", [name for name in heavy if name in sys.modules]))
from cases.cli.app import main
main(["bid", "scenarios.csv", *{STORE}])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("heavy: []\n")


BATTERY = ["--ver-mw", "0", "--storage-mw", "50", "--storage-mwh", "200"]
IN_NEW_YORK = [*BATTERY, "--timezone", "America/New_York"]


@pytest.fixture
def prices():
    frame = two_markets(days=8)[["price_da", "price_rt"]]
    write_table(frame.reset_index(), "prices.csv")
    return frame


def test_a_backtest_of_both_markets_with_its_figure(folder, prices, capsys):
    run = ["backtest", "prices.csv", "--start", "2019-06-07", "--days", "2", "--out", "h.csv", *IN_NEW_YORK]
    assert pcm(*run, "--plot", "p.html", "--week", "2019-06-08", "--gate-closure-min", "75") == 0
    assert {"real_time", "two_settlement", "perfect_real_time"} < set(pd.read_csv("h.csv")["strategy"])
    assert "capture_margin" in capsys.readouterr().out
    assert "The week from 2019-06-08" in (folder / "p.html").read_text()
    assert pcm(*run, "--no-real-time", "--strategy", "curves") == 0
    assert "price_rt" not in pd.read_csv("h.csv")


def test_quarter_hours_are_averaged_and_tomorrow_can_be_bid(folder, prices, capsys):
    quarters = (
        prices.resample("15min").ffill().reindex(pd.date_range(prices.index[0], periods=768, freq="15min"))
    )
    write_table(quarters.ffill().rename_axis("time").reset_index(), "quarters.csv")
    for name in ("prices", "quarters"):
        assert pcm("bid", f"{name}.csv", "--day", "2019-06-09", "--out", f"{name}.json", *IN_NEW_YORK) == 0
        assert "Warning: price_rt goes unused" in capsys.readouterr().err
    hourly, averaged = (json.loads((folder / f"{name}.json").read_text()) for name in ("prices", "quarters"))
    assert averaged["objective"] == pytest.approx(hourly["objective"])


def test_a_real_time_offer(folder, prices):
    assert pcm("bid", "prices.csv", "--hour", "2019-06-08 17:00", "--real-time-steps", "4", *IN_NEW_YORK) == 0
    (curve,) = json.loads((folder / "bids.json").read_text())["curves"]
    assert (len(curve), curve[0]["mw"], curve[-1]["mw"]) == (4, -50, 50)


def test_times_with_no_zone_are_not_taken_as_utc_in_silence(prices, capsys):
    write_table(prices[["price_da"]].tz_localize(None).reset_index(), "bare.csv")
    assert pcm("bid", "bare.csv", "--day", "2019-06-09", *BATTERY) == 0
    assert "UTC" in capsys.readouterr().err


def test_operators_downloads_are_taken_as_they_come(shared_data, capsys):
    files = [str(shared_data / "prices" / name) for name in ("pjm_da_hrl_lmps.csv", "pvwatts_hourly.csv")]
    roof = ["--ver-mw", "0.008", "--storage-mw", "0.004", "--storage-mwh", "0.016"]
    assert pcm("bid", *files, "--day", "2025-12-31", *roof) == 0
    assert "no forecast_mw" in capsys.readouterr().err
