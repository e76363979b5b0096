"""The simulated hardware: three axes and a gripper over a bench. It knows of no plan."""

from __future__ import annotations

import math

from tray_planner.simulation.bench import Bench, Mishaps, in_mm
from tray_planner.simulation.follower import Follower
from tray_planner.station import Point, Station, Vector
from tray_planner.station.joints import AXIS_JOINTS, GRIPPER_JOINT

SUBSTEP = 0.02
# The share of the stroke at which the jaws meet a plug.
PLUG_WIDTH = 0.5
# Metres that the tip may move sideways among the plants.
SIDEWAYS_PLAY = 0.002
# The factor by which an axis may exceed its speed or acceleration.
LIMIT_PLAY = 1.1


class Machine:
    """Command `gantry` and `gripper`, and `advance` the time. `bench` records what came of it.

    Turn `watch_limits` off where the commands only replay another machine's measured positions.
    """

    def __init__(
        self, station: Station, mishaps: Mishaps | None = None, watch_limits: bool = True
    ) -> None:
        self._watch_limits = watch_limits
        self.bench = Bench(station, mishaps or Mishaps())
        self.gantry = Follower(AXIS_JOINTS, station.park)
        self.gripper = Follower([GRIPPER_JOINT], [station.gripper.open_position])
        self._station = station
        self._limits = station.travel_limits()
        self._entered_plants_at: Point | None = None
        self._dragging = self._overrun = self._breaching = False

    @property
    def tip(self) -> Vector:
        """Where the gripper really is."""
        x, y, z = self.gantry.position
        return x, y, z

    @property
    def remaining(self) -> float:
        """Seconds until all is at rest."""
        return max(self.gantry.remaining, self.gripper.remaining)

    @property
    def parked(self) -> bool:
        """Whether it is at home with nothing left to do."""
        return not self.remaining and math.dist(self.tip, self._station.park) < SIDEWAYS_PLAY

    def joint_states(self) -> tuple[list[str], list[float], list[float]]:
        """Names, positions and velocities. Jaws stop on a plug, wherever they are told to go."""
        jaw, speed = self.gripper.position[0], self.gripper.velocity[0]
        if self.bench.carried is not None:
            gripper = self._station.gripper
            jaw, speed = gripper.open_position + PLUG_WIDTH * gripper.stroke, 0.0
        names = [*AXIS_JOINTS, GRIPPER_JOINT]
        return names, [*self.gantry.position, jaw], [*self.gantry.velocity, speed]

    def advance(self, seconds: float) -> None:
        """Lets this much time pass, in steps short enough to catch every grip and drag."""
        if not self.parked:
            self.bench.record.cycle_time += seconds
        while seconds > 0 and self.remaining:
            step = min(seconds, SUBSTEP)
            seconds -= step
            was_shut = self._shut()
            self.gantry.advance(step)
            self.gripper.advance(step)
            self._watch_tip()
            if self._watch_limits:
                self._watch_axes()
            if self._shut() != was_shut:
                (self.bench.open_at if was_shut else self.bench.close_on)(self.tip)

    def _shut(self) -> bool:
        gripper = self._station.gripper
        return (self.gripper.position[0] - gripper.open_position) / gripper.stroke >= PLUG_WIDTH

    def _watch_axes(self) -> None:
        limits, gantry = self._station.gantry, self.gantry
        breaches = [
            f"the {axis} axis's {name} reached {abs(value) / limit:.1f} times its limit"
            for name, values, most in (
                ("speed", gantry.velocity, limits.max_speed),
                ("acceleration", gantry.acceleration, limits.max_acceleration),
            )
            for axis, value, limit in zip("xyz", values, most, strict=True)
            if abs(value) > LIMIT_PLAY * limit
        ]
        if breaches and not self._breaching:
            self.bench.record.violation(f"{breaches[0]} at {in_mm(self.tip)}")
        self._breaching = bool(breaches)

    def _watch_tip(self) -> None:
        tip, record = self.tip, self.bench.record
        overrun = not all(
            a <= v <= b for a, v, b in zip(self._limits[0], tip, self._limits[1], strict=True)
        )
        if overrun and not self._overrun:
            record.violation(f"the gantry ran past its travel at {in_mm(tip)}")
        self._overrun = overrun

        if tip[2] >= self._station.heights.clear - 1e-9:
            if self._entered_plants_at is not None:
                self.bench.carry()
            self._entered_plants_at, self._dragging = None, False
        elif self._entered_plants_at is None:
            self._entered_plants_at = tip[:2]
        elif not self._dragging and math.dist(tip[:2], self._entered_plants_at) > SIDEWAYS_PLAY:
            self._dragging = True
            record.violation(f"the gripper was dragged sideways at {in_mm(tip)}")
