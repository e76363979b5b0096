"""Measures the plant in each cell of one tray."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, PerCell, Plane
from tray_planner.vision.grid import Grid


@dataclass(frozen=True)
class Survey:
    grid: Grid
    foliage: Plane
    area: PerCell
    unknown: PerCell
    problem: str = ""


def survey(image: Image, grid: Grid) -> Survey:
    tray = grid.rectify(image).astype(np.float32)
    b, g, r = cv2.split(tray)
    foliage = (g - 0.75 * r - 0.25 * b) / (g + 20) > 0.14
    cells = foliage.reshape(grid.rows, grid.side, grid.cols, grid.side)
    a, z = round(grid.side * 0.37), round(grid.side * 0.63)
    rooted = cells[:, a:z, :, a:z].mean(axis=(1, 3)) > 0.13
    a, z = round(grid.side * 0.2), round(grid.side * 0.8)
    area = cells[:, a:z, :, a:z].mean(axis=(1, 3)) * rooted
    return Survey(grid, foliage, area, ~grid.in_view(image, 0.2))
