"""What a gantry is doing since its last command, as far as readings and the clock can tell."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from tray_planner.motion.trajectories.braking import AxisState, along_cubic, safe_brake
from tray_planner.motion.trajectories.profile import Knot, Move
from tray_planner.station import Gantry, Vector

# Seconds: by how much one command may take longer to arrive than another, and the longest that
# any is expected to take.
JITTER = 0.03
LATENCY = 0.25
# Commands that are further apart may differ more: by this much for each second between them.
JITTER_GROWTH = 0.02
# Metres that a gantry must have moved to have surely begun.
BEGUN = 0.001
# Seconds over which a difference in velocity counts as one in position.
LOOK_AHEAD = 0.2

States = list[AxisState]


class Reading(NamedTuple):
    """What the machine reported, and when that was true by the driver's clock."""

    time: float
    position: Vector
    velocity: tuple[float, ...]


class Course:
    """A move that has been sent. Times are seconds on the driver's clock."""

    def __init__(
        self,
        start: Vector,
        end: Vector,
        began: float,
        duration: float,
        at: Callable[[float], States],
    ) -> None:
        self.start, self.end, self.began, self.ends = start, end, began, began + duration
        self._at = at

    @classmethod
    def of_move(cls, move: Move, began: float) -> Course:
        """A move from rest to rest."""

        def at(time: float) -> States:
            knot = move.at(time)
            return list(map(AxisState, knot.position, knot.velocity))

        return cls(move.start, move.end, began, move.duration, at)

    @classmethod
    def to_rest(cls, states: States, rest: Knot, began: float) -> Course:
        """The cubic that a controller follows from these states to a single point."""

        def at(time: float) -> States:
            pairs = zip(states, rest.position, strict=True)
            return [along_cubic(state, end, rest.time, time) for state, end in pairs]

        (x, y, z), (to_x, to_y, to_z) = (state.position for state in states), rest.position
        return cls((x, y, z), (to_x, to_y, to_z), began, rest.time, at)

    def at(self, time: float) -> States:
        """Each axis's state, if the command arrived at once."""
        return self._at(max(time - self.began, 0.0))

    def mismatch(self, reading: Reading) -> float:
        """Metres by which the reading is off this course, for the latency that fits it best."""

        def off(latency: float) -> float:
            planned = self.at(reading.time - latency)
            return sum(
                abs(position - state.position) + LOOK_AHEAD * abs(velocity - state.velocity)
                for state, position, velocity in zip(
                    planned, reading.position, reading.velocity, strict=True
                )
            )

        return min(off(LATENCY * step / 10) for step in range(11))

    def never_began(self, reading: Reading) -> bool:
        """Whether the gantry stood at the start when it should long have been on its way."""
        due = [state.position for state in self.at(reading.time - 2 * LATENCY)]
        stands = math.dist(reading.position, self.start) < BEGUN / 2
        return stands and math.dist(due, self.start) > 2 * BEGUN

    def possible_states(self, reading: Reading, now: float) -> list[States]:
        """Per axis, the states that a command sent now may find it in, the likeliest first.

        It takes as long to arrive as this course's did. So the course as sent holds, whatever
        that delay and however old the reading, unless the reading shows otherwise.
        """
        jitter = min(JITTER + JITTER_GROWTH * max(now - self.began, 0), LATENCY)
        planned = [self.at(now + offset) for offset in (0, -jitter, jitter)]
        overdue = self.at(reading.time - LATENCY)
        has_begun = math.dist(reading.position, self.start) > BEGUN / 2
        possible = []
        for axis, position in enumerate(reading.position):
            towards = math.copysign(1, self.end[axis] - self.start[axis])
            is_stuck = towards * (overdue[axis].position - position) > 2 * BEGUN
            states = [] if is_stuck else [each[axis] for each in planned]
            if is_stuck or not has_begun:
                states.append(AxisState(position, reading.velocity[axis] if has_begun else 0.0))
            possible.append(states)
        return possible


class Brake:
    """Brings one course to rest, and tries again for as long as the gantry seems to be on it."""

    def __init__(self, gantry: Gantry, course: Course) -> None:
        self._gantry, self._course = gantry, course
        # The last brake, as followed from the likeliest state and from the least likely one.
        # The second is a standing start, if the move itself may have been lost.
        self.sent: list[Course] = []

    def is_over(self, reading: Reading) -> bool:
        """Whether the reading is late enough to show the end of the brake, or else of the move."""
        return reading.time > (self.sent[0] if self.sent else self._course).ends + LATENCY

    def next_command(self, reading: Reading, now: float) -> Knot | None:
        """The point of rest to send now, if any."""
        course = self._course
        if self.sent and not self._was_lost(reading):
            return None
        if now > course.ends + LATENCY:
            return None
        states = course.possible_states(reading, now)
        if (rest := safe_brake(self._gantry, states, course.end)) is None:
            return None
        starts = [each[0] for each in states], [each[-1] for each in states]
        self.sent = [Course.to_rest(start, rest, now) for start in starts]
        return rest

    def _was_lost(self, reading: Reading) -> bool:
        if reading.time <= self.sent[0].began + LATENCY:
            return False
        off_brake = min(brake.mismatch(reading) for brake in self.sent)
        return off_brake > self._course.mismatch(reading) + BEGUN
