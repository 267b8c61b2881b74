"""Systems and datasets written out by hand, with no market behind them."""

import numpy as np
import pandas as pd
import xarray as xr

from pcm.system.market_settings import MarketSettings
from pcm.system.series import Series

BY_MARKET = {
    ("node",): "price energy_price load_mw unserved_mw surplus_mw",
    ("link",): "flow_mw",
    ("tie",): "tie_mw",
    ("thermal",): "on thermal_mw thermal_available_mw energy_cost_usd no_load_cost_usd start_cost_usd",
    ("renewable",): "ver_mw ver_available_mw",
    ("hydro",): "hydro_mw",
    ("storage",): "storage_mw soc_mwh",
    ("zone", "product"): "reserve_price",
    ("requirement",): "requirement_mw shortage_mw",
    **{(kind, "product"): f"{kind}_reserve_mw" for kind in ("thermal", "renewable", "hydro", "storage")},
}
ONCE = {
    ("time", "storage"): "plan_mw limited_by",
    ("day", "thermal"): "initial_on initial_mw initial_age_h",
    ("day", "storage"): "initial_soc_mwh stored_value_usd_per_mwh",
    ("day", "hydro"): "initial_water_mwh water_value_usd_per_mwh",
}


def flat(start="2019-07-01", days=1, **columns):
    """A series with one interval."""
    first = pd.Timestamp(start, tz="UTC").timestamp()
    return Series(np.array([first, first + days * 86400]), tuple(columns), np.array([list(columns.values())]))


def blank_run(system, first_day="2019-07-01", days=1, step_min=60):
    """A zonal run's dataset in which every number is zero."""
    midnights = pd.date_range(first_day, periods=days + 1, tz=system.timezone)
    span = midnights.tz_convert(None)[[0, -1]]
    tables = {
        "thermal": system.thermal,
        "renewable": system.renewables,
        "hydro": system.hydro,
        "tie": system.ties,
        "storage": system.storage + system.hybrids,
        "node": system.zones,
        "zone": system.zones,
        "link": system.links,
        "product": system.reserve_products,
        "requirement": system.reserve_requirements,
    }
    coords = {dim: np.array([row.name for row in rows], dtype=str) for dim, rows in tables.items()}
    coords["hour"] = pd.date_range(*span, freq="h", inclusive="left")
    coords["time"] = pd.date_range(*span, freq=f"{step_min}min", inclusive="left")
    coords["day"] = midnights[:-1].tz_localize(None)
    layout = {name: dims for dims, names in ONCE.items() for name in names.split()}
    for market, clock in (("da", "hour"), ("rt", "time")):
        layout |= {
            f"{market}_{n}": (clock, *dims) for dims, names in BY_MARKET.items() for n in names.split()
        }
    arrays = {name: (dims, np.zeros([len(coords[dim]) for dim in dims])) for name, dims in layout.items()}
    sited = tables | {"storage": system.storage + tuple(map(system.renewable_of, system.hybrids))}
    for kind in ("thermal", "renewable", "hydro", "storage", "tie"):
        coords[f"{kind}_node"] = (kind, [row.zone for row in sited[kind]])
    coords["link_from"] = ("link", [link.from_zone for link in system.links])
    coords["link_to"] = ("link", [link.to_zone for link in system.links])
    attrs = {
        "timezone": system.timezone,
        "step_min": step_min,
        "settings": MarketSettings().model_dump_json(),
    }
    return xr.Dataset(arrays, coords, attrs)


def fill(dataset, **values):
    """Set variables in place. Values are broadcast along the leading dimensions."""
    for name, value in values.items():
        dataset[name].values[...] = value
    return dataset
