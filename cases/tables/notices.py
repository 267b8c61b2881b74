"""What a reader must know before trusting a study's tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import pandas as pd

from cases.study.setups import Setup
from cases.tables.phrases import Tables, counted, names_in_words
from cases.tables.plant_rows import NOTABLE_MWH
from pcm.wording import listed

# A day's proven gap above the first is worth a note, and above the second invalidates a comparison.
NOTED_GAP_PCT, WIDE_GAP_PCT = 0.05, 1.0
# More notices of one kind in a period would bury the others.
MOST_ALIKE = 3
MOST_DAYS = 3

Level = Literal["input", "note", "invalid"]
Who = Callable[[Iterable[str]], str]
_NOTED = (
    ("solve_time", "short_look_ahead_days", "the data's end shortened the look-ahead on {:.0f} day(s)"),
    ("solve_time", "time_limit_hits", "the time limit stopped {:.0f} market(s), so a rerun may differ"),
    ("reliability", "surplus_mwh", "{:,.3f} MWh of generation could not be absorbed"),
    ("reliability", "reserve_shortage_mwh", "RESERVE WAS SHORT by {:,.3f} MWh"),
    ("reliability", "unserved_export_mwh", "{:,.3f} MWh of scheduled exports could not be served"),
)
_LINEAR = "commitment was linear, which gives an estimate and not a schedule that the units could follow"
_SHED = "LOAD WAS SHED, {:,.3f} MWh, which the operating cost leaves out"


class Notice(NamedTuple):
    """A warning about the input, a note on the runs, or something that invalidates a result."""

    level: Level
    text: str


def notices(
    tables: Tables, setups: Mapping[str, Setup], input_warnings: Sequence[str], *, in_words: bool = False
) -> list[Notice]:
    """Return every notice, the gravest last. Cases go by their names, or ``in_words`` by their titles."""
    titles = names_in_words(setups)

    def who(cases: Iterable[str]) -> str:
        distinct = dict.fromkeys(cases)
        return listed(f"“{titles[case]}”" for case in distinct) if in_words else f"case {listed(distinct)}"

    noted = [text for table, column, form in _NOTED for text in _amounts(tables, who, table, column, form)]
    if in_words:
        noted = [text.replace("RESERVE WAS SHORT", "reserve was short") for text in noted]
    noted += _missed_targets(tables, who)
    noted += _passed_limits(tables, who)
    noted += _other_reserves(tables, who, setups)
    noted += _noted_gaps(tables, who, setups)
    if linear := [case for case in tables["runs"]["case"] if setups[case].market.quality == "linear"]:
        noted.append(f"{who(linear)}: {_LINEAR}.")
    invalid = [*_wide_gaps(tables, who, setups)]
    invalid += _amounts(tables, who, "reliability", "unserved_mwh", _SHED)
    invalid += _failures(tables, who)
    levels: dict[Level, Sequence[str]] = {"input": input_warnings, "note": noted, "invalid": invalid}
    return [Notice(level, text) for level, texts in levels.items() for text in texts]


def has_wide_gap(daily: pd.DataFrame) -> pd.Series:
    """Mark the rows of the table ``daily`` whose gap invalidates a comparison.

    On a day that costs next to nothing a large percentage is few dollars, so the gap must also be that
    share of the run's mean day.
    """
    usd = daily["operating_cost_usd"].abs().astype(float)
    size = (usd / usd.groupby([daily["case"], daily["period"]]).transform("mean")).fillna(1.0).clip(upper=1)
    return daily["da_gap_pct"] * size > WIDE_GAP_PCT


def _amounts(tables: Tables, who: Who, table: str, column: str, form: str) -> Iterator[str]:
    notable = tables[table][tables[table][column] >= NOTABLE_MWH]
    for period, rows in notable.groupby("period", sort=False):
        alike = rows.groupby(rows[column].map(form.format), sort=False)["case"]
        if alike.ngroups <= MOST_ALIKE:
            yield from (f"{who(cases)}, {period}: {what}." for what, cases in alike)
        else:
            worst = rows.sort_values(column, ascending=False, kind="stable").iloc[0]
            yield (
                f"{who([worst['case']])}, {period}: {form.format(worst[column])}. "
                f"That is the worst of {len(rows)} cases; the {table} table has them all."
            )


def _missed_targets(tables: Tables, who: Who) -> Iterator[str]:
    for plant, rows in tables["missed_targets"].groupby("plant", sort=False):
        days = listed(sorted(set(rows["day"])))
        yield (
            f"{who(rows['case'])}: {plant} missed its end_soc target on {days}, "
            f"by up to {rows['miss_mwh'].abs().max():,.3f} MWh. The missed_targets table has each day."
        )


def _passed_limits(tables: Tables, who: Who) -> Iterator[str]:
    limits = tables["binding_limits"]
    rows = limits[(limits["market"] == "real_time") & (limits["excess"] >= NOTABLE_MWH)]
    if len(rows):
        yield (
            f"{who(rows['case'])}: real time paid to pass the soft limit of {listed(rows['name'].unique())}. "
            "The binding_limits table says by how much."
        )


def _other_reserves(tables: Tables, who: Who, setups: Mapping[str, Setup]) -> Iterator[str]:
    def required(case: str) -> set[tuple[object, ...]]:
        needs = setups[case].system.reserve_requirements
        return {(x.products, x.zones, x.mw, x.schedule, x.load_share, x.ver_shares) for x in needs}

    pairs = tables["total_cost"][["case", "against"]].drop_duplicates().itertuples(index=False)
    if unlike := [case for case, other in pairs if required(case) != required(other)]:
        yield (
            f"{who(unlike)}: the case that it is compared with has other reserve requirements. Total cost "
            "charges each for falling short of its own, and puts no value on holding more."
        )


def _noted_gaps(tables: Tables, who: Who, setups: Mapping[str, Setup]) -> Iterator[str]:
    daily = tables["daily"]
    rows = daily[(daily["da_gap_pct"] > NOTED_GAP_PCT) & ~has_wide_gap(daily)]
    if len(rows):
        worst = rows.nlargest(MOST_DAYS, "da_gap_pct").to_dict("records")
        days = "; ".join(f"{row['day']} in {who([row['case']])}, {row['da_gap_pct']:.2f}%" for row in worst)
        yield (
            f"On {len(rows):,} of {counted(len(daily), 'simulated day')} the day-ahead cost may be more than "
            f"{NOTED_GAP_PCT}% above the optimum. The widest proven gaps: {days}. "
            f"{_remedy(rows, setups)} The daily table has each gap."
        )


def _wide_gaps(tables: Tables, who: Who, setups: Mapping[str, Setup]) -> Iterator[str]:
    wide = tables["daily"][has_wide_gap(tables["daily"])]
    for period, rows in wide.groupby("period", sort=False):
        yield (
            f"{who(rows['case'])}, {period}: THE DAY-AHEAD GAP STAYED WIDE on "
            f"{listed(sorted(set(rows['day'])))}. The cost may be up to {rows['da_gap_pct'].max():.1f}% "
            f"above the optimum. {_remedy(rows, setups)}"
        )


def _remedy(rows: pd.DataFrame, setups: Mapping[str, Setup]) -> str:
    qualities = {setups[case].market.quality for case in rows["case"].unique()}
    if "fast" in qualities:
        return "To narrow the gap, run with --quality standard or --quality exact."
    if qualities == {"exact"}:
        return "To narrow the gap, raise time_limit_s, or run with a commercial --solver."
    return "To narrow the gap, run with --quality exact, or with a commercial --solver."


def _failures(tables: Tables, who: Who) -> Iterator[str]:
    runs = tables["runs"]
    for row in runs[runs["status"] != "ok"].to_dict("records"):
        replicate = f", replicate {row['replicate']}" if row["replicate"] else ""
        what = row["message"] or "Unfinished. Run the study again to resume it."
        yield f"{who([row['case']])}, {row['period']}{replicate}: {what}"
