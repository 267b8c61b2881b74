import pandas as pd
import pytest

from pcm.errors import InputError
from pcm.formats.rts_gmlc.system import read_rts_gmlc
from tests.rts_files import write_download


@pytest.fixture(scope="module")
def download(tmp_path_factory):
    return write_download(tmp_path_factory.mktemp("rts"))


@pytest.fixture(scope="module")
def system(download):
    return read_rts_gmlc(download)[0]


def test_the_average_heat_rate_at_minimum_gives_no_load_fuel(system):
    unit = system.thermal[0]
    assert unit.no_load_mmbtu_per_h == 80 * (12 - 9)
    assert (unit.heat_rate_mmbtu_per_mwh, unit.heat_rate_steps_mw) == ((9, 10), (140,))


def test_starts_that_the_minimum_down_time_rules_out_are_dropped(system):
    starts = [(unit.start_steps_h, unit.start_mmbtu) for unit in system.thermal]
    assert starts == [((6, 12), (100, 200, 300)), ((12,), (200, 300))]


def test_each_unit_keeps_its_own_fuel_price(system):
    price = {fuel.name: fuel.price_usd_per_mmbtu for fuel in system.fuels}
    assert [price[unit.fuel] for unit in system.thermal] == [2, 3]


def test_lines_storage_and_must_take_plants(system):
    (store,) = system.storage
    assert [(x.reactance_pu, x.limit_mw, x.emergency_mw) for x in system.lines] == [
        (0.103, 150, 180),
        (None, 25, None),
    ]
    assert (store.discharge_mw, store.charge_mw, store.energy_mwh, store.initial_soc) == (10, 8, 40, 0.25)
    assert store.charge_efficiency == 0.85
    assert [ver.min_profile == ver.profile for ver in system.renewables] == [False, True]


def test_reserves_follow_their_table_and_a_file_with_one_row_a_day(system):
    assert [(p.name, p.direction, p.response_min) for p in system.reserve_products] == [
        ("Spin_Up", "up", 10),
        ("Reg_Down", "down", 5),
    ]
    assert [(r.mw, r.schedule) for r in system.reserve_requirements] == [(5, ""), (3, "Reg_Down")]
    assert [offer.seller for offer in system.reserve_offers] == ["Coal", "Wind", "Coal"]
    assert system.schedules.to_frame(system.timezone).loc["2020-07-06", "Reg_Down"].tolist() == [
        *range(1, 25)
    ]


def test_real_time_is_placed_by_date_and_missing_days_are_noted(download):
    system, notes = read_rts_gmlc(download / "RTS_Data" / "SourceData")
    load_mw = system.load_actual.to_frame(system.timezone)["1"]
    wind = system.profile_actual.to_frame(system.timezone)["1_WIND_1"]
    assert load_mw["2020-07-05"].tolist() == [231, 230] * 144
    assert load_mw["2020-07-06"].tolist() == [240] * 24
    assert (set(wind["2020-07-04"]), set(wind["2020-07-05"])) == ({0.4}, {0.3})
    assert "2_CSP_1" in notes[0]
    assert "16 days" in notes[1]  # hydro has no real-time file at all


def test_concentrating_solar_is_a_field_and_a_store_behind_its_turbine(download):
    system, _ = read_rts_gmlc(download, csp=True)
    (turbine,), field, store = system.connections, system.renewables[-1], system.storage[0]
    assert (turbine.export_mw, turbine.import_mw, field.max_mw, store.energy_mwh) == (20, 0, 35, 120)
    assert field.connection == store.connection == turbine.name


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("SourceData/gen.csv", "1_WIND_1,1,", "1_WIND_1,7,", "gen.csv, row 4, column Bus ID"),
        ("SourceData/gen.csv", "Coal,200", "Coal,-200", "gen.csv, row 2.*max_mw"),
        ("SourceData/gen.csv", ",9000,", ",nine,", "gen.csv, row 2, column HR_incr_1"),
        ("SourceData/storage.csv", "0.01,head", "0.01,tail", "no head storage"),
        ("SourceData/timeseries_pointers.csv", "DAY_AHEAD,1_WIND_1", "DAY_AHEAD,X", "gives it no PMax MW"),
        ("SourceData/timeseries_pointers.csv", "DAY_AHEAD_1.csv", "lost.csv", "lost.csv.*no such file"),
        ("Series/day_ahead_1.csv", "2020,7,6,3,240\n", "", "row 52.*periods 1 to 24"),
        ("Series/day_ahead_1.csv", "2020,7,19,24,240\n", "", "row 384.*periods 1 to 24"),
        ("Series/day_ahead_1.csv", "2020,7,19,", "2020,7,20,", "row 362.*does not follow"),
        ("Series/day_ahead_1.csv", "2020,7,19,", "2020,7,32,", "row 362.*calendar"),
        ("Series/day_ahead_1.csv", "Period,1\n", "Period,2\n", "column 1.*missing"),
    ],
)
def test_damage_is_refused_with_its_place(tmp_path, file, old, new, message):
    path = write_download(tmp_path) / "RTS_Data" / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_rts_gmlc(tmp_path)


def test_a_folder_that_is_no_download_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no SourceData/gen\.csv"):
        read_rts_gmlc(tmp_path / "nothing")


def test_the_public_data_gives_the_load_and_running_costs_of_the_plexos_solution(shared_data):
    system, _ = read_rts_gmlc(shared_data / "rts-gmlc")
    tables = (system.buses, system.lines, system.thermal, system.renewables, system.storage)
    assert [len(table) for table in tables] == [73, 121, 73, 80, 1]
    solution = shared_data / "rts-gmlc" / "plexos-solution" / "allTX"
    mw, usd = (
        pd.read_csv(solution / f"PLEXOS_DA_solution_{n}.csv", index_col=0) for n in ("generation", "cost")
    )
    load_mw = system.load_forecast.to_frame(system.timezone).loc["2020-07-05":"2020-07-18"].sum(axis=1)
    assert load_mw.to_numpy() == pytest.approx(mw.sum(axis=1).to_numpy(), abs=0.01)
    price = {fuel.name: fuel.price_usd_per_mmbtu for fuel in system.fuels}
    checked = 0
    for unit in (unit for unit in system.thermal if unit.technology in ("Coal", "Gas CC")):
        output = mw[unit.name]
        edges = [0, *unit.heat_rate_steps_mw, unit.max_mw]
        mmbtu = unit.no_load_mmbtu_per_h + sum(
            rate * (output.clip(low, high) - low)
            for rate, low, high in zip(unit.heat_rate_mmbtu_per_mwh, edges, edges[1:], strict=False)
        )
        running = (output > 0) & (output.shift() > 0)
        assert (price[unit.fuel] * mmbtu)[running].to_numpy() == pytest.approx(
            usd[unit.name][running], rel=1e-3
        )
        checked += running.sum()
    assert checked > 5000
