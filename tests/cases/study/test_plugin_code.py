import hashlib
import sys
import types

import pytest

from cases.study.plugin_code import code_digests, require_code
from pcm.errors import PcmError
from pcm.market.plugins import load_plugin

FILES = {
    "own_rules/__init__.py": "",
    "own_rules/caps.py": "import numpy\nimport pcm\nfrom .limits import MW\n\n"
    "def cap(model):\n    import own_late\n    return MW\n",
    "own_rules/limits.py": "from own_base import BASE\nMW = BASE\n",
    "own_rules/unused.py": "",
    "own_base.py": "BASE = 1\n",
    "own_late.py": "",
}


@pytest.fixture
def code(tmp_path, monkeypatch):
    (tmp_path / "own_rules").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


def test_the_users_modules_count_and_libraries_do_not(code):
    found = set(code_digests(["own_rules.caps:cap"]))
    assert found == {"own_rules", "own_rules.caps", "own_rules.limits", "own_base", "own_late"}


def test_an_edit_two_imports_away_is_seen_and_is_what_runs(code):
    before = code_digests(["own_rules.caps:cap"])
    (code / "own_base.py").write_text("BASE = 22\n")
    after = code_digests(["own_rules.caps:cap"])
    assert [name for name in before if before[name] != after[name]] == ["own_base"]
    assert load_plugin("own_rules.caps:cap")(None) == 22
    (code / "own_late.py").write_text("EDITED = True\n")  # It was first loaded by that call.
    code_digests(["own_rules.caps:cap"])
    assert sys.modules["own_late"].EDITED


def test_a_worker_keeps_the_code_it_began_with_takes_up_a_new_version_and_refuses_another(code):
    plugins = ["own_rules.caps:cap"]
    first = code_digests(plugins)
    (code / "own_base.py").write_text("BASE = 22\n")
    require_code(plugins, first)
    assert load_plugin(plugins[0])(None) == 1
    require_code(plugins, first | {"own_base": hashlib.sha256(b"BASE = 22\n").hexdigest()[:16]})
    assert load_plugin(plugins[0])(None) == 22
    with pytest.raises(PcmError, match="own_base on a worker"):
        require_code(plugins, first)


@pytest.mark.parametrize("edit", ["MW = 2", "def helper(): return 2", "def cap(model): return MW"])
def test_code_typed_into_a_notebook_counts(monkeypatch, edit):
    notebook = types.ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", notebook)
    cell = "MW = 1\ndef helper(): return 1\ndef cap(model): return MW * helper()"
    digests = []
    for text in (cell, cell, edit):
        exec(text, vars(notebook))
        digests.append(code_digests(["notebook:cap"]))
    assert digests[0] == digests[1] != digests[2]
