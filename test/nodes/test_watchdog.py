"""A node that hangs ends, and says where."""

import os
import subprocess
import sys

# PyDLL keeps the GIL, as rclpy does while it takes a message.
HANGS_AT_ITS_FIFTH_REPORT = """
import ctypes, itertools
from tray_planner.ros.runtime.spin import spin_node
from tray_planner.ros.nodes.visualizer import VisualizerNode

reports, health = itertools.count(1), VisualizerNode.health

def stuck_in_middleware():
    ctypes.PyDLL(None).pause()

VisualizerNode.health = lambda node: health(node) if next(reports) < 5 else stuck_in_middleware()
spin_node("visualizer", ["--ros-args", "-p", "hang_timeout:=3"], lambda: False)
"""


def test_a_node_outlives_its_hang_timeout_until_it_hangs(tmp_path):
    script = tmp_path / "hangs.py"
    script.write_text(HANGS_AT_ITS_FIFTH_REPORT)
    environment = {**os.environ, "ROS_LOG_DIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=50
    )
    assert run.returncode == 1
    assert "Timeout (0:00:03)" in run.stderr
    assert "in stuck_in_middleware" in run.stderr
