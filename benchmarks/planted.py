"""Are the intervals honest? Placebos, planted effects, and what each device moves, on ny-hybrids.

    python -m benchmarks.planted placebos|devices [--out FOLDER] [--like RESULTS]

RESULTS is a finished ny-hybrids. Its runs are then copied and not solved again.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import cases
from cases.tables.intervals import half_width
from cases.tables.paired import LEADING, compare
from cases.tables.pairs import Pair
from cases.tables.scores import score

TWO_R = {"low": "4", "high": "11"}
PAIRS = (("4", "5"), ("11", "12"))
FLAT_UNIT, PLANTED_PCT = "B_NUC_1", 0.02
KEYS = ["case", "against", "period", "quantity"]


def placebos(options: argparse.Namespace) -> None:
    """Compare runs that differ in tie-breaking alone, and then in a known extra cost as well."""
    study, every = cases.load_study("ny-hybrids"), {}
    for mix, case in TWO_R.items():
        names = [f"{mix}-{seed}" for seed in range(options.seeds)]
        for seed, name in enumerate(names):
            own = {"base": "", "compare_with": tuple(names[:seed]), "market": {"tie_break_seed": seed}}
            every[name] = study.cases[case].model_copy(update=own)
    study = study.model_copy(update={"cases": every})
    results = _run(study, "placebos", options)
    print("Placebos", _coverage(_leading(results).assign(truth_usd=0.0)), sep="\n")

    period, lows = options.period, tuple(name for name in every if name.startswith("low"))
    flat_mwh = float(results.dataset(lows[0], period)["rt_thermal_mw"].sel(thermal=FLAT_UNIT).sum())
    row = (
        _leading(results)
        .query("against == @lows[0] and period == @period and quantity == 'total_cost'")
        .iloc[0]
    )
    total_usd = 100 * (row.high_usd - row.low_usd) / (row.delta_high_pct - row.delta_low_pct)
    planted_usd = PLANTED_PCT / 100 * total_usd
    om_usd = next(unit.om_usd_per_mwh for unit in study.systems["low"].thermal if unit.name == FLAT_UNIT)
    change = {"thermal": {FLAT_UNIT: {"om_usd_per_mwh": om_usd + planted_usd / flat_mwh}}}
    own = {"compare_with": lows, "market": {"tie_break_seed": options.seeds}, "change": change}
    study = study.model_copy(update={"cases": every | {"planted": every[lows[0]].model_copy(update=own)}})
    results = cases.run_study(
        study, results.folder, cases=["planted"], periods=[period], workers=options.workers
    )
    rows = _leading(results).query("case == 'planted' and quantity == 'total_cost' and period == @period")
    print(
        f"\n{PLANTED_PCT}% planted",
        rows[[*KEYS, "delta_pct", "half_pct", "verdict"]].round(4).to_string(index=False),
        sep="\n",
    )
    print(_coverage(rows.assign(truth_usd=planted_usd)))


def devices(options: argparse.Namespace) -> None:
    """Print 2R against 1R as shipped, with linear commitment, and with no long-term plan or common start."""
    study = cases.load_study("ny-hybrids")
    chosen = {name: study.cases[name].model_copy(update={"base": ""}) for pair in PAIRS for name in pair}
    study = study.model_copy(
        update={"cases": chosen, "periods": {options.period: study.periods[options.period]}}
    )
    variants = {
        "shipped": study,
        "linear": study.with_market(quality="linear"),
        "free": study.with_market(long_term_plan=False).with_value("common_start", False),
    }
    found = {name: _run(variant, name, options) for name, variant in variants.items()}
    for name, results in found.items():
        rows = _leading(results)
        print(
            name, rows[[*KEYS, "delta_pct", "half_pct", "verdict"]].round(4).to_string(index=False), sep="\n"
        )
        print(f"geometric mean half-width {np.exp(np.log(rows.half_pct).mean()):.3f}%")
        seconds = results.tables["solve_time"][["da_seconds", "rt_seconds"]].to_numpy().sum()
        print(f"markets {seconds:.0f} s\n")

    print("Linear commitment as a control variate, if its own mean were known exactly")
    for pair in PAIRS:
        for period in study.periods:
            whole, linear = (_daily_usd(found[name], pair, period) for name in ("shipped", "linear"))
            for quantity in LEADING:
                slope = np.polyfit(linear[quantity], whole[quantity], 1)[0]
                left = half_width(whole[quantity] - slope * linear[quantity]) / half_width(whole[quantity])
                correlation = np.corrcoef(whole[quantity], linear[quantity])[0, 1]
                print(*pair, period, quantity, f"correlation {correlation:.2f}, width left {left:.2f}")


def _run(study: cases.Study, name: str, options: argparse.Namespace) -> cases.Results:
    folder = options.out / name
    if options.like and not folder.exists() and name in ("placebos", "shipped"):
        shutil.copytree(options.like, folder)
    return cases.run_study(study, folder, workers=options.workers)


def _leading(results: cases.Results) -> pd.DataFrame:
    rows = results.tables["differences"].dropna(subset="difference_usd")
    rows = rows[rows["quantity"].isin(LEADING)]
    return rows.assign(half_pct=(rows.delta_high_pct - rows.delta_low_pct) / 2)


def _coverage(rows: pd.DataFrame) -> str:
    # Half a cent keeps two identical runs from counting as a miss.
    covered = (rows.low_usd - 0.005 <= rows.truth_usd) & (rows.truth_usd <= rows.high_usd + 0.005)
    rows = rows.assign(
        covered=covered, identical=rows.verdict == "identical", mix=rows.against.str.split("-").str[0]
    )
    table = rows.groupby(["quantity", "mix", "period"]).agg(
        pairs=("covered", "size"),
        covered=("covered", "sum"),
        identical=("identical", "sum"),
        median_half_pct=("half_pct", "median"),
        largest_pct=("delta_pct", lambda pct: pct.abs().max()),
    )
    return f"{table.round(4).to_string()}\ncovered: {covered.sum()} of {len(rows)}"


def _daily_usd(results: cases.Results, pair: tuple[str, str], period: str) -> dict[str, np.ndarray]:
    daily = {
        cases.Run(case, period): score(
            results.cases[case], results.dataset(case, period), with_rows=False
        ).daily
        for case in pair
    }
    compared = compare(Pair(*pair, "2R_vs_1R"), period, daily, results.cases)
    return {quantity: compared.replicates[quantity][0].net_usd for quantity in LEADING}


def main() -> None:
    """Run one part."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planted", description=__doc__)
    parser.add_argument("part", choices=("placebos", "devices"))
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks/planted"))
    parser.add_argument("--like", type=Path, help="results of ny-hybrids, to start from")
    parser.add_argument(
        "--seeds", type=int, default=5, help="runs of each mix and month. Five make ten pairs"
    )
    parser.add_argument("--period", default="july", help="the month of the planted cost, and of the devices")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    (placebos if options.part == "placebos" else devices)(options)


if __name__ == "__main__":
    main()
