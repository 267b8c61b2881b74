import re
import sys
import types
from pathlib import Path

import xarray as xr

import pcm

PAGE = Path(__file__).parents[3] / "docs" / "extending.md"


def test_the_manuals_model_is_2r_once_its_limit_is_lifted(monkeypatch):
    example = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", example)
    for code in re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), flags=re.S | re.M):
        exec(code, example.__dict__)
    example.HalfPower.share = 1.0
    # With no look-ahead, a model that lacks 2R's end target would empty the battery.
    cycles = pcm.Cycle(name="day_ahead", role="day_ahead"), pcm.Cycle(name="real_time", role="real_time")
    own, built_in = (
        pcm.simulate(example.taking_part_as(name), example.DAY, 2, pcm.MarketSettings(cycles=cycles))
        for name in ("example:HalfPower", "2R")
    )
    assert float(built_in.da_storage_mw.max()) == 50
    compared = [name for name in built_in if not name.endswith("_seconds")]
    xr.testing.assert_allclose(own[compared], built_in[compared])
