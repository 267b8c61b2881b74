import tomllib

import numpy as np
import pytest

from cases.synthetic.new_york import new_york
from cases.synthetic.studies import DATA_FOLDER, write_bundled
from cases.synthetic.tutorial import tutorial
from pcm.formats.folder.system_folder import read_system
from pcm.system.system import SERIES, TABLES

# One unit in the last place that the generator keeps.
ROUNDING = {"profile_actual": 0.001, "profile_forecast": 0.001, "fuel_prices": 0.01}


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
    for study in ("ny-hybrids", "tutorial"):
        made, shipped = tmp_path / study, DATA_FOLDER / study
        assert (made / "study.toml").read_text() == (shipped / "study.toml").read_text()
        assert {p.relative_to(made) for p in made.rglob("*")} == {
            p.relative_to(shipped) for p in shipped.rglob("*")
        }


def test_the_cases_are_those_of_table_6():
    cases = tomllib.loads((DATA_FOLDER / "ny-hybrids" / "study.toml").read_text())["cases"]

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
