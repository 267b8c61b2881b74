"""Find what is wrong with a study before anything is solved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial
from graphlib import CycleError, TopologicalSorter

from cases.study.copies import spelt_out
from cases.study.faults import gather, unknown
from cases.study.plugin_code import code_digests
from cases.study.records import Case, Study
from cases.study.setups import Setup, set_up, system_of
from cases.study.sweeps import expand
from pcm.errors import Fault, InputError
from pcm.market.plugins import load_plugin
from pcm.system.series import local_time, midnight_s
from pcm.system.validation import check_market, check_system, system_warnings, unit_faults
from pcm.system.validation.clock import check_days
from pcm.wording import listed

# What remains of a hybrid once its battery is removed.
_POI_KEYS = {"poi_mw", "poi_ratio", "connection"}
# The keys by which a case puts numbers of its own into a system.
_OF_SYSTEM = ("add", "change", "retire", "zonal_load", "load_scale")
_TYPED_VALUES = (*_OF_SYSTEM, "hybrids", "storage", "plants")
_MOVE_PRICES = (*_OF_SYSTEM, "system", "fuel_price_scale", "co2_usd_per_t")


def check_study(study: Study) -> dict[str, Setup]:
    """Return every case as it is run, sweeps expanded, or raise an InputError with all the faults."""
    checked: set[str] = set()
    cases = spelt_out(study.cases)
    faults = list(reference_faults(cases))
    can_expand = not faults
    setups = {}
    for name, case in cases.items():
        try:
            setups[name] = set_up(study, name, case)
            faults += _needless_keys(study, setups[name], case, study.cases[name])
            faults += _wrong_units(study, setups[name], case)
        except InputError as error:
            faults += error.faults
            can_expand = False
    if can_expand and study.sweeps:
        try:
            setups = expand(study)
        except InputError as error:
            faults += error.faults
    for setup in setups.values():
        faults += _system_faults(setup, checked)
        faults += _period_faults(study, setup)
        faults += _pairing_faults(setup, setups)
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return setups


def study_warnings(study: Study) -> list[Fault]:
    """Return what is allowed in a study but probably not meant."""
    found = [
        replace(fault, problem=f"system {name}: {fault.problem}")
        for name, system in study.systems.items()
        for fault in system_warnings(system)
    ]
    found += _warnings_of_changes(study)
    used = {case.system for case in study.cases.values()}
    if len(study.systems) > 1:
        found += [Fault(f"systems.{name}: no case uses it") for name in study.systems if name not in used]
    return found


def _warnings_of_changes(study: Study) -> Iterator[Fault]:
    """Yield the warnings about what cases add or change, which the system's files did not earn."""
    try:
        cases, setups = spelt_out(study.cases), expand(study)
    except InputError:  # check_study says what is wrong.
        return
    # A copy knows no files, so that its warnings are worded as a changed system's are.
    known = cache(lambda system: set(system_warnings(replace(system))))
    named: dict[Fault, list[str]] = {}
    for name, setup in setups.items():
        case, written = cases[setup.origin], study.cases[setup.origin]
        if written.like and not written.prices_from and _bids_on_another_system(setup, case, cases):
            problem = f"it changes the system, but still bids on the prices of case {case.prices_from}"
            remedy = "Give it a prices_from with the same changes, or write this one if you mean it"
            named.setdefault(Fault(problem, remedy), []).append(name)
        if setup.swept or any(getattr(case, key) != getattr(Case(), key) for key in _TYPED_VALUES):
            for fault in system_warnings(setup.system):
                if fault not in known(system_of(study, name, case)):
                    named.setdefault(fault, []).append(name)
    for fault, names in named.items():
        yield Fault(f"case {listed(names)}: {_placed(fault)}", fault.remedy)


def _bids_on_another_system(setup: Setup, case: Case, cases: dict[str, Case]) -> bool:
    twin = cases.get(case.prices_from) if setup.bidding_plants else None
    return twin is not None and any(getattr(case, key) != getattr(twin, key) for key in _MOVE_PRICES)


def reference_faults(cases: dict[str, Case]) -> Iterator[Fault]:
    """Yield the faults in how cases name each other."""
    for name, case in cases.items():
        named = [("base", case.base), ("prices_from", case.prices_from)]
        for key, other in named + [("compare_with", other) for other in case.compare_with]:
            if other == name:
                yield Fault(f"cases.{name}.{key}: it names the case itself", "Name another case")
            elif other and other not in cases:
                yield unknown(f"cases.{name}.{key}", "case", other, cases)
        if "," in name or name != name.strip():
            yield Fault(f"cases.{name}: --cases could not name it", "Use no comma and no outer spaces")
    needs = {name: {case.base, case.prices_from} - {"", name} for name, case in cases.items()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        circle = " > ".join(reversed(error.args[1]))
        yield Fault(f"cases: base and prices_from lead in a circle, {circle}", "Remove one of them")


def _needless_keys(study: Study, setup: Setup, whole: Case, case: Case) -> Iterator[Fault]:
    """Yield the keys that would do nothing: whoever wrote them expects an effect.

    ``case`` has the keys that were written in it, and ``whole`` also those that it copied.
    """
    where, system = f"cases.{setup.name}", system_of(study, setup.name, whole)
    for key in ("hybrids", "storage"):
        if getattr(case, key) and not getattr(system, key) and not whole.add.get(key):
            yield Fault(f"{where}.{key}: its system has no {key}", "Remove the key")
    if whole.without_hybrids:
        changed = [case.hybrids, *(case.plants.get(hybrid.name, {}) for hybrid in system.hybrids)]
        if keys := sorted(set().union(*changed) - _POI_KEYS):
            remedy = "Remove either" if case.without_hybrids else "Add without_hybrids = false"
            yield Fault(f"{where}: without_hybrids leaves no battery for {', '.join(keys)}", remedy)
    if any(not sweep.cases or setup.name in sweep.cases for sweep in study.sweeps.values()):
        return  # A swept value may give the keys below their use.
    for key in ("prices_from", "bidder"):
        if getattr(case, key) and not setup.bidding_plants:
            remedy = "Remove the key, or choose a participation model that bids, such as 1R"
            yield Fault(f"{where}.{key}: no plant in this case makes offer curves", remedy)
    if case.regulation_contract and not any(hybrid.offers_reserves for hybrid in setup.system.hybrids):
        remedy = "Add hybrids = { offers_reserves = true }"
        yield Fault(f"{where}.regulation_contract: no hybrid offers reserves", remedy)
    if case.regulation_contract and all(p.direction != "both" for p in setup.system.reserve_products):
        remedy = "Add a reserve product whose direction is both"
        yield Fault(f"{where}.regulation_contract: its system has no regulation product", remedy)
    if case.regulation_contract and any(
        "regulation_cap_mw" in c for c in (case.hybrids, *case.plants.values())
    ):
        yield Fault(f"{where}: regulation_contract and regulation_cap_mw set the same thing", "Keep one")


def _wrong_units(study: Study, setup: Setup, case: Case) -> Iterator[Fault]:
    """Yield the changed values that can only be in the wrong unit.

    Whole rows that are added only earn a warning, as they always have.
    """
    if case.change or any("like" in row for rows in case.add.values() for row in rows):
        before = set(unit_faults(replace(system_of(study, setup.name, case))))
        for fault in unit_faults(setup.system):
            if fault not in before:
                remedy = fault.remedy.partition("If it is meant")[0] + "If it is meant, make another system"
                yield Fault(f"cases.{setup.name}: {_placed(fault)}", remedy)


def _system_faults(setup: Setup, checked: set[str]) -> list[Fault]:
    system_key = str(
        [item for item in setup.inputs.items() if not item[0].startswith(("market.", "bidder."))]
    )
    steps: list[Callable[[], object]] = [partial(check_market, setup.system, setup.market)]
    steps += [partial(load_plugin, name) for name in (*setup.market.extensions, setup.bidder.factory) if name]
    steps.append(partial(code_digests, setup.plugins))  # So that an edit from now on is noticed.
    steps.append(partial(_check_solver, setup.market.solver))
    if system_key not in checked:
        checked.add(system_key)
        steps.insert(0, partial(check_system, setup.system))
    try:
        gather(*steps)
    except InputError as error:
        # A system is checked when it is read, so the fault lies in the case and not in a file's row.
        return [Fault(f"cases.{setup.name}: {_placed(fault)}", fault.remedy) for fault in error.faults]
    return []


def _check_solver(name: str) -> None:
    if name != "highs":
        from pcm.solver.pyomo_bridge import pyomo_solver  # Pyomo takes a second to import.

        pyomo_solver(name)


def _placed(fault: Fault) -> str:
    place = ", ".join(part for part in (fault.file, fault.column) if part)
    return f"{fault.problem.rstrip('.')} ({place})" if place else fault.problem


def _period_faults(study: Study, setup: Setup) -> Iterator[Fault]:
    zone = setup.system.timezone
    first_s, end_s = setup.system.span_s()
    data = " to ".join(f"{local_time(seconds, zone):%Y-%m-%d %H:%M}" for seconds in (first_s, end_s))
    for name, period in study.periods.items():
        days = period.dates(study.spin_up_days)
        if midnight_s(period.start, zone) < first_s or midnight_s(days[-1] + timedelta(1), zone) > end_s:
            problem = f"periods.{name}: it runs from {period.start} to {days[-1]}, but the data covers {data}"
            yield Fault(problem, "Move or shorten the period, or extend the series")
        elif midnight_s(days[0], zone) < first_s:
            problem = f"periods.{name}: its spin-up begins on {days[0]}, but the data covers {data}"
            yield Fault(problem, "Start later, or set spin_up_days = 0")
        else:
            yield from _clock_faults(zone, name, days[0], len(days))


@cache
def _clock_faults(zone: str, period: str, first: date, days: int) -> tuple[Fault, ...]:
    try:
        check_days(zone, first, days)
    except InputError as error:
        return tuple(Fault(f"periods.{period}: {fault.problem}", fault.remedy) for fault in error.faults)
    return ()


def _pairing_faults(setup: Setup, setups: dict[str, Setup]) -> Iterator[Fault]:
    where = f"cases.{setup.name}"
    for name in (setup.base, setup.prices_from, *setup.compare_with):
        if name in setups and setups[name].system.timezone != setup.system.timezone:
            yield Fault(f"{where}: case {name} is in another time zone, so their days differ", "Use one zone")
    if (twin := setups.get(setup.prices_from)) and _nodes(twin) != _nodes(setup):
        remedy = "Set prices_from to a case with the same network"
        yield Fault(f"{where}: its bidders need prices at other nodes than case {twin.name} has", remedy)


def _nodes(setup: Setup) -> set[str]:
    nodal = setup.market.network.startswith("nodal")
    return {node.name for node in (setup.system.buses if nodal else setup.system.zones)}
