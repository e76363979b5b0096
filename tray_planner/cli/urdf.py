"""`tray-planner urdf`: a station file in, its gantry's URDF out."""

from __future__ import annotations

import argparse
from pathlib import Path

from tray_planner.ros.launching.description import controllers_text, robot_description
from tray_planner.station import load_station
from tray_planner.station.resources import default_station


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's options."""
    add = parser.add_argument
    add("station", nargs="?", type=Path, help="a station file (default: the paper's station)")
    help_text = "what ros2_control drives; none leaves its tag out (default)"
    add("--hardware", choices=("none", "mock", "gazebo"), default="none", help=help_text)
    add("--frame", default="world", help="the root link's name (default: %(default)s)")
    add("--controllers", action="store_true", help="print the ros2_control settings instead")


def run(args: argparse.Namespace) -> int:
    """Returns the exit status."""
    station = load_station(args.station or default_station())
    if args.controllers:
        print(controllers_text(station), end="")
    else:
        print(robot_description(station, args.hardware, args.frame), end="")
    return 0
