"""A job is a sequence of stops."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from tray_planner.station import CellRef, CellState, Point, Station


class StopAction(Enum):
    """What the grippers do at a stop. A discard is a place over the bin."""

    PICK = "pick"
    PLACE = "place"
    DISCARD = "discard"


class Outcome(Enum):
    """How a stop turned out, as far as the executor can tell."""

    PENDING = "pending"
    # A plug was taken or left.
    DONE = "done"
    # The gripper was there, but had no plug.
    MISSED = "missed"
    # It was left out: after a missed pick, or in a dry run.
    SKIPPED = "skipped"
    # The job ended while the gripper worked here.
    IN_DOUBT = "in doubt"


class Grip(NamedTuple):
    """One gripper's part in a stop. `cell` is None at the bin, and beside the known trays."""

    gripper: int
    cell: CellRef | None


@dataclass(frozen=True)
class Stop:
    """One position of the head, at which some grippers close or some open."""

    action: StopAction
    point: Point
    grips: tuple[Grip, ...]
    outcome: Outcome = Outcome.PENDING

    @classmethod
    def pick(cls, station: Station, point: Point) -> Stop:
        """The first gripper closes at this point."""
        return cls(StopAction.PICK, point, (Grip(0, station.cell_at(point)),))

    @classmethod
    def place(cls, station: Station, point: Point) -> Stop:
        """The first gripper opens at this point, which is a discard if the bin is there."""
        action = StopAction.DISCARD if station.over_waste(point) else StopAction.PLACE
        return cls(action, point, (Grip(0, station.cell_at(point)),))

    @property
    def is_pick(self) -> bool:
        """Whether the grippers close here. At every other stop they open."""
        return self.action is StopAction.PICK

    @property
    def is_over(self) -> bool:
        """Whether the job has moved on from it."""
        return self.outcome in (Outcome.DONE, Outcome.MISSED, Outcome.SKIPPED)

    @property
    def cells(self) -> list[CellRef]:
        """The cells that the grippers work in."""
        return [grip.cell for grip in self.grips if grip.cell is not None]


def transfer_pairs(stops: Iterable[Stop]) -> list[tuple[Stop | None, Stop]]:
    """Each place or discard, after its pick. A plug that was held from the start has no pick."""
    pairs, pick = [], None
    for stop in stops:
        if stop.is_pick:
            pick = stop
        else:
            pairs.append((pick, stop))
            pick = None
    return pairs


def rest_of_transfer(stops: Iterable[Stop]) -> list[Stop]:
    """The stops that are not over yet, up to the first that empties the gripper."""
    for pick, place in transfer_pairs(stops):
        if not place.is_over:
            return [stop for stop in (pick, place) if stop is not None and not stop.is_over]
    return []


def apply_stops(
    station: Station, stops: Sequence[Stop], carried: CellState
) -> tuple[Station, CellState]:
    """The trays, and the grade of the plug in the gripper, after those stops that were done."""
    changes: dict[CellRef, CellState] = {}
    for stop in stops:
        if stop.outcome is not Outcome.DONE:
            continue
        for cell in stop.cells:
            if stop.is_pick:
                carried = changes.get(cell, station.state(cell))
            changes[cell] = CellState.EMPTY if stop.is_pick else carried
        if not stop.is_pick:
            carried = CellState.UNKNOWN
    return station.with_cells(changes), carried
