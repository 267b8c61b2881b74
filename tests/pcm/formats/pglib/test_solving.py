"""pcm solve, against an independent checker, costs worked by hand, enumeration and published optima."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.pglib_check import _runs, check
from cases.cli.app import main
from pcm.errors import InfeasibleError, InputError
from pcm.formats.instances.instance import instance_model
from pcm.formats.pglib.reading import read_pglib
from pcm.formats.pglib.solving import solve_pglib
from pcm.formats.pglib.tightening import tightened
from pcm.solver.highs import Highs


def generator(curve, starts=((1, 0),), **fields):
    low, high = curve[0][0], curve[-1][0]
    limits = "ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"
    return {
        "must_run": 0,
        "power_output_minimum": low,
        "power_output_maximum": high,
        **dict.fromkeys(limits, high),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 99,
        "startup": [{"lag": lag, "cost": cost} for lag, cost in starts],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in curve],
    } | fields


def running(mw, hours=99):
    return {"unit_on_t0": 1, "power_output_t0": mw, "time_up_t0": hours, "time_down_t0": 0}


def instance(demand, reserves=None, renewables=None, **units):
    return {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": units,
        "renewable_generators": renewables or {},
    }


DEAR = generator([(0, 0), (500, 50_000)], must_run=1, **running(0))
CHEAP = [(10, 100), (100, 1000)]


@pytest.fixture
def write(tmp_path):
    def write(data):
        (path := tmp_path / "instance.json").write_text(data if isinstance(data, str) else json.dumps(data))
        return path

    return write


def checked(path, **options):
    solution = solve_pglib(path, **{"gap": 0, **options})
    cost, broken = check(json.loads(path.read_text()), vars(solution))
    assert broken == []
    assert solution.objective == pytest.approx(cost, rel=1e-8)
    assert solution.bound <= solution.objective
    return solution


BY_HAND = {
    "start categories, counting the time off before the first period": (
        instance([10, 0, 10, 0, 0, 10], a=generator(CHEAP, [(1, 1), (2, 20), (4, 300)], time_down_t0=4)),
        300 + 300 + 1 + 20,
    ),
    "start limit, then ramp": (
        instance([100] * 3, a=generator(CHEAP, ramp_startup_limit=20, ramp_up_limit=30), b=DEAR),
        10 * (20 + 50 + 80) + 100 * 150,
    ),
    "ramp, then stop limit": (
        instance(
            [100, 100, 0],
            a=generator(CHEAP, ramp_shutdown_limit=20, ramp_down_limit=30, **running(60)),
            b=DEAR,
        ),
        10 * (50 + 20) + 100 * 130,
    ),
    "the minimum down time that began earlier": (
        instance([50] * 3, a=generator(CHEAP, time_down_minimum=3, time_down_t0=1), b=DEAR),
        100 * 100 + 500,
    ),
    "reserve shares the ramp": (
        instance(
            [50],
            [20],
            a=generator(CHEAP, ramp_up_limit=30, **running(30)),
            b=generator([(5, 400), (50, 4900)]),
        ),
        450 + 400,
    ),
    "a one-point curve": (instance([40, 20], a=generator([(30, 77)]), b=DEAR), 77 + 100 * 30),
    "a unit rated at zero": (instance([1, 1], a=generator([(0, 7)], must_run=1), b=DEAR), 14 + 200),
    "a slope that falls by round-off": (
        instance([25], a=generator([(10, 100), (20, 200 + 1e-10), (30, 300)])),
        250,
    ),
    "a renewable's minimum": (
        instance(
            [15, 15],
            renewables={"a": {"power_output_minimum": [0, 8], "power_output_maximum": [2, 8]}},
            a=generator(CHEAP),
            b=DEAR,
        ),
        130 + 700,
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_costs_worked_by_hand(write, name):
    data, cost = BY_HAND[name]
    solution = checked(write(data))
    assert (solution.objective, solution.bound) == pytest.approx((cost, cost))


def random_instance(rng, count):
    low, up, down = (int(x) for x in rng.integers([5, 1, 1], [30, 6, 3]))
    curve = [(low, 60 * low), (low + 30, 60 * low + 300), (low + 70, 60 * low + 1500)]
    limits = {key: int(rng.integers(10, 50)) for key in ("ramp_up_limit", "ramp_down_limit")}
    limits |= {key: low + int(rng.integers(40)) for key in ("ramp_startup_limit", "ramp_shutdown_limit")}
    before = running(low + int(rng.integers(10)), up) if rng.random() < 0.5 else {"time_down_t0": 2}
    starts = [(down, 50), (down + 2, 400), (down + 4, 900)]
    unit = generator(curve, starts, time_up_minimum=up, time_down_minimum=down, **limits, **before)
    demand = rng.choice([0, 40, 120, 120], count).tolist()
    return instance(
        demand, rng.choice([0, 0, 0, 10], count).tolist(), a=unit, b=DEAR | {"ramp_up_limit": 125}
    )


def enumerated(data):
    """The least cost over every commitment of unit a. Columns are its two segments and reserve, then b's."""
    unit, count, best = data["thermal_generators"]["a"], data["time_periods"], np.inf
    low, one = unit["power_output_minimum"], np.eye(count)
    above, held, other, other_held = (
        np.kron(x, one) for x in ([1, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1])
    )
    step, first = one - np.eye(count, k=-1), one[0] * (unit["power_output_t0"] - low) * unit["unit_on_t0"]
    for on in map(np.array, product([0, 1], repeat=count)):
        start_usd, faults = _runs(unit, on)
        change = np.diff([unit["unit_on_t0"], *on, 1])
        if faults or (low * on > data["demand"]).any():
            continue
        if change[0] < 0 and unit["power_output_t0"] > unit["ramp_shutdown_limit"]:
            continue
        top = np.minimum(70 * on, np.where(change[:-1] > 0, unit["ramp_startup_limit"] - low, 70))
        top = np.minimum(top, np.where(change[1:] < 0, unit["ramp_shutdown_limit"] - low, 70))
        rows = [
            (above + held, top),
            (step @ above + held, unit["ramp_up_limit"] + first),
            (-step @ above, unit["ramp_down_limit"] - first),
            (step @ other + other_held, np.full(count, 125)),
            (-held - other_held, -np.array(data["reserves"])),
        ]
        a, b = (np.concatenate(part) for part in zip(*rows, strict=True))
        bounds = [(0, mw) for mw in np.repeat([30, 40, 70, 500, 500], count)]
        found = linprog(
            np.repeat([10, 30, 0, 100, 0], count), a, b, above + other, data["demand"] - low * on, bounds
        )
        if found.status == 0:
            best = min(best, found.fun + start_usd + 60 * low * on.sum())
    return best


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_and_bound_are_those_of_enumeration(write, seed):
    data = random_instance(np.random.default_rng(seed), 7)
    if np.isinf(cost := enumerated(data)):
        with pytest.raises(InfeasibleError):
            solve_pglib(write(data))
    else:
        solution = checked(write(data))
        assert (solution.objective, solution.bound) == pytest.approx((cost, cost))


def test_the_checker_notices_broken_limits(write):
    data = BY_HAND["start limit, then ramp"][0]
    solution = vars(checked(write(data)))
    solution["thermal"]["a"]["mw"] = [21, 52, 80]
    assert check(data, solution)[1] == ["a: ramp_up_limit", "a: ramp_startup_limit", "demand"]


# Optima lie between these figures, from a third party's runs of Gurobi (see docs/validation.md).
@pytest.mark.parametrize(
    ("name", "gap", "lowest", "best"),
    [
        ("rts_gmlc/2020-07-06", 5e-3, 3_728_825.77, 3_729_194.93),
        ("ca/2014-09-01_reserves_3", 1e-3, 48_404.47, 48_407.91),
    ],
)
def test_published_optima(shared_data, name, gap, lowest, best):
    solution = checked(shared_data / "pglib-uc" / f"{name}.json", gap=gap)
    assert solution.bound <= best
    assert lowest <= solution.objective
    assert solution.gap <= gap


def test_the_relaxation_is_as_tight_as_the_published_one_and_below_the_optimum(shared_data):
    model = instance_model(read_pglib(shared_data / "pglib-uc/rts_gmlc/2020-07-06.json"))
    assert 3_722_397.47 <= Highs(tightened(model)[0]).solve().objective <= 3_728_825.77


def test_a_time_limit_that_has_already_passed_still_gives_a_schedule_and_a_true_bound(shared_data):
    solution = checked(shared_data / "pglib-uc/rts_gmlc/2020-07-06.json", time_limit_s=1e-3)
    assert 3.6e6 < solution.bound < 3_729_194.93


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ramp_up_limit": float("nan")}, "a.ramp_up_limit: Input should be a finite number"),
        ({"ramp_up": 1}, "a.ramp_up: Extra"),
        ({"ramp_startup_limit": 5}, "at least power_output_minimum"),
        (running(101), "power_output_t0"),
        ({"must_run": 1, "time_down_t0": 0}, "minimum down time"),
        ({"startup": [{"lag": 1, "cost": 9}, {"lag": 2, "cost": 8}]}, "costs must not fall"),
        ({"startup": [{"lag": 2, "cost": 8}, {"lag": 3, "cost": 9}]}, "first lag"),
        ({"power_output_maximum": 99}, "Must run from"),
        (generator([(10, 100), (20, 201), (30, 300)]), "slope falls at 20 MW"),
        (generator([(10, 100), (10, 150), (30, 300)]), "Outputs must rise"),
    ],
)
def test_a_bad_unit_is_named(write, change, message):
    with pytest.raises(InputError, match=message):
        read_pglib(write(instance([20], a=generator(CHEAP) | change)))


GOOD = instance([20, 30], a=generator(CHEAP))


@pytest.mark.parametrize(
    ("data", "options", "status", "message"),
    [
        ("{", [], 2, "Not valid JSON"),
        ("[]", [], 2, "The file"),
        ('{"demand": [], "demand": []}', [], 2, "repeated"),
        (GOOD | {"reserves": [0]}, [], 2, "reserves: Has 1 values"),
        (GOOD, ["--gap", "nan"], 2, "The gap"),
        (GOOD, ["--time-limit", "0"], 2, "time limit"),
        (GOOD | {"demand": [20, 101]}, [], 1, "infeasible"),
        (GOOD | {"demand": [20, 5]}, [], 1, "infeasible"),
    ],
)
def test_the_command_explains_a_failure_and_writes_nothing(write, capsys, data, options, status, message):
    out = (path := write(data)).with_name("out.json")
    with pytest.raises(SystemExit) as stopped:
        main(["solve", str(path), "--out", str(out), *options])
    assert (stopped.value.code, out.exists()) == (status, False)
    assert message in capsys.readouterr().err


def test_the_command_writes_the_solution_but_never_over_the_instance(write):
    path = write(GOOD)
    for out, status in ((path, 2), (path.parent, 2), (path / "x.json", 2), (path.with_name("out.json"), 0)):
        with pytest.raises(SystemExit) as stopped:
            main(["solve", str(path), "--out", str(out)])
        assert stopped.value.code == status
    solution = json.loads(out.read_text())
    assert solution["thermal"] == {"a": {"on": [1, 1], "mw": [20, 30], "reserve_mw": [0, 0]}}
    assert (solution["objective"], solution["renewable"]) == (500, {})
    assert check(json.loads(path.read_text()), solution) == (500, [])
