"""Lens distortion, as sensor_msgs/CameraInfo describes it."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import cv2
import numpy as np

from tray_planner.station import InputError
from tray_planner.vision.arrays import Points

COEFFICIENTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12, 14), "equidistant": (4,)}
_UNTIL_EXACT = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-4


class Lens:
    """Maps between an image's own pixels and ideal ones, in which straight lines are straight."""

    def __init__(
        self, k: Sequence[float], d: Sequence[float], model: str, size: tuple[int, int]
    ) -> None:
        matrix, coefficients = np.array(k, float), np.array(d, float)
        if matrix.size != 9 or not np.isfinite([*matrix.flat, *coefficients]).all():
            raise InputError("camera_info: k must hold nine numbers, and k and d only finite ones")
        self._k, self._d, self._size = matrix.reshape(3, 3), coefficients, size
        if min(self._k[0, 0], self._k[1, 1]) <= 0:
            raise InputError("camera_info: the focal lengths in k must be above 0")
        # With all coefficients 0 a fisheye still bends lines; the other models do not.
        self._fisheye = model == "equidistant"
        self.bends = self._fisheye or bool(coefficients.any())
        if self.bends and model not in COEFFICIENTS:
            raise InputError(
                f"camera_info: distortion model {model[:40]!r} is not supported;"
                f" use one of {', '.join(COEFFICIENTS)}"
            )
        if self.bends and len(coefficients) not in COEFFICIENTS[model]:
            counts = " or ".join(map(str, COEFFICIENTS[model]))
            raise InputError(f"camera_info: {model} takes {counts} values in d, not {len(d)}")

    def cropped(self, left: int, top: int, width: int, height: int) -> Lens:
        """The same lens for this region of interest. One without a size is the whole image."""
        if not (width and height):
            return self
        cropped = copy.copy(self)
        cropped._k = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]]) @ self._k
        cropped._size = width, height
        return cropped

    def at_size(self, width: int, height: int) -> Lens:
        """The same lens for frames that were binned or scaled after the calibration."""
        if self._size == (width, height) or 0 in self._size or not self.bends:
            return self
        across, down = width / self._size[0], height / self._size[1]
        if abs(across / down - 1) > 0.01:
            raise InputError(
                f"camera_info: calibrated at {self._size[0]}x{self._size[1]},"
                f" which does not scale to the frames' {width}x{height}"
            )
        scale = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
        scaled = copy.copy(self)
        scaled._k, scaled._size = scale @ self._k, (width, height)
        return scaled

    def straighten(self, pixels: Points) -> Points:
        """Ideal pixels for the image's own."""
        if not self.bends:
            return pixels
        points, k, d = np.array(pixels, float).reshape(-1, 1, 2), self._k, self._d
        if self._fisheye:
            return cv2.fisheye.undistortPoints(points, k, d, P=k).reshape(pixels.shape)
        # The default of five iterations is pixels off at the edge of a wide lens.
        # OpenCV 5 folded the function that takes a limit into the plain one.
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
        ideal = undistort(points, k, d, R=np.eye(3), P=k, criteria=_UNTIL_EXACT)
        return np.reshape(ideal, pixels.shape)

    def bend(self, ideal: Points) -> Points:
        """The image's own pixels for ideal ones."""
        if not self.bends:
            return ideal
        k, d = self._k, self._d
        rays = (ideal.reshape(-1, 1, 2) - k[:2, 2]) / k.diagonal()[:2]
        if self._fisheye:
            return cv2.fisheye.distortPoints(rays, k, d).reshape(ideal.shape)
        rays = np.dstack([rays, np.ones(rays.shape[:2])])
        return cv2.projectPoints(rays, np.zeros(3), np.zeros(3), k, d)[0].reshape(ideal.shape)


IDEAL_LENS = Lens((1, 0, 0, 0, 1, 0, 0, 0, 1), (), "", (0, 0))
