"""A head's job as a list of trips. Each trip begins and ends with every gripper empty."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tray_planner.planning.heads.problem import GRIPPERS, HeadProblem, Masks, Visit

Visits = tuple[Visit, ...]


class Trip(NamedTuple):
    """A refill trip has `picks` of seedlings, and then `work` at holes.

    One that `clears` has `work` at plugs, and then `drops` at the bin. `used` is the mask of
    the grippers in its work.
    """

    clears: bool
    picks: Visits
    work: Visits
    drops: Visits
    used: int

    @property
    def visits(self) -> Visits:
        """All of them, in order."""
        return self.picks + self.work + self.drops

    @property
    def is_equipped(self) -> bool:
        """Whether it loads, or empties, just the grippers that it works with."""
        return sum(mask for _, mask in self.picks or self.drops) == self.used


class Schedule:
    """`filled_in` and `cleared_in` give each hole's trips, by index.

    `stock` has, per node of the supply, the mask of the grippers over seedlings that are left.
    """

    __slots__ = ("cleared_in", "cost", "filled_in", "problem", "stock", "trips")

    def __init__(self, problem: HeadProblem, trips: Iterable[Trip] = ()) -> None:
        self.problem, self.trips = problem, list(trips)
        self.stock: Masks = problem.full_stock.copy()
        for trip in self.trips:
            self.toggle_seedlings(trip.picks)
        self.filled_in: dict[int, int] = {}
        self.cleared_in: dict[int, int] = {}
        for index, trip in enumerate(self.trips):
            located = self.cleared_in if trip.clears else self.filled_in
            located.update(dict.fromkeys(self.cells(trip.work), index))
        self.cost = self.measure()

    def copy(self) -> Schedule:
        """One that can be changed without changing this."""
        twin = Schedule.__new__(Schedule)
        twin.problem, twin.cost = self.problem, self.cost
        twin.trips, twin.stock = self.trips[:], self.stock.copy()
        twin.filled_in, twin.cleared_in = self.filled_in.copy(), self.cleared_in.copy()
        return twin

    @property
    def visits(self) -> list[Visit]:
        """Those of all trips, in order."""
        return [visit for trip in self.trips for visit in trip.visits]

    def cells(self, visits: Visits) -> list[int]:
        """The seedlings or holes that these visits work on."""
        cells = self.problem.cells
        return [cells[node][gripper] for node, mask in visits for gripper in GRIPPERS[mask]]

    def measure(self) -> float:
        """The cost from home through every visit, and home again."""
        leaving, home = self.problem.leaving, self.problem.home
        cost, here = 0.0, home
        for _, picks, work, drops, _ in self.trips:
            for node, _ in picks + work + drops:
                cost += leaving[here][node]
                here = node
        return cost + leaving[here][home]

    def node_before(self, index: int) -> int:
        """Where the head is as this trip begins."""
        for earlier in range(index - 1, -1, -1):
            trip = self.trips[earlier]
            if visits := trip.drops or trip.work or trip.picks:
                return visits[-1][0]
        return self.problem.home

    def node_after(self, index: int) -> int:
        """Where the head goes once this trip has ended."""
        for later in range(index + 1, len(self.trips)):
            trip = self.trips[later]
            if visits := trip.picks or trip.work or trip.drops:
                return visits[0][0]
        return self.problem.home

    def toggle_seedlings(self, picks: Visits) -> None:
        """Takes these picks' seedlings out of the stock, or puts them back."""
        nodes_of, stock = self.problem.seedling_nodes, self.stock.data
        for seedling in self.cells(picks):
            for gripper, node in enumerate(nodes_of[seedling]):
                stock[node] ^= 1 << gripper

    def arrange(self, order: Sequence[int]) -> None:
        """Keeps the trips of these indices, in this order. Those left out must have no work."""
        now = {before: index for index, before in enumerate(order)}
        self.trips = [self.trips[before] for before in order]
        self.filled_in = {hole: now[index] for hole, index in self.filled_in.items()}
        self.cleared_in = {hole: now[index] for hole, index in self.cleared_in.items()}

    def clears_in_time(self) -> bool:
        """Whether each plug is in the bin before its hole's refill begins."""
        filled_in = self.filled_in
        return all(index < filled_in[hole] for hole, index in self.cleared_in.items())
