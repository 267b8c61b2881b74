"""The options that pcm bid and pcm backtest share, and the records made from them."""

import inspect
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cases.cli.flex_options import record
from cases.terminal import plain

if TYPE_CHECKING:
    from bidding import BidSettings, ForecastSettings, History, Plant, RealTimeSettings

RULES = "Risk and market rules"


class Forecaster(StrEnum):
    REGRESSION = "regression"
    HISTORY = "history"


class BidModel(StrEnum):
    TRADER = "trader"
    PAPER = "paper"


def _files(text: str) -> Any:
    return Option(help=text, rich_help_panel="History")


def _real_time(text: str) -> Any:
    return Option(help=text, rich_help_panel="Real time")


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
    timezone: Annotated[
        str | None, _files("The market's clock, such as America/New_York. Default: as the files show.")
    ] = None
    node: Annotated[list[str] | None, _files("Node, hub or area to read. Repeat it for each file's.")] = None
    forecaster: Annotated[
        Forecaster, _files("regression forecasts prices; history repeats recent days, as in the paper.")
    ] = Forecaster.REGRESSION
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
    bid_model: Annotated[
        BidModel | None, _rule("Default: trader with the regression forecaster, and otherwise paper.")
    ] = None
    gate_closure_min: Annotated[int, _real_time("Minutes before an hour at which its offer is fixed.")] = 0
    published_hour: Annotated[int, _real_time("Hour at which tomorrow's day-ahead prices are known.")] = 14
    real_time_steps: Annotated[int, _real_time("Most steps in a real-time curve.")] = 10
    deviation_charge: Annotated[float, _real_time("$ per MWh delivered off the day-ahead award.")] = 0.0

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

    def forecast(self) -> "ForecastSettings":
        """Return how scenarios are made from history."""
        from bidding import ForecastSettings

        return self._record(ForecastSettings, {"forecaster": "forecaster"})

    def real_time(self) -> "RealTimeSettings":
        """Return the real-time market's rules."""
        from bidding import RealTimeSettings

        flags = {name: name for name in ("gate_closure_min", "published_hour")}
        flags |= {"steps": "real_time_steps", "deviation_usd_per_mwh": "deviation_charge"}
        return self._record(RealTimeSettings, flags)

    def history(self, files: list[Path]) -> "History":
        """Read the history files."""
        from bidding import read_history

        return read_history(files, self.ver_mw, self.timezone, node=self.node)

    def _record(self, kind: Any, flags: dict[str, str], **others: Any) -> Any:
        fields = {field: getattr(self, flag) for field, flag in flags.items()}
        fields |= {field: value.value for field, value in fields.items() if isinstance(value, StrEnum)}
        return record(kind, flags, **fields, **others)


def warn(text: str) -> None:
    """Print a warning as one plain line."""
    print(plain(f"Warning: {text}"), file=sys.stderr)


def with_owner_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of ``OwnerOptions`` in place of the command's parameter ``owner``."""
    shared = inspect.signature(OwnerOptions).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "owner"]
    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in (*own, *shared.values())]

    @wraps(command)
    def run(**given: Any) -> None:
        owner = OwnerOptions(**{name: given.pop(name) for name in shared})
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            command(owner=owner, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
