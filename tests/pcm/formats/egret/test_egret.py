import pytest

import pcm
from tests.other_tools import egret, polynomial, series

BASE = 10 * (40 + 100) + 50 * 20
BATTERY = {"bus": "b", "energy_capacity": 20, "max_charge_rate": 10, "max_discharge_rate": 10}
FUEL = {"p_fuel": {"data_type": "fuel_curve", "values": [[10, 50], [100, 500]]}, "fuel_cost": 2}
AGC = {"agc_capable": True, "ramp_agc": 10, "p_min_agc": 10, "p_max_agc": 90}


def test_cost_prices_and_schedule(tmp_path):
    solution = pcm.solve_file(egret(tmp_path))
    assert (solution.format, solution.objective) == ("egret", pytest.approx(BASE))
    assert solution.thermal["dear"] == {"on": [0, 1], "mw": [0, 20]}
    assert (solution.prices["b"], solution.imbalance, solution.notes) == ([10, 50], {}, [])


def cheap(**attributes):
    return {"generator": {"cheap": attributes}}


def dear(**attributes):
    return {"generator": {"dear": attributes}}


def battery(**attributes):
    return {"storage": {"s": BATTERY | attributes}}


# Each MWh that the dear unit takes over costs 40 more.
CASES = {
    "half hours": ({"system": {"time_period_length_minutes": 30}}, BASE / 2),
    # The chord from 10 to 55 MW passes 0.1 * (65 * 40 - 550) at 40.
    "a quadratic in two segments": (cheap(p_cost=polynomial(0, 10, 0.1)), BASE + 205 + 1000),
    "a curve by period": (cheap(p_cost=series(polynomial(0, 10), polynomial(5, 20))), BASE + 1005),
    "a fuel price by period": (cheap(**FUEL | {"fuel_cost": series(2, 4)}), BASE + 1000),
    "a rating by period": (cheap(p_max=series(100, 70)), BASE + 40 * 30),
    "a ramp": (cheap(ramp_up_60min=30), BASE + 40 * 30),
    "a start may pass the ramp": (dear(ramp_up_60min=1, startup_capacity=20), BASE),
    "a start limit": (dear(startup_capacity=10), BASE + 40 * 10),
    "a warm start": (dear(startup_cost=[[1, 7], [7, 90]], non_fuel_startup_cost=1), BASE + 8),
    "a cold start": (dear(startup_cost=[[1, 7], [6, 90]]), BASE + 90),
    "a fixed commitment": (dear(fixed_commitment=series(1, None)), BASE + 40 * 10),
    "shedding": (dear(in_service=False), 1400 + 20 * 1000),
    "a fuel supply": (
        cheap(**FUEL, fuel_supply="pipe")
        | {
            "fuel_supply": {
                "pipe": {"fuel_supply_type": "instantaneous", "fuel_available": series(1e100, 400)}
            }
        },
        BASE + 40 * 20,
    ),
    "a soft limit": ({"branch": {"ab": {"rating_long_term": 80, "violation_penalty": 3}}}, BASE + 3 * 20),
    "a line outage": ({"branch": {"ab": {"planned_outage": series(True, False)}}}, BASE + 40 * 40),
    "an interface": (
        {
            "interface": {
                "i": {"lines": ["ab"], "line_orientation": [-1], "minimum_limit": -90, "maximum_limit": -1}
            }
        },
        BASE + 40 * 10,
    ),
    "a priced load": ({"load": {"mill": {"bus": "b", "p_load": 5, "p_price": 30}}}, BASE - 5 * 20),
    "a virtual bid": (
        {
            "generator": {
                "v": {"generator_type": "virtual", "bus": "b", "p_min": -5, "p_max": 5, "p_cost": 30}
            }
        },
        BASE - 2 * 5 * 20,
    ),
    "a reserve shortfall": (
        {"system": {"reserve_requirement": series(70, 0), "reserve_shortfall_cost": 3}},
        BASE + 30,
    ),
    "spinning reserve at a cost": (
        {"system": {"spinning_reserve_requirement": series(20, 0)}} | cheap(spinning_cost=2),
        BASE + 40,
    ),
    "regulation narrows the range": (
        {"system": {"regulation_up_requirement": series(0, 5)}} | cheap(**AGC),
        BASE + 40 * 15,
    ),
    "a reserve in an area with no seller": (
        {"area": {"x": {"spinning_reserve_requirement": 1}}},
        BASE + 2 * 1000 / 5,
    ),
    "storage ends as it began": (battery(charge_efficiency=0.8), BASE + 100 - 50 * 8),
    # It is full after the first period, and keeps half of that.
    "retention, but not in the first period": (
        battery(retention_rate_60min=0.5, end_state_of_charge=0),
        BASE + 100 - 50 * 10,
    ),
    "a storage ramp": (battery(ramp_up_output_60min=4), BASE - 40 * 4),
    "a security constraint": (
        {
            "security_constraint": {
                "s": {
                    "security_constraint_type": "pg",
                    "upper_bound": 180,
                    "coefs": {"values": {"generator": {"cheap": 2}}},
                }
            }
        },
        BASE + 40 * 10,
    ),
}


@pytest.mark.parametrize(("changes", "usd"), CASES.values(), ids=CASES)
def test_costs_worked_by_hand(tmp_path, changes, usd):
    path = egret(tmp_path, **changes)
    assert pcm.solve_file(path, gap=0).objective == pytest.approx(usd, abs=1e-4)
    pcm.check_system(pcm.read_egret(path)[0])


CONCAVE = {"data_type": "cost_curve", "values": [[10, 0], [50, 900], [100, 1000]]}
REFUSED = {
    "dual fuel": (cheap(aux_fuel_capable=True), "aux_fuel_capable of generator 'cheap'"),
    "a start curve": (dear(startup_curve=[5]), "startup_curve of generator 'dear'"),
    "a contingency": ({"contingency": {"c": {"branch_contingency": "ab"}}}, "contingency 'c'"),
    "an angle limit that binds": ({"branch": {"ab": {"angle_diff_min": -3}}}, "angle_diff_min.*would bind"),
    "a concave curve": (cheap(p_cost=CONCAVE), "p_cost of generator 'cheap' is not convex"),
    "a short series": (cheap(p_max=series(100)), "p_max of generator 'cheap' is too short"),
    "a series of ramps": (cheap(ramp_up_60min=series(1, 2)), "is a time series"),
    "text for a number": (cheap(p_min="10"), "p_min of generator 'cheap' is not a number"),
    "an unknown bus": (cheap(bus="c"), "bus of generator 'cheap'"),
    "no time keys": ({"system": {"time_keys": None}}, "time_keys"),
}


@pytest.mark.parametrize(("changes", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(pcm.InputError, match=message):
        pcm.solve_file(egret(tmp_path, **changes))


def test_what_egret_does_not_read_is_named(tmp_path):
    solution = pcm.solve_file(egret(tmp_path, **battery(discharge_efficiency=0.5), **cheap(colour="red")))
    assert solution.objective == pytest.approx(BASE - 40 * 10)
    assert ["colour" in solution.notes[0], "discharge_efficiency of storage 's'" in solution.notes[1]] == [
        True
    ] * 2


def test_nested_reserves_are_read_as_sums(tmp_path):
    needs = {"regulation_up_requirement": 2, "spinning_reserve_requirement": 5}
    system, _ = pcm.read_egret(egret(tmp_path, needs, **cheap(**AGC)))
    assert [(need.products, need.mw, need.shortage_usd_per_mwh) for need in system.reserve_requirements] == [
        (("regulation_up",), 2, (250,)),
        (("regulation_up", "spinning_reserve"), 7, (200,)),
    ]
