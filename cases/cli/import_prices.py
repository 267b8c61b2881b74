"""pcm import prices: a market operator's download as a plain table of prices."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cases.terminal import plain


def prices(
    source: Annotated[Path, typer.Argument(help="A download, a zip of them, or a folder of both.")],
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write.")],
    node: Annotated[str | None, typer.Option(help="Name or number of the node, hub or zone.")] = None,
    timezone: Annotated[
        str | None,
        typer.Option(help="Clock of the result, and of times with no zone. Default: the market's."),
    ] = None,
    market: Annotated[
        str | None, typer.Option(help="day_ahead or real_time, if the file does not say.")
    ] = None,
) -> None:
    """Write prices from ERCOT, CAISO, PJM, ISO-NE, MISO, SPP, NYISO, ENTSO-E or gridstatus as one table."""
    from cases.actions.price_table import import_prices

    found = import_prices(source, out, node=node, timezone=timezone, market=market)  # type: ignore[arg-type]
    for warning in found.warnings:
        print(plain(f"Warning: {warning}"), file=sys.stderr)
    print(f"{found}\n{plain(f'Wrote {out}')}")
