"""Timed moves within the axis limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tray_planner.station import Gantry, Vector
from tray_planner.station.timing import axis_time

SHORTEST_MOVE = 0.02
SHORTEST_BRAKE = 0.1
# Controllers want strictly increasing times, at nanosecond resolution.
LEAST_GAP = 1e-4


class Knot(NamedTuple):
    """A point of a trajectory, `time` seconds from its start."""

    time: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]


@dataclass(frozen=True)
class _Trapezoid:
    start: float
    end: float
    duration: float
    ramp: float

    def at(self, time: float) -> tuple[float, float]:
        if time >= self.duration or self.start == self.end:
            return self.end, 0.0
        peak = (self.end - self.start) / (self.duration - self.ramp)
        if time < self.ramp:
            return self.start + peak * time**2 / (2 * self.ramp), peak * time / self.ramp
        left = self.duration - time
        if left < self.ramp:
            return self.end - peak * left**2 / (2 * self.ramp), peak * left / self.ramp
        return self.start + peak * (time - self.ramp / 2), peak


class Move:
    """Rest to rest. The slowest axis runs at its limits and the others are stretched to match.

    A `speed` below 1 plays the same move more slowly.
    """

    def __init__(self, gantry: Gantry, start: Vector, end: Vector, speed: float = 1.0) -> None:
        self.start, self.end = start, end
        limits = list(zip(gantry.max_speed, gantry.max_acceleration, strict=True))
        times = [float(axis_time(end[i] - start[i], *limits[i])) for i in range(3)]
        self.duration = max(*times, SHORTEST_MOVE) / speed
        self._axes = []
        for i, ((top, acceleration), time) in enumerate(zip(limits, times, strict=True)):
            ramp_share = min(top / acceleration / time, 0.5) if time else 0.5
            self._axes.append(
                _Trapezoid(start[i], end[i], self.duration, ramp_share * self.duration)
            )

    def at(self, time: float) -> Knot:
        """Where the tip is and how fast it goes, this many seconds from the start."""
        positions, velocities = zip(*(axis.at(time) for axis in self._axes), strict=True)
        return Knot(time, positions, velocities)

    def knots(self) -> list[Knot]:
        """Every change of acceleration after the start. Cubics through them give the exact move."""
        times = [0.0]
        changes = {t for axis in self._axes for t in (axis.ramp, self.duration - axis.ramp)}
        for time in sorted(changes):
            if time - times[-1] > LEAST_GAP and self.duration - time > LEAST_GAP:
                times.append(time)
        return [self.at(time) for time in (*times[1:], self.duration)]


def braking_time(gantry: Gantry, velocity: Sequence[float]) -> float:
    """Seconds in which all axes can come to rest together from this velocity."""
    limits = gantry.max_acceleration
    return max(SHORTEST_BRAKE, *(abs(v) / a for v, a in zip(velocity, limits, strict=True)))


def cubic_time(gantry: Gantry, start: Vector, end: Vector) -> float:
    """Seconds in which one cubic from rest to rest stays within the limits."""
    axes = zip(start, end, gantry.max_speed, gantry.max_acceleration, strict=True)
    times = (max(1.5 * abs(b - a) / v, math.sqrt(6 * abs(b - a) / acc)) for a, b, v, acc in axes)
    return max(SHORTEST_MOVE, *times)
