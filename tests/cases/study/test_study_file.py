from datetime import date

import pytest

import cases
from cases.paths import file_name
from pcm.errors import InputError
from pcm.formats.folder.system_folder import write_system
from pcm.system import components as c
from tests import builders
from tests.cases import tiny

HEAD = '[systems]\nonly = "system"\n[periods.july]\nstart = 2019-07-04\ndays = 2\n'


@pytest.fixture
def load(tmp_path):
    write_system(tiny.system(), tmp_path / "system")

    def load(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_text(text, encoding)
        return cases.load_study(tmp_path)

    return load


def faults(call, *arguments):
    with pytest.raises(InputError) as error:
        call(*arguments)
    return [str(fault) for fault in error.value.faults]


def setup_of(system=None, **case):
    systems = {"tiny": system or tiny.system()}
    return cases.check_study(tiny.study({"x": case}, systems=systems))["x"]


def test_all_faults_come_at_once_with_the_nearest_key(load):
    found = faults(
        load,
        HEAD + '[market]\npricng = "lmp"\n[cases.1]\nwithout_hybrid = true\n'
        '[cases.2]\nbase = "11"\nhybrids = { grid_chargin = false, duration_h = -1 }\n'
        '[cases.3]\nplants.plnt = { plan = "storage_follow" }\nbidder = { risk_wieght = 1 }\n',
    )
    expected = [
        ("market.pricng", "'pricing'"),
        ("cases.1.without_hybrid", "'without_hybrids'"),
        ("cases.2.base", "'1'"),
        ("cases.2.hybrids.grid_chargin", "'grid_charging'"),
        ("cases.2.hybrids.duration_h", "greater than 0"),
        ("cases.3.plants", "'plant'"),
        ("cases.3.bidder.risk_wieght", "'risk_weight'"),
    ]
    assert len(found) == len(expected)
    for key, hint in expected:
        assert any("study.toml" in fault and key in fault and hint in fault for fault in found), key


def test_a_missing_system_does_not_hide_other_faults(load):
    found = faults(load, HEAD.replace('"system"', '"nowhere"') + '[cases.1]\nbase = "7"\ntitel = ""')
    assert [word in "".join(found) for word in ("nowhere", "no case '7'", "'title'")] == [True] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 3\n" + HEAD, "Upgrade"),
        ("[systems", "not valid TOML"),
        ("", "systems: A value is required"),
        (HEAD, "cases: A value is required"),
        ("cases = 3\n" + HEAD, "cases: 3 is not allowed"),
        ('systems = "x"\n[cases.1]', "systems: 'x' is not allowed"),
        (HEAD.replace("days = 2", "days = true") + "[cases.1]", "periods.july.days"),
        (
            HEAD.replace("days = 2", "days = 20") + "[cases.1]",
            "the data covers 2019-07-01 00:00 to 2019-07-15",
        ),
        (HEAD.replace("07-04", "07-01") + "[cases.1]", "spin_up_days = 0"),
        (HEAD + '[market]\ncycles = [{ name = "a", rol = "day_ahead" }]\n[cases.1]', "'role'"),
        (HEAD + '[cases.1]\nregulation_contract = { knd = "unconstrained" }', "'kind'"),
        (HEAD + '[cases."a,b"]', "no comma"),
    ],
)
def test_a_bad_file_is_refused_with_the_reason(load, text, message):
    assert message in "\n".join(faults(load, text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad_and_unquoted_case_numbers_are_read(load, encoding):
    assert load(HEAD + "[cases.1]\n[cases.2]\nbase = 1", encoding).cases["2"].base == "1"


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"base": "x"}, "names the case itself"),
        ({"system": "other"}, "no system 'other'"),
        ({"prices_from": "2R"}, "no plant in this case makes offer curves"),
        ({"bidder": {"risk_weight": 1}}, "no plant in this case makes offer curves"),
        ({"without_hybrids": True, "hybrids": {"participation": "1R"}}, "leaves no battery"),
        ({"storage": {"duration_h": 2}}, "has no storage"),
        ({"hybrids": {"duration_h": 2, "energy_mwh": 5}}, "set the same thing"),
        ({"hybrids": {"name": "other"}}, "cannot change this"),
        ({"hybrids": {"participation": "3R"}}, "3R"),
        ({"hybrids": {"participation": "2R_linked"}}, "grid_charging"),
        ({"hybrids": {"min_soc": 0.9}}, "initial_soc"),
        ({"regulation_contract": {}}, "no hybrid offers reserves"),
        ({"market": {"network": "nodal"}}, "buses"),
        ({"market": {"solver": "no_such_solver"}}, "no_such_solver"),
        ({"market": {"extensions": ["no_such_module:hook"]}}, "PYTHONPATH"),
        ({"fuel_price_scale": {"gaz": 2}}, "'gas'"),
        ({"add": {"conections": [{}]}}, "'connections'"),
        ({"daily_schedules": {"a": [0] * 24}, "hybrids": {"connection": "nowhere"}}, "nowhere"),
    ],
)
def test_a_senseless_case_is_refused_with_the_reason(case, reason):
    found = faults(cases.check_study, tiny.study({**tiny.CASES, "x": case}))
    assert all(fault.startswith("cases.x") for fault in found)
    assert reason in "\n".join(found)


def test_cases_that_wait_for_each_other_are_refused():
    bids = {"hybrids": {"participation": "1R"}}
    study = tiny.study({"a": {"prices_from": "b", **bids}, "b": {"base": "a", **bids}})
    assert "circle" in faults(cases.check_study, study)[0]


def test_relative_sizes_and_one_plants_own_values():
    (hybrid,) = setup_of(hybrids={"battery_ratio": 0.5, "poi_ratio": 0.75}).system.hybrids
    assert (hybrid.discharge_mw, hybrid.energy_mwh, hybrid.poi_mw) == (20, 80, 30)
    changed = setup_of(
        hybrids={"duration_h": 2, "cycles_per_day": 1},
        plants={"plant": {"duration_h": 6, "cycles_per_day": ""}},
    )
    assert (changed.system.hybrids[0].energy_mwh, changed.system.hybrids[0].cycles_per_day) == (60, None)


def test_a_base_case_keeps_the_changed_poi():
    system = setup_of(without_hybrids=True, hybrids={"poi_ratio": 0.5}).system
    assert (system.hybrids, system.connections[0].export_mw) == ((), 20)


def test_scaling_reaches_every_price_of_one_fuel_and_leaves_the_input_alone():
    fuels = [c.Fuel(name="gas", price_usd_per_mmbtu=1), c.Fuel(name="oil", price_usd_per_mmbtu=9)]
    given = tiny.system(fuels=fuels, fuel_prices=builders.hourly(14, **{"gas:A": 3, "oil": 7}))
    system = setup_of(given, load_scale=1.5, fuel_price_scale={"gas": 2}, co2_usd_per_t=30).system
    assert [fuel.price_usd_per_mmbtu for fuel in system.fuels] == [2, 9]
    assert system.fuel_prices.values[0].tolist() == [6, 7]
    assert (system.load_actual.values[0, 0], system.co2_usd_per_t) == (105, 30)
    assert (given.load_actual.values[0, 0], given.fuel_prices.values[0, 0]) == (70, 3)


def test_smoothing_slopes_a_rise_keeps_each_mean_and_leaves_a_peak_flat():
    load = builders.hourly(14, A=([40, 52, 64, 66] + [50] * 20) * 14)
    smooth = setup_of(
        builders.system(load, [builders.unit("g", 100, 10)]), smooth_step_min=30
    ).system.load_actual
    # The second hour rises by the mean of 12 and 12. The third is held to twice the 2 that follows it.
    assert smooth.values[:8, 0].tolist() == [40, 40, 49, 55, 63, 65, 66, 66]
    assert smooth.mean(load.edges_s, ["A"])[0] == pytest.approx(load.values[:, 0])


def test_a_daily_schedule_follows_the_local_clock_through_a_long_day():
    zone = "America/New_York"
    load = builders.hourly(3, date(2019, 11, 2), zone, A=50)
    system = builders.system(load, [builders.unit("g", 100, 10)], timezone=zone)
    study = tiny.study(
        {"x": {"daily_schedules": {"hour": range(24)}}},
        systems={"s": system},
        periods={"p": {"start": date(2019, 11, 3), "days": 1}},
    )
    hours = cases.check_study(study)["x"].system.schedules.values[:, 0]
    assert hours[24:49].tolist() == [0, 1, *range(1, 24)]


def test_a_day_of_23_and_a_half_hours_is_refused_even_in_the_spin_up():
    zone = "Australia/Lord_Howe"
    load = builders.hourly(6, date(2019, 10, 4), zone, A=50)
    systems = {"s": builders.system(load, [builders.unit("g", 100, 10)], timezone=zone)}
    study = tiny.study({"x": {}}, systems=systems, periods={"p": {"start": date(2019, 10, 7), "days": 1}})
    assert (
        "periods.p: In Australia/Lord_Howe, 2019-10-06 lasts 23.5 hours"
        in faults(cases.check_study, study)[0]
    )


def test_a_regulation_contract_caps_the_offer_at_what_the_energy_sustains():
    system = tiny.system(reserve_products=[c.ReserveProduct(name="regulation", direction="both")])
    contract = {"kind": "unconstrained", "slots": 4, "slot_hours": 1}
    setup = setup_of(system, hybrids={"offers_reserves": True}, regulation_contract=contract)
    assert setup.system.hybrids[0].regulation_cap_mw == pytest.approx(20 / 4)


def test_a_written_study_reads_back_the_same(tmp_path):
    extra = {"hybrids": {"cycles_per_day": None}, "market": {"cycles": builders.settings(24).cycles}}
    sweeps = {"load": {"setting": "load_scale", "values": [1, 1.1]}}
    outage = c.Outage(unit="cheap", start="2019-07-04T00:00", end="2019-07-04T05:00+02:00")
    systems = {"../odd name": tiny.system(outages=[outage])}
    study = tiny.study({**tiny.CASES, "x": extra}, sweeps=sweeps, systems=systems)
    read = cases.load_study(cases.write_study(study, tmp_path / "out"))
    inputs = [{name: case.inputs for name, case in cases.check_study(s).items()} for s in (study, read)]
    assert inputs[0] == inputs[1]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert "not empty" in faults(cases.write_study, study, tmp_path)[0]


def test_file_names_are_harmless_and_distinct():
    names = ["a", "A", "../a", "a/b", "a_b", "=1+1", "..", ".", "con", "x" * 200, "x" * 199, "é", "-rf"]
    made = [file_name(name) for name in names]
    assert len({name.lower() for name in made}) == len(names)
    assert all(name[0].isalnum() and len(name) < 60 and not {*"/\\."} & {*name} for name in made)
    assert (file_name("july"), file_name("14")) == ("july", "14")


def test_ny_extensions_is_written_self_contained_and_shows_every_option(tmp_path):
    path = cases.init_study("ny-extensions", tmp_path)
    assert "../" not in path.read_text()
    setups = cases.check_study(cases.load_study(path)).values()
    hybrids = [hybrid for setup in setups for hybrid in setup.system.hybrids]
    assert len({hybrid.participation for hybrid in hybrids}) == 6
    assert len({plant.participation for setup in setups for plant in setup.system.storage}) == 4
    for option in ("offers_reserves", "floor_schedule", "connection", "cycles_per_day", "regulation_cap_mw"):
        assert any(getattr(hybrid, option) for hybrid in hybrids), option
    assert {cycle.step_min for setup in setups for cycle in setup.market.cycles} == {5, 15, 60}
