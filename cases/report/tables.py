"""The report's tables, laid out once for the page, the workbook and Markdown."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from cases.report.names import SEASONS, VERDICTS, case_names
from cases.report.parts import SPLITS, explain_differences
from cases.report.price_charts import MOST_LIMITS
from cases.tables.answer import leading_quantities
from cases.tables.notices import has_wide_gap
from cases.tables.phrases import QUANTITIES, effect_in_words, is_judged
from cases.tables.plant_rows import NOTABLE_MWH
from cases.tables.stored_results import StoredResults
from cases.terminal import plain


class Column(NamedTuple):
    """A heading over a column of a frame. Without ``decimals`` it holds text."""

    heading: str
    source: str
    decimals: int | None = None
    signed: bool = False

    def text(self, value: Any) -> str:
        """Write one of its values."""
        if value is None or self.decimals is None:
            return value or ""
        return format(
            value, f"{'+' if self.signed and round(value, self.decimals) else ''}z,.{self.decimals}f"
        )


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and None. ``flagged`` marks those that a reader must not miss."""

    title: str
    note: str
    columns: list[Column]
    rows: list[list[Any]]
    flagged: list[bool]


_WHO = [Column("Period", "period"), Column("Case", "case"), Column("Title", "title")]
_CHANGE = [
    Column("Change (%)", "delta_pct", 3, True),
    Column("95% low (%)", "delta_low_pct", 3, True),
    Column("95% high (%)", "delta_high_pct", 3, True),
    Column("Noise (%)", "noise_pct", 3),
]
_AGAINST = Column("Against", "against")
_NOT_OK = {"partner_failed": "COMPARED RUN FAILED", "partner_unfinished": "COMPARED RUN UNFINISHED"}


def _numbers(unit: str, decimals: int = 0, **headings: str) -> list[Column]:
    return [Column(f"{h} ({unit})" if unit else h, source, decimals) for source, h in headings.items()]


_EARNINGS = _numbers(
    "$",
    da_revenue_usd="Day-ahead revenue",
    rt_revenue_usd="Real-time revenue",
    reserve_revenue_usd="Reserve revenue",
    degradation_usd="Wear",
    ver_cost_usd="VER cost",
    profit_usd="Profit",
)
_MARKET = Column("Market", "market")
_LAYOUTS = {
    "effects": (
        "Size of each effect",
        "Each is the case less the one that it is set against, over all periods. A real effect has its 95% "
        "margin of error, and any other a bound.",
        [_AGAINST, Column("Days", "days", 0), Column("Quantity", "quantity"), Column("Effect", "effect")],
    ),
    "production_cost": (
        "Production cost",
        "What the real-time dispatch cost, and its change from the base case. Neither imports nor the "
        "value of the energy left in store are part of it.",
        [
            *_numbers("$", operating_cost_usd="Operating cost", stored_value_usd="Left in store"),
            Column("Against", "base"),
            *_CHANGE,
        ],
    ),
    "hybrid_profit": (
        "Hybrid revenue and profit",
        "All hybrids together. Negative real-time revenue is a buy-back. The change is from 1R to 2R.",
        [*_EARNINGS, _AGAINST, *_CHANGE],
    ),
    "plan_following": (
        "Limited intervals",
        "Real-time intervals in which a limit kept a battery from its plan, summed over the hybrids.",
        _numbers(
            "",
            discharge_limited="Discharge power",
            charge_limited="Charge power",
            low_soc_limited="Low SoC",
            high_soc_limited="High SoC",
        ),
    ),
    "cumulative": (
        "Limited intervals, cumulative",
        "Discharging adds discharge power and low SoC; charging adds charge power and high SoC. Other limits "
        "(cycles, connection, floor on net output, system need) stand outside the cumulative count.",
        _numbers(
            "", discharging="Discharging", charging="Charging", cumulative="Cumulative", other="Other limits"
        ),
    ),
    "load_payment": (
        "Load payment",
        "What load paid for energy: its day-ahead purchase, and the change from it at real-time prices.",
        [
            Column("Load (MWh)", "load_mwh", 0),
            *_numbers("$", da_payment_usd="Day-ahead", rt_payment_usd="Real-time", payment_usd="Total"),
        ],
    ),
    "solve_time": (
        "Solve time",
        "Wall-clock time, and the proven gap of the day-ahead commitment on the model that was solved.",
        [
            *_numbers("s", 1, da_seconds="Day-ahead", rt_seconds="Real-time", bid_seconds="Bidding"),
            *_numbers("%", 3, da_gap_mean_pct="Mean gap", da_gap_max_pct="Largest gap"),
        ],
    ),
    "reliability": (
        "Reliability",
        "In real time. Shed load, cut exports and reserve shortage are in total cost, not operating cost.",
        [
            *_numbers(
                "MWh",
                3,
                unserved_mwh="Load shed",
                unserved_export_mwh="Exports cut",
                reserve_shortage_mwh="Reserve short",
                surplus_mwh="Surplus",
            ),
            Column("VER curtailed (MWh)", "curtailed_mwh", 0),
        ],
    ),
    "hybrid_plants": ("Profit by hybrid", "Each hybrid on its own.", [Column("Plant", "plant"), *_EARNINGS]),
    "storage_plants": (
        "Profit of stand-alone storage",
        "Defined as a hybrid's is.",
        [Column("Plant", "plant"), *_EARNINGS],
    ),
    "price_summary": (
        "Prices by zone",
        "From hourly prices. The spread is a day's four dearest hours less its four cheapest, on average.",
        [
            Column("Zone", "zone"),
            _MARKET,
            *_numbers(
                "$/MWh",
                2,
                mean_price="Mean",
                load_weighted_price="Load-weighted",
                min_price="Lowest",
                max_price="Highest",
                daily_spread="Daily spread",
            ),
        ],
    ),
    "binding_limits": (
        "What bound",
        f"Each run's {MOST_LIMITS} dearest limits. A shadow price is the saving from one unit more.",
        [
            Column("Kind", "kind"),
            Column("Limit", "name"),
            _MARKET,
            Column("Binding (h)", "binding_h", 1),
            Column("Mean shadow price ($/unit)", "mean_shadow_price", 2),
            Column("Rent ($)", "rent_usd", 0),
        ],
    ),
    "settlement": (
        "Congestion rent",
        "What load paid, less what suppliers and imports were paid, is the congestion rent.",
        _numbers(
            "$", load_total_usd="Load paid", supplier_total_usd="Suppliers got", congestion_rent_usd="Rent"
        ),
    ),
    "differences": (
        "Every difference",
        "Each is the case less the one that it is set against.",
        [
            _AGAINST,
            Column("Quantity", "quantity"),
            Column("Difference ($)", "difference_usd", 0, True),
            *_CHANGE,
            Column("Verdict", "verdict"),
            Column("Effect", "effect"),
        ],
    ),
}
# Most studies have none of these, and a column of zeros only distracts.
_HIDDEN_IF_ZERO = {"reserve_revenue_usd", "degradation_usd", "ver_cost_usd", "unserved_export_mwh"}


def report_tables(results: StoredResults) -> dict[str, Table]:
    """Return the tables that have any rows, by name."""
    frames = dict(results.tables)
    counts, found = frames["plan_following"], frames["differences"]
    frames["cumulative"] = counts.assign(
        discharging=counts["discharge_limited"] + counts["low_soc_limited"],
        charging=counts["charge_limited"] + counts["high_soc_limited"],
        other=sum(counts[f"{limit}_limited"] for limit in ("cycle", "connection", "floor", "system")),
    )
    frames["differences"] = _in_words(found)
    pooled = frames["pooled"]
    leading = pooled[
        pooled["quantity"].isin([*leading_quantities(pooled), "hybrid_profit"]) & pooled["high_usd"].notna()
    ]
    frames["effects"] = _in_words(leading.assign(period=leading["period"].map(SEASONS)))
    frames["storage_plants"] = frames["storage_plants"].assign(ver_cost_usd=0.0)
    frames["binding_limits"] = _dearest(frames["binding_limits"])
    wide = frames["daily"][has_wide_gap(frames["daily"])]
    runs, wide_runs = (
        pd.MultiIndex.from_frame(rows[["case", "period"]]) for rows in (frames["solve_time"], wide)
    )
    frames["solve_time"] = frames["solve_time"].assign(wide_gap=runs.isin(wide_runs))
    names = case_names(results)
    tables = {name: _table(names, frames[name], *layout) for name, layout in _LAYOUTS.items()}
    parts = explain_differences(results, total_cost=True)
    for split, title in SPLITS.items():
        rows, columns = _spread(parts[parts["split"] == split], "part", "difference_usd", "$", signed=True)
        note = "The parts of each difference. They add up to the total, but for rounding."
        tables[split] = _table(names, rows, title, note, [_AGAINST, *columns])
    rows, columns = _spread(frames["generation"], "technology", "generation_mwh", "MWh", signed=False)
    note = "Real-time output. Storage is net of charging, and the hybrids' batteries are called hybrid."
    tables["generation"] = _table(names, rows, "Generation by technology", note, columns)
    return {name: table for name, table in tables.items() if table.rows}


def _in_words(effects: pd.DataFrame) -> pd.DataFrame:
    rows = effects.drop_duplicates(["case", "period", "against", "quantity"])
    return rows.assign(
        effect=[effect_in_words(row) if is_judged(row) else "" for row in rows.to_dict("records")],
        quantity=rows["quantity"].map(QUANTITIES),
        verdict=rows["verdict"].map(VERDICTS),
    )


def _dearest(limits: pd.DataFrame) -> pd.DataFrame:
    """Keep each run's limits with the most rent, in both markets."""
    rent_usd = limits.groupby(["case", "period", "kind", "name"])["rent_usd"].transform("max").astype(float)
    places = rent_usd.groupby([limits["case"], limits["period"]]).rank(method="dense", ascending=False)
    return limits[places <= MOST_LIMITS]


def _spread(
    long: pd.DataFrame, label: str, amount: str, unit: str, signed: bool
) -> tuple[pd.DataFrame, list[Column]]:
    """Give each label that has any amount a column, and add their total."""
    keys = [key for key in ("case", "period", "against") if key in long]
    sources = {name: f"part{n}" for n, name in enumerate(long[label][long[amount] != 0].unique())}
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for *key, name, value in long[[*keys, label, amount]].itertuples(index=False):
        row = rows.setdefault(tuple(key), {**dict(zip(keys, key, strict=True)), "total": 0.0})
        row["total"] += value
        if name in sources:
            row[sources[name]] = value
    columns = [Column(f"{plain(name)} ({unit})", source, 0, signed) for name, source in sources.items()]
    frame = pd.DataFrame(rows.values(), columns=[*keys, *sources.values(), "total"])
    return frame, [*columns, Column(f"Total ({unit})", "total", 0, signed)]


def _table(names: dict[str, str], frame: pd.DataFrame, title: str, note: str, own: list[Column]) -> Table:
    records = frame.to_dict("records")
    for row in records:
        status = row.get("status", "ok")
        row["title"] = names[row["case"]] if names[row["case"]] != row["case"] else ""
        row |= {key: names.get(row[key], "") for key in ("against", "base") if key in row}
        row["market"] = row.get("market", "").replace("day_", "day-").replace("_", " ")
        row["status"] = "" if status == "ok" else _NOT_OK.get(status, status.upper())
    columns = [
        column
        for column in (*_WHO, *own, Column("Status", "status"))
        if any(_says_something(column, _cell(row[column.source], column)) for row in records)
    ]
    rows = [[_cell(row[column.source], column) for column in columns] for row in records]
    return Table(title, note, columns, rows, [_is_alarming(row) for row in records])


def _cell(value: Any, column: Column) -> str | float | None:
    if pd.isna(value) or value == "":
        return None
    return plain(str(value)).replace("\n", " ") if column.decimals is None else float(value)


def _says_something(column: Column, cell: str | float | None) -> bool:
    return cell is not None and not (cell == 0 and column.source in _HIDDEN_IF_ZERO)


def _is_alarming(row: dict[Any, Any]) -> bool:
    invalid = row.get("unserved_mwh", 0) >= NOTABLE_MWH or row.get("wide_gap", False)
    return (
        invalid or bool(row["status"]) or row.get("verdict") in (VERDICTS["failed"], VERDICTS["unfinished"])
    )
