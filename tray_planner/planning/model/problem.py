"""The refill job as numbers, which is all that the solvers see.

A tour is an integer array: home, (pick, place)*, home. A place is a row of `Problem.legs`, and a
pick is a column. It is the solvers' own encoding, and leaves them as typed transfers.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tray_planner.planning.model.costs import Floats

Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Tour = Ints

HOME = -1
# Parts of a tour: its picks and its places, and the two ends of its legs with an empty gripper.
PICKS, PLACES = slice(1, -1, 2), slice(2, None, 2)
EMPTY_FROM, EMPTY_TO = slice(0, None, 2), slice(1, None, 2)
TOLERANCE = 1e-9  # costs closer than this, in metres or seconds, count as equal


@dataclass(frozen=True, eq=False)
class Problem:
    """`legs[place, pick]` is the cost between the two, either way.

    Places are the holes, the bin, and home. Picks are the seedlings, then (only if any hole is
    `blocked`) the plug in each hole, and home. A blocked hole's plug goes to the bin before the
    hole is refilled. All `required` holes are refilled, and others while seedlings last; those
    others are either all blocked or all open.
    """

    legs: Floats
    seedlings: int
    required: Bools
    blocked: Bools

    @cached_property
    def holes(self) -> int:
        """How many cells could be refilled."""
        return len(self.required)

    @cached_property
    def bin(self) -> int:
        """The bin's index among the places."""
        return self.holes

    @cached_property
    def refills(self) -> int:
        """How many holes a tour fills."""
        return min(self.holes, self.seedlings)

    @cached_property
    def first_holes(self) -> Ints:
        """A legal choice of holes, ascending: the required ones and the first of the others."""
        return np.sort(np.argsort(~self.required, kind="stable")[: self.refills])

    @cached_property
    def discards(self) -> int:
        """How many plugs a tour takes to the bin."""
        return int(self.blocked[self.first_holes].sum())

    @cached_property
    def transfers(self) -> int:
        """How many picks a tour has."""
        return self.refills + self.discards

    def cost(self, tour: Tour) -> float:
        """The sum of the tour's legs."""
        empty, loaded = (
            self.legs[tour[EMPTY_FROM], tour[EMPTY_TO]],
            self.legs[tour[PLACES], tour[PICKS]],
        )
        return float(empty.sum() + loaded.sum())

    def tour(self, seedlings: ArrayLike, holes: ArrayLike) -> Tour:
        """These refills in this order, each straight after its discard if it needs one."""
        holes = np.asarray(holes, dtype=np.intp)
        steps = np.empty((len(holes), 4), dtype=np.intp)
        steps[:, 0], steps[:, 1] = self.seedlings + holes, self.bin
        steps[:, 2], steps[:, 3] = seedlings, holes
        taken = np.ones(steps.shape, dtype=np.bool_)
        taken[:, :2] = self.blocked[holes, None]
        return np.concatenate(([HOME], steps[taken], [HOME]))

    def hole_order(self, tour: Tour) -> Ints:
        """The holes, in the order that the tour fills them."""
        places = tour[PLACES]
        return np.compress(places != self.bin, places)

    def filled_at(self, tour: Tour) -> Ints:
        """Per hole, its position in the tour; 0 if it is not refilled."""
        positions = np.zeros(self.holes + 1, dtype=np.intp)
        positions[tour[PLACES]] = np.arange(2, len(tour), 2)
        return positions[: self.holes]

    def cleared_at(self, tour: Tour) -> Ints:
        """Per hole, the position of its plug in the tour; 0 if it is not discarded."""
        positions = np.zeros(self.seedlings + self.holes, dtype=np.intp)
        positions[tour[PICKS]] = np.arange(1, len(tour) - 1, 2)
        return positions[self.seedlings :]

    def mirrored(self) -> Problem:
        """Holes and seedlings in each other's role; a tour of one, reversed, tours the other.

        This turns a short supply without discards into a job that fills every hole.
        """
        legs = np.delete(self.legs, self.bin, axis=0).T
        legs = np.ascontiguousarray(np.insert(legs, self.seedlings, 0.0, axis=0))
        everything = np.ones(self.seedlings, dtype=np.bool_)
        return Problem(legs, self.holes, everything, ~everything)
