"""Where the image itself is too poor to call a cell empty, whatever the grader says."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, PerCell, by_cell
from tray_planner.vision.networks.blocks import TrayImage
from tray_planner.vision.networks.inputs import GRADER_SIDE

# The share of a cell's width, at each side, that may lie outside the image.
CROPPED = 0.2
LEAST_CELL_PIXELS = 8
# Pixels to a cell here: few enough for sensor noise to average out.
SIDE = 24
# Grey levels of the brightest channel, which the brightest part of a tray and of a cell must reach.
DARK_TRAY = 36
DARK_CELL = 10
# A tray is blown out if this share of it is clipped, and next to nothing is darker than this.
CLIPPED = 250
CLIPPED_SHARE = 0.4
PALE = 170
# Grey levels between the channels, below which a picture is mono.
COLOURLESS = 5
# In focus, the sharpest edges are this much steeper than after a blur of a sixteenth of a cell.
SHARP = 1.5
# A pale cell is this many times as light as most of its tray.
PALER = 2.0


def poor_image(seen: TrayImage, planted: PerCell) -> Iterator[tuple[str, PerCell]]:
    """Each reason for doubt, the most telling first, with the cells that it applies to."""
    grid = seen.grid
    yield "outside the image", ~grid.in_view(seen.image, CROPPED)
    yield f"under {LEAST_CELL_PIXELS} pixels wide", grid.cell_pixels < LEAST_CELL_PIXELS

    whole = seen.picture
    small = cv2.resize(whole, (grid.cols * SIDE, grid.rows * SIDE), interpolation=cv2.INTER_AREA)
    blue, green, red = cv2.split(small)
    brightest, darkest = cv2.max(cv2.max(blue, green), red), cv2.min(cv2.min(blue, green), red)
    dark_cells = by_cell(brightest, SIDE).max(axis=(2, 3)) < DARK_CELL
    yield "too dark", dark_cells | ((brightest >= DARK_TRAY).mean() < 0.005)
    # White sponge is clipped too, but its plants are not.
    centres = by_cell(darkest, SIDE)[:, :, SIDE // 4 : -SIDE // 4, SIDE // 4 : -SIDE // 4]
    washed_out = (green >= CLIPPED).mean() > CLIPPED_SHARE and (centres < PALE).mean() < 0.005
    yield "blown out", np.full(planted.shape, washed_out)
    is_mono = (brightest - darkest >= COLOURLESS).mean() < 0.001
    yield "without colour", np.full(planted.shape, is_mono)
    # Blur wipes out small seedlings. It cannot be told from having few pixels to a cell.
    if np.median(grid.cell_pixels) >= 32 and _sharpness(whole) < SHARP:
        yield "out of focus", ~planted


def pale_cells(seen: TrayImage) -> PerCell:
    """The cells that are far lighter than most of the tray, in every colour."""
    whole = seen.picture
    darkest = whole[3::6, 3::6].min(axis=2)
    own = np.median(by_cell(darkest, GRADER_SIDE // 6), axis=(2, 3))
    return np.asarray(own > PALER * np.median(darkest))


def _sharpness(tray: Image) -> float:
    # The first, slight blur keeps sensor noise from passing for detail.
    fine = cv2.GaussianBlur(cv2.extractChannel(tray, 1), (5, 5), 1.2)
    sharp, blurred = (
        np.quantile(cv2.absdiff(plane[3::7, 3:], plane[3::7, :-3]), 0.995)
        for plane in (fine, cv2.GaussianBlur(fine, (13, 13), 3))
    )
    return float(sharp / max(blurred, 1))
