"""Time `pcm solve` and PyPSA on one network, whole process against whole process.

    python -m benchmarks.pypsa_network NETWORK [--python PATH] [--repeats 3]

PATH is a Python that has PyPSA. Each side starts, reads the file, solves on one thread of HiGHS and writes
its cost and prices. Times are the least CPU seconds of some alternating runs.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import cpu_seconds

PYPSA = """
import json, sys
import pypsa
network, out = json.loads(sys.argv[1])
pypsa.options.general.allow_network_requests = False
n = pypsa.Network(network)
n.optimize(solver_name="highs", solver_options={"threads": 1})
json.dump({"objective": n.objective, "prices": n.buses_t.marginal_price.to_dict("list")}, open(out, "w"))
"""
OURS = """
import json, sys
from cases.cli.app import main
network, out = json.loads(sys.argv[1])
main(["solve", network, "--out", out])
"""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("network")
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    sides = {"PyPSA": (arguments.python, PYPSA), "Ours": (sys.executable, OURS)}
    seconds, found = dict.fromkeys(sides, np.inf), {}
    with tempfile.TemporaryDirectory() as scratch:
        out, log = Path(scratch, "solution.json"), Path(scratch, "log")
        for name, (python, script) in [*sides.items()] * arguments.repeats:
            used_s, _ = cpu_seconds(python, script, [arguments.network, str(out)], np.inf, log)
            seconds[name], found[name] = min(seconds[name], used_s), json.loads(out.read_text())
    for name in sides:
        print(f"{name}: {seconds[name]:.2f} CPU seconds, cost {found[name]['objective']:,.2f}")
    theirs, ours = (found[name]["prices"] for name in sides)
    difference = max(abs(np.subtract(ours[bus], theirs[bus])).max() for bus in theirs)
    print(f"Ours takes {seconds['Ours'] / seconds['PyPSA']:.2f} of the time.")
    print(f"Prices differ by {difference:.1e} at most.")


if __name__ == "__main__":
    main()
