import pytest

from pcm.market.day_ahead import clear_day_ahead
from pcm.market.simulation import Simulator
from pcm.system import components as c
from tests.builders import DAY, hourly, settings, system, unit


@pytest.mark.parametrize(("count", "offer", "usd"), [(130, -10, 12_000), (130, -2, 19_200), (2, -9, 2400)])
def test_revenue_does_not_cancel_the_cost_that_a_large_gap_is_a_share_of(count, offer, usd):
    # Thermal units and wind each make 2,400 MWh, the first at $10.
    units = [unit(f"u{i}", 100, 10 + i) for i in range(count)]
    wind = c.Renewable(name="wind", zone="A", max_mw=100, profile="wind", offer_usd_per_mwh=offer)
    grid, market = system(200, units, renewables=[wind], profile_actual=hourly(wind=1)), settings()
    found = clear_day_ahead(grid, market, DAY, Simulator(grid, market).initial_state(DAY))
    assert found.cleared.scale_usd == pytest.approx(usd)
