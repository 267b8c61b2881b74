import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

BID = """
import hashlib
from datetime import date
import numpy as np
import bidding
from tests.bidding.samples import history, hybrid

past = history()
past.table["price_da"] = (past.table["price_da"] - 15).round(2)
scenarios = bidding.make_scenarios(past, date(2019, 7, 10), bidding.ForecastSettings(generation_scenarios=4))
plant = hybrid(battery={"cycles_per_day": 1})
bid = bidding.optimise_bid(scenarios, plant, bidding.BidSettings(search_nodes=0))
curves = bid.curves, bidding.with_spike_steps(bid, battery_plan=True)
matrix = np.random.default_rng(0).random((99, 99))
for values in (repr((curves, bid.objective)).encode(), (matrix @ matrix).tobytes()):
    print(hashlib.sha256(values).hexdigest())
"""


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="these are x86's kernels")
def test_bids_are_the_same_bit_for_bit_on_every_blas_kernel():
    def digests(kernel):
        options = {"cwd": Path(__file__).parents[3], "env": os.environ | {"OPENBLAS_CORETYPE": kernel}}
        return subprocess.check_output([sys.executable, "-c", BID], text=True, **options).split()

    (bid, product), (other_bid, other_product) = digests("Nehalem"), digests("Haswell")
    if product == other_product:
        pytest.skip("this NumPy's BLAS ignores OPENBLAS_CORETYPE")
    assert bid == other_bid
