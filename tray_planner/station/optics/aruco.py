"""ArUco patterns by name. Not imported by the package, since planning must not load OpenCV."""

from __future__ import annotations

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from tray_planner.station.errors import InputError
from tray_planner.station.model import Marker, Point

# OpenCV 4.7 renamed half of this module. Before that, only builds with the contrib modules had it.
aruco: Any = getattr(cv2, "aruco", None)


def dictionary(name: str) -> Any:
    """OpenCV's dictionary of this name. Raises InputError."""
    if aruco is None:
        raise InputError(f"camera: this build of OpenCV {cv2.__version__} has no ArUco markers")
    if not name.startswith("DICT_") or not hasattr(aruco, name):
        raise InputError(f"camera: {name!r} is no ArUco dictionary; try DICT_4X4_50")
    return aruco.getPredefinedDictionary(getattr(aruco, name))


def marker_pattern(name: str, marker_id: int) -> NDArray[np.uint8]:
    """One pixel per square, black border included."""
    codes = dictionary(name)
    count = len(codes.bytesList)
    if not 0 <= marker_id < count:
        raise InputError(f"camera: marker {marker_id} is not in {name}, with ids 0 to {count - 1}")
    draw = getattr(aruco, "generateImageMarker", None) or aruco.drawMarker
    return np.asarray(draw(codes, marker_id, codes.markerSize + 2), np.uint8)


def marker_corners(marker: Marker, scale: float = 1.0) -> list[Point]:
    """Top-left, top-right, bottom-right, bottom-left, the order in which OpenCV finds them."""
    (x, y), half = marker.centre, scale * marker.size / 2
    return [(x - half, y + half), (x + half, y + half), (x + half, y - half), (x - half, y - half)]
