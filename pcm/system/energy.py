"""A battery's energy step, stated once for the market, the bidder and the flexibility tools.

    stored[t] = stored[t-1] + hours * (charge_efficiency * charge[t] - discharge[t] / discharge_efficiency)

The audit and the plain reference models keep their own statement, so that they can catch a slip here.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pcm.arrays import Floats
from pcm.system.components import Battery

Amounts = Any  # one number, or an array that broadcasts against the efficiencies


@dataclass(frozen=True, eq=False)
class EnergyStep:
    """Converts between MW at a battery's terminals and MWh in its store."""

    charge_efficiency: float | Floats
    discharge_efficiency: float | Floats

    @classmethod
    def of(cls, battery: Battery) -> "EnergyStep":
        """Return one battery's step."""
        return cls(battery.charge_efficiency, battery.discharge_efficiency)

    def stored_mwh(self, charge_mw: Amounts, hours: Amounts = 1.0) -> Amounts:
        """Return the energy that charging adds to the store."""
        return charge_mw * hours * self.charge_efficiency

    def drawn_mwh(self, discharge_mw: Amounts, hours: Amounts = 1.0) -> Amounts:
        """Return the energy that discharging takes from the store."""
        return discharge_mw * hours / self.discharge_efficiency

    def gain_mwh(self, net_mw: Amounts, hours: Amounts = 1.0) -> Amounts:
        """Return the change in stored energy at a net output, which is negative when charging."""
        charge_mw, discharge_mw = np.maximum(-net_mw, 0), np.maximum(net_mw, 0)
        return self.stored_mwh(charge_mw, hours) - self.drawn_mwh(discharge_mw, hours)

    def charge_mw(self, stored_mwh: Amounts, hours: Amounts = 1.0) -> Amounts:
        """Return the charging power that adds this much energy to the store."""
        return stored_mwh / self.charge_efficiency / hours

    def discharge_mw(self, drawn_mwh: Amounts, hours: Amounts = 1.0) -> Amounts:
        """Return the discharging power that takes this much energy from the store."""
        return drawn_mwh * self.discharge_efficiency / hours
