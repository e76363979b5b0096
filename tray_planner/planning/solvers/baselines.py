"""The two rules that need no search."""

from __future__ import annotations

import numpy as np

from tray_planner.planning.model.problem import HOME, Problem, Tour


def fixed_order(problem: Problem) -> Tour:
    """Holes and seedlings in ascending cell number."""
    return problem.tour(np.arange(problem.refills), problem.first_holes)


def nearest_next(problem: Problem) -> Tour:
    """Always the nearest pick that is of use, then the nearest open hole."""
    legs, seedlings = problem.legs, problem.seedlings
    spare_discards = problem.discards - int((problem.blocked & problem.required).sum())
    # What is ruled out costs infinity extra.
    hole_extra = np.where(problem.blocked, np.inf, 0.0)
    pick_extra = np.zeros(legs.shape[1] - 1)
    plug_extra = pick_extra[seedlings:]
    plug_extra[~problem.blocked[: len(plug_extra)]] = np.inf
    open_holes = int((~problem.blocked).sum())

    tour = [HOME]
    for _ in range(problem.transfers):
        first = 0 if open_holes else seedlings
        pick = first + int((legs[tour[-1], first:-1] + pick_extra[first:]).argmin())
        pick_extra[pick] = np.inf
        if pick < seedlings:
            place = int((legs[: problem.holes, pick] + hole_extra).argmin())
            hole_extra[place] = np.inf
            open_holes -= 1
        else:
            place, cleared = problem.bin, pick - seedlings
            hole_extra[cleared] = 0.0
            open_holes += 1
            if not problem.required[cleared]:
                spare_discards -= 1
            if not spare_discards:
                plug_extra[~problem.required] = np.inf
        tour += [pick, place]
    return np.array([*tour, HOME], dtype=np.intp)
