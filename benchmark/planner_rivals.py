"""The two rivals of `ga` that are not part of the package. Each returns the cost of its route."""

from __future__ import annotations

from time import process_time

import numpy as np

from tray_planner.planning.effort import Effort
from tray_planner.planning.model.formulation import formulate
from tray_planner.planning.model.problem import HOME, Problem, Tour
from tray_planner.planning.search import Search
from tray_planner.planning.solvers.baselines import nearest_next
from tray_planner.planning.solvers.breeding import random_tour
from tray_planner.planning.solvers.local_search import LocalSearch
from tray_planner.station import Station

SCALE = 10**8  # OR-Tools counts in integers
BACKSTOP = 5


def restarts(station: Station, objective: str, seconds: float) -> float:
    """The local search of `ga` alone: from the greedy tour, then from random ones."""
    search, rng = Search(seconds), np.random.default_rng(0)
    problem = formulate(station, objective).problem
    if problem.holes > problem.seedlings and not problem.discards:
        problem = problem.mirrored()
    local_search = LocalSearch(problem, rng, search.has_time, Effort(problem, np.inf))
    best = local_search.improve(nearest_next(problem))
    while search.has_time():
        best = min(best, local_search.improve(random_tour(problem, rng)))
    return best


def or_tools(station: Station, objective: str, seconds: float) -> float:
    """Guided local search from the greedy tour. Building the model is not counted in its time."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    problem = formulate(station, objective).problem
    nodes = _Nodes(problem)
    manager = pywrapcp.RoutingIndexManager(len(nodes.costs), 1, 0)
    routing = pywrapcp.RoutingModel(manager)
    legal = np.isfinite(nodes.costs)
    matrix = np.where(legal, nodes.costs * SCALE, 100 * SCALE).round().astype(np.int64)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(matrix.tolist()))
    for node, row in enumerate(legal):
        onwards = [int(other) or routing.End(0) for other in np.flatnonzero(row)]
        routing.NextVar(node).SetValues([node, *onwards])

    short = problem.holes > problem.seedlings
    optional = nodes.holes[~problem.required] if short else nodes.seedlings
    for node in optional.tolist():
        routing.AddDisjunction([node], 0)
    if problem.discards:
        routing.AddConstantDimension(1, len(matrix) + 1, True, "turn")
        turn, solver = routing.GetDimensionOrDie("turn").CumulVar, routing.solver()
        for hole, plug in zip(
            nodes.holes[problem.blocked].tolist(), nodes.plugs.tolist(), strict=True
        ):
            solver.Add(turn(plug) <= turn(hole))
            if hole in optional:
                routing.AddDisjunction([plug], 0)
                solver.Add(routing.ActiveVar(plug) == routing.ActiveVar(hole))

    options = pywrapcp.DefaultRoutingSearchParameters()
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.local_search_metaheuristic = guided
    # Its own limit goes by the wall clock, so it is only a backstop.
    options.time_limit.FromNanoseconds(int(BACKSTOP * seconds * 1e9))
    deadline = np.inf

    def stop_when_due() -> None:
        if process_time() > deadline:
            routing.solver().FinishCurrentSearch()

    routing.AddAtSolutionCallback(stop_when_due)
    routing.CloseModelWithParameters(options)
    route = nodes.of_tour(nearest_next(problem))
    start = routing.ReadAssignmentFromRoutes([route], True)
    if start is None:
        raise RuntimeError("the OR-Tools model refuses the greedy tour")
    deadline = process_time() + seconds
    if solution := routing.SolveFromAssignmentWithParameters(start, options):
        route, node = [], 0
        while not routing.IsEnd(node := solution.Value(routing.NextVar(node))):
            route.append(node)
    return float(nodes.costs[[0, *route], [*route, 0]].sum())


class _Nodes:
    """Home, seedlings, holes, and one node per discard: entered at its plug, left from the bin."""

    def __init__(self, problem: Problem) -> None:
        self.problem, legs = problem, problem.legs
        blocked = np.flatnonzero(problem.blocked)
        count = 1 + problem.seedlings + problem.holes + len(blocked)
        splits = [problem.seedlings, problem.seedlings + problem.holes]
        self.seedlings, self.holes, self.plugs = np.split(np.arange(1, count), splits)

        # Where the gripper is empty, and what it may do next.
        tails = np.concatenate(([0], self.holes, self.plugs))
        places = np.concatenate(([HOME], np.arange(problem.holes), [problem.bin] * len(blocked)))
        heads = np.concatenate((self.seedlings, self.plugs))
        picks = np.concatenate((np.arange(problem.seedlings), problem.seedlings + blocked))
        self.costs = np.full((count, count), np.inf)
        self.costs[np.ix_(tails, heads)] = legs[np.ix_(places.astype(int), picks)]
        self.costs[:, self.plugs] += legs[problem.bin, problem.seedlings + blocked]
        loaded = legs[: problem.holes, : problem.seedlings].T
        self.costs[np.ix_(self.seedlings, self.holes)] = loaded
        self.costs[self.holes, 0] = legs[: problem.holes, HOME]

    def of_tour(self, tour: Tour) -> list[int]:
        problem, route = self.problem, []
        for pick, place in tour[1:-1].reshape(-1, 2):
            if place == problem.bin:
                route.append(self.plugs[problem.blocked[: pick - problem.seedlings].sum()])
            else:
                route += [self.seedlings[pick], self.holes[place]]
        return [int(node) for node in route]
