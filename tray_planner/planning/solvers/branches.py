"""The move that only discards allow.

The runs between two visits to the bin may come in any order that clears each cell before its
refill. So a tour is really a tree: the parent of a link is the one that leaves the hole which it
refills or clears, and the root goes home.
"""

from __future__ import annotations

import numpy as np

from tray_planner.planning.model.links import links_of, tour_of, walk_tree
from tray_planner.planning.model.problem import (
    EMPTY_FROM,
    EMPTY_TO,
    PLACES,
    TOLERANCE,
    Bools,
    Problem,
    Tour,
)


def swap_branches(problem: Problem, tour: Tour) -> bool:
    """Lets pairs of links, however far apart, exchange their heads; True if it helped."""
    legs = problem.legs.take(tour[EMPTY_FROM], axis=0).take(tour[EMPTY_TO], axis=1)
    tree = _Tree(problem, tour)
    # A seedling either stays with its hole, so that the empty legs change, or with its tail.
    empty = legs - legs.diagonal()[:, None]
    change = empty + empty.T
    loaded = legs[1:, :-1] - legs.diagonal(-1)
    loaded[:, tour[PLACES] == problem.bin] = np.inf
    loaded = loaded + loaded.T
    trade = np.zeros(change.shape, dtype=np.bool_)
    trade[:-1, :-1] = loaded < change[:-1, :-1]
    np.minimum(change[:-1, :-1], loaded, out=change[:-1, :-1])
    change[tree.related()] = np.inf

    other = change.argmin(axis=1)
    best = change[np.arange(len(other)), other]
    helpful = np.flatnonzero(best < -TOLERANCE)
    swapped: set[int] = set()
    for i in helpful[best[helpful].argsort(kind="stable")].tolist():
        j = int(other[i])
        if i not in swapped and j not in swapped and tree.swap(i, j, bool(trade[i, j])):
            swapped |= {i, j}
    if swapped:
        tour[:] = tree.tour()
    return bool(swapped)


class _Tree:
    """Link i leads to transfer i of the tour, so link 0 leaves home."""

    def __init__(self, problem: Problem, tour: Tour) -> None:
        self.problem, self.blocked = problem, problem.blocked.tolist()
        self.holes = problem.hole_order(tour).tolist()
        tails, heads, seedlings = links_of(problem, tour).T
        self.tails, self.heads, self.seedlings = tails.tolist(), heads.tolist(), seedlings.tolist()
        leaving = (problem.filled_at(tour) // 2).tolist()
        self.parent_by_head = [*leaving, *leaving, -1]

    def related(self) -> Bools:
        """The pairs of which one link descends from the other: their swap would close a loop."""
        below = np.eye(len(self.heads), dtype=np.bool_)
        for link in reversed(range(len(self.heads) - 1)):
            below[link] |= below[self.parent_by_head[self.heads[link]]]
        return below | below.T

    def swap(self, i: int, j: int, keep_seedlings: bool) -> bool:
        """False, and no change, if the tour would become illegal."""
        heads, seedlings = self.heads, self.seedlings
        heads[i], heads[j] = heads[j], heads[i]
        if not (self._starts_clear() and self._reaches_home(i) and self._reaches_home(j)):
            heads[i], heads[j] = heads[j], heads[i]
            return False
        if not keep_seedlings:
            seedlings[i], seedlings[j] = seedlings[j], seedlings[i]
        return True

    def tour(self) -> Tour:
        order = walk_tree(self.problem, list(zip(self.tails, self.heads, strict=True)), self.holes)
        given = dict(zip(self.heads, self.seedlings, strict=True))
        seedlings = [given[head] for head in order if head < self.problem.holes]
        return tour_of(self.problem, np.array(order), np.array(seedlings))

    def _reaches_home(self, link: int) -> bool:
        for _ in self.heads:
            link = self.parent_by_head[self.heads[link]]
            if link < 0:
                return True
        return False

    def _starts_clear(self) -> bool:
        """Whether the run from home refills only holes that need no discard."""
        head = self.heads[0]
        while head < len(self.blocked):
            if self.blocked[head]:
                return False
            head = self.heads[self.parent_by_head[head]]
        return True
