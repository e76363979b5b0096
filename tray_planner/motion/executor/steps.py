"""Turns a job's stops into the gantry's steps: travel, descend, grip or release, lift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from tray_planner.job import Stop
from tray_planner.station import Station, Vector


class Action(Enum):
    """What the gantry does in one step."""

    TRAVEL = "travel"
    DESCEND = "descend"
    GRIP = "grip"
    RELEASE = "release"
    LIFT = "lift"

    @property
    def moves(self) -> bool:
        """Whether the axes move. Otherwise the jaws do."""
        return self not in (Action.GRIP, Action.RELEASE)


@dataclass(frozen=True)
class Step:
    """An action, where the tip is when it is over, and the index of the stop that it serves."""

    action: Action
    target: Vector
    stop: int | None = None


def stop_steps(station: Station, stop: Stop, index: int) -> list[Step]:
    """From travel height to a job's stop of this index, and back to travel height."""
    above, down = (*stop.point, station.heights.travel), (*stop.point, station.heights.grip)
    return [
        Step(Action.TRAVEL, above, index),
        Step(Action.DESCEND, down, index),
        Step(Action.GRIP if stop.is_pick else Action.RELEASE, down, index),
        Step(Action.LIFT, above, index),
    ]


def job_steps(station: Station, stops: Sequence[Stop], dry_run: bool = False) -> list[Step]:
    """From the parked position through these stops and home again. A dry run only travels."""
    steps = [
        step
        for index, stop in enumerate(stops)
        for step in stop_steps(station, stop, index)
        if not dry_run or step.action is Action.TRAVEL
    ]
    return [*steps, Step(Action.TRAVEL, station.park)] if steps else []


def parking_steps(station: Station, position: Vector) -> list[Step]:
    """From anywhere: straight up first, then home."""
    above = position[0], position[1], station.heights.travel
    return [Step(Action.LIFT, above), Step(Action.TRAVEL, station.park)]
