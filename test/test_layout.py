"""Imports point one way, only ros/ imports ROS, and the manual's links lead somewhere."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MIDDLE = ("planning", "vision", "motion", "simulation")
ROS = re.compile(r"rclpy|launch(_ros)?|ament_\w+|\w+_(msgs|srvs|interfaces)|msg|srv")


def imported(part):
    """The package's own parts, and other packages, by their first name."""
    names = set()
    for file in (ROOT / "tray_planner" / part).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                names.update(f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
    return {name.removeprefix("tray_planner.").split(".")[0] for name in names}


@pytest.mark.parametrize("part", ["station", *MIDDLE, "ros"])
def test_imports_point_one_way(part):
    above = {"cli"} if part == "ros" else {"cli", "ros", *MIDDLE} - {part}
    assert not imported(part) & above


@pytest.mark.parametrize("part", ["station", *MIDDLE, "cli"])
def test_only_ros_imports_ros(part):
    assert not list(filter(ROS.fullmatch, imported(part)))


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
