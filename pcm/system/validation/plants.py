"""Hydro, storage, hybrids and the connections that plants share."""

from collections.abc import Iterator

from pcm.errors import Fault
from pcm.system.components import Hybrid, Sited, Storage
from pcm.system.validation.review import Review
from pcm.system.validation.thermal import Finding
from pcm.wording import listed, nearest_hint, shown

HYBRID_MODELS = ("2R", "2R_linked", "2R_self_scheduled", "1R", "1R_checked", "1R_self_scheduled")
STORAGE_MODELS = ("market_managed", "soc_lite", "self_managed", "self_scheduled")
MAX_CONNECTION_DEPTH = 100


def hydro(review: Review) -> Iterator[Fault]:
    for plant in review.system.hydro:
        if plant.min_mw > plant.max_mw:
            problem = f"{plant.min_mw:g} is above max_mw, {plant.max_mw:g}"
            yield review.fault(plant, "min_mw", problem, "Correct either")


def batteries(review: Review) -> Iterator[Fault]:
    for store in review.system.storage:
        yield from (review.fault(store, *finding) for finding in _battery(store, STORAGE_MODELS))
        if store.end_soc is not None and store.end_value_usd_per_mwh is not None:
            problem = "It has both an end target and end_value_usd_per_mwh, which replaces the target"
            yield review.fault(store, "end_soc", problem, "Leave one blank")
    for hybrid in review.system.hybrids:
        findings = (*_battery(hybrid, HYBRID_MODELS), *_grid_charging(hybrid))
        yield from (review.fault(hybrid, *finding) for finding in findings)


def _battery(store: Storage | Hybrid, models: tuple[str, ...]) -> Iterator[Finding]:
    if store.participation not in models and ":" not in store.participation:
        remedy = f"{nearest_hint(store.participation, models)}, or write module:Class for your own"
        yield "participation", f"Unknown participation {shown(store.participation)}", remedy
    if store.min_soc >= store.max_soc:
        yield "min_soc", f"{store.min_soc:g} is not below max_soc, {store.max_soc:g}", "Correct either"
        return
    for column in ("initial_soc", "end_soc"):
        soc = getattr(store, column, None)
        if soc is not None and not store.min_soc <= soc <= store.max_soc:
            problem = f"{soc:g} is outside min_soc to max_soc, {store.min_soc:g} to {store.max_soc:g}"
            yield column, problem, "Give a share within them"


def _grid_charging(hybrid: Hybrid) -> Iterator[Finding]:
    if hybrid.participation == "2R_linked" and hybrid.grid_charging:
        problem = "2R_linked puts a floor on net output, but grid_charging is true"
        yield "grid_charging", problem, "Set grid_charging to false, or use participation 2R"
    if hybrid.participation == "2R" and not hybrid.grid_charging:
        problem = "2R clears the VER and the battery apart, so it cannot bar grid charging"
        yield "grid_charging", problem, "Use participation 2R_linked, or set grid_charging to true"
    if hybrid.floor_schedule and hybrid.grid_charging:
        problem = "A floor limits charging from the grid, but grid_charging is true"
        yield "floor_schedule", problem, "Set grid_charging to false, or leave floor_schedule blank"


def renewables(review: Review) -> Iterator[Fault]:
    owners: dict[str, Hybrid] = {}
    for hybrid in review.system.hybrids:
        if (first := owners.setdefault(hybrid.renewable, hybrid)) is not hybrid:
            problem = f"{hybrid.renewable} is already the VER of {first.name}"
            remedy = "Merge the batteries, or make one stand-alone storage behind a shared connection"
            yield review.fault(hybrid, "renewable", problem, remedy)
    for ver in review.system.renewables:
        owner = owners.get(ver.name)
        if owner and owner.coupling == "dc" and ver.inverter_mw is None:
            problem = f"It is DC-coupled, but its VER {ver.name} has no inverter_mw"
            remedy = "Give the array's rating as the VER's max_mw, and the inverter's as its inverter_mw"
            yield review.fault(owner, "coupling", problem, remedy)
        if owner and ver.connection:
            problem = f"It stands behind the POI of hybrid {owner.name}, so it has no connection of its own"
            yield review.fault(ver, "connection", problem, "Name the connection in the hybrid's row instead")
        if ver.min_profile and (owner or ver.connection):
            place = f"in hybrid {owner.name}" if owner else f"behind connection {ver.connection}"
            problem = f"Must-take output cannot be {place}, whose limit may need it curtailed"
            yield review.fault(ver, "min_profile", problem, "Leave it blank, and give a low offer instead")


def connections(review: Review) -> Iterator[Fault]:
    by_name = review.by_name("connections")
    roots = {}
    for connection in by_name.values():
        path = [connection.name]
        while (parent := by_name[path[-1]].parent) in by_name and parent not in path:
            path.append(parent)
            if len(path) > MAX_CONNECTION_DEPTH:
                problem = f"It stands behind more than {MAX_CONNECTION_DEPTH} connections, the limit"
                yield review.fault(connection, "parent", problem, "Merge some")
                return
        roots[connection.name] = path[-1]
        if parent == connection.name == min(path):
            problem = f"Its parents form a cycle: {listed([*path, parent])}"
            yield review.fault(connection, "parent", problem, "Leave the outermost one's parent blank")

    vers = review.by_name("renewables")
    sites: list[tuple[str, Sited]] = [(r.connection, r) for r in review.system.renewables]
    sites += [(store.connection, store) for store in review.system.storage]
    sites += [(h.connection, vers[h.renewable]) for h in review.system.hybrids if h.renewable in vers]
    behind: dict[str, dict[str, str]] = {}
    for name, site in sites:
        if name in roots:
            behind.setdefault(roots[name], {}).setdefault(site.zone, site.name)
    for root, zones in behind.items():
        if len(zones) > 1:
            problem = f"It spans zones: {listed(f'{plant} in {zone}' for zone, plant in zones.items())}"
            remedy = "Put all its plants in one zone. Limit flows between zones with links or interfaces"
            yield review.fault(by_name[root], "name", problem, remedy)
