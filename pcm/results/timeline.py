"""Moves a run's arrays between its three clocks: real-time intervals, day-ahead hours and local days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pcm.arrays import Ints
from pcm.errors import InputError
from pcm.results.dataset import in_utc
from pcm.system.series import HOUR_S


class Timeline:
    """The clocks of one dataset, which holds whole days.

    Attributes
    ----------
    step_h
        Length of a real-time interval.
    hour_s, time_s
        Starts of the hours and intervals, in seconds since 1970 UTC.
    first_hours
        Place of each day's first hour.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset
        self.per_hour = 60 // int(dataset.attrs["step_min"])
        self.step_h = 1 / self.per_hour
        utc = in_utc(dataset)
        self.hour_s = utc["hour"].to_numpy().astype("datetime64[s]").astype(np.int64)
        self.time_s = utc["time"].to_numpy().astype("datetime64[s]").astype(np.int64)
        local = pd.to_datetime(self.hour_s, unit="s", utc=True).tz_convert(dataset.attrs["timezone"])
        self.first_hours: Ints = np.unique(local.date, return_index=True)[1]
        days, hours = len(self.first_hours), len(self.hour_s)
        if days != dataset.sizes["day"] or len(self.time_s) != hours * self.per_hour:
            raise InputError(
                "The dataset's day, hour and time cover different spans. Select the same days of each"
            )

    def length_h(self, market: str) -> float:
        """Return the length of an interval of market "da" or "rt"."""
        return 1.0 if market == "da" else self.step_h

    def edges_s(self, market: str) -> Ints:
        """Return the start of each of a market's intervals, and the end of the last."""
        return np.append(self.hour_s if market == "da" else self.time_s, self.hour_s[-1] + HOUR_S)

    def spread(self, hourly: xr.DataArray) -> xr.DataArray:
        """Repeat each hour's value in its real-time intervals."""
        return self._moved(hourly, np.repeat(_first(hourly, "hour"), self.per_hour, axis=0), "hour", "time")

    def hourly_mean(self, array: xr.DataArray) -> xr.DataArray:
        """Average real-time intervals over each hour."""
        values = _first(array, "time")
        by_hour = values.reshape(len(self.hour_s), self.per_hour, *values.shape[1:])
        return self._moved(array, by_hour.mean(axis=1), "time", "hour")

    def daily_sum(self, array: xr.DataArray) -> xr.DataArray:
        """Add up an amount over each day's hours or intervals."""
        clock, count = ("hour", 1) if "hour" in array.dims else ("time", self.per_hour)
        sums = np.add.reduceat(_first(array, clock) * 1, self.first_hours * count, axis=0)
        return self._moved(array, sums, clock, "day")

    def daily_integral(self, rate: xr.DataArray) -> xr.DataArray:
        """Turn MW into each day's MWh, or $/h into each day's dollars."""
        return self.daily_sum(rate) * self.length_h("da" if "hour" in rate.dims else "rt")

    def _moved(self, array: xr.DataArray, values: np.ndarray, old: str, new: str) -> xr.DataArray:
        dims = (new, *(dim for dim in array.dims if dim != old))
        coords = {name: coord.variable for name, coord in array.coords.items() if old not in coord.dims}
        return xr.DataArray(values, {**coords, new: self._dataset[new].variable}, dims)


def _first(array: xr.DataArray, dim: str) -> np.ndarray:
    return array.transpose(dim, ...).to_numpy()


def labelled(values: Sequence[object], dim: str, names: Sequence[str], kind: type = float) -> xr.DataArray:
    """Return one value per name as an array over ``dim``."""
    return xr.DataArray(np.array(values, dtype=kind), {dim: np.array(names, dtype=object)}, dim)


def pick(
    array: xr.DataArray, dim: str, labels: Sequence[str], new: str, names: Sequence[str]
) -> xr.DataArray:
    """Select ``labels`` along ``dim``, which becomes the dimension ``new``, labelled with ``names``."""
    place = {label: i for i, label in enumerate(array[dim].to_numpy())}
    if missing := [label for label in labels if label not in place]:
        raise InputError(f"The run has no {dim} named {missing[0]}. Give the system that it was run with")
    values = array.to_numpy().take([place[label] for label in labels], axis=array.get_axis_num(dim))
    coords = {other: array[other].variable for other in array.dims if other != dim}
    dims = [new if other == dim else other for other in array.dims]
    return xr.DataArray(values, {**coords, new: np.array(names, dtype=object)}, dims)
