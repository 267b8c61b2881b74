from datetime import date

import pytest

from bidding.scenarios.history import HISTORY_COLUMNS
from cases.cli.app import main
from cases.study.file import load_study
from cases.study.sweeps import expand
from pcm.formats.tables.table import read_series, read_table
from pcm.market.simulation import simulate
from tests.rts_files import write_download


def status(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code


def test_rts_gmlc_becomes_a_study_whose_base_case_costs_what_it_should(tmp_path, capsys):
    assert status("import", "rts-gmlc", write_download(tmp_path), tmp_path / "study") == 0
    assert "no real-time data" in capsys.readouterr().out
    study = load_study(tmp_path / "study")
    cases = expand(study)
    assert study.periods["plexos"].dates()[::13] == [date(2020, 7, 5), date(2020, 7, 18)]
    assert [[h.participation for h in cases[name].system.hybrids] for name in "123"] == [[], ["2R"], ["1R"]]
    assert [cases[name].market.network for name in "14"] == ["nodal", "copper_plate"]
    assert cases["5"].market.cycles[-1].step_min == 5

    run = simulate(cases["1"].system, date(2020, 7, 6), 1, cases["1"].market)
    # Wind and hydro leave 190 MW to the cheaper unit: 12 MMBtu/MWh to 80 MW, 9 to 140 MW, then 10, at $2.
    cost_usd = run.da_energy_cost_usd + run.da_no_load_cost_usd + run.da_start_cost_usd
    assert float(cost_usd.sum()) == pytest.approx(24 * 2 * (80 * 12 + 60 * 9 + 50 * 10))


def test_nyiso_postings_become_series_that_a_study_reads(tmp_path, capsys):
    rows = [f"11/03/2019 {hour:02}:00,N.Y.C.,{n}\n" for n, hour in enumerate([0, 1, *range(1, 24)])]
    source = tmp_path / "20191103damlbmp_zone.csv"
    source.write_text("Time Stamp,Name,LBMP ($/MWHr)\n" + "".join(rows))
    assert status("import", "nyiso", source, tmp_path / "out", "--zone", "N.Y.C.") == 0
    assert "price_day_ahead.csv: 25 intervals" in capsys.readouterr().out
    series = read_series(tmp_path / "out" / "price_day_ahead.csv", "America/New_York")
    assert (series.columns, series.values[:, 0].tolist()) == (("J",), [*range(25)])
    history = read_table(tmp_path / "out" / "price_history.csv", HISTORY_COLUMNS[:1], times=["time"])
    assert history.price_da.tolist() == [*range(25)]

    assert status("import", "nyiso", source, tmp_path / "out") == 2
    assert "not empty" in capsys.readouterr().err
    assert status("import", "nyiso", source, tmp_path / "other", "--step-min", 7) == 2
    assert status("import", "nyiso", source, tmp_path / "other", "--zone", "Z") == 2
    assert not (tmp_path / "other").exists()
