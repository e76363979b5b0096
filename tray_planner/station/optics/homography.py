"""The perspective mapping that vision and rendering share."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray


def transform(homography: ArrayLike, points: ArrayLike) -> NDArray[np.float64]:
    """`points` has x and y along its last axis."""
    plane = np.asarray(points, float)
    mapped = cv2.perspectiveTransform(plane.reshape(-1, 1, 2), np.asarray(homography, float))
    return np.asarray(mapped, float).reshape(plane.shape)
