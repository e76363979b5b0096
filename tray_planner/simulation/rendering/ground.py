"""All that never moves: the bench, the bin, the markers, trays of bare soil, and the light."""

from __future__ import annotations

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from tray_planner.simulation.rendering.canvas import Canvas, Picture, fill, lay
from tray_planner.station import Marker, Station
from tray_planner.station.model import WASTE_RADIUS
from tray_planner.station.optics.aruco import marker_corners, marker_pattern

# Colours are blue, green, red.
BENCH = (128, 132, 134)
BIN = (70, 48, 36)
PLASTIC = (44, 42, 41)
SOIL = (46, 62, 84)
PERLITE = (196, 204, 208)
ALGAE = (44, 72, 72)
# Half the side of a cell's opening, as a share of the pitch.
OPENING = 0.43
MAX_TEXTURE_PIXELS = 4_000_000


def draw_ground(station: Station, canvas: Canvas, random: np.random.Generator) -> Picture:
    """The whole picture without plants, gantry or light."""
    width, height = canvas.size
    shade = 1 + 0.03 * clouds(random, width, height, 40)
    picture = tinted(shade, BENCH)
    if station.waste is not None:
        turn = np.linspace(0, 2 * np.pi, 32)
        rim = station.waste + WASTE_RADIUS * np.column_stack([np.cos(turn), np.sin(turn)])
        fill(picture, canvas.pixels(rim.tolist()), BIN)
    for tray in station.trays:
        largest = math.sqrt(MAX_TEXTURE_PIXELS / len(tray.cells))
        side = max(4, round(min(canvas.cell_pixels(tray), largest)))
        lay(picture, tray_texture(tray.rows, tray.cols, side, random), canvas.corners(tray))
    for marker in station.camera.markers:
        _draw_marker(picture, canvas, marker, station.camera.dictionary)
    return picture


def draw_light(size: tuple[int, int], random: np.random.Generator) -> Picture:
    """Gains, 128 for 1: a colour cast, a slope, dark corners and a glazing bar's soft shadow."""
    y, x = np.mgrid[-1:1:48j, -1:1:64j]
    slope, bar = random.uniform(-0.14, 0.14, 2), random.uniform(0, np.pi)
    from_bar = x * np.cos(bar) + y * np.sin(bar) - random.uniform(-0.6, 0.6)
    gain = (1.1 + slope[0] * x + slope[1] * y) * (1 - 0.12 * (x * x + y * y))
    gain *= 1 - 0.25 * np.exp(-((from_bar / 0.12) ** 2))
    light = tinted(gain.astype(np.float32), tuple(128 * random.uniform(0.92, 1.08, 3)))
    return np.asarray(cv2.resize(light, size), np.uint8)


def tinted(shade: NDArray[np.float32], colour: tuple[float, ...]) -> Picture:
    """A picture of this colour, times the shade of each pixel."""
    return np.asarray(cv2.merge([cv2.convertScaleAbs(shade, alpha=c) for c in colour]), np.uint8)


def clouds(
    random: np.random.Generator, width: int, height: int, grain: float
) -> NDArray[np.float32]:
    """Smooth noise of about unit spread, with features `grain` pixels across."""
    shape = math.ceil(height / grain) + 1, math.ceil(width / grain) + 1
    coarse = random.standard_normal(shape, np.float32)
    return np.asarray(cv2.resize(coarse, (width, height)), np.float32)


def tray_texture(rows: int, cols: int, side: int, random: np.random.Generator) -> Picture:
    """A tray of bare soil from straight above, `side` pixels to a cell."""
    width, height = cols * side, rows * side
    crumbs = 1 + 0.2 * clouds(random, width, height, max(1.5, side / 20))
    crumbs += 0.1 * clouds(random, width, height, side)
    texture = tinted(crumbs, SOIL)
    film = np.clip(clouds(random, width, height, side / 2) - 0.9, 0, 1)
    texture = np.asarray(cv2.blendLinear(texture, tinted(crumbs, ALGAE), 1 - film, film), np.uint8)
    texture[clouds(random, width, height, max(1.2, side / 22)) > 1.6] = PERLITE

    offset = np.abs((np.arange(side) + 0.5) / side - 0.5)
    from_centre = (offset[:, None] ** 6 + offset**6) ** (1 / 6)
    wall = np.clip((from_centre - OPENING) * side + 0.5, 0, 1).astype(np.float32)
    wall = np.tile(wall, (rows, cols))
    plastic = tinted(1 + 0.08 * clouds(random, width, height, side), PLASTIC)
    return np.asarray(cv2.blendLinear(texture, plastic, 1 - wall, wall), np.uint8)


def _draw_marker(picture: Picture, canvas: Canvas, marker: Marker, dictionary: str) -> None:
    pattern = marker_pattern(dictionary, marker.id)
    paper = np.pad(pattern, 1, constant_values=255).clip(25, 220)
    corners = canvas.pixels(marker_corners(marker, len(paper) / len(pattern)))
    # Enlarged to a texel a pixel, with soft edges where a square ends inside one.
    side = int(np.clip(np.linalg.norm(corners[1] - corners[0]), len(paper), 2000))
    sharp = cv2.resize(paper, None, fx=64, fy=64, interpolation=cv2.INTER_NEAREST)
    texture = cv2.resize(sharp, (side, side), interpolation=cv2.INTER_AREA)
    lay(picture, np.asarray(cv2.cvtColor(texture, cv2.COLOR_GRAY2BGR), np.uint8), corners)
