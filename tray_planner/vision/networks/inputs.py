"""What the networks are shown. Training uses the same code, so the two cannot drift apart."""

from __future__ import annotations

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, Plane

# Pixels to a cell in the rectified pictures.
GRADER_SIDE = 48
LOCATOR_SIDE = 16
# Added before the logarithm, as ratios of dark pixels are mostly noise: grey levels, and a share
# of the picture's mean.
PEDESTAL = 4, 0.15
# From blue, green and red to brightness, green over red and green over blue, of like spread.
_OPPONENTS = np.array([(0.4, 0.8, 0.6), (0, 5, -5), (-4, 4, 0)], np.float32)


def normalise(picture: Image) -> Plane:
    """Log colour less the picture's mean, which cancels the light's level and colour."""
    sample = np.ascontiguousarray(picture[1::3, 1::3])
    pedestal = PEDESTAL[0] + PEDESTAL[1] * sum(cv2.mean(sample)) / 3
    logs = np.log(np.arange(256, dtype=np.float32) + np.float32(pedestal))
    mean = np.array(cv2.mean(cv2.LUT(sample, logs))[:3])
    affine = np.column_stack([_OPPONENTS, -_OPPONENTS @ mean])
    return cv2.transform(cv2.LUT(picture, logs), affine)
