"""Shows a tray to the networks in blocks, so that their memory has a bound whatever its size."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from tray_planner.vision.arrays import Image, Plane, Points, without_margin
from tray_planner.vision.geometry.grid import Grid
from tray_planner.vision.networks.grader import Answers, ask_grader
from tray_planner.vision.networks.inputs import GRADER_SIDE

# Cells along a block's side, and those beyond it that the networks see for context.
BLOCK = 32
CONTEXT = 3


class Block(NamedTuple):
    """A rectified part of a tray and the lean of its cells, as the grader takes them.

    `first` is the (column, row) of the tray at which the picture's own grid begins. `own` picks,
    from the picture's cells, those that no other block answers for.
    """

    picture: Image
    lean: Points
    first: tuple[int, int]
    own: tuple[slice, slice]

    def cut(self, values: Plane) -> Plane:
        """The part for its own cells, of values that come at any whole number to a cell."""
        side = len(values) // len(self.lean)
        rows, cols = (slice(side * span.start, side * span.stop) for span in self.own)
        return values[rows, cols]


class TrayImage:
    """One tray in one image, along one grid."""

    def __init__(self, image: Image, grid: Grid) -> None:
        self.image, self.grid = image, grid

    @cached_property
    def blocks(self) -> list[Block]:
        """In reading order. Any usual tray is a single block."""
        blocks, lean = [], self.grid.lean(self.image)
        for (rows, own_rows), (cols, own_cols) in product(*map(_spans, lean.shape[:2])):
            picture = self.grid.part(rows, cols).rectify(self.image)
            first = cols.start, rows.start
            blocks.append(Block(picture, lean[rows, cols], first, (own_rows, own_cols)))
        return blocks

    @cached_property
    def picture(self) -> Image:
        """The whole tray as the grader sees it, without the margin."""
        return self.join([without_margin(block.picture, GRADER_SIDE) for block in self.blocks])

    def join(self, parts: list[Plane]) -> Plane:
        """One array for the tray, from one for each block."""
        cut = [block.cut(part) for block, part in zip(self.blocks, parts, strict=True)]
        across = -(-self.grid.cols // BLOCK)
        rows = [np.concatenate(cut[at : at + across], axis=1) for at in range(0, len(cut), across)]
        return np.concatenate(rows)

    def answers(self) -> Answers:
        """What the grader says of the whole tray."""
        parts = [ask_grader(block.picture, block.lean) for block in self.blocks]
        return Answers(*(self.join(list(field)) for field in zip(*parts, strict=True)))


def _spans(count: int) -> Iterator[tuple[slice, slice]]:
    """Along one axis, each block's cells with their context, and its own cells among those."""
    for start in range(0, count, BLOCK):
        stop = min(start + BLOCK, count)
        first = max(0, start - CONTEXT)
        yield slice(first, min(stop + CONTEXT, count)), slice(start - first, stop - first)
