"""Make the stored study and results that every later release must still open.

Run it only to add the fixtures of a new format: python -m tests.cases.store.make_stored NEW_FOLDER
"""

import sys
from pathlib import Path

from cases import run_study, write_study
from tests.cases import tiny


def make(folder):
    study = tiny.study(
        systems={"tiny": tiny.system(days=6)},
        sweeps={"hours": {"setting": "hybrids.duration_h", "values": [2], "cases": ["1R"]}},
    )
    results = run_study(write_study(study, folder / "study"), folder / "results", workers=0)
    for path in [*results.folder.glob(".lock"), *results.folder.glob("report.*")]:
        path.unlink()


if __name__ == "__main__":
    make(Path(sys.argv[1]))
