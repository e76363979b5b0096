"""The way between a simulated machine and its driver, on which messages are late, lost or noisy."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from tray_planner.simulation.faults import FaultSchedule
from tray_planner.simulation.follower import Follower, Waypoint
from tray_planner.simulation.machine import Machine

# Seconds. A command's delay changes slowly, by this many seconds per second.
READING_DELAY = 0.3
COMMAND_DELAY = 0.15
DELAY_SLOPE = 0.02
# Standard deviations, in metres and metres per second.
POSITION_NOISE = 0.00003
VELOCITY_NOISE = 0.003


class JointReading(NamedTuple):
    """One joint state, stamped in seconds when it was measured."""

    stamp: float
    names: list[str]
    positions: list[float]
    velocities: list[float]


class Wiring:
    """Keeps messages in order. `time` is the machine's clock, and `fault_time` the schedule's."""

    def __init__(self, machine: Machine, faults: FaultSchedule, seed: int = 0) -> None:
        self._machine, self._faults, self._random = machine, faults, random.Random(seed)
        self._commands: deque[tuple[float, Follower, Sequence[str], Sequence[Waypoint]]] = deque()
        self._readings: deque[tuple[float, JointReading]] = deque()
        self._time = self._fault_time = self._command_delay = 0.0

    def command(self, follower: Follower, names: Sequence[str], points: Sequence[Waypoint]) -> None:
        """Sends a trajectory on its way. Raises InputError if it arrives at once and is refused."""
        if not self._faults.is_active("drop_commands", self._fault_time):
            self._commands.append((self._time + self._command_delay, follower, names, points))
            self._deliver()

    def tick(self, time: float, fault_time: float) -> list[JointReading]:
        """Delivers the commands that are due, measures, and returns the readings that are due."""
        is_active = self._faults.is_active
        slope = DELAY_SLOPE if is_active("delay_commands", fault_time) else -DELAY_SLOPE
        delay = self._command_delay + slope * (fault_time - self._fault_time)
        self._command_delay = min(max(delay, 0.0), COMMAND_DELAY)
        self._time, self._fault_time = time, fault_time
        self._deliver()

        names, positions, velocities = self._machine.joint_states()
        if is_active("noisy_readings", fault_time):
            positions = [self._random.gauss(value, POSITION_NOISE) for value in positions]
            velocities = [self._random.gauss(value, VELOCITY_NOISE) for value in velocities]
        if not is_active("drop_readings", fault_time):
            due = time + READING_DELAY * is_active("delay_readings", fault_time)
            self._readings.append((due, JointReading(time, names, positions, velocities)))
        arrived = []
        while self._readings and self._readings[0][0] <= time:
            arrived.append(self._readings.popleft()[1])
        return arrived

    def _deliver(self) -> None:
        while self._commands and self._commands[0][0] <= self._time:
            _, follower, names, points = self._commands.popleft()
            follower.follow(names, points)
