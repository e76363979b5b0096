"""The executor on real DDS: the operator's services, bad paths, signals and crashes."""

import json
import math
import signal

import pytest
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from support.stations import PAPER, lacking, small_station
from tray_planner.job.reports import ExecutorState as State
from tray_planner.motion.driver import ErrorCode
from tray_planner.msg import RefillStatus
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import header_at, path_message
from tray_planner.station import CellRef

ROUTE = ((0.0, 0.0), (0.505, 0.055), (0.155, 0.155), (0.0, 0.0))


def test_the_model_and_the_message_agree_on_their_constants():
    for member in (*State, *ErrorCode):
        assert getattr(RefillStatus, member.name) == member


def test_a_users_gantry_waits_for_resume_and_gets_its_own_joints(ros_station):
    ros = ros_station(PAPER)
    orders = ros.collect(JointTrajectory, "axes/joint_trajectory")
    ros.collect(JointTrajectory, "gripper_controller/joint_trajectory")
    joints = {
        "joints": ["u", "v", "w"],
        "joint_signs": [1, -1, -1],
        "joint_offsets": [0.1, 0.6, 0.2],
    }
    ros.start("executor", gantry_controller="axes", feedback_timeout=20, **joints)
    states = ros.publisher(JointState, "joint_states")
    state = JointState(name=["w", "gripper_joint", "v", "u"], position=[0.05, 0.012, 0.6, 0.1])
    ros.node.create_timer(0.02, lambda: states.publish(state))
    ros.until(lambda: ros.status and ros.status.parked)

    paths = ros.publisher(Path, "refill_path")
    beyond = (*ROUTE[:2], (0.1, math.inf), ROUTE[0])
    for route, frame, cause in ((ROUTE, "map", "frame is 'map'"), (beyond, "world", "not finite")):
        paths.publish(path_message(ros.station, route, header_at(0, frame)))
        ros.until(lambda cause=cause: cause in ros.status.error_text)
        assert ros.status.error_code == ErrorCode.BAD_PATH
    paths.publish(path_message(ros.station, ROUTE, header_at(0, "world")))
    ros.until(lambda: not ros.status.error_code)
    since = ros.status.stamp
    ros.until(lambda: ros.status.stamp > since + 1.5e9)
    assert (ros.status.state, orders) == (State.PAUSED, [])

    assert ros.trigger("resume").success
    ros.until(lambda: orders)
    assert orders[0].joint_names == ["u", "v", "w"]
    assert list(orders[0].points[-1].positions) == pytest.approx([0.605, 0.545, 0.05])
    assert list(orders[0].points[-1].velocities) == [0.0, 0.0, 0.0]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_services_and_signals_halt_the_gantry_in_mid_move(ros_station, number):
    ros = ros_station(PAPER)
    states = ros.collect(JointState, "joint_states", qos.SENSOR)
    ros.start("simulator")
    ros.start("executor", speed_override=0.02, feedback_timeout=20)
    ros.until_state(State.IDLE)
    ros.publisher(Path, "refill_path").publish(
        path_message(ros.station, ROUTE, header_at(0, "world"))
    )

    def until_moving():
        start = states[-1].position[0] if states else 0.0
        ros.until(lambda: states and states[-1].position[0] > start + 0.001)

    def assert_halts():
        states.clear()
        ros.until(lambda: len(states) > 10 and states[-1].position == states[-10].position)
        assert 0 < states[-1].position[0] < 0.4

    until_moving()
    ros.trigger("pause")
    assert_halts()
    ros.trigger("resume")
    until_moving()
    if number == signal.SIGINT:
        ros.trigger("stop")
        assert_halts()
        ros.until_state(State.STOPPED)
    assert ros.nodes.end("executor", number) == 0
    assert_halts()
    assert "Traceback" not in ros.logs()


def test_the_file_source_resumes_after_a_crash_and_lists_the_cell_in_flight(ros_station, tmp_path):
    ros = ros_station(small_station("o...", "ooo ooo"), use_sim_time=True)
    state_file, given = tmp_path / "progress.json", ros.path.read_bytes()
    own = {
        "camera": {"state_file": state_file},
        "executor": {"feedback_timeout": 20},
        "planner": {},
    }
    ros.start("simulator", speed=5)
    for name, parameters in own.items():
        ros.start(name, **parameters)
    ros.until(lambda: ros.status and ros.status.job.done >= 3)
    for name in ("executor", "camera", "planner"):
        ros.nodes.end(name, signal.SIGKILL)
    in_flight = {CellRef(**cell) for cell in json.loads(state_file.read_text())["in_flight"]}
    crashed = ros.status.job.executor_id
    for name, parameters in own.items():
        ros.start(name, **parameters)
    ros.until(lambda: ros.status.job.executor_id != crashed and ros.nothing_left)

    unknown = {CellRef(cell.tray, cell.cell) for cell in ros.plan.unknown}
    assert unknown == {cell for cell in in_flight if cell.tray == "A"} != set()
    assert set(lacking(ros.truth())) <= unknown
    assert (ros.record.violations, ros.record.discarded) == ([], 0)
    assert "unknown after an interrupted job" in ros.nodes.output("camera")
    assert ros.path.read_bytes() == given


def test_what_is_missing_is_named_and_a_valve_is_driven_by_its_topic(ros_station):
    ros = ros_station(PAPER)
    ros.collect(JointTrajectory, "gantry_controller/joint_trajectory")
    own = {"gripper_interface": "topic", "gripper_controller": "valve", "feedback_timeout": 20}
    ros.start("executor", start="running", **own)
    ros.until(lambda: ros.status and "joint states of x_joint" in ros.status.error_text)
    states = ros.publisher(JointState, "joint_states")
    state = JointState(name=["x_joint", "y_joint", "z_joint"], position=ros.station.park)
    ros.node.create_timer(0.02, lambda: states.publish(state))
    valve = f"waiting for a controller on {ros.node.get_namespace()}/valve/commands"
    ros.until(lambda: (ros.status.state, ros.status.error_text) == (State.STARTING, valve))

    # Nothing says what the jaws hold, so they open only when the operator has been asked.
    commands = ros.collect(Float64MultiArray, "valve/commands", qos.SENSOR)
    ros.until(lambda: "an empty cell for the held plug" in ros.status.error_text)
    assert commands == []
