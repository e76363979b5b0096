"""What the leaves of one tray look like, learnt from that tray in that image."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from tray_planner.vision.arrays import SOWN_WITHIN, Plane, by_cell, middles
from tray_planner.vision.colours import Colours
from tray_planner.vision.thresholds import Thresholds

# In cells: the spot over which colour is averaged, and how far from the centre a crop is sought.
SPOT = 0.03
CROP_REACH = 0.3
# Where soil is sampled along each axis: between the seedling and the wall.
SOIL_BAND = 0.15, 0.33
# Whatever the soil is like, the least greenness of a leaf stays within these.
LEAST_GREEN = 0.09, 0.18
# Algae lie flat and are as dark as the soil. Leaves are mostly brighter, by this log ratio or more.
LIFT = 0.3
# What a green counts for if it is no brighter than the soil.
DULL_WEIGHT = 0.3
# A film of algae lets too much soil through to be this green.
DEEP_GREEN = 0.32
# A green that covers this share of a cell's middle is no speck, however faint it is.
BROAD = 0.25
# A spot that is bluer than this counts for less: it may be plastic.
BLUISH = 0.1


class Crop(NamedTuple):
    """The leaves' values in `Colours`, and the greenness that a pixel needs to be a leaf."""

    green: float
    bright: float
    blue: float
    least: float


def find_crop(colours: Colours, side: int, thresholds: Thresholds) -> Crop | None:
    """The median over the cells of each one's most leaf-like spot, if any stands out."""
    spot = (max(3, round(SPOT * side)),) * 2
    planes = [cv2.blur(plane, spot) for plane in (colours.green, colours.bright, colours.blue)]
    if side >= 48:
        planes, side = [plane[::2, ::2] for plane in planes], side // 2
    # On a pale soil, such as vermiculite, leaves stand out by being darker.
    contrast = np.maximum(planes[1], -planes[1] - LIFT / 2)
    merit = planes[0] * np.clip(contrast / LIFT, DULL_WEIGHT, 1)
    soil, specks = _soil_peaks(merit, side)
    least = float(np.clip(thresholds.above_specks * specks, *LEAST_GREEN))

    merit -= np.maximum(planes[2] - BLUISH, 0) / 2
    spots = middles(merit, side, CROP_REACH)
    best, central = spots.max(axis=2), middles(merit, side, SOWN_WITHIN).max(axis=2)
    is_broad = (spots > LEAST_GREEN[0]).mean(axis=2) > BROAD
    # In a tray with few plants, patches of algae must not outvote them.
    planted = ((best > 1.2 * least) | is_broad) & (best > best.max() / 2)
    if not planted.any():
        return None
    leaf = spots[planted] > 0.7 * best[planted][:, None]
    green, bright, blue = (
        float(np.median(middles(plane, side, CROP_REACH)[planted].mean(axis=1, where=leaf)))
        for plane in planes
    )

    # In a bare tray, algae or tinted perlite would pass for a faint crop. They were not sown,
    # though, so they are no more common in the cells' middles than further out.
    centred = planted & (central > 0.8 * best)
    inner = middles(merit, side, 0.2).max(axis=2) > least
    is_algae = abs(bright) < 1.5 * LIFT and centred.sum() < max(0.75 * planted.sum(), 3)
    is_perlite = not is_broad.any() and inner.sum() <= 1.5 * (soil.max(axis=2) > least).sum()
    if green < DEEP_GREEN and (is_algae or is_perlite):
        return None
    if centred.mean() > 0.25:
        # This is surely a crop, and its paler plants must not be lost to the specks.
        least = min(least, 0.6 * green)
    # A camera pales bright crumbs towards white, which under a purple lamp is a step towards green.
    zero = float(np.clip(np.quantile(soil, 0.25), 0, max(colours.white / 2, 0)))
    return Crop(green, bright, blue, max(least, zero + thresholds.leaf_share * (green - zero)))


def _soil_peaks(merit: Plane, side: int) -> tuple[Plane, float]:
    """The greenest spot in four patches round each cell's middle, and that of speckled soil."""
    near, far = (round(share * side) for share in SOIL_BAND)
    cells, bands = by_cell(merit, side), (slice(near, far), slice(-far, -near))
    patches = np.stack([cells[:, :, down, across] for down in bands for across in bands], axis=2)
    peaks = patches.max(axis=(3, 4))
    leafless = (patches > LEAST_GREEN[0]).mean(axis=(3, 4)) < 0.2
    return peaks, float(np.quantile(peaks[leafless], 0.75)) if leafless.any() else 0.0
