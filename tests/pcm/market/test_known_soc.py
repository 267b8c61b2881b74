import json

import pytest

from bidding import BANDS
from pcm import audit
from pcm.market.known_soc import BAND_SOCS, BAND_TOPS
from pcm.system import components as c
from tests.builders import hourly, run, series_of, system, unit

# The price is $10 but for 18:00 to 22:00, when it is $50. The VER is forecast to give 10 MW at 03:00 and
# 20 MW at 15:00, and gives nothing. The battery plans to store both, and may not charge from the grid.
UNITS = [unit("cheap", 500, 10), unit("dear", 900, 50)]
LOAD = [300] * 18 + [900] * 4 + [300] * 2


def grid(initial_soc):
    return system(
        LOAD,
        UNITS,
        renewables=[c.Renewable(name="v", zone="A", max_mw=100, profile="p")],
        storage=[c.Storage(name="alone", zone="A", discharge_mw=1, energy_mwh=10, initial_soc=0.42)],
        hybrids=[
            c.Hybrid(
                name="h",
                renewable="v",
                discharge_mw=50,
                energy_mwh=200,
                charge_efficiency=1,
                initial_soc=initial_soc,
                participation="2R_linked",
                grid_charging=False,
            )
        ],
        profile_forecast=hourly(p=[0.1 * (hour == 3) + 0.2 * (hour == 15) for hour in range(24)]),
        profile_actual=hourly(p=0),
    )


@pytest.mark.parametrize(("rule", "second_mwh"), [("gate_closure", 72), ("band", 60)])
def test_the_market_starts_from_what_it_is_told_and_real_time_from_the_truth(rule, second_mwh):
    # It sells 30 MWh that it never stored, and so ends at 82 - 30. By 11:00 only the first 10 were missing.
    found = run(grid(0.41), days=2, known_soc=rule)
    assert series_of(found.initial_soc_mwh, storage="h") == [82, 52]
    first_mwh = 100 if rule == "band" else 82
    assert series_of(found.known_soc_mwh, storage="h") == [first_mwh, second_mwh]
    assert series_of(found.da_soc_mwh, storage="h")[::24] == [first_mwh, second_mwh]
    assert series_of(found.known_soc_mwh, storage="alone")[0] == 4.2
    assert audit(grid(0.41), found) == []


@pytest.mark.parametrize(("rule", "claimed"), [("gate_closure", "band"), ("band", "gate_closure")])
def test_the_audit_catches_a_run_made_under_the_other_rule(rule, claimed):
    found = run(grid(0.41), days=2, known_soc=rule)
    found.attrs["settings"] = json.dumps(json.loads(found.attrs["settings"]) | {"known_soc": claimed})
    assert {violation.what for violation in audit(grid(0.41), found)} == {"known_soc"}


def test_the_bands_are_the_bidders():
    assert [*BAND_TOPS, 1] == [band.high for band in BANDS]
    assert list(BAND_SOCS) == [band.soc for band in BANDS]
