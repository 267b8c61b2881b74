"""Tiny costs that choose among equally good dispatches, towards safety.

They depend on the seed, the resource's name and the hour, and on nothing else. Two cases then break
the same tie the same way, which keeps the solver's arbitrary choices out of their difference.
"""

from zlib import crc32

import numpy as np

from pcm.arrays import Floats
from pcm.model.fleet import Fleet, Sites
from pcm.model.window import Window
from pcm.system.series import HOUR_S

UNIT_USD_PER_MWH = 1e-4
REPEAT_H = 173  # the draws repeat after a prime number of hours, longer than a week
HASTE_H = 72  # VER is worth a unit more for each hour that it comes before this


class TieBreaks:
    """Each method gives a cost per MW, or per unit that is on, by resource and interval."""

    def __init__(self, fleet: Fleet, seed: int) -> None:
        def draws(sites: Sites) -> Floats:
            rows = [
                np.random.default_rng([seed, crc32(name.encode())]).random(REPEAT_H) for name in sites.names
            ]
            return np.reshape(rows, (len(sites), REPEAT_H))

        self._ver, self._hydro, self._storage = map(draws, (fleet.renewables, fleet.hydro, fleet.stores))
        self._units = fleet.units
        round_trip = fleet.stores.step.discharge_mw(fleet.stores.step.stored_mwh(1.0))
        self._lost_per_mwh_out = 1 / round_trip - 1

    def ver_usd(self, window: Window) -> Floats:
        """VER is used, and the sooner the better. So a store fills from what would be curtailed."""
        return -_unit_usd(window) * (1 + _haste(window) + self._ver[:, :1])

    def hydro_usd(self, window: Window) -> Floats:
        """Water is kept."""
        return _unit_usd(window) * self._hydro[:, _hour(window)]

    def charge_usd(self, window: Window) -> Floats:
        """Charging costs less than curtailing VER does."""
        return _unit_usd(window) * self._storage[:, _hour(window)] / 2

    def discharge_usd(self, window: Window) -> Floats:
        """Stored energy is kept. Cycling costs more than the VER that its losses would use up."""
        losses = self._lost_per_mwh_out * (2 + _haste(window))
        return _unit_usd(window) * (losses + 2 + self._storage[:, _hour(window)])

    def spill_usd(self, window: Window) -> Floats:
        """Inflow is spilt only when it must be, and as late as can be."""
        return _unit_usd(window) * (1 + _haste(window)) / HASTE_H

    def on_usd(self, window: Window, min_load_usd: Floats) -> Floats:
        """A unit stays on. If its minimum output is free, that holds even where it displaces VER."""
        displaced_mw = self._units.min_mw * (min_load_usd <= 0)
        return -_unit_usd(window) * (self._units.max_mw + displaced_mw * (2 + _haste(window)))


def _unit_usd(window: Window) -> Floats:
    return UNIT_USD_PER_MWH * window.hours


def _hour(window: Window) -> np.ndarray:
    return window.edges_s[:-1] // HOUR_S % REPEAT_H


def _haste(window: Window) -> Floats:
    return np.maximum(HASTE_H - window.elapsed_s / HOUR_S, 0)
