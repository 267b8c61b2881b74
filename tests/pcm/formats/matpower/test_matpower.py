from math import radians

import pytest

import pcm
from pcm.formats.tables import limits
from tests.other_tools import matpower

DIRECT = "1 3 0 0.1 0 60 0 0 0 0 1 -360 360"
CHEAP, DEAR = "2 0 0 3 0 10 0 0 0 0", "2 0 0 3 0 30 0 0 0 0"
UNLIMITED = (DIRECT, "1 3 0 0.1 0 0 0 0 0 0 1 -360 360")


def cost(cheap_mw, load_mw=150):
    return 10 * cheap_mw + 30 * (load_mw - cheap_mw)


def test_cost_prices_and_flows(tmp_path):
    solution = pcm.solve_file(matpower(tmp_path))
    assert (solution.format, solution.objective) == ("matpower", pytest.approx(cost(90)))
    assert solution.prices == {"1": [10], "2": [20], "3": [30]}
    assert solution.flows == {"branch 1": [30], "branch 2": [30], "branch 3": [60]}
    assert solution.thermal["gen 2"] == {"on": [1], "mw": [60]}


CASES = {
    "a tap doubles the reactance": ([(DIRECT, "1 3 0 0.1 0 60 0 0 2 0 1 -360 360")], cost(120)),
    # The shift drives 100 * shift / 0.3 MW round the loop, against the direct line.
    "a shifter": ([(DIRECT, "1 3 0 0.1 0 60 0 0 0 3 1 -360 360")], cost(1.5 * (60 + radians(3) / 0.003))),
    "the same on another base": (
        [(DIRECT, "1 3 0 0.1 0 60 0 0 0 3 1 -360 360"), ("baseMVA = 100", "baseMVA = 50")],
        cost(1.5 * (60 + radians(3) / 0.006)),
    ),
    "an angle limit": ([(DIRECT, "1 3 0 0.1 0 0 0 0 0 0 1 -30 2")], cost(1.5 * 1000 * radians(2))),
    "an angle that must be positive": (
        [(DIRECT, "1 3 0 0.1 0 0 0 0 0 0 1 2 30"), (CHEAP, "2 0 0 3 0 40 0 0 0 0")],
        4500 + 10 * 1.5 * 1000 * radians(2),
    ),
    "angle limits of zero": ([(DIRECT, "1 3 0 0.1 0 0 0 0 0 0 1 0 0")], cost(150)),
    "a line out": ([(DIRECT, "1 3 0 0.1 0 60 0 0 0 0 0 -360 360")], cost(150)),
    "an isolated bus": ([("2 2   0", "2 4  70")], cost(60)),
    "a unit out, with its constant cost": (
        [("1 0 0 0 0 1 100 1", "1 0 0 0 0 1 100 0"), ("10 0 0", "10 99 0")],
        4500,
    ),
    "a shunt": ([("150 0 0", "150 0 5")], cost(90, 155)),
    "a negative load": ([("1 3   0", "1 3 -20")], cost(70, 130)),
    # Marginal costs meet at 10 + 0.2 * 100 = 30.
    "a quadratic cost": ([UNLIMITED, (CHEAP, "2 0 0 3 0.1 10 7 0 0 0")], 1000 + 1000 + 7 + 1500),
    "a curve that is extended": ([UNLIMITED, (CHEAP, "1 0 0 3 20 200 50 500 60 700")], 500 + 20 * 100),
    "a curve that is not convex": ([UNLIMITED, (CHEAP, "1 0 0 3 0 0 50 1000 200 2500")], 20 * 150),
    "a dispatchable load": (
        [UNLIMITED, ("3 0 0 0 0 1 100 1 200 0", "3 0 0 0 0 1 100 1 0 -20")],
        10 * 170 - 30 * 20,
    ),
    "no upper limit": ([UNLIMITED, ("1 200 0;\n  3", "1 Inf 0;\n  3")], cost(150)),
    "costs of reactive power": ([(f"{DEAR};", f"{DEAR};\n{DEAR};\n{DEAR};")], cost(90)),
    "comments, commas and continued lines": (
        [
            ("mpc.baseMVA", "%{\nmpc.x = f(1);\n%}\nmpc.bus_name = {'a % b'; 'it''s'};\nmpc.baseMVA"),
            ("1 3   0", "1, 3, ... two\n 0"),
        ],
        cost(90),
    ),
    "version 1": (
        [("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]"), ("mpc.", "")],
        cost(90),
    ),
}


@pytest.mark.parametrize(("changes", "usd"), CASES.values(), ids=CASES)
def test_costs_worked_by_hand(tmp_path, changes, usd):
    assert pcm.solve_file(matpower(tmp_path, *changes)).objective == pytest.approx(usd, abs=1e-4)


def test_a_quadratic_cost_sets_its_exact_price(tmp_path):
    changes = UNLIMITED, (CHEAP, "2 0 0 3 0.1 10 0 0 0 0"), (DEAR, "2 0 0 3 0.2 10 0 0 0 0")
    assert pcm.solve_file(matpower(tmp_path, *changes)).prices["3"] == pytest.approx([30], abs=2e-3)


REFUSED = {
    "code": (
        ("mpc.gencost = [", "mpc.bus(:, 3) = 2 * mpc.bus(:, 3);\nmpc.gencost = ["),
        "row 19.*never run.*savecase",
    ),
    "a call": (("mpc.baseMVA = 100", "mpc.baseMVA = system('ls')"), "never run"),
    "arithmetic after a table": (("30 0 0 0 0;\n];", "30 0 0 0 0;\n] * 2;"), "never run"),
    "arithmetic in a table": (("150", "300/2"), "row 8.*'300/2' in bus"),
    "user constraints": (("mpc.version", "mpc.A = [1 0 0 1 0];\nmpc.version"), "mpc.A"),
    "two reference buses": (("2 2   0", "2 3   0"), "BUS_TYPE.*several reference"),
    "no reactance": ((DIRECT, "1 3 0 0 0 60 0 0 0 0 1 -360 360"), "row 17, column BR_X"),
    "a cubic": ((CHEAP, "2 0 0 4 1 0 10 0 0 0"), "above quadratic"),
    "a concave cost": ((CHEAP, "2 0 0 3 -1 10 0 0 0 0"), "not convex"),
    "an unknown bus": (("  3 0 0 0 0 1", "  9 0 0 0 0 1"), "GEN_BUS"),
    "no costs": (("mpc.gencost", "mpc.other"), "no table gencost"),
    "a short row": (("2 2   0 0 0 0 1", "2 2 0"), "has 3 values"),
}


@pytest.mark.parametrize(("change", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals(tmp_path, change, message):
    with pytest.raises(pcm.InputError, match=message):
        pcm.solve_file(matpower(tmp_path, change))


def test_what_is_left_out_is_named(tmp_path):
    solution = pcm.solve_file(matpower(tmp_path, ("mpc.version", "mpc.dcline = [1 3 1];\nmpc.version")))
    assert solution.objective == pytest.approx(cost(90))
    assert "mpc.dcline" in solution.notes[0]


def test_too_little_capacity_is_infeasible(tmp_path):
    with pytest.raises(pcm.InfeasibleError, match="balance"):
        pcm.solve_file(matpower(tmp_path, ("150", "500")))


def test_size_limits_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORDS", 2)
    with pytest.raises(pcm.InputError, match="more than 2 rows in bus"):
        pcm.solve_file(matpower(tmp_path))


def test_negative_output_is_read_as_priced_load(tmp_path):
    system, notes = pcm.read_matpower(
        matpower(tmp_path, ("3 0 0 0 0 1 100 1 200 0", "3 0 0 0 0 1 100 1 50 -20"))
    )
    assert [(load.bus, load.mw, load.price_usd_per_mwh) for load in system.priced_loads] == [("3", 20, 30)]
    assert (system.thermal[1].min_mw, system.thermal[1].max_mw, system.thermal[1].no_load_mmbtu_per_h) == (
        0,
        50,
        0,
    )
    assert "'gen 2' became priced load" in notes[-1]
