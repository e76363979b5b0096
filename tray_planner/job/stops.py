"""A job is a sequence of stops."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from tray_planner.station import CellRef, CellState, Head, Point, Station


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
    """One position of the head, at which some grippers close or some open.

    `point` is where the axes stand. Each gripper is there plus its offset.
    """

    action: StopAction
    point: Point
    grips: tuple[Grip, ...]
    outcome: Outcome = Outcome.PENDING

    @classmethod
    def pick(cls, station: Station, point: Point, gripper: int | None = None) -> Stop:
        """One gripper closes over this point: by default the first that is in use."""
        return cls._over(station, StopAction.PICK, point, gripper)

    @classmethod
    def place(cls, station: Station, point: Point, gripper: int | None = None) -> Stop:
        """As `pick`, but the gripper opens. That is a discard if the bin is there."""
        action = StopAction.DISCARD if station.over_waste(point) else StopAction.PLACE
        return cls._over(station, action, point, gripper)

    @classmethod
    def _over(cls, station: Station, action: StopAction, point: Point, gripper: int | None) -> Stop:
        gripper = station.head.in_use[0] if gripper is None else gripper
        grip = Grip(gripper, station.cell_at(point))
        return cls(action, station.head.over(gripper, point), (grip,))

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

    @property
    def grippers(self) -> tuple[int, ...]:
        """The grippers that work here."""
        return tuple(grip.gripper for grip in self.grips)

    def tip(self, head: Head) -> Point:
        """Where the first of its grippers is."""
        return head.tip(self.grips[0].gripper, self.point)


def per_gripper(stops: Iterable[Stop]) -> list[Stop]:
    """One stop for each gripper's part, in order. Parts can turn out differently."""
    parts = []
    for stop in stops:
        if len(stop.grips) == 1:
            parts.append(stop)
        else:
            parts += [replace(stop, grips=(grip,)) for grip in stop.grips]
    return parts


def transfer_indices(parts: Sequence[Stop]) -> list[tuple[int | None, int]]:
    """`transfer_pairs` of stops that have one gripper each, as indices."""
    pairs, picks = [], {}
    for index, part in enumerate(parts):
        gripper = part.grips[0].gripper
        if part.is_pick:
            picks[gripper] = index
        else:
            pairs.append((picks.pop(gripper, None), index))
    return pairs


def transfer_pairs(stops: Iterable[Stop]) -> list[tuple[Stop | None, Stop]]:
    """Each plug's pick and its place or discard, in the order that the plugs are let go.

    Each has one gripper. A plug that was held from the start has no pick.
    """
    parts = per_gripper(stops)
    return [
        (None if pick is None else parts[pick], parts[place])
        for pick, place in transfer_indices(parts)
    ]


def transfer_progress(stops: Iterable[Stop]) -> tuple[int, int]:
    """How many transfers are over, and how many there are."""
    places = [place for _, place in transfer_pairs(stops)]
    return sum(place.is_over for place in places), len(places)


def in_flight(stops: Sequence[Stop]) -> list[Stop]:
    """What is left of the transfers that have begun, or begin at the next stop."""
    upcoming = next((stop for stop in stops if not stop.is_over), None)
    if upcoming is None:
        return []
    rest = []
    for pick, place in transfer_pairs(stops):
        if pick is None or pick.is_over or pick.point == upcoming.point:
            rest += [stop for stop in (pick, place) if stop is not None and not stop.is_over]
    return rest


def apply_stops(
    station: Station, stops: Sequence[Stop], carried: Mapping[int, CellState]
) -> tuple[Station, dict[int, CellState]]:
    """The trays, and the grade of each gripper's plug, after those stops that were done."""
    changes: dict[CellRef, CellState] = {}
    plugs = dict(carried)
    for stop in stops:
        for gripper, cell in stop.grips if stop.outcome is Outcome.DONE else ():
            if stop.is_pick:
                plugs[gripper] = CellState.UNKNOWN
                if cell is not None:
                    plugs[gripper] = changes.get(cell, station.state(cell))
                    changes[cell] = CellState.EMPTY
            else:
                plug = plugs.pop(gripper, CellState.UNKNOWN)
                if cell is not None:
                    changes[cell] = plug
    return station.with_cells(changes), plugs


def joined(parts: Iterable[Stop]) -> list[Stop]:
    """The reverse of `per_gripper`. A stop takes the outcome of its last part."""
    stops: list[Stop] = []
    for part in parts:
        if stops and (stops[-1].action, stops[-1].point) == (part.action, part.point):
            part = replace(part, grips=stops.pop().grips + part.grips)
        stops.append(part)
    return stops


def plugs_by_gripper(carried: Mapping[int, CellState] | CellState | None) -> dict[int, CellState]:
    """Takes a single gripper's plug too, or None for no plug."""
    if carried is None:
        return {}
    return {0: carried} if isinstance(carried, CellState) else dict(carried)
