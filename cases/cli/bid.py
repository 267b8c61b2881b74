"""pcm bid and pcm backtest: a plant owner's offers, with no market simulation."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cases.cli.bid_options import RULES, OwnerOptions, with_owner_options
from pcm.errors import InputError

_DAY = ["%Y-%m-%d"]


@with_owner_options
def bid(
    files: Annotated[
        list[Path],
        Argument(
            metavar="SCENARIOS.csv",
            help="Table of scenario, probability, hour, price_da and generation_mw; with --day, history.",
        ),
    ],
    owner: OwnerOptions,
    out: Annotated[Path, Option(metavar="BIDS.json", help="Where to write the curves.")] = Path("bids.json"),
    sheet: Annotated[Path | None, Option(metavar="FILE.csv", help="Also write all seven SoC bands.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also plot the first day's curves.")
    ] = None,
    spike_steps: Annotated[bool, Option("--spike-steps", help="Add steps for unforeseen prices.")] = False,
    day: Annotated[
        datetime | None, Option(formats=_DAY, help="Make this day's scenarios from history.")
    ] = None,
    intraday_share: Annotated[
        float, Option(help="Limit on trades at price_intraday, as a share.", rich_help_panel=RULES)
    ] = 0.0,
) -> None:
    """Make a plant's day-ahead offer curves from scenarios of prices and generation."""
    import bidding
    from pcm.formats.tables.table import write_table

    plant, settings = owner.plant(), owner.settings(intraday_share=intraday_share)
    _keep_apart(files, out, sheet, plot)
    if day:
        scenarios = bidding.make_scenarios(
            bidding.read_history(files, owner.ver_mw, owner.timezone), day.date()
        )
    elif len(files) == 1:
        scenarios = bidding.read_scenarios(files[0])
    else:
        raise InputError("Scenarios come in one file. For history files, add --day")
    result = bidding.optimise_bid(scenarios, plant, settings)
    max_steps = owner.steps + 4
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


@with_owner_options
def backtest(
    files: Annotated[
        list[Path],
        Argument(
            metavar="HISTORY.csv...", help="Hourly tables of time, price_da, forecast_mw and actual_mw."
        ),
    ],
    start: Annotated[datetime, Option(formats=_DAY, help="First day. Earlier days are history only.")],
    days: Annotated[int, Option(min=1, help="Days to bid for.")],
    owner: OwnerOptions,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every hour to this file.")] = None,
) -> None:
    """Compare curves, a self-schedule, a deterministic bid and perfect foresight on past prices."""
    from rich.console import Console
    from rich.progress import Progress

    import bidding
    from pcm.formats.tables.table import write_table

    plant, settings = owner.plant(), owner.settings()
    _keep_apart(files, out)
    history = bidding.read_history(files, owner.ver_mw, owner.timezone)
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Days", total=days)
        hourly = bidding.backtest(
            history, plant, start.date(), days, settings, progress=lambda _: bar.advance(task)
        )
    if out:
        write_table(hourly, out)
    print(bidding.summarise_backtest(hourly).to_string(index=False, float_format="{:z,.0f}".format))


def _keep_apart(inputs: list[Path], *outputs: Path | None) -> None:
    """Refuse to write over an input, a folder or another output."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write")
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output. Write to another file")
        taken.add(path.resolve())
