"""What the markets of one run share."""

import numpy as np

from pcm.arrays import Bools
from pcm.market.availability import Availability
from pcm.market.participation import participation_of
from pcm.market.plugins import load_plugin
from pcm.model.fleet import Fleet
from pcm.model.market_model import Blueprint, MarketModel
from pcm.model.network import Watched
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System


class Context:
    """A system and its settings, made ready for building markets.

    Attributes
    ----------
    watched
        Line limits that have been violated so far today, which later markets start with.
    """

    def __init__(self, system: System, settings: MarketSettings) -> None:
        self.system, self.settings = system, settings
        self.fleet = Fleet(system, settings.network)
        penalties_usd = settings.unserved_usd_per_mwh, settings.surplus_usd_per_mwh
        self.blueprint = Blueprint(self.fleet, *penalties_usd, settings.tie_break_seed)
        self.availability = Availability(system, settings.forced_outage_seed)
        self.plants = [(plant, participation_of(plant.record)) for plant in self.fleet.stores.plants]
        self.first_s, self.end_s = system.span_s()
        self.watched: Watched = set()
        self._extensions = [load_plugin(name) for name in settings.extensions]

    def every(self, count: int) -> Bools:
        """Return a (count, 1) mask that is true throughout."""
        return np.ones((count, 1), dtype=bool)

    def finish(self, model: MarketModel) -> None:
        """Add the line limits known to matter, and the user's own terms."""
        model.network.add_line_limits(self.watched)
        for extension in self._extensions:
            extension(model)
