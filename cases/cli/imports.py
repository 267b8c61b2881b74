"""pcm import: turn other people's data into a study, or into series for one."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cases.cli import import_prices
from cases.cli.solve import FixCapacities, Without
from cases.terminal import plain

app = typer.Typer(
    help="Turn another tool's system into a study, or prices and postings into series.", no_args_is_help=True
)
app.command()(import_prices.prices)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder to write.")]


Site = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The renewable that gets the battery, or a bus for a new wind plant."),
]


def _import_system(tool: Any, source: Path, folder: Path, site: str | None, **options: Any) -> None:
    from cases.actions.importing import import_system

    notes = import_system(tool, source, folder, site=site, **options)
    print("Assumed, changed or left out (also in notes.txt):")
    for note in notes:
        print(plain(f"- {note}."))
    print(
        plain(f"Wrote {folder / 'study.toml'}, with cases 1 (base), 2 (2R) and 3 (1R). Run it with pcm run.")
    )


@app.command()
def matpower(
    source: Annotated[Path, typer.Argument(help="A case file.")], folder: Folder, site: Site = None
) -> None:
    """Write a MATPOWER case as a study of a hybrid."""
    _import_system("matpower", source, folder, site)


@app.command()
def pypsa(
    source: Annotated[Path, typer.Argument(help="A netCDF file or a CSV folder.")],
    folder: Folder,
    site: Site = None,
    fix_capacities: FixCapacities = False,
    without: Without = None,
) -> None:
    """Write a PyPSA network as a study of a hybrid."""
    _import_system("pypsa", source, folder, site, fix_capacities=fix_capacities, without=without or ())


@app.command()
def egret(
    source: Annotated[Path, typer.Argument(help="A model in JSON.")], folder: Folder, site: Site = None
) -> None:
    """Write an Egret unit-commitment model as a study of a hybrid."""
    _import_system("egret", source, folder, site)


@app.command()
def prescient(
    source: Annotated[Path, typer.Argument(help="An input folder.")], folder: Folder, site: Site = None
) -> None:
    """Write a Prescient input folder as a study of a hybrid."""
    _import_system("prescient", source, folder, site)


@app.command("rts-gmlc")
def rts_gmlc(
    source: Annotated[Path, typer.Argument(help="Your unpacked download, or its RTS_Data folder.")],
    folder: Folder,
    csp: Annotated[bool, typer.Option("--csp", help="Include concentrating solar, simplified.")] = False,
) -> None:
    """Write RTS-GMLC as a study: case 1 as published, further cases with hybrids."""
    from cases.actions.importing import import_rts_gmlc

    for note in import_rts_gmlc(source, folder, csp=csp):
        print(plain(f"{note}."))
    print(plain(f"Wrote {folder / 'study.toml'}"))


@app.command()
def nyiso(
    source: Annotated[Path, typer.Argument(help="A posting, a zip of them, or a folder of both.")],
    folder: Folder,
    step_min: Annotated[int, typer.Option(help="Minutes that real-time postings are averaged to.")] = 60,
    zone: Annotated[str | None, typer.Option(help="Also write this zone's prices for the bidder.")] = None,
) -> None:
    """Write NYISO's load, forecast, price, fuel-mix and tie postings as series."""
    from cases.actions.importing import import_nyiso

    found = import_nyiso(source, folder, step_min=step_min, zone=zone)
    for name, frame in found.series.items():
        first, last = (f"{time:%Y-%m-%d %H:%M}" for time in frame.index[[0, -1]])
        gaps = found.gaps.minutes[found.gaps.series == name]
        missing = f"; gaps: {len(gaps)}, of {gaps.sum() / 60:,.2f} h in all" if len(gaps) else ""
        print(f"{name}.csv: {len(frame):,} intervals, from {first} to {last}{missing}")
    if zone is not None:
        print(plain(f"price_history.csv: the day-ahead price of {zone}, for pcm bid and pcm backtest"))
    for note in found.notes:
        print(plain(f"{note}."))
    if len(found.gaps):
        print(
            plain(f"The gaps are listed in {folder / 'gaps.csv'}. A study needs series with no row missing.")
        )
