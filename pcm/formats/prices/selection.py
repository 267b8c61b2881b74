"""Find the tables in an owner's files, zips and folders, and in each the node that is asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path, PurePath

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.nyiso.sources import tables_in
from pcm.formats.prices.download import Download, find_times, open_download, select_node
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.pages import pages_of
from pcm.wording import shown

_MOST_NODES = 60


def tables_of(
    paths: str | Path | Sequence[str | Path], nodes: Sequence[str], extra: Sequence[str], *, prices_only: bool
) -> tuple[list[Download], list[Fault]]:
    """Return the tables, each cut down to one node, and a warning for each file that was passed over."""
    sources = [paths] if isinstance(paths, str | Path) else list(paths)
    if not sources:
        raise InputError("No history file was given. Name at least one")
    warnings: list[Fault] = []
    tables = [
        table
        for source in sources
        for table in _chosen(
            _opened(user_path(source), extra, warnings, prices_only), nodes, str(source), warnings
        )
    ]
    return tables, warnings


def _opened(
    source: Path, extra: Sequence[str], warnings: list[Fault], prices_only: bool
) -> Iterator[Download]:
    """Yield each table. Among several, one that holds nothing of ours is passed over."""
    skipped: list[Fault] = []
    count = 0
    for label, path in tables_in(source):
        try:
            pages = pages_of(path, label, by_sheet=True)
        except InputError as error:
            raise InputError(*(replace(fault, file=label) for fault in error.faults)) from None
        pages = [page for page in pages if key_of(page.title) == key_of(PurePath(label).stem)] or pages
        tables = []
        for page in pages:
            try:
                tables.append(open_download(page, extra, among_sheets=len(pages) > 1))
            except InputError as error:
                if not error.faults[0].problem.startswith(("It has no column", "It holds", "It is empty")):
                    raise
                skipped += error.faults
                warnings += [] if page.title else [replace(error.faults[0], remedy="It is passed over")]
        most = max((len(table.quantities) for table in tables if table.is_ours), default=0)
        for table in tables:
            if prices_only and not table.has_prices:
                skipped.append(
                    Fault(
                        "It holds output, not prices",
                        "Give it to pcm bid or pcm backtest as it is",
                        table.sheet.file,
                    )
                )
            elif not most or (table.is_ours and len(table.quantities) == most):
                count += 1
                yield table
    if not count:
        raise InputError(
            *(skipped[:3] or [Fault("It holds no table", "Give CSV files or workbooks", str(source))])
        )


def _chosen(
    tables: Iterator[Download], wanted: Sequence[str], source: str, warnings: list[Fault]
) -> list[Download]:
    """Cut each table of one source down to a node as it is read. Prices must all be of the same one."""
    chosen, doubtful, taken, offered = [], [], set(), set()
    for table in tables:
        node = select_node(table, wanted) if table.nodes else None
        # A lone node need not be named, but a price is never taken from another than the one asked for.
        if not node and len(table.nodes) == 1 and not table.in_columns and not (wanted and table.has_prices):
            node = select_node(table, table.nodes)
        if table.nodes and not node:
            offered |= set(table.nodes)
            doubtful.append((table.sheet.file, table.in_columns))
            continue
        taken |= {node} if node and table.has_prices else set()
        find_times(table)
        chosen.append(table)
    if any(table.has_prices and not table.in_columns for table in chosen):
        # A column per zone may as well be load.
        doubtful += [(table.sheet.file, True) for table in chosen if table.in_columns]
        chosen = [table for table in chosen if not table.in_columns]
    plain = doubtful and all(in_columns for _, in_columns in doubtful)
    if (len(taken) > 1 and not wanted) or not chosen or (doubtful and not plain and not (wanted and taken)):
        raise InputError(_which_node(sorted(offered | taken), wanted, source, in_columns=bool(plain)))
    warnings += [
        Fault("It names no prices of the node", "It is passed over", file) for file, _ in doubtful[:3]
    ]
    return chosen


def _which_node(nodes: list[str], wanted: Sequence[str], source: str, *, in_columns: bool) -> Fault:
    # Of thousands of nodes, hubs and zones are those that most people want.
    first = sorted(
        nodes, key=lambda node: not any(mark in node.upper() for mark in ("HB_", "HUB", "LZ_", ".Z.", "TH_"))
    )
    by_key = {key_of(node): node for node in nodes}
    near = [
        by_key[key]
        for name in wanted
        for key in by_key
        if key_of(name) in key or key in get_close_matches(key_of(name), [key], 1, 0.8)
    ]
    names = list(dict.fromkeys([*near, *(first if len(nodes) > _MOST_NODES else nodes)]))[:_MOST_NODES]
    more = (
        f" and {len(nodes) - len(names):,} more, which a part of their name lists"
        if len(nodes) > len(names)
        else ""
    )
    choices = ", ".join(names) + more
    if in_columns:
        remedy = (
            "Name a column price_da, price_rt, forecast_mw or actual_mw."
            f" Or, if these are nodes' prices, choose one with --node: {choices}"
        )
        return Fault("The file holds no history that is named as such", remedy, source)
    problem = (
        f"It has no node {' or '.join(map(shown, wanted))}" if wanted else f"It holds {len(nodes):,} nodes"
    )
    return Fault(problem, f"Choose one with --node: {choices}", source)
