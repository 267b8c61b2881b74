"""What other people call our columns.

Each entry has two patterns, matched against a header in lower case without spaces or punctuation.
The first is a whole name, without its unit, that can mean nothing else: such a column is read.
The second is found anywhere in a name that may mean the same: such a column is refused.
"""

import re

_STORE = r"(battery|storage|bess)?"
_SOC = r"(soc|stateofcharge)"
_ROUND_TRIP = r"(roundtrip|rt|cycle)eff(iciency)?|roundtrip|rte"
_LIMIT = r"limit|capac|rating|^cap(mw)?$|^[ant]tc|^[ps]nom|^max|mw$|^rate[a1]?$|transfer|capability|mva$"
_BOTH_WAYS = r"(transfer|flow|line|link)?(limit|capacity|capability|rating)|max(imum)?(flow|transfer)|[nt]tc"
_VARIABLE = r"(var(iable)?|nonfuel)"
_BOTH_RAMPS = r"(max)?ramp(ing)?(rate|limit)?"

ANY_TABLE: dict[str, tuple[str, str]] = {
    "zone": (r"(load|price|bidding)?(zone|area|region)(name)?", ""),
    "technology": (r"tech|(unit|plant|resource|tech(nology)?)?type", ""),
    "max_mw": (
        r"pmax|pnom|max(imum)?(gen|output|power|capacity)?|(nameplate|installed)?capacity|nameplate",
        "",
    ),
    "min_mw": (
        r"pmin|min(imum)?(stable)?(gen(eration)?|output|power|load|level|capacity)?|ecomin|lsl|msl|msg",
        r"pmin|min.*(gen|out|power|load|stable|level|cap|mw)|^(lsl|lol|msl|msg)|turndown|mwmin|minimum(mw)?$"
        r"|^(low|floor|base).*(limit|mw$)",
    ),
    "discharge_mw": (rf"{_STORE}(rated|max)?(power|discharge)(rating|capacity|power|rate)?|pmax", ""),
    "energy_mwh": (rf"{_STORE}energy(capacity|rating)?|emax", ""),
    "charge_mw": (
        r"(max)?(charg(e|ing)|pump(ing)?)(power|rate|limit|capacity)|max(charge|pump)",
        r"(?<!dis)charg.*(power|rate|limit|cap|[km]w$)|^max(charg|pump)|^pump.*[km]w$|^pmin",
    ),
    "charge_efficiency": (
        r"(charging|pump(ing)?)eff(iciency)?|chargeeff|eff(iciency)?(charge|store|in)",
        rf"(?<!dis)charg.*eff|^{_STORE}(eff|eta|loss(es)?(pct)?$)|roundtrip|^rte"
        r"|^(?!.*discharg).*(efficiency|eff(pct)?$)",
    ),
    "discharge_efficiency": (
        r"dischargingeff(iciency)?|dischargeeff|eff(iciency)?(discharge|dispatch|out)",
        r"discharg.*eff|eff.*discharg|^eta(d|out)|roundtrip|^rte|^rteff|oneway",
    ),
    "min_soc": (
        rf"{_SOC}min(imum)?|min(imum)?{_SOC}",
        rf"min.*{_SOC}|{_SOC}.*(min|low)|^(max)?dod|depthofd|^minenergy",
    ),
    "max_soc": (rf"{_SOC}max(imum)?|max(imum)?{_SOC}", rf"max.*{_SOC}|{_SOC}.*(max|high|upper)"),
    "initial_soc": (
        rf"(init(ial)?|start(ing)?){_SOC}|{_SOC}(init(ial)?|start|0)",
        rf"(init|start).*({_SOC}|charge|energy|level)|^{_SOC}(init|start|0|pct|$)",
    ),
    "end_soc": (
        rf"(final|terminal|target|ending){_SOC}|{_SOC}(final|end|target)",
        rf"(final|end|target).*{_SOC}",
    ),
    "degradation_usd_per_mwh": (
        r"(degradation|wear|cycling|throughput)cost",
        rf"(degrad|wear|cycl|throughput).*(cost|usd)|^vom|^{_VARIABLE}(om|oandm|cost)|^(om|marginalcost)",
    ),
    "cycles_per_day": (
        r"(max)?dailycycles|maxcycles",
        r"cycle.*(day|daily)|daily.*cycle|^(max)?cycles?(limit)?$",
    ),
    "standing_loss_per_h": ("", r"selfdischarg|standingloss|standbyloss|leak"),
    "from_zone": (r"from(area|region)?|source|origin|zonefrom", ""),
    "to_zone": (r"to(area|region)?|sink|destination|zoneto", ""),
    "forward_mw": (rf"(forward|fwd)({_BOTH_WAYS})?|{_BOTH_WAYS}", rf"forward|fwd|export|{_LIMIT}"),
    "backward_mw": (
        rf"(back(ward)?|reverse|rev|bwd)({_BOTH_WAYS})?",
        rf"backward|reverse|^(rev|bwd|back)|import|^minflow|{_LIMIT}",
    ),
    "overload_usd_per_mwh": ("", r"overload.*(cost|price|penalty)|penalty"),
    "inflow_schedule": ("", r"^(natural)?inflow"),
    "hurdle_usd_per_mwh": (r"(hurdle|wheeling)(rate|charge|cost)?", r"hurdle|wheel|tariff|^toll"),
}

BY_TABLE: dict[str, dict[str, tuple[str, str]]] = {
    "Zone": {"name": (r"(zone|area|region)(name)?", "")},
    "Bus": {
        "name": (r"(bus|node)(name|id)?", ""),
        "load_weight": (r"load(share|factor|participation)", r"^(mw)?(load|demand)|^pd$|weight|^ldf"),
    },
    "Link": {
        "name": (r"(link|line|path)(name|id)?", ""),
        "efficiency": ("", r"^loss|loss(es|factor|pct|rate)?$"),
    },
    "Line": {
        "name": (r"(line|branch)(name|id)?", ""),
        "from_bus": (r"from(node)?|fbus|bus0", ""),
        "to_bus": (r"to(node)?|tbus|bus1", ""),
        "reactance_pu": ("", r"^(br)?x(pu|ohms?)?$|reactance|impedance|susceptance"),
        "limit_mw": (
            rf"{_BOTH_WAYS}|(normal|cont)rating",
            rf"^(?!.*(emerg|[ls]te|loss|flow)).*({_LIMIT})|forward",
        ),
        "emergency_mw": (r"emergency(limit|rating)", r"emerg|^[ls]te|^rate[bc]$|contingency"),
        "backward_mw": ("", r"backward|reverse"),
        "tap_ratio": (r"tap|turnsratio", r"^(tr)?ratio$"),
        "phase_shift_deg": ("", r"^(phase)?shift|phaseangle"),
    },
    "Interface": {
        "name": (r"interface(name)?", ""),
        "links": (r"lines|branches|members", ""),
        "forward_mw": (r"(forward|fwd)(limit)?", rf"forward|fwd|{_LIMIT}"),
        "backward_mw": (r"(backward|reverse)(limit)?", r"backward|reverse|^minflow"),
    },
    "Tie": {
        "import_limit_mw": (r"maximports?|importcapacity", r"import.*(max|lim|cap)"),
        "export_limit_mw": (r"maxexports?|exportcapacity", r"export.*(max|lim|cap)"),
    },
    "TieStep": {"price_usd_per_mwh": ("", r"price|cost|offer|^bid|usdpermwh$")},
    "PricedLoad": {
        "mw": ("", r"^(max|load|demand|capac|size)"),
        "price_usd_per_mwh": ("", r"price|value|^voll|^bid|usdpermwh$"),
    },
    "Constraint": {
        "upper": (r"max(imum)?|upper(bound|limit)", r"limit|^cap|^rhs|^ub$"),
        "lower": (r"lower(bound|limit)|minimum", r"^min|floor|^lb$"),
    },
    "ConstraintTerm": {"coefficient": (r"coeff?|weight|factor|multiplier", "")},
    "Fuel": {
        "name": (r"fuel(name|type)?", ""),
        "price_usd_per_mmbtu": (r"(fuel)?(price|cost)", r"price|cost|^usdper"),
        "co2_t_per_mmbtu": ("", r"co2|carbon|emission|ghg"),
    },
    "Thermal": {
        "name": (r"(unit|gen(erator)?|plant|resource)(name|u?id)?", ""),
        "fuel": (r"(primary)?fuel(type|name)?", ""),
        "heat_rate_mmbtu_per_mwh": (r"(incremental)?heatrates?", ""),
        "heat_rate_steps_mw": ("", r"breakpoint|^segment.*mw$"),
        "quadratic_mmbtu_per_mw2h": ("", r"quadratic|^c2$"),
        "no_load_mmbtu_per_h": (r"noload(fuel|heat)?", r"noload|^nlc|idl(e|ing)|heatratebase"),
        "om_usd_per_mwh": (
            rf"vom(cost|charge)?|{_VARIABLE}(om|oandm|opex)(cost)?",
            rf"vom|^{_VARIABLE}|^(om|oandm|opex)(cost|var|usd|eur|$)|(operat|running|marginal|mainten).*cost"
            r"|maintenance(usd.*)?$|marginal$|^(vc|mc|srmc|energycost)(usdpermwh)?$"
            r"|^costusdpermwh|adder|(?<![a-z])om(per|usdper)[mk]wh",
        ),
        "start_cost_usd": (
            r"start(up|ing)?costs?|cost(per|of)?start(up)?",
            r"start.*(cost|usd|eur|charge|price)|(cost|usd).*start|^su(c|cost)|^(hot|warm|cold)?start(up)?$",
        ),
        "start_mmbtu": (r"start(up)?(fuel|heat)", r"start.*(fuel|heat|btu|gj)"),
        "stop_cost_usd": (r"(shutdown|stop)costs?", r"(shut|stop).*(cost|usd)|^sdc"),
        "min_up_h": (
            r"min(imum)?(up|run|on)(time)?|mut",
            r"min.*(up|run)|^minon|^(mut|mrt|uptime)(h|hrs?|hours|min)?$",
        ),
        "min_down_h": (
            r"min(imum)?(down|off)(time)?|mdt",
            r"min.*(down|off|dn)|^(mdt|downtime)(h|hrs?|hours|min)?$",
        ),
        "ramp_up_mw_per_min": (
            rf"{_BOTH_RAMPS}(up)?|(max)?rampup(rate|limit)",
            r"^(?!.*(down|dn|start|shut|cost)).*(ramp|mwpermin$|mwperh(ou)?r?$)|^(rr|ru|rur)$"
            r"|^(runup|up|loading|response)rate|^gradient",
        ),
        "ramp_down_mw_per_min": (
            rf"{_BOTH_RAMPS}(down|dn)|(max)?ramp(down|dn)(rate|limit)",
            r"^(?!.*(shut|cost)).*(ramp.*(down|dn)|down.*ramp)|^(rd|rdr)$",
        ),
        "start_limit_mw": (r"startup(limit|capability)", r"start.*(ramp|limit|capab)|ramp.*start"),
        "stop_limit_mw": (r"shutdown(limit|capability)", r"(shut|stop).*(ramp|limit|capab)|ramp.*shut"),
        "notice_min": (
            r"(start(up)?|notification|notice|lead)time",
            r"notif|notice|leadtime|start(up)?(time|min|h|delay)|^sync.*time|timetostart|(quick|fast)start",
        ),
        "must_run": (r"alwayson|ismustrun", r"mustrun|alwayson"),
        "forced_outage_rate": (r"e?ford?", r"^e?ford?(pct|rate)?$|forced|^(un)?availability|outagerate"),
        "repair_h": (r"mttr|(mean)?repairtime|meantimetorepair", r"mttr|repair"),
        "initial_on": (r"init(ial)?(status|state)|initiallyon", r"init.*(status|state|commit)|^uniton"),
        "initial_mw": (r"init(ial)?(output|power|gen(eration)?)", r"init.*(out|power|gen|mw)|^p0$|outputt0"),
        "initial_age_h": ("", r"init.*(hour|time)|time(up|down)(t0|before)"),
    },
    "Outage": {
        "unit": (r"(unit|gen(erator)?|resource|plant)?name|gen(erator)?|resource|plant", ""),
        "start": (r"from|begin|start(date|time)|outagestart", ""),
        "end": (r"until|endtime", ""),
        "available_mw": (r"(available|remaining)(capacity)?", r"avail|derat|remain|reduc|mw$|capacity"),
    },
    "Renewable": {
        "name": (r"(unit|gen(erator)?|plant|resource|site)(name|u?id)?", ""),
        "profile": (r"(profile|shape)(name)?", ""),
        "offer_usd_per_mwh": (
            r"(offer|bid)(price)?",
            r"^(offer|bid)(price|cost|usd|$)|marginalcost|^vom|curtail.*(cost|price)",
        ),
        "inverter_mw": (r"inverter(rating|limit|capacity)", r"^inverter.*(mw|size|cap|rat|lim)"),
    },
    "Hydro": {"name": (r"(unit|plant|resource)(name|u?id)?", "")},
    "Storage": {"name": (r"(unit|plant|resource|battery|storage)(name|u?id)?", "")},
    "Hybrid": {
        "name": (r"hybrid(name|id)?", ""),
        "renewable": (r"ver|renewable(name|plant)", ""),
        "poi_mw": (
            r"(poi|interconnection|export|grid)(limit|capacity)|interconnection",
            r"^(?!.*import)(poi(?!nt)|interconn.*(mw|lim|cap)|export|grid.*(lim|cap|mw))",
        ),
        "poi_import_mw": (r"(poi)?import(limit)?", r"import.*(mw|lim|cap)|maximport"),
        "grid_charging": (
            r"(allow|can)?(gridcharge|chargefromgrid)|allowgridcharging",
            r"grid.*charg|charg.*grid",
        ),
        "participation": (r"participation(model|option)", r"participation"),
    },
    "Connection": {"export_mw": (r"export(limit)?", ""), "import_mw": (r"import(limit)?", r"import")},
    "ReserveProduct": {
        "response_min": (r"responsetime|timeframe", r"respon|timeframe"),
        "duration_min": ("", r"duration|sustain"),
    },
    "ReserveRequirement": {
        "mw": (r"requirement|required", r"^req|^(quantity|amount|target|level|volume)|^min.*mw$"),
        "shortage_usd_per_mwh": ("", r"shortage(?!.*mw$)|penalty|scarcity|^vors|^price"),
        "zones": (r"regions?|areas?", ""),
    },
    "ReserveOffer": {
        "price_usd_per_mwh": (r"(offer|bid)(price)?|cost", r"price|cost|usdpermwh?$"),
        "max_share": ("", r"^max|share|^cap(?!ex|ital)|limit"),
    },
}

# One column that gives two of ours, or one of a pair, when the table has neither.
PAIRS = {
    "Link": (re.compile(_BOTH_WAYS), ("forward_mw", "backward_mw"), ("forward_mw", "backward_mw")),
    "Battery": (
        re.compile(_ROUND_TRIP),
        ("charge_efficiency", "discharge_efficiency"),
        ("charge_efficiency",),
    ),
}
# Words that make a column something else, whatever the rest of its name.
UNRELATED = re.compile(
    r"\b(fixed|fom|capital|capex|invest\w*|overnight|years?|yr|annual|lifetime|life|dates?|old|previous|prior"
    r"|notes?|comments?|remarks?|source|ref|reference|url|historic\w*|kv|voltage|km|miles?|length"
    r"|temp\w*|mvar|lcoe|ppa|owner\w*|capacity factor|capacity credit"
    r"|nox|so2|water|count|number|id|code|content)\b"
)
# Columns that say whether a row counts, and the values that say it does not.
IN_SERVICE = re.compile(r"(unit|operating)?status|inservice|(is)?active|enabled?|included?|inuse|operating")
OUT_OF_SERVICE = re.compile(r"0|00|false|no?|off|out(ofservice)?|retired|inactive|disabled|mothballed|oos")
LEFT_OUT = re.compile(r"(is)?retired|disabled?|excluded?|skip|ignore|mothballed")
YES = re.compile(r"1|1 0|true|y(es)?|x")
