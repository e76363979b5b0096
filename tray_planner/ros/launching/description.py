"""The URDF of the package's own gantry, sized from a station. Needs xacro but no ROS."""

from __future__ import annotations

from collections.abc import Iterable
from copy import deepcopy
from typing import Literal

import xacro
import yaml

from tray_planner.motion.trajectories.profile import SHORTEST_MOVE
from tray_planner.station import Station
from tray_planner.station.joints import jaw_joints, slide_joints
from tray_planner.station.resources import share_path

Hardware = Literal["none", "mock", "gazebo"]

# Home may lie at the very end of the travel. A joint that starts on its limit sticks in Gazebo,
# and MoveIt refuses one that is a hair beyond it.
OVERRUN = 0.005


def controllers_file() -> str:
    """The path of the shipped ros2_control settings."""
    return str(share_path("config", "ros2_control", "controllers.yaml"))


def controllers_text(station: Station) -> str:
    """The shipped settings, with the jaws and slides of this station's head."""
    with open(controllers_file()) as file:
        settings = yaml.safe_load(file)
    if station.head.has_slides:
        manager = settings["/**/controller_manager"]["ros__parameters"]
        manager["slide_controller"] = dict(manager["gripper_controller"])
        for name, joints in (("slide", slide_joints), ("gripper", jaw_joints)):
            own = deepcopy(settings["/**/gripper_controller"])
            own["ros__parameters"]["joints"] = list(joints(station.head))
            settings[f"/**/{name}_controller"] = own
    return yaml.safe_dump(settings, sort_keys=False, default_flow_style=None)


def robot_description(
    station: Station, hardware: Hardware = "none", frame: str = "world", namespace: str = "/"
) -> str:
    """The gantry, parked with its jaws open. `hardware` is what ros2_control drives."""
    low, high = station.travel_limits()
    gripper = station.gripper
    ends = gripper.open_position, gripper.closed_position
    stroke_time = max(min(gripper.open_time, gripper.close_time), SHORTEST_MOVE)
    # The jaws follow a cubic, which peaks at 1.5 times its mean speed.
    jaw_speed = 2 * (max(ends) - min(ends)) / stroke_time
    stroke = station.slide_stroke
    slide_speed = 2 * stroke / max(station.head.slide_time, SHORTEST_MOVE)
    arguments = {
        "lower": _listed(value - OVERRUN for value in (*low, min(ends))),
        "upper": _listed(value + OVERRUN for value in (*high, max(ends))),
        "speed": _listed((*station.gantry.max_speed, jaw_speed)),
        "initial": _listed((*station.park, gripper.open_position)),
        "shut": _listed([gripper.closed_position]),
        "camera": _listed(station.camera_position()),
        "offsets": _listed(value for offset in station.head.offsets for value in offset),
        "slides": _listed([-OVERRUN, stroke + OVERRUN, slide_speed, stroke]),
        "frame": frame,
        "hardware": hardware,
        "controllers": controllers_file(),
        "namespace": namespace,
    }
    path = share_path("urdf", "gantry.urdf.xacro")
    return str(xacro.process_file(str(path), mappings=arguments).toprettyxml(indent="  "))


def _listed(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)
