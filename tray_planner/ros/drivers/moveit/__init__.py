"""Plans and executes each move through a running MoveIt 2 `move_group`."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from tray_planner.station import InputError
from tray_planner.station.checks import require_plain_head

if TYPE_CHECKING:
    from tray_planner.motion.driver import Driver
    from tray_planner.ros.runtime.node import StationNode


def create(node: StationNode, wake: Callable[[], None]) -> Driver:
    """Raises InputError where MoveIt's messages are not installed, and for a head."""
    try:
        import_module("moveit_msgs.action")
    except ImportError as error:
        raise InputError(
            "the moveit driver needs MoveIt's messages, which pip does not have. In a ROS 2 "
            f"install: sudo apt install ros-$ROS_DISTRO-moveit-msgs ({error})"
        ) from error
    require_plain_head("MoveIt", node.station)
    from tray_planner.ros.drivers.moveit.driver import MoveItDriver

    return MoveItDriver(node, wake)
