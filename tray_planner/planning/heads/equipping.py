"""Gives trips the picks, or the visits to the bin, that their work calls for."""

from __future__ import annotations

import random
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from tray_planner.planning.heads.problem import GRIPPERS, HeadProblem
from tray_planner.planning.heads.schedule import Schedule, Trip, Visits

NOISE_ROWS = 32
# In stops' worth of cost. Loud noise lets a shorter row win, which may leave a better rest.
NOISE = 0.0, 0.0, 0.03, 0.1, 1.2


class Equipper:
    """`reward` is what it is worth to save one stop. `choices` counts the picks chosen."""

    def __init__(self, problem: HeadProblem, rng: random.Random, reward: float) -> None:
        self._problem, self._rng = problem, rng
        self.choices = 0
        # By the mask of the grippers that a pick would load.
        self._worth = reward * np.array([len(grippers) or -np.inf for grippers in GRIPPERS])
        draws = np.random.default_rng(rng.getrandbits(32)).random((NOISE_ROWS, problem.first_hole))
        self._noise = [level * reward * row for row in draws for level in NOISE]

    def equip(self, schedule: Schedule, indices: Iterable[int]) -> None:
        """Chooses afresh for these trips, in a random order."""
        chosen = sorted(indices)
        self._rng.shuffle(chosen)
        for index in chosen:
            schedule.toggle_seedlings(schedule.trips[index].picks)
        for index in chosen:
            clears, _, work, _, used = schedule.trips[index]
            if clears:
                trip = Trip(True, (), work, self._drops(schedule, index), used)
            else:
                trip = Trip(False, self._picks(schedule, index), work, (), used)
            schedule.trips[index] = trip

    def _picks(self, schedule: Schedule, index: int) -> Visits:
        problem, rng, trip = self._problem, self._rng, schedule.trips[index]
        supply, stock = problem.first_hole, schedule.stock
        nodes, waiting = [schedule.node_before(index), trip.work[0][0]], trip.used
        picks: list[tuple[int, int]] = []
        while waiting:
            gap = rng.randrange(len(picks) + 1)
            costs = np.add(
                problem.leaving[nodes[gap]][:supply], problem.arriving[nodes[gap + 1]][:supply]
            )
            costs += rng.choice(self._noise)
            costs -= self._worth.take(stock & waiting)
            node = int(costs.argmin())
            visit = node, int(stock[node]) & waiting
            schedule.toggle_seedlings((visit,))
            picks.insert(gap, visit)
            nodes.insert(gap + 1, node)
            waiting ^= visit[1]
            self.choices += 1
        return tuple(picks)

    def _drops(self, schedule: Schedule, index: int) -> Visits:
        """The grippers pass over the bin in their order, forwards or backwards."""
        problem, trip = self._problem, schedule.trips[index]
        drops = tuple((problem.first_bin + g, 1 << g) for g in GRIPPERS[trip.used])
        ends = trip.work[-1][0], schedule.node_after(index)

        def cost(visits: Visits) -> float:
            nodes = ends[0], *(node for node, _ in visits), ends[1]
            return float(sum(problem.leaving[a][b] for a, b in pairwise(nodes)))

        self.choices += 1
        return min(drops, drops[::-1], key=cost)
