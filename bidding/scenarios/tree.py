"""Scenarios of prices and generation, and the checks on a table of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import Fault, InputError

REQUIRED = ("scenario", "probability", "hour", "price_da", "generation_mw")
# Each optional column's least and greatest value.
OPTIONAL = {
    "price_intraday": (-np.inf, np.inf),
    "surplus_ratio": (0.0, 1.0),
    "shortfall_ratio": (1.0, np.inf),
    "charge_efficiency": (1e-6, 1.0),
    "discharge_efficiency": (1e-6, 1.0),
    "min_soc": (0.0, 1.0),
    "max_soc": (0.0, 1.0),
    "charge_cost_usd_per_mwh": (0.0, np.inf),
    "discharge_cost_usd_per_mwh": (0.0, np.inf),
    "ver_cost_usd_per_mwh": (-np.inf, np.inf),
    "floor_mw": (-np.inf, 0.0),
}
_RANGES = OPTIONAL | {"probability": (0.0, 1.0), "generation_mw": (0.0, np.inf)}
_SAME_IN_ALL_SCENARIOS = ("ver_cost_usd_per_mwh", "floor_mw")
_PROBABILITY_TOLERANCE = 1e-6
_FAULTS_OF_A_KIND = 5
_GOLDEN_SHARE = 0.6180339887


@dataclass(frozen=True, eq=False)
class Scenarios:
    """What may happen. Arrays are (scenario, hour). Make them with ``from_frame``, which checks them.

    Attributes
    ----------
    probability
        One per scenario.
    price_da, generation_mw
        Day-ahead price, and the VER's available output.
    optional
        Any of the optional columns. They replace the plant's or the settings' constant.
    day_hours
        Hours in each local day. Empty: 24 each.
    forecast_mw
        The VER's forecast by hour, for spike steps. None: the mean of the scenarios.
    first_hour
        The number of the first hour, in messages and tables.
    from_errors
        Whether the prices are a forecast plus its past errors. The trader's model is then the default.
    """

    probability: Floats
    price_da: Floats
    generation_mw: Floats
    optional: Mapping[str, Floats] = field(default_factory=dict)
    day_hours: tuple[int, ...] = ()
    forecast_mw: Floats | None = None
    first_hour: int = 0
    from_errors: bool = False

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, file: str = "") -> Self:
        """Take a table with one row per scenario and hour, or raise ``InputError`` with its faults."""
        table = _numbers(frame, file)
        _refuse([*_layout_faults(table, file), *_probability_faults(table, file)])
        order = pd.factorize(table["scenario"])[0]
        table = table.iloc[np.lexsort((table["hour"], order))]
        columns = {
            name: table[name].to_numpy(float).reshape(order.max() + 1, -1) for name in table.columns[1:]
        }
        probability = columns["probability"][:, 0]
        return cls(
            probability / probability.sum(),
            columns["price_da"],
            columns["generation_mw"],
            {name: columns[name] for name in OPTIONAL if name in columns},
            first_hour=int(columns["hour"][0, 0]),
        )

    @classmethod
    def paired(cls, prices: Floats, generation_mw: Floats, generation_probability: Floats) -> Self:
        """Pair each of some equally likely price paths with each generation path."""
        return cls(
            np.tile(generation_probability, len(prices)) / len(prices),
            np.repeat(prices, len(generation_mw), axis=0),
            np.tile(generation_mw, (len(prices), 1)),
        )

    @classmethod
    def in_turn(
        cls, prices: Floats, probability: Floats, generation_mw: Floats, generation_probability: Floats
    ) -> Self:
        """Pair each price path with the first generation path, and with one of the others in turn."""
        if len(generation_mw) == 1:
            return cls(probability, prices, np.tile(generation_mw, (len(prices), 1)))
        # Each of the others gets turns in proportion to its probability, spread over the price paths.
        turns = (np.arange(len(prices)) * _GOLDEN_SHARE + 0.5) % 1
        shares = np.cumsum(generation_probability[1:]) / generation_probability[1:].sum()
        paths = np.column_stack([np.zeros(len(prices), dtype=int), 1 + shares[:-1].searchsorted(turns)])
        first = generation_probability[0]
        return cls(
            np.outer(probability, [first, 1 - first]).ravel(),
            np.repeat(prices, 2, axis=0),
            generation_mw[paths.ravel()],
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the table that ``from_frame`` takes."""
        scenario, hour = np.indices(self.price_da.shape).reshape(2, -1)
        required = (self.probability[scenario], hour + self.first_hour, self.price_da, self.generation_mw)
        columns = dict(zip(REQUIRED, (scenario, *required), strict=True))
        columns |= {name: self.column(name, np.nan) for name in self.optional}
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def column(self, name: str, default: ArrayLike) -> Floats:
        """Return an optional column, or the default, as (scenario, hour)."""
        return np.broadcast_to(np.asarray(self.optional.get(name, default), float), self.price_da.shape)

    @property
    def day(self) -> Ints:
        """The day, counted from zero, that each hour is in."""
        if self.day_hours:
            return np.repeat(np.arange(len(self.day_hours)), self.day_hours)
        return np.arange(self.price_da.shape[1]) // 24


def expectation(probability: Floats, values: Floats) -> Floats:
    """Return the mean over scenarios, the first axis. A matrix product would differ between processors."""
    return (values.T * probability).sum(axis=-1).T


def as_scenarios(scenarios: Scenarios | pd.DataFrame) -> Scenarios:
    """Accept scenarios in either form."""
    return scenarios if isinstance(scenarios, Scenarios) else Scenarios.from_frame(scenarios)


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise InputError(*faults)


def _rows(table: pd.DataFrame, wrong: Bools | pd.Series) -> Iterator[tuple[int | None, int]]:
    """Yield the row number and the position of the first few wrong rows."""
    for i in np.flatnonzero(wrong)[:_FAULTS_OF_A_KIND]:
        label = table.index[i]
        yield (int(label) if isinstance(label, int | np.integer) else None), int(i)


def _numbers(frame: pd.DataFrame, file: str) -> pd.DataFrame:
    """Return the known columns, with every value a finite number in its range."""
    needed = f"The table needs {', '.join(REQUIRED)}"
    _refuse([Fault(f"The column {name} is missing", needed, file) for name in REQUIRED if name not in frame])
    if frame.empty:
        raise InputError(Fault("There are no scenarios", "Give one row per scenario and hour", file))
    table = frame[[*REQUIRED, *(name for name in OPTIONAL if name in frame and frame[name].notna().any())]]
    faults = [
        Fault("The scenario has no name", "Fill it in", file, row, "scenario")
        for row, _ in _rows(table, table["scenario"].isna())
    ]
    for name in table.columns[1:]:
        values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        low, high = _RANGES.get(name, (-np.inf, np.inf))
        finite = np.isfinite(values)
        checks = [
            (~finite, "is NaN, blank or not a finite number", "Give a number"),
            (finite & (values < low), f"is below {low:g}", "Correct it"),
            (finite & (values > high), f"is above {high:g}", "Correct it"),
        ]
        if name == "hour":
            checks.append((finite & (values != values.round()), "is not a whole number", "Number the hours"))
        for wrong, problem, remedy in checks:
            faults += [
                Fault(f"{name} {problem}: {table[name].iloc[i]}", remedy, file, row, name)
                for row, i in _rows(table, wrong)
            ]
        table = table.assign(**{name: values})
    _refuse(faults)
    return table


def _layout_faults(table: pd.DataFrame, file: str) -> Iterator[Fault]:
    scenario, hour = table["scenario"], table["hour"]
    for row, i in _rows(table, table.duplicated(["scenario", "hour"])):
        problem = f"Scenario {scenario.iloc[i]} has hour {hour.iloc[i]:.0f} twice"
        yield Fault(problem, "Remove the duplicate", file, row, "hour")
    first, last = int(hour.min()), int(hour.max())
    counts = hour.groupby(scenario.to_numpy(), sort=False).nunique()
    for name in counts.index[counts <= last - first][:_FAULTS_OF_A_KIND]:
        given = set(hour[scenario == name])
        missing = next(h for h in range(first, last + 1) if h not in given)
        others = last - first - len(given)
        problem = f"Scenario {name} is missing hour {missing}" + (f" and {others} more" if others else "")
        yield Fault(problem, f"Give every scenario the hours {first} to {last}", file, column="hour")
    for name in _SAME_IN_ALL_SCENARIOS:
        if name in table:
            for row, i in _rows(table, table[name] != table.groupby("hour")[name].transform("first")):
                problem = f"{name} differs between scenarios in hour {hour.iloc[i]:.0f}"
                yield Fault(problem, "Give it one value per hour", file, row, name)


def _probability_faults(table: pd.DataFrame, file: str) -> Iterator[Fault]:
    probability = table["probability"]
    by_scenario = probability.groupby(table["scenario"].to_numpy(), sort=False)
    usual = by_scenario.transform("first")
    differs = (probability - usual).abs() > 1e-12
    for row, i in _rows(table, differs & ~table.assign(differs=differs).duplicated(["scenario", "differs"])):
        problem = f"Scenario {table['scenario'].iloc[i]} has two probabilities"
        values = f"{usual.iloc[i]:g} and {probability.iloc[i]:g}"
        yield Fault(f"{problem}, {values}", "Use one in all its rows", file, row, "probability")
    total = by_scenario.first().sum()
    # Probabilities written to six decimals are each off by up to half the tolerance.
    if not differs.any() and abs(total - 1) > _PROBABILITY_TOLERANCE * by_scenario.ngroups:
        problem = f"The scenarios' probabilities sum to {total:.8g}, not 1"
        yield Fault(problem, "Scale them", file, column="probability")
