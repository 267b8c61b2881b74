import json

import pandas as pd
import pytest

import pcm
from benchmarks.other_formats import options_for, price_error
from pcm.formats.instances.clearing import solve_instance
from pcm.formats.instances.instance import Instance
from tests.cases import tiny
from tests.other_tools import egret, matpower, pypsa


def test_the_format_is_told_from_the_content(tmp_path):
    for path, tool in (
        (matpower(tmp_path), "matpower"),
        (pypsa(tmp_path, True), "pypsa"),
        (egret(tmp_path), "egret"),
    ):
        assert pcm.solve_file(path.rename(tmp_path / "some.dat")).format == tool
    (tmp_path / "some.dat").write_text("time,price\n")
    for path in (tmp_path / "some.dat", tmp_path):
        with pytest.raises(pcm.InputError, match="Give a MATPOWER case"):
            pcm.solve_file(path)


def test_the_command_writes_prices_and_prints_notes(tmp_path, capsys):
    path, out = pypsa(tmp_path, generators={"cheap": {"p_nom_extendable": True}}), tmp_path / "s.json"
    assert (tiny.pcm("solve", path, "--out", out), out.exists()) == (2, False)
    assert tiny.pcm("solve", path, "--out", out, "--fix-capacities") == 0
    assert "Fixed the capacities of generators 'cheap'" in capsys.readouterr().out
    written = json.loads(out.read_text())
    assert (written["format_version"], written["objective"], written["prices"]["b"]) == (2, 2400, [10, 50])


@pytest.mark.parametrize(
    "name",
    [
        "matpower/case_RTS_GMLC.m",
        "matpower/pglib_opf_case300_ieee.m",
        "matpower/pglib_opf_case24_ieee_rts.m",
        "pypsa/ac-dc-meshed",
        "pypsa/storage-hvdc-fixed.nc",
        "egret/tiny_uc_tc_3.json",
        "prescient/5bus",
    ],
)
def test_published_costs_and_prices(shared_data, name):
    row = pd.read_csv(shared_data / "systems/right_values.csv", index_col="file").loc[name]
    path = shared_data / "systems" / name
    solution = pcm.solve_file(path, **options_for(row.source))
    assert solution.objective == pytest.approx(row.objective_usd, rel=row.tolerance_pct / 100)
    assert not price_error(path, solution) > 0.002


def test_a_system_as_it_is_read_has_the_files_cost(shared_data):
    """The records alone, without the rows that a solve adds, are the same network."""
    path = shared_data / "systems/pypsa/ac-dc-meshed.nc"
    system, _ = pcm.read_pypsa(path, fix_capacities=True, without=["co2_limit"])
    solution = solve_instance(Instance(system, "pypsa", path, [], []), 0, 0, 1)
    assert solution.objective == pytest.approx(128678.5734)
