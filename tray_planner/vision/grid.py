"""A tray's grid in an image, and the square-celled picture cut out along it."""

from __future__ import annotations

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike

from tray_planner.station import InputError
from tray_planner.station.homography import transform
from tray_planner.vision.arrays import Image, PerCell, Points
from tray_planner.vision.lens import IDEAL_LENS, Lens

# A rectified tray has about this many pixels at most, and a cell's side is within these bounds.
TRAY_PIXELS = 400_000
CELL_SIDES = 24, 128
# Pixels between the points at which the lens is evaluated; it is smooth enough to interpolate.
MESH = 8


def check_corners(corners: ArrayLike, place: str) -> None:
    points = np.asarray(corners, float)
    if not np.isfinite(points).all() or np.abs(points).max() > 1e6:
        raise InputError(f"{place}: the corners must be pixel positions")
    sides = np.roll(points, -1, axis=0) - points
    following = np.roll(sides, -1, axis=0)
    if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]).min() < 1:
        raise InputError(
            f"{place}: the corners must go clockwise round the tray:"
            " top-left, top-right, bottom-right, bottom-left"
        )


class Grid:
    """Grid coordinates are (column, row) from the map's top-left corner, one unit to a cell."""

    def __init__(self, corners: ArrayLike, rows: int, cols: int, lens: Lens = IDEAL_LENS) -> None:
        """`corners` are ideal pixels: see `Lens.straighten`."""
        self.rows, self.cols, self._lens = rows, cols, lens
        own = np.array([(0, 0), (cols, 0), (cols, rows), (0, rows)], np.float32)
        self._homography = cv2.getPerspectiveTransform(own, np.asarray(corners, np.float32))
        self.nodes = self.pixels(np.dstack(np.meshgrid(np.arange(cols + 1), np.arange(rows + 1))))
        across = np.linalg.norm(np.diff(self.nodes, axis=1), axis=2)[1:]
        down = np.linalg.norm(np.diff(self.nodes, axis=0), axis=2)[:, 1:]
        self.cell_pixels: PerCell = np.minimum(across, down)
        self._native = float(np.median(self.cell_pixels))
        side = np.clip(min(self._native, math.sqrt(TRAY_PIXELS / (rows * cols))), *CELL_SIDES)
        self.side = MESH * math.ceil(side / MESH)

    def pixels(self, points: Points) -> Points:
        ideal = transform(self._homography, points)
        return np.nan_to_num(self._lens.bend(ideal), nan=-1e6).clip(-1e6, 1e6)

    def in_view(self, image: Image, margin: float) -> PerCell:
        """Whether each cell, but for this share of it all round, lies inside the image."""
        cells = np.dstack(np.meshgrid(np.arange(self.cols), np.arange(self.rows)))
        inset = [(x, y) for x in (margin, 1 - margin) for y in (margin, 1 - margin)]
        points = self.pixels(cells[:, :, None] + np.array(inset))
        return np.asarray(((points >= 0) & (points <= image.shape[1::-1])).all(axis=(2, 3)))

    def rectify(self, image: Image) -> Image:
        """The tray from straight above, `side` pixels to a cell."""
        steps = self.side // MESH
        # One ring of points more than the tray needs, since resizing does not extrapolate.
        xs, ys = ((np.arange(-1, n * steps + 1) + 0.5) / steps for n in (self.cols, self.rows))
        mesh = self.pixels(np.dstack(np.meshgrid(xs, ys))).astype(np.float32)
        # Sampling a much larger image would alias: average it down first.
        shrink = min(int(self._native / self.side), *image.shape[:2])
        if shrink > 1:
            height, width = image.shape[0] // shrink, image.shape[1] // shrink
            whole = image[: height * shrink, : width * shrink]
            image = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
            mesh = (mesh + 0.5) / shrink - 0.5
        x, y = (
            cv2.resize(axis, None, fx=MESH, fy=MESH)[MESH:-MESH, MESH:-MESH]
            for axis in cv2.split(mesh)
        )
        return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
