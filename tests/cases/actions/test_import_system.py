import numpy as np
import pytest

import cases
import pcm
from tests import other_tools
from tests.cases import tiny

WIND = {"farm": {"bus": "a", "p_nom": 20.0, "carrier": "onwind", "p_max_pu": [0.9, 0.2]}}


def imported(tool, source, folder, **options):
    notes = cases.import_system(tool, source, folder / "study", **options)
    study = cases.load_study(folder / "study")
    return study, study.systems["imported"], " ".join(notes)


def test_a_network_becomes_a_study_that_runs_and_passes_its_audit(tmp_path, capsys):
    source, folder = other_tools.pypsa(tmp_path, generators=WIND), tmp_path / "study"
    assert tiny.pcm("import", "pypsa", source, folder) == 0
    assert "forecasts are synthetic" in capsys.readouterr().out
    assert "repeat to fill 9 days" in (folder / "notes.txt").read_text()
    assert tiny.pcm("run", folder, "--days", 1, "--workers", 0, "--out", tmp_path / "results") == 0
    assert tiny.pcm("audit", tmp_path / "results") == 0
    costs = cases.open_results(tmp_path / "results").tables["production_cost"]["operating_cost_usd"]
    # Twelve times: 22 MW at 10, then 96 at 10 behind the line and 20 at 50.
    assert costs[0] == pytest.approx(12 * (220 + 960 + 1000))
    assert len(costs) == 3


def test_one_hour_gets_a_load_shape_forecasts_commitment_data_and_a_plant(tmp_path):
    source = other_tools.matpower(tmp_path, ("1 200 0;\n  3", "1 200 20;\n  3"))
    study, system, notes = imported("matpower", source, tmp_path)
    load = system.load_actual.values
    assert (load.max(), load.min(), len(load)) == (150, 102, 9 * 24)
    assert 0 < abs(system.load_forecast.values / load - 1).max() < 0.08
    assert [(u.must_run, u.min_up_h, u.start_cost_usd) for u in system.thermal] == [
        (False, 4, (10000,)),
        (True, 0, (0,)),
    ]
    assert [(plant.bus, plant.max_mw) for plant in system.renewables] == [("3", 7.5)]
    assert [case.hybrids.get("participation") for case in study.cases.values()] == [None, "2R", "1R"]
    assert all(
        word in notes for word in ("load shape", "forecasts", "commitment data", "synthetic wind plant")
    )
    assert cases.study_warnings(study) == []


def test_the_site_can_be_chosen(tmp_path):
    source = other_tools.pypsa(tmp_path, generators=WIND | {"roof": WIND["farm"] | {"p_nom": 4.0}})
    for site, expected in ((None, ("farm", "a")), ("roof", ("roof", "a")), ("b", ("new wind", "b"))):
        system = imported("pypsa", source, tmp_path / str(site), site=site)[1]
        plant = system.renewable_of(system.hybrids[0])
        assert (plant.name, plant.bus) == expected
    with pytest.raises(pcm.InputError, match="nearest known one is 'roof'"):
        cases.import_system("pypsa", source, tmp_path / "none", site="rooof")
    assert not (tmp_path / "none").exists()


def test_a_folders_own_forecasts_and_days_are_kept(tmp_path):
    study, system, notes = imported(
        "prescient", other_tools.prescient(tmp_path, days=6), tmp_path, site="north"
    )
    assert (str(study.periods["days"].start), study.periods["days"].days) == ("2030-06-02", 4)
    assert np.mean(system.profile_forecast.values[:, 0]) == pytest.approx(0.5)
    assert "no forecasts" not in notes


def test_a_line_outage_repeats_with_the_series(tmp_path):
    source = other_tools.egret(tmp_path, branch={"ab": {"planned_outage": other_tools.series(False, True)}})
    outages = imported("egret", source, tmp_path)[1].line_outages
    assert (len(outages), {outage.start.hour % 2 for outage in outages}) == (9 * 12, {1})


def test_the_wrong_tool_is_pointed_out(tmp_path):
    with pytest.raises(pcm.InputError, match="Use pcm import egret"):
        cases.import_system("pypsa", other_tools.egret(tmp_path), tmp_path / "study")
