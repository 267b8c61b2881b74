"""The answer in words, and what a reader must know before trusting it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from cases.report.names import VERDICTS, dollars
from cases.report.parts import explain_differences
from cases.tables.differences import verdict
from cases.tables.intervals import MIN_DAYS, half_width
from cases.tables.plant_rows import NOTABLE_MWH
from cases.tables.stored_results import StoredResults

MOST_GROUPS = 6
_KEYS = ["case", "period", "against"]
# What the better side does, and the sign of the difference when that side is 2R.
_BETTER = {"operating_cost": ("costs the system less", -1), "hybrid_profit": ("earns the owner more", 1)}


def answer(results: StoredResults) -> list[str]:
    """Return the paragraphs that open the report: what costs least, what earns most, and what is noise."""
    found = results.tables["differences"].dropna(subset="difference_usd")
    models = found[found["comparison"] == "2R_vs_1R"]
    of = {name: models[models["quantity"] == name] for name in (*_BETTER, "net_cost")}
    paragraphs = []
    if len(models):
        cost, profit = (_contest(of[name], *_BETTER[name]) for name in _BETTER)
        paragraphs += [cost + _net_caveat(of["operating_cost"], of["net_cost"])]
        paragraphs += [profit + _main_cause(results, of["hybrid_profit"])]
    pairs = found[found["quantity"].isin(list(_BETTER))].drop_duplicates([*_KEYS, "quantity"])
    if len(pairs):
        unjudged = pairs["verdict"] == "too_few_days"
        text = "" if unjudged.all() else f"Differences in cost and profit: {_tally(pairs)}. "
        if unjudged.any():
            text += f"An interval needs at least {MIN_DAYS} days, so a difference over fewer may be noise."
        paragraphs.append(text.strip())
    paragraphs += islice(leaders := _leaders(results), MOST_GROUPS)
    if next(leaders, None):
        paragraphs.append("The tables give the other periods and cases.")
    return paragraphs or ["No run has finished, so there is no answer yet."]


def alarms(results: StoredResults) -> list[str]:
    """Return one sentence for each of failed runs, unfinished runs, shed load and reserve shortage."""
    status, reliability = results.tables["runs"]["status"], results.tables["reliability"]
    found = [
        f"{count} of {len(status)} runs {what}."
        for state, what in (("failed", "failed"), ("unfinished", "are unfinished"))
        if (count := (status == state).sum())
    ]
    for column, what in (("unserved_mwh", "Load was shed"), ("reserve_shortage_mwh", "Reserve was short")):
        if len(mwh := reliability[column][reliability[column] >= NOTABLE_MWH]):
            most = f"{mwh.max():,.1f}" if mwh.max() >= 1 else f"{mwh.max():.3f}"
            found.append(f"{what} in {len(mwh)} of {len(reliability)} runs, by up to {most} MWh.")
    return found


def _contest(rows: pd.DataFrame, better: str, sign: int) -> str:
    """Say which of 2R and 1R does better, among cases that differ in nothing else."""
    differing = rows[rows["verdict"] != "identical"]
    if differing.empty:
        return f"Neither 2R nor 1R {better}: they are identical."
    lead = sign * differing["difference_usd"]
    won = {"2R": differing[lead > 0], "1R": differing[lead < 0]}
    sentences = []
    for model, other in sorted([("2R", "1R"), ("1R", "2R")], key=lambda pair: -len(won[pair[0]])):
        if len(own := won[model]):
            where = "the one comparison" if len(rows) == 1 else f"{len(own)} of {len(rows)} comparisons"
            sentences.append(f"{model} {better} than {other} in {where}, by {_span(own)} ({_tally(own)}).")
    return " ".join(sentences)


def _span(rows: pd.DataFrame) -> str:
    if rows["delta_pct"].isna().any():
        sizes = [dollars(usd) for usd in sorted(rows["difference_usd"].abs())]
    else:
        sizes = [f"{_two_figures(pct)}%" for pct in sorted(rows["delta_pct"].abs())]
    return " to ".join(dict.fromkeys([sizes[0], sizes[-1]]))


def _two_figures(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _tally(rows: pd.DataFrame) -> str:
    counts = rows["verdict"].value_counts()
    if len(counts) == 1:
        return ("each " if len(rows) > 1 and "too_few_days" not in counts else "") + VERDICTS[counts.index[0]]
    nouns = VERDICTS | {"too_few_days": "too short to judge"}
    return ", ".join(f"{counts[key]} {words}" for key, words in nouns.items() if key in counts)


def _net_caveat(cost: pd.DataFrame, net: pd.DataFrame) -> str:
    both = cost.merge(net, on=_KEYS, suffixes=("", "_net"))
    turned = (both["difference_usd"] * both["difference_usd_net"] < 0) & (both["verdict"] != "identical")
    count = (turned | (both["verdict"] != both["verdict_net"])).sum()
    text = f" Counting the energy left in store changes the sign or the verdict in {count} of {len(both)}."
    return text if count else ""


def _main_cause(results: StoredResults, profit: pd.DataFrame) -> str:
    total = profit["difference_usd"].sum()
    if (profit["verdict"] == "identical").all() or not total:
        return ""
    parts = explain_differences(results).merge(profit[_KEYS], on=_KEYS)
    usd = parts[parts["split"] == "profit_by_cause"].groupby("part")["difference_usd"].sum() * np.sign(total)
    cause = str(usd.idxmax()).lower().replace(": ", " due to ")
    model = "2R" if total > 0 else "1R"
    return f" In all, {model} leads by {dollars(total)}; its largest gain is {dollars(usd.max())} on {cause}."


def _leaders(results: StoredResults) -> Iterator[str]:
    """Name the best cases of each period, among those that share a base."""
    daily, cases = results.tables["daily"], results.cases
    bases = {setup.base for setup in cases.values()}
    family = [cases[case].base or (case if case in bases else "") for case in daily["case"]]
    for (period, base), rows in daily.assign(base=family).groupby(["period", "base"], sort=False):
        cost, profit = (_leader(results, rows, str(period), quantity) for quantity in _BETTER)
        among = f", among case {base} and those based on it" if base and len(set(family)) > 1 else ""
        yield f"In {period}{among}, {cost}" + (f" {profit[0].upper()}{profit[1:]}" if profit else "")


def _leader(results: StoredResults, rows: pd.DataFrame, period: str, quantity: str) -> str:
    usd = rows.pivot(index="day", columns="case", values=f"{quantity}_usd").dropna(axis=1)
    if usd.empty:
        return ""
    best, *others = (usd.sum() * -_BETTER[quantity][1]).sort_values(kind="stable").index
    title = results.cases[best].title
    name = f"case {best} ({title})" if title else f"case {best}"
    verb, most = (
        ("costs the system", "least") if quantity == "operating_cost" else ("earns the owner", "most")
    )
    if not others:
        total = usd[best].sum()
        return f"{name} {verb} {'-' if total < 0 else ''}{dollars(total)}."
    lead = (usd[best] - usd[others[0]]).to_numpy(float)
    found, both = results.tables["differences"], [best, others[0]]
    same = (found["period"] == period) & (found["quantity"] == quantity)
    # A stored verdict also knows the noise across replicates.
    stored = found[same & found["case"].isin(both) & found["against"].isin(both)]["verdict"]
    judged = stored.iloc[0] if len(stored) else verdict(lead, half_width(lead), np.nan)
    if judged == "identical":
        return f"{name} {verb} {most}, level with case {others[0]}."
    return f"{name} {verb} {most}, {dollars(lead.sum())} ahead of case {others[0]} ({VERDICTS[judged]})."
