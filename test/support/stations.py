"""Stations for tests."""

import math
from dataclasses import replace

from tray_planner.station import (
    CellState,
    Head,
    Motion,
    Role,
    Station,
    Tray,
    cells_from_lines,
    load_station,
)
from tray_planner.station.resources import share_path

PAPER = share_path("config", "paper.yaml")
NURSERY = share_path("config", "nursery-128.yaml")
FOUR_GRIPPERS = share_path("config", "nursery-128-four-grippers.yaml")


def paper_station():
    return load_station(PAPER)


def small_station(target, supply, **options):
    """Two trays of 50 mm cells side by side, from maps whose lines are separated by spaces."""
    trays = []
    for name, role, x, text in (("A", Role.TARGET, 0.03, target), ("B", Role.SUPPLY, 0.38, supply)):
        lines = text.split()
        cells = cells_from_lines(lines)
        trays.append(Tray(name, role, (x, 0.03), (0.05, 0.05), len(lines), len(lines[0]), cells))
    return Station((0.0, 0.0), tuple(trays), **options)


def with_head(station, count, spacing=(0.05, 0.0), motion=Motion.BLENDED, slide_time=0.2):
    """The station with this many grippers in a row."""
    offsets = tuple((n * spacing[0], n * spacing[1]) for n in range(count))
    return replace(station, motion=motion, head=Head(offsets, slide_time if count > 1 else 0.0))


def lacking(station):
    return station.cells(Role.TARGET, CellState.EMPTY, CellState.WEAK)


def healthy_count(station):
    return sum(tray.cells.count(CellState.HEALTHY) for tray in station.trays)


def pushed(tray, dx, dy, degrees):
    """The tray moved by this many cells, and turned about its middle."""
    turned = replace(tray, rotation=tray.rotation + math.radians(degrees))
    goal = tray.point(tray.cols / 2 + dx, tray.rows / 2 + dy)
    now = turned.point(tray.cols / 2, tray.rows / 2)
    origin = tuple(o + g - n for o, g, n in zip(tray.origin, goal, now, strict=True))
    return replace(turned, origin=origin)
