"""Which resources a term of a user's constraint counts."""

from collections.abc import Sequence

from pcm.system.components import ConstraintTerm, Hydro, Renewable, Storage, Thermal, Tie
from pcm.system.system import System

LABELS = ("name", "technology", "fuel")
Member = Thermal | Renewable | Hydro | Storage | Tie


def candidates(system: System, quantity: str) -> Sequence[Member]:
    """Return the resources that have a quantity."""
    if quantity == "output":
        return (*system.thermal, *system.renewables, *system.hydro, *system.storage, *system.ties)
    return system.thermal if quantity in ("fuel", "co2", "units_on") else ()


def members(system: System, term: ConstraintTerm) -> list[Member]:
    """Return the resource that a term names, or else those of its technology, or else of its fuel."""
    rows = candidates(system, term.quantity)
    found: list[Member]
    if not term.of:
        found = [row for row in rows if not isinstance(row, Tie)]
    else:
        by_key = ([row for row in rows if getattr(row, key, "") == term.of] for key in LABELS)
        found = next((matches for matches in by_key if matches), [])
    return [row for row in found if term.zone in ("", row.zone)]
