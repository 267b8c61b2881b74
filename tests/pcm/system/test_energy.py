import numpy as np
from pytest import approx

from pcm.system.energy import EnergyStep

STEP = EnergyStep(charge_efficiency=0.8, discharge_efficiency=0.5)


def test_each_direction_takes_its_own_loss():
    assert STEP.gain_mwh(np.array([-10.0, 0.0, 10.0]), 0.25) == approx([2, 0, -5])


def test_power_follows_from_energy():
    assert STEP.charge_mw(2, 0.25) == approx(10)
    assert STEP.discharge_mw(5, 0.25) == approx(10)
