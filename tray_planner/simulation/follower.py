"""Joints that follow trajectories as ros2_control's joint trajectory controller does."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tray_planner.station import InputError

RESTING = 1.19e-7


class Waypoint(NamedTuple):
    """Without velocities, the way here is a straight line; with them, a cubic.

    With accelerations at both ends it is a quintic.
    """

    time: float
    position: Sequence[float]
    velocity: Sequence[float] = ()
    acceleration: Sequence[float] = ()


class Follower:
    """One controller's joints. The joint named in `stalled` does not move."""

    def __init__(self, names: Sequence[str], position: Sequence[float]) -> None:
        self.names = tuple(names)
        self.position = list(position)
        self.velocity = [0.0] * len(names)
        self.acceleration = [0.0] * len(names)
        self.stalled: str | None = None
        self._points: list[Waypoint] = []
        self._time = 0.0

    @property
    def remaining(self) -> float:
        """Seconds to the end of the trajectory."""
        return self._points[-1].time - self._time if self._points else 0.0

    def follow(self, names: Sequence[str], points: Sequence[Waypoint]) -> None:
        """Replace the trajectory, or raise InputError where the real controller would refuse."""
        if sorted(names) != sorted(self.names):
            raise InputError(f"trajectory refused: its joints are not {', '.join(self.names)}")
        _check(points, len(names))
        order = [list(names).index(name) for name in self.names]
        now = self.position, self.velocity, self.acceleration
        self._points = [Waypoint(0.0, *map(tuple, now))]
        for time, *values in points:
            ordered = ([each[i] for i in order] if len(each) else () for each in values)
            self._points.append(Waypoint(max(time, 1e-9), *ordered))
        self._time = 0.0

    def advance(self, seconds: float) -> None:
        """Lets this much time pass."""
        if not self._points:
            return
        self._time += seconds
        finished = self.remaining < 1e-10
        later = max(bisect_left(self._points, self._time, key=lambda point: point.time), 1)
        for i, name in enumerate(self.names):
            self.acceleration[i] = 0.0
            if name == self.stalled:
                self.velocity[i] = 0.0
            elif finished:
                self.position[i], self.velocity[i] = self._points[-1].position[i], 0.0
            else:
                start, end = self._points[later - 1 : later + 1]
                state = _between(start, end, i, self._time)
                self.position[i], self.velocity[i], self.acceleration[i] = state
        if finished:
            self._points = []


def _check(points: Sequence[Waypoint], joints: int) -> None:
    cause = ""
    if not points:
        cause = "it has no points"
    elif any(
        len(p.position) != joints or {len(p.velocity), len(p.acceleration)} - {0, joints}
        for p in points
    ):
        cause = "a point has the wrong number of values"
    elif not all(math.isfinite(value) for p in points for each in p[1:] for value in each):
        cause = "a value is not finite"
    elif points[0].time < 0 or any(a.time >= b.time for a, b in pairwise(points)):
        cause = "its times do not increase"
    elif any(abs(velocity) > RESTING for velocity in points[-1].velocity):
        cause = "it does not end at rest"
    if cause:
        raise InputError(f"trajectory refused: {cause}")


def _between(start: Waypoint, end: Waypoint, joint: int, time: float) -> tuple[float, float, float]:
    span, t = max(end.time - start.time, 1e-9), time - start.time
    first = start.position[joint]
    mean = (end.position[joint] - first) / span
    if not (start.velocity and end.velocity):
        return first + mean * t, mean, 0.0
    v0, v1 = start.velocity[joint], end.velocity[joint]
    if start.acceleration and end.acceleration:
        a0, a1 = start.acceleration[joint] * span, end.acceleration[joint] * span
        higher = (
            (20 * mean - 12 * v0 - 8 * v1 - 3 * a0 + a1) / (2 * span**2),
            (-30 * mean + 16 * v0 + 14 * v1 + 3 * a0 - 2 * a1) / (2 * span**3),
            (12 * mean - 6 * v0 - 6 * v1 - a0 + a1) / (2 * span**4),
        )
        powers = list(enumerate((first, v0, a0 / (2 * span), *higher)))
        return (
            sum(c * t**n for n, c in powers),
            sum(n * c * t ** (n - 1) for n, c in powers[1:]),
            sum(n * (n - 1) * c * t ** (n - 2) for n, c in powers[2:]),
        )
    square, cube = (3 * mean - 2 * v0 - v1) / span, (v0 + v1 - 2 * mean) / span**2
    position = first + t * (v0 + t * (square + t * cube))
    return position, v0 + t * (2 * square + 3 * t * cube), 2 * square + 6 * t * cube
