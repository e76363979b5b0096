"""The trajectory driver on upstream's joint_trajectory_controller, with mock hardware."""

import uuid
from dataclasses import replace

import pytest

from support.launches import Launches, require_packages

pytest.importorskip("controller_manager_msgs.srv", reason="ros2_control is not installed")

from support.driver_contract import PICK, DriverContract, Session, contract_station
from support.mock_gantry import MockGantryRig, assert_waits_for_resume_then_refills
from support.stations import paper_station, small_station, with_head
from tray_planner.ros.launching.rehearsal.watcher import Watcher
from tray_planner.station import Gantry, save_station

GANTRY_ALONE = """
from launch import LaunchDescription
from tray_planner.ros.launching import actions, arguments

def generate_launch_description():
    start = actions.with_arguments(arguments.ARGUMENTS, actions.mock_gantry)
    return LaunchDescription([start])
"""


@pytest.fixture
def launch(tmp_path):
    require_packages("robot_state_publisher", "controller_manager", "joint_trajectory_controller")
    with Launches(tmp_path) as launches:
        yield launches


@pytest.fixture
def gantry_alone(launch, tmp_path):
    (path := tmp_path / "gantry.launch.py").write_text(GANTRY_ALONE)
    return lambda **arguments: launch(path, machine="mock", **arguments)


@pytest.fixture
def rig(gantry_alone, tmp_path):
    with MockGantryRig(tmp_path, "trajectory") as rig:
        rig.watch(gantry_alone(station=rig.path, namespace=rig.namespace))
        yield rig


class TestOnTheRealController(DriverContract):
    pass


class TestBlendedOnTheRealController(DriverContract):
    @pytest.fixture(params=[1, 3])
    def rig(self, request, gantry_alone, tmp_path):
        station = with_head(contract_station(), request.param, slide_time=0.05)
        with MockGantryRig(tmp_path, "trajectory", station) as rig:
            rig.watch(gantry_alone(station=rig.path, namespace=rig.namespace))
            yield rig


@pytest.mark.parametrize("jerk", [None, (80, 40, 60)])
def test_machine_mock_refills_a_tray_with_a_blending_head(launch, tmp_path, jerk):
    station = with_head(small_station("..o. o.ow", "oooo oooo", waste=(0.3, 0.2)), 4)
    station = replace(station, gantry=Gantry(max_jerk=jerk))
    save_station(station, path := tmp_path / "station.yaml")
    running = launch(machine="mock", station=path)
    with Watcher("") as watcher:
        assert_waits_for_resume_then_refills(running, watcher, station)
    assert running.end() == 0


def test_signs_and_offsets_reach_the_controller(gantry_alone, tmp_path):
    mapping = {"joint_signs": [1, -1, 1], "joint_offsets": [0.02, 0.5, 0.0]}
    with MockGantryRig(tmp_path, "trajectory", **mapping) as rig:
        rig.watch(gantry_alone(station=rig.path, namespace=rig.namespace))
        session = Session(rig)
        session.start_transfer()
        session.until(lambda: session.report.job.done == 1)
        assert rig.position() == pytest.approx((PICK[0] + 0.02, 0.5 - PICK[1], 0.025), abs=0.001)


def test_machine_mock_refills_the_papers_tray(launch):
    running = launch(machine="mock")
    with Watcher("") as watcher:
        assert_waits_for_resume_then_refills(running, watcher, paper_station())
    assert running.end() == 0


def test_machine_ros2_control_joins_a_running_stack_and_saves_its_progress(
    launch, gantry_alone, tmp_path
):
    namespace = f"own_{uuid.uuid4().hex[:8]}"
    gantry_alone(namespace=namespace)
    running = launch(machine="ros2_control", namespace=namespace)
    with Watcher(namespace) as watcher:
        assert_waits_for_resume_then_refills(running, watcher, paper_station())
    assert list(tmp_path.glob(f"tray_planner/domain-*/{namespace}/progress.json"))
