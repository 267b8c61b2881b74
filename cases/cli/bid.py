"""pcm bid and pcm backtest: a plant owner's offers, with no market simulation."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cases.cli.bid_options import RULES, OwnerOptions, warn, with_owner_options
from pcm.errors import InputError

if TYPE_CHECKING:
    from bidding import History

_DAY = ["%Y-%m-%d"]
_HOUR = ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M%z"]
_DAYS_A_LINE = 30


@with_owner_options
def bid(
    files: Annotated[
        list[Path],
        Argument(
            metavar="SCENARIOS.csv",
            help="Table of scenario, probability, hour, price_da and generation_mw; or history.",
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
    hour: Annotated[
        datetime | None, Option(formats=_HOUR, help="Make this hour's real-time offer from history.")
    ] = None,
    discharged_mwh: Annotated[
        float,
        Option(min=0, help="The day's discharge so far, for a cycle limit.", rich_help_panel="Real time"),
    ] = 0.0,
    intraday_share: Annotated[
        float, Option(help="Limit on trades at price_intraday, as a share.", rich_help_panel=RULES)
    ] = 0.0,
) -> None:
    """Make a plant's offer curves: day-ahead from scenarios or history, or for one hour in real time."""
    import bidding
    from pcm.formats.tables.table import write_table

    plant, settings = owner.plant(), owner.settings(intraday_share=intraday_share)
    _keep_apart(files, out, sheet, plot)
    if hour:
        if day or sheet or plot or spike_steps:
            raise InputError(
                "--hour makes one real-time curve. Leave out --day, --sheet, --plot, --spike-steps"
            )
        _offer_in_real_time(files, owner, hour, discharged_mwh, out)
        return
    if day:
        history = owner.history(files)
        reason = "a day-ahead bid does not read it. For a real-time offer, use --hour"
        _warn_unused(history, owner, price_rt=reason, award_mw=reason)
        scenarios = bidding.make_scenarios(history, day.date(), owner.forecast())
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
    _say_written(out, sheet, plot)


def _offer_in_real_time(
    files: list[Path], owner: OwnerOptions, hour: datetime, discharged_mwh: float, out: Path
) -> None:
    import bidding

    plant, rules, history = owner.plant(), owner.real_time(), owner.history(files)
    _warn_unused(history, owner, price_forecast="a real-time offer starts from price_da")
    curve = bidding.real_time_offer(history, plant, hour, rules, discharged_mwh=discharged_mwh)
    bidding.write_offer(curve, out)
    print(f"{'above $/MWh':>12} {'net MW':>9} {'battery MW':>11}")
    for step, (price, mw, battery_mw) in enumerate(
        zip(curve.prices, curve.mw, curve.battery_mw or (), strict=True)
    ):
        print(f"{f'{price:z,.2f}' if step else 'any':>12} {mw:z9,.1f} {battery_mw:z11,.1f}")
    _say_written(out)


@with_owner_options
def backtest(
    files: Annotated[
        list[Path],
        Argument(
            metavar="HISTORY.csv...",
            help="Operators' downloads, or tables of time, price_da, price_rt, forecast_mw and actual_mw.",
        ),
    ],
    start: Annotated[datetime, Option(formats=_DAY, help="First day. Earlier days are history only.")],
    days: Annotated[int, Option(min=1, help="Days to bid for.")],
    owner: OwnerOptions,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every hour to this file.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE.html", help="Draw cumulative profit, capture and one week.")
    ] = None,
    week: Annotated[
        datetime | None, Option(formats=_DAY, help="First day of the week drawn. Default: --start.")
    ] = None,
    strategy: Annotated[list[str] | None, Option(help="Run only this strategy. It may be repeated.")] = None,
    real_time: Annotated[bool, Option(help="Whether to settle at price_rt, if the files have it.")] = True,
    day_ahead_gate_hour: Annotated[
        int, Option(min=0, max=24, help="Hour at which tomorrow's bid is made.", rich_help_panel=RULES)
    ] = 10,
) -> None:
    """Compare bidding strategies on past prices: day-ahead, and in real time if there is price_rt."""
    import bidding
    from pcm.formats.tables.table import write_table

    plant, settings, rules = owner.plant(), owner.settings(), owner.real_time()
    _keep_apart(files, out, plot)
    if week and not (plot and 0 <= (week - start).days < days):
        raise InputError("--week chooses what --plot draws. Give --plot, and a day within the backtest")
    history = owner.history(files)
    _warn_unused(history, owner, award_mw="the backtest finds its own awards")
    if not real_time:
        history = replace(history, table=history.table.drop(columns="price_rt", errors="ignore"))
    with _progress(days) as advance:
        hourly = bidding.backtest(
            history,
            plant,
            start.date(),
            days,
            settings,
            owner.forecast(),
            strategies=strategy or None,
            progress=advance,
            real_time=rules,
            day_ahead_gate_hour=day_ahead_gate_hour,
        )
    if out:
        write_table(hourly, out)
    print(bidding.summarise_backtest(hourly).to_string(index=False, float_format="{:z,.0f}".format))
    compared = bidding.compare_strategies(hourly, plant)
    formats = {
        name: ("{:z,.1f}" if "capture" in name else "{:z,.0f}").format for name in compared.columns[1:]
    }
    print(f"\n{compared.to_string(index=False, formatters=formats, na_rep='-')}")
    first = compared["strategy"].iloc[0]
    print(f"\nTotals include the change in stored energy. Leads are over {first}. Margins are for 95%.")
    if plot:
        from pcm.plot_style import save_figure

        save_figure(bidding.backtest_figure(hourly, plant, week.date() if week else None), plot)
    _say_written(out, plot)


@contextmanager
def _progress(days: int) -> Iterator[Callable[[date], None]]:
    """Show a bar on a terminal, and elsewhere a line for each month of days."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task, done = bar.add_task("Days", total=days), count(1)

        def advance(day: date) -> None:
            bar.advance(task)
            if (number := next(done)) % _DAYS_A_LINE == 0 and bar.disable:
                print(f"Day {number} of {days}: {day}", file=sys.stderr)

        yield advance


def _warn_unused(history: "History", owner: OwnerOptions, **reasons: str) -> None:
    if owner.forecaster != "regression":
        reasons.setdefault("price_forecast", "only the regression forecaster reads it")
    for column, reason in reasons.items():
        if column in history.table:
            warn(f"{column} goes unused: {reason}")


def _say_written(*paths: Path | None) -> None:
    if any(paths):
        print(f"Wrote {', '.join(str(path) for path in paths if path)}", file=sys.stderr)


def _keep_apart(inputs: list[Path], *outputs: Path | None) -> None:
    """Refuse to write over an input, a folder or another output."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write")
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output. Write to another file")
        taken.add(path.resolve())
