"""Joint states in and joint trajectories out, for the drivers that need them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from builtin_interfaces.msg import Duration
from rclpy.duration import Duration as RosDuration
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from tray_planner.motion.trajectories.jaws import HeadJaws, Jaws
from tray_planner.motion.trajectories.joints import JointMap, JointTracker
from tray_planner.motion.trajectories.profile import Knot
from tray_planner.motion.trajectories.slides import Slides
from tray_planner.ros.drivers.grippers import ACTIONS, CommandTopic, GripperAction, GripperOutput
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.stamps import nanoseconds
from tray_planner.ros.runtime.node import StationNode
from tray_planner.station import InputError


def declare_joint_map(node: StationNode) -> JointMap:
    """Declares the parameters that name a machine's joints and place them in the station."""
    declare, default = node.declare, JointMap.of(node.station.head)
    names = declare.names("joints", default.names, "The x, y and z joints.")
    signs = declare.numbers("joint_signs", default.signs, -1, 1, "-1 for a reversed axis, else 1.")
    if any(abs(sign) != 1 for sign in signs):
        raise InputError(f"parameter joint_signs: each of {list(signs)} must be 1 or -1")
    offsets = declare.numbers(
        "joint_offsets", default.offsets, -100, 100, "Joint positions at the station's origin, m."
    )
    gripper = declare.text("gripper_joint", default.gripper, "The gripper's joint.")
    if not node.station.head.has_slides:
        return JointMap(names, signs, offsets, gripper)
    jaws = declare.names("jaw_joints", default.head_jaws, "Each gripper's joint, in a head.")
    slides = declare.names("slide_joints", default.slides, "Each gripper's slide, in a head.")
    return JointMap(names, signs, offsets, gripper, jaws, slides)


def declare_slide_ends(node: StationNode) -> tuple[float, float]:
    """A slide's joint positions when it is down and up. Only a head has the parameter."""
    down, up = 0.0, node.station.slide_stroke
    if node.station.head.has_slides:
        description = "A slide's joint positions when it is down and when it is up."
        down, up = node.declare.numbers("slide_ends", (down, up), -100, 100, description)
    if down == up:
        raise InputError(f"parameter slide_ends: both are {down:g}")
    return down, up


def simulator_alone(node: StationNode) -> bool:
    """Whether the package's simulator, and nothing else, reports the joint states."""
    publishers = node.get_publishers_info_by_topic(node.resolve_topic_name("joint_states"))
    return {info.node_name for info in publishers} == {"simulator"}


class TrajectoryTopic:
    """The `joint_trajectory` topic of one controller."""

    def __init__(self, node: StationNode, controller: str, joints: Sequence[str]) -> None:
        topic = f"{controller}/joint_trajectory"
        # A controller that connects late must get only the last order, not a replay of old ones.
        self._publisher = node.create_publisher(JointTrajectory, topic, qos.NEWEST)
        self.name, self._joints = str(self._publisher.topic_name), list(joints)

    @property
    def heard(self) -> bool:
        """Whether anything subscribes."""
        return bool(self._publisher.get_subscription_count())

    def send(self, knots: Sequence[Knot], eased: bool = False) -> None:
        """Replaces the controller's trajectory at once. The knots are in joint coordinates.

        If `eased` they have no acceleration, so a controller that knows its own keeps that smooth.
        """
        points = [
            JointTrajectoryPoint(
                positions=knot.position,
                velocities=knot.velocity,
                accelerations=[0.0] * len(knot.position) if eased else [],
                time_from_start=_duration(knot.time),
            )
            for knot in knots
        ]
        # A zero stamp starts at once under any clock.
        self._publisher.publish(JointTrajectory(joint_names=self._joints, points=points))

    def poll(self) -> None:
        """A controller only logs why it refuses a trajectory."""

    def flush(self) -> None:
        """Waits briefly for the last trajectory to be received."""
        self._publisher.wait_for_all_acked(qos.FLUSH_TIME)


class JointLink:
    """Keeps `tracker` current from `joint_states`, and holds the controllers' topics.

    `jaws` are `HeadJaws`, and there are `slides`, only for a head of several grippers.
    """

    def __init__(self, node: StationNode, wake: Callable[[], None]) -> None:
        self._node, self._wake = node, wake
        declare, joints = node.declare, declare_joint_map(node)
        timeout = declare.number(
            "feedback_timeout", 1.0, 0.05, 60, "Seconds without joint states that stop the job."
        )
        gantry = declare.text(
            "gantry_controller", "gantry_controller", "The gantry's trajectory controller."
        )
        gripper = declare.text(
            "gripper_controller", "gripper_controller", "The gripper's controller."
        )
        interface = declare.choice(
            "gripper_interface", ("trajectory", "topic", *ACTIONS), "How that is commanded."
        )
        effort = declare.number("gripper_effort", 0, 0, 1e4, "The most force, N, for an action.")
        sensing = declare.choice(
            "grip_sensing",
            ("auto", "always", "never"),
            "Whether jaws that shut fully have missed the plug; auto: with the simulator only.",
        )
        self.tracker = JointTracker(joints, timeout)
        self.gantry_topic = TrajectoryTopic(node, gantry, joints.names)
        self.gripper_topic: GripperOutput
        if interface not in ACTIONS:
            self.gripper_topic = _topic(node, interface, gripper, joints.jaws)
        elif joints.slides:
            cause = "commands a single gripper; a head needs trajectory or topic"
            raise InputError(f"parameter gripper_interface: {interface} {cause}")
        else:
            self.gripper_topic = GripperAction(node, gripper, interface, joints.gripper, effort)
        self.outputs: list[GripperOutput] = [self.gantry_topic, self.gripper_topic]
        if sensing == "always" or interface in ACTIONS:
            self.tracker.expects_gripper = True
        station, kind = node.station, HeadJaws if joints.slides else Jaws
        self.jaws: Jaws | HeadJaws = kind(station.gripper, self.tracker, self.gripper_topic.send)
        self.slides: Slides | None = None
        if joints.slides:
            name = declare.text("slide_controller", "slide_controller", "The slides' controller.")
            self.outputs.append(output := _topic(node, interface, name, joints.slides))
            ends = declare_slide_ends(node)
            self.slides = Slides(station.head.slide_time, ends, self.tracker, output.send)
        self.jaws.senses = sensing == "always"
        if sensing == "auto":
            node.every(0.2, self._look_for_simulator)
        node.create_subscription(JointState, "joint_states", self._on_state, qos.SHARED_SENSOR)

    @property
    def waiting_for(self) -> str:
        """The joints and controllers that have not shown up, in words."""
        unheard = [f"a controller on {output.name}" for output in self.outputs if not output.heard]
        return " and ".join(filter(None, (self.tracker.waiting_for, *unheard)))

    def _look_for_simulator(self) -> None:
        self.jaws.senses = self.jaws.senses or simulator_alone(self._node)

    def _on_state(self, message: JointState) -> None:
        self.tracker.update(
            (nanoseconds(message.header.stamp) or self._node.now()) / 1e9,
            dict(zip(message.name, message.position, strict=False)),
            dict(zip(message.name, message.velocity, strict=False)),
        )
        self._wake()


def _topic(
    node: StationNode, interface: str, controller: str, joints: Sequence[str]
) -> GripperOutput:
    if interface == "topic":
        return CommandTopic(node, controller)
    return TrajectoryTopic(node, controller, joints)


def _duration(seconds: float) -> Duration:
    return RosDuration(nanoseconds=round(seconds * 1e9)).to_msg()
