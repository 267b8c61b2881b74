import json
import re
import sys
import types
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    module = types.ModuleType("example")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module)
    for code in examples(page):
        exec(compile(code, page.name, "exec"), module.__dict__)


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cases.actions.running.write_report_files", lambda results: None)  # It is slow.
    cells, names = json.loads((ROOT / "docs/what-if.ipynb").read_text(encoding="utf-8"))["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    first_hour = pd.Timestamp("2019-07-15", tz="America/New_York")
    assert names["soc"].to_pandas().index[0] == names["prices"]["time"].iloc[0] == first_hour
    assert (names["soc"].attrs["units"], names["soc"].sizes["time"]) == ("MWh", 48)
    assert "runs: 3 finished\n  cases: 1, 2, tight" in repr(names["results"])


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    linked = {}
    for page in PAGES:
        targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
        linked[page] = {(page.parent / target).resolve() for target in targets}
        assert [target for target in linked[page] if not target.exists()] == [], page.name
    assert set(PAGES[1:]) <= linked[PAGES[0]]


@pytest.mark.parametrize("name", ["pcm", "bidding", "bidding.flexibility", "cases", "cases.report"])
def test_every_public_name_exists(name):
    package = import_module(name)
    assert [public for public in package.__all__ if getattr(package, public) is None] == []
