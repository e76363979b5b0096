"""Drives a GRBL controller over its serial port, and publishes its joint states."""

from __future__ import annotations

from collections.abc import Callable

from sensor_msgs.msg import JointState

from tray_planner.motion.driver import Driver, GripperState
from tray_planner.motion.gcode import GripperCodes
from tray_planner.motion.grbl import GrblDriver, GrblSettings
from tray_planner.motion.outputs import MOST_OUTPUTS
from tray_planner.ros.messages import qos
from tray_planner.ros.runtime.node import StationNode
from tray_planner.station import InputError, Vector
from tray_planner.station.joints import AXIS_JOINTS, jaw_joints, slide_joints


def create(node: StationNode, wake: Callable[[], None]) -> Driver:
    """Declares the driver's parameters. The port stays closed until the first resume."""
    publisher = node.create_publisher(JointState, "joint_states", qos.COMMAND)
    station, gripper = node.station, node.station.gripper
    names = [*AXIS_JOINTS, *jaw_joints(station.head), *slide_joints(station.head)]

    def publish(position: Vector, closed: bool | None) -> None:
        states = driver.grippers or (GripperState(closed),)
        jaws = [gripper.closed_position if s.closed else gripper.open_position for s in states]
        slides = [0.0 if state.lowered else station.slide_stroke for state in driver.grippers]
        positions = [*position, *jaws, *slides]
        publisher.publish(JointState(header=node.header(), name=names, position=positions))

    driver = GrblDriver(station, _declare_settings(node), publish)
    return driver


def _declare_settings(node: StationNode) -> GrblSettings:
    declare, default = node.declare, GrblSettings()
    x, y, z = declare.numbers(
        "work_offset", default.work_offset, -100, 100, "The station's origin in G54, m."
    )
    outputs: tuple[float, ...] = ()
    if (head := node.station.head).has_slides:
        description = "A head's digital outputs: the jaws', then the slides'."
        outputs = declare.numbers(
            "head_outputs", range(2 * head.size), 0, MOST_OUTPUTS - 1, description
        )
    if any(number % 1 for number in outputs):
        raise InputError(f"parameter head_outputs: {list(outputs)} are not whole numbers")
    return GrblSettings(
        head_outputs=tuple(map(int, outputs)),
        port=declare.text("port", default.port, "The controller's serial port."),
        baud_rate=declare.integer(
            "baud_rate", default.baud_rate, 1200, 4_000_000, "The serial port's speed."
        ),
        homing=declare.flag(
            "homing", default.homing, "Home on the first resume, and after a lost position."
        ),
        work_offset=(x, y, z),
        codes=GripperCodes(
            declare.text("gripper_close_code", default.codes.close, "The M code that grips."),
            declare.text("gripper_open_code", default.codes.open, "The M code that releases."),
        ),
        boot_time=declare.number(
            "boot_time", default.boot_time, 0, 120, "Seconds that the board may take to start."
        ),
        feedback_timeout=declare.number(
            "feedback_timeout",
            default.feedback_timeout,
            0.05,
            60,
            "Seconds without a status report that stop the job.",
        ),
    )
