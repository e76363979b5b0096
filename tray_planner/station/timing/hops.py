"""Lift, travel and descent as one continuous move."""

from __future__ import annotations

import math
from typing import NamedTuple

from tray_planner.station.model import Station, Vector
from tray_planner.station.timing.strokes import Stroke

# Metres within which the lowest apex that will do is sought.
APEX_TOLERANCE = 1e-8


class Arch(NamedTuple):
    """The z axis's part in a hop: up, a wait at the apex, and down.

    `fall` is the descent played backwards. x and y may move from `opens` until `closes`.
    """

    rise: Stroke
    wait: float
    fall: Stroke
    opens: float
    closes: float

    @property
    def duration(self) -> float:
        """Seconds from rest to rest."""
        return self.rise.duration + self.wait + self.fall.duration


def arch(
    station: Station, start: float, end: float, leave: float, arrive: float, window: float
) -> Arch:
    """The quickest arch on which `window` seconds lie between passing `leave` and `arrive`.

    It passes both heights at speed, unless that would take it above the travel height.
    """
    limits = station.gantry.limits(2)

    def through(apex: float) -> Arch:
        rise, fall = Stroke.quickest(start, apex, *limits), Stroke.quickest(end, apex, *limits)
        closes = rise.duration + fall.duration - fall.time_to(arrive)
        return Arch(rise, 0.0, fall, rise.time_to(leave), closes)

    low = max(start, end, leave, arrive)
    best = through(low)
    if best.closes - best.opens >= window:
        return best
    braking = limits[0] * Stroke.quickest(0, math.inf, *limits).ramp / 2
    # No stroke needs more way to stop in than it has had to gain speed.
    tops = (clear + min(braking, clear - foot) for foot, clear in ((start, leave), (end, arrive)))
    high = max(low, min(max(tops), station.heights.travel))
    best = through(high)
    if (wait := window - (best.closes - best.opens)) >= 0:
        return best._replace(wait=wait, closes=best.closes + wait)
    while high - low > APEX_TOLERANCE:
        middle = (low + high) / 2
        tried = through(middle)
        if tried.closes - tried.opens >= window:
            high, best = middle, tried
        else:
            low = middle
    return best


class Hop:
    """From rest to rest: straight up past the height `leave`, and straight down from `arrive`.

    In between, x and y travel, and there is time for the slides to switch. A `speed` below 1
    plays the same hop more slowly.
    """

    def __init__(
        self,
        station: Station,
        start: Vector,
        end: Vector,
        clearances: tuple[float, float],
        speed: float = 1.0,
    ) -> None:
        self.start, self.end, self.clearances, self._speed = start, end, clearances, speed
        across = [Stroke.quickest(start[i], end[i], *station.gantry.limits(i)) for i in (0, 1)]
        travel = max(stroke.duration for stroke in across)
        window = max(travel, station.head.slide_time)
        self._across = [stroke.stretched(travel) for stroke in across]
        self._arch = arch(station, start[2], end[2], *clearances, window)
        self.duration = self._arch.duration / speed

    @property
    def changes(self) -> list[float]:
        """The times, in order, between which each axis's position is one cubic."""
        z = self._arch
        times = z.rise.changes | {z.duration - time for time in z.fall.changes}
        times.update(z.opens + time for stroke in self._across for time in stroke.changes)
        return sorted(time / self._speed for time in times)

    @property
    def travel_times(self) -> tuple[float, float]:
        """When it leaves the column over its start, and when it must be in that over its end."""
        return self._arch.opens / self._speed, self._arch.closes / self._speed

    @property
    def cleared_at(self) -> float:
        """When it has first risen past both heights."""
        return self._arch.rise.time_to(max(self.clearances)) / self._speed

    def states(self, time: float) -> list[tuple[float, float, float]]:
        """The position, velocity and acceleration of x, y and z, this long after the start."""
        z, speed = self._arch, self._speed
        time = z.duration if time >= self.duration else time * speed
        states = [stroke.at(time - z.opens) for stroke in self._across]
        if time <= z.rise.duration:
            states.append(z.rise.at(time))
        else:
            height, climb, acceleration = z.fall.at(z.duration - time)
            states.append((height, -climb, acceleration))
        if time >= z.duration:
            return [(position, 0.0, 0.0) for position in self.end]
        return [(position, speed * v, speed**2 * a) for position, v, a in states]
