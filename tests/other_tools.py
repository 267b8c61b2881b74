"""Small files in other tools' formats, with answers that can be worked by hand."""

import json

import pandas as pd
import xarray as xr

TRIANGLE = """function mpc = triangle
% Three like lines. Two thirds of what bus 1 sends to bus 3 take the direct one.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3   0 0 0 0 1;
  2 2   0 0 0 0 1;
  3 1 150 0 0 0 1;
];
mpc.gen = [
  1 0 0 0 0 1 100 1 200 0;
  3 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
  1 2 0 0.1 0  0 0 0 0 0 1 -360 360;
  2 3 0 0.1 0  0 0 0 0 0 1 -360 360;
  1 3 0 0.1 0 60 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0 10 0 0 0 0;
  2 0 0 3 0 30 0 0 0 0;
];
"""


def matpower(folder, *changes):
    """Write the triangle, with each pair of texts exchanged."""
    text = TRIANGLE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (path := folder / "triangle.m").write_text(text)
    return path


def pypsa(folder, netcdf=False, weights=1.0, **changes):
    """Write two buses, a line of 100 MW, loads of 40 and 120 MW at b, and generators at 10 and 50.

    A change gives components' attributes by table and name. A list is a series.
    """
    tables = {
        "buses": {"a": {"v_nom": 10.0}, "b": {"v_nom": 10.0}},
        "lines": {"ab": {"bus0": "a", "bus1": "b", "x": 1.0, "s_nom": 100.0}},
        "loads": {"town": {"bus": "b", "p_set": [40.0, 120.0]}},
        "generators": {
            "cheap": {"bus": "a", "p_nom": 200.0, "marginal_cost": 10.0, "carrier": "coal"},
            "dear": {"bus": "b", "p_nom": 200.0, "marginal_cost": 50.0, "carrier": "gas"},
        },
    }
    for kind, rows in changes.items():
        for name, row in rows.items():
            tables.setdefault(kind, {}).setdefault(name, {}).update(row)
    times = pd.date_range("2030-06-01", periods=2, freq="h")
    snapshots = pd.DataFrame(
        {"snapshot": times} | dict.fromkeys(("objective", "stores", "generators"), weights)
    )
    static, series = {}, {}
    for kind, rows in tables.items():
        fixed = {
            name: {k: v for k, v in row.items() if not isinstance(v, list)} for name, row in rows.items()
        }
        static[kind] = pd.DataFrame(list(fixed.values()), list(fixed)).apply(_with_default)
        for name, row in rows.items():
            for key in row.keys() - fixed[name].keys():
                series.setdefault((kind, key), {})[name] = row[key]
    return (_netcdf if netcdf else _csv_folder)(folder, snapshots, static, series)


def _with_default(column):
    ones = ("p_max_pu", "efficiency", "sign", "up_time_before", "v_nom")
    blank = column.name.startswith("ramp") or column.name in ("p_init", "p_set")
    defaults = dict.fromkeys(ones, 1.0) | {"e_sum_max": float("inf"), "active": True, "committable": False}
    default = "" if isinstance(column.dropna().iloc[0], str) else defaults.get(column.name, 0.0)
    return column if blank else column.map(lambda value: default if pd.isna(value) else value)


def _csv_folder(folder, snapshots, static, series):
    (path := folder / "network").mkdir(exist_ok=True)
    snapshots.to_csv(path / "snapshots.csv")
    for kind, table in static.items():
        table.to_csv(path / f"{kind}.csv", index_label="name")
    for (kind, key), columns in series.items():
        pd.DataFrame(columns).to_csv(path / f"{kind}-{key}.csv")
    return path


def _netcdf(folder, snapshots, static, series):
    data = xr.Dataset(coords={"snapshots": snapshots.index.to_numpy()})
    for key, column in snapshots.items():
        data[f"snapshots_{key}"] = "snapshots", column.to_numpy()
    for kind, table in static.items():
        data.coords[f"{kind}_i"] = list(table.index)
        for key, column in table.items():
            data[f"{kind}_{key}"] = f"{kind}_i", column.tolist()
    for (kind, key), columns in series.items():
        data.coords[f"{kind}_t_{key}_i"] = list(columns)
        data[f"{kind}_t_{key}"] = ("snapshots", f"{kind}_t_{key}_i"), pd.DataFrame(columns).to_numpy()
    data.to_netcdf(path := folder / "network.nc")
    return path


def series(*values):
    return {"data_type": "time_series", "values": list(values)}


def polynomial(*factors):
    values = {str(power): factor for power, factor in enumerate(factors)}
    return {"data_type": "cost_curve", "cost_curve_type": "polynomial", "values": values}


def egret(folder, system=None, **changes):
    """Write loads of 40 and 120 MW at b, a unit at a that is on, at 10, and one at b that is off, at 50."""
    unit = {"generator_type": "thermal", "p_min": 10, "p_max": 100, "ramp_up_60min": 600}
    unit |= {"ramp_down_60min": 600, "min_up_time": 1, "min_down_time": 1}
    on, off = {"initial_status": 5, "initial_p_output": 40}, {"initial_status": -5, "initial_p_output": 0}
    line = {"from_bus": "a", "to_bus": "b", "reactance": 0.1, "branch_type": "line"}
    elements = {
        "bus": {"a": {}, "b": {}},
        "branch": {"ab": line | {"rating_long_term": 500}},
        "load": {"town": {"bus": "b", "p_load": series(40, 120)}},
        "generator": {
            "cheap": unit | on | {"bus": "a", "p_cost": polynomial(0, 10)},
            "dear": unit | off | {"bus": "b", "p_cost": polynomial(0, 50)},
        },
    }
    for kind, rows in changes.items():
        for name, row in rows.items():
            elements.setdefault(kind, {}).setdefault(name, {}).update(row)
    settings = {"time_keys": ["1", "2"], "time_period_length_minutes": 60, "baseMVA": 100}
    settings |= {"load_mismatch_cost": 1000, "reference_bus": "a"} | (system or {})
    (path := folder / "model.json").write_text(json.dumps({"elements": elements, "system": settings}))
    return path


def prescient(folder, days=1, **files):
    """Write 50 MW of load, wind forecast at 20 MW that makes 15, and a unit at 10 MMBtu/MWh and $2."""
    starts = [
        f"Start {what} {w} {unit}"
        for what, unit in (("Time", "Hr"), ("Heat", "MBTU"))
        for w in ("Hot", "Warm", "Cold")
    ]
    pointers = [
        f"{market},{row},{market}.csv"
        for market in ("DAY_AHEAD", "REAL_TIME")
        for row in ("Area,1,MW Load", "Generator,wind,PMax MW")
    ]

    def by_period(per_day, wind_mw):
        rows = [
            f"2030,6,{day + 1},{t + 1},50,{wind_mw + t % 2}" for day in range(days) for t in range(per_day)
        ]
        return ["Year,Month,Day,Period,1,wind", *rows]

    tables = {
        "bus": ["Bus ID,Bus Name,MW Load,Area", "1,north,1,1", "2,south,3,1"],
        "branch": ["UID,From Bus,To Bus,X,Tr Ratio,Cont Rating", "tie,1,2,0.1,0,0"],
        "gen": [
            "GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
            "Fuel Price $/MMBTU,Non Fuel Start Cost $,Output_pct_0,Output_pct_1,Output_pct_2,"
            "HR_avg_0,HR_incr_1," + ",".join(starts),
            "steam,1,STEAM,Coal,100,10,2,2,5,2,0,0.1,1,NA,10000,10000,2,,,30,,",
            "wind,2,WIND,Wind,40,0" + "," * 16,
        ],
        "initial_status": ["steam", "5,", "30"],
        "simulation_objects": [
            "Simulation_Parameters,DAY_AHEAD,REAL_TIME",
            "Period_Resolution,3600,1800",
            "Date_From,6/1/2030 0:00,6/1/2030 0:00",
        ],
        "timeseries_pointers": ["Simulation,Category,Object,Parameter,Data File", *pointers],
        "DAY_AHEAD": by_period(24, 19.5),
        "REAL_TIME": by_period(48, 14.5),
    }
    (path := folder / "prescient").mkdir()
    for name, lines in (tables | files).items():
        if lines:
            (path / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return path
