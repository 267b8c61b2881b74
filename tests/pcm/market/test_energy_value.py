import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from pcm.market.energy_value import FINE_SLICES, Outlook, merged, value_of_energy
from pcm.system.components import Battery

BATTERY = Battery(discharge_mw=10, energy_mwh=100, charge_efficiency=0.8, discharge_efficiency=0.5)


def outlook(price, ver_mw=0.0, floor_mw=-10.0, export_mw=10.0, **others):
    price = np.array(price, dtype=float).reshape(len(price), -1)
    ones = np.ones(len(price))
    return Outlook(ones, price, ver_mw * ones, floor_mw * ones, export_mw * ones, **others)


def blocks(ahead, stored_mwh=50, hours=24):
    sizes, usd = value_of_energy(BATTERY, ahead, 20.0, FINE_SLICES).steps(stored_mwh, hours)
    return [*zip(sizes.round(6), usd.round(6), strict=True)]


def test_energy_that_will_be_sold_is_worth_the_price_less_the_discharging_loss():
    assert blocks(outlook([100])) == [(20, 50), (80, 20)]  # 10 MW draws 20 MWh, each of which earns $50


def test_energy_that_could_be_bought_is_worth_the_price_plus_the_charging_loss():
    assert blocks(outlook([4])) == [(92, 20), (8, 5)]  # 10 MW stores 8 MWh, each of which costs $5


def test_output_that_the_connection_would_clip_fills_the_battery_for_nothing():
    assert blocks(outlook([100], ver_mw=15)) == [(96, 20), (4, 0)]


def test_an_uncertain_price_is_averaged_over_what_may_follow_each_state():
    ahead = outlook([[4, 100]], transitions=np.array([[[0.9, 0.1], [0.5, 0.5]]]))
    value = value_of_energy(BATTERY, ahead, 20.0, 100).usd_per_mwh
    assert value[:, [0, 50, 99]] == approx(np.array([[23, 20, 6.5], [35, 20, 12.5]]))


def test_an_offer_has_few_steps_and_tells_apart_only_what_can_be_reached():
    rising = outlook(np.linspace(30, 200, 24), export_mw=2.0)
    assert len(blocks(rising)) == 8
    assert blocks(outlook([100]), stored_mwh=41, hours=1) == [(100, 20)]
    assert blocks(outlook([100]), stored_mwh=39, hours=1) == [(20, 50), (80, 20)]


def test_the_nearest_prices_merge_first():
    sizes, prices = merged(np.array([1.0, 1, 2, 4]), np.array([10.0, 10, 12, 40]), 2)
    assert (sizes.tolist(), prices.tolist()) == ([4, 4], [11, 40])


@pytest.mark.parametrize("seed", range(6))
def test_values_are_the_slopes_of_a_linear_programme(seed):
    rng, hours = np.random.default_rng(seed), 6
    price, ver_mw = rng.uniform(4, 60, hours), rng.integers(0, 25, hours)
    award_mw, floor_mw = rng.integers(0, 15, hours).astype(float), -5.0 * (seed % 2)
    costs = {"deviation_usd_per_mwh": 3.0, "ver_cost_usd_per_mwh": 12.0, "charge_cost_usd_per_mwh": 1.0}
    battery = BATTERY.model_copy(update={"degradation_usd_per_mwh": 2.0})
    value = value_of_energy(
        battery, outlook(price, ver_mw, floor_mw, 15, award_mw=award_mw, **costs), 9.0, 1000
    )

    def best_usd(stored_mwh):
        """The variables are charge, discharge, VER and the size of the deviation."""
        one, so_far = np.eye(hours), np.tril(np.ones((hours, hours)))
        net, gain = np.kron([-1, 1, 1, 0], one), np.kron([0.8, -2, 0, 0], so_far)
        missed = np.kron([0, 0, 0, 1], one)
        rows = [net, -net, gain, -gain, net - missed, -net - missed]
        limits = np.broadcast_arrays(15, -floor_mw, 100 - stored_mwh, stored_mwh, award_mw, -award_mw)
        cost = np.repeat([1, 2, 12, 3], hours) - price @ net - 9 * gain[-1]
        bounds = [(0, mw) for mw in (*[10] * 2 * hours, *ver_mw, *[None] * hours)]
        return 9 * stored_mwh - linprog(cost, np.vstack(rows), np.ravel(limits), bounds=bounds).fun

    for low, high in ((0, 15), (15, 60), (60, 100)):
        assert value.usd_per_mwh[0, 10 * low : 10 * high].sum() / 10 == approx(best_usd(high) - best_usd(low))
