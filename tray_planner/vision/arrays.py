"""The kinds of array that pass between the stages, and ways to cut them up.

OpenCV's annotations lose the element type, so the names say what is meant and check nothing.
"""

from typing import Any

from numpy.typing import NDArray

# Rows of blue, green and red bytes.
Image = NDArray[Any]
# One value per pixel.
Plane = NDArray[Any]
# One value per cell, laid out as the map is: top row first.
PerCell = NDArray[Any]
# x and y along the last axis.
Points = NDArray[Any]


def by_cell(plane: Plane, side: int) -> Plane:
    """A view of a rectified picture, indexed by a cell's row and column, then by y and x in it."""
    rows, cols = plane.shape[0] // side, plane.shape[1] // side
    return plane.reshape(rows, side, cols, side, *plane.shape[2:]).swapaxes(1, 2)


def without_margin(plane: Plane, side: int) -> Plane:
    """A rectified picture less the half cell that surrounds its tray."""
    return plane[side // 2 : -side // 2, side // 2 : -side // 2]


def in_cell_order(values: PerCell) -> list[Any]:
    """Values laid out as the map is, in the order of the cells' numbers."""
    return list(values[::-1].T.ravel().tolist())
