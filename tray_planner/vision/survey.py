"""Measures the plant in each cell of one tray."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tray_planner.vision.arrays import Image, PerCell, Plane, by_cell, middles
from tray_planner.vision.colours import measure_colours
from tray_planner.vision.foliage import find_foliage
from tray_planner.vision.grid import Grid
from tray_planner.vision.rooting import plant_areas
from tray_planner.vision.thresholds import DEFAULTS, Thresholds
from tray_planner.vision.visibility import doubts

# Foliage is astray if the cells' centres are hardly greener than the whole tray, though there are
# gaps in it and at least this much of it.
ASTRAY_COVER = 0.08, 0.6
ASTRAY_FOCUS = 1.15
ASTRAY_CELLS = 12
# In such a tray, a cell with this much foliage over it counts as planted.
COVERED = 0.1


@dataclass(frozen=True)
class Survey:
    """`area` is the share of each cell that its own plant covers. `foliage` is rectified."""

    grid: Grid
    foliage: Plane
    area: PerCell
    unknown: PerCell
    problem: str


def survey(image: Image, grid: Grid, thresholds: Thresholds = DEFAULTS) -> Survey:
    tray, side = grid.rectify(image), grid.side
    foliage = find_foliage(measure_colours(tray, side), side, thresholds)
    area = plant_areas(foliage, side, thresholds.least_area)
    reasons = list(doubts(image, grid, tray, foliage.leaves, area))
    problems = []
    cover = by_cell(foliage.leaves, side).mean(axis=(2, 3))
    if _is_astray(foliage.leaves, side):
        # No leaf can be traced to its cell, so none may be discarded or planted over.
        area = np.where((area > 0) | (cover > COVERED), cover.mean(), 0)
        reasons.append(("in doubt", area == 0))
        problems.append("the leaves do not follow the grid: overgrown, or the corners are off")

    unknown = np.zeros(area.shape, bool)
    counts: dict[str, int] = {}
    for reason, cells in reasons:
        if count := int((cells & ~unknown).sum()):
            counts[reason] = counts.get(reason, 0) + count
            unknown |= cells
    for reason, count in counts.items():
        problems.append(f"{count} {'cell is' if count == 1 else 'cells are'} {reason}")
    return Survey(grid, foliage.leaves, area, unknown, ", ".join(problems))


def _is_astray(leaves: Plane, side: int) -> bool:
    cover, at_centres = leaves.mean(), middles(leaves, side, 0.25).mean()
    enough = leaves.size >= ASTRAY_CELLS * side**2
    has_gaps = ASTRAY_COVER[0] < cover < ASTRAY_COVER[1]
    return bool(enough and has_gaps and at_centres < ASTRAY_FOCUS * cover)
