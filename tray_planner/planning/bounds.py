"""Lower bounds from relaxing the route into two assignments."""

from __future__ import annotations

import numpy as np

from tray_planner.planning.problem import Problem
from tray_planner.planning.search import Search


def bound_by_assignment(problem: Problem, search: Search) -> None:
    nearest = problem.legs[: problem.holes, : problem.seedlings].min(axis=1)
    search.raise_bound(np.sort(nearest)[: problem.refills].sum())
