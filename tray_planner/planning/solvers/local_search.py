"""Improves a tour until no assignment and no exchange of legs helps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.effort import Effort
from tray_planner.planning.model.problem import PICKS, TOLERANCE, Ints, Problem, Tour
from tray_planner.planning.solvers.branches import swap_branches
from tray_planner.planning.solvers.exchanges import move_runs, reverse_runs, trade_hole

BLOCK = 200  # slots per assignment; its time grows with the cube of this
SPARES = 64  # unused seedlings per assignment
LONG_TOUR = 300  # transfers; beyond this, moving runs costs more than it gains
REPEATS = 10  # of one kind of exchange in a row, so that all get their turn in a long tour
WORTHWHILE = 1e-5  # the share of a long tour's cost that a round must save for another to follow


@dataclass(frozen=True)
class LocalSearch:
    """Every step changes a tour in place and leaves it legal, so time may run out at any."""

    problem: Problem
    rng: np.random.Generator
    has_time: Callable[[], bool]
    effort: Effort
    dead_ends: set[float] = field(default_factory=set)

    def improve(self, tour: Tour) -> float:
        """Returns the new cost."""
        problem = self.problem
        exchanges = _exchanges(problem)
        cost = problem.cost(tour)
        enough = TOLERANCE if problem.refills <= BLOCK else WORTHWHILE * cost
        while self._may_move():
            self.assign_seedlings(tour)
            for exchange in exchanges:
                for _ in range(REPEATS):
                    if not (self._may_move() and exchange(problem, tour)):
                        break
            if not problem.discards and self._may_move():
                self.assign_holes(tour)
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
            # Unused seedlings compete too: those that come closest to beating a present one.
            extra = (costs - costs[np.arange(len(block)), tour[block], None]).min(axis=0)
            extra[tour[slots]] = np.inf
            spares = min(SPARES, self.problem.seedlings - len(slots))
            choices = np.concatenate((tour[block], extra.argsort(kind="stable")[:spares]))
            tour[block] = choices[linear_sum_assignment(costs[:, choices])[1]]

    def assign_holes(self, tour: Tour) -> None:
        """The best order of the same holes for these picks, in a tour without discards."""
        for block in self._blocks(self._seedling_slots(tour) + 1):
            legs = self.problem.legs[tour[block]].T
            costs = legs[tour[block - 1]] + legs[tour[block + 1]]
            # Taking off what each row and column must cost anyway changes no choice, and is faster.
            costs -= costs.min(axis=1, keepdims=True)
            costs -= costs.min(axis=0)
            tour[block] = tour[block][linear_sum_assignment(costs)[1]]

    def _may_move(self) -> bool:
        self.effort.add_move()
        return self.effort.within() and self.has_time()

    def _seedling_slots(self, tour: Tour) -> Ints:
        return 2 * np.flatnonzero(tour[PICKS] < self.problem.seedlings) + 1

    def _blocks(self, slots: Ints) -> Iterator[Ints]:
        if len(slots) <= BLOCK:
            yield slots
            return
        for block in np.array_split(self.rng.permutation(slots), -(-len(slots) // BLOCK)):
            if self.has_time():
                yield block


def _exchanges(problem: Problem) -> list[Callable[[Problem, Tour], bool]]:
    if not problem.discards:
        return [reverse_runs]
    if problem.transfers > LONG_TOUR:
        return [trade_hole, swap_branches, reverse_runs]
    return [trade_hole, swap_branches, move_runs, reverse_runs]
