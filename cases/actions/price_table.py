"""Write a market operator's download as a plain table of prices."""

from pathlib import Path

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.prices.readings import Market, Readings, read_prices
from pcm.formats.tables.table import write_table


def import_prices(
    source: str | Path,
    out: str | Path,
    *,
    node: str | None = None,
    timezone: str | None = None,
    market: Market | None = None,
) -> Readings:
    """Write ``time`` and ``price_da``, ``price_rt`` or both as CSV, at the download's own step.

    The arguments are those of ``pcm.read_prices``, whose result is returned. A gap has no rows.
    """
    source, out = user_path(source), user_path(out)
    if out.is_dir() or out.resolve() == source.resolve() or out.suffix.lower() in (".xlsx", ".zip"):
        raise InputError(
            Fault("The prices cannot be written there", "Name a CSV file of their own", str(out))
        )
    found = read_prices(source, node, timezone, market=market)
    write_table(found.frame(None).dropna(how="all").reset_index(), out)
    return found
