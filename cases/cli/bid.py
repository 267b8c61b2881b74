"""pcm bid and pcm backtest: a plant owner's offers, with no market simulation."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cases.cli.flex_options import record
from pcm.errors import InputError

if TYPE_CHECKING:
    from bidding.plant import BidSettings, Plant

_PLANT, _RULES = "Plant", "Risk and market rules"
VerMw = Annotated[
    float, Option(help="Rating of the wind or solar plant; 0 for none.", rich_help_panel=_PLANT)
]
StorageMw = Annotated[float, Option(help="The battery's power; 0 for none.", rich_help_panel=_PLANT)]
StorageMwh = Annotated[float, Option(help="Energy that the battery holds when full.", rich_help_panel=_PLANT)]
PoiMw = Annotated[
    float | None, Option(help="Export limit. Default: --ver-mw, else the battery's.", rich_help_panel=_PLANT)
]
ImportMw = Annotated[
    float | None, Option(help="Import limit. Default: the export limit.", rich_help_panel=_PLANT)
]
RoundTrip = Annotated[float, Option(help="Efficiency, all of it lost on charging.", rich_help_panel=_PLANT)]
Soc = Annotated[float, Option(help="State of charge at the start, as a share.", rich_help_panel=_PLANT)]
EndSoc = Annotated[
    float | None, Option(help="State of charge at the end. Default: the start's.", rich_help_panel=_PLANT)
]
GridCharging = Annotated[
    bool, Option(help="Whether the battery may charge from the grid.", rich_help_panel=_PLANT)
]
VerCost = Annotated[float, Option(help="$ per MWh that the VER produces.", rich_help_panel=_PLANT)]
Degradation = Annotated[float, Option(help="$ per MWh discharged.", rich_help_panel=_PLANT)]
Cycles = Annotated[float | None, Option(help="Most full discharges in a day.", rich_help_panel=_PLANT)]
Steps = Annotated[
    int, Option(help="Most optimised steps in a curve; 1 is a self-schedule.", rich_help_panel=_RULES)
]
RiskWeight = Annotated[float, Option(help="Weight of CVaR beside expected profit.", rich_help_panel=_RULES)]
RiskLevel = Annotated[
    float, Option(help="CVaR averages the worst (1 - level) of outcomes.", rich_help_panel=_RULES)
]
SurplusRatio = Annotated[float, Option(help="Share of the price paid for surplus.", rich_help_panel=_RULES)]
ShortfallRatio = Annotated[
    float, Option(help="Multiple of the price charged for shortfall.", rich_help_panel=_RULES)
]
IntradayShare = Annotated[
    float, Option(help="Limit on trades at price_intraday, as a share.", rich_help_panel=_RULES)
]
SearchNodes = Annotated[
    int | None, Option(help="Nodes of the search over charging modes; 0 rounds.", rich_help_panel=_RULES)
]
Timezone = Annotated[str, Option(help="The market's clock, such as America/New_York.")]
_DAY = ["%Y-%m-%d"]


def bid(
    files: Annotated[
        list[Path],
        Argument(
            metavar="SCENARIOS.csv",
            help="Table of scenario, probability, hour, price_da and generation_mw; with --day, history.",
        ),
    ],
    ver_mw: VerMw,
    storage_mw: StorageMw,
    storage_mwh: StorageMwh,
    out: Annotated[Path, Option(metavar="BIDS.json", help="Where to write the curves.")] = Path("bids.json"),
    sheet: Annotated[Path | None, Option(metavar="FILE.csv", help="Also write all seven SoC bands.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also plot the first day's curves.")
    ] = None,
    spike_steps: Annotated[bool, Option("--spike-steps", help="Add steps for unforeseen prices.")] = False,
    day: Annotated[
        datetime | None, Option(formats=_DAY, help="Make this day's scenarios from history.")
    ] = None,
    timezone: Timezone = "UTC",
    poi_mw: PoiMw = None,
    poi_import_mw: ImportMw = None,
    round_trip: RoundTrip = 0.85,
    soc: Soc = 0.5,
    end_soc: EndSoc = None,
    grid_charging: GridCharging = True,
    ver_cost: VerCost = 0.0,
    degradation: Degradation = 0.0,
    cycles_per_day: Cycles = None,
    steps: Steps = 5,
    risk_weight: RiskWeight = 0.1,
    risk_level: RiskLevel = 0.95,
    surplus_ratio: SurplusRatio = 0.5,
    shortfall_ratio: ShortfallRatio = 1.5,
    intraday_share: IntradayShare = 0.0,
    search_nodes: SearchNodes = None,
) -> None:
    """Make a plant's day-ahead offer curves from scenarios of prices and generation."""
    options = locals()
    import bidding
    from pcm.formats.tables.table import write_table

    plant, settings = _plant(options), _settings(options)
    _keep_apart(files, out, sheet, plot)
    if day:
        scenarios = bidding.make_scenarios(bidding.read_history(files, ver_mw, timezone), day.date())
    elif len(files) == 1:
        scenarios = bidding.read_scenarios(files[0])
    else:
        raise InputError("Scenarios come in one file. For history files, add --day")
    result = bidding.optimise_bid(scenarios, plant, settings)
    max_steps = steps + 4
    curves = bidding.with_spike_steps(result, max_steps) if spike_steps else result.curves
    bands = bidding.optimise_bands(scenarios, plant, settings) if sheet else {}
    bidding.write_bid(result, out, curves)
    if sheet:
        write_table(bidding.offer_sheet(bands, spike_steps=spike_steps, max_steps=max_steps), sheet)
    if plot:
        from pcm.plot_style import save_figure

        save_figure(bidding.curves_figure(result, curves), plot)
    print(f"Expected profit  ${result.expected_profit:z,.2f}\nCVaR             ${result.cvar:z,.2f}")
    print(f"Objective        ${result.objective:z,.2f}, within {result.gap:.4%} of the best")
    if result.gap > 1e-4:
        print(
            "Wasting energy pays in some hours. A larger --search-nodes may narrow the gap.", file=sys.stderr
        )
    print(f"Wrote {', '.join(str(path) for path in (out, sheet, plot) if path)}", file=sys.stderr)


def backtest(
    files: Annotated[
        list[Path],
        Argument(
            metavar="HISTORY.csv...", help="Hourly tables of time, price_da, forecast_mw and actual_mw."
        ),
    ],
    start: Annotated[datetime, Option(formats=_DAY, help="First day. Earlier days are history only.")],
    days: Annotated[int, Option(min=1, help="Days to bid for.")],
    ver_mw: VerMw,
    storage_mw: StorageMw,
    storage_mwh: StorageMwh,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every hour to this file.")] = None,
    timezone: Timezone = "UTC",
    poi_mw: PoiMw = None,
    poi_import_mw: ImportMw = None,
    round_trip: RoundTrip = 0.85,
    soc: Soc = 0.5,
    end_soc: EndSoc = None,
    grid_charging: GridCharging = True,
    ver_cost: VerCost = 0.0,
    degradation: Degradation = 0.0,
    cycles_per_day: Cycles = None,
    steps: Steps = 5,
    risk_weight: RiskWeight = 0.1,
    risk_level: RiskLevel = 0.95,
    surplus_ratio: SurplusRatio = 0.5,
    shortfall_ratio: ShortfallRatio = 1.5,
    search_nodes: SearchNodes = None,
) -> None:
    """Compare curves, a self-schedule, a deterministic bid and perfect foresight on past prices."""
    options = locals()
    from rich.console import Console
    from rich.progress import Progress

    import bidding
    from pcm.formats.tables.table import write_table

    plant, settings = _plant(options), _settings(options)
    _keep_apart(files, out)
    history = bidding.read_history(files, ver_mw, timezone)
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Days", total=days)
        hourly = bidding.backtest(
            history, plant, start.date(), days, settings, progress=lambda _: bar.advance(task)
        )
    if out:
        write_table(hourly, out)
    print(bidding.summarise_backtest(hourly).to_string(index=False, float_format="{:z,.0f}".format))


def _plant(options: dict[str, Any]) -> "Plant":
    from bidding.plant import Plant
    from pcm.system.components import Battery

    def from_flags(kind: Any, flags: dict[str, str], **fields: Any) -> Any:
        return record(kind, flags, **{field: options[flag] for field, flag in flags.items()}, **fields)

    flags = {"discharge_mw": "storage_mw", "energy_mwh": "storage_mwh", "charge_efficiency": "round_trip"}
    flags |= {
        "initial_soc": "soc",
        "degradation_usd_per_mwh": "degradation",
        "cycles_per_day": "cycles_per_day",
    }
    battery = from_flags(Battery, flags) if options["storage_mw"] or options["storage_mwh"] else None
    flags = {name: name for name in ("ver_mw", "poi_mw", "poi_import_mw", "grid_charging", "end_soc")}
    return from_flags(
        Plant, flags | {"ver_cost_usd_per_mwh": "ver_cost"}, battery=battery, ver_cost_basis="produced"
    )


def _settings(options: dict[str, Any]) -> "BidSettings":
    from bidding.plant import BidSettings

    return record(
        BidSettings, **{name: options[name] for name in BidSettings.model_fields if name in options}
    )


def _keep_apart(inputs: list[Path], *outputs: Path | None) -> None:
    """Refuse to write over an input, a folder or another output."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write")
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output. Write to another file")
        taken.add(path.resolve())
