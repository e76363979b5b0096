"""Improves a tour until no assignment and no exchange of legs helps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.costs import Floats
from tray_planner.planning.exchanges import move_runs, reverse_runs
from tray_planner.planning.problem import TOLERANCE, Ints, Problem, Tour

BLOCK = 200  # slots per assignment; its time grows with the cube of this
WORTHWHILE = 1e-5  # the share of a long tour's cost that a round must save for another to follow


@dataclass(frozen=True)
class LocalSearch:
    """Every step changes a tour in place and leaves it legal, so time may run out at any."""

    problem: Problem
    rng: np.random.Generator
    has_time: Callable[[], bool]
    dead_ends: set[float] = field(default_factory=set)

    def improve(self, tour: Tour) -> float:
        """Returns the new cost."""
        problem = self.problem
        exchange = move_runs if problem.discards else reverse_runs
        cost = problem.cost(tour)
        enough = TOLERANCE if problem.refills <= BLOCK else WORTHWHILE * cost
        while self.has_time():
            self.assign_seedlings(tour)
            while self.has_time() and exchange(problem, tour):
                pass
            self.assign_holes(tour)
            if problem.discards:
                self.assign_plugs(tour)
            before, cost = cost, problem.cost(tour)
            # At the very cost where an earlier search ended, this one would only confirm that.
            if cost > before - enough or round(cost, 9) in self.dead_ends:
                break
        self.dead_ends.add(round(cost, 9))
        return cost

    def assign_seedlings(self, tour: Tour) -> None:
        """The best seedlings for this order of holes."""
        legs, slots = self.problem.legs[:, : self.problem.seedlings], self._seedling_slots(tour)
        for block in self._blocks(slots):
            costs = legs[tour[block - 1]] + legs[tour[block + 1]]
            free = np.ones(self.problem.seedlings, dtype=np.bool_)
            free[tour[slots]] = False
            # An unused seedling can only help if it beats the present one in some slot.
            free &= (costs < costs[np.arange(len(block)), tour[block], None]).any(axis=0)
            free[tour[block]] = True
            choices = np.flatnonzero(free)
            tour[block] = choices[linear_sum_assignment(costs[:, choices])[1]]

    def assign_holes(self, tour: Tour) -> None:
        """The best order of the same holes for these picks, each after its discard."""
        for block in self._blocks(self._seedling_slots(tour) + 1):
            legs = self.problem.legs[tour[block]].T
            costs = legs[tour[block - 1]] + legs[tour[block + 1]]
            if self.problem.discards:
                costs[block[:, None] < self.problem.cleared_at(tour)[tour[block]]] = np.inf
            _permute(tour, block, costs)

    def assign_plugs(self, tour: Tour) -> None:
        """The best order of the same discards for these trips to the bin, each before its refill."""
        problem = self.problem
        for block in self._blocks(2 * np.flatnonzero(tour[2::2] == problem.bin) + 1):
            costs = problem.legs[tour[block - 1]][:, tour[block]]
            refills = problem.filled_at(tour)[tour[block] - problem.seedlings]
            costs[block[:, None] > refills] = np.inf
            _permute(tour, block, costs)

    def _seedling_slots(self, tour: Tour) -> Ints:
        return 2 * np.flatnonzero(tour[1:-1:2] < self.problem.seedlings) + 1

    def _blocks(self, slots: Ints) -> Iterator[Ints]:
        if len(slots) <= BLOCK:
            yield slots
            return
        for block in np.array_split(self.rng.permutation(slots), -(-len(slots) // BLOCK)):
            if self.has_time():
                yield block


def _permute(tour: Tour, slots: Ints, costs: Floats) -> None:
    # Taking off what each row and column must cost anyway changes no choice, and saves work.
    costs -= costs.min(axis=1, keepdims=True)
    costs -= costs.min(axis=0)
    tour[slots] = tour[slots][linear_sum_assignment(costs)[1]]
