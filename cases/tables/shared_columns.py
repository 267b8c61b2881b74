"""The kinds of column, and the columns that several tables share."""

from cases.tables.declaring import Column


def usd(name: str, meaning: str) -> Column:
    """Declare a column of dollars."""
    return Column(name, "$", meaning)


def price(name: str, meaning: str) -> Column:
    """Declare a column of prices."""
    return Column(name, "$/MWh", meaning)


def text(name: str, meaning: str) -> Column:
    """Declare a column without a unit."""
    return Column(name, "", meaning)


def count(name: str, meaning: str) -> Column:
    """Declare a column of counts."""
    return Column(name, "count", meaning)


DELTAS = (
    Column("delta_pct", "%", "the difference, over the size of the other case's total"),
    Column("delta_low_pct", "%", "lower end of its 95% interval"),
    Column("delta_high_pct", "%", "upper end"),
    Column("noise_pct", "%", "its standard deviation over replicates"),
)
EARNINGS = (
    usd("da_revenue_usd", "day-ahead energy"),
    usd("rt_revenue_usd", "real-time energy; negative for a buy-back"),
    usd("reserve_revenue_usd", "reserves in both markets"),
    usd("degradation_usd", "battery wear"),
    usd("profit_usd", "revenues less costs"),
)
VER_COST = usd("ver_cost_usd", "its VER's offer times its output: a cost in profit, negative for a credit")
TECHNOLOGY = text("technology", "hybrids' batteries are `hybrid`")
GENERATION = Column("generation_mwh", "MWh", "real-time output; net, for storage")
DAY = text("day", "the local date")
HOUR = text("time", "the hour's start")
ZONE = text("zone", "its zone")
MARKET = text("market", "`day_ahead` or `real_time`")
NAME = text("name", "its name")
PAIR = (
    text("against", "the case that is subtracted"),
    text("comparison", "`base`, `compare_with` or `2R_vs_1R`"),
)
QUANTITY = text("quantity", "[what is compared](results.md#what-is-compared)")
DAYS = (count("days", "days compared"), count("replicates", "replicates that both cases have"))
DIFFERENCE = (
    *PAIR,
    QUANTITY,
    usd("difference_usd", "the case less the other"),
    usd("low_usd", "lower end of its 95% interval"),
    usd("high_usd", "upper end"),
    *DELTAS,
    *DAYS,
)
VERDICT = text("verdict", "[whether it is real](results.md#error-bars)")
PLANT = text("plant", "its name")
PARTICIPATION = text("participation", "its participation model")
TIME = text("time", "the interval's start")
