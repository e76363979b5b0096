"""A restarted node inherits neither the shared memory nor the port of a killed one."""

import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.utilities import get_rmw_implementation_identifier

from support.stations import PAPER
from tray_planner.ros.runtime.transport import domain_ports, fresh_port, receiving_by_udp

pytestmark = pytest.mark.skipif(
    "fastrtps" not in get_rmw_implementation_identifier(), reason="the middleware is not Fast DDS"
)
DOMAIN = int(os.environ["ROS_DOMAIN_ID"])


def listeners(ros):
    """Starts a node. Fast DDS names each receiving thread dds.TRANSPORT.PORT."""
    reports = ros.collect(DiagnosticArray, "/diagnostics")
    ros.start("visualizer")
    ros.until(lambda: any(r.status[0].hardware_id == ros.node.get_namespace() for r in reports))
    names = set()
    for thread in Path(f"/proc/{ros.nodes.running['visualizer'].pid}/task").iterdir():
        with suppress(OSError):
            names.add((thread / "comm").read_text().strip())
    return {
        (transport, port)
        for transport in ("udp", "shm")
        for port in domain_ports(DOMAIN)[11::2]
        if f"dds.{transport}.{port}" in names
    }


def test_a_killed_node_is_followed_on_another_udp_port(ros_station):
    first = ros_station(PAPER)
    [before] = listeners(first)
    first.nodes.end("visualizer", signal.SIGKILL)
    second = ros_station(PAPER)
    [after] = listeners(second)
    assert before[0] == after[0] == "udp"
    assert before != after
    assert "WARN" not in second.logs()


def test_the_users_own_transport_is_kept(ros_station, monkeypatch):
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT")
    assert {transport for transport, _ in listeners(ros_station(PAPER))} == {"udp", "shm"}
    with fresh_port(DOMAIN) as port:
        assert port == 0


def test_the_profile_is_gone_once_the_node_is_made(ros_station):
    ros_station(PAPER)
    before = dict(os.environ)
    with receiving_by_udp(0):
        [profile] = (Path(value) for name, value in os.environ.items() if name not in before)
        assert profile.exists()
    assert not profile.exists()
    assert os.environ == before


def test_a_port_is_claimed_until_its_node_ends_cleanly():
    with fresh_port(DOMAIN) as first, fresh_port(DOMAIN) as second:
        assert first != second
        assert {first, second} <= set(domain_ports(DOMAIN))
    with fresh_port(DOMAIN) as again:
        assert again <= first


def test_fast_dds_chooses_where_no_port_is_left():
    with fresh_port(233) as port:
        assert port == 0
