"""Things between the camera and a tray: they hide its walls, and do not look like its soil."""

from __future__ import annotations

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, PerCell, Plane, broad_parts, by_cell, middles

# Pixels to a cell: few enough for sensor noise to average out, and enough to show a wall.
SIDE = 16
# A patch is smooth if the log of its brightness varies by less than this from pixel to pixel.
SMOOTH = 0.12
# In cells: something in the way is at least this wide, and longer than any cell.
OBSTACLE_WIDTH = 0.3
OBSTACLE_LENGTH = 1.05
# It counts once it hides this share of a cell's middle.
HIDDEN = 0.15
# Log ratios by which it differs from the soil in colour, or else in brightness.
OTHER_COLOUR = 0.15
OTHER_LEVEL = 0.45
# Red leaves are at least this much redder than the soil.
REDDER = 0.5
# The least contrast of the pattern that cells share, and how many times more than chance it is.
GRID_CONTRAST = 0.025
GRID_EVIDENCE = 2.0
# Or else, how many times steeper the edges along the cells' walls are than in their middles.
WALL_RELIEF = 1.3
# Fewer cells than this share a pattern, or none, by chance.
FEW_CELLS = 4
_AROUND = np.ones((3, 3), np.uint8)
_RIM = np.pad(np.zeros((SIDE - 6, SIDE - 6), bool), 3, constant_values=True)


class Relief:
    """A tray at `SIDE` pixels to a cell, held against the soil round its plants."""

    def __init__(self, small: Image, leafy: Plane, planted: PerCell) -> None:
        self._leafy, self._planted = leafy, planted
        logs = np.log(small.astype(np.float32) + 12)
        # Brown soil differs most from its walls in the red channel.
        _, level, self._red = cv2.split(logs)
        self._slope = cv2.morphologyEx(level, cv2.MORPH_GRADIENT, _AROUND)
        ground = middles(~leafy, SIDE, 0.38, 6)
        if (ground & planted[..., None]).any():
            ground = ground & planted[..., None]
        elif not ground.any():
            ground = ~ground
        # A few samples from every cell, or a half-hidden one would outweigh the leafy ones.
        ground &= ground.cumsum(axis=2) % (1 + ground.sum(axis=2, keepdims=True) // 4) == 0
        soil = np.median(middles(logs, SIDE, 0.38, 6)[ground], axis=0)
        # The edges of leaves and walls are not the soil's own grain.
        clear = middles(cv2.dilate(leafy.view(np.uint8), _AROUND) == 0, SIDE, 0.3)
        grain = middles(self._slope, SIDE, 0.3)[clear & planted[..., None]]
        self._roughness = np.median(grain) if grain.size >= SIDE**2 else 0
        blue, green, red = cv2.split(logs - soil)
        self._redder = np.minimum(red - green, red - blue + REDDER / 2) > REDDER
        self._paler = green > OTHER_LEVEL
        tinted = np.maximum(np.abs(green - red), np.abs(green - blue)) > OTHER_COLOUR
        self._foreign = (tinted | (np.abs(green) > OTHER_LEVEL)) & ~leafy

    def blocked(self) -> PerCell:
        return np.asarray(self._under_smooth() | self._under_rough() | self._under_card())

    def reddish(self) -> PerCell:
        """Cells that may hold a red-leaved plant, which must not pass for bare soil."""
        return np.asarray(middles(self._redder, SIDE, 0.25).mean(axis=2) > HIDDEN)

    def shows_grid(self, cells: PerCell) -> bool:
        """Whether these cells share a pattern, as walls round soil do and a sheet does not."""
        detail = by_cell(self._red - cv2.blur(self._red, (SIDE // 2 + 1,) * 2), SIDE)[cells]
        pattern = np.median(detail, axis=0)
        count = len(detail)
        chance = (detail - pattern).var() / count * (1 + FEW_CELLS / count)
        alike = count < FEW_CELLS or pattern.var() > GRID_EVIDENCE * chance
        # Deep, emptied cells differ with the angle of view, but each shows its rim.
        slopes = by_cell(self._slope, SIDE)[cells]
        rims, insides = slopes[:, _RIM].mean(axis=1), slopes[:, ~_RIM].mean(axis=1)
        walled = np.median(rims - WALL_RELIEF * insides) > 0
        return bool(pattern.std() > GRID_CONTRAST and (alike or walled))

    def _under_smooth(self) -> PerCell:
        """A beam, a hand or a sheet: one smooth patch that runs across the walls."""
        smooth = (self._slope < SMOOTH) & self._foreign
        smooth |= (self._slope < self._roughness / 4) & ~self._leafy
        broad = broad_parts(smooth, OBSTACLE_WIDTH * SIDE).view(np.uint8)
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(broad, connectivity=4)
        is_long = boxes[:, 2:4].max(axis=1) > OBSTACLE_LENGTH * SIDE
        is_long[0] = False
        if not is_long.any():
            return np.zeros_like(self._planted)
        # An obstacle's edges are not smooth, and it may have smaller parts, such as a carriage.
        _, joined = cv2.connectedComponents(cv2.dilate(broad, _AROUND, iterations=2))
        hidden = np.isin(joined, np.unique(joined[is_long[labels]]))
        return np.asarray(middles(hidden, SIDE, 0.32).mean(axis=2) > HIDDEN)

    def _under_rough(self) -> PerCell:
        """Cloth or print: a group of cells unlike soil that, unlike emptied cells, has no walls."""
        foreign = middles(self._foreign, SIDE, 0.32).mean(axis=2)
        unlike = ~self._planted & (foreign > 0.5)
        count, groups = cv2.connectedComponents(unlike.view(np.uint8), connectivity=4)
        hidden = np.zeros_like(unlike)
        for group in (groups == label for label in range(1, count)):
            if group.sum() >= FEW_CELLS and not self.shows_grid(group):
                hidden |= group
        at_edge = cv2.dilate(hidden.view(np.uint8), _AROUND).view(bool) & (foreign > 2 * HIDDEN)
        return np.asarray(hidden | at_edge)

    def _under_card(self) -> PerCell:
        """A label or a green sheet: without an edge from wall to wall, as no plant or soil is."""
        blank = middles(self._slope, SIDE, 0.38).max(axis=2) < SMOOTH
        # A plant may be all of one colour, but it does not fill its cell's corners.
        green = by_cell(self._slope, SIDE)[:, :, 1:-1, 1:-1].max(axis=(2, 3)) < SMOOTH / 2
        pale = middles(self._paler, SIDE, 0.38).all(axis=2)
        return np.asarray(np.where(self._planted, green, blank & pale))
