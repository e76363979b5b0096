"""A check on the grader: leaves that lie in one cell, and touch no others, may grow there."""

from __future__ import annotations

import cv2
import numpy as np

from tray_planner.vision.arrays import PerCell, Plane
from tray_planner.vision.networks.grader import FOLIAGE_SIDE

# The share of a cell that a patch of leaves must cover, and the share of the patch in that cell.
LEAST_AREA = 0.03
LEAST_INSIDE = 0.9


def has_own_foliage(mask: Plane) -> PerCell:
    """Per cell, whether such a patch lies in it. The mask has `FOLIAGE_SIDE` pixels to a cell."""
    rows, cols = (size // FOLIAGE_SIDE for size in mask.shape)
    _, patches, statistics, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    y, x = np.nonzero(mask)
    cells = (y // FOLIAGE_SIDE) * cols + x // FOLIAGE_SIDE
    pairs, inside = np.unique(patches[y, x] * np.int64(rows * cols) + cells, return_counts=True)
    patch, cell = np.divmod(pairs, rows * cols)
    is_large = inside >= LEAST_AREA * FOLIAGE_SIDE**2
    is_own = inside >= LEAST_INSIDE * statistics[patch, cv2.CC_STAT_AREA]
    return np.isin(np.arange(rows * cols), cell[is_large & is_own]).reshape(rows, cols)
