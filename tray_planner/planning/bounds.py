"""Lower bounds for a job of any size: the loaded legs and the empty legs, each on their own."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.costs import Floats
from tray_planner.planning.problem import HOME, Bools, Problem
from tray_planner.planning.search import Search

# An assignment cannot be interrupted, and takes about rows * rows * columns steps.
SECONDS_PER_STEP = 1e-9
MAX_STEPS = 10**10


def bound_by_assignment(problem: Problem, search: Search) -> None:
    """Raises the search's bound; if time is short, only by each hole's nearest picks."""
    loaded = problem.legs[: problem.holes, : problem.seedlings].copy()
    if problem.discards:
        plugs = problem.legs[problem.bin, problem.seedlings : HOME]
        loaded += np.where(problem.blocked, plugs, 0)[:, None]
    nearest = loaded.min(axis=1), problem.legs[: problem.holes].min(axis=1)
    parts = [float(np.sort(costs)[: problem.refills].sum()) for costs in nearest]

    places, picks = problem.holes + problem.discards, problem.legs.shape[1]
    steps = places * picks * min(places, picks)
    if steps <= MAX_STEPS and search.has_time(steps * SECONDS_PER_STEP):
        parts[0] = _least_total(loaded, problem.required, np.zeros(problem.seedlings, np.bool_))
        del loaded
        if search.has_time(steps * SECONDS_PER_STEP):
            parts[1] = _least_empty_legs(problem)
    search.raise_bound(sum(parts))


def _least_empty_legs(problem: Problem) -> float:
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
    return _least_total(costs, needed, np.arange(len(picks)) >= seedlings)


def _least_total(costs: Floats, needed_rows: Bools, needed_cols: Bools) -> float:
    """The cheapest assignment of the shorter side that takes in what the longer side needs."""
    if costs.shape[0] > costs.shape[1]:
        costs, needed_cols = costs.T, needed_rows
    # A rebate larger than any total draws those columns in. Any rebate would leave a valid bound.
    rebate = len(costs) * float(np.max(costs, where=np.isfinite(costs), initial=0.0))
    rows, cols = linear_sum_assignment(costs - rebate * needed_cols)
    return float(costs[rows, cols].sum() + rebate * (needed_cols.sum() - needed_cols[cols].sum()))
