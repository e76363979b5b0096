"""The whole refill in a real Gazebo. Without a GPU this takes minutes."""

import os
import shutil
import uuid

import pytest

from support.launches import Launches, require_packages
from support.stations import healthy_count, lacking, small_station
from tray_planner.station import save_station
from tray_planner.station.resources import share_path

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from tray_planner.msg import TrayOccupancy
from tray_planner.ros.launching.rehearsal.watcher import Watcher
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import read_trays


@pytest.fixture
def launch(tmp_path, monkeypatch):
    require_packages("gz_ros2_control", "ros_gz_bridge", "ros_gz_sim")
    if not shutil.which("gz"):
        pytest.skip("Gazebo is not installed")
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", uuid.uuid4().hex)
    monkeypatch.delenv("GZ_RELAY", raising=False)
    with Launches(tmp_path) as launches:
        yield launches


def cells(trays):
    return [tray.cells for tray in trays]


def with_display(folder):
    """A launch file that gives back the display, which `Launches` hides and ogre needs."""
    path = folder / "display.launch.py"
    path.write_text(
        "import os\n"
        f"os.environ['DISPLAY'] = {os.environ.get('DISPLAY', '')!r}\n"
        + share_path("launch", "refill.launch.py").read_text()
    )
    return path


def test_ogre_without_a_display_is_refused_with_the_remedy(launch):
    running = launch(machine="gazebo", render_engine="ogre")
    assert running.process.wait(120) == 1
    assert "xvfb-run" in running.output()


def test_the_camera_sees_the_refill_that_the_gripper_made(launch, tmp_path):
    station = small_station("oo. owo ooo", "ooo .wo ooo", waste=(0.28, -0.04))
    save_station(station, tmp_path / "station.yaml")
    namespace = f"test_{uuid.uuid4().hex[:8]}"
    running = launch(
        with_display(tmp_path),
        rviz="false",
        machine="gazebo",
        station=tmp_path / "station.yaml",
        namespace=namespace,
        headless="true",
        render_engine=os.environ.get("TRAY_PLANNER_TEST_RENDER_ENGINE", "ogre2"),
    )
    with Watcher(namespace) as watcher:
        seen = []
        watcher.node.create_subscription(
            TrayOccupancy, "tray_occupancy", lambda m: seen.append(read_trays(m.trays)), qos.LATCHED
        )
        running.until(watcher, lambda: seen)
        running.until(watcher, lambda: watcher.record and watcher.record.filled == 2)
        running.until(watcher, lambda: watcher.nothing_left)
        record = watcher.record
        after = station.with_trays(read_trays(record.trays))
        running.until(watcher, lambda: cells(seen[-1]) == cells(after.trays))
    assert cells(seen[0]) == cells(station.trays)
    assert not lacking(after)
    assert healthy_count(after) == healthy_count(station)
    assert (record.discarded, list(record.violations)) == (1, [])
    assert running.end() == 0
