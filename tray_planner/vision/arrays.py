"""Names for the kinds of array that pass between the stages.

OpenCV's annotations lose the element type, so these say what is meant and check nothing.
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
