"""Small steps from a run's arrays to rows."""

import numpy as np
import pandas as pd
import xarray as xr

from cases.tables.declaring import Row


def totals(parts: xr.Dataset) -> Row:
    """Sum each variable."""
    return {str(name): array.to_numpy().sum().item() for name, array in parts.data_vars.items()}


def totals_by(parts: xr.Dataset, dim: str) -> pd.DataFrame:
    """Sum each variable over all but one dimension, whose labels make the first column."""
    sums = {name: across(array, dim).to_numpy().sum(axis=0) for name, array in parts.data_vars.items()}
    return pd.DataFrame({dim: parts[dim].to_numpy(), **sums})


def across(array: xr.DataArray, columns: str) -> pd.DataFrame:
    """Return an array of two dimensions as a frame, with one of them across and the other numbered."""
    return pd.DataFrame(array.transpose(..., columns).to_numpy(), columns=array[columns].to_numpy())


def local_times(seconds: np.ndarray, timezone: str) -> pd.DatetimeIndex:
    """Return times on the market's clock."""
    return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(timezone)
