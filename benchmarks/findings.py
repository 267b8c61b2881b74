"""Run the bundled studies, or go on with them, and print every figure of docs/findings.md.

    python -m benchmarks.findings FOLDER [--real SOURCE] [--only STUDY] [--audit]

SOURCE holds the 2019 data that benchmarks/ny2019.py reads. Each study gets a results folder in FOLDER.
"""

import argparse
from pathlib import Path

import cases
from benchmarks import ny2019, source_findings
from benchmarks.markdown import effect, show

LEADING = ("total_cost", "profit_at_common_prices", "hybrid_profit")
HEADS = ("Total cost, %", "Profit at common prices, %", "Profit at own prices, %")
STUDIES = ("ny-year", "ny-hybrids", "ny-extensions", "ny2019")


def effects(
    results: cases.Results, table: str, comparison: str, quantities: tuple[str, ...] = LEADING
) -> None:
    """Print one kind of comparison, a row for each pair and period."""
    rows = results.tables[table].query("comparison == @comparison and quantity in @quantities")
    found = []
    for keys, own in rows.groupby(["case", "against", "period"], sort=False):
        by_quantity = {row.quantity: row for row in own.itertuples()}
        cells = [effect(by_quantity[name]) if name in by_quantity else "" for name in quantities]
        usd = [f"{by_quantity[name].difference_usd:+,.0f}" for name in quantities[:2] if name in by_quantity]
        found.append([*keys, *cells, "; ".join(usd)])
    heads = [HEADS[LEADING.index(name)] if name in LEADING else name for name in quantities]
    show(f"{results.study.name}: {comparison}, {table}", ["Case", "Against", "Period", *heads, "$"], found)


def year(results: cases.Results) -> None:
    """Print the year's answer by season, its parts, and the days that the wanted precision needs."""
    effects(results, "pooled", "2R_vs_1R")
    effects(results, "pooled", "base", LEADING[:1])
    parts = results.tables["total_cost"].query("comparison == '2R_vs_1R'")
    print(parts.round().to_string(index=False))
    needs = results.precision_needs({"total_cost": 0.05, "profit_at_common_prices": 1.7})
    print(needs.round(4).to_string(index=False))


def report(name: str, results: cases.Results) -> None:
    """Print one study's figures."""
    if name == "ny-hybrids":
        effects(results, "differences", "2R_vs_1R")
        source_findings.report(results)
    elif name == "ny-extensions":
        for comparison in ("2R_vs_1R", "compare_with"):
            effects(results, "differences", comparison, (*LEADING, "storage_profit"))
        effects(results, "differences", "base", LEADING[:1])
    else:
        year(results)
    shed_mwh = results.tables["reliability"]["unserved_mwh"].sum()
    print(f"Load shed: {shed_mwh:,.3f} MWh", *results.warnings[-3:], sep="\n")


def finished(name: str, folder: Path, source: Path | None) -> cases.Results:
    """Return a study's results, after solving whatever they lack."""
    if name != "ny2019":
        return cases.run_study(name, folder / name)
    study = folder / "ny2019-study"
    if source and not study.exists():
        ny2019.write_study(source, study)
    return cases.run_study(study, folder / name, cases="1,4,5")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--real", type=Path, metavar="SOURCE", help="also run the real 2019 fleet")
    parser.add_argument("--only", choices=STUDIES)
    parser.add_argument("--audit", action="store_true", help="audit every run too")
    options = parser.parse_args()
    for name in [options.only] if options.only else STUDIES[: None if options.real else -1]:
        results = finished(name, options.folder, options.real)
        report(name, results)
        if options.audit:
            print(f"{name}: the audit finds {len(cases.audit_results(results))} faults")


if __name__ == "__main__":
    main()
