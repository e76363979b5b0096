"""The driver for a gantry that follows joint trajectories, without the transport."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from contextlib import suppress

from tray_planner.motion.driver import (
    ErrorCode,
    Feedback,
    GripperState,
    MachineError,
    ResumingDriver,
)
from tray_planner.motion.trajectories.braking import AxisState
from tray_planner.motion.trajectories.course import Brake, Course, Reading
from tray_planner.motion.trajectories.jaws import HeadJaws, Jaws, Sender
from tray_planner.motion.trajectories.joints import RESTING_BAND, JointTracker
from tray_planner.motion.trajectories.profile import Knot, Move, cubic_time, knots_of
from tray_planner.motion.trajectories.slides import Slides
from tray_planner.station import Point, Station, Vector
from tray_planner.station.timing import Hop

# Closer than this, a gantry at rest has finished early rather than not begun.
ARRIVED = 1e-4
# Metres from a commanded point within which a gantry is taken to be on it, and the rest is noise.
ON_TARGET = 5e-4
# Seconds after which a move that never began is sent again. ros2_control subscribes best-effort.
RESEND_AFTER = 1.0
# Seconds per second by which the machine's clock may run slow against ours.
DRIFT = 0.01
# Seconds. If a new reading seems older, the clocks differ.
OLDEST_READING = 1.0


class TrajectoryDriver(ResumingDriver):
    """`send` takes knots in station coordinates. `clock` and `wall_clock` give seconds.

    A head of several grippers needs `HeadJaws` and `slides`.
    """

    def __init__(
        self,
        station: Station,
        tracker: JointTracker,
        jaws: Jaws | HeadJaws,
        send: Sender,
        clock: Callable[[], float],
        wall_clock: Callable[[], float],
        slides: Slides | None = None,
    ) -> None:
        self._station, self._gantry = station, station.gantry
        self._tracker, self._jaws, self._slides, self._send = tracker, jaws, slides, send
        self._each_jaws = jaws.each if isinstance(jaws, HeadJaws) else [jaws]
        # Those of the hop that `_order` stands for; None if that is a plain move.
        self._clearances: tuple[float, float] | None = None
        self._clock, self._wall_clock = clock, wall_clock
        self._course: Course | None = None
        self._brake: Brake | None = None
        # Where the last move may have ended, since any of its commands may have been lost.
        self._stands: list[Vector] = []
        self._reading: Reading | None = None
        # That reading's stamp, and the least that our clock has been ahead of a stamp.
        self._stamp, self._lead = -math.inf, math.inf
        self._due = 0.0
        self._commanding_jaws = False

    @property
    def waiting_for(self) -> str:
        """What keeps `poll` from reporting."""
        return self._tracker.waiting_for

    def poll(self) -> Feedback | None:
        """None until every joint has reported. Raises MachineError once one falls silent."""
        tracker, jaws = self._tracker, self._each_jaws
        self._take_reading()
        self._keep_braking()
        tracker.check(self._wall_clock())
        if not tracker.ready or self._reading is None:
            return None
        position, at_rest = tracker.position, tracker.at_rest
        if (course := self._course) and at_rest and math.dist(position, course.end) < ARRIVED:
            self._course, self._order, self._due = None, None, 0.0
        elif course and self._order and course.never_began(self._reading):
            self._send_again(course, self._order[1])
        elif course and course.hop:
            self._check_for_jam(course, self._reading)
        if self._commanding_jaws:
            self._jaws.repeat()
        is_braking = self._brake is not None and not self._brake.is_over(self._reading)
        busy = tracker.time < self._due or is_braking or not at_rest or any(j.busy for j in jaws)
        if (slides := self._slides) is None:
            return Feedback(position, busy, jaws[0].closed, jaws[0].holding)
        slides.repeat()
        states = (GripperState(j.closed, j.holding, slides.lowered(n)) for n, j in enumerate(jaws))
        return Feedback(position, busy, grippers=tuple(states))

    def move(self, target: Vector, speed: float) -> None:
        """Sends the whole move as one trajectory, from where the gantry stands."""
        self._begin(Move(self._gantry, self._start(), target, speed), speed)

    def hop(self, target: Vector, clearances: tuple[float, float], speed: float) -> None:
        """As `move`. Straight over its target, as after a late pause, it only goes up or down."""
        start = self._start()
        if math.dist(start[:2], target[:2]) <= ON_TARGET:
            self._begin(Move(self._gantry, start, target, speed), speed)
        else:
            self._begin(Hop(self._station, start, target, clearances, speed), speed)

    def grip(self, close: bool, at: Point) -> None:
        """Commands the first gripper's jaws."""
        self.grip_with([0], close)

    def grip_with(self, grippers: Collection[int], close: bool) -> None:
        """Commands these grippers' jaws."""
        self._course = self._order = self._brake = None
        self._commanding_jaws = True
        if isinstance(self._jaws, HeadJaws):
            self._jaws.command(grippers, close)
        else:
            self._jaws.command(close)

    def set_slides(self, lowered: Collection[int]) -> None:
        """Commands the slides."""
        assert self._slides is not None
        self._slides.command(lowered)

    def resume(self) -> None:
        """Gives the last move or hop again, from wherever the gantry has come to rest."""
        if self._order is not None and self._clearances is not None:
            self.hop(self._order[0], self._clearances, self._order[1])
        else:
            super().resume()

    def pause(self) -> None:
        """Replaces the trajectory with one that brakes. Later polls repeat that if it is lost."""
        if self._course is not None:
            self._brake, self._course = Brake(self._station, self._course), None
            self._due = 0.0
            self._keep_braking()

    def stop(self) -> None:
        """Brakes, and sends nothing again that was lost."""
        self._commanding_jaws = False
        if self._slides is not None:
            self._slides.give_up()
        super().stop()

    def reset(self) -> None:
        """Waits for fresh joint states, and no longer for the jaws."""
        self._jaws.give_up()
        self._tracker.forget()

    def close(self) -> None:
        """Brakes from the latest reading."""
        with suppress(MachineError):
            self.poll()
        self.stop()

    def _start(self) -> Vector:
        measured = self._tracker.position
        near = [point for point in self._stands if math.dist(point, measured) < ON_TARGET]
        return min(near, key=lambda point: math.dist(point, measured), default=measured)

    def _begin(self, move: Move | Hop, speed: float) -> None:
        self._stands = [move.start]
        self._order, self._brake, self._commanding_jaws = (move.end, speed), None, False
        self._clearances = move.clearances if isinstance(move, Hop) else None
        self._course = Course.of_move(move, self._clock())
        self._command(knots_of(move))

    def _check_for_jam(self, course: Course, reading: Reading) -> None:
        """A hop comes down on time, wherever it has got to. So a jam must be caught at the top."""
        names = self._tracker.joints.names
        if not (course.has_begun(reading) and self._tracker.is_still(names[2], RESTING_BAND)):
            return
        for axis in (0, 1):
            if course.is_behind(axis, reading) and self._tracker.is_still(
                names[axis], RESTING_BAND
            ):
                raise MachineError(ErrorCode.STALLED, f"the {'xy'[axis]} axis stands in mid-hop")

    def _take_reading(self) -> None:
        """Dates each reading by the quickest that one has come, so the clocks need not agree."""
        tracker = self._tracker
        if not tracker.has_axes or tracker.stamp == self._stamp:
            return
        lead = self._clock() - tracker.stamp
        slack = DRIFT * abs(tracker.stamp - self._stamp)
        self._lead = max(min(self._lead + slack, lead), lead - OLDEST_READING)
        self._stamp = tracker.stamp
        # A small lead may be the readings' own delay, which is the safer thing to assume.
        offset = 0.0 if 0 < self._lead < OLDEST_READING else self._lead
        self._reading = Reading(self._stamp + offset, tracker.position, tuple(tracker.velocity))

    def _keep_braking(self) -> None:
        if self._brake is None or self._reading is None:
            return
        if rest := self._brake.next_command(self._reading, self._clock()):
            self._command([rest])

    def _send_again(self, course: Course, speed: float) -> None:
        """As a single point if it can be, which does no harm if the first one was only late."""
        if self._clock() <= course.began + RESEND_AFTER:
            return
        if course.hop or self._gantry.max_jerk:
            self.resume()
        else:
            time = cubic_time(self._gantry, course.start, course.end) / speed
            rest = Knot(time, course.end, (0.0, 0.0, 0.0))
            standing = [AxisState(position, 0.0) for position in course.start]
            self._course = Course.to_rest(standing, rest, self._clock())
            self._command([rest])

    def _command(self, knots: list[Knot]) -> None:
        x, y, z = knots[-1].position
        self._stands.append((x, y, z))
        self._due = self._tracker.time + knots[-1].time
        self._send(knots)
