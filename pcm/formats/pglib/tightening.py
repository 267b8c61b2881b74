"""Rows and bounds that no schedule breaks but that tighten the relaxation of a pglib-uc instance.

They assume what holds there: equal steps, one node, no outage, storage or shortage, and one reserve, which
shares the ramp. Trajectories and matching follow Knueven, Ostrowski and Watson (2020).
"""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.arrays import after, before
from pcm.model.market_model import MarketModel
from pcm.search.start_limits import LimitedColumns
from pcm.solver.problem import Matrix, Term

EARLY = 3  # intervals


def tightened(model: MarketModel) -> tuple[Matrix, LimitedColumns]:
    """Add the rows. Return the problem, and the units' columns with those that the rows brought."""
    risen_mw, last_mw = _add_trajectories(model)
    _add_early_cover(model)
    columns = LimitedColumns(
        **vars(model.thermal.columns()), matches=_add_matching(model), risen_mw=risen_mw, last_mw=last_mw
    )
    matrix = model.matrix()
    _cap_early_output(model, matrix)
    _charge_first_starts_to_status(model, matrix)
    return matrix, columns


def _charge_first_starts_to_status(model: MarketModel, matrix: Matrix) -> None:
    """For a unit that was off, being on at first is starting. The screen's first prices see no starts."""
    units, state, commitment = model.fleet.units, model.state, model.thermal.commitment
    off = np.flatnonzero((state.on == 0) & (commitment.start[:, 0] >= 0))
    start, on = commitment.start[off, 0], commitment.on[off, 0]
    age_s, from_s = state.age_s[off], units.start_from_s[:, off, 0]
    saving_usd = -np.append(matrix.cost, 0)[commitment.discount[:, off, 0]]
    in_category = (age_s >= from_s[:-1]) & (age_s < from_s[1:])
    usd = matrix.cost[start] - (saving_usd * in_category).sum(axis=0)
    # A little stays behind, or a start that costs nothing could be reported for a unit that stays off.
    matrix.cost[on] += 0.99 * usd
    matrix.cost[start] -= 0.99 * usd


def _reach_mw(model: MarketModel) -> Floats:
    """Return the most output above the minimum that each unit can reach from its initial state."""
    units, state = model.fleet.units, model.state
    rise_mw = units.ramp_up * model.window.ramp_min[0]
    first_mw = np.where(
        state.on[:, None] == 0,
        np.minimum(units.start_limit_mw - units.min_mw, rise_mw),
        np.maximum(state.thermal_mw[:, None] - units.min_mw, 0) + rise_mw,
    )
    return np.fmin(first_mw + rise_mw * np.arange(len(model.window)), units.max_mw - units.min_mw)


def _add_early_cover(model: MarketModel) -> None:
    """Ask for enough reach to cover load and reserve at first, when the screen would count on whole units."""
    needed_mw = model.network.load_mw + model.reserves.requirement_mw - model.renewables.available_mw.sum(0)
    #   sum((min_mw[u] + reach_mw[u, t]) * on[u, t] for each unit u) >= load[t] + reserve[t] - renewables[t]
    model.problem.add_constraints(
        "early_cover",
        (model.window.times,),
        [(model.thermal.on, model.fleet.units.min_mw + _reach_mw(model))],
        lower=needed_mw[0],
        where=np.arange(len(model.window)) < EARLY,
    )


def _cap_early_output(model: MarketModel, matrix: Matrix) -> None:
    """Bound output by the units' reach. The screen sees bounds, but not ramps."""
    output = model.thermal.output
    reach_mw = np.maximum(_reach_mw(model) - model.fleet.units.segment_from_mw, 0)
    columns = output[output >= 0]
    matrix.upper[columns] = np.minimum(matrix.upper[columns], reach_mw[output >= 0])


def _add_matching(model: MarketModel) -> Ints:
    """Let a stop earn the discount of one later start, and not of a fraction of each of several."""
    problem, units, commitment = model.problem, model.fleet.units, model.thermal.commitment
    count, elapsed_s, state = len(model.window), model.window.elapsed_s, model.state
    from_s, to_s = units.start_from_s[:-1], units.start_from_s[1:]
    exists = commitment.discount >= 0
    rest_s = elapsed_s[1:, None, None, None]
    unlocks = (rest_s >= np.maximum(from_s, units.min_down_s)) & (rest_s < to_s)  # (lag, category, unit, 1)
    unlocks &= exists.any(axis=2, keepdims=True) & ~units.must_run
    several = unlocks.sum(axis=(0, 1)) > 1
    unlocks &= several
    lags = 1 + np.flatnonzero(unlocks.any(axis=(1, 2, 3)))
    counted = unlocks[lags - 1] & exists & (np.arange(count) >= lags[:, None, None, None])
    axes = units.names, model.window.times
    matches = problem.add_variables("match", (list(lags), *axes), upper=1, where=counted.any(axis=1))
    off_s = np.where(state.on == 0, state.age_s, np.inf)[:, None] + elapsed_s
    unlocked = (off_s >= from_s) & (off_s < to_s)
    # matches[lag, t] pairs a start in t with a stop in t - lag. `unlocked` is a stop before the window:
    #   discount[c, t] <= unlocked[c, t] + sum(matches[lag, t] for the lags of category c)
    starts = problem.add_constraints(
        "matched_start",
        (len(exists), *axes),
        [(commitment.discount, 1)],
        upper=1.0 * unlocked,
        where=exists & several,
    )
    #   sum(matches[lag, t + lag] for each lag) <= stop[t]
    stops = problem.add_constraints("matched_stop", axes, commitment.stop(-1), upper=0, where=several)
    for lag, columns, where in zip(lags, matches, counted, strict=True):
        problem.add_terms(starts[where], np.broadcast_to(columns, where.shape)[where], -1)
        problem.add_terms(stops[:, : count - lag], columns[:, lag:])
    return matches


def _add_trajectories(model: MarketModel) -> tuple[Floats, Floats]:
    """Limit output, and each of its segments, by the ramps since a start and until a stop.

    Return the limits that also hold reserve: by interval since a start, and in the last interval on.
    """
    units, thermal, window = model.fleet.units, model.thermal, model.window
    commitment, axes, step_min = thermal.commitment, (units.names, window.times), window.ramp_min[0]
    range_mw = units.max_mw - units.min_mw
    rise_mw, fall_mw = units.ramp_up * step_min, units.ramp_down * step_min
    run = np.ceil(units.min_up_s / (60 * step_min)) * thermal.limits.decides
    lags = np.arange(int(np.clip(run.max(), 1, len(window))))[:, None, None]
    risen_mw = np.minimum(units.start_limit_mw - units.min_mw, rise_mw) + lags * rise_mw
    falling_mw = np.minimum(units.stop_limit_mw - units.min_mw, fall_mw) + lags * fall_mw
    # No run is so short that it holds one of the starts counted and one of the stops.
    starts = np.minimum((risen_mw < range_mw).sum(axis=0), run - 1)
    stops = np.minimum((falling_mw < range_mw).sum(axis=0), run - starts)

    def cuts(from_mw: Floats | float, to_mw: Floats, stopping_mw: Floats) -> list[Term]:
        terms: list[Term] = [(thermal.on, from_mw - to_mw)]
        start, stop = commitment.start, commitment.next_stop(1)
        for lag in range(int(max(starts.max(), stops.max()))):
            start_cut_mw = (to_mw - np.clip(risen_mw[lag], from_mw, to_mw)) * (lag < starts)
            terms.append((start, start_cut_mw))
            stop_cut_mw = (to_mw - np.clip(stopping_mw[lag], from_mw, to_mw)) * (lag < stops)
            terms += [(columns, sign * stop_cut_mw) for columns, sign in stop]
            start, stop = before(start), [(after(columns), sign) for columns, sign in stop]
        return terms

    slow = commitment.free & (np.maximum(starts, stops) > 1)
    low_mw, high_mw = units.segment_from_mw, units.segment_from_mw + units.segment_mw
    #   output[k, t] <= segment_mw[k] * on[t] - sum(start_cut_mw[k, lag] * start[t - lag] for each lag)
    #                                         - sum(stop_cut_mw[k, lag] * stop[t + 1 + lag] for each lag)
    model.problem.add_constraints(
        "segment_trajectory",
        (len(low_mw), *axes),
        [(thermal.output, 1), *cuts(low_mw, high_mw, falling_mw)],
        upper=0,
        where=slow & (thermal.output >= 0),
        lazy=True,
    )
    # Reserve is held to the stop limit in the last interval, but not to the ramp down before it.
    last_mw = np.where(lags == 0, units.stop_limit_mw - units.min_mw, np.inf)
    held: list[Term] = [(thermal.output, 1), (thermal.reserve, model.reserves.rules.shares_ramp)]
    #   sum(output[:, t]) + reserve[t] <= range_mw * on[t] - sum(start_cut_mw[lag] * start[t - lag])
    #                                                     - stop_cut_mw * stop[t+1]
    model.problem.add_constraints(
        "capacity_trajectory", axes, held + cuts(0.0, range_mw, last_mw), upper=0, where=slow, lazy=True
    )
    return np.where(lags < starts, risen_mw, np.inf)[: max(int(starts.max()), 0)], last_mw[0]
