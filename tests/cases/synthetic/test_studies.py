import tomllib
from datetime import date

import numpy as np
import pytest

from cases import write_weather_years
from cases.synthetic.new_york import new_york
from cases.synthetic.studies import DATA_FOLDER, write_bundled
from cases.synthetic.tutorial import tutorial
from pcm.errors import InputError
from pcm.formats.folder.system_folder import read_system
from pcm.system.system import SERIES, TABLES

# One unit in the last place that the generator keeps.
ROUNDING = {"profile_actual": 0.001, "profile_forecast": 0.001, "fuel_prices": 0.01}


def study_file(folder):
    return tomllib.loads((folder / "study.toml").read_text())


@pytest.mark.parametrize("folder", ["ny-hybrids/low", "ny-hybrids/high", "tutorial/system"])
def test_shipped_systems_are_what_the_generator_makes(folder):
    made = tutorial() if "tutorial" in folder else new_york(folder.split("/")[1])
    shipped = read_system(DATA_FOLDER / folder)
    assert (shipped.timezone, shipped.co2_usd_per_t) == (made.timezone, made.co2_usd_per_t)
    for name in TABLES:
        assert getattr(shipped, name) == getattr(made, name), name
    for name in SERIES:
        ours, theirs = getattr(made, name), getattr(shipped, name)
        assert ours.columns == theirs.columns
        np.testing.assert_array_equal(ours.edges_s, theirs.edges_s)
        np.testing.assert_allclose(ours.values, theirs.values, atol=1.001 * ROUNDING.get(name, 1))


def test_the_script_writes_the_shipped_study_files_and_no_others(tmp_path):
    write_bundled(tmp_path)
    for study in ("ny-hybrids", "ny-year", "tutorial"):
        made, shipped = tmp_path / study, DATA_FOLDER / study
        assert (made / "study.toml").read_text() == (shipped / "study.toml").read_text()
        assert {p.relative_to(made) for p in made.rglob("*")} == {
            p.relative_to(shipped) for p in shipped.rglob("*")
        }


def test_the_cases_are_those_of_table_6():
    cases = study_file(DATA_FOLDER / "ny-hybrids")["cases"]

    def having(key, value):
        return [int(n) for n, case in cases.items() if (case | case.get("hybrids", {})).get(key) == value]

    assert having("without_hybrids", True) == [1, 10]
    assert having("system", "high") == [10, 11, 12, 13, 14]
    assert having("participation", "2R_linked") == [2, 6]
    assert having("participation", "1R") == [3, 5, 7, 9, 12, 14]
    assert having("grid_charging", False) == [2, 3, 6, 7]
    assert having("plan", "hybrid_balance") == [6, 7, 8, 9, 13, 14]
    assert [having("prices_from", twin) for twin in ("2", "4", "11")] == [[3, 7], [5, 9], [12, 14]]
    assert having("base", "10") == [11, 12, 13, 14]


def test_ny_year_has_the_base_2r_and_1r_of_ny_hybrids_for_all_of_2019():
    year, hybrids = study_file(DATA_FOLDER / "ny-year"), study_file(DATA_FOLDER / "ny-hybrids")
    assert year["cases"] == {name: hybrids["cases"][name] for name in ("1", "4", "5", "10", "11", "12")}
    assert year["periods"] == {"2019": {"start": date(2019, 1, 1), "days": 365}}
    assert (year["split"], year["market"]) == ("month", hybrids["market"])
    assert hybrids["market"]["surplus_order"] == "plan_first"


def test_each_weather_year_is_a_period_and_nothing_is_overwritten(tmp_path):
    assert write_weather_years(tmp_path, 2) == tmp_path / "study.toml"
    study = study_file(tmp_path)
    assert {name: period["days"] for name, period in study["periods"].items()} == {"2019": 365, "2020": 366}
    last_row = (tmp_path / study["systems"]["low"] / "load_actual.csv").read_text().splitlines()[-1]
    assert last_row.startswith("2021-01-02")
    with pytest.raises(InputError, match="not empty"):
        write_weather_years(tmp_path, 1)


def test_the_batteries_that_stand_alone_in_ny_extensions_are_the_hybrids():
    added = study_file(DATA_FOLDER / "ny-extensions")["cases"]["high-alone"]["add"]["storage"]
    high = new_york("high")
    assert [(row["zone"], row["discharge_mw"], row["energy_mwh"]) for row in added] == [
        (high.renewable_of(hybrid).zone, hybrid.discharge_mw, hybrid.energy_mwh) for hybrid in high.hybrids
    ]
