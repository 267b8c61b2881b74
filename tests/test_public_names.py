import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pcm
from docs.make_api import PAGE, page

ROOT = Path(__file__).parents[1]
PROGRAM = """\
import bidding, cases, pcm
pcm.simulate()
bidding.optimise_bid()
cases.open_results("out").no_such_member
pcm.no_such_name
cases.open_results("out").tables["runs"]
"""


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "Run python docs/make_api.py"


def test_the_citation_names_this_version():
    assert f"\nversion: {pcm.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_a_type_checker_sees_the_public_names(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    # Other libraries are skipped for speed. On PYTHONPATH, ours count as installed, and so need py.typed.
    settings = "[mypy]\nfollow_imports = skip\n[mypy-pcm.*,bidding.*,cases.*]\nfollow_imports = silent\n"
    (tmp_path / "mypy.ini").write_text(settings)
    command = [sys.executable, "-m", "mypy", "program.py"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    found = re.findall(r"^program.py:(\d): error: .*\[(.*)\]$", said, flags=re.M)
    assert found == [("2", "call-arg"), ("3", "call-arg"), ("4", "attr-defined"), ("5", "attr-defined")], said
