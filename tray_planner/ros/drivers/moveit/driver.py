"""The driver: MoveIt moves the axes, and the gripper's own controller works the jaws."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic

from tray_planner.motion.driver import Feedback, ResumingDriver
from tray_planner.motion.trajectories.driver import ARRIVED, ON_TARGET
from tray_planner.motion.trajectories.jaws import Jaws
from tray_planner.ros.drivers.joints import JointLink
from tray_planner.ros.drivers.moveit.backup_brake import BackupBrake
from tray_planner.ros.drivers.moveit.execution import ControlFailedError, Execution
from tray_planner.ros.drivers.moveit.planning import MovePlanner
from tray_planner.ros.drivers.moveit.scene import SceneUpdater
from tray_planner.ros.drivers.moveit.services import Awaited, Services
from tray_planner.ros.runtime.node import StationNode
from tray_planner.station import Point, Vector

# Seconds. A move_group that has just started takes goals before it has found its controller and
# the joint states. For this long a first move that never began is asked for again, this often.
WARM_UP = 8.0
RETRY_PERIOD = 0.3


class MoveItDriver(ResumingDriver):
    """Each move updates the planning scene, is planned and checked, and is then executed."""

    def __init__(self, node: StationNode, wake: Callable[[], None]) -> None:
        declare = node.declare
        self._link = JointLink(node, wake)
        assert isinstance(self._link.jaws, Jaws)
        self._tracker, self._jaws = self._link.tracker, self._link.jaws
        group = declare.text("moveit_group", "gantry", "The planning group of the three axes.")
        tip = declare.text("moveit_tip_link", "tip", "The last link of the planning group.")
        gripper = declare.text(
            "moveit_gripper_links", "jaw", "Other links that may enter a tray, space-separated."
        )
        timeout = declare.number(
            "moveit_timeout", 10.0, 0.1, 600, "Seconds that move_group may take to answer."
        )
        joints = self._tracker.joints
        self._controller = self._link.gantry_topic
        self._execution = Execution(node, timeout)  # Before the services: see FIRST_CALL.
        self._services = Services(node, timeout)
        self._scene = SceneUpdater(self._services, node.station, node.frame, tip, gripper.split())
        self._planner = MovePlanner(self._services, node.station, joints, group, tip)
        self._preparing: Awaited[None] | None = None
        self._brake = BackupBrake(node.station, self._tracker, self._controller)
        self._connected = False
        # When the first move since connecting was asked for, and where the gantry stood.
        self._first_move: tuple[float, Vector] | None = None

    @property
    def waiting_for(self) -> str:
        """What keeps `poll` from reporting."""
        has_move_group = self._services.ready and self._execution.ready
        return self._link.waiting_for if has_move_group else "move_group"

    def poll(self) -> Feedback | None:
        """None until the joints report, and move_group and the gripper's controller are there."""
        # A stop must go through whatever else is wrong.
        self._brake.poll()
        try:
            self._execution.poll()
        except ControlFailedError:
            if self._order is None or not self._is_warming_up():
                raise
            self._preparing = self._prepare(*self._order, delay=RETRY_PERIOD)
        self._link.gripper_topic.poll()
        self._tracker.check(monotonic())
        if not self._tracker.ready or not self._connect():
            return None
        if self._preparing is not None and next(self._preparing, True):
            self._preparing = None
        working = self._preparing is not None or self._execution.active
        busy = working or not self._tracker.at_rest or self._jaws.busy
        if not busy:
            self._brake.disarm()
        return Feedback(self._tracker.position, busy, self._jaws.closed, self._jaws.holding)

    def move(self, target: Vector, speed: float) -> None:
        """Starts planning. Later polls carry that on, and then execute the plan."""
        self._order = target, speed
        self._first_move = self._first_move or (monotonic(), self._tracker.position)
        self._brake.disarm()
        self._preparing = self._prepare(target, speed)

    def grip(self, close: bool, at: Point) -> None:
        """Commands the jaws, past MoveIt."""
        self._order = None
        self._jaws.command(close)

    def pause(self) -> None:
        """Drops any planning, and stops the execution."""
        if self._preparing is not None:
            self._preparing.close()
            self._preparing = None
        if self._order is not None:
            self._brake.arm()
        self._execution.stop()

    def reset(self) -> None:
        """Waits for move_group and for fresh joint states again."""
        self._connected, self._first_move = False, None
        self._jaws.give_up()
        self._tracker.forget()

    def close(self) -> None:
        """Brakes through both MoveIt and the controller, as no answer will be heard."""
        self.stop()
        if self._execution.active:
            self._brake.apply()
        self._execution.close()
        self._controller.flush()

    def _connect(self) -> bool:
        self._connected = self._connected or (
            self._services.ready and self._execution.ready and self._link.gripper_topic.heard
        )
        return self._connected

    def _is_warming_up(self) -> bool:
        if self._first_move is None or not self._tracker.has_axes:
            return False
        time, start = self._first_move
        return monotonic() - time < WARM_UP and math.dist(self._tracker.position, start) < ON_TARGET

    def _prepare(self, target: Vector, speed: float, delay: float = 0.0) -> Awaited[None]:
        due = monotonic() + delay
        while monotonic() < due:
            yield
        start = self._tracker.position
        carrying = bool(self._jaws.closed) and self._jaws.holding is not False
        yield from self._scene.update(start, carrying)
        if math.dist(start, target) > ARRIVED:
            self._execution.start((yield from self._planner.plan(start, target, speed)))
