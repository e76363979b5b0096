"""The joints of the package's own gantry. The axes read the head's station coordinates."""

from __future__ import annotations

from tray_planner.station.model import Head

AXIS_JOINTS = ("x_joint", "y_joint", "z_joint")
GRIPPER_JOINT = "gripper_joint"


def jaw_joints(head: Head) -> tuple[str, ...]:
    """One for each gripper."""
    if not head.has_slides:
        return (GRIPPER_JOINT,)
    return tuple(f"gripper_{gripper}_joint" for gripper in range(head.size))


def slide_joints(head: Head) -> tuple[str, ...]:
    """One for each gripper of several. A slide reads 0 when it is down."""
    return tuple(f"slide_{gripper}_joint" for gripper in range(head.size) if head.has_slides)
