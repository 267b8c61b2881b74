"""What the markets of one run share."""

from dataclasses import replace

import numpy as np

from pcm.arrays import Bools
from pcm.market.availability import Availability
from pcm.market.participation import participation_of
from pcm.market.plugins import load_plugin
from pcm.market.quality import level_for
from pcm.model.commitment import CommitmentLimits
from pcm.model.fleet import Fleet
from pcm.model.market_model import Blueprint, MarketModel
from pcm.model.state import State
from pcm.system.linear import at_quality
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System


class Context:
    """A system and its settings, made ready for building markets."""

    def __init__(self, system: System, settings: MarketSettings) -> None:
        system = at_quality(system, settings.quality)
        self.system, self.settings = system, settings
        self.fleet = Fleet(system, settings.network)
        penalties_usd = settings.unserved_usd_per_mwh, settings.surplus_usd_per_mwh
        self.blueprint = Blueprint(self.fleet, *penalties_usd, settings.tie_break_seed)
        self.availability = Availability(system, settings.forced_outage_seed)
        self.plants = [(plant, participation_of(plant.record)) for plant in self.fleet.stores.plants]
        self.first_s, self.end_s = system.span_s()
        self.level = level_for(settings.quality, self.fleet)
        self._extensions = [load_plugin(name) for name in settings.extensions]

    def every(self, count: int) -> Bools:
        """Return a (count, 1) mask that is true throughout."""
        return np.ones((count, 1), dtype=bool)

    def with_free_units_on(self, limits: CommitmentLimits, state: State) -> CommitmentLimits:
        """Keep on, until its next outage, each unit that nothing is saved by leaving off."""
        units = self.fleet.units
        free_to_run = ((units.min_mw == 0) & (units.no_load_mmbtu_per_h == 0) & limits.decides)[:, 0]
        free_to_run[self.blueprint.pools.units] = False  # they earn while they are off
        counted = any(term.quantity in ("units_on", "fuel", "co2") for term in self.system.constraint_terms)
        if self._extensions or counted or not free_to_run.any():  # a user's own rows may want a unit off
            return limits
        switching_cost = (units.start_usd + units.start_mmbtu).sum(axis=0) + units.stop_usd
        free_to_start = (state.on != 0) | (switching_cost[:, 0] == 0)
        has_been_able = np.logical_or.accumulate(limits.may, axis=1)
        was_out = np.logical_or.accumulate(has_been_able & ~limits.may, axis=1)
        # A unit that begins with an outage would have to start after it.
        free_to_start &= limits.may[:, 0] | (switching_cost[:, 0] == 0)
        free_to_start &= (state.on == 1) | (units.stop_usd[:, 0] == 0)
        rested = (state.on != 1) | limits.may[:, 0]
        kept = (free_to_run & free_to_start & rested)[:, None] & limits.may & ~was_out
        return replace(limits, must=limits.must | kept)

    def finish(self, model: MarketModel) -> None:
        """Add the user's own terms."""
        for extension in self._extensions:
            extension(model)
