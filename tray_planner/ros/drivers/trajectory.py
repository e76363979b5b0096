"""Drives ros2_control's joint trajectory controllers, or the simulator, over their topics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from time import monotonic

from tray_planner.motion.driver import Driver, Feedback
from tray_planner.motion.trajectories.driver import TrajectoryDriver
from tray_planner.motion.trajectories.profile import Knot
from tray_planner.ros.drivers.grippers import CommandTopic
from tray_planner.ros.drivers.joints import JointLink
from tray_planner.ros.runtime.node import StationNode


class TopicDriver(TrajectoryDriver):
    """A TrajectoryDriver on a node's topics."""

    def __init__(self, node: StationNode, wake: Callable[[], None]) -> None:
        self._link = link = JointLink(node, wake)
        self._topic = link.gantry_topic
        self._connected = False
        super().__init__(
            node.station,
            link.tracker,
            link.jaws,
            self._publish,
            lambda: node.now() / 1e9,
            monotonic,
            link.slides,
        )

    @property
    def waiting_for(self) -> str:
        """What keeps `poll` from reporting."""
        return self._link.waiting_for

    def poll(self) -> Feedback | None:
        """None until the controllers subscribe, too."""
        feedback = super().poll()
        self._link.gripper_topic.poll()
        # A trajectory sent before the controllers listen would be lost.
        self._connected = self._connected or all(output.heard for output in self._link.outputs)
        return feedback if self._connected else None

    def stop(self) -> None:
        """Also ends a valve's repeats, unless they are all that tells where the jaws are."""
        super().stop()
        output = self._link.gripper_topic
        if isinstance(output, CommandTopic) and self._link.tracker.expects_gripper:
            output.fall_silent()

    def reset(self) -> None:
        """Waits for the controllers again, too."""
        super().reset()
        self._connected = False

    def close(self) -> None:
        """Brakes, and waits briefly for that to be received."""
        super().close()
        self._topic.flush()

    def _publish(self, knots: Sequence[Knot]) -> None:
        joints = self._link.tracker.joints
        self._topic.send(
            [
                Knot(time, tuple(joints.to_joints(position)), tuple(joints.signed(velocity)))
                for time, position, velocity in knots
            ],
            # A single point is a brake. Every other trajectory has its jerk in its knots.
            eased=len(knots) == 1 and self._gantry.max_jerk is not None,
        )


def create(node: StationNode, wake: Callable[[], None]) -> Driver:
    """Declares the driver's parameters, and connects its topics."""
    return TopicDriver(node, wake)
