"""Every result table's columns, with units and meanings. docs/tables.md is generated from this."""

from cases.tables.declaring import Column, Table


def _usd(name: str, meaning: str) -> Column:
    return Column(name, "$", meaning)


def _price(name: str, meaning: str) -> Column:
    return Column(name, "$/MWh", meaning)


def _text(name: str, meaning: str) -> Column:
    return Column(name, "", meaning)


def _count(name: str, meaning: str) -> Column:
    return Column(name, "count", meaning)


DELTAS = (
    Column("delta_pct", "%", "the difference, over the size of the other case's total"),
    Column("delta_low_pct", "%", "lower end of its 95% interval"),
    Column("delta_high_pct", "%", "upper end"),
    Column("noise_pct", "%", "its standard deviation over replicates"),
)
EARNINGS = (
    _usd("da_revenue_usd", "day-ahead energy"),
    _usd("rt_revenue_usd", "real-time energy; negative for a buy-back"),
    _usd("reserve_revenue_usd", "reserves in both markets"),
    _usd("degradation_usd", "battery wear"),
    _usd("profit_usd", "revenues less costs"),
)
_VER_COST = _usd("ver_cost_usd", "its VER's offer times its output: a cost in profit, negative for a credit")
_TECHNOLOGY = _text("technology", "hybrids' batteries are `hybrid`")
_GENERATION = Column("generation_mwh", "MWh", "real-time output; net, for storage")
_DAY = _text("day", "the local date")
_HOUR = _text("time", "the hour's start")
_ZONE = _text("zone", "its zone")
_MARKET = _text("market", "`day_ahead` or `real_time`")
_NAME = _text("name", "its name")
_PAIR = (
    _text("against", "the case that is subtracted"),
    _text("comparison", "`base`, `compare_with` or `2R_vs_1R`"),
)
_QUANTITY = _text("quantity", "[what is compared](results.md#what-is-compared)")
_DAYS = (_count("days", "days compared"), _count("replicates", "replicates that both cases have"))
_DIFFERENCE = (
    *_PAIR,
    _QUANTITY,
    _usd("difference_usd", "the case less the other"),
    _usd("low_usd", "lower end of its 95% interval"),
    _usd("high_usd", "upper end"),
    *DELTAS,
    *_DAYS,
)
_VERDICT = _text("verdict", "[whether it is real](results.md#error-bars)")
_PLANT = _text("plant", "its name")
_PARTICIPATION = _text("participation", "its participation model")
_TIME = _text("time", "the interval's start")

_PER_RUN = {
    "production_cost": (
        _usd("operating_cost_usd", "real-time cost: starts, no-load, energy and wear"),
        _usd("da_cost_usd", "the same for the day-ahead schedule"),
        _usd("import_cost_usd", "net imports, which are in neither"),
        *DELTAS,
        _text("base", "the case whose operating cost is compared"),
        Column("stored_mwh", "MWh", "energy left in all storage"),
        _usd("stored_value_usd", "its value"),
        _usd("stored_gain_usd", "the value of its change over the period"),
        _usd("start_usd", "starts and stops"),
        _usd("no_load_usd", "no-load cost"),
        _usd("energy_usd", "energy, emissions included"),
        _usd("degradation_usd", "battery wear"),
    ),
    "hybrid_profit": (
        *EARNINGS,
        *DELTAS,
        _text("against", "on a 2R row, the first plain 1R case that is otherwise the same"),
        _usd("rt_forecast_error_usd", "real-time revenue due to forecast error"),
        _usd("rt_infeasible_award_usd", "due to awards that could not be delivered"),
        _usd("rt_redispatch_usd", "due to the market's redispatch"),
        _VER_COST,
    ),
    "plan_following": (
        _count("discharge_limited", "plant-intervals in which the discharge limit broke the plan"),
        _count("charge_limited", "the charge limit"),
        _count("low_soc_limited", "an empty battery"),
        _count("high_soc_limited", "a full battery"),
        _count("cumulative", "the sum of those four"),
        _count("cycle_limited", "the daily cycle limit"),
        _count("connection_limited", "the grid connection"),
        _count("floor_limited", "an SoC floor"),
        _count("system_limited", "the system's needs"),
    ),
    "load_payment": (
        Column("load_mwh", "MWh", "served load"),
        _usd("da_payment_usd", "what it paid for day-ahead energy"),
        _usd("rt_payment_usd", "for real-time energy"),
        _usd("payment_usd", "both"),
    ),
    "reliability": (
        Column("unserved_mwh", "MWh", "load shed in real time"),
        Column("surplus_mwh", "MWh", "generation that could not be absorbed"),
        Column("reserve_shortage_mwh", "MWh", "summed over requirements"),
        Column("curtailed_mwh", "MWh", "available VER that was not used"),
        Column("unserved_export_mwh", "MWh", "scheduled exports that were cut, which are not shed load"),
    ),
    "solve_time": (
        Column("da_seconds", "s", "wall-clock time of day-ahead markets, without spin-up"),
        Column("rt_seconds", "s", "of real-time markets"),
        Column("bid_seconds", "s", "of bidders"),
        Column("da_gap_mean_pct", "%", "proven day-ahead gap, on the model that was solved"),
        Column("da_gap_max_pct", "%", "that of the worst day"),
        Column("solver_seconds", "s", "the markets' time in the solver"),
        _count("time_limit_hits", "markets stopped by the clock"),
        _count("short_look_ahead_days", "days whose look-ahead the data's end cut"),
        _count("seams", "days that begin a new piece of a run that was split"),
    ),
    "settlement": (
        _usd("load_energy_usd", "load's payment for energy"),
        _usd("surplus_usd", "surplus generation, at its price"),
        _usd("reserve_usd", "reserve payments"),
        _usd("make_whole_usd", "make-whole payments"),
        _usd("load_total_usd", "the sum of those four"),
        _usd("supplier_energy_usd", "suppliers' energy revenue"),
        _usd("import_usd", "net imports"),
        _usd("supplier_total_usd", "those two, reserves and make-whole"),
        _usd("congestion_rent_usd", "flows times price differences"),
        _usd("imbalance_usd", "load's total less suppliers' and rent: rounding"),
    ),
}

_DETAILED = (
    Table(
        "hybrid_plants",
        "hybrid",
        (
            _PLANT,
            _ZONE,
            _PARTICIPATION,
            _text("plan", "its real-time plan"),
            _text("grid_charging", "whether it may charge from the grid"),
            Column("ver_mw", "MW", "its VER's size"),
            Column("storage_mw", "MW", "its battery's power"),
            Column("storage_mwh", "MWh", "and energy"),
            Column("poi_mw", "MW", "its connection's export limit"),
            *EARNINGS,
            _VER_COST,
        ),
    ),
    Table(
        "hybrid_intervals",
        "hybrid and real-time interval",
        (
            _PLANT,
            _TIME,
            Column("da_mw", "MW", "the plant's award"),
            Column("da_storage_mw", "MW", "the battery's part of it"),
            Column("da_price", "$/MWh", "day-ahead price"),
            Column("ver_forecast_mw", "MW", "VER forecast"),
            Column("ver_available_mw", "MW", "VER available"),
            Column("rt_ver_mw", "MW", "VER output"),
            Column("rt_storage_mw", "MW", "battery output"),
            Column("soc_mwh", "MWh", "at the interval's end"),
            Column("rt_price", "$/MWh", "real-time price"),
            _text("limited_by", "what broke the plan"),
        ),
    ),
    Table(
        "storage_plants",
        "stand-alone store",
        (_PLANT, _PARTICIPATION, *EARNINGS, _count("limited_intervals", "as `cumulative`")),
    ),
    Table(
        "capacity_value",
        "hybrid",
        (
            _PLANT,
            _PARTICIPATION,
            _count("hours", "the 5% with the least supply to spare"),
            Column("delivered_mw", "MW", "mean output in them"),
            Column("storage_mw", "MW", "the battery's part"),
            Column("ver_available_mw", "MW", "VER available"),
            Column("delivered_share", "share", "of the POI"),
        ),
    ),
    Table(
        "generation",
        "technology",
        (
            _TECHNOLOGY,
            _GENERATION,
            Column("fuel_mmbtu", "MMBtu", "fuel burnt"),
            Column("co2_t", "t", "emissions"),
            _usd("cost_usd", "operating cost"),
        ),
    ),
    Table(
        "make_whole",
        "unit that is made whole",
        (
            _text("unit", "its name"),
            _usd("cost_usd", "operating cost"),
            _usd("revenue_usd", "energy and reserves, in both markets"),
            _usd("make_whole_usd", "the sum of its daily losses"),
            _usd("buy_back_usd", "what its own outages cost it, which is not made whole"),
        ),
    ),
    Table(
        "daily",
        "day",
        (
            _DAY,
            _usd("operating_cost_usd", "real-time cost"),
            _usd("hybrid_profit_usd", "of all hybrids"),
            _usd("storage_profit_usd", "of all stand-alone storage"),
            Column("da_gap_pct", "%", "proven day-ahead gap"),
        ),
    ),
    Table(
        "missed_targets",
        "store and day on which its day-ahead schedule missed `end_soc`",
        (_PLANT, _DAY, Column("miss_mwh", "MWh", "positive when short of the target")),
    ),
    Table(
        "units",
        "resource. A hybrid's VER and battery have one each",
        (
            _text("unit", "its name"),
            _text("kind", "`thermal`, `renewable`, `hydro` or `storage`"),
            _TECHNOLOGY,
            _ZONE,
            _GENERATION,
            _count("starts", "of a thermal unit, in real time"),
            Column("on_h", "h", "time that it was on"),
            _usd("cost_usd", "operating cost"),
            _VER_COST,
            _usd("energy_revenue_usd", "energy in both markets"),
            _usd("reserve_revenue_usd", "reserves in both markets"),
            _usd("make_whole_usd", "make-whole payments"),
            _usd("profit_usd", "revenues less costs"),
        ),
    ),
    Table(
        "zonal_prices",
        "hour and zone. Buses are weighted by their load, and real time is the hour's mean",
        (
            _HOUR,
            _ZONE,
            _price("da_price", "day-ahead price"),
            _price("rt_price", "real-time price"),
            Column("da_load_mw", "MW", "forecast load"),
            Column("rt_load_mw", "MW", "actual load, before shedding"),
        ),
    ),
    Table(
        "price_summary",
        "zone and market, from its hourly prices",
        (
            _ZONE,
            _MARKET,
            _price("mean_price", "mean"),
            _price("load_weighted_price", "mean, weighted by load"),
            _price("min_price", "lowest"),
            _price("p5_price", "5th percentile"),
            _price("median_price", "median"),
            _price("p95_price", "95th percentile"),
            _price("max_price", "highest"),
            _price("daily_spread", "a day's four dearest hours less its four cheapest, on average"),
            Column("zero_or_negative_h", "h", "hours at or below zero"),
        ),
    ),
    Table(
        "flows",
        "hour and path",
        (
            _HOUR,
            _text("kind", "`link`, `interface`, `tie` or, when nodal, `border`: all lines between two zones"),
            _NAME,
            Column("da_mw", "MW", "day-ahead flow; for a tie, imports"),
            Column("rt_mw", "MW", "real-time flow"),
        ),
    ),
    Table(
        "flow_summary",
        "path",
        (
            _text("kind", "`link`, `line`, `interface` or `tie`"),
            _NAME,
            Column("forward_mwh", "MWh", "real-time flow in its own direction"),
            Column("backward_mwh", "MWh", "against it"),
            Column("min_mw", "MW", "lowest flow"),
            Column("max_mw", "MW", "highest flow"),
            _usd("congestion_rent_usd", "flows times price differences"),
        ),
    ),
    Table(
        "binding_limits",
        "market and limit that ever bound in it. Runs of format 1 have none",
        (
            _text("kind", "`link`, `line`, `interface` or a user's `constraint`"),
            _NAME,
            _MARKET,
            Column("binding_h", "h", "time with a shadow price"),
            Column("binding_share", "share", "of the period"),
            Column("mean_shadow_price", "$/unit", "the saving from one unit more, while it bound"),
            Column("max_shadow_price", "$/unit", "its highest"),
            _usd("rent_usd", "shadow price times what passed"),
            Column("excess", "unit", "MWh, MMBtu or tonnes by which a soft limit was passed"),
        ),
    ),
    Table(
        "differences",
        "comparison and quantity",
        (*_DIFFERENCE, Column("delta_mean_pct", "%", "the mean of `delta_pct` over replicates"), _VERDICT),
    ),
    Table(
        "total_cost",
        "comparison, with the parts of its difference in total cost",
        (
            *_PAIR,
            _usd("operating_usd", "operating cost"),
            _usd("stored_energy_usd", "stored energy drawn down"),
            _usd("water_usd", "water drawn down"),
            _usd("imports_usd", "net imports"),
            _usd("reserve_shortage_usd", "reserve shortage"),
            _usd("unserved_usd", "load and exports that were not served"),
            _usd("priced_load_usd", "priced load that was not served, at its bids"),
            _usd("overload_usd", "soft limits that were passed, at their penalties"),
            _usd("difference_usd", "their sum"),
        ),
    ),
    Table(
        "pooled",
        "comparison, quantity and `period`, which here is `all` or a season such as `Dec-Feb`. "
        "Figures are means over replicates",
        (
            *_DIFFERENCE,
            _text("degrees_of_freedom", "of the interval"),
            Column("noise_share", "share", "of its variance, which more replicates would remove"),
            _VERDICT,
        ),
    ),
    Table(
        "sweeps",
        "sweep that made the case",
        (
            _text("origin", "the case in the study file"),
            _text("sweep", "the sweep's name"),
            _text("setting", "what it varies"),
            _text("value", "this case's value"),
        ),
    ),
    Table(
        "runs",
        "replicate",
        (
            _text("replicate", "its number, from 0"),
            _text("title", "the case's title"),
            _text("status", "`ok`, `failed` or `unfinished`"),
            _text("message", "why it failed"),
            _text("folder", "where it is stored"),
        ),
    ),
)

PRECISION_NEEDS = Table(
    "precision_needs",
    "leading comparison and wanted quantity. `results.precision_needs(wanted)` returns it",
    (
        _PAIR[0],
        _QUANTITY,
        Column("half_width_pct", "%", "of the pooled interval"),
        Column("wanted_pct", "%", "the half-width asked for"),
        _text("met", "whether it is that narrow"),
        *_DAYS,
        _count("more_days", "further days that would do; blank without an interval"),
        _count("more_replicates", "or further replicates; blank with only one, `inf` if none would do"),
    ),
)
TABLES = {name: Table(name, "run", own, per_run=True) for name, own in _PER_RUN.items()}
TABLES |= {table.name: table for table in _DETAILED}
COLUMNS = {name: table.columns for name, table in TABLES.items()}
