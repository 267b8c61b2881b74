import pytest

from benchmarks import pypsa_peer
from cases import load_study


def test_pypsa_is_timed_on_the_problem_that_we_solve():
    pytest.importorskip("pypsa", reason="needs the extra pypsa")
    ours_usd, theirs_usd = pypsa_peer.optima(load_study("ny-hybrids").systems["low"], pypsa_peer.DAYS[-1])
    assert ours_usd == pytest.approx(theirs_usd, rel=1e-6)
