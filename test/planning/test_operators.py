"""The moves and genetic operators of `ga` keep a tour legal, and no move makes it dearer."""

from random import Random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from support.plans import check_legal, random_station
from tray_planner.planning.effort import Effort
from tray_planner.planning.model.formulation import formulate
from tray_planner.planning.model.links import Ports
from tray_planner.planning.result import measure
from tray_planner.planning.solvers.branches import swap_branches
from tray_planner.planning.solvers.breeding import Breeder, plain_link_costs, random_tour
from tray_planner.planning.solvers.exchanges import move_runs, reverse_runs, trade_hole
from tray_planner.planning.solvers.local_search import LocalSearch

BIN = (0.5, 0.3)
JOBS = {
    "plain": (16, 0, 30, {}),
    "discards": (10, 6, 30, {"waste": BIN}),
    "short": (8, 12, 13, {"waste": BIN}),
    "short, all cleared": (18, 3, 9, {"waste": BIN, "clear_empty": True}),
}


def job_named(name, seed):
    """Its problem, and a function that checks a tour and returns its cost."""
    *counts, options = JOBS[name]
    station = random_station(Random(seed), *counts, side=6, **options)
    job = formulate(station, "distance")

    def checked_cost(tour):
        result = measure(station, "ga", "distance", job.transfers(tour), 0)
        check_legal(station, result)
        return result.cost

    return job.problem, checked_cost


@pytest.mark.parametrize(
    ("move", "name"),
    [
        *((reverse_runs, name) for name in ("plain", "discards", "short")),
        *((move, name) for move in (move_runs, swap_branches) for name in list(JOBS)[1:]),
        *((trade_hole, name) for name in list(JOBS)[2:]),
    ],
)
def test_a_move_that_reports_a_gain_has_made_one(move, name):
    gains = 0
    for seed in range(6):
        problem, checked_cost = job_named(name, seed)
        tour = random_tour(problem, np.random.default_rng(seed))
        cost = checked_cost(tour)
        while move(problem, tour):
            before, cost, gains = cost, checked_cost(tour), gains + 1
            assert cost < before
        assert checked_cost(tour) == cost
    assert gains


@pytest.mark.parametrize("name", JOBS)
def test_children_are_legal_and_new(name):
    problem, checked_cost = job_named(name, 0)
    rng = np.random.default_rng(0)
    a, b = random_tour(problem, rng), random_tour(problem, rng)
    parents = checked_cost(a), checked_cost(b)
    breeder = Breeder(problem, Ports(problem), rng, plain_link_costs(problem, a))
    assert len({checked_cost(breeder.cross(a, b)) for _ in range(20)}) > 10
    assert len({checked_cost(breeder.mutate(a)) for _ in range(20)}) > 10
    assert (checked_cost(a), checked_cost(b)) == parents


@pytest.mark.parametrize("seed", range(10))
def test_the_seedlings_become_the_best_for_the_order_of_holes(seed):
    problem, checked_cost = job_named("plain", seed)
    rng = np.random.default_rng(seed)
    tour = random_tour(problem, rng)
    LocalSearch(problem, rng, lambda: True, Effort(problem)).assign_seedlings(tour)
    costs = (problem.legs[tour[:-2:2]] + problem.legs[tour[2::2]])[:, : problem.seedlings]
    best = costs[linear_sum_assignment(costs)].sum() + problem.legs[tour[-2], -1]
    assert checked_cost(tour) == pytest.approx(best)
