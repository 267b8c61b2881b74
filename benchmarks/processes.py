"""Time a whole process, with its children."""

import json
import os
import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil


def cpu_seconds(python: str, script: str, given: object, cap_s: float, log: Path) -> tuple[float, bool]:
    """Run a script. Return the CPU time of it and its children, and whether it finished within the cap."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with log.open("w") as file:
        command = [python, "-c", script, json.dumps(given)]
        process = subprocess.Popen(command, stdout=file, stderr=file, env=one_thread)
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(2)
            break
        with suppress(psutil.NoSuchProcess):
            family = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
            if (used_s := sum(sum(member.cpu_times()[:4]) for member in family)) > cap_s:
                for member in family:
                    member.kill()
                process.wait()
                return used_s, False
    if process.returncode:
        sys.exit(f"{python} failed:\n{log.read_text()[-3000:]}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, True
