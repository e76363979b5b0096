"""The executor's drivers.

Each is a module here with `create(node, wake) -> Driver`. It declares its own parameters through
`node.declare`, and may call `wake` from a ROS callback to be polled at once.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tray_planner.motion.driver import Driver
    from tray_planner.ros.runtime.node import StationNode

DRIVERS = ("trajectory", "moveit", "grbl")


def create_driver(name: str, node: StationNode, wake: Callable[[], None]) -> Driver:
    """Imports the chosen driver alone, so that nobody needs MoveIt to run without it."""
    driver: Driver = import_module(f"{__name__}.{name}").create(node, wake)
    return driver
