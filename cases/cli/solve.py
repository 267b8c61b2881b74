"""pcm solve: solve one unit-commitment instance."""

from pathlib import Path
from typing import Annotated

import typer

from cases.terminal import plain
from pcm.errors import InputError


def solve(
    instance: Annotated[Path, typer.Argument(metavar="INSTANCE.json", help="A file in pglib-uc's format.")],
    out: Annotated[Path, typer.Option(metavar="SOLUTION.json", help="Where to write the schedule.")],
    gap: Annotated[float, typer.Option(help="Stop at this proven gap. 0.001 is 0.1%.")] = 1e-3,
    time_limit: Annotated[float, typer.Option(help="Or after these seconds, with the best so far.")] = 300.0,
) -> None:
    """Solve a pglib-uc instance with the market's model and search."""
    from pcm.formats.pglib.solving import solve_pglib

    if out.is_dir() or (out.exists() and instance.exists() and out.samefile(instance)):
        raise InputError(f"--out {out} is {'a folder' if out.is_dir() else 'the instance'}. Name a new file")
    if not next(folder for folder in out.absolute().parents if folder.exists()).is_dir():
        raise InputError(f"--out {out} lies under a file. Name a file in a folder")
    solution = solve_pglib(instance, gap=gap, time_limit_s=time_limit)
    solution.write(out)
    print(
        f"Cost {solution.objective:,.2f}, bound {solution.bound:,.2f}, "
        f"proven gap {solution.gap:.4%}, in {solution.seconds:.1f} s."
    )
    if solution.gap > gap + 1e-6:
        print(f"The time limit came before the gap of {gap:.4%} was proven.")
    print(plain(f"Wrote {out}"))
