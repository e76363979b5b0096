"""Where the cells of one tile lie, and from where the camera sees them."""

from __future__ import annotations

import numpy as np

from training.drawing.paint import CELLS, SIDE, SIZE, Array, Random, chance, log_uniform

# Cells are drawn in a ring round the labelled ones too, since their leaves reach in.
SPAN = CELLS + 2


class Layout:
    """Cell (row, col) has its centre near pixel (col, row) * SIDE; the labelled ones start at 1.

    `present` says which cells the tray has. `dx` and `dy` are each pixel's offset in cells from
    its own cell's centre. `lean` is how far, in cells, a point one cell above the rim appears to
    move: the tangent of the angle of view.
    """

    def __init__(self, random: Random, loose: float, has_tray: bool) -> None:
        row, col = np.indices((SPAN, SPAN))
        nominal = np.dstack([col, row]).astype(np.float32)
        from_middle = nominal - (SPAN - 1) / 2
        # The grid is never found exactly, and a lens bends it.
        error = log_uniform(random, 0.005, 0.07)
        slip = random.normal(0, error, 2) + from_middle @ random.normal(0, error / 4, (2, 2))
        slip += random.normal(0, loose, slip.shape)
        self.centres: Array = (nominal + slip.clip(-0.25, 0.25)).astype(np.float32)

        first = [self._edge(random), self._edge(random)]
        last = [max(start, SPAN - 1 - self._edge(random)) for start in first]
        if chance(random, 0.04):
            first = random.integers(1, 4, 2).tolist()
            last = (first + random.integers(0, 4, 2)).tolist()
        self._first, self._last = first, last
        self.present = np.asarray(((nominal >= first) & (nominal <= last)).all(axis=2) & has_tray)

        axis = ((np.arange(SIZE) + 0.5) / SIDE).astype(np.float32)
        self.x, self.y = np.meshgrid(axis, axis)
        self.dx = self.x - self.spread(self.centres[..., 0])
        self.dy = self.y - self.spread(self.centres[..., 1])

        slant = random.normal(0, 0.33 if chance(random, 0.6) else 0.1, 2).clip(-0.75, 0.75)
        self.lean: Array = slant + from_middle / log_uniform(random, 8, 40)

    def beyond(self) -> Array:
        """How many cells outside the tray's grid each pixel lies; negative within it."""
        x, y = np.round(self.x) + self.dx, np.round(self.y) + self.dy
        (left, top), (right, bottom) = self._first, self._last
        return np.asarray(np.max([left - x, x - right, top - y, y - bottom], axis=0) - 0.5)

    @staticmethod
    def _edge(random: Random) -> int:
        """How many rings in from the tile's side the tray begins."""
        return int(random.choice([0, 1, 2, 3], p=[0.66, 0.27, 0.06, 0.01]))

    @staticmethod
    def spread(values: Array) -> Array:
        """One value per cell, as one value per pixel."""
        whole = np.asarray(values, np.float32).repeat(SIDE, axis=1).repeat(SIDE, axis=0)
        return whole[SIDE // 2 : -SIDE // 2, SIDE // 2 : -SIDE // 2]
