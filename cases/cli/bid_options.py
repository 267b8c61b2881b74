"""The options that pcm bid and pcm backtest share, and the records made from them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cases.cli.flex_options import record

if TYPE_CHECKING:
    from bidding.plant import BidSettings, Plant

RULES = "Risk and market rules"


def _plant(text: str) -> Any:
    return Option(help=text, rich_help_panel="Plant")


def _rule(text: str) -> Any:
    return Option(help=text, rich_help_panel=RULES)


@dataclass(frozen=True)
class OwnerOptions:
    """Each field is a flag of both commands."""

    ver_mw: Annotated[float, _plant("Rating of the wind or solar plant; 0 for none.")]
    storage_mw: Annotated[float, _plant("The battery's power; 0 for none.")]
    storage_mwh: Annotated[float, _plant("Energy that the battery holds when full.")]
    timezone: Annotated[str, Option(help="The market's clock, such as America/New_York.")] = "UTC"
    poi_mw: Annotated[float | None, _plant("Export limit. Default: --ver-mw, else the battery's.")] = None
    poi_import_mw: Annotated[float | None, _plant("Import limit. Default: the export limit.")] = None
    round_trip: Annotated[float, _plant("Efficiency, all of it lost on charging.")] = 0.85
    soc: Annotated[float, _plant("State of charge at the start, as a share.")] = 0.5
    end_soc: Annotated[float | None, _plant("State of charge at the end. Default: the start's.")] = None
    grid_charging: Annotated[bool, _plant("Whether the battery may charge from the grid.")] = True
    ver_cost: Annotated[float, _plant("$ per MWh that the VER produces.")] = 0.0
    degradation: Annotated[float, _plant("$ per MWh discharged.")] = 0.0
    cycles_per_day: Annotated[float | None, _plant("Most full discharges in a day.")] = None
    steps: Annotated[int, _rule("Most optimised steps in a curve; 1 is a self-schedule.")] = 5
    risk_weight: Annotated[float, _rule("Weight of CVaR beside expected profit.")] = 0.1
    risk_level: Annotated[float, _rule("CVaR averages the worst (1 - level) of outcomes.")] = 0.95
    surplus_ratio: Annotated[float, _rule("Share of the price paid for surplus.")] = 0.5
    shortfall_ratio: Annotated[float, _rule("Multiple of the price charged for shortfall.")] = 1.5
    search_nodes: Annotated[int | None, _rule("Nodes of the search over charging modes; 0 rounds.")] = None

    def plant(self) -> "Plant":
        """Return the plant that the flags describe."""
        from bidding.plant import Plant
        from pcm.system.components import Battery

        battery_flags = {
            "discharge_mw": "storage_mw",
            "energy_mwh": "storage_mwh",
            "charge_efficiency": "round_trip",
            "initial_soc": "soc",
            "degradation_usd_per_mwh": "degradation",
            "cycles_per_day": "cycles_per_day",
        }
        battery = self._record(Battery, battery_flags) if self.storage_mw or self.storage_mwh else None
        flags = {name: name for name in ("ver_mw", "poi_mw", "poi_import_mw", "grid_charging", "end_soc")}
        flags["ver_cost_usd_per_mwh"] = "ver_cost"
        return self._record(Plant, flags, battery=battery, ver_cost_basis="produced")

    def settings(self, **others: Any) -> "BidSettings":
        """Return the settings that the flags describe, with those of one command alone."""
        from bidding.plant import BidSettings

        flags = {name: name for name in BidSettings.model_fields if hasattr(self, name)}
        return self._record(BidSettings, flags, **others)

    def _record(self, kind: Any, flags: dict[str, str], **others: Any) -> Any:
        fields = {field: getattr(self, flag) for field, flag in flags.items()}
        return record(kind, flags, **fields, **others)


def with_owner_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of ``OwnerOptions`` in place of the command's parameter ``owner``."""
    shared = inspect.signature(OwnerOptions).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "owner"]
    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in (*own, *shared.values())]

    @wraps(command)
    def run(**given: Any) -> None:
        owner = OwnerOptions(**{name: given.pop(name) for name in shared})
        command(owner=owner, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
