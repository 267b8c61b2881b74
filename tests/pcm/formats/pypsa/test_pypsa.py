import re
from math import nan, radians

import netCDF4
import pytest

import pcm
from tests.other_tools import pypsa

BASE = 10 * (40 + 100) + 50 * 20
NO_LINE = {"ab": {"active": False}}
LINK = {"bus0": "a", "bus1": "b", "p_nom": 100.0}
BATTERY = {"bus": "b", "p_nom": 10.0}
CARBON = {"coal": {"co2_emissions": 1.0}}


@pytest.mark.parametrize("netcdf", [False, True])
def test_cost_and_prices_in_either_form(tmp_path, netcdf):
    solution = pcm.solve_file(pypsa(tmp_path, netcdf, weights=3.0))
    assert (solution.format, solution.objective) == ("pypsa", pytest.approx(3 * BASE))
    assert solution.prices == {"a": [10, 10], "b": [10, 50]}
    assert solution.periods[1].replace("T", " ") == "2030-06-01 01:00:00"
    assert solution.notes == []


def cheap(**attributes):
    return {"generators": {"cheap": attributes}}


def dear(**attributes):
    return {"generators": {"dear": attributes}}


def battery(**attributes):
    return {"storage_units": {"s": BATTERY | attributes}}


def link(**attributes):
    return {"lines": NO_LINE, "links": {"l": LINK | attributes}}


# Each MWh that the dear generator takes over costs 40 more.
CASES = {
    "a rating by snapshot": ({"lines": {"ab": {"s_max_pu": [1.0, 0.5]}}}, BASE + 40 * 50),
    "an angle limit": ({"lines": {"ab": {"v_ang_max": 30.0}}}, BASE + 40 * (100 - 100 * radians(30))),
    "a line with no reactance": ({"lines": {"ab": {"x": 0.0}}}, BASE),
    # 0.301 ohms per km gives it twice the reactance of ab, so it carries half as much.
    "a standard type": (
        {
            "lines": {
                "t": {
                    "bus0": "a",
                    "bus1": "b",
                    "s_nom": 20.0,
                    "type": "Al/St 240/40 2-bundle 220.0",
                    "length": 2 / 0.301,
                }
            }
        },
        BASE + 40 * 40,
    ),
    # Both are 0.01 per unit of 1 MVA, and the shift takes shift / 0.02 MW from the transformer.
    "a transformer": (
        {
            "transformers": {
                "t": {
                    "bus0": "a",
                    "bus1": "b",
                    "s_nom": 30.0,
                    "x": 0.15,
                    "tap_ratio": 2.0,
                    "phase_shift": 10.0,
                }
            }
        },
        BASE + 40 * (100 - 2 * (30 + radians(10) / 0.02)),
    ),
    "a cost by snapshot": (cheap(marginal_cost=[10.0, 20.0]), BASE + 10 * 100),
    "a quadratic cost": (cheap(marginal_cost_quadratic=0.25), 400 + 400 + 800 + 1600 + 50 * 40),
    "availability": (cheap(p_max_pu=[0.1, 1.0]), BASE + 40 * 20),
    "a floor": (dear(p_min_pu=0.05), BASE + 40 * 10),
    "a set point": (dear(p_set=[15.0, nan]), BASE + 40 * 15),
    "a ramp limit": (cheap(ramp_limit_up=0.1), BASE + 40 * 40),
    "a ramp from an initial output": (cheap(ramp_limit_up=0.1, p_init=0.0), BASE + 40 * (20 + 60)),
    "an energy limit": (cheap(e_sum_max=100.0), BASE + 40 * 40),
    "a generator that consumes": (
        {"generators": {"mill": {"bus": "a", "p_nom": 5.0, "sign": -1.0, "marginal_cost": -30.0}}},
        BASE - 2 * 5 * 20,
    ),
    "a start": (
        dear(committable=True, p_min_pu=0.15, start_up_cost=70.0, stand_by_cost=5.0, up_time_before=0.0),
        BASE + 40 * 10 + 70 + 5,
    ),
    "a minimum time left": (dear(committable=True, p_min_pu=0.05, min_up_time=2.0), BASE + 40 * 10),
    "a start limit": (
        dear(committable=True, stand_by_cost=5.0, up_time_before=0.0, ramp_limit_start_up=0.05),
        BASE + 2 * 5,
    ),
    "an emission cap": (
        cheap(efficiency=0.5)
        | {"carriers": CARBON, "global_constraints": {"cap": {"sense": "<=", "constant": 200.0}}},
        BASE + 40 * 40,
    ),
    "a link": (link(), BASE),
    "a link runs one way": ({"lines": NO_LINE, "links": {"l": LINK | {"bus0": "b", "bus1": "a"}}}, 50 * 160),
    "a lossy link with a cost": (link(efficiency=0.8, marginal_cost=2.0), 12 * (50 + 100) + 50 * 40),
    "a link with a third port": (link(bus2="a", efficiency2=-0.5), BASE + 10 * 70),
    "storage": (battery(efficiency_store=0.8, marginal_cost=1.0), BASE + 100 - 49 * 8),
    # At a negative price it takes 10 MW and gives back the 4 that it cannot hold.
    "storage may go both ways at once": (
        battery(efficiency_store=0.5, max_hours=0.1) | cheap(marginal_cost=-10.0),
        -10 * (46 + 100) + 50 * 19,
    ),
    "no standing loss on the initial energy": (
        battery(standing_loss=0.5, state_of_charge_initial=10.0),
        BASE - 50 * 5,
    ),
    "cyclic storage ignores its initial energy": (
        battery(cyclic_state_of_charge=True, state_of_charge_initial=10.0),
        BASE - 40 * 10,
    ),
    "inflow that is spilt": (battery(inflow=[30.0, 0.0], spill_cost=1.0), BASE - 100 - 500 + 10),
    "a set state of charge": (battery(state_of_charge_set=[nan, 4.0]), BASE + 100 - 50 * 6),
    "a store": ({"stores": {"s": {"bus": "b", "e_nom": 15.0, "e_initial": 5.0}}}, BASE + 100 - 50 * 15),
}


@pytest.mark.parametrize(("changes", "usd"), CASES.values(), ids=CASES)
def test_costs_worked_by_hand(tmp_path, changes, usd):
    changes = {
        kind: {name: row | ({"num_parallel": 1.0} if "type" in row else {}) for name, row in rows.items()}
        for kind, rows in changes.items()
    }
    path = pypsa(tmp_path, **changes)
    assert pcm.solve_file(path, gap=0).objective == pytest.approx(usd, abs=1e-4)
    if "bus2" not in str(changes):
        pcm.check_system(pcm.read_pypsa(path)[0])


REFUSED = {
    "expansion": (cheap(p_nom_extendable=True), "p_nom_extendable of generators 'cheap'.*fix the capacities"),
    "maintenance": (cheap(maintainable=True), "maintainable of generators 'cheap'"),
    "a committable link": (link(committable=True), "committable of links 'l'"),
    "a delay": (link(delay=1.0), "delay of links 'l'"),
    "modules": (cheap(committable=True, p_nom_mod=50.0), "p_nom_mod of generators 'cheap'"),
    "an unknown type": ({"lines": {"ab": {"type": "mine"}}}, "type of lines 'ab'"),
    "a short circuit": (
        {"lines": {"t": {"bus0": "a", "bus1": "b", "s_nom": 9.0}}},
        "lines 't' is 0 in a loop",
    ),
    "an unknown bus": (cheap(bus="c"), "bus of generators 'cheap'"),
    "a blank": (cheap(p_max_pu=[1.0, nan]), "p_max_pu of generators 'cheap' is blank"),
    "an unknown constraint": (
        {"global_constraints": {"x": {"type": "mine"}}},
        "type of global_constraints 'x'",
    ),
}


@pytest.mark.parametrize(("changes", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(pcm.InputError, match=re.compile(message, re.DOTALL)):
        pcm.solve_file(pypsa(tmp_path, **changes))


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("generators-marginal_cost-pw.csv", "name,cheap\n", "marginal_cost of generators is a piecewise"),
        ("scenarios.csv", "scenario,weight\nlow,1\n", "stochastic"),
        ("snapshots.csv", ",period,timestep\n0,2030,a\n1,2040,a\n", "investment periods"),
        ("loads-p_set.csv", ",town\n0,40\n", "1 rows for 2 snapshots"),
        ("loads-p_set.csv", ",town\n0,40\n1,lots\n", "'lots', which is not a number"),
    ],
)
def test_refused_files(tmp_path, file, text, message):
    (pypsa(tmp_path) / file).write_text(text)
    with pytest.raises(pcm.InputError, match=message):
        pcm.solve_file(tmp_path / "network")


def test_capacities_can_be_fixed_and_constraints_left_out(tmp_path):
    cap = {"carriers": CARBON, "global_constraints": {"cap": {"sense": "<=", "constant": 0.0}}}
    path = pypsa(tmp_path, **cheap(p_nom_extendable=True, p_nom_opt=90.0), **cap)
    solution = pcm.solve_file(path, fix_capacities=True, without=["cap"])
    assert solution.objective == pytest.approx(BASE + 40 * 10)
    assert ["p_nom_opt" in solution.notes[0], "cap" in solution.notes[1]] == [True, True]


def test_an_attribute_that_pypsa_lacks_is_named(tmp_path):
    assert "marginal_costs" in pcm.solve_file(pypsa(tmp_path, **cheap(marginal_costs=9.0))).notes[0]


def test_a_packed_file_is_measured_before_it_is_read(tmp_path):
    with netCDF4.Dataset(path := pypsa(tmp_path, netcdf=True), "a") as file:
        file.createDimension("many", 10**11)
        file.createVariable("buses_x", "f8", ("many",), zlib=True, chunksizes=(1000,))
    with pytest.raises(pcm.InputError, match="the limit"):
        pcm.solve_file(path)


def test_an_import_names_what_a_study_cannot_hold(tmp_path):
    system, notes = pcm.read_pypsa(pypsa(tmp_path, weights=2.0, **battery(state_of_charge_set=[nan, 4.0])))
    assert system.load_actual.to_frame().index.hour.tolist() == [0, 2]
    assert "Left out the state_of_charge_set of storage_units 's'" in notes
    with pytest.raises(pcm.InputError, match="more than two buses"):
        pcm.read_pypsa(pypsa(tmp_path, **link(bus2="a")))
