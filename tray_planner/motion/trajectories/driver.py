"""The driver for a gantry that follows joint trajectories, without the transport."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from tray_planner.motion.driver import Feedback, MachineError, ResumingDriver
from tray_planner.motion.trajectories.jaws import Jaws, Sender
from tray_planner.motion.trajectories.joints import JointTracker
from tray_planner.motion.trajectories.profile import Knot, Move, brake
from tray_planner.station import Point, Station, Vector

# Closer than this, a gantry at rest has finished early rather than not begun.
ARRIVED = 1e-4


class TrajectoryDriver(ResumingDriver):
    """`send` takes knots in station coordinates. `clock` and `wall_clock` give seconds."""

    def __init__(
        self,
        station: Station,
        tracker: JointTracker,
        jaws: Jaws,
        send: Sender,
        clock: Callable[[], float],
        wall_clock: Callable[[], float],
    ) -> None:
        self._gantry, self._tracker, self._jaws, self._send = station.gantry, tracker, jaws, send
        self._clock, self._wall_clock = clock, wall_clock
        self._move: Move | None = None
        self._began = self._due = 0.0
        self._silent = False

    def poll(self) -> Feedback | None:
        """None until every axis has reported. Raises MachineError once a joint falls silent."""
        try:
            self._tracker.check(self._wall_clock())
        except MachineError:
            self._silent = True
            raise
        self._silent = False
        if not self._tracker.ready:
            return None
        position, move, jaws = self._tracker.position, self._move, self._jaws
        if move and self._tracker.at_rest and math.dist(position, move.end) < ARRIVED:
            self._move, self._order, self._due = None, None, 0.0
        busy = self._tracker.time < self._due or not self._tracker.at_rest or jaws.busy
        return Feedback(position, busy, jaws.closed, jaws.holding)

    def move(self, target: Vector, speed: float) -> None:
        """Sends the whole move as one trajectory, from the measured position."""
        self._order = target, speed
        self._move = Move(self._gantry, self._tracker.position, target, speed)
        self._began, self._due = self._clock(), self._tracker.time + self._move.duration
        self._send(self._move.knots())

    def grip(self, close: bool, at: Point) -> None:
        """Commands the jaws."""
        self._move = self._order = None
        self._jaws.command(close)

    def pause(self) -> None:
        """Replaces the trajectory with one that brakes."""
        move, self._move = self._move, None
        if move is None:
            return
        if self._silent:
            # The last report is old, and braking there would reverse: trust the controller.
            now = move.at(max(self._clock() - self._began, 0.0))
        else:
            now = Knot(0.0, self._tracker.position, tuple(self._tracker.velocity))
        rest = brake(self._gantry, move, now)
        self._due = self._tracker.time + rest.time
        self._send([rest])

    def reset(self) -> None:
        """Waits for fresh joint states, and no longer for the jaws."""
        self._jaws.give_up()
        self._tracker.forget()

    def close(self) -> None:
        """Brakes from the latest reading."""
        with suppress(MachineError):
            self.poll()
        self.stop()
