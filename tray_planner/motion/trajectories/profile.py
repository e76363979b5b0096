"""Timed moves within the axis limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tray_planner.station import Gantry, Vector
from tray_planner.station.timing import Hop, Stroke

SHORTEST_MOVE = 0.02
SHORTEST_BRAKE = 0.1
# Controllers want strictly increasing times, at nanosecond resolution.
LEAST_GAP = 1e-4


class Knot(NamedTuple):
    """A point of a trajectory, `time` seconds from its start."""

    time: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]


class Move:
    """Rest to rest. The slowest axis runs at its limits and the others are stretched to match.

    A `speed` below 1 plays the same move more slowly.
    """

    def __init__(self, gantry: Gantry, start: Vector, end: Vector, speed: float = 1.0) -> None:
        self.start, self.end = start, end
        strokes = [Stroke.quickest(start[i], end[i], *gantry.limits(i)) for i in range(3)]
        self.duration = max(*(stroke.duration for stroke in strokes), SHORTEST_MOVE) / speed
        self._axes = [stroke.stretched(self.duration) for stroke in strokes]

    @property
    def changes(self) -> list[float]:
        """The times, in order, between which each axis's position is one cubic."""
        return sorted(time for axis in self._axes for time in axis.changes)

    def states(self, time: float) -> list[tuple[float, float, float]]:
        """The position, velocity and acceleration of x, y and z, this long after the start."""
        return [axis.at(time) for axis in self._axes]

    def at(self, time: float) -> Knot:
        """Where the tip is and how fast it goes, this many seconds from the start."""
        return _knot(self, time)

    def knots(self) -> list[Knot]:
        """As `knots_of`."""
        return knots_of(self)


def knots_of(move: Move | Hop) -> list[Knot]:
    """Every change of acceleration, or of jerk, after the start. Cubics through them are exact."""
    times = [0.0]
    for time in move.changes:
        if time - times[-1] > LEAST_GAP and move.duration - time > LEAST_GAP:
            times.append(time)
    return [_knot(move, time) for time in (*times[1:], move.duration)]


def _knot(move: Move | Hop, time: float) -> Knot:
    positions, velocities, _ = zip(*move.states(time), strict=True)
    return Knot(time, positions, velocities)


def braking_time(gantry: Gantry, velocity: Sequence[float]) -> float:
    """Seconds in which all axes can come to rest together from this velocity."""
    limits = gantry.max_acceleration
    return max(SHORTEST_BRAKE, *(abs(v) / a for v, a in zip(velocity, limits, strict=True)))


def cubic_time(gantry: Gantry, start: Vector, end: Vector) -> float:
    """Seconds in which one cubic from rest to rest stays within the limits."""
    axes = zip(start, end, gantry.max_speed, gantry.max_acceleration, strict=True)
    times = (max(1.5 * abs(b - a) / v, math.sqrt(6 * abs(b - a) / acc)) for a, b, v, acc in axes)
    return max(SHORTEST_MOVE, *times)
