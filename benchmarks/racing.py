"""Time how long a solver takes to reach a cost, in CPU seconds of a process of its own. Needs fork."""

import logging
import math
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import highspy

Report = Callable[[float], None]


@dataclass(frozen=True)
class Lap:
    """The best cost that a solver reported. If that is not the target, its time is only a lower bound."""

    seconds: float
    cost: float
    reached: bool

    def __str__(self) -> str:
        return f"{'' if self.reached else '> '}{self.seconds:.1f}"


def race(solve: Callable[[Report], object], target: float, cap_s: float) -> Lap:
    """Call ``solve`` with a function to tell each new cost to, and stop it at the target or the cap."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(solve, target, cap_s, sender))
    child.start()
    sender.close()
    seconds, cost = 0.0, math.inf
    while True:
        try:
            seconds, found = receiver.recv()
        except EOFError:
            break
        cost = min(cost, found)
    child.join()
    if child.exitcode == -signal.SIGPROF:
        return Lap(cap_s, cost, False)
    if child.exitcode:
        raise RuntimeError(f"The solver's process ended with status {child.exitcode}")
    return Lap(seconds, cost, cost <= target)


def _run(solve: Callable[[Report], object], target: float, cap_s: float, sender: Connection) -> None:
    began = time.process_time()

    def report(cost: float) -> None:
        sender.send((time.process_time() - began, cost))
        if cost <= target:
            os._exit(0)

    signal.setitimer(signal.ITIMER_PROF, cap_s)  # ends the process, even inside the solver
    solve(report)
    report(math.inf)


def report_our_costs(report: Report) -> None:
    """Pass on the costs that our search logs."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if hasattr(record, "cost"):
                report(record.cost)

    log = logging.getLogger("pcm.search.improving")
    log.setLevel(logging.INFO)
    log.addHandler(Handler())


def solve_file(path: Path, report: Report) -> None:
    """Solve a model file with HiGHS's defaults on one thread."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    solve_highs(highs, report)


def solve_highs(highs: highspy.Highs, report: Report, gap: float = 1e-4) -> None:
    """Solve a model that HiGHS holds, on one thread."""
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": gap}.items():
        highs.setOptionValue(name, value)
    highs.cbMipImprovingSolution.subscribe(lambda event: report(event.data_out.objective_function_value))
    highs.run()
