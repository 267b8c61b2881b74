import numpy as np
from pytest import approx

from pcm.market.stored_value import owner_values
from pcm.model.fleet import Plant
from pcm.system.components import Storage

BATTERY = Storage(
    name="b", zone="A", discharge_mw=10, energy_mwh=100, charge_efficiency=0.8, discharge_efficiency=0.5
)


def values_at(price):
    range_mw = np.array([-10.0]), np.array([10.0])
    return owner_values(Plant(BATTERY, 0), np.array([price]), np.ones(1), range_mw, 20.0)


def test_energy_that_will_be_sold_is_worth_the_price_less_the_discharging_loss():
    slices_mwh, usd = values_at(100.0)  # 10 MW draws 20 MWh, each of which earns $50
    assert (slices_mwh.tolist(), usd.tolist()) == (approx([20, 80]), approx([50, 20]))


def test_energy_that_could_be_bought_is_worth_the_price_plus_the_charging_loss():
    slices_mwh, usd = values_at(4.0)  # 10 MW stores 8 MWh, each of which costs $5
    assert (slices_mwh.tolist(), usd.tolist()) == (approx([92, 8]), approx([20, 5]))
