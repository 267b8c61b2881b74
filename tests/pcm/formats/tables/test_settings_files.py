import pytest
from pydantic import ValidationError

from pcm.formats.tables.config import read_toml
from pcm.record_faults import faults_from
from pcm.system.market_settings import MarketSettings
from tests.pcm.formats.spellings import refusal


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_in_any_encoding(saved, encoding):
    assert read_toml(saved('name = "Café"\r\n'.encode(encoding))) == {"name": "Café"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("format_version = 2", "Upgrade"),
        ("format_version = true", "not a version"),
        ('a = 1\nb = "C:\\Users"', "line 2"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 5_000_001, "the limit"),
        ("a." * 10_000 + "a = 1", "dotted parts"),
        ("[" + '"a" . ' * 10_000 + "a]", "dotted parts"),
        ("x = {" + "'=,#'." * 10_000 + "a = 1}", "dotted parts"),
    ],
    ids=["newer", "no version", "syntax", "deep", "large", "long key", "long table name", "long inline key"],
)
def test_bad_toml_is_refused(saved, content, cause):
    assert cause in str(refusal(read_toml, saved(content))[0])


def test_odd_spaces_count_as_spaces_except_in_text(saved):
    content = '\xa0a\xa0=\u2009"x\xa0y"\u200b # it\'s\n[t]\u3000\nb = [1,\u202f2]\n'
    assert read_toml(saved(content)) == {"a": "x\xa0y", "t": {"b": [1, 2]}}


def test_dots_outside_keys_are_not_limited(saved):
    dots = "a." * 500
    content = f'# {dots}\na = "{dots}"\nb = """\n{dots}"""\nc = [{"0.5, " * 500}]'
    assert read_toml(saved(content)) == {"a": dots, "b": dots, "c": [0.5] * 500}


def test_unknown_keys_name_the_nearest_at_their_depth():
    cycle = {"name": "a", "role": "day_ahead", "step_mins": 5}
    with pytest.raises(ValidationError) as caught:
        MarketSettings(cycles=[cycle], netwrk="nodal", pricing="lpm", offer_steps=0)
    faults = faults_from(caught.value, MarketSettings, "study.toml", key="market")
    assert list(map(str, faults)) == [
        "study.toml: market.cycles.1.step_mins: Unknown key. The nearest known one is 'step_min'.",
        "study.toml: market.pricing: 'lpm' is not a choice. The nearest known one is 'lmp'.",
        "study.toml: market.offer_steps: 0 is not allowed. It must be greater than or equal to 1.",
        "study.toml: market.netwrk: Unknown key. The nearest known one is 'network'.",
    ]
