"""From where a tray's grid was seen to where the tray lies on the bench."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from tray_planner.station import Tray
from tray_planner.vision.geometry.locating import Location, rigid_motion

# A tray lies true if no cell is further from its place than this many metres, or a pixel.
TRUE_WITHIN = 0.0006
# In cells: how well a single cell can be placed. More cells average that out.
ONE_CELL_ERROR = 0.08
# Below this clarity the grid was guessed from the plants, which lean. It must then be this many
# cells off to be believed.
WALLS_SHOW = 0.7
GUESSED_WITHIN = 0.12


def place(tray: Tray, location: Location) -> Tray:
    """The tray with its measured origin and rotation, or the same tray if it lies true."""
    seen = np.array([tray.point(col, tray.rows - row) for col, row in location.outline.tolist()])
    stated = np.array(tray.corners())
    shift, turn = rigid_motion(stated, seen)
    middle = complex(*stated.mean(axis=0))
    origin = middle + shift + (complex(*tray.origin) - middle) * cmath.exp(1j * turn)
    rotation = math.remainder(tray.rotation + turn, math.tau)
    measured = replace(tray, origin=(origin.real, origin.imag), rotation=rotation)

    pitch = min(tray.pitch)
    pixel = pitch / max(float(np.median(location.seen.grid.cell_pixels)), 1)
    tolerance = max(TRUE_WITHIN, pixel, ONE_CELL_ERROR * pitch / math.sqrt(len(tray.cells)))
    if location.clarity < WALLS_SHOW:
        tolerance = max(tolerance, GUESSED_WITHIN * pitch)
    return measured if displacement(tray, measured) > tolerance else tray


def displacement(tray: Tray, other: Tray) -> float:
    """Metres by which the cell that differs most between two places of one tray has moved."""
    count = len(tray.cells)
    ends = 1, tray.rows, count - tray.rows + 1, count
    return max(math.dist(tray.centre(cell), other.centre(cell)) for cell in ends)


def placed_as(tray: Tray, other: Tray) -> Tray:
    """The tray with the other's origin and rotation."""
    return replace(tray, origin=other.origin, rotation=other.rotation)
