"""Limits on sums over all the snapshots: global constraints, and generators' e_sum_min and e_sum_max."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.formats.pypsa.network import ENERGY_LIMITS, Network

CYCLIC = {"storage_units": "cyclic_state_of_charge", "stores": "e_cyclic"}


@dataclass(frozen=True, eq=False)
class EnergyLimit:
    """``low <= sum of per_mwh * weight * p + sum of per_mwh_drawn * (first energy - last energy) <= high``.

    Attributes
    ----------
    generators, per_mwh
        The places of the generators that count, and their (generator, snapshot) factors.
    per_mwh_drawn
        By table of storage, a factor for each of its rows.
    """

    name: str
    low: float
    high: float
    generators: Ints
    per_mwh: Floats
    per_mwh_drawn: dict[str, Floats] = field(default_factory=dict)


def energy_limits(network: Network) -> Iterator[EnergyLimit]:
    """Yield each limit that has anything to count."""
    generators, constraints = network["generators"], network["global_constraints"]
    low, high = generators.number("e_sum_min")[:, 0], generators.number("e_sum_max")[:, 0]
    names, ones = generators.names, np.ones((1, len(network.times)))
    for i in np.flatnonzero(np.isfinite(low) | np.isfinite(high)):
        yield EnergyLimit(f"e_sum of {names[i]}", low[i], high[i], np.array([i]), ones)
    for row, name in enumerate(constraints.names):
        kind, sense, attribute = (constraints.text(x)[row] for x in ("type", "sense", "carrier_attribute"))
        if kind not in ENERGY_LIMITS:
            continue
        factor_of = _by_carrier(network, attribute) if kind == "primary_energy" else {attribute: 1.0}
        factors = {table: _factors(network, table, factor_of) for table in ("generators", *CYCLIC)}
        counted = factors["generators"] != 0
        per_mwh = factors.pop("generators")[counted, None] * ones
        if kind == "primary_energy":
            efficiency = generators.where(counted).timed("efficiency")
            generators.where(counted).refuse(efficiency == 0, "efficiency", "is 0", f"{name} needs it")
            per_mwh = per_mwh / efficiency
        drawn = {table: x * ~network[table].flag(CYCLIC[table])[:, 0] for table, x in factors.items()}
        constant = constraints.number("constant")[row, 0]
        ends = -np.inf if sense == "<=" else constant, np.inf if sense == ">=" else constant
        if counted.any() or any(x.any() for x in drawn.values()):
            yield EnergyLimit(name, *ends, np.flatnonzero(counted), per_mwh, drawn)


def _by_carrier(network: Network, attribute: str) -> dict[str, float]:
    carriers = network["carriers"]
    return dict(zip(carriers.names, carriers.number(attribute)[:, 0], strict=True))


def _factors(network: Network, kind: str, factor_of: dict[str, float]) -> Floats:
    table, buses = network[kind], network["buses"]
    carriers = table.text("carrier")
    if kind == "stores":  # One with no carrier has its bus's.
        of_bus = dict(zip(buses.names, buses.text("carrier"), strict=True))
        carriers = np.where(carriers == "", [of_bus[bus] for bus in table.text("bus")], carriers)
    return np.array([factor_of.get(carrier, 0.0) for carrier in carriers])
