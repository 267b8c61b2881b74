"""Faults in the inputs that few systems have. Each is placed in its table and column."""

from dataclasses import replace
from datetime import datetime

import pytest

from pcm.errors import InputError
from pcm.formats.folder.system_folder import read_system, write_system
from pcm.system import components as c
from pcm.system.system import TABLES
from pcm.system.validation import check_system, system_warnings
from tests.builders import hourly, system, unit
from tests.pcm.results.rich_market import RichMarket

SPAN = {"start": datetime(2019, 7, 1), "end": datetime(2019, 7, 2)}
SOUND = system(
    hourly(A=50, B=50),
    [unit("steam", 200, 10, bus="x")],
    buses=[c.Bus(name="x", zone="A", load_weight=1), c.Bus(name="y", zone="B", load_weight=1)],
    lines=[
        c.Line(name="ac", from_bus="x", to_bus="y", reactance_pu=-0.1),
        c.Line(name="dc", from_bus="x", to_bus="y"),
    ],
    links=[c.Link(name="AB", from_zone="A", to_zone="B", forward_mw=90)],
    line_outages=[c.LineOutage(line="AB", **SPAN)],
    ties=[c.Tie(name="tie", zone="A", bus="x")],
    tie_steps=[
        c.TieStep(tie="tie", direction="export", mw=5, price_usd_per_mwh=10),
        c.TieStep(tie="tie", direction="import", mw=5, price_usd_per_mwh=12),
    ],
    priced_loads=[c.PricedLoad(name="pump", zone="A", bus="x", mw=5)],
    renewables=[c.Renewable(name="pv", zone="A", bus="x", max_mw=9, profile="sun")],
    hybrids=[c.Hybrid(name="hybrid", renewable="pv", discharge_mw=1, energy_mwh=4)],
    reserve_products=[c.ReserveProduct(name="spin")],
    reserve_requirements=[c.ReserveRequirement(name="need", products=("spin",), shortage_usd_per_mwh=(9,))],
    constraints=[c.Constraint(name="cap", upper=100)],
    constraint_terms=[c.ConstraintTerm(constraint="cap", quantity="co2")],
    profile_actual=hourly(sun=0.5),
    schedules=hourly(tie=0, minus=[-5, 5]),
)


def changed(table, row, **values):
    rows = list(getattr(SOUND, table))
    rows[row] = rows[row].model_copy(update=values)
    return replace(SOUND, **{table: tuple(rows)})


@pytest.mark.parametrize(
    ("table", "row", "values", "column", "words"),
    [
        ("lines", 0, {"reactance_pu": 0.0}, "reactance_pu", "It is zero"),
        ("lines", 0, {"efficiency": 0.9}, "efficiency", "Only an HVDC link"),
        ("lines", 0, {"hurdle_usd_per_mwh": 2.0}, "hurdle_usd_per_mwh", "on an interface"),
        ("lines", 0, {"dc_resistance_pu": 0.1}, "dc_resistance_pu", "reactance too"),
        ("lines", 0, {"limit_schedule": "nowhere"}, "limit_schedule", "no column"),
        ("lines", 1, {"phase_shift_deg": 5.0}, "phase_shift_deg", "without a reactance"),
        ("lines", 1, {"dc_resistance_pu": 0.1}, "dc_resistance_pu", "buses of its own"),
        ("links", 0, {"efficiency": 0.9}, "efficiency", "needs hard limits"),
        ("line_outages", 0, {"line": "BA"}, "line", "Unknown line"),
        ("line_outages", 0, {"end": SPAN["start"]}, "end", "does not end after"),
        ("tie_steps", 0, {"price_schedule": "minus"}, "price_usd_per_mwh", "both would clear"),
        ("priced_loads", 0, {"bus": "y"}, "bus", "is in zone B"),
        ("hybrids", 0, {"coupling": "dc"}, "coupling", "no inverter_mw"),
        ("reserve_requirements", 0, {"ver_shares": (0.1, 0.2)}, "ver_shares", "one for each technology"),
        (
            "reserve_requirements",
            0,
            {"ver_shares": (0.1,), "ver_technologies": ("wnid",)},
            "ver_technologies",
            "'wind'",
        ),
        ("constraints", 0, {"upper": None}, "upper", "no limit"),
        ("constraints", 0, {"lower": 101.0}, "lower", "above its upper"),
        ("constraints", 0, {"per": "day"}, "penalty_usd", "cannot foresee"),
        ("constraint_terms", 0, {"of": "stem"}, "of", "'steam'"),
        ("constraint_terms", 0, {"zone": "B"}, "zone", "counts nothing"),
        ("constraint_terms", 0, {"coefficient": -1.0}, "quantity", "on output instead"),
        ("constraint_terms", 0, {"quantity": "flow", "of": "ab"}, "of", "'AB'"),
        ("constraint_terms", 0, {"quantity": "output", "of": "hybrid"}, "of", "Write pv"),
    ],
)
def test_a_fault_is_placed_and_has_a_remedy(table, row, values, column, words):
    with pytest.raises(InputError) as raised:
        check_system(changed(table, row, **values))
    [fault] = [fault for fault in raised.value.faults if (fault.file, fault.column) == (table, column)]
    assert words in f"{fault.problem} {fault.remedy}"


def test_a_rating_cannot_be_negative():
    with pytest.raises(InputError, match="is negative"):
        check_system(changed("links", 0, backward_schedule="minus"))


def test_load_is_given_by_zone_or_by_bus():
    check_system(replace(SOUND, load_actual=hourly(A=50, y=-5)))
    with pytest.raises(InputError, match="no column of numbers named 'B'"):
        check_system(replace(SOUND, load_actual=hourly(A=50, x=5)))
    twice = system_warnings(replace(SOUND, load_actual=hourly(A=50, B=50, y=5)))
    assert [fault.remedy for fault in twice if fault.column == "y"] == [
        "Give load by zone or by bus, not both"
    ]


@pytest.mark.parametrize("case", [SOUND, RichMarket(2).system])
def test_a_folder_keeps_every_table(case, tmp_path):
    case = replace(case, outages=(), line_outages=())  # They come back with an offset.
    write_system(case, tmp_path)
    stored = read_system(tmp_path)
    assert {name: getattr(stored, name) for name in TABLES} == {name: getattr(case, name) for name in TABLES}
    assert stored.load_actual.columns == case.load_actual.columns
