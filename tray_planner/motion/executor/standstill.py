"""Checks that a gantry which was told to stop really does."""

from __future__ import annotations

import math
from collections.abc import Callable

from tray_planner.motion.driver import ErrorCode, MachineError
from tray_planner.motion.stopwatch import Stopwatch
from tray_planner.motion.trajectories.profile import braking_time
from tray_planner.station import Gantry, Vector

# Seconds between two checks, and allowed on top of three times the gantry's braking time.
PERIOD = 0.5
GRACE = 2.0


class StandstillWatch:
    """Goes by the measured position alone, so it holds for any driver."""

    def __init__(self, gantry: Gantry, tolerance: float) -> None:
        self._allowed = 3 * braking_time(gantry, gantry.max_speed) + GRACE
        self._tolerance = tolerance
        self._moving_for = Stopwatch()
        self._last: tuple[float, Vector] | None = None

    def restart(self) -> None:
        """The gantry is meant to move again."""
        self._moving_for.restart()
        self._last = None

    def check(self, position: Vector, now: float, brake: Callable[[], None]) -> None:
        """Calls `brake` again while it moves, and raises MachineError if that goes on too long."""
        waited = self._moving_for.tick(now)
        if self._last is not None and 0 <= now - self._last[0] < PERIOD:
            return
        last, self._last = self._last, (now, position)
        if last is None:
            return
        if math.dist(position, last[1]) <= self._tolerance:
            self._moving_for.restart()
            return
        brake()
        if waited > self._allowed:
            cause = "the gantry is still moving, though told to stop; use the emergency stop"
            raise MachineError(ErrorCode.STOP_FAILED, cause)
