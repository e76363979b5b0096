"""Seedlings as leaf outlines, measured in cells from the stem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tray_planner.simulation.rendering.canvas import Points
from tray_planner.station import CellState

# The share of healthy plants with one leaf that leans far over a neighbour.
LEANING = 0.2
_TURN = np.linspace(0, 2 * np.pi, 14, endpoint=False)
_OVAL = np.column_stack([(1 - np.cos(_TURN)) / 2, np.sin(_TURN) / 2])


class Shape(NamedTuple):
    """A convex outline, and its blue, green and red."""

    outline: Points
    colour: tuple[float, ...]


def disc(radius: float, colour: tuple[float, ...]) -> Shape:
    """A disc about the stem."""
    return Shape((_OVAL - (0.5, 0)) * 2 * radius, colour)


def seedling(state: CellState, random: np.random.Generator) -> list[Shape]:
    """A rosette if healthy, two small pale seed leaves if weak, and otherwise nothing."""
    if state == CellState.HEALTHY:
        count, colour = int(random.integers(4, 7)), np.array([58.0, 142.0, 74.0])
        lengths = random.uniform(0.37, 0.47) * random.uniform(0.85, 1.15, count)
        widths = lengths * random.uniform(0.5, 0.62, count)
        if random.random() < LEANING:
            lengths[0] = random.uniform(0.65, 0.85)
    elif state == CellState.WEAK:
        count, colour = 2, np.array([66.0, 152.0, 112.0])
        lengths = random.uniform(0.16, 0.21) * random.uniform(0.9, 1.1, count)
        widths = lengths * random.uniform(0.6, 0.72, count)
    else:
        return []
    stem = random.uniform(-0.06, 0.06, 2)
    colour *= random.uniform(0.9, 1.1, 3)
    angles = 2 * np.pi * (random.random() + (np.arange(count) + 0.3 * random.random(count)) / count)
    leaves = []
    for length, width, angle in zip(lengths, widths, angles, strict=True):
        cos, sin = np.cos(angle), np.sin(angle)
        outline = (_OVAL * (length + 0.03, width) - (0.03, 0)) @ [[cos, sin], [-sin, cos]]
        leaves.append(Shape(outline + stem, tuple(colour * random.uniform(0.8, 1.15))))
    return leaves
