"""Lower bounds for a job of any size: the loaded legs and the empty legs, each on their own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.problem import HOME, TOLERANCE, Bools, Problem
from tray_planner.planning.search import Search

# An assignment cannot be interrupted, and takes about rows * rows * columns steps.
SECONDS_PER_STEP = 1e-9
MAX_STEPS = 2.2e9
SAMPLED_ROWS = 150  # stand in for a table that is too large to assign

Affordable = Callable[[int], bool]


def bound_by_assignment(problem: Problem, search: Search, roughly: bool = False) -> None:
    """Raises the search's bound; once time is up, only by each hole's nearest picks."""

    def affordable(steps: int) -> bool:
        return not roughly and steps <= MAX_STEPS and search.has_time(steps * SECONDS_PER_STEP)

    loaded = problem.legs[: problem.holes, : problem.seedlings].copy()
    if problem.discards:
        plugs = problem.legs[problem.bin, problem.seedlings : HOME]
        loaded += np.where(problem.blocked, plugs, 0)[:, None]
    nearest = loaded.min(axis=1), problem.legs[: problem.holes].min(axis=1)
    full, empty = (float(np.sort(costs)[: problem.refills].sum()) for costs in nearest)
    if search.has_time():
        any_seedlings = np.zeros(problem.seedlings, dtype=np.bool_)
        full = max(full, _least_total(loaded, problem.required, any_seedlings, affordable))
    del loaded
    if search.has_time():
        empty = max(empty, _least_empty_legs(problem, affordable))
    search.raise_bound(full + empty)


def least_prices(costs: Floats) -> Floats:
    """The least column prices at which every row is content with the best assignment."""
    rows, cols = linear_sum_assignment(costs)
    envy = costs[rows, cols, None] - costs
    prices = np.zeros(costs.shape[1])
    for _ in rows:
        raised = np.maximum((envy + prices[cols, None]).max(axis=0), 0)
        if (raised - prices).max() < TOLERANCE:
            break
        prices = raised
    return prices


def _least_empty_legs(problem: Problem, affordable: Affordable) -> float:
    """From every place to another pick, whether or not those legs join up into one route."""
    holes, seedlings = problem.holes, problem.seedlings
    blocked = np.flatnonzero(problem.blocked)
    # Rows that cost nothing take up the plugs that stay in their cells.
    spare = len(blocked) - problem.discards
    places = np.concatenate((np.arange(holes), [problem.bin] * len(blocked), [HOME]))
    picks = np.concatenate((np.arange(seedlings), seedlings + blocked, [HOME]))
    costs = problem.legs[np.ix_(places.astype(np.intp), picks)]
    costs[blocked, seedlings + np.arange(len(blocked))] = costs[holes:, HOME] = np.inf
    costs[holes : holes + spare, :seedlings] = np.inf
    costs[holes : holes + spare, seedlings:HOME] = 0.0
    needed = np.append(problem.required, np.ones(len(blocked) + 1, dtype=np.bool_))
    return _least_total(costs, needed, np.arange(len(picks)) >= seedlings, affordable)


def _least_total(
    costs: Floats, needed_rows: Bools, needed_cols: Bools, affordable: Affordable
) -> float:
    """Bounds an assignment of the shorter side that takes in what the longer side needs."""
    if costs.shape[0] > costs.shape[1]:
        costs, needed_cols = costs.T, needed_rows
    dearest = float(np.max(costs, where=np.isfinite(costs), initial=0.0))
    # A rebate draws the needed columns in. Any rebate leaves a valid bound.
    if affordable(len(costs) * costs.size):
        rebate = len(costs) * dearest
        rows, cols = linear_sum_assignment(costs - rebate * needed_cols)
        return float(
            costs[rows, cols].sum() + rebate * (needed_cols.sum() - needed_cols[cols].sum())
        )
    rebated = np.minimum(costs, 4 * dearest)
    rebated -= 2 * dearest * needed_cols
    return _bound_by_sample(rebated) + 2 * dearest * int(needed_cols.sum())


def _bound_by_sample(costs: Floats) -> float:
    """Any column prices bound an assignment. These come from every so many rows and columns."""
    stride = 1 + len(costs) // SAMPLED_ROWS
    rows = costs[::stride]
    paid = (rows[:, ::stride] + least_prices(rows[:, ::stride])).min(axis=1)
    prices = np.maximum((paid[:, None] - rows).max(axis=0), 0)
    return float((costs + prices).min(axis=1).sum() - prices.sum())
