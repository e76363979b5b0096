"""Drives a GRBL controller over its serial port, and publishes its joint states."""

from __future__ import annotations

from collections.abc import Callable

from sensor_msgs.msg import JointState

from tray_planner.motion.driver import Driver
from tray_planner.motion.gcode import GripperCodes
from tray_planner.motion.grbl import GrblDriver, GrblSettings
from tray_planner.ros.messages import qos
from tray_planner.ros.runtime.node import StationNode
from tray_planner.station import Vector
from tray_planner.station.joints import AXIS_JOINTS, GRIPPER_JOINT


def create(node: StationNode, wake: Callable[[], None]) -> Driver:
    """Declares the driver's parameters. The port stays closed until the first resume."""
    publisher = node.create_publisher(JointState, "joint_states", qos.COMMAND)
    gripper = node.station.gripper

    def publish(position: Vector, closed: bool | None) -> None:
        jaws = gripper.closed_position if closed else gripper.open_position
        names = [*AXIS_JOINTS, GRIPPER_JOINT]
        publisher.publish(JointState(header=node.header(), name=names, position=[*position, jaws]))

    return GrblDriver(node.station, _declare_settings(node), publish)


def _declare_settings(node: StationNode) -> GrblSettings:
    declare, default = node.declare, GrblSettings()
    x, y, z = declare.numbers(
        "work_offset", default.work_offset, -100, 100, "The station's origin in G54, m."
    )
    return GrblSettings(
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
