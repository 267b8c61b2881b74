"""One frozen record per kind of component: the schema behind validation and the input reference.

Checks here concern one field. Checks across fields, rows and tables are in ``validation``.
"""

from pcm.system.components.base import Amount, Efficiency, Name, Named, Positive, Record, Share, Sited
from pcm.system.components.constraints import Constraint, ConstraintTerm
from pcm.system.components.grid import (
    BASE_MVA,
    Bus,
    Interface,
    Line,
    LineOutage,
    Link,
    Path,
    PricedLoad,
    Tie,
    TieStep,
    Zone,
)
from pcm.system.components.plants import (
    Battery,
    Connection,
    Fuel,
    Hybrid,
    Hydro,
    Outage,
    Plan,
    Renewable,
    Storage,
    Thermal,
)
from pcm.system.components.reserves import ReserveOffer, ReserveProduct, ReserveRequirement

__all__ = [
    "BASE_MVA",
    "Amount",
    "Battery",
    "Bus",
    "Connection",
    "Constraint",
    "ConstraintTerm",
    "Efficiency",
    "Fuel",
    "Hybrid",
    "Hydro",
    "Interface",
    "Line",
    "LineOutage",
    "Link",
    "Name",
    "Named",
    "Outage",
    "Path",
    "Plan",
    "Positive",
    "PricedLoad",
    "Record",
    "Renewable",
    "ReserveOffer",
    "ReserveProduct",
    "ReserveRequirement",
    "Share",
    "Sited",
    "Storage",
    "Thermal",
    "Tie",
    "TieStep",
    "Zone",
]
