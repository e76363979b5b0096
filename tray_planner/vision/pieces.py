"""Foliage, cut up along the grid and measured.

The grid cuts each connected patch into pieces. A piece is its cell's plant, or a leaf or stalk that
leans in from another cell, or a speck.
"""

from __future__ import annotations

import cv2
import numpy as np

from tray_planner.vision.arrays import Plane, broad_parts, by_cell
from tray_planner.vision.foliage import Foliage

# Cells from a cell's centre within which its own plant nearly always shows.
CORE_REACH = 0.14
# A stalk is thinner than this share of a typical plant's width, or than this share of a cell.
STALK_WIDTH = 0.11
THINNEST_BLADE = 0.036
# Variance of position over area: 0.16 for a disc, and this for a line 14 times as long as wide.
COMPACT = 1.2


class Pieces:
    """Arrays with one entry per piece. Lengths and areas are in cells, and leave stalks out.

    `clear` and `core` are the parts of `area` that cannot be moss and that lie in the cell's core.
    `offset` is from the cell's centre to the piece's, `contact` the length that lies along the
    cell's walls, and `leads` whether it is the largest piece of its patch.
    """

    def __init__(self, foliage: Foliage, side: int, typical: float) -> None:
        self._side, self._cols = side, foliage.leaves.shape[1] // side
        self._leaves = foliage.leaves
        joined = foliage.faint.astype(np.uint8)
        _, patches = cv2.connectedComponents(joined)
        joined[::side] = joined[:, ::side] = 0
        count, self._labels = cv2.connectedComponents(joined)

        at = np.flatnonzero(foliage.leaves & joined.view(bool)).astype(np.int32)
        piece = self._labels.ravel()[at]
        y = at // joined.shape[1]
        x = at - y * joined.shape[1]
        row, col = y // side, x // side
        y, x = y - row * side, x - col * side
        across, down = (axis.astype(np.float32) / side - 0.5 for axis in (x, y))
        # Adding up runs of pixels first is several times faster than counting each one.
        runs = np.flatnonzero(np.diff(piece, prepend=-1))
        self.cell, patch = np.zeros((2, count), int)
        self.cell[piece[runs]] = row[runs] * self._cols + col[runs]
        patch[piece[runs]] = patches.ravel()[at[runs]]

        def total(values: Plane) -> Plane:
            sums = np.add.reduceat(values, runs, dtype=float)
            return np.bincount(piece[runs], sums, count) / side**2

        # A seedling may be as thin as a stalk, but it is compact and joined to nothing.
        size = np.maximum(total(piece > 0), 1e-9)
        spread = total(across**2 + down**2) - (total(across) ** 2 + total(down) ** 2) / size
        seedling = (spread < COMPACT * size**2) & (np.bincount(patch, size)[patch] < 1.1 * size)
        stalk_width = side * max(STALK_WIDTH * np.sqrt(typical), THINNEST_BLADE)
        blade = broad_parts(foliage.leaves, stalk_width).ravel()[at] | seedling[piece]

        self.area = total(blade)
        self.clear = total(blade & foliage.clear.ravel()[at])
        self.core = total(blade & (np.maximum(np.abs(across), np.abs(down)) <= CORE_REACH))
        moment = np.hypot(total(across * blade), total(down * blade))
        self.offset = moment / np.maximum(self.area, 1e-9)
        at_wall = (np.minimum(x, y) == 1) | (np.maximum(x, y) == side - 1)
        self.contact = side * total(blade & at_wall)
        largest = np.zeros(patch.max() + 1)
        np.maximum.at(largest, patch, self.area)
        self.leads = self.area >= largest[patch]

    def solidity(self, index: int) -> float:
        """The share of its convex hull that a piece fills."""
        mask = self._mask(index).view(np.uint8)
        outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        hull = cv2.convexHull(np.concatenate(outlines))
        return sum(map(cv2.contourArea, outlines)) / max(cv2.contourArea(hull), 1)

    def own_part(self, index: int) -> float:
        """The area of a piece without the neighbour's leaf that has grown into it.

        That leaf is taken to be all between where the piece meets the wall and the cell's core.
        """
        mask = self._mask(index)
        ring = np.ones_like(mask)
        ring[2:-2, 2:-2] = False
        wall = mask & ring
        centre = (self._side - 1) / 2
        if not wall.any():
            return float(self.area[index])
        from_wall = cv2.distanceTransform((~wall).view(np.uint8), cv2.DIST_L2, 3)
        reach = from_wall[round(centre), round(centre)] - CORE_REACH * self._side
        return float(max((mask & (from_wall > reach)).sum(), 1) / self._side**2)

    def _mask(self, index: int) -> Plane:
        where = divmod(self.cell[index], self._cols)
        labels = by_cell(self._labels, self._side)[where]
        return np.asarray((labels == index) & by_cell(self._leaves, self._side)[where])
