"""The baseline for heads, which needs no search."""

from __future__ import annotations

import numpy as np

from tray_planner.planning.heads.problem import GRIPPERS, HeadProblem, Masks, Visit
from tray_planner.planning.heads.schedule import Schedule, Trip, Visits

_COUNTS = np.array([len(grippers) for grippers in GRIPPERS])


def greedy(problem: HeadProblem) -> Schedule:
    """Always the stop that costs least per plug. It loads the head, and then empties it.

    Plugs go to the bin when too few holes are open for a load.
    """
    return _Walk(problem).run()


class _Walk:
    def __init__(self, problem: HeadProblem) -> None:
        self._problem, self._here = problem, problem.home
        # Per node, the grippers that are over a cell which they could work in now.
        self._ready: Masks = np.zeros(problem.first_bin, np.uint8)
        self._ready[: problem.first_hole] = problem.full_stock

    def run(self) -> Schedule:
        problem, trips = self._problem, []
        wanted = problem.demand.first_holes
        plugs = sum(problem.blocked[hole] for hole in wanted)
        holes = len(wanted) - plugs
        for hole in wanted:
            self._toggle(
                (problem.plug_nodes if problem.blocked[hole] else problem.hole_nodes)[hole]
            )
        while holes or plugs:
            if plugs and holes < problem.size:
                trips.append(self._clearing_trip(count := min(plugs, problem.size)))
                plugs, holes = plugs - count, holes + count
            else:
                trips.append(self._refill_trip(count := min(holes, problem.size)))
                holes -= count
        return Schedule(problem, trips)

    def _refill_trip(self, count: int) -> Trip:
        problem, used = self._problem, 2**count - 1
        picks = self._work(used, 0, problem.first_hole, problem.seedling_nodes)
        work = self._work(used, problem.first_hole, problem.first_plug, problem.hole_nodes)
        return Trip(False, picks, work, (), used)

    def _clearing_trip(self, count: int) -> Trip:
        problem, used = self._problem, 2**count - 1
        work = self._work(used, problem.first_plug, problem.first_bin, problem.plug_nodes)
        for node, mask in work:
            for gripper in GRIPPERS[mask]:
                self._toggle(problem.hole_nodes[problem.cells[node][gripper]])
        drops = tuple((problem.first_bin + gripper, 1 << gripper) for gripper in GRIPPERS[used])
        self._here = drops[-1][0]
        return Trip(True, (), work, drops, used)

    def _work(self, waiting: int, first: int, end: int, nodes_of: list[list[int]]) -> Visits:
        """Visits among these nodes, until each waiting gripper has had a cell."""
        problem, visits = self._problem, list[Visit]()
        while waiting:
            masks = self._ready[first:end] & waiting
            costs = np.asarray(problem.leaving[self._here])[first:end]
            choice = int(np.where(masks, costs / _COUNTS[masks].clip(1), np.inf).argmin())
            self._here, mask = first + choice, int(masks[choice])
            visits.append((self._here, mask))
            waiting &= ~mask
            for gripper in GRIPPERS[mask]:
                self._toggle(nodes_of[problem.cells[self._here][gripper]])
        return tuple(visits)

    def _toggle(self, nodes: list[int]) -> None:
        for gripper, node in enumerate(nodes):
            self._ready[node] ^= 1 << gripper
