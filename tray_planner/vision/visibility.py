"""Where the image does not show enough to call a cell empty."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, PerCell, Plane, by_cell, middles
from tray_planner.vision.grid import Grid
from tray_planner.vision.obstacles import SIDE, Relief

# The share of a cell's width, at each side, that may lie outside the image.
CROPPED = 0.2
LEAST_CELL_PIXELS = 8
# Grey levels in the green channel, which the brightest part of a tray and of a cell must reach.
DARK_TRAY = 36
DARK_CELL = 16
CLIPPED = 250
# Shares of a cell's middle, and of all the tray's, that perlite alone does not fill with white.
GLARE_CELL = 0.15
GLARE_TRAY = 0.02, 0.06
# Grey levels between the channels, below which a picture is mono.
COLOURLESS = 5
# In focus, the sharpest edges are this much steeper than after a blur of a sixteenth of a cell.
SHARP = 1.75


def doubts(
    image: Image, grid: Grid, tray: Image, leaves: Plane, area: PerCell
) -> Iterator[tuple[str, PerCell]]:
    """Each reason for doubt, the most telling first, with the cells that it applies to."""
    yield "outside the image", ~grid.in_view(image, CROPPED)
    yield f"under {LEAST_CELL_PIXELS} pixels wide", grid.cell_pixels < LEAST_CELL_PIXELS

    planted = area > 0
    size = grid.cols * SIDE, grid.rows * SIDE
    small = cv2.resize(tray, size, interpolation=cv2.INTER_AREA)
    blue, green, red = cv2.split(small)
    dark_tray = np.quantile(green, 0.995) < DARK_TRAY
    yield "too dark", dark_tray | (by_cell(green, SIDE).max(axis=(2, 3)) < DARK_CELL)

    white = (tray[..., 1] >= CLIPPED) & ~leaves
    glare = middles(white, grid.side, 0.3, 24).mean(axis=2)
    # The smaller the plants, the less white it takes to hide one.
    limit = np.clip(np.median(area[planted]) if planted.any() else 0, *GLARE_TRAY)
    washed_out = glare.clip(max=GLARE_CELL).mean() > limit
    yield "blown out", (glare > GLARE_CELL) | (washed_out & ~planted)

    leafy = cv2.resize(leaves.view(np.uint8) * 255, size, interpolation=cv2.INTER_AREA) > 0
    relief = Relief(small, leafy, planted)
    yield "blocked", relief.blocked()
    if not planted.any() and not relief.shows_grid(~planted):
        yield "blocked, or the tray is missing", ~planted

    colour = cv2.max(cv2.absdiff(green, red), cv2.absdiff(green, blue))
    yield "without colour", ~planted & (np.quantile(colour, 0.999) < COLOURLESS)
    yield "filled with something that is not green", ~planted & relief.reddish()
    # Blur wipes out small seedlings. It cannot be told from having few pixels to a cell.
    if np.median(grid.cell_pixels) >= 2 * SIDE and _sharpness(tray, size) < SHARP:
        yield "out of focus", ~planted


def _sharpness(tray: Image, size: tuple[int, int]) -> float:
    green = cv2.resize(cv2.extractChannel(tray, 1), (2 * size[0], 2 * size[1])).astype(np.float32)
    # The first, slight blur keeps sensor noise from passing for detail.
    fine = cv2.GaussianBlur(green, (3, 3), 0.8)
    sharp, blurred = (
        np.quantile(np.abs(plane[2::5, 2:] - plane[2::5, :-2]), 0.995)
        for plane in (fine, cv2.GaussianBlur(fine, (9, 9), 2))
    )
    return float(sharp / max(blurred, 1e-3))
