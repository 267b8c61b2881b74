"""Nodal markets against a published case, an angle formulation and figures worked by hand."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pcm.market.simulation import simulate
from pcm.system import components as c
from pcm.system.network import Network
from tests.builders import DAY, hourly, settings, system, unit


def grid(loads, units, lines, zone_of=None):
    """Loads are {bus: MW}, units (bus, MW, price), lines (from, to, reactance, limit, emergency limit)."""
    zone_of = zone_of or dict.fromkeys(loads, "A")
    zone_mw = {zone: sum(mw for b, mw in loads.items() if zone_of[b] == zone) for zone in zone_of.values()}
    fields = "from_bus", "to_bus", "reactance_pu", "limit_mw", "emergency_mw"
    return system(
        hourly(1, **zone_mw),
        [unit(f"g{i}", mw, price, zone_of[bus], bus=bus) for i, (bus, mw, price) in enumerate(units)],
        buses=[c.Bus(name=bus, zone=zone_of[bus], load_weight=mw) for bus, mw in loads.items()],
        lines=[c.Line(name=f"l{i}", **dict(zip(fields, x, strict=False))) for i, x in enumerate(lines)],
    )


def clear(case, network="nodal"):
    """The first hour's results, which are those of every hour in both markets."""
    run = simulate(case, DAY, 1, settings(network=network, pricing="lmp", quality="standard"))
    found = {}
    for name in ("price", "energy_price", "flow_mw", "thermal_mw", "unserved_mw", "load_mw"):
        ahead, actual = run[f"da_{name}"].transpose("hour", ...), run[f"rt_{name}"].transpose("time", ...)
        found[name] = ahead.values[0]
        assert np.allclose(np.vstack([ahead, actual]), found[name], atol=1e-5), name
    return found


def near(values, tolerance=1e-5):
    return pytest.approx(values, abs=tolerance)


# Li and Bo (2010), "Small Test Systems for Power System Economic Studies", as in pglib-opf's case5_pjm.
PJM = (
    {"A": 0, "B": 300, "C": 300, "D": 400, "E": 0},
    [("A", 40, 14), ("A", 170, 15), ("C", 520, 30), ("D", 200, 40), ("E", 600, 10)],
    [
        ("A", "B", 0.0281, 400),
        ("A", "D", 0.0304, 426),
        ("A", "E", 0.0064, 426),
        ("B", "C", 0.0108, 426),
        ("C", "D", 0.0297, 426),
        ("D", "E", 0.0297, 240),
    ],
)


@pytest.fixture(scope="module")
def pjm():
    return clear(grid(*PJM))


def test_pjm_five_bus_system_gives_the_published_dispatch_and_prices(pjm):
    # The dispatch is in pglib-opf's file. The prices are those widely quoted from MATPOWER's rundcopf.
    assert pjm["thermal_mw"] == near([40, 170, 323.49, 0, 466.51], 0.005)
    assert pjm["price"] == near([16.98, 26.38, 30.00, 39.94, 10.00], 0.005)
    assert pjm["thermal_mw"] @ [14, 15, 30, 40, 10] == near(17479.90, 0.01)
    assert pjm["flow_mw"][5] == near(-240)


def test_price_splits_into_load_weighted_energy_and_congestion_that_pays_for_the_binding_line(pjm):
    assert pjm["energy_price"] == near([0.3 * 26.38 + 0.3 * 30 + 0.4 * 39.94] * 5, 0.005)
    congestion = pjm["price"] - pjm["energy_price"]
    rent_usd = congestion @ (pjm["load_mw"] - np.bincount([0, 0, 2, 3, 4], pjm["thermal_mw"]))
    loads, units, lines = PJM
    wider = by_angles(loads, units, [*lines[:5], ("D", "E", 0.0297, 241)])
    assert rent_usd == near(240 * (by_angles(*PJM)["cost"] - wider["cost"]), 1e-3)


def by_angles(loads, units, lines, lost=()):
    """A DC optimal power flow in angles, with a further set of angles for each lost line."""
    buses = list(loads)
    ends = np.array([[(b == x[0]) - (b == x[1]) for b in buses] for x in lines], dtype=float)
    at = np.array([[b == u[0] for u in units] for b in buses], dtype=float)
    cases, balance, flows, limits = [None, *lost], [], [], []
    for k, out in enumerate(cases):
        flow = np.zeros((len(lines), len(units) + len(cases) * len(buses)))
        first = len(units) + k * len(buses)
        flow[:, first : first + len(buses)] = ends * [[(i != out) / x[2]] for i, x in enumerate(lines)]
        balance.append(np.pad(at, ((0, 0), (0, len(cases) * len(buses)))) - ends.T @ flow)
        flows.append(flow)
        limits += [x[3] if out is None else x[4] for x in lines]
    every = np.vstack(flows)
    found = linprog(
        [u[2] for u in units] + [0] * (len(cases) * len(buses)),
        np.vstack([every, -every]),
        limits * 2,
        np.vstack(balance),
        list(loads.values()) * len(cases),
        [(0, u[1]) for u in units] + [(None, None)] * (len(cases) * len(buses)),
    )
    price = found.eqlin.marginals.reshape(len(cases), -1).sum(axis=0)
    return {
        "cost": found.fun,
        "thermal_mw": found.x[: len(units)],
        "flow_mw": flows[0] @ found.x,
        "price": price,
    }


@pytest.mark.parametrize("network", ["nodal", "nodal_n1"])
@pytest.mark.parametrize("seed", range(3))
def test_random_meshes_match_an_angle_formulation(seed, network, monkeypatch):
    monkeypatch.setattr("pcm.solver.structured.FEW_SPARE", 0)
    rng, buses = np.random.default_rng(seed), list("abcdefg")
    loads = {bus: rng.uniform(20, 100) for bus in buses}
    units = [(bus, 300, rng.uniform(10, 60)) for bus in buses]
    pairs = [*zip(buses, np.roll(buses, 1), strict=True), *(rng.choice(buses, 2, False) for _ in range(4))]
    limits = rng.uniform(25, 60, len(pairs))
    lines = [
        (str(a), str(b), rng.uniform(0.02, 0.2), mw, 1.1 * mw)
        for (a, b), mw in zip(pairs, limits, strict=True)
    ]
    expected = by_angles(loads, units, lines, range(len(lines)) if network == "nodal_n1" else ())
    assert np.ptp(expected["price"]) > 1
    found = clear(grid(loads, units, lines), network)
    for name in ("thermal_mw", "flow_mw", "price"):
        assert found[name] == near(expected[name], 1e-4), name


TWO_BUSES = {"x": 0, "y": 250}, [("x", 400, 10), ("y", 400, 50)]


@pytest.mark.parametrize(
    ("network", "emergency_mw", "sent_mw"),
    [("nodal", 120, 200), ("nodal_n1", 120, 120), ("nodal_n1", None, 100)],
)
def test_a_double_circuit_carries_only_what_one_line_could_after_a_loss(network, emergency_mw, sent_mw):
    found = clear(grid(*TWO_BUSES, [("x", "y", 0.1, 100, emergency_mw)] * 2), network)
    assert found["flow_mw"] == near([sent_mw / 2] * 2)
    assert found["price"] == near([10, 50])


def test_a_bridge_is_no_contingency_but_keeps_its_limit():
    lines = [("x", "y", 0.1, 150), ("y", "z", 0.1, 500), ("z", "w", 0.1, 500), ("w", "y", 0.1, 500)]
    case = grid({"x": 0, "y": 0, "z": 250, "w": 0}, [("x", 400, 10), ("y", 400, 50)], lines)
    [(power_flow, _)] = Network(case, "nodal_n1").topologies(np.zeros((4, 1), dtype=bool))
    assert list(power_flow.contingencies) == [1, 2, 3]
    found = clear(case, "nodal_n1")
    assert found["flow_mw"] == near([150, 500 / 3, -250 / 3, -250 / 3])
    assert found["price"] == near([10, 50, 50, 50])


def test_hvdc_beside_an_ac_line_is_filled_whatever_the_reactance():
    found = clear(grid(*TWO_BUSES, [("x", "y", 0.1, 100), ("y", "x", None, 70)]))
    assert found["flow_mw"] == near([100, -70])
    assert found["thermal_mw"] == near([170, 80])


@pytest.mark.parametrize(
    ("link", "mw", "price", "energy_price"),
    [
        ([], [60, 140], [10, 10, 50, 50], [10, 10, 50, 50]),
        ([("b", "c", None, 30)], [90, 110], [10, 10, 50, 50], [38] * 4),
        ([("b", "c", None, 300)], [200, 0], [10] * 4, [10] * 4),
    ],
)
def test_islands_balance_on_their_own_unless_hvdc_joins_them(link, mw, price, energy_price):
    lines = [("a", "b", 0.1, 500), ("c", "d", 0.1, 500), *link]
    found = clear(grid({"a": 0, "b": 60, "c": 0, "d": 140}, [("a", 400, 10), ("c", 400, 50)], lines))
    assert found["thermal_mw"] == near(mw)
    assert found["flow_mw"][:2] == near([mw[0], 140])
    assert found["price"] == near(price)
    assert found["energy_price"] == near(energy_price)


def test_an_island_that_is_short_sheds_its_own_load():
    found = clear(grid({"a": 0, "b": 60, "c": 25}, [("a", 400, 10), ("c", 5, 20)], [("a", "b", 0.1, 500)]))
    assert found["unserved_mw"] == near([0, 0, 20])
    assert found["price"] == near([10, 10, 5000])


def test_a_nodal_system_run_by_zones_sums_the_lines_between_them():
    # West (A, E) sends at most 400 + 426 + 240 MW, so all its 810 MW flow and the $30 unit sets one price.
    zone_of = {"A": "west", "E": "west", "B": "east", "C": "east", "D": "east"}
    found = clear(grid(*PJM, zone_of), "zonal")
    assert found["thermal_mw"] == near([40, 170, 190, 0, 600])
    assert found["price"] == near([30, 30])
    loads, units, lines = PJM
    found = clear(grid(loads, units, [(*line[:3], 100) for line in lines], zone_of), "zonal")
    assert abs(found["flow_mw"]) == near([300])
    assert found["price"] == near([10, 40])
