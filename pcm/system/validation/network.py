"""Branches, buses, and whether supply can reach every load."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pcm.errors import Fault
from pcm.system.components import Line, Link, Sited
from pcm.system.loads import load_columns
from pcm.system.system import System
from pcm.system.validation.names import SITED
from pcm.system.validation.review import Review
from pcm.system.validation.thermal import Finding

_NETWORK = ("zones", "links", "buses", "lines", "thermal", "renewables", "hydro", "ties")
_REMEDY = "Add a generator or a tie there, or a {} with a limit above zero towards it"


def branches(review: Review) -> Iterator[Fault]:
    for link in review.system.links:
        if link.from_zone == link.to_zone:
            yield review.fault(link, "to_zone", "It joins a zone to itself", "Correct either end")
        forward, backward = (
            (link.forward_mw, link.forward_schedule),
            (link.backward_mw, link.backward_schedule),
        )
        limited = (None, "") not in (forward, backward)
        yield from (review.fault(link, *finding) for finding in _losses(link, limited))
    for line in review.system.lines:
        if line.from_bus == line.to_bus:
            yield review.fault(line, "to_bus", "It joins a bus to itself", "Correct either end")
        if line.emergency_mw is not None and line.limit_mw is not None and line.emergency_mw < line.limit_mw:
            problem = f"{line.emergency_mw:g} is below limit_mw, {line.limit_mw:g}"
            yield review.fault(line, "emergency_mw", problem, "Raise it, or leave it blank")
        yield from (review.fault(line, *finding) for finding in _line(line))
    for interface in review.system.interfaces:
        if not (interface.links or interface.reversed_links or interface.ties):
            yield review.fault(interface, "links", "It limits nothing", "List its links, lines or ties")
        if both := sorted(set(interface.links) & set(interface.reversed_links)):
            problem = f"{both[0]} counts in both directions, and cancels out"
            yield review.fault(interface, "reversed_links", problem, "List it once")


def _line(line: Line) -> Iterator[Finding]:
    if line.reactance_pu == 0:
        yield "reactance_pu", "It is zero", "Give a small one such as 0.0001, or none for an HVDC link"
    if line.reactance_pu is not None and line.dc_resistance_pu is not None:
        yield "dc_resistance_pu", "It has a reactance too", "Leave this blank for an AC line"
    for column, default in (("tap_ratio", 1), ("phase_shift_deg", 0)):
        if line.reactance_pu is None and getattr(line, column) != default:
            yield column, "It does nothing without a reactance", "Give reactance_pu, or leave this blank"
    if abs(line.phase_shift_deg) > 180:
        yield "phase_shift_deg", f"{line.phase_shift_deg:g} is more than half a turn", "Give -180 to 180"
    if line.impedance_pu is None:
        yield from _losses(line, line.limit_mw is not None or bool(line.limit_schedule))
        return
    if line.efficiency < 1:
        yield "efficiency", "Only an HVDC link can have losses", "Leave it blank, and add them to the load"
    if any(line.hurdles_usd_per_mwh):
        remedy = "Put the hurdle on an interface of the lines between the two zones"
        yield "hurdle_usd_per_mwh", "The market does not choose this line's flow", remedy


def _losses(path: Link | Line, limited: bool) -> Iterator[Finding]:
    """Only a hard limit lets the market stop a link from burning power by sending it both ways."""
    if path.efficiency < 1 and (not limited or path.overload_usd_per_mwh is not None):
        remedy = "Give it a limit each way, and no overload_usd_per_mwh"
        yield "efficiency", "A link with losses needs hard limits", remedy


def dc_grids(review: Review) -> Iterator[Fault]:
    lines = review.system.lines
    ac_buses = {bus for x in lines if x.reactance_pu is not None for bus in (x.from_bus, x.to_bus)}
    for line in (x for x in lines if x.dc_resistance_pu is not None and x.reactance_pu is None):
        if shared := sorted(ac_buses & {line.from_bus, line.to_bus}):
            problem = f"It is part of a DC grid, but bus {shared[0]} has AC lines"
            remedy = "Give the DC grid buses of its own, and join them to the AC ones by HVDC links"
            yield review.fault(line, "dc_resistance_pu", problem, remedy)


def load_names(review: Review) -> Iterator[Fault]:
    system, zones = review.system, review.by_name("zones")
    for load in (system.load_actual, system.load_forecast):
        for bus in system.buses:
            by_bus = bus.zone in zones and bus.zone not in load.position
            if by_bus and bus.name in zones and bus.name in load.position:
                problem = "Its zone's load is given by bus, but the column with its name is another zone's"
                yield review.fault(bus, "name", problem, "Name the zones unlike the buses")


def sites(review: Review) -> Iterator[Fault]:
    buses, zones = review.by_name("buses"), review.by_name("zones")
    for site in (site for table in SITED for site in getattr(review.system, table) if buses):
        bus = buses.get(site.bus)
        if not site.bus:
            yield review.fault(site, "bus", "It has no bus, in a system with buses", "Name one")
        elif bus and bus.zone != site.zone and {bus.zone, site.zone} <= zones.keys():
            problem = f"It is in zone {site.zone}, but its bus {bus.name} is in zone {bus.zone}"
            yield review.fault(site, "bus", problem, "Correct either")


def zone_supply(review: Review) -> Iterator[Fault]:
    system = review.system
    paths = [(x.from_zone, x.to_zone) for x in system.links if _open(x, x.forward_mw, x.forward_schedule)]
    paths += [(x.to_zone, x.from_zone) for x in system.links if _open(x, x.backward_mw, x.backward_schedule)]
    if not system.links:
        zone_of = {bus.name: bus.zone for bus in system.buses}
        paths = [(zone_of.get(a, ""), zone_of.get(b, "")) for a, b in _line_paths(system)]
    reached = _reached((site.zone for site in _suppliers(system)), paths)
    loaded = set(loaded_columns(system).values())
    for zone in system.zones if review.is_whole(*_NETWORK) else ():
        if zone.name in loaded and zone.name not in reached:
            yield review.fault(zone, "name", "Nothing can reach its load", _REMEDY.format("link"))


def bus_supply(review: Review) -> Iterator[Fault]:
    system = review.system
    reached = _reached((site.bus for site in _suppliers(system)), _line_paths(system))
    loaded = loaded_columns(system)
    for bus in system.buses if review.is_whole(*_NETWORK) else ():
        has_load = (bus.load_weight and loaded.get(bus.zone) == bus.zone) or (
            bus.name != bus.zone and loaded.get(bus.name) == bus.zone
        )
        if has_load and bus.name not in reached:
            yield review.fault(bus, "load_weight", "Nothing can reach its load", _REMEDY.format("line"))


def loaded_columns(system: System) -> dict[str, str]:
    """Return the zones and buses whose own columns ever have load, each with its zone."""
    loaded: dict[str, str] = {}
    for load in (system.load_actual, system.load_forecast):
        highest_mw = load.values.max(axis=0, initial=0)
        zone_of = load_columns(system, load.columns)
        loaded |= {column: zone for column, zone in zone_of.items() if highest_mw[load.position[column]] > 0}
    return loaded


def _suppliers(system: System) -> list[Sited]:
    """Storage without inflow is left out: it must be charged from somewhere."""
    place, values = system.schedules.position, system.schedules.values
    offering = {step.tie for step in system.tie_steps if step.direction == "import"}
    imports = [
        tie
        for tie in system.ties
        if tie.name in offering or tie.name not in place or (values[:, place[tie.name]] > 0).any()
    ]
    fed = [store for store in system.storage if store.inflow_schedule]
    return [*system.thermal, *system.renewables, *system.hydro, *imports, *fed]


def _open(path: Link | Line, limit_mw: float | None, schedule: str) -> bool:
    return limit_mw != 0 or bool(schedule) or path.overload_usd_per_mwh is not None


def _line_paths(system: System) -> list[tuple[str, str]]:
    paths = []
    for line in system.lines:
        forward = _open(line, line.limit_mw, line.limit_schedule)
        if forward:
            paths.append((line.from_bus, line.to_bus))
        if forward if line.backward_mw is None else _open(line, line.backward_mw, ""):
            paths.append((line.to_bus, line.from_bus))
    return paths


def _reached(sources: Iterable[str], paths: list[tuple[str, str]]) -> set[str]:
    onward = defaultdict(list)
    for start, end in paths:
        onward[start].append(end)
    reached, waiting = set(), list(sources)
    while waiting:
        if (node := waiting.pop()) not in reached:
            reached.add(node)
            waiting += onward[node]
    return reached
