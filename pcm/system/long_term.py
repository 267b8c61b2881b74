"""Which stores hold energy for longer than a day-ahead window can plan."""

from pcm.system.components import Hybrid, Storage

LONG_H = 24.0


def is_long(store: Storage | Hybrid) -> bool:
    """Tell whether the long-term plan values a store's end energy: a long one, with no end of its own."""
    if not isinstance(store, Storage) or store.participation != "market_managed":
        return False
    usable_mwh = (store.max_soc - store.min_soc) * store.energy_mwh
    has_end = store.end_soc is not None or store.end_value_usd_per_mwh is not None
    return not has_end and usable_mwh > LONG_H * store.discharge_mw > 0
