"""From stored tiles to batches, each tile cropped, turned and lit anew."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from training.drawing.paint import CELLS, SIDE, SIZE, Array, Random, chance
from training.drawing.tiles import FOLIAGE_STEP, MASK_STEP, Tile
from tray_planner.vision.networks.grader import spread_lean
from tray_planner.vision.networks.inputs import LOCATOR_SIDE, normalise
from tray_planner.vision.networks.locator import STEP

Batch = dict[str, Array]
# Cells in one batch of the grader, margins included.
BATCH_CELLS = 12 * (CELLS + 1) ** 2
LOCATOR_BATCH = 32


def grader_batch(tiles: Sequence[Tile], random: Random) -> Batch:
    """Whole tiles as a rule, and now and then small crops, since trays may be small."""
    rows, cols = random.integers(1, CELLS + 1, 2) if chance(random, 0.12) else (CELLS, CELLS)
    count = min(40, BATCH_CELLS // ((rows + 1) * (cols + 1)))
    chosen = random.integers(len(tiles), size=count)
    return _stacked([_grader_example(tiles[index], rows, cols, random) for index in chosen])


def locator_batch(tiles: Sequence[Tile], random: Random) -> Batch:
    """Tiles as they look through corners that are off: shifted, turned and stretched."""
    chosen = random.integers(len(tiles), size=LOCATOR_BATCH)
    return _stacked([_locator_example(tiles[index], random) for index in chosen])


def _stacked(examples: list[Batch]) -> Batch:
    return {key: np.stack([example[key] for example in examples]) for key in examples[0]}


def _relit(picture: Array, random: Random) -> Array:
    saturation = random.lognormal(0, 0.18)
    mix = saturation * np.eye(3) + (1 - saturation) / 3
    mix += random.normal(0, 0.025, (3, 3))
    gains = random.lognormal(0, 0.05, 3) * random.lognormal(-0.04, 0.1)
    return cv2.transform(picture, gains[:, None] * mix)


class _Turn:
    """One of the eight ways to flip and turn a square."""

    def __init__(self, random: Random) -> None:
        self.swap, self.flip_x, self.flip_y = (chance(random, 0.5) for _ in range(3))

    def plane(self, values: Array) -> Array:
        values = values.swapaxes(0, 1) if self.swap else values
        return values[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]

    def picture(self, picture: Array) -> Array:
        """As `plane`, which is many times slower on three bytes to a pixel."""
        picture = cv2.transpose(picture) if self.swap else picture
        picture = cv2.flip(picture, 1) if self.flip_x else picture
        return cv2.flip(picture, 0) if self.flip_y else picture

    def vectors(self, values: Array) -> Array:
        turned = self.plane(values)[..., :: -1 if self.swap else 1]
        return turned * np.array([-1 if self.flip_x else 1, -1 if self.flip_y else 1], np.float32)


def _grader_example(tile: Tile, rows: int, cols: int, random: Random) -> Batch:
    turn = _Turn(random)
    # A crop starts at the tray's corner where that shows, as a small tray has edges all round.
    first = np.argwhere(turn.plane(tile.present))[:1].sum(axis=0) + random.choice([0, 0, 3], 2)
    top, left = np.minimum(first, (CELLS - rows, CELLS - cols))

    def cells(values: Array) -> Array:
        return values[top : top + rows, left : left + cols]

    def pixels(values: Array, step: int) -> Array:
        side = SIDE // step
        return values[top * side : (top + rows + 1) * side, left * side : (left + cols + 1) * side]

    return {
        "picture": normalise(_relit(pixels(turn.picture(tile.picture), 1), random)),
        "lean": spread_lean(cells(turn.vectors(tile.lean))),
        "foliage": pixels(turn.plane(tile.foliage), FOLIAGE_STEP) / np.float32(255),
        "to_root": pixels(turn.vectors(tile.to_root), MASK_STEP),
        "area": cells(turn.plane(tile.area)),
        "faint": cells(turn.plane(tile.faint)),
        "hidden": cells(turn.plane(tile.hidden)),
        "label": cells(tile.label),
        "present": cells(turn.plane(tile.present)),
    }


def _locator_example(tile: Tile, random: Random) -> Batch:
    turn = _Turn(random)
    size = CELLS * LOCATOR_SIDE
    # From the example's cells to the tile's, both counted from the top-left corner.
    linear = np.eye(2) + random.normal(0, 0.05 if chance(random, 0.4) else 0.012, (2, 2))
    shift = (CELLS + 1) / 2 + random.uniform(-0.5, 0.5, 2) - linear @ np.full(2, CELLS / 2)

    def seen(values: Array, side: int, output_side: int, interpolation: int) -> Array:
        scale = linear * side / output_side
        matrix = np.column_stack([scale, side * shift + scale @ (0.5, 0.5) - 0.5])
        flags = interpolation | cv2.WARP_INVERSE_MAP
        shape = (CELLS * output_side,) * 2
        return cv2.warpAffine(values, matrix, shape, flags=flags, borderMode=cv2.BORDER_REPLICATE)

    small = cv2.resize(
        tile.picture, (SIZE * LOCATOR_SIDE // SIDE,) * 2, interpolation=cv2.INTER_AREA
    )
    picture = seen(turn.picture(small), LOCATOR_SIDE, LOCATOR_SIDE, cv2.INTER_LINEAR)
    # The offset from a cell's centre jumps at each wall, but the centre's own slip does not.
    mask_side, points_side = SIDE // MASK_STEP, LOCATOR_SIDE // STEP
    offset = turn.vectors(tile.offset)
    slip = np.ascontiguousarray(
        (offset - _points(len(offset), mask_side) + 0.5) % 1 - 0.5, np.float32
    )
    place = _points(size // STEP, points_side) @ linear.T + shift
    phase = 2 * np.pi * (place + seen(slip, mask_side, points_side, cv2.INTER_NEAREST))
    visible = np.ascontiguousarray(turn.plane(tile.visible), np.float32)
    waves = np.stack([np.cos(phase), np.sin(phase)], axis=3).reshape(*phase.shape[:2], 4)
    shown = seen(visible, mask_side, points_side, cv2.INTER_LINEAR)[..., None]
    return {
        "picture": normalise(_relit(picture, random)),
        "waves": np.asarray(waves * shown, np.float32),
    }


def _points(count: int, side: int) -> Array:
    axis = (np.arange(count) + 0.5) / side
    return np.dstack(np.meshgrid(axis, axis))
