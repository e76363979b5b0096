import math

import pytest

from support.driver_contract import DriverContract, contract_station
from support.workshop import SimulatedRig
from tray_planner.motion.driver import ErrorCode, MachineError
from tray_planner.motion.trajectories.joints import JointMap, JointTracker


@pytest.fixture
def rig():
    return SimulatedRig(contract_station())


class TestTrajectoryDriver(DriverContract):
    pass


def report(tracker, stamp, x, velocity=0.0):
    positions = dict(zip(tracker.joints.names, (x, 0.0, 0.1), strict=True))
    tracker.update(stamp, positions, dict.fromkeys(positions, velocity))


def test_signs_and_offsets_map_both_ways():
    joints = JointMap(("a", "b", "c"), (1, -1, -1), (0.1, 0.5, 0.2))
    assert joints.to_joints((0.3, 0.1, 0.15)) == pytest.approx([0.4, 0.4, 0.05])
    assert joints.to_station([0.4, 0.4, 0.05]) == pytest.approx((0.3, 0.1, 0.15))


@pytest.mark.parametrize("velocity", [0.0, math.nan])
def test_motion_is_seen_on_hardware_that_reports_no_velocity(velocity):
    tracker = JointTracker(JointMap(), timeout=1)
    report(tracker, 1.0, 0.0, velocity)
    report(tracker, 1.1, 0.02, velocity)
    assert tracker.velocity[0] == pytest.approx(0.2)
    assert not tracker.at_rest


@pytest.mark.parametrize("fault", ["frozen stamp", "NaN"])
def test_useless_joint_states_count_as_silence(fault):
    tracker = JointTracker(JointMap(), timeout=1)
    report(tracker, 1.0, 0.0)

    def listen():
        for tick in range(1, 20):
            report(tracker, *((1.0, 0.0) if fault == "frozen stamp" else (1.0 + tick, math.nan)))
            tracker.check(0.1 * tick)

    with pytest.raises(MachineError, match="x_joint") as caught:
        listen()
    assert caught.value.code == ErrorCode.FEEDBACK_LOST


def test_a_joint_state_older_than_the_last_is_ignored():
    tracker = JointTracker(JointMap(), timeout=1)
    for stamp, x in ((1.0, 0.1), (2.0, 0.2), (1.5, 0.0)):
        report(tracker, stamp, x)
    assert (tracker.position[0], tracker.time) == (0.2, 1.0)
