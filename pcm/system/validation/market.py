"""Systems that cannot be run with some market settings."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pcm.errors import Fault
from pcm.system.validation.network import bus_supply, loaded_columns
from pcm.system.validation.review import Review

if TYPE_CHECKING:
    from pcm.system.market_settings import MarketSettings

_LAST_START_H = 23


def notices(review: Review, settings: "MarketSettings") -> Iterator[Fault]:
    longest_min = (settings.day_ahead_lead_h + _LAST_START_H) * 60
    for unit in review.system.thermal:
        if unit.notice_min > longest_min and not unit.must_run:
            problem = (
                f"With {unit.notice_min:g} minutes' notice it could never start: the day's last hour"
                f" begins {longest_min:g} minutes after the day-ahead awards"
            )
            remedy = "Shorten the notice, raise day_ahead_lead_h, or make the unit must_run"
            yield review.fault(unit, "notice_min", problem, remedy)


def linear_commitment(review: Review, settings: "MarketSettings") -> Iterator[Fault]:
    for term in review.system.constraint_terms if settings.quality == "linear" else ():
        if term.quantity == "units_on":
            problem = "It counts the units that are on, and at linear quality all of them are"
            yield review.fault(term, "quantity", problem, "Choose another quality, or limit output instead")


def nodal_network(review: Review, settings: "MarketSettings") -> Iterator[Fault]:
    system = review.system
    if not settings.network.startswith("nodal"):
        return
    if not review.every["buses"]:
        problem = f"The network is {settings.network}, but the system has no buses"
        yield Fault(problem, 'Add buses and lines, or set network = "zonal"', review.file("buses"))
        return
    yield from bus_supply(review)
    by_zone = {zone for column, zone in loaded_columns(system).items() if column == zone}
    unplaced = by_zone - {bus.zone for bus in system.buses if bus.load_weight}
    for zone in system.zones:
        if zone.name in unplaced:
            problem = "A nodal network has no bus to put its load on"
            yield review.fault(zone, "name", problem, "Give one of its buses a load_weight above zero")
    lines = review.by_name("lines")
    for interface in system.interfaces:
        members = (*interface.links, *interface.reversed_links)
        if members and not any(name in lines for name in members):
            problem = "It lists links alone, and a nodal network has only lines"
            yield review.fault(interface, "links", problem, "List its lines too")
