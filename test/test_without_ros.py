"""Planning needs no ROS, and a simulation never shares a domain with a real machine."""

import subprocess
import sys

import pytest

from support.stations import PAPER
from tray_planner import InputError
from tray_planner.cli.node import require_ros
from tray_planner.ros.runtime.isolation import PRIVATE_DOMAINS, isolate

# None in sys.modules makes an import fail, as it does where ROS is not installed.
WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = sys.modules['tray_planner.msg'] = None;"
    "from tray_planner import load_station, plan;"
    "from tray_planner.cli.main import main; sys.exit(main())"
)


@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        (["plan", PAPER], 0, "2913.892"),
        (["urdf"], 0, "<robot"),
        (["run"], 2, "ROS 2 is missing"),
        (["node", "planner", "--help"], 0, "parameters.yaml"),
        (["node", "planner"], 2, "ROS 2 is missing"),
    ],
)
def test_commands_without_ros(arguments, code, text):
    command = [sys.executable, "-c", WITHOUT_ROS, *arguments]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (run.returncode, text in run.stdout + run.stderr) == (code, True), run.stderr
    assert "Traceback" not in run.stderr


def test_an_rclpy_without_jazzys_calls_is_refused_in_one_sentence(monkeypatch):
    monkeypatch.delattr(pytest.importorskip("rclpy.node").Node, "count_clients")
    with pytest.raises(InputError, match="Humble or older, and the nodes need Jazzy"):
        require_ros()


def test_isolation_leaves_the_users_domain_and_network():
    for domain in PRIVATE_DOMAINS:
        environment = {
            "ROS_DOMAIN_ID": str(domain),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "ROS_STATIC_PEERS": "gantry",
            "ROS_DISCOVERY_SERVER": "gantry:11811",
            "FASTDDS_DEFAULT_PROFILES_FILE": "peers.xml",
        }
        isolate(environment)
        assert int(environment.pop("ROS_DOMAIN_ID")) in set(PRIVATE_DOMAINS) - {domain}
        assert environment == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
