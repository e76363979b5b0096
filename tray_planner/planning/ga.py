"""The default solver."""

from __future__ import annotations

from scipy.optimize import linear_sum_assignment

from tray_planner.planning.baselines import nearest_next
from tray_planner.planning.bounds import bound_by_assignment
from tray_planner.planning.paper_ga import PAPER_SETTINGS, evolve_as_in_paper
from tray_planner.planning.problem import Problem
from tray_planner.planning.search import Search, Settings

GA_SETTINGS = PAPER_SETTINGS


def evolve(problem: Problem, search: Search, settings: Settings, seed: int) -> None:
    tour = nearest_next(problem)
    search.offer(tour, problem.cost(tour))
    evolve_as_in_paper(problem, search, settings, seed)
    tour = search.best.copy()
    if not problem.discards:
        legs = problem.legs[:, : problem.seedlings]
        tour[1:-1:2] = linear_sum_assignment(legs[tour[:-2:2]] + legs[tour[2::2]])[1]
        search.offer(tour, problem.cost(tour))
    bound_by_assignment(problem, search)
