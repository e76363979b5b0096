"""Which cell each piece of foliage grows from, and so how large each cell's own plant is."""

from __future__ import annotations

import numpy as np

from tray_planner.vision.arrays import SOWN_WITHIN, PerCell, by_cell, middles
from tray_planner.vision.foliage import Foliage
from tray_planner.vision.pieces import CORE_REACH, Pieces

# Cells from a cell's centre within which a plant may stand.
STEM_REACH = 0.4
LEAST_PIXELS = 5
# Shares of a typical plant: more than a single leaf, and more than a tuft of moss.
WHOLE_PLANT = 0.55
MOSS = 0.2
# A plant among touching neighbours covers this share of the cell's core.
CORE_COVER = 0.15
# A single leaf fills at least this share of its convex hull.
LEAF_SOLIDITY = 0.9


def plant_areas(foliage: Foliage, side: int, least_area: float) -> PerCell:
    """The leaf area of each cell's own plant, as a share of the cell; 0 where none grows."""
    cover = by_cell(foliage.leaves, side).mean(axis=(2, 3))
    shown = middles(foliage.leaves, side, 0.35).sum(axis=2) >= least_area * side**2
    if not shown.any():
        return np.zeros(cover.shape)
    typical = float(np.quantile(cover[shown], 0.6))
    pieces = Pieces(foliage, side, typical)
    whole = pieces.area >= WHOLE_PLANT * typical

    # Seed leaves can show as two specks. The further out one lies, the likelier it is moss.
    sown = pieces.leads & (pieces.offset < SOWN_WITHIN)
    together = np.bincount(pieces.cell, pieces.clear * sown, cover.size)[pieces.cell]
    least = least_area * (1 + (pieces.offset / SOWN_WITHIN) ** 2)
    least = np.maximum(least, LEAST_PIXELS / side**2)
    real = np.where(sown, together, pieces.clear) >= least
    real |= pieces.area >= np.maximum(MOSS * typical, least)

    # Leaves that ring a hole lie along its walls; a plant that grew off centre only touches them.
    free = (pieces.contact < np.sqrt(pieces.area)) & (pieces.offset < STEM_REACH)
    stands = free & (pieces.leads | whole)
    covers = pieces.core > CORE_COVER * min(typical, (2 * CORE_REACH) ** 2)
    own = pieces.area * (real & (stands | covers))
    for index in np.flatnonzero((own > 0) & ~whole & ~pieces.leads).tolist():
        own[index] = 0 if pieces.solidity(index) >= LEAF_SOLIDITY else pieces.own_part(index)

    areas = np.bincount(pieces.cell, own, cover.size)
    # The loose leaves of a plant whose stalks are too thin to see.
    loose = np.bincount(pieces.cell, pieces.area * (pieces.leads & (own == 0)), cover.size)
    return np.where(areas > 0, areas + loose, 0).reshape(cover.shape)
