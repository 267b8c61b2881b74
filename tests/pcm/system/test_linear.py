import pytest

from pcm.errors import InputError
from pcm.results.scoring import generation
from pcm.system import components as c
from pcm.system.linear import at_quality
from tests.builders import run, system, unit


def linear(rates=10, **fields):
    return at_quality(system([50], [unit("u", 100, rates, **fields)]), "linear").thermal[0]


@pytest.mark.parametrize(
    ("no_load", "rates", "steps"),
    [
        (100, (12, 30), (50,)),  # best at 50 MW: (100 + 10 * 50) / 50
        (2000, (40,), ()),  # best at 100 MW: (2000 + 10 * 50 + 30 * 50) / 100
        (-40, (8, 10, 30), (20, 50)),  # best at the minimum: (-40 + 10 * 20) / 20
    ],
)
def test_the_fuel_curve_is_the_hull_of_being_off_and_running(no_load, rates, steps):
    found = linear((10, 30), heat_rate_steps_mw=(50,), min_mw=20, no_load_mmbtu_per_h=no_load)
    assert (found.heat_rate_mmbtu_per_mwh, found.heat_rate_steps_mw) == (rates, steps)
    assert (found.min_mw, found.no_load_mmbtu_per_h, found.must_run) == (0, 0, True)


@pytest.mark.parametrize(("fields", "usd"), [({}, 1), ({"min_up_h": 48}, 0.5), ({"notice_min": 10}, 24)])
def test_a_start_is_spread_over_a_run_at_full_load(fields, usd):
    assert linear(start_cost_usd=(2400,), **fields).om_usd_per_mwh == usd


def test_a_must_run_unit_keeps_its_minimum():
    assert linear(min_mw=40, must_run=True).min_mw == 40


def test_a_block_loaded_unit_runs_in_part_and_burns_that_part_of_its_fuel():
    block = unit("block", 100, 10, min_mw=100, no_load_mmbtu_per_h=200)
    grid = system([30], [block, unit("dear", 100, 50)])
    found = run(grid, quality="linear")
    assert found.rt_thermal_mw.sel(thermal="block").to_numpy() == pytest.approx(30)
    assert found.da_price.to_numpy() == pytest.approx(12)
    assert float(generation(grid, found).fuel_mmbtu.sum()) == pytest.approx(24 * 30 * 12)


def test_a_count_of_units_that_are_on_is_refused():
    rows = {
        "constraints": [c.Constraint(name="two", lower=1)],
        "constraint_terms": [c.ConstraintTerm(constraint="two", quantity="units_on")],
    }
    with pytest.raises(InputError, match="at linear quality all of them are"):
        run(system([30], [unit("u", 100, 10)], **rows), quality="linear")
