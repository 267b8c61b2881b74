"""The commands that run studies and read their results."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import cases
from cases.terminal import plain
from pcm.errors import PcmError
from pcm.files import user_path

StudyArgument = Annotated[
    str, typer.Argument(help="A bundled study's name, a study's TOML file, or a folder holding study.toml.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that pcm run wrote.")]


class Quality(StrEnum):
    fast = "fast"
    standard = "standard"
    exact = "exact"
    linear = "linear"


class Until(StrEnum):
    days = "days"
    replicates = "replicates"


def run(
    study: StudyArgument,
    out: Annotated[Path | None, typer.Option(help="Results folder.", show_default="results/NAME")] = None,
    chosen: Annotated[
        str | None,
        typer.Option("--cases", help="Cases to run, such as 1,4,5. Their bases and twins run too."),
    ] = None,
    periods: Annotated[str | None, typer.Option(help="Periods to run, such as april,july.")] = None,
    days: Annotated[int | None, typer.Option(help="Run only the first days of each period.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local workers; 0 runs in this process.", show_default="one per core")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a dask scheduler to run on.")] = None,
    quality: Annotated[Quality | None, typer.Option(help="How hard commitment is searched.")] = None,
    solver: Annotated[str | None, typer.Option(help="highs, or any solver that Pyomo knows.")] = None,
    replicates: Annotated[int, typer.Option(help="Runs of each case; 2 or more measure the noise.")] = 1,
    split: Annotated[
        str | None, typer.Option(help="Run each period as pieces at once: a number of days, or month.")
    ] = None,
    precision: Annotated[
        str | None,
        typer.Option(help="Half-width wanted, in percent of total cost: 0.02. Or QUANTITY=PERCENT,..."),
    ] = None,
    until_precise: Annotated[
        Until | None, typer.Option(help="Add these until the precision is reached.")
    ] = None,
) -> None:
    """Run a study, or resume or extend it, and print its tables."""
    pieces: Any = int(split) if split and split.isdecimal() else split
    try:
        results = cases.run_study(
            study,
            out,
            cases=chosen,
            periods=periods,
            days=days,
            workers=workers,
            scheduler=scheduler,
            quality=quality.value if quality else None,
            solver=solver,
            replicates=replicates,
            split=pieces,
            precision=precision,
            until_precise=until_precise.value if until_precise else None,
        )
    except KeyboardInterrupt:
        typer.echo("Stopped. Finished days are saved: run the same command to resume.", err=True)
        raise typer.Exit(130) from None
    print(results.summary())
    typer.echo(f"Results are in {results.folder}", err=True)
    if (page := results.folder / "report.html").is_file():
        typer.echo(f"The report is {page}", err=True)
    if failed := len(results.failures):
        raise PcmError(f"{failed} of {len(results.runs)} runs failed")


def init(
    name: Annotated[
        str, typer.Argument(help="A bundled study: tutorial, ny-hybrids, ny-year or ny-extensions.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a bundled study as files to edit."""
    print(f"Wrote {cases.init_study(name, folder)} and its systems.")


def check(
    study: Annotated[str, typer.Argument(help="A study, as for pcm run, or a system's folder or workbook.")],
) -> None:
    """Check a study and its systems, or one system, without solving anything."""
    # These are slow to import.
    from cases.study.file import STUDY_FILE
    from cases.study.pieces import steps_of
    from pcm.formats.folder.checking import check_system_folder, is_system_folder

    if is_system_folder(study) and not (user_path(study) / STUDY_FILE).is_file():
        found = check_system_folder(study)
        lines = [found.summary, *(f"Warning: {warning}" for warning in found.warnings)]
        print(plain("\n".join([*lines, f"{study} has no faults."])))
        return

    loaded = cases.load_study(study)
    count = len(cases.check_study(loaded))
    for warning in cases.study_warnings(loaded):
        print(plain(f"Warning: {warning}"))
    days = count * sum(len(steps_of(loaded, period)) for period in loaded.periods)
    sizes = f"{count} case(s) in {len(loaded.periods)} period(s), {days:,} days to simulate"
    print(plain(f"{loaded.name} has no faults: {sizes}."))


def audit(folder: FolderArgument) -> None:
    """Recheck every limit and every dollar of finished results."""
    results = cases.open_results(folder)
    findings, unchecked = cases.audit_results(results), cases.unchecked_in(results)
    for line in (*findings, *unchecked):
        print(plain(line))
    if findings:
        raise PcmError(f"The audit failed, with {len(findings)} finding(s)")
    limits = "the limits that it checked, which are not all" if unchecked else "every limit"
    print(f"The audit passed: {len(results.runs)} run(s) keep {limits}, and the tables' dollars are right.")


def report(folder: FolderArgument) -> None:
    """Rewrite the tables and the report of a results folder, and print the tables."""
    results = cases.open_results(folder)
    results.write_report()
    print(results.summary())


def export(
    study: Annotated[str, typer.Argument(help="A study, or a results folder for the market that was run.")],
    case: Annotated[str, typer.Option(help="The case.")],
    day: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The local day.")],
    out: Annotated[Path, typer.Option(help="The MPS file to write.")],
) -> None:
    """Write one day-ahead market as an MPS file."""
    cases.export_market(study, case, day.date(), out)
    print(f"Wrote {out}.")
