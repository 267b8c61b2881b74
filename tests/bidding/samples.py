"""Plants, scenario tables and histories for the bidder's tests."""

import numpy as np
import pandas as pd

from benchmarks.reference_bidder import Case
from bidding import Battery, BidSettings, History, Plant


def table(prices, generation=0.0, probability=None, **columns):
    """A scenario table from arrays that broadcast to (scenario, hour)."""
    prices = np.atleast_2d(np.asarray(prices, dtype=float))
    scenario, hour = np.indices(prices.shape).reshape(2, -1)
    probability = np.full(len(prices), 1 / len(prices)) if probability is None else np.asarray(probability)
    columns = {"price_da": prices, "generation_mw": generation, **columns}
    flat = {name: np.broadcast_to(np.asarray(v, float), prices.shape).ravel() for name, v in columns.items()}
    return pd.DataFrame({"scenario": scenario, "probability": probability[scenario], "hour": hour, **flat})


def tree(seed, price_paths, generation_paths, hours, mean_price=30.0):
    """Daily price shapes with noise, each paired with each of some wind paths for a 100 MW plant."""
    rng, t = np.random.default_rng(seed), np.arange(hours)
    prices = mean_price + 15 * np.sin(t * np.pi / 12 + 2) + rng.normal(0, 5, (price_paths, hours))
    wind = np.clip(45 + 30 * np.sin(t / 5) + rng.normal(0, 6, (generation_paths, hours)).cumsum(1), 0, 100)
    return table(np.repeat(prices, generation_paths, 0), np.tile(wind, (price_paths, 1)))


def hybrid(ver_mw=100.0, mw=50.0, mwh=200.0, battery=None, **fields):
    return Plant(ver_mw=ver_mw, battery=Battery(discharge_mw=mw, energy_mwh=mwh, **(battery or {})), **fields)


def reference_case(plant, settings=None):
    settings, battery = settings or BidSettings(), plant.battery
    poi_mw = plant.poi_mw or plant.ver_mw or battery.discharge_mw
    return Case(
        charge_mw=battery.charge_limit_mw,
        poi_mw=poi_mw,
        import_mw=poi_mw if plant.poi_import_mw is None else plant.poi_import_mw,
        soc=battery.initial_soc,
        discharge_cost_usd_per_mwh=battery.degradation_usd_per_mwh,
        **battery.model_dump(exclude={"charge_mw", "initial_soc", "degradation_usd_per_mwh"}),
        **plant.model_dump(exclude={"battery", "poi_mw", "poi_import_mw", "ver_cost_basis", "battery_only"}),
        **settings.model_dump(exclude={"spike_margin_usd_per_mwh", "search_nodes", "bid_model"}),
    )


def history_frame(first="2019-06-01", days=45, seed=0):
    """A 100 MW wind plant whose forecast errors persist, and prices that peak in the evening."""
    start = pd.Timestamp(first, tz="America/New_York")
    index = pd.date_range(start, start + pd.DateOffset(days=days), freq="h", inclusive="left")
    rng, t = np.random.default_rng(seed), np.arange(len(index))
    price = 30 + 12 * np.sin((index.hour - 11) * np.pi / 12) + rng.normal(0, 5, len(t))
    forecast = 50 + 35 * np.sin(t / 9)
    error = np.convolve(rng.normal(0, 3, len(t)), np.ones(8), "same")
    columns = {"price_da": price, "forecast_mw": forecast, "actual_mw": np.clip(forecast + error, 0, 100)}
    return pd.DataFrame({name: np.asarray(v) for name, v in columns.items()}, index.rename("time"))


def history(**options):
    return History.from_frame(history_frame(**options), 100.0)


def two_markets(seed=0, **options):
    """The same, with real-time prices whose spread keeps 0.8 of itself from one hour to the next."""
    frame = history_frame(seed=seed, **options)
    shocks = np.random.default_rng([seed, 1]).normal(0, 6, len(frame))
    return frame.assign(price_rt=frame["price_da"] + np.convolve(shocks, 0.8 ** np.arange(40))[: len(frame)])
