"""Turns a route into the gantry's steps: travel, descend, grip or release, lift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from tray_planner.station import Point, Station, Vector


class Action(Enum):
    TRAVEL = "travel"
    DESCEND = "descend"
    GRIP = "grip"
    RELEASE = "release"
    LIFT = "lift"

    @property
    def moves(self) -> bool:
        return self not in (Action.GRIP, Action.RELEASE)


@dataclass(frozen=True)
class Step:
    """An action, where the tip is when it is over, and the index of the stop that it serves."""

    action: Action
    target: Vector
    stop: int | None = None


def visit_steps(station: Station, point: Point, stop: int) -> list[Step]:
    """Pick at an even stop, place at an odd one; from travel height back to travel height."""
    above, down = (*point, station.heights.travel), (*point, station.heights.grip)
    return [
        Step(Action.TRAVEL, above, stop),
        Step(Action.DESCEND, down, stop),
        Step(Action.RELEASE if stop % 2 else Action.GRIP, down, stop),
        Step(Action.LIFT, above, stop),
    ]


def route_steps(station: Station, route: Sequence[Point], dry_run: bool = False) -> list[Step]:
    """The steps for home, (pick, place)*, home, from the parked position with the gripper open.

    A dry run only travels.
    """
    steps = [
        step
        for stop, point in enumerate(route[1:-1])
        for step in visit_steps(station, point, stop)
        if not dry_run or step.action is Action.TRAVEL
    ]
    return [*steps, Step(Action.TRAVEL, station.park)] if steps else []


def parking_steps(station: Station, position: Vector) -> list[Step]:
    """From anywhere: straight up first, then home."""
    above = position[0], position[1], station.heights.travel
    return [Step(Action.LIFT, above), Step(Action.TRAVEL, station.park)]
