"""Each pixel's colour relative to the tray's own soil, which cancels the light's colour and level.

Colours are logarithms of channel ratios: green over red, and green over blue. Shade does not change
them, and a coloured lamp shifts soil and leaves alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, PerCell, Plane, middles

# Cells from a cell's centre within which there is soil and no wall.
SOIL_REACH = 0.36
# Added to each channel, as a share of the soil's level: ratios of dark pixels are mostly noise.
PEDESTAL = 0.25
# Soil is never greener than this. What is, is a closed canopy, and no measure of the light.
GREENEST_SOIL = 0.1
# The log ratio by which a cell's soil may be taken for darker, to match its neighbours.
LEVEL_SLACK = 0.15
# How far towards yellow and towards blue a leaf may lean; see `_greenness`.
YELLOW_TILT = 0.25
BLUE_TILT = 0.1


@dataclass(frozen=True)
class Colours:
    """`green` is 0 for soil and about 0.5 for a leaf; `bright` is the log of a pixel's green
    channel over that of the soil near it; `blue` grows as a green turns from grass to teal.
    `white` is the greenness that a white pixel would have."""

    green: Plane
    bright: Plane
    blue: Plane
    white: float


def measure_colours(tray: Image, side: int) -> Colours:
    samples = middles(tray, side, SOIL_REACH, 9).astype(np.float32)
    pedestal = 4 + PEDESTAL * float(np.median(samples[..., 1]))
    logs = np.log(samples + pedestal)
    over_red, over_blue = logs[..., 1] - logs[..., 2], logs[..., 1] - logs[..., 0]
    soil, is_soil = _soil_colour(over_red, over_blue)
    level = _soil_level(logs[..., 1], is_soil)

    table = np.log(np.arange(256, dtype=np.float32) + pedestal)
    smooth = cv2.GaussianBlur(tray, (3, 3), 0.7)
    blue, green, red = (cv2.LUT(channel, table) for channel in cv2.split(smooth))
    # In place, since fresh arrays of this size cost more than the arithmetic.
    over_red, over_blue = np.subtract(green, red, out=red), np.subtract(green, blue, out=blue)
    cv2.subtract(green, cv2.resize(level, green.shape[::-1], None, 0, 0, cv2.INTER_NEAREST), green)
    return Colours(
        _greenness(over_red, over_blue, soil),
        green,
        over_red - over_blue,
        _greenness(np.zeros((1, 1)), np.zeros((1, 1)), soil).item(),
    )


def _greenness(over_red: Plane, over_blue: Plane, soil: tuple[float, float]) -> Plane:
    """Depth inside the wedge of colours that are greener than the soil in every way.

    Bark and vermiculite fall outside it on the red side. Perlite and plastic fall outside on the
    blue side, which is measured from grey if the soil is brown: leaves can be bluer than peat.
    """
    red, blue = soil
    # OpenCV would take a third axis for channels.
    reds, blues = (plane.reshape(len(plane), -1) for plane in (over_red, over_blue))

    def side(red_weight: float, blue_weight: float, zero_blue: float) -> Plane:
        zero = red_weight * red + blue_weight * zero_blue
        return cv2.addWeighted(reds, red_weight, blues, blue_weight, -zero)

    depth = side(0.5, 0.5, blue)
    np.minimum(depth, side(1, YELLOW_TILT, blue), out=depth)
    np.minimum(depth, side(BLUE_TILT, 1, min(blue, 0)), out=depth)
    return depth.reshape(over_red.shape)


def _soil_colour(over_red: Plane, over_blue: Plane) -> tuple[tuple[float, float], Plane]:
    """The median colour of what is not green, and which samples those are."""
    tint = over_red + over_blue
    is_soil = tint <= np.quantile(tint, 0.25)
    for _ in range(3):
        red, blue = float(np.median(over_red[is_soil])), float(np.median(over_blue[is_soil]))
        if red > GREENEST_SOIL or red + blue > 3 * GREENEST_SOIL:
            red = min(red, GREENEST_SOIL)
            blue = min(blue, 3 * GREENEST_SOIL - red)
        plain = _greenness(over_red, over_blue, (red, blue)) < 0.12
        if not plain.any():
            break
        is_soil = plain
    return (red, blue), is_soil


def _soil_level(levels: Plane, is_soil: Plane) -> PerCell:
    """Each cell's soil brightness. Too low a guess only lets algae pass, too high loses leaves."""
    counts = is_soil.sum(axis=2)
    ordered = np.sort(np.where(is_soil, levels, np.inf), axis=2)
    own = np.take_along_axis(ordered, (2 * counts // 5)[..., None], axis=2)[..., 0]
    own = np.where(counts >= 0.1 * levels.shape[2], own, np.median(levels[is_soil]))
    own = own.astype(np.float32)
    return np.clip(cv2.medianBlur(own, 3), own - LEVEL_SLACK, own)
