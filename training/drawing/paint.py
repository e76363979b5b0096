"""Colours, textures and blending, for everything that is drawn."""

from __future__ import annotations

import colorsys
from collections.abc import Mapping
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tray_planner.simulation.rendering.ground import clouds, tinted
from tray_planner.vision.networks.inputs import GRADER_SIDE

Array = NDArray[Any]
Random = np.random.Generator

# A tile shows this many cells each way, and half a cell more all round.
CELLS = 6
SIDE = GRADER_SIDE
SIZE = (CELLS + 1) * SIDE
# Textures are cut from a few large sheets, since drawing each afresh would be slow.
SHEETS = 16
SHEET_SIZE = 1024


def chance(random: Random, probability: float) -> bool:
    """True with this probability."""
    return bool(random.random() < probability)


def log_uniform(random: Random, low: float, high: float) -> float:
    """A number whose logarithm is uniform, for sizes that span a wide range."""
    return float(low * (high / low) ** random.random())


def choose(random: Random, weights: Mapping[str, float]) -> str:
    """One of the keys, in proportion to its weight."""
    shares = np.array(list(weights.values()), float)
    return list(weights)[random.choice(len(shares), p=shares / shares.sum())]


def hsv(hue: float, saturation: float, value: float) -> Array:
    """Blue, green and red, from a hue in degrees and two shares."""
    rgb = colorsys.hsv_to_rgb(hue % 360 / 360, min(max(saturation, 0), 1), min(value, 1))
    return 255 * np.array(rgb[::-1])


def random_hsv(
    random: Random,
    hue: tuple[float, float],
    saturation: tuple[float, float],
    value: tuple[float, float],
) -> Array:
    """A colour from within these ranges."""
    return hsv(random.uniform(*hue), random.uniform(*saturation), random.uniform(*value))


def any_colour(random: Random) -> Array:
    """The colour of something man-made: grey as often as not."""
    return random_hsv(random, (0, 360), (0, 0.12 if chance(random, 0.5) else 0.9), (0.05, 1))


def noise(random: Random, grain: float) -> Array:
    """Smooth noise over the tile, with features `grain` pixels across."""
    return clouds(random, SIZE, SIZE, grain)


def ramp(values: Array) -> Array:
    """Opacity that goes from 0 to 1 as the values pass through 0."""
    return np.clip(values + 0.5, 0, 1).astype(np.float32, copy=False)


def shaded(colour: ArrayLike, shade: Array | None = None) -> Array:
    """A tile of this colour, times the shade of each pixel."""
    plane = np.ones((SIZE, SIZE), np.float32) if shade is None else np.maximum(shade, 0)
    return tinted(plane.astype(np.float32, copy=False), tuple(np.asarray(colour, float)))


def blend(under: Array, over: Array, opacity: Array) -> Array:
    """One picture laid over another."""
    weight = opacity.astype(np.float32, copy=False)
    return cv2.blendLinear(under, over, 1 - weight, weight)


def darken(picture: Array, gain: Array) -> Array:
    """The picture times a gain for each pixel."""
    plane = gain.astype(np.float32, copy=False)
    return cv2.multiply(picture, cv2.merge([plane] * 3), dtype=cv2.CV_8U)


def cast_shadow(picture: Array, opacity: Array, random: Random, reach: float) -> Array:
    """The picture with the shadow of something up to `reach` pixels above it."""
    dx, dy = random.uniform(-reach, reach, 2)
    moved = cv2.warpAffine(opacity, np.array([[1, 0, dx], [0, 1, dy]]), (SIZE, SIZE))
    soft = cv2.blur(moved, (int(random.integers(2, 12)),) * 2)
    return darken(picture, 1 - random.uniform(0, 0.6) * soft)


def crumbs(random: Random, scale: float) -> Array:
    """The light and shade of a crumbly surface, about 0 and of unit spread."""
    return _cut(_crumb_sheet(int(random.integers(SHEETS))), random, scale)


def specks(random: Random, scale: float) -> Array:
    """The opacity of scattered grains, chips or fibres."""
    return _cut(_speck_sheet(int(random.integers(2 * SHEETS))), random, scale)


def _cut(sheet: Array, random: Random, scale: float) -> Array:
    span = min(round(SIZE / scale), SHEET_SIZE)
    x, y = random.integers(0, SHEET_SIZE - span + 1, 2)
    piece = sheet[y : y + span, x : x + span]
    if span > 1.5 * SIZE:
        piece = cv2.blur(piece, (2, 2))
    return cv2.resize(piece, (SIZE, SIZE))


def _grain(random: Random, radius: float, stretch: float) -> Array:
    """The outline of one grain somewhere on a sheet, in sixteenths of a pixel."""
    turns = (np.arange(6) + random.random(6)) * np.pi / 3
    points = (np.cos(turns) * stretch + 1j * np.sin(turns)) * radius * random.uniform(0.6, 1.2, 6)
    points = points * np.exp(2j * np.pi * random.random()) + complex(*SHEET_SIZE * random.random(2))
    return (16 * np.column_stack([points.real, points.imag])).astype(np.int32)


@cache
def _crumb_sheet(number: int) -> Array:
    random = np.random.default_rng([1, number])
    levels = np.full((SHEET_SIZE, SHEET_SIZE), 60, np.uint8)
    for _ in range(30_000):
        outline = _grain(
            random, log_uniform(random, 1.1, 4 + number % 5), random.uniform(1, 1 + number % 4)
        )
        level = min(255.0, 80 * random.lognormal(0, 0.35))
        cv2.fillConvexPoly(levels, outline + 20, (0.4 * level,), cv2.LINE_AA, 4)
        cv2.fillConvexPoly(levels, outline, (level,), cv2.LINE_AA, 4)
    sheet = levels.astype(np.float32)
    for grain in 2, 5, 14:
        sheet += random.uniform(3, 18) * clouds(random, SHEET_SIZE, SHEET_SIZE, grain)
    return np.asarray((sheet - sheet.mean()) / sheet.std(), np.float32)


@cache
def _speck_sheet(number: int) -> Array:
    random = np.random.default_rng([2, number])
    sheet = np.zeros((SHEET_SIZE, SHEET_SIZE), np.uint8)
    is_fibre, largest = number % 8 == 0, random.uniform(2.5, 7)
    for _ in range(round(log_uniform(random, 300, 9000))):
        radius = 0.7 if is_fibre else 0.7 + largest * random.random() ** 3
        stretch = random.uniform(3, 16) if is_fibre else 1 + 1.5 * random.random() ** 3
        opacity = random.uniform(110, 255)
        cv2.fillConvexPoly(sheet, _grain(random, radius, stretch), (opacity,), cv2.LINE_AA, 4)
    return sheet.astype(np.float32) / 255
