"""pcm solve: solve another tool's file by that tool's rules."""

from pathlib import Path
from typing import Annotated

import typer

from cases.terminal import plain
from pcm.errors import InputError

FixCapacities = Annotated[
    bool,
    typer.Option(
        "--fix-capacities",
        help="PyPSA: hold extendable capacities at the file's optimum, or else as written.",
    ),
]
Without = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="PyPSA: leave out this global constraint. May be repeated."),
]


def solve(
    instance: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="MATPOWER, PyPSA (netCDF or CSV folder), Egret or pglib-uc JSON, or a Prescient folder.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="SOLUTION.json", help="Where to write the schedule and prices.")
    ],
    gap: Annotated[
        float | None,
        typer.Option(help="Stop at this proven gap. The default is 0.0001, or for pglib-uc 0.001."),
    ] = None,
    time_limit: Annotated[float, typer.Option(help="Or after these seconds, with the best so far.")] = 300.0,
    fix_capacities: FixCapacities = False,
    without: Without = None,
) -> None:
    """Solve another tool's file, and give the cost that the tool itself would."""
    from pcm.files import user_path
    from pcm.formats.solving import default_gap, solve_file

    instance, out = user_path(instance), user_path(out)
    if out.is_dir() or (out.exists() and instance.exists() and out.samefile(instance)):
        raise InputError(f"--out {out} is {'a folder' if out.is_dir() else 'the instance'}. Name a new file")
    if out.exists() and out.suffix.lower() == ".csv" and out.resolve().is_relative_to(instance.resolve()):
        raise InputError(f"--out {out} is part of the instance. Name a new file")
    if not next(folder for folder in out.absolute().parents if folder.exists()).is_dir():
        raise InputError(f"--out {out} lies under a file. Name a file in a folder")
    solution = solve_file(
        instance, gap=gap, time_limit_s=time_limit, fix_capacities=fix_capacities, without=without or ()
    )
    solution.write(out)
    for note in solution.notes:
        print(plain(f"{note}."))
    if solution.imbalance:
        print(f"The cost includes penalties on imbalance at {len(solution.imbalance)} of the buses.")
    print(
        f"Cost {solution.objective:,.2f}, bound {solution.bound:,.2f}, "
        f"proven gap {solution.gap:.4%}, in {solution.seconds:.1f} s."
    )
    gap = default_gap(solution.format) if gap is None else gap
    if solution.gap > gap + 1e-6:
        print(f"The time limit came before the gap of {gap:.4%} was proven.")
    print(plain(f"Wrote {out}"))
