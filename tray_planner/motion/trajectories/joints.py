"""Reads a gantry's motion from its joint states."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tray_planner.motion.driver import ErrorCode, MachineError
from tray_planner.motion.stopwatch import Stopwatch
from tray_planner.station import Vector
from tray_planner.station.joints import AXIS_JOINTS, GRIPPER_JOINT

RESTING_SPEED = 0.005


@dataclass(frozen=True)
class JointMap:
    """A machine's joints: joint position = sign * station coordinate + offset."""

    names: Sequence[str] = AXIS_JOINTS
    signs: Sequence[float] = (1.0, 1.0, 1.0)
    offsets: Sequence[float] = (0.0, 0.0, 0.0)
    gripper: str = GRIPPER_JOINT

    def to_joints(self, point: Sequence[float]) -> list[float]:
        """The axes' joint positions for a point in the station's frame."""
        return [self.signs[i] * point[i] + self.offsets[i] for i in range(3)]

    def to_station(self, joints: Sequence[float]) -> Vector:
        """The point in the station's frame for the axes' joint positions."""
        x, y, z = (self.signs[i] * (joints[i] - self.offsets[i]) for i in range(3))
        return x, y, z

    def signed(self, velocity: Sequence[float]) -> list[float]:
        """A velocity in the other frame, either way."""
        return [self.signs[i] * velocity[i] + 0.0 for i in range(3)]


@dataclass(frozen=True)
class _Reading:
    stamp: float
    position: float
    velocity: float


class JointTracker:
    """The latest position and speed of each joint, and a watchdog on them.

    `time` follows the joint states' own stamps, so it is right under any clock.
    """

    def __init__(self, joints: JointMap, timeout: float) -> None:
        self.joints = joints
        self.time = 0.0
        self._timeout = timeout
        self._readings: dict[str, _Reading] = {}
        self._silences = {name: Stopwatch() for name in (*joints.names, joints.gripper)}
        self._reports_velocity: set[str] = set()

    def update(
        self, stamp: float, positions: Mapping[str, float], velocities: Mapping[str, float]
    ) -> None:
        """Values that are not finite, or no newer than the last, count as silence."""
        for name, silence in self._silences.items():
            position, last = positions.get(name, math.nan), self._readings.get(name)
            if not math.isfinite(position) or (last is not None and stamp <= last.stamp):
                continue
            velocity = velocities.get(name, math.nan)
            # Mock hardware and many stepper drives report zero or NaN whatever they do.
            if abs(velocity) > 0:
                self._reports_velocity.add(name)
            if name not in self._reports_velocity or not math.isfinite(velocity):
                velocity = (position - last.position) / (stamp - last.stamp) if last else math.nan
            if last is not None and name == self.joints.names[0]:
                self.time += stamp - last.stamp
            self._readings[name] = _Reading(stamp, position, velocity)
            silence.restart()

    def check(self, wall_time: float) -> None:
        """Raises MachineError once a joint that has reported falls silent."""
        for name in self._readings:
            if self._silences[name].tick(wall_time) > self._timeout:
                cause = f"no joint state for {name} in {self._timeout:g} s"
                raise MachineError(ErrorCode.FEEDBACK_LOST, cause)

    def forget(self) -> None:
        """Drops all readings, so that it is not `ready` until fresh ones come."""
        self._readings.clear()

    @property
    def ready(self) -> bool:
        """Whether each axis has a position and a speed. The properties below need that."""
        axes = [self._readings.get(name) for name in self.joints.names]
        return all(axis is not None and math.isfinite(axis.velocity) for axis in axes)

    @property
    def position(self) -> Vector:
        """The tip's, in the station's frame."""
        return self.joints.to_station([self._readings[n].position for n in self.joints.names])

    @property
    def velocity(self) -> list[float]:
        """The tip's, in the station's frame."""
        return self.joints.signed([self._readings[n].velocity for n in self.joints.names])

    @property
    def at_rest(self) -> bool:
        """Whether every axis is slower than `RESTING_SPEED`."""
        return all(abs(speed) < RESTING_SPEED for speed in self.velocity)

    @property
    def jaws(self) -> tuple[float, float] | None:
        """The gripper joint's position and velocity, if it is reported."""
        reading = self._readings.get(self.joints.gripper)
        return (reading.position, reading.velocity) if reading else None
