"""One axis from rest to rest: a trapezoid of speed, or an S-curve where jerk is limited."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tray_planner.station.model import Gantry

HALVINGS = 36


@dataclass(frozen=True)
class Stroke:
    """Speeds up for `ramp` seconds, cruises, and slows down alike.

    The acceleration takes `easing` seconds to build up at a ramp's start, and to fade at its end.
    """

    start: float
    end: float
    duration: float
    ramp: float
    easing: float = 0.0

    @classmethod
    def quickest(
        cls, start: float, end: float, speed: float, acceleration: float, jerk: float = math.inf
    ) -> Stroke:
        """The stroke that takes the least time within these limits."""
        span = abs(end - start)
        acceleration = min(acceleration, math.sqrt(speed * jerk))
        easing = acceleration / jerk
        ramp = speed / acceleration + easing
        if span > speed * ramp:
            return cls(start, end, span / speed + ramp, ramp, easing)
        if span >= 2 * acceleration * easing**2:
            ramp = (easing + math.sqrt(easing**2 + 4 * span / acceleration)) / 2
        else:
            easing = (span / (2 * jerk)) ** (1 / 3)
            ramp = 2 * easing
        return cls(start, end, 2 * ramp, ramp, easing)

    def stretched(self, duration: float) -> Stroke:
        """The same stroke, played in this time."""
        if not self.duration:
            return Stroke(self.start, self.end, duration, duration / 2)
        factor = duration / self.duration
        return Stroke(self.start, self.end, duration, factor * self.ramp, factor * self.easing)

    @property
    def changes(self) -> set[float]:
        """The times between which the position is one cubic."""
        first = {0.0, self.easing, self.ramp - self.easing, self.ramp}
        return first | {self.duration - time for time in first}

    def at(self, time: float) -> tuple[float, float, float]:
        """Position, velocity and acceleration. It stands before its start and after its end."""
        if time >= self.duration or self.start == self.end:
            return self.end, 0.0, 0.0
        if time <= 0:
            return self.start, 0.0, 0.0
        peak = (self.end - self.start) / (self.duration - self.ramp)
        if time <= self.duration / 2:
            way, speed, acceleration = self._speeding_up(time)
            return self.start + peak * way, peak * speed, peak * acceleration
        way, speed, acceleration = self._speeding_up(self.duration - time)
        return self.end - peak * way, peak * speed, -peak * acceleration

    def time_to(self, position: float) -> float:
        """When a rising stroke reaches this position; 0 if it starts there or above."""
        if position <= self.start:
            return 0.0
        if position >= self.end:
            return self.duration
        peak = (self.end - self.start) / (self.duration - self.ramp)
        if position - self.start <= self.end - position:
            return self._time_for((position - self.start) / peak)
        return self.duration - self._time_for((self.end - position) / peak)

    def _speeding_up(self, time: float) -> tuple[float, float, float]:
        """Way, speed and acceleration in the first half, for a peak speed of 1."""
        ramp, easing = self.ramp, self.easing
        if time >= ramp:
            return time - ramp / 2, 1.0, 0.0
        full = 1 / (ramp - easing)
        if time < easing:
            jerk = full / easing
            return jerk * time**3 / 6, jerk * time**2 / 2, jerk * time
        if (left := ramp - time) < easing:
            jerk = full / easing
            return ramp / 2 - left + jerk * left**3 / 6, 1 - jerk * left**2 / 2, jerk * left
        since = time - easing / 2
        return full * (since**2 / 2 + easing**2 / 24), full * since, full

    def _time_for(self, way: float) -> float:
        """The inverse of `_speeding_up`."""
        if way >= self.ramp / 2:
            return way + self.ramp / 2
        if not self.easing:
            return math.sqrt(2 * way * self.ramp)
        early, late = 0.0, self.ramp
        for _ in range(HALVINGS):
            middle = (early + late) / 2
            early, late = (middle, late) if self._speeding_up(middle)[0] < way else (early, middle)
        return late


def axis_time(
    distance: ArrayLike, speed: float, acceleration: float, jerk: float = math.inf
) -> NDArray[np.float64]:
    """The durations of `Stroke.quickest`, for many distances at once."""
    span = np.abs(np.asarray(distance, dtype=np.float64))
    if jerk == math.inf:
        cruising = span / speed + speed / acceleration
        return np.where(span > speed**2 / acceleration, cruising, 2 * np.sqrt(span / acceleration))
    acceleration = min(acceleration, math.sqrt(speed * jerk))
    easing = acceleration / jerk
    ramp = speed / acceleration + easing
    short = np.where(
        span >= 2 * acceleration * easing**2,
        easing + np.sqrt(easing**2 + 4 * span / acceleration),
        4 * np.cbrt(span / (2 * jerk)),
    )
    return np.where(span > speed * ramp, span / speed + ramp, short)


def leg_time(gantry: Gantry, dx: ArrayLike, dy: ArrayLike) -> NDArray[np.float64]:
    """Seconds for a move in the plane: those of the slower axis."""
    x, y = axis_time(dx, *gantry.limits(0)), axis_time(dy, *gantry.limits(1))
    return np.asarray(np.maximum(x, y), dtype=np.float64)
