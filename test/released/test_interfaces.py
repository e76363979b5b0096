"""A program written against a release keeps working: its names, flags, topics and messages."""

import json
import operator
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from support.interfaces import arguments, flags, message_lines, node_interface
from tray_planner.ros.launching.arguments import ARGUMENTS

RELEASED = json.loads((Path(__file__).parent / "7616f9a" / "interfaces.json").read_text())
# The stages of the threshold grader, which the networks replace. None was exported.
OLD_GRADER = {
    f"tray_planner.vision.{name}"
    for name in (
        *("arrays", "colours", "crop", "foliage", "grading", "obstacles", "overlay", "pieces"),
        *("rooting", "survey", "thresholds", "visibility"),
    )
}
OLD_GRADER_NAMES = {"tray_planner.vision.grid": {"TRAY_PIXELS", "CELL_SIDES"}}


def accepts(now, then):
    """Whether every call that fitted the old arguments fits the new ones."""
    new, old = now.split(), then.split()
    added = [word for word in new if word not in old and word.rstrip("=") not in old]
    positional = [[w.rstrip("=") for w in words if w[0] != "*"] for words in (new, old)]
    return (
        all(word in new or f"{word}=" in new for word in old)
        and all(word.endswith("=") for word in added)
        and positional[0][: len(positional[1])] == positional[1]
    )


@pytest.mark.parametrize("path", sorted(RELEASED["python"].keys() - OLD_GRADER))
def test_every_name_imports_by_its_old_path_and_takes_its_old_arguments(path):
    if ".ros." in path:
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    module = import_module(path)
    for name, then in RELEASED["python"][path].items():
        if name not in OLD_GRADER_NAMES.get(path, ()):
            found = operator.attrgetter(name)(module)
            assert then is None or accepts(arguments(found), then), name


def test_an_old_path_works_as_a_programs_first_import():
    program = "from tray_planner.station.report import JobReport; import tray_planner.planning.ga"
    subprocess.run(
        [sys.executable, "-c", f"{program}; tray_planner.planning.ga.evolve"], check=True
    )


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    assert set(flags(command)) >= set(RELEASED["flags"][command])


def test_launch_arguments():
    now = {argument.name: argument for argument in ARGUMENTS}
    for name, (default, *choices) in RELEASED["launch"].items():
        assert now[name].default == default
        assert set(now[name].choices) >= set(choices)


@pytest.mark.parametrize("name", RELEASED["messages"])
def test_fields_never_change_and_constants_are_only_added(name):
    now, then = message_lines(name), RELEASED["messages"][name]
    assert [line for line in now if "=" not in line] == [line for line in then if "=" not in line]
    assert set(now) >= set(then)


@pytest.mark.parametrize("node", RELEASED["nodes"])
def test_parameters_topics_and_services(node):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    now = set(node_interface(*node.split()))
    # A best-effort subscription hears reliable publishers too.
    now |= {line.replace("BEST_EFFORT", "RELIABLE") for line in now if line.startswith("hears")}
    assert now >= set(RELEASED["nodes"][node])
