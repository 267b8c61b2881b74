"""What a release offered must go on working. If this fails, mend the code and leave the JSON files."""

import json
from pathlib import Path

import pytest

from tests.released.describe import REQUIRED, interface

HERE = Path(__file__).parent
CHANGELOG = HERE.parents[1] / "CHANGELOG.md"


def breaks(then, now, changelog=""):
    """Yield what a program written against ``then`` would trip on. An announced default may change."""
    for path, old in then.items():
        if (new := now.get(path)) is None:
            yield f"{path} is gone"
            continue
        for kind in ("members", "choices", "bases", "defaults"):
            yield from (f"{path} lost {name}" for name in old.get(kind, ()) if name not in new.get(kind, ()))
        positions = old.get("positions", [])
        if new.get("positions", [])[: len(positions)] != positions:
            yield f"{path} no longer begins with {', '.join(positions)}"
        for name, default in new.get("defaults", {}).items():
            before = old.get("defaults", {}).get(name)
            if default == REQUIRED != before:
                yield f"{path} now requires {name}"
            elif before not in (None, REQUIRED, default) and f"`{name}" not in changelog:
                yield f"{path}: the default of {name} was {before}, and the changelog does not name it"


@pytest.mark.parametrize("release", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def test_the_released_interface_is_kept(release):
    changelog = CHANGELOG.read_text(encoding="utf-8") if CHANGELOG.exists() else ""
    assert list(breaks(json.loads(release.read_text()), interface(), changelog)) == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({"positions": ["a", "b", "c"], "defaults": {"a": REQUIRED, "b": "1", "c": "2"}}, None),
        ({"positions": ["b", "a"]}, "no longer begins"),
        ({"defaults": {"a": REQUIRED}}, "lost b"),
        ({"defaults": {"a": REQUIRED, "b": "2"}}, "changelog"),
        ({"defaults": {"a": REQUIRED, "b": "1", "c": REQUIRED}}, "requires c"),
        ({"choices": []}, "lost b=1"),
    ],
)
def test_a_break_is_noticed_and_an_addition_is_not(change, found):
    then = {"positions": ["a", "b"], "defaults": {"a": REQUIRED, "b": "1"}, "choices": ["b=1"]}
    assert [found in text for text in breaks({"f": then}, {"f": then | change})] == [True] * bool(found)
