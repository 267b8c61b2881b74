import re
import shutil

import numpy as np
import pandas as pd
import pytest

import cases
from cases.tables.scores import score
from pcm.system import components as c
from tests import builders
from tests.cases import tiny
from tests.cases.conftest import skip_report


def two_zones():
    """North's $10 unit can send 100 MW south, where load is 70 MW at night and 150 MW by day."""
    buses = {"n": ("North", 1), "s1": ("South", 1), "s2": ("South", 4)}
    return builders.system(
        builders.hourly(6, North=10, South=[70] * 12 + [150] * 12),
        thermal=[
            builders.unit("cheap", 200, 10, zone="North", bus="n"),
            builders.unit("dear", 200, 50, zone="South", bus="s2", min_mw=5, start_cost_usd=(300,)),
        ],
        links=[c.Link(name="path", from_zone="South", to_zone="North", forward_mw=100, backward_mw=100)],
        buses=[c.Bus(name=name, zone=zone, load_weight=weight) for name, (zone, weight) in buses.items()],
        lines=[
            c.Line(name="wide", from_bus="s1", to_bus="n", reactance_pu=0.1, limit_mw=500),
            c.Line(name="narrow", from_bus="s1", to_bus="s2", reactance_pu=0.1, limit_mw=70),
        ],
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    networks = {"zonal": {}, "nodal": {"base": "zonal", "market": {"network": "nodal"}}}
    market = builders.settings(pricing="lmp", real_time=({"step_min": 30},))
    study = tiny.study(networks, 2, systems={"two": two_zones()}, market=market)
    with pytest.MonkeyPatch.context() as patch:
        skip_report(patch)
        return tiny.run(study, tmp_path_factory.mktemp("two_zones"))


def test_units_by_hand(results):
    cheap, dear = (tiny.row(results.tables["units"], "zonal", unit=name) for name in ("cheap", "dear"))
    assert (cheap.generation_mwh, cheap.starts, cheap.on_h) == pytest.approx((24 * (80 + 110), 0, 48))
    assert (cheap.cost_usd, cheap.profit_usd) == pytest.approx((10 * cheap.generation_mwh, 0), abs=0.01)
    assert (dear.zone, dear.starts, dear.on_h, dear.generation_mwh) == ("South", 2, 24, pytest.approx(1200))
    money = (dear.cost_usd, dear.energy_revenue_usd, dear.make_whole_usd, dear.profit_usd)
    assert money == pytest.approx((60_600, 60_000, 600, 0), abs=0.01)


@pytest.mark.parametrize(("case", "by_day"), [("zonal", 50), ("nodal", (10 + 4 * 50) / 5)])
def test_zonal_prices_weight_buses_by_their_load(results, case, by_day):
    hourly = results.tables["zonal_prices"].query("case == @case and zone == 'South'")
    assert str(hourly["time"].iloc[12]) == "2019-07-04 12:00:00+00:00"
    for market in ("da", "rt"):
        assert list(hourly[f"{market}_price"]) == pytest.approx(2 * ([10] * 12 + [by_day] * 12), abs=0.01)
    row = tiny.row(results.tables["price_summary"], case, zone="South", market="real_time")
    assert (
        row.mean_price,
        row.load_weighted_price,
        row.daily_spread,
        row.zero_or_negative_h,
    ) == pytest.approx(((10 + by_day) / 2, (70 * 10 + 150 * by_day) / 220, by_day - 10, 0), abs=0.01)


def test_flows_by_hand(results):
    flows = results.tables["flows"].groupby(["case", "kind", "name"])["rt_mw"].apply(list).to_dict()
    assert flows == {
        ("zonal", "link", "path"): pytest.approx(2 * ([-70] * 12 + [-100] * 12)),
        ("nodal", "border", "North to South"): pytest.approx(2 * ([70] * 12 + [100] * 12)),
    }
    line = tiny.row(results.tables["flow_summary"], "nodal", name="narrow")
    assert (line.forward_mwh, line.backward_mwh, line.min_mw, line.max_mw) == pytest.approx(
        (24 * 126, 0, 56, 70)
    )
    assert (line.kind, line.congestion_rent_usd) == ("line", pytest.approx(24 * 70 * 40, abs=1))


def test_what_bound_by_hand(results):
    found = (
        results.tables["binding_limits"].query("market == 'real_time'").set_index(["case", "kind", "name"])
    )
    figures = found[["binding_h", "binding_share", "mean_shadow_price", "rent_usd"]]
    assert dict(zip(figures.index, figures.to_numpy().tolist(), strict=True)) == {
        ("zonal", "link", "path"): pytest.approx([24, 0.5, 40, 24 * 100 * 40], rel=1e-4),
        ("nodal", "line", "narrow"): pytest.approx([24, 0.5, 40, 24 * 70 * 40], rel=1e-4),
    }


def test_the_audit_finds_a_changed_cell_in_each_table(results, tmp_path):
    assert cases.audit_results(results) == []
    folder = shutil.copytree(results.folder, tmp_path / "copy")
    cells = {"units": "starts", "zonal_prices": "rt_price", "price_summary": "mean_price", "flows": "da_mw"}
    cells |= {"flow_summary": "backward_mwh", "binding_limits": "rent_usd", "total_cost": "water_usd"}
    for name, column in cells.items():
        table = pd.read_csv(path := folder / "tables" / f"{name}.csv")
        table.loc[len(table) - 1, column] += 1
        table.to_csv(path, index=False)
    findings = cases.audit_results(folder)
    assert [re.search(r"(\w+)\.csv gives", finding)[1] for finding in findings] == list(cells)


def test_a_run_scored_a_day_at_a_time_gives_the_same_rows(reference):
    data, setup = reference.dataset("1R"), reference.cases["1R"]
    days = [data.isel(day=[n], hour=np.arange(24) + 24 * n, time=np.arange(24) + 24 * n) for n in range(2)]
    whole, in_blocks = (score(setup, given, with_rows=True).rows for given in (data, days))
    assert {"units", "flows", "capacity_value"} <= whole.keys() == in_blocks.keys()
    for name, rows in whole.items():
        pd.testing.assert_frame_equal(in_blocks[name], rows)
