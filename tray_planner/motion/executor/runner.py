"""Carries out one step at a time on a driver, and checks it against the measured position."""

from __future__ import annotations

import math
from dataclasses import dataclass

from tray_planner.motion.driver import Driver, ErrorCode, Feedback, MachineError
from tray_planner.motion.executor.steps import Action, Step
from tray_planner.motion.stopwatch import Stopwatch
from tray_planner.motion.trajectories.profile import Move
from tray_planner.station import Station

# In position tolerances: how far an axis that should stand may wander, and how far short of
# its target an axis must be to count as stalled.
DRIFT = 3
STALL = 10


@dataclass(frozen=True)
class MotionSettings:
    """Metres and seconds. The executor's parameters of the same names explain them."""

    speed_override: float = 1.0
    dry_run: bool = False
    position_tolerance: float = 0.001
    arrival_timeout: float = 3.0
    max_wait: float = 120.0
    start_timeout: float = 360.0
    confirm_time: float = 2.0


class StepRunner:
    """`step` is the one under way, or None. Its methods raise MachineError where they check."""

    def __init__(self, station: Station, driver: Driver, settings: MotionSettings) -> None:
        self._station, self._driver, self._settings = station, driver, settings
        self.step: Step | None = None
        self._paused = False
        self._allowed = 0.0
        self._working, self._resting = Stopwatch(), Stopwatch()

    def start(self, step: Step, feedback: Feedback) -> None:
        """Commands the step, unless the measured position makes it unsafe."""
        self._guard(step, feedback)
        speed, gripper = self._settings.speed_override, self._station.gripper
        if step.action.moves:
            expected = Move(self._station.gantry, feedback.position, step.target, speed).duration
            self._driver.move(step.target, speed)
        else:
            if not self.at(step, feedback):
                raise self._missed(step, feedback)
            expected = max(gripper.close_time, gripper.open_time)
            self._driver.grip(step.action is Action.GRIP, step.target[:2])
        self.step, self._allowed = step, 2 * expected + self._settings.arrival_timeout
        self._working.restart()
        self._resting.restart()

    def finished(self, feedback: Feedback, now: float) -> bool:
        """Whether the step is over. Raises MachineError if it has gone wrong."""
        step = self.step
        assert step is not None
        self._guard(step, feedback)
        if self._paused and not feedback.busy:
            self._paused = False
            self._driver.resume()
            self._working.restart()
            self._resting.restart()
            return False
        if not feedback.busy and self._achieved(step, feedback):
            self.step = None
            return True
        if feedback.busy:
            self._resting.restart()
        late = self._working.tick(now) > self._allowed
        if late or self._resting.tick(now) > self._settings.arrival_timeout:
            raise self._failure(step, feedback)
        return False

    def pause(self) -> None:
        """Brakes. The next call of `finished` at rest takes the step up again."""
        if self.step is not None and not self._paused:
            self._paused = True
            self._working.restart()
            self._driver.pause()

    def stop(self) -> None:
        """Brakes and drops the step."""
        self.step, self._paused = None, False
        self._driver.stop()

    def at(self, step: Step, feedback: Feedback) -> bool:
        """Whether the tip is at the step's target, within the position tolerance."""
        return math.dist(feedback.position, step.target) <= self._settings.position_tolerance

    def _achieved(self, step: Step, feedback: Feedback) -> bool:
        if step.action.moves:
            return self.at(step, feedback)
        return feedback.closed in (None, step.action is Action.GRIP)

    def _guard(self, step: Step, feedback: Feedback) -> None:
        """Sideways only above the plants; among them, straight up and down."""
        tolerance, (x, y, z) = self._settings.position_tolerance, feedback.position
        if step.action is Action.TRAVEL:
            if z < self._station.heights.clear - tolerance:
                cause = f"the tip is at {1000 * z:.1f} mm, too low to travel over the plants"
                raise MachineError(ErrorCode.POSITION_ERROR, cause)
        elif (drift := math.dist((x, y), step.target[:2])) > DRIFT * tolerance:
            cause = f"the tip moved {1000 * drift:.1f} mm sideways during a {step.action.value}"
            raise MachineError(ErrorCode.POSITION_ERROR, cause)

    def _failure(self, step: Step, feedback: Feedback) -> MachineError:
        if not step.action.moves:
            verb = "close" if step.action is Action.GRIP else "open"
            return MachineError(ErrorCode.GRIPPER_FAILED, f"the gripper did not {verb} in time")
        if self.at(step, feedback):
            return MachineError(ErrorCode.STALLED, "the machine did not end its move in time")
        return self._missed(step, feedback)

    def _missed(self, step: Step, feedback: Feedback) -> MachineError:
        errors = [abs(a - b) for a, b in zip(feedback.position, step.target, strict=True)]
        error, axis = max(zip(errors, "xyz", strict=True))
        stalled = error > STALL * self._settings.position_tolerance and step.action.moves
        return MachineError(
            ErrorCode.STALLED if stalled else ErrorCode.POSITION_ERROR,
            f"the {axis} axis is {1000 * error:.1f} mm from its target ({step.action.value})",
        )
