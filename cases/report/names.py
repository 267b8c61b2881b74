"""The words that the report uses for cases, comparisons and verdicts."""

from cases.tables.stored_results import StoredResults

COMPARISONS = {
    "2R_vs_1R": "2R against 1R",
    "base": "Each case against its base",
    "compare_with": "Other comparisons",
}
QUANTITIES = {
    "operating_cost": "Operating cost",
    "net_cost": "Cost net of energy left",
    "hybrid_profit": "Hybrid profit",
    "storage_profit": "Storage profit",
    "total_cost": "Total cost",
    "profit_at_common_prices": "Profit at common prices",
}
VERDICTS = {
    "real": "beyond noise",
    "noise": "within noise",
    "too_few_days": "too few days to judge",
    "identical": "identical",
    "failed": "A RUN FAILED",
    "unfinished": "A RUN IS UNFINISHED",
}


def case_name(results: StoredResults, case: str) -> str:
    """Return a case's name with its title."""
    title = results.cases[case].title
    return f"{case}: {title}" if title else case


def pair_name(results: StoredResults, case: str, against: str) -> str:
    """Name a difference."""
    return f"{case_name(results, case)} against {case_name(results, against)}"


def dollars(usd: float) -> str:
    """Write the size of an amount."""
    return f"${abs(usd):,.0f}" if abs(usd) >= 10 else f"${abs(usd):.2f}"


def is_synthetic(results: StoredResults) -> bool:
    """Tell whether a study calls its data synthetic, in its name, its title or a system's name."""
    study = results.study
    return "synthetic" in " ".join([study.name, study.title, *study.systems]).lower()
