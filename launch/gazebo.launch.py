"""Gazebo as the machine: the station's world, the gantry in it, and the bridges to ROS.

refill.launch.py includes this, and brings robot_description, the controllers and the nodes.
"""

import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from tray_planner.simulation.gazebo_plugs import SET_POSE, WORLD
from tray_planner.simulation.gazebo_world import IMAGE_TOPIC, INFO_TOPIC, world_sdf
from tray_planner.station import InputError, load_station
from tray_planner.station.resources import share_path


def gazebo_environment(namespace):
    """Gazebo's own transport stays on this computer and apart from other simulations."""
    try:
        plugins = Path(get_package_prefix("gz_ros2_control"), "lib")
    except PackageNotFoundError:
        raise InputError(
            "Gazebo needs the packages ros-$ROS_DISTRO-gz-ros2-control and ros-$ROS_DISTRO-ros-gz"
        ) from None
    setting = os.environ.get
    partition = re.sub(r"\W", "_", f"tray_planner_{setting('ROS_DOMAIN_ID') or 0}{namespace}")
    paths = filter(None, [setting("GZ_SIM_SYSTEM_PLUGIN_PATH"), str(plugins)])
    return {
        "GZ_IP": setting("GZ_IP") or "127.0.0.1",
        "GZ_PARTITION": setting("GZ_PARTITION") or partition.rstrip("_"),
        "GZ_SIM_SYSTEM_PLUGIN_PATH": os.pathsep.join(paths),
    }


def start(context):
    given = context.launch_configurations
    namespace = "/" + given["namespace"].strip("/")
    station = Path(given["station"] or share_path("config", "paper.yaml")).expanduser().resolve()
    environment = gazebo_environment(namespace)
    text = world_sdf(load_station(station))
    folder = TemporaryDirectory(prefix="tray_planner_")
    world = Path(folder.name, "station.sdf")
    world.write_text(text)

    engine = ["--render-engine", given["render_engine"]]
    headless = given["headless"].lower() == "true"
    # Only ogre2 can draw without a display.
    offscreen = ["--headless-rendering"] if headless and engine[1] == "ogre2" else []
    common = {"output": "screen", "additional_env": environment}
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        # Server and window run apart: started as one, they outlive a signal to their parent.
        ExecuteProcess(
            cmd=["gz", "sim", "-s", "-r", *engine, *offscreen, str(world)],
            name="gazebo_server",
            on_exit=Shutdown(reason="Gazebo has ended"),
            **common,
        ),
        Node(
            package="ros_gz_sim",
            executable="create",
            namespace=namespace,
            arguments=["-world", WORLD, "-topic", "robot_description", "-name", "gantry"],
            **common,
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=namespace,
            arguments=[
                "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
                f"{IMAGE_TOPIC}@sensor_msgs/msg/Image[gz.msgs.Image",
                f"{INFO_TOPIC}@sensor_msgs/msg/CameraInfo[gz.msgs.CameraInfo",
                f"{SET_POSE}@ros_gz_interfaces/srv/SetEntityPose",
            ],
            remappings=[
                (IMAGE_TOPIC, "image_raw"),
                (INFO_TOPIC, "camera_info"),
                (SET_POSE, "gazebo/set_pose"),
            ],
            on_exit=Shutdown(reason="the bridge to Gazebo has ended"),
            **common,
        ),
        Node(
            package="tray_planner",
            executable="gazebo",
            namespace=namespace,
            parameters=[
                {"station": ParameterValue(str(station), value_type=str), "use_sim_time": True}
            ],
            on_exit=Shutdown(reason="the node that moves Gazebo's plugs has ended"),
            output="screen",
        ),
    ]
    if not headless:
        actions.append(ExecuteProcess(cmd=["gz", "sim", "-g", *engine], name="gazebo", **common))
    return actions


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "station", default_value="", description="The station file; empty for the paper's."
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The station's namespace."
            ),
            DeclareLaunchArgument(
                "headless",
                default_value="false",
                choices=["true", "false", "True", "False"],
                description="Run Gazebo without its window.",
            ),
            DeclareLaunchArgument(
                "render_engine",
                default_value="ogre2",
                choices=["ogre2", "ogre"],
                description="Gazebo's renderer. ogre suits old graphics, and needs a display.",
            ),
            OpaqueFunction(function=start),
        ]
    )
