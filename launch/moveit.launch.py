"""The package's gantry on mock hardware under move_group, for machine:=moveit to join."""

from launch import LaunchDescription

from tray_planner.ros.launching import actions
from tray_planner.ros.launching.arguments import NAMESPACE, STATION
from tray_planner.ros.launching.description import robot_description
from tray_planner.station.joints import AXIS_JOINTS
from tray_planner.station.resources import share_path

MOVEIT = (
    "moveit_ros_move_group",
    "moveit_kinematics",
    "moveit_planners_ompl",
    "moveit_simple_controller_manager",
)


def start(settings):
    actions.require("move_group", (*MOVEIT, *actions.ROS2_CONTROL))
    station, config = settings.station, share_path("config", "moveit")
    # The URDF has no place for accelerations, and its speeds have headroom.
    limits = {
        joint: {
            "has_velocity_limits": True,
            "max_velocity": float(station.gantry.max_speed[axis]),
            "has_acceleration_limits": True,
            "max_acceleration": float(station.gantry.max_acceleration[axis]),
        }
        for axis, joint in enumerate(AXIS_JOINTS)
    }
    model = {
        "robot_description": actions.literal(robot_description(station)),
        "robot_description_semantic": actions.literal((config / "gantry.srdf").read_text()),
        "robot_description_planning": {"joint_limits": limits},
    }
    parameters = [str(config / "move_group.yaml"), model]
    move_group = actions.node(
        settings, "moveit_ros_move_group", "move_group", parameters=parameters
    )
    # move_group fails a move at once if it has not found the controller yet.
    return actions.mock_gantry(settings, then=[move_group])


def generate_launch_description():
    return LaunchDescription([actions.with_arguments([STATION, NAMESPACE], start, machine="mock")])
