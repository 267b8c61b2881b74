import json
import re
from dataclasses import replace
from datetime import date, timedelta

import highspy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cases
from bidding import PRICE_HISTORY_DAYS
from cases.matrix import tasks
from cases.matrix.borrowed import inputs_of, relaxed_days
from cases.matrix.jobs import Matrix
from cases.matrix.progress import Progress
from cases.store.folder import ResultsFolder
from cases.store.packing import pack, state_and_stamp, unpack
from cases.study.runs import select_runs
from pcm.errors import InputError
from pcm.system import components as c
from tests import builders
from tests.cases import tiny
from tests.cases.tiny import run


def test_tables_worked_out_by_hand(tmp_path):
    # 20 MW of wind all day. The battery buys 20 MWh at $10 each night, and sells them at $50.
    hybrid = c.Hybrid(name="plant", renewable="wind", discharge_mw=10, energy_mwh=40, charge_efficiency=1)
    wind = builders.hourly(14, wind=0.5)
    fuels = [c.Fuel(name="gas", price_usd_per_mmbtu=1, co2_t_per_mmbtu=0.05)]
    system = tiny.system(hybrids=[hybrid], profile_actual=wind, profile_forecast=wind, fuels=fuels)
    tables = run(tiny.study(systems={"s": system}), tmp_path, cases=["2R"]).tables
    base_usd = 2 * 12 * (50 * 10 + 100 * 10 + 60 * 50)
    cost = tiny.row(tables["production_cost"], "2R")
    assert tiny.row(tables["production_cost"], "base").operating_cost_usd == pytest.approx(base_usd)
    assert (cost.operating_cost_usd, cost.da_cost_usd) == pytest.approx((base_usd - 1600,) * 2)
    assert (cost.delta_pct, cost.stored_mwh) == pytest.approx((-160_000 / base_usd, 20))
    assert np.isnan([cost.delta_low_pct, cost.delta_high_pct, cost.noise_pct]).all()
    assert tiny.row(tables["hybrid_profit"], "2R").profit_usd == pytest.approx(2 * 12 * 20 * 60 + 1600)
    load = tiny.row(tables["load_payment"], "2R")
    assert (load.load_mwh, load.payment_usd) == pytest.approx((24 * 250, 24 * (700 + 9000)))
    burnt = tiny.row(tables["generation"], "base", technology="thermal")
    assert (burnt.generation_mwh, burnt.co2_t) == pytest.approx((24 * 210, 0.05 * base_usd))
    plant = tiny.row(tables["hybrid_plants"], "2R")
    assert (plant.zone, plant.ver_mw, plant.storage_mw, plant.storage_mwh, plant.poi_mw) == (
        "A",
        40,
        10,
        40,
        40,
    )
    assert tiny.row(tables["settlement"], "2R").imbalance_usd == pytest.approx(0, abs=1e-6)


def test_hybrid_tables_leave_out_the_base_and_put_delta_on_the_2r_row(reference):
    tables = reference.tables
    for name in ("hybrid_profit", "plan_following", "hybrid_plants", "hybrid_intervals", "capacity_value"):
        assert set(tables[name]["case"]) == {"2R", "1R"}
    two, one = (tiny.row(tables["hybrid_profit"], case) for case in ("2R", "1R"))
    assert two.delta_pct == pytest.approx(100 * (two.profit_usd / one.profit_usd - 1))
    assert np.isnan(one.delta_pct)


def test_the_stored_intervals_add_up_to_the_profit(reference):
    rows = pd.read_csv(reference.folder / "tables/hybrid_intervals.csv").query("case == '1R'")
    assert (len(rows), rows["time"].iloc[0]) == (48, "2019-07-04T00:00:00+00:00")
    profit = rows.eval("da_mw * da_price + (rt_ver_mw + rt_storage_mw - da_mw) * rt_price").sum()
    assert profit == pytest.approx(tiny.row(reference.tables["hybrid_profit"], "1R").profit_usd)


def test_spin_up_sets_the_thermal_state_and_every_battery_starts_as_given(reference):
    first = reference.dataset("1R").isel(day=0)
    assert first["initial_soc_mwh"].item() == 20
    assert first["initial_mw"].sel(thermal="cheap").item() == pytest.approx(100)


@pytest.mark.parametrize(("common_start", "cheap_mw"), [(True, 30), (False, 40)])
def test_1r_spins_up_as_2r_unless_told_otherwise(common_start, cheap_mw, tmp_path, monkeypatch):
    # 50 MW of load and 20 of wind leave 30 for the cheap unit. As 1R the battery ends on a 10 MW charge.
    monkeypatch.setattr(
        tasks, "make_bidders", lambda *_, **__: {"plant": builders.FixedBidder(*[20] * 23, 10)}
    )
    wind = builders.hourly(14, wind=0.5)
    hybrid = c.Hybrid(name="plant", renewable="wind", discharge_mw=10, energy_mwh=40)
    system = tiny.system(hybrids=[hybrid], profile_actual=wind, profile_forecast=wind)
    system = replace(system, load_actual=builders.hourly(14, A=50))
    pair = {"2R": {}, "1R": {"hybrids": {"participation": "1R"}, "prices_from": "2R"}}
    results = run(tiny.study(pair, days=1, systems={"s": system}, common_start=common_start), tmp_path)
    assert results.dataset("1R")["initial_mw"].sel(thermal="cheap").item() == pytest.approx(cheap_mw)


def test_bidders_get_the_twins_prices_inside_relaxed_ones(reference):
    prices = inputs_of(reference.cases, cases.Run("1R", "july"), ResultsFolder(reference.folder)).prices
    assert prices.index.equals(pd.date_range("2019-07-01", "2019-07-06 23:00", freq="h", tz="UTC"))
    twin = reference.dataset("2R")["da_price"].to_numpy()
    assert np.array_equal(prices["2019-07-04":"2019-07-05"], twin)


def test_bidders_without_a_twin_use_the_base_or_else_relaxed_prices(tmp_path):
    bids = {"hybrids": {"participation": "1R"}}
    study = tiny.study({"base": tiny.CASES["base"], "a": {"base": "base", **bids}, "b": bids}, days=1)
    results = run(study, tmp_path)
    assert [results.cases[name].prices_from for name in "ab"] == ["base", ""]
    assert cases.audit_results(results) == []


def test_results_do_not_depend_on_the_selection_or_its_order(reference, tmp_path):
    first = run(tiny.study(), tmp_path, cases="2R")
    assert [run.case for run in first.runs] == ["base", "2R"]
    run(tiny.study(), tmp_path, cases=["1R"])
    assert tiny.stored_tables(tmp_path) == tiny.stored_tables(reference.folder)


def test_replicates_change_the_seed_alone_and_follow_their_own_twin(reference, copied, monkeypatch):
    read = []
    prices = ResultsFolder.prices
    monkeypatch.setattr(ResultsFolder, "prices", lambda self, run: read.append(run) or prices(self, run))
    results = run(tiny.study(), copied, replicates=2)
    assert read == [("2R", "july", 1)]
    first, second = (json.loads(results.dataset("1R", replicate=n).attrs["settings"]) for n in (0, 1))
    assert [key for key in first if first[key] != second[key]] == ["tie_break_seed"]
    cost = results.tables["production_cost"]
    assert cost["operating_cost_usd"].equals(reference.tables["production_cost"]["operating_cost_usd"])
    assert cost["noise_pct"].notna().tolist() == [False, True, True]


def test_a_week_tells_a_battery_from_a_placebo(tmp_path):
    placebo = {"without_hybrids": True, "base": "base", "market": {"tie_break_seed": 7}}
    study = tiny.study({**tiny.CASES, "placebo": placebo}, days=7, spin_up_days=0)
    results = run(study, tmp_path, cases=["2R", "placebo"])
    real, fake = (
        tiny.row(results.tables["differences"], case, quantity="operating_cost") for case in ("2R", "placebo")
    )
    assert real.delta_low_pct < real.delta_pct < real.delta_high_pct < 0
    assert tiny.row(results.tables["production_cost"], "2R").delta_high_pct == real.delta_high_pct
    assert real.verdict == "real"
    assert fake.verdict in ("noise", "identical")


def test_a_long_day_at_fifteen_minutes_with_storage_and_hydro(tmp_path):
    zone, first = "America/New_York", date(2019, 11, 1)
    load, wind = builders.hourly(5, first, zone, A=[70, 180]), builders.hourly(5, first, zone, wind=0.5)
    system = tiny.system(
        storage=[c.Storage(name="store", zone="A", discharge_mw=5, energy_mwh=5, degradation_usd_per_mwh=1)],
        hydro=[c.Hydro(name="dam", zone="A", max_mw=10)],
    )
    water = type(load)(load.edges_s[[0, -1]], ("dam",), [[300.0]])
    series = {"load_actual": load, "profile_actual": wind, "profile_forecast": wind, "hydro_energy": water}
    study = tiny.study(
        {"a": {}, "b": {"compare_with": ["a"], "storage": {"duration_h": 2}}},
        systems={"s": type(system)(**{**vars(system), **series, "timezone": zone})},
        periods={"fall": {"start": date(2019, 11, 3), "days": 1}},
        market=builders.settings(real_time=[{"step_min": 15}], quality="fast"),
        spin_up_days=0,
    )
    results = run(study, tmp_path)
    times = pd.read_csv(tmp_path / "tables/hybrid_intervals.csv").query("case == 'a'")["time"]
    assert (len(times), times.is_unique) == (100, True)
    assert {"2019-11-03T01:15:00-04:00", "2019-11-03T01:15:00-05:00"} < set(times)
    a, b = results.tables["storage_plants"]["profit_usd"]
    assert tiny.row(
        results.tables["differences"], "b", quantity="storage_profit"
    ).difference_usd == pytest.approx(b - a)
    assert cases.audit_results(tmp_path) == []


def test_rows_and_schedules_that_a_case_adds_bind_the_market(tmp_path):
    # In a calm, the floor lets the battery take 5 MW in each of the first two hours, and the hub give 1 MW.
    calm = builders.hourly(14, wind=0)
    case = {
        "add": {"connections": [{"name": "hub", "export_mw": 1, "import_mw": 50}]},
        "daily_schedules": {"floor": [-5, -5] + [0] * 22},
        "hybrids": {
            "participation": "2R_linked",
            "grid_charging": False,
            "floor_schedule": "floor",
            "connection": "hub",
        },
    }
    systems = {"s": tiny.system(profile_actual=calm, profile_forecast=calm)}
    results = run(tiny.study({"x": case}, days=1, spin_up_days=0, systems=systems), tmp_path)
    battery_mw = results.tables["hybrid_intervals"]["rt_storage_mw"]
    assert [*battery_mw[:2], battery_mw[2:].min(), battery_mw.max()] == pytest.approx([-5, -5, 0, 1])


def test_shed_load_is_the_last_thing_printed(tmp_path):
    results = run(
        tiny.study({"x": {"load_scale": 2, "without_hybrids": True}}, days=1, spin_up_days=0), tmp_path
    )
    assert re.match(r"WARNING: case x, july: LOAD WAS SHED, \d", results.summary().splitlines()[-1])


def test_time_limit_hits_and_reserve_shortage_are_warned_of(reference):
    results = cases.open_results(reference.folder)
    results.tables["solve_time"].loc[1, "time_limit_hits"] = 2
    results.tables["reliability"].loc[2, "reserve_shortage_mwh"] = 5
    assert results.warnings == [
        "case 2R, july: the time limit stopped 2 market(s), so a rerun may differ.",
        "case 1R, july: RESERVE WAS SHORT by 5.000 MWh.",
    ]


def test_many_warnings_of_one_kind_become_one_that_names_the_worst(reference):
    results = cases.open_results(reference.folder)
    table = results.tables["reliability"].iloc[[0] * 5].reset_index(drop=True)
    results.tables["reliability"] = table.assign(
        case=list("abcde"), reserve_shortage_mwh=[1, 7, 0, 2, 3], unserved_mwh=[4, 0, 4, 0, 0]
    )
    assert results.warnings == [
        "case b, july: RESERVE WAS SHORT by 7.000 MWh. "
        "That is the worst of 4 cases; the reliability table has them all.",
        "case a, c, july: LOAD WAS SHED, 4.000 MWh, which the operating cost leaves out.",
    ]


def test_names_stay_text(tmp_path):
    hybrid = c.Hybrid(name="=1+1", renewable="wind", discharge_mw=10, energy_mwh=40)
    study = tiny.study(
        {"../../x": {"title": "\x1b[2J[bold]"}, "=2+2": {"base": "../../x"}},
        systems={"/s": tiny.system(hybrids=[hybrid])},
        periods={"../p": {"start": tiny.START, "days": 1}},
        spin_up_days=0,
    )
    results = run(study, tmp_path / "a/b/out")
    assert all(results.folder in path.parents for path in tmp_path.rglob("*") if path.is_file())
    assert "'=2+2,../p,'=1+1" in (results.folder / "tables/hybrid_plants.csv").read_text()
    assert "\\x1b[2J[bold]" in results.summary()
    assert cases.audit_results(results.folder) == []


def test_a_packed_day_is_unchanged(reference):
    dataset = reference.dataset("1R")
    packed = pack(dataset, '{"a": 1}')
    xr.testing.assert_identical(unpack(packed), dataset)
    assert state_and_stamp(packed)[0] == '{"a": 1}'


@pytest.mark.parametrize("from_results", [False, True])
def test_an_exported_market_is_solved_by_another_program(reference, tmp_path, from_results):
    source = reference.folder if from_results else reference.folder / "input"
    assert tiny.pcm("export", source, "--case", "1R", "--day", "2019-07-05", "--out", tmp_path / "a.mps") == 0
    cases.export_market(source, "base", date(2019, 7, 5), tmp_path / "base.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "base.mps"))
    highs.run()
    cost = reference.dataset("base")["da_energy_cost_usd"][24:].sum().item()
    assert highs.getObjectiveValue() == pytest.approx(cost, rel=1e-3)
    assert "offer" in (tmp_path / "a.mps").read_text()


class Lockstep:
    """A pool on which every task takes one tick."""

    def __init__(self, slots):
        self.size, self.running, self.ticks = slots, [], 0

    def slots(self):
        return self.size

    def submit(self, job, *_):
        self.running.append(job)

    def collect(self):
        self.ticks += 1
        ended, self.running = self.running, []
        return [(job, tasks.Done(b"", "state")) for job in ended]

    def release(self, job):
        pass


@pytest.mark.parametrize(("workers", "ticks"), [(2, 39), (3, 26), (4, 22)])
def test_workers_stay_busy_to_the_end(tmp_path, monkeypatch, workers, ticks):
    # Seven runs of 11 days and one task for relaxed prices. Twin and 1R make a chain of 22.
    study = tiny.study({**{name: {} for name in "wxyz"}, **tiny.CASES}, days=10)
    setups = cases.check_study(study)
    for name in ("days.Days.save", "days.Days.finish", "folder.ResultsFolder.add_relaxed_prices"):
        monkeypatch.setattr(f"cases.store.{name}", lambda *_: None)
    monkeypatch.setattr(
        "cases.matrix.jobs.inputs_of", lambda *_: tasks.Inputs(tiny.system(), None, study.bidder)
    )
    runs = select_runs(study, setups, None, None, 1)
    matrix = Matrix(study, setups, runs, ResultsFolder(tmp_path), Progress(shown=False))
    pool = Lockstep(workers)
    assert len(list(matrix.work(pool))) == 7
    assert ticks <= pool.ticks <= ticks + 1


def test_relaxed_prices_reach_back_as_far_as_the_bidder_looks(monkeypatch):
    asked = []
    empty = pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    monkeypatch.setattr(tasks, "relaxed_prices", lambda _, day, days, __: asked.append((day, days)) or empty)
    tasks.estimate_prices(
        tasks.Inputs(None, None, None), relaxed_days(date(2019, 7, 1), date(2019, 7, 31), has_twin=True)
    )
    history = PRICE_HISTORY_DAYS
    assert asked == [(date(2019, 7, 1) - timedelta(history), history), (date(2019, 8, 1), 1)]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"cases": ["1r"]}, "'1R'"),
        ({"periods": "june"}, "Use one of july"),
        ({"cases": ""}, "Nothing is chosen"),
        ({"days": 0}, "at least 1"),
        ({"replicates": 0}, "from 1 to"),
        ({"split": "week"}, "month"),
        ({"precision": "cost=1"}, "'net_cost'|total_cost"),
        ({"precision": -1}, "above 0"),
        ({"until_precise": "days"}, "no precision"),
        ({"quality": "best"}, "one of fast"),
        ({"solver": "no_such_solver"}, "no_such_solver"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, reason):
    with pytest.raises(InputError, match=reason):
        run(tiny.study(), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
