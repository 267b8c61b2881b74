import numpy as np
import pytest

from cases import Run, audit_results, check_study
from cases.tables.accounts import ENERGY, Trade
from cases.tables.differences import rows_of
from cases.tables.paired import compare
from cases.tables.pairs import Pair
from pcm.system import components as c
from tests import builders
from tests.cases import tiny
from tests.cases.tables.made_up import daily

SETUPS = check_study(tiny.study())


def compared(case, against):
    return compare(
        Pair("2R", "1R", "2R_vs_1R"), "july", {Run("2R", "july"): case, Run("1R", "july"): against}, SETUPS
    )


def row(case, against, quantity="total_cost"):
    return next(row for row in rows_of(compared(case, against)) if row["quantity"] == quantity)


def test_energy_moved_between_days_of_different_value_keeps_its_profit():
    # 10 MWh are bought at $10 on the first day, and replace $40 on the second.
    price = np.array([10.0, 40, 40, 40, 40, 40, 40])
    stored = np.array([10.0, -10, 0, 0, 0, 0, 0])
    found = compared(daily(1000 + price * stored, stored, price=price), daily(1000, price=price))
    assert found.replicates["total_cost"][0].usd == pytest.approx([0, -300, 0, 0, 0, 0, 0])


def test_what_is_left_in_store_counts_at_the_last_days_mean_value():
    case, against = daily(1000, stored=-2, price=np.linspace(0, 30, 7)), daily(1000, price=50)
    assert compared(case, against).cost_parts_usd["stored_energy"] == pytest.approx(14 * 40)


@pytest.mark.parametrize(("days_beyond", "usd_per_mwh"), [(0, 0), (3, 21)])
def test_water_is_worth_its_median_value_until_its_budget_closes(days_beyond, usd_per_mwh):
    both = {"price": np.array([21.0] * 6 + [0]), "water_days_left": np.arange(7)[::-1] + days_beyond}
    found = compared(daily(1000, water=10, **both), daily(1000, **both))
    assert found.cost_parts_usd["water"] == pytest.approx(70 * usd_per_mwh)


def test_water_moved_between_days_is_no_noise():
    moved_mwh = np.array([9.0, 9, 9, 0, -9, -9, -9])
    cost = row(daily(990 - 20 * moved_mwh, water=moved_mwh), daily(1000))
    assert (cost["low_usd"], cost["high_usd"]) == pytest.approx((-70, -70))


def test_imports_are_priced_at_the_mean_even_when_the_steps_differ():
    day_ahead, real_time = Trade("da", "north", ENERGY), Trade("rt", "north", ENERGY)
    case = daily(
        0,
        prices={day_ahead: np.full(168, 10.0), real_time: np.full(168, 40.0)},
        imports_mw={day_ahead: np.full(168, 3.0), real_time: np.ones(168)},
    )
    against = daily(
        0,
        prices={day_ahead: np.full(168, 30.0), real_time: np.tile([0.0, 40], 168)},
        imports_mw={day_ahead: np.full(168, 2.0)},
    )
    assert compared(case, against).cost_parts_usd["imports"] == pytest.approx(168 * (1 * 20 + 1 * 30))


def test_profit_at_common_prices_leaves_out_what_prices_alone_do():
    trade = Trade("da", "wind", ENERGY)

    def selling(mw, price):
        accounts = {"prices": {trade: np.full(168, price)}, "hybrids_mw": {trade: np.full(168, mw)}}
        return daily(0, profit=24 * mw * price - 5, **accounts)

    case, against = selling(101.0, 10.0), selling(100.0, 30.0)
    common = row(case, against, "profit_at_common_prices")
    assert common["difference_usd"] == pytest.approx(168 * 20)
    assert common["delta_pct"] == pytest.approx(100 * 24 * 20 / (24 * 100 * 20 - 5))
    assert row(against, case, "profit_at_common_prices")["difference_usd"] == pytest.approx(-168 * 20)
    assert row(case, against, "hybrid_profit")["difference_usd"] == pytest.approx(168 * (1010 - 3000))


def test_no_case_wins_by_holding_no_reserve_or_by_shedding_load(tmp_path):
    def system(*shortage_usd_per_mwh):
        need = c.ReserveRequirement(
            name="spin",
            products=("spin",),
            mw=20,
            shortage_usd_per_mwh=shortage_usd_per_mwh,
            shortage_steps_mw=(5,) * (len(shortage_usd_per_mwh) - 1),
        )
        return builders.system(
            [100] * 24,
            days=5,
            thermal=[builders.unit("cheap", 100, 10), builders.unit("dear", 200, 50)],
            reserve_products=[c.ReserveProduct(name="spin")],
            reserve_requirements=[need],
            reserve_offers=[c.ReserveOffer(seller="cheap", product="spin")],
        )

    cases = {
        "safe": {"system": "safe"},
        "short": {"system": "lax", "base": "safe"},
        "served": {"system": "lax", "load_scale": 1.2},
        "shed": {
            "system": "small",
            "base": "served",
            "market": {"unserved_usd_per_mwh": 30},
        },
    }
    systems = {"safe": system(100, 300), "lax": system(1)}
    systems["small"] = builders.system([120] * 24, [builders.unit("cheap", 100, 10)], days=5)
    tables = tiny.run(tiny.study(cases, 1, systems=systems, spin_up_days=0), tmp_path).tables
    short, shed = (tiny.row(tables["total_cost"], case) for case in ("short", "shed"))
    assert (short.operating_usd, short.reserve_shortage_usd) == pytest.approx(
        (-24 * 20 * 40, 24 * (5 * 100 + 15 * 300))
    )
    assert (shed.operating_usd, shed.unserved_usd) == pytest.approx((-24 * 20 * 50, 24 * 20 * 5000))
    whole = tiny.row(tables["differences"], "shed", quantity="total_cost")
    # The served case is itself 20 MW short of reserve, at $1.
    assert whole.difference_usd == pytest.approx(shed.difference_usd) == pytest.approx(24 * 20 * (4950 - 1))


def test_a_ties_steps_and_priced_load_count_at_their_own_prices(tmp_path):
    def system(cheap_mw):
        return builders.system(
            [100] * 24,
            [builders.unit("cheap", cheap_mw, 10), builders.unit("dear", 200, 50)],
            days=5,
            ties=[c.Tie(name="north", zone="A")],
            schedules=builders.hourly(5, north=5),
            tie_steps=[c.TieStep(tie="north", direction="import", mw=15, price_usd_per_mwh=20)],
            priced_loads=[c.PricedLoad(name="smelter", zone="A", mw=8, price_usd_per_mwh=30)],
        )

    cases = {"ample": {"system": "ample"}, "tight": {"system": "tight", "base": "ample"}}
    study = tiny.study(cases, 1, systems={"ample": system(110), "tight": system(70)}, spin_up_days=0)
    (parts,) = tiny.run(study, tmp_path).tables["total_cost"].itertuples()
    assert (parts.operating_usd, parts.imports_usd, parts.priced_load_usd) == pytest.approx(
        (24 * (70 * 10 + 10 * 50 - 103 * 10), 24 * 15 * 20, 24 * 8 * 30)
    )
    assert audit_results(tmp_path) == []


def test_profit_at_common_prices_from_the_table_of_intervals(reference):
    rows = reference.tables["hybrid_intervals"]
    two, one = (rows[rows["case"] == case].reset_index() for case in ("2R", "1R"))
    da_price, rt_price = ((two[name] + one[name]) / 2 for name in ("da_price", "rt_price"))
    usd = [
        (own["da_mw"] * da_price + (own["rt_ver_mw"] + own["rt_storage_mw"] - own["da_mw"]) * rt_price).sum()
        for own in (two, one)
    ]
    found = tiny.row(reference.tables["differences"], "2R", against="1R", quantity="profit_at_common_prices")
    assert (found.difference_usd, found.delta_pct) == pytest.approx(
        (usd[0] - usd[1], 100 * (usd[0] / usd[1] - 1))
    )
