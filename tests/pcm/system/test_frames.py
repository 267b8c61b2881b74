import numpy as np
import pandas as pd
import pytest

from pcm.system.series import Series
from pcm.system.system import SERIES, TABLES
from tests.pcm.formats.spellings import refusal
from tests.pcm.system.example import changed, content, example

SYSTEM = example()


def test_every_table_and_series_comes_back_from_its_frame():
    frames = {part: SYSTEM.to_frame(part) for part in (*TABLES, *SERIES)}
    assert content(SYSTEM.with_frames(**frames)) == content(SYSTEM)


def test_a_frame_is_indexed_by_name_or_by_local_time():
    assert SYSTEM.to_frame("thermal").loc["steam", "max_mw"] == 1500.5
    assert SYSTEM.to_frame("load_actual").index[0].isoformat() == "2019-07-13T00:00:00-04:00"


def test_rows_are_edited_and_added_as_in_any_frame():
    units = SYSTEM.to_frame("thermal")
    units["om_usd_per_mwh"] += 2
    units.loc["new", ["zone", "bus", "fuel", "max_mw", "heat_rate_mmbtu_per_mwh"]] = [
        "West",
        "b1",
        "gas",
        50,
        9,
    ]
    *old, new = SYSTEM.with_frames(thermal=units).thermal
    assert [unit.om_usd_per_mwh for unit in old] == [unit.om_usd_per_mwh + 2 for unit in SYSTEM.thermal]
    assert (new.name, new.heat_rate_mmbtu_per_mwh, new.min_mw, new.must_run) == ("new", (9,), 0, False)


def test_a_plain_frame_needs_only_the_required_columns_and_no_time_zone():
    load = pd.DataFrame({"West": [1.0, 2.0]}, pd.date_range("2019-07-13", periods=2, freq="h"))
    system = SYSTEM.with_frames(fuels=pd.DataFrame({"name": ["gas"], "# source": ["us"]}), load_actual=load)
    assert system.fuels[0].price_usd_per_mmbtu is None
    assert system.load_actual.edges_s[0] == SYSTEM.load_actual.edges_s[0]


def test_one_value_changes_in_one_line():
    assert content(SYSTEM.with_values("thermal", "steam", max_mw=1400)) == content(
        changed(SYSTEM, "thermal", max_mw=1400.0)
    )
    assert SYSTEM.with_values("outages", 0, available_mw=None).outages[0].available_mw == 0
    assert SYSTEM.with_values("thermal", "steam", start_cost_usd=np.float64(5)).thermal[0].start_cost_usd == (
        5,
    )


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda s: s.with_values("thermal", "stem", max_mw=1), "'steam'"),
        (lambda s: s.with_values("thermal", "steam", mx_mw=1), "'max_mw'"),
        (lambda s: s.with_values("thermal", "steam", max_mw=-1), "column max_mw: steam: -1 is not allowed"),
        (lambda s: s.with_values("termal", "steam", max_mw=1), "'thermal'"),
        (lambda s: s.to_frame("load"), "load_actual"),
        (lambda s: s.with_frames(thermal=s.to_frame("thermal").assign(VOM=1)), "column VOM: Unknown"),
    ],
)
def test_a_slip_is_refused_by_name(call, said):
    assert said in str(refusal(call, SYSTEM)[0])


def test_a_system_and_a_series_describe_themselves_briefly():
    lines = repr(SYSTEM).splitlines()
    assert lines[0].startswith("System in America/New_York")
    assert "  storage: 1, of 10 MW and 40 MWh" in lines
    assert len(lines) <= 10
    series = Series(np.array([0, 900, 1800]), ("a", "b"), np.zeros((2, 2)))
    assert repr(series) == "Series of a, b: 2 intervals from 1970-01-01 00:00 to 1970-01-01 00:30 UTC"
    assert repr(Series.empty()) == "Series.empty()"
