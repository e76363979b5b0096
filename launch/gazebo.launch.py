"""Gazebo as the machine: the station's world, the gantry in it, and the bridges to ROS.

refill.launch.py includes this, and brings robot_description, the controllers and the nodes.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from ament_index_python.packages import get_package_prefix
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown

from tray_planner.ros.launching import actions
from tray_planner.ros.launching.settings import resolve
from tray_planner.simulation.gazebo.plugs import SET_POSE, WORLD
from tray_planner.simulation.gazebo.world import IMAGE_TOPIC, INFO_TOPIC, world_sdf
from tray_planner.station import InputError

# Gazebo's name, the types, and the name in the station's namespace.
BRIDGES = (
    ("/clock", "rosgraph_msgs/msg/Clock[gz.msgs.Clock", "clock"),
    (IMAGE_TOPIC, "sensor_msgs/msg/Image[gz.msgs.Image", "image_raw"),
    (INFO_TOPIC, "sensor_msgs/msg/CameraInfo[gz.msgs.CameraInfo", "camera_info"),
    (SET_POSE, "ros_gz_interfaces/srv/SetEntityPose", "gazebo/set_pose"),
)


def gazebo_environment(namespace):
    """Gazebo's own transport stays on this computer and apart from other simulations."""
    setting = os.environ.get
    partition = f"tray_planner_{setting('ROS_DOMAIN_ID') or 0}{namespace.rstrip('/')}"
    plugins = setting("GZ_SIM_SYSTEM_PLUGIN_PATH"), f"{get_package_prefix('gz_ros2_control')}/lib"
    return {
        "GZ_IP": setting("GZ_IP") or "127.0.0.1",
        "GZ_PARTITION": setting("GZ_PARTITION") or partition,
        "GZ_SIM_SYSTEM_PLUGIN_PATH": os.pathsep.join(filter(None, plugins)),
    }


def simulator(station, engine, headless, environment):
    if engine == "ogre" and not os.environ.get("DISPLAY"):
        # Gazebo itself would crash.
        raise InputError("argument render_engine: ogre needs an X display; use xvfb-run, or ogre2")
    text = world_sdf(station)
    folder = TemporaryDirectory(prefix="tray_planner_")
    world = Path(folder.name, "station.sdf")
    world.write_text(text)
    command = ["gz", "sim", "--render-engine", engine]
    # Only ogre2 can draw without a display.
    offscreen = ["--headless-rendering"] if headless and engine == "ogre2" else []
    # Server and window are separate processes, so that each gets the launch's signals.
    parts = {"gazebo_server": ["-s", "-r", *offscreen, str(world)]}
    if not headless:
        parts["gazebo_window"] = ["-g"]
    options = {"output": "screen", "additional_env": environment, "on_exit": actions.end_launch}
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        *(ExecuteProcess(cmd=command + rest, name=name, **options) for name, rest in parts.items()),
    ]


def start(context):
    given = context.launch_configurations
    settings = resolve({"machine": "gazebo", **{k: given[k] for k in ("station", "namespace")}})
    actions.require("Gazebo", ("gz_ros2_control", "ros_gz_bridge", "ros_gz_sim"))
    environment = gazebo_environment(settings.namespace)
    headless = given["headless"].lower() == "true"
    plug_parameters = {
        "station": actions.literal(settings.station_path),
        "frame": actions.literal(given.get("frame") or settings.frame),
        "use_sim_time": True,
    }
    return [
        *simulator(settings.station, given["render_engine"], headless, environment),
        actions.node(
            settings,
            "ros_gz_sim",
            "create",
            arguments=["-world", WORLD, "-topic", "robot_description", "-name", "gantry"],
            additional_env=environment,
            on_exit=actions.end_on_failure,
        ),
        actions.node(
            settings,
            "ros_gz_bridge",
            "parameter_bridge",
            arguments=[f"{name}@{types}" for name, types, _ in BRIDGES],
            ros_arguments=[word for name, _, ours in BRIDGES for word in ("-r", f"{name}:={ours}")],
            additional_env=environment,
        ),
        actions.node(settings, "tray_planner", "gazebo", parameters=[plug_parameters]),
    ]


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
