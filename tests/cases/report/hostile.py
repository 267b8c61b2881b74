"""A small congested study of eight days, in which the user's names look like formulas, markup and paths."""

from pcm.system import components as c
from tests import builders
from tests.cases import tiny

PLANT, TWO, ONE = "=1+1", "../x", "<b>x</b>"
TITLE = "Synthetic </script><img src=x onerror=console.error(1)> | *y* $z$"
TECHNOLOGY = "=SUM(A1)"


def study(**keys):
    weather = tiny.system()
    system = builders.system(
        builders.hourly(14, A=[70] * 12 + [220] * 12, B=10),
        links=[c.Link(name="<i>path</i>", from_zone="B", to_zone="A", forward_mw=100, backward_mw=100)],
        thermal=[
            builders.unit("cheap", 150, 10, zone="B", technology="steam"),
            builders.unit("dear", 200, 50, technology=TECHNOLOGY),
        ],
        renewables=[c.Renewable(name=name, zone="A", max_mw=40, profile="wind") for name in ("wind", "gale")],
        hybrids=[
            c.Hybrid(name=PLANT, renewable="wind", discharge_mw=10, energy_mwh=40, degradation_usd_per_mwh=1),
            c.Hybrid(name="second", renewable="gale", discharge_mw=5, energy_mwh=10, plan="hybrid_balance"),
        ],
        profile_forecast=weather.profile_forecast,
        profile_actual=weather.profile_actual,
    )
    cases = {
        "base": {"title": "No hybrid", "without_hybrids": True},
        TWO: {"title": "@two", "base": "base"},
        ONE: {"title": TITLE, "base": "base", "prices_from": TWO, "hybrids": {"participation": "1R"}},
    }
    defaults = {"systems": {"tiny": system}, "title": TITLE, "days": 8, "spin_up_days": 0}
    return tiny.study(cases, **(defaults | keys))
