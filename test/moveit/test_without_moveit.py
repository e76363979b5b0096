"""What can be checked where MoveIt is not installed."""

import math
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from support.stations import paper_station
from tray_planner.motion.driver import ErrorCode, MachineError
from tray_planner.motion.trajectories.profile import Move
from tray_planner.ros.drivers import create_driver
from tray_planner.ros.drivers.moveit.checks import check_plan, stretch
from tray_planner.ros.launching.description import controllers_file, robot_description
from tray_planner.station import InputError
from tray_planner.station.resources import share_path

STATION = paper_station()
HOME, ABOVE, DOWN = (0.0, 0.0, 0.15), (0.4, 0.3, 0.15), (0.4, 0.3, 0.03)


def test_missing_messages_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "moveit_msgs.action", None)
    with pytest.raises(InputError, match=r"apt install ros-\$ROS_DISTRO-moveit-msgs"):
        create_driver("moveit", None, None)


@pytest.mark.parametrize(
    "path",
    [
        [HOME, ABOVE],
        [ABOVE, (0.4, 0.3, 0.1), DOWN],
        [HOME, (0.1, 0.4, 0.135), ABOVE],
        [(0.4, 0.3, 0.0), (0.4, 0.3, 0.005), ABOVE],
    ],
    ids=["travel", "descent", "detour above the plants", "lift from beyond the travel"],
)
def test_sound_plans_pass(path):
    assert check_plan(STATION, range(len(path)), path, path[0], path[-1]) is None


@pytest.mark.parametrize(
    ("times", "path", "ends", "cause"),
    [
        ([], [], (HOME, ABOVE), "empty"),
        ([0, 0], [HOME, ABOVE], (HOME, ABOVE), "no timing"),
        ([0, 1], [HOME, (0.39, 0.3, 0.15)], (HOME, ABOVE), "ends 10.0 mm"),
        ([0, 1], [(0.005, 0.0, 0.15), ABOVE], (HOME, ABOVE), "starts 5.0 mm"),
        ([0, 1, 2], [HOME, (math.nan, 0.0, 0.15), ABOVE], (HOME, ABOVE), "not finite"),
        ([0, 1, 2], [HOME, (0.2, 0.9, 0.15), ABOVE], (HOME, ABOVE), "travel"),
        ([0, 1, 2], [HOME, (0.2, 0.15, 0.1), ABOVE], (HOME, ABOVE), "among the plants"),
        ([0, 1, 2], [ABOVE, (0.403, 0.3, 0.1), DOWN], (ABOVE, DOWN), "among the plants"),
        ([0, 1, 2], [ABOVE, (0.3, 0.3, 0.15), DOWN], (ABOVE, DOWN), "among the plants"),
    ],
)
def test_unsound_plans_are_refused(times, path, ends, cause):
    with pytest.raises(MachineError, match=cause) as caught:
        check_plan(STATION, times, path, *ends)
    assert caught.value.code == ErrorCode.PLANNING_FAILED


def test_stretch_slows_only_plans_that_are_too_fast():
    random = np.random.default_rng(0)
    for _ in range(50):
        start, end = (tuple(random.uniform(*STATION.travel_limits())) for _ in range(2))
        speed = random.uniform(0.05, 1)
        move = Move(STATION.gantry, start, end, speed)
        times = np.linspace(0, move.duration, 20)
        path = [move.at(time).position for time in times]
        assert stretch(STATION, times, path, speed) == pytest.approx(1)
        hurried = times / 100
        slowed = hurried * stretch(STATION, hurried, path, speed)
        speeds = np.abs(np.diff(path, axis=0)) / np.diff(slowed)[:, None]
        assert (speeds / STATION.gantry.max_speed).max() == pytest.approx(speed)


def test_config_names_only_what_the_urdf_and_controllers_have():
    robot = ElementTree.fromstring(robot_description(STATION))
    srdf = ElementTree.parse(share_path("config", "moveit", "gantry.srdf")).getroot()
    named = {v for element in srdf.iter() for key, v in element.items() if "link" in key}
    assert named <= {link.get("name") for link in robot.findall("link")}
    assert srdf.get("name") == robot.get("name")

    config = yaml.safe_load(share_path("config", "moveit", "move_group.yaml").read_text())
    config = config["/**"]["ros__parameters"]
    assert list(config["robot_description_kinematics"]) == [srdf.find("group").get("name")]
    with open(controllers_file()) as file:
        controller = yaml.safe_load(file)["/**/gantry_controller"]["ros__parameters"]
    managed = config["moveit_simple_controller_manager"]["gantry_controller"]
    assert managed["joints"] == controller["joints"]
