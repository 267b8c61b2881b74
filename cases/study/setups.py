"""Apply a case's changes to the study's system and settings."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from bidding.flexibility import RegulationContract, regulation_cap_mw
from bidding.market_bidder import BidderSettings
from cases.study import fingerprints
from cases.study.copies import RELATIVE_SIZES
from cases.study.faults import gather, unknown, updated, validated
from cases.study.records import Case, Changes, Study
from cases.study.system_changes import changed_system
from pcm.errors import Fault, InputError
from pcm.market.participation import participation_of
from pcm.system.components import Hybrid, Positive, Record, Storage
from pcm.system.linear import at_quality
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System

TWO_RESOURCE = {"2R", "2R_linked"}
ONE_RESOURCE = {"1R", "1R_checked", "1R_self_scheduled"}
Plant = TypeVar("Plant", Hybrid, Storage)


class Sizes(Record):
    """A plant's ratings in relative terms."""

    battery_ratio: Positive | None = None
    """A hybrid's battery power over its VER's rating. The battery keeps its duration."""
    duration_h: Positive | None = None
    """Energy over discharging power."""
    poi_ratio: Positive | None = None
    """A hybrid's export limit over its VER's rating."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """A case as it is run, with every change applied and every default filled in.

    Attributes
    ----------
    base, compare_with
        The cases that it is compared with.
    prices_from
        The case whose prices its bidders forecast. Blank if it has no bidders, or they use relaxed prices.
    origin, swept
        The case in the study file that it comes from, and the value that each sweep gave it.
    """

    name: str
    title: str
    system: System = field(repr=False)
    market: MarketSettings = field(repr=False)
    bidder: BidderSettings = field(repr=False)
    base: str = ""
    compare_with: tuple[str, ...] = ()
    prices_from: str = ""
    origin: str = ""
    swept: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def bidding_plants(self) -> tuple[Hybrid | Storage, ...]:
        """The plants that make offer curves."""
        plants: tuple[Hybrid | Storage, ...] = (*self.system.storage, *self.system.hybrids)
        return tuple(plant for plant in plants if participation_of(plant).bids != "none")

    @property
    def plugins(self) -> tuple[str, ...]:
        """The user's own extensions, participation models and bidder factory, each as ``module:name``."""
        plants: tuple[Hybrid | Storage, ...] = (*self.system.storage, *self.system.hybrids)
        models = [plant.participation for plant in plants if ":" in plant.participation]
        factories = [self.bidder.factory] if self.bidder.factory and self.bidding_plants else []
        return tuple(dict.fromkeys([*self.market.extensions, *models, *factories]))

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """Everything that its results depend on, by name: settings as they are, tables as digests."""
        bidder = self.bidder.model_dump(mode="json") if self.bidding_plants else {}
        return {
            **fingerprints.of_system(self.system),
            **{f"market.{key}": value for key, value in self.market.model_dump(mode="json").items()},
            **{f"bidder.{key}": value for key, value in bidder.items()},
        }


def set_up(study: Study, name: str, case: Case) -> Setup:
    """Return a case as it is run, or raise all the faults in its changes."""
    where = f"cases.{name}"
    market, bidder, system = gather(
        lambda: updated(study.market, case.market, f"{where}.market"),
        lambda: updated(study.bidder, case.bidder, f"{where}.bidder"),
        lambda: _system_for(system_of(study, name, case), case, where),
    )
    system = at_quality(system, market.quality)
    setup = Setup(name=name, title=case.title, system=system, market=market, bidder=bidder)
    try:
        twin = (case.prices_from or case.base) if setup.bidding_plants else ""
    except InputError as error:
        raise InputError(*(replace(f, problem=f"{where}: {f.problem}") for f in error.faults)) from None
    return replace(setup, base=case.base, compare_with=case.compare_with, prices_from=twin, origin=name)


def system_of(study: Study, name: str, case: Case) -> System:
    """Return the system that a case starts from."""
    if case.system in study.systems:
        return study.systems[case.system]
    if case.system:
        raise InputError(unknown(f"cases.{name}.system", "system", case.system, study.systems))
    if len(study.systems) > 1:
        raise InputError(Fault(f"cases.{name}.system: missing", f"Name one of {', '.join(study.systems)}"))
    return next(iter(study.systems.values()))


def _system_for(system: System, case: Case, where: str) -> System:
    system = changed_system(system, case, where)
    vers = [ver.name for ver in system.renewables]
    if lacking := [hybrid.renewable for hybrid in system.hybrids if hybrid.renewable not in vers]:
        raise InputError(*(unknown(f"{where}.add.hybrids", "renewable", name, vers) for name in lacking))
    storage, hybrids, _ = gather(
        lambda: _changed_plants(system, system.storage, case, where, "storage"),
        lambda: _changed_plants(system, system.hybrids, case, where, "hybrids"),
        lambda: _check_plant_names(system, case, where),
    )
    if case.regulation_contract:
        hybrids = tuple(_capped(hybrid, case.regulation_contract) for hybrid in hybrids)
    system = replace(system, storage=storage, hybrids=hybrids)
    return system.without_hybrids() if case.without_hybrids else system


def _check_plant_names(system: System, case: Case, where: str) -> None:
    names = [plant.name for plant in system.hybrids] + [plant.name for plant in system.storage]
    if strangers := [name for name in case.plants if name not in names]:
        raise InputError(*(unknown(f"{where}.plants", "hybrid or storage", n, names) for n in strangers))


def _changed_plants(
    system: System, plants: tuple[Plant, ...], case: Case, where: str, key: str
) -> tuple[Plant, ...]:
    def change(plant: Plant) -> Plant:
        plant = _changed_plant(system, plant, getattr(case, key), f"{where}.{key}")
        return _changed_plant(system, plant, case.plants.get(plant.name, {}), f"{where}.plants.{plant.name}")

    if not getattr(case, key) and not case.plants:
        return plants
    return tuple(gather(*(partial(change, plant) for plant in plants)))


def _changed_plant(system: System, plant: Plant, changes: Changes, where: str) -> Plant:
    if not changes:
        return plant
    relative = list(RELATIVE_SIZES) if isinstance(plant, Hybrid) else ["duration_h"]
    columns = {key: value for key, value in changes.items() if key not in relative}
    faults = [
        Fault(f"{where}: {key} and {RELATIVE_SIZES[key]} set the same thing", "Keep one")
        for key in relative
        if key in changes and RELATIVE_SIZES[key] in changes
    ]
    faults += [
        Fault(f"{where}.{key}: a case cannot change this", "Make another system")
        for key in ("name", "renewable")
        if key in changes
    ]
    if faults:
        raise InputError(*faults)
    sizes, plant = gather(
        lambda: validated(Sizes, {key: changes[key] for key in relative if key in changes}, where),
        lambda: updated(plant, columns, where, relative),
    )
    return plant.model_copy(update=_ratings(system, plant, sizes, changes))


def _ratings(system: System, plant: Hybrid | Storage, sizes: Sizes, given: Changes) -> dict[str, float]:
    ver_mw = system.renewable_of(plant).max_mw if isinstance(plant, Hybrid) else 0.0
    new = {}
    if sizes.poi_ratio:
        new["poi_mw"] = sizes.poi_ratio * ver_mw
    if sizes.battery_ratio:
        new["discharge_mw"] = sizes.battery_ratio * ver_mw
        for key in ("energy_mwh", "charge_mw"):
            if key not in given and getattr(plant, key) and plant.discharge_mw:
                new[key] = getattr(plant, key) / plant.discharge_mw * new["discharge_mw"]
    if sizes.duration_h:
        new["energy_mwh"] = sizes.duration_h * new.get("discharge_mw", plant.discharge_mw)
    return new


def _capped(hybrid: Hybrid, contract: RegulationContract) -> Hybrid:
    if not hybrid.offers_reserves:
        return hybrid
    return hybrid.model_copy(update={"regulation_cap_mw": regulation_cap_mw(hybrid, contract)})
