"""A study's answer in one sentence, and how sure it is."""

from collections.abc import Mapping, Sequence
from math import isnan

import pandas as pd

from cases.study.setups import Setup
from cases.tables.intervals import MIN_DAYS
from cases.tables.paired import LEADING
from cases.tables.pairs import leading_rows
from cases.tables.phrases import (
    Effect,
    Tables,
    bound,
    bound_in_words,
    counted,
    dollars,
    figures,
    is_judged,
    names_in_words,
    rounded_up,
    span,
)
from cases.tables.pooling import ALL

_NOUNS = {
    "total_cost": "total cost",
    "profit_at_common_prices": "the hybrids' profit",
    "storage_profit": "stand-alone storage's profit",
}
_MODELS = "letting the market run a plant's battery (2R) instead of its owner bidding both as one (1R)"


def leading_quantities(rows: pd.DataFrame) -> list[str]:
    """Return the quantities that a reader sees first. Without hybrids, profit is stand-alone storage's."""
    present = set(rows["quantity"])
    cost, profit = LEADING
    return [name for name in (cost, profit if profit in present else "storage_profit") if name in present]


def answering_rows(tables: Tables) -> pd.DataFrame:
    """Return the rows of the table ``pooled`` that answer the study's question."""
    rows = leading_rows(tables["pooled"][tables["pooled"]["period"] == ALL])
    return rows[rows["quantity"].isin(leading_quantities(rows))]


def has_interval(rows: pd.DataFrame) -> bool:
    """Tell whether any of these differences has an interval."""
    return bool(rows["high_usd"].notna().any())


def answer_in_words(tables: Tables, setups: Mapping[str, Setup], *, stopped: bool = False) -> list[str]:
    """Return the answer, then how sure it is. ``stopped`` says that the run went on until it was precise."""
    rows, names = answering_rows(tables), names_in_words(setups)
    if rows.empty:
        return [_without_comparison(tables, names)]
    days = span([f"{count:,}" for count in sorted(rows["days"])]) + (
        " day" if rows["days"].max() == 1 else " days"
    )
    if not has_interval(rows) and (rows["verdict"] != "identical").any():
        what = "2R or 1R" if rows["comparison"].iloc[0] == "2R_vs_1R" else "any case"
        return [
            f"This run is too short to say whether {what} does better: it has {days}, and an error bar needs "
            f"{MIN_DAYS} in a row.",
            "The tables show what happened on these days, but any difference in them may be noise. "
            "Run a month or more for an answer.",
        ]
    clauses = [
        _clause(rows[rows["quantity"] == name].to_dict("records"), _NOUNS[name])
        for name in leading_quantities(rows)
    ]
    joint = "; it " if len(rows) > len(clauses) else ", and "
    sentence = f"Over {days}, {_subject(rows, names)} {joint.join(clauses)}."
    return [sentence, _how_sure(rows, stopped), *_largest_saving(rows, names)]


def _subject(rows: pd.DataFrame, names: Mapping[str, str]) -> str:
    comparison, cases, others = rows["comparison"].iloc[0], rows["case"].unique(), rows["against"].unique()
    if comparison == "2R_vs_1R":
        return _MODELS
    case = f"“{names[cases[0]]}”" if len(cases) == 1 else "a case"
    partner = "its base" if comparison == "base" else "the case that it is set against"
    other = f"“{names[others[0]]}”" if len(others) == 1 else partner
    return f"{case}, compared with {other},"


def _clause(effects: Sequence[Effect], noun: str) -> str:
    """Say what the comparisons do to one quantity: real effects by their size, the rest by their bound."""
    groups: dict[str, list[Effect]] = {
        kind: [] for kind in ("lowers", "raises", "noise", "identical", "short")
    }
    for effect in effects:
        if effect["verdict"] == "real":
            groups["lowers" if effect["difference_usd"] < 0 else "raises"].append(effect)
        else:
            groups[effect["verdict"] if is_judged(effect) else "short"].append(effect)
    phrases: list[str] = []
    for kind, own in groups.items():
        if not own:
            continue
        phrase = _phrase(kind, own, "it" if phrases else noun, brief=bool(phrases))
        if len(own) < len(effects):
            phrase += f" in {len(own)}" + ("" if phrases else f" of {len(effects)} comparisons")
        elif len(own) > 1:
            phrase += " in both comparisons" if len(own) == 2 else f" in all {len(own)} comparisons"
        phrases.append(phrase)
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def _phrase(kind: str, effects: Sequence[Effect], noun: str, *, brief: bool) -> str:
    if kind == "identical":
        return f"leaves {noun} unchanged"
    if kind == "short":
        return f"has too few days to judge {noun}"
    if kind == "noise" and brief and not any(isnan(effect["delta_pct"]) for effect in effects):
        return f"keeps it within ±{figures(max(bound(effect)[1] for effect in effects))}%"
    if kind == "noise":
        return f"leaves {noun} the same to {bound_in_words(*map(bound, effects))}"
    sizes = span([dollars(usd) for usd in sorted(abs(effect["difference_usd"]) for effect in effects)])
    percents = sorted(abs(effect["delta_pct"]) for effect in effects)
    if not any(map(isnan, percents)):
        sizes += f" ({span([f'{figures(pct)}%' for pct in percents])})"
    return f"{kind} {noun} by {sizes}"


def _how_sure(rows: pd.DataFrame, stopped: bool) -> str:
    if not has_interval(rows):
        return "The cases did not differ on these days, which are too few to say that they never would."
    widths = []
    for name in leading_quantities(rows):
        own = rows[rows["quantity"] == name]
        if half_pct := sorted((own["delta_high_pct"] - own["delta_pct"]).dropna().round(9)):
            widths.append(f"{span([f'±{figures(rounded_up(pct))}%' for pct in half_pct])} on {_NOUNS[name]}")
    text = f"The 95% margin of error is {', and '.join(widths)}. " if widths else ""
    text += "A difference inside its margin is given as a bound; one in twenty falls outside by chance. "
    if stopped:
        text += "The margins are widened because the run went on until it was precise. "
    return text + "Margins cover the luck of these days, not errors in data or model."


def _largest_saving(rows: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    costs = rows[rows["quantity"] == "total_cost"]
    savings = costs[(costs["verdict"] == "real") & (costs["difference_usd"] < 0)]
    if rows["comparison"].iloc[0] == "2R_vs_1R" or len(costs) == 1 or savings.empty:
        return []
    best = savings.sort_values("difference_usd").iloc[0]
    case, against = (names[best[key]] for key in ("case", "against"))
    return [f"The largest real saving is {dollars(best['difference_usd'])}, by “{case}” against “{against}”."]


def _without_comparison(tables: Tables, names: Mapping[str, str]) -> str:
    daily = tables["daily"]
    if daily.empty:
        return "No run has finished, so there is no answer yet."
    if daily["case"].nunique() > 1:
        return "No two finished cases are compared, so there is no answer beyond the tables."
    usd = daily["operating_cost_usd"].sum()
    case, sign = names[daily["case"].iloc[0]], "-" if usd < 0 else ""
    return f"Over {counted(len(daily), 'day')}, “{case}” costs the system {sign}{dollars(usd)} to operate."
