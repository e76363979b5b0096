"""The kinds of array that pass between the stages, and ways to cut them up.

OpenCV's annotations lose the element type, so the names say what is meant and check nothing.
"""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

# Rows of blue, green and red bytes.
Image = NDArray[Any]
# One value per pixel.
Plane = NDArray[Any]
# One value per cell, laid out as the map is: top row first.
PerCell = NDArray[Any]
# x and y along the last axis.
Points = NDArray[Any]

# Cells from a cell's centre within which most seedlings come up.
SOWN_WITHIN = 0.15


def by_cell(plane: Plane, side: int) -> Plane:
    """A view of a rectified picture, indexed by a cell's row and column, then by y and x in it."""
    rows, cols = plane.shape[0] // side, plane.shape[1] // side
    return plane.reshape(rows, side, cols, side, *plane.shape[2:]).swapaxes(1, 2)


def middles(plane: Plane, side: int, reach: float, samples: int | None = None) -> Plane:
    """Per cell, the pixels within `reach` cells of its centre, thinned to about samples²."""
    margin = round(side * (0.5 - reach))
    span = slice(margin, side - margin, max(1, (side - 2 * margin) // (samples or side)))
    cells = by_cell(plane, side)[:, :, span, span]
    return cells.reshape(*cells.shape[:2], -1, *cells.shape[4:])


def broad_parts(mask: Plane, width: float) -> Plane:
    """The mask without what is thinner than this many pixels."""
    size = 2 * int(width / 2) + 1
    kernel = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, kernel).view(bool)
