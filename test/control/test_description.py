import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import xacro
import yaml
from scipy.spatial.transform import Rotation

from support.stations import FOUR_GRIPPERS, NURSERY, paper_station
from tray_planner.cli.main import main
from tray_planner.ros.launching.description import (
    OVERRUN,
    controllers_file,
    controllers_text,
    robot_description,
)
from tray_planner.station import Gantry, Gripper, load_station
from tray_planner.station.joints import AXIS_JOINTS, GRIPPER_JOINT
from tray_planner.station.resources import share_path

JOINTS = (*AXIS_JOINTS, GRIPPER_JOINT)
STATIONS = {
    "paper": paper_station(),
    "nursery": load_station(NURSERY),
    "parked on its limits, jaws reversed": replace(
        paper_station(),
        gantry=Gantry(travel_min=(0.0, 0.0, 0.03), travel_max=(0.7, 0.6, 0.15)),
        gripper=Gripper(open_position=0.0, closed_position=0.01),
    ),
}
each_station = pytest.mark.parametrize("station", STATIONS.values(), ids=STATIONS)


def parsed(station, hardware="mock"):
    return ElementTree.fromstring(robot_description(station, hardware))


def pose(robot, link, positions):
    """A link's position and rotation in the root's frame."""
    joint = robot.find(f"joint/child[@link='{link}']/..")
    if joint is None:
        return np.zeros(3), Rotation.identity()

    def vector(tag, key):
        element = joint.find(tag)
        return np.array(element.get(key).split(), float) if element is not None else np.zeros(3)

    base, turn = pose(robot, joint.find("parent").get("link"), positions)
    own = turn * Rotation.from_euler("xyz", vector("origin", "rpy"))
    slide = vector("axis", "xyz") * positions.get(joint.get("name"), 0.0)
    return base + turn.apply(vector("origin", "xyz")) + own.apply(slide), own


def run_tool(command, text, folder):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    (path := folder / "gantry.urdf").write_text(text)
    return subprocess.run([*command, path], capture_output=True, text=True, check=True)


@each_station
def test_limits_come_from_the_station(station):
    robot = parsed(station)
    rows = zip(AXIS_JOINTS, *station.travel_limits(), station.gantry.max_speed, strict=True)
    for name, low, high, speed in rows:
        limit = robot.find(f"joint[@name='{name}']/limit")
        stated = [float(limit.get(key)) for key in ("lower", "upper", "velocity")]
        assert stated == pytest.approx([low - OVERRUN, high + OVERRUN, 1.5 * speed])


@each_station
def test_it_starts_parked_and_open_strictly_inside_its_limits(station):
    robot = parsed(station, "gazebo")
    for name, expected in zip(JOINTS, (*station.park, station.gripper.open_position), strict=True):
        state = robot.find(f"ros2_control/joint[@name='{name}']/state_interface[@name='position']")
        initial, limit = float(state.findtext("param")), robot.find(f"joint[@name='{name}']/limit")
        assert initial == pytest.approx(expected)
        assert float(limit.get("lower")) + 0.002 < initial < float(limit.get("upper")) - 0.002


def test_the_command_prints_it_and_the_bare_file_is_the_papers(capsys):
    assert main(["urdf", str(NURSERY), "--hardware", "mock"]) == 0
    assert capsys.readouterr().out == robot_description(STATIONS["nursery"], "mock")
    bare = xacro.process_file(str(share_path("urdf", "gantry.urdf.xacro")))
    assert main(["urdf"]) == 0
    assert capsys.readouterr().out == bare.toprettyxml(indent="  ")


def test_joints_read_the_tips_station_coordinates():
    point = 0.31, 0.12, 0.07
    position, _ = pose(parsed(paper_station()), "tip", dict(zip(AXIS_JOINTS, point, strict=True)))
    assert position == pytest.approx(point)


def test_each_gripper_of_a_head_is_at_its_offset_and_has_its_controllers(tmp_path):
    station = load_station(FOUR_GRIPPERS)
    robot, joints = parsed(station), {"x_joint": 0.3, "z_joint": 0.03, "slide_2_joint": 0.1}
    assert pose(robot, "tip_1", joints)[0] == pytest.approx((0.3, 0.065, 0.03))
    assert pose(robot, "tip_2", joints)[0] == pytest.approx((0.3, 0.13, 0.13))
    sections = [
        each["ros__parameters"] for each in yaml.safe_load(controllers_text(station)).values()
    ]
    claimed = [joint for section in sections for joint in section.get("joints", [])]
    assert sorted(claimed) == sorted(j.get("name") for j in robot.findall("ros2_control/joint"))
    assert len(claimed) == 3 + 2 * 4
    assert not run_tool(["check_urdf"], robot_description(station, "mock"), tmp_path).stderr


def test_camera_looks_down_with_y_up_in_its_image():
    station = paper_station()
    position, turn = pose(parsed(station), "camera_optical_frame", {})
    assert position == pytest.approx(station.camera_position())
    assert turn.as_matrix() == pytest.approx(np.diag([1, -1, -1]), abs=1e-9)


def test_controllers_claim_each_joint_once():
    with open(controllers_file()) as file:
        sections = [section["ros__parameters"] for section in yaml.safe_load(file).values()]
    claimed = [joint for section in sections for joint in section.get("joints", [])]
    offered = [joint.get("name") for joint in parsed(paper_station()).findall("ros2_control/joint")]
    assert claimed == offered == list(JOINTS)


@pytest.mark.parametrize(
    ("hardware", "frame", "root"),
    [("none", "bench", "bench"), ("mock", "world", "world"), ("gazebo", "bench", "world")],
)
def test_check_urdf_accepts_it(hardware, frame, root, tmp_path):
    text = robot_description(paper_station(), hardware, frame)
    result = run_tool(["check_urdf"], text, tmp_path)
    assert f"root Link: {root} " in result.stdout
    assert not result.stderr


@each_station
def test_sdformat_keeps_every_joint_and_the_anchor(station, tmp_path):
    tool = "gz" if shutil.which("gz") else "ign"
    text = robot_description(station, "gazebo", namespace="/left")
    assert "Valid" in run_tool([tool, "sdf", "-k"], text, tmp_path).stdout
    model = ElementTree.fromstring(run_tool([tool, "sdf", "-p"], text, tmp_path).stdout)[0]
    assert [j.get("name") for j in model.findall("joint[@type='prismatic']")] == list(JOINTS)
    assert model.findtext("joint[@type='fixed']/parent") == "world"
    assert model.findtext("plugin/ros/namespace") == "/left"
    assert model.findtext("plugin/parameters") == controllers_file()
