"""The gazebo node, with this test in place of the bridge and the gantry."""

import pytest

from support.stations import small_station
from tray_planner.station import CellRef
from tray_planner.station.joints import AXIS_JOINTS, GRIPPER_JOINT

pytest.importorskip("ros_gz_interfaces", reason="ros_gz_interfaces is not installed")

from diagnostic_msgs.msg import DiagnosticArray
from ros_gz_interfaces.srv import SetEntityPose
from sensor_msgs.msg import JointState

from tray_planner.ros.messages import qos


def test_a_transfer_moves_its_plug_and_a_drop_is_reported(ros_station):
    ros, shown = ros_station(small_station(".o", "oo")), {}
    heights, gripper = ros.station.heights, ros.station.gripper
    reports = ros.collect(DiagnosticArray, "/diagnostics")
    ros.start("gazebo")
    joints = ros.publisher(JointState, "joint_states", qos.LATCHED_BURST)

    def says(text):
        return lambda: any(text in report.status[0].message for report in reports)

    def set_pose(request, response):
        shown[request.entity.name] = request.pose.position.x, request.pose.position.y
        response.success = True
        return response

    def work(point, before, after):
        for z, jaw in (
            (heights.travel, before),
            (heights.grip, before),
            (heights.grip, after),
            (heights.travel, after),
        ):
            joints.publish(
                JointState(name=[*AXIS_JOINTS, GRIPPER_JOINT], position=[*point, z, jaw])
            )

    ros.until(says("nothing bridges"))
    ros.node.create_service(SetEntityPose, "gazebo/set_pose", set_pose)
    ros.until(says("no violation"))
    hole = ros.station.centre(CellRef("A", 1))
    shutting = gripper.open_position, gripper.closed_position
    work(ros.station.centre(CellRef("B", 1)), *shutting)
    work(hole, *reversed(shutting))
    ros.until(lambda: ros.record and ros.record.filled == 1 and shown.get("plug_2_1") == hole)

    work(ros.station.centre(CellRef("B", 2)), *shutting)
    work(ros.station.home, *reversed(shutting))
    ros.until(lambda: ros.record.violations)
    [violation] = ros.record.violations
    ros.until(says(violation))
    assert ros.nodes.output("gazebo").count(violation) == 1
