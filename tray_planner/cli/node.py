"""`tray-planner node`: one node, as `ros2 run tray_planner NAME` starts it."""

from __future__ import annotations

import argparse
import signal
from collections.abc import Callable
from importlib import import_module

from tray_planner.ros.startup import NODES
from tray_planner.station import InputError
from tray_planner.station.resources import share_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=(*NODES, "gazebo"))
    parser.add_argument(
        "ros_arguments", nargs=argparse.REMAINDER, help="such as --ros-args -p station:=FILE"
    )


def run(args: argparse.Namespace) -> int:
    if {"-h", "--help"}.intersection(args.ros_arguments):
        print(f"usage: tray-planner node {args.name} [--ros-args -p NAME:=VALUE ...]")
        print(f"Its parameters are listed in {share_path('config', 'parameters.yaml')}.")
        return 0
    ending = catch_end_signals()
    require_ros()
    from tray_planner.ros.spin import spin_node

    spin_node(args.name, args.ros_arguments, ending)
    return 0


def catch_end_signals() -> Callable[[], bool]:
    """From now on, Ctrl-C and SIGTERM only make the returned function true."""
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: caught.append(number))
    return lambda: bool(caught)


def require_ros() -> None:
    for module, remedy in (
        (
            "rclpy",
            "ROS 2 is missing. Source a Jazzy or Kilted install and build with colcon; pip "
            "brings ROS only on Linux x86-64 with Python 3.10 to 3.13",
        ),
        (
            "tray_planner.msg",
            "the package's messages have not been built. Build with colcon, or install a C++ "
            "compiler and run pip install again",
        ),
    ):
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(f"{remedy} ({error}). `plan` and `detect` work without.") from error
