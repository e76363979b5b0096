"""From the size of each cell's plant to its state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tray_planner.station import Camera, CellState, Role, Tray
from tray_planner.vision.arrays import Plane
from tray_planner.vision.survey import Survey

WEAK_RATIO = 1 / 3
# Fewer plants than this say little of what is typical.
FEW_PLANTS = 8


def grade(trays: Sequence[Tray], surveys: Sequence[Survey], camera: Camera) -> tuple[Tray, ...]:
    plants = [survey.area[(survey.area > 0) & ~survey.unknown] for survey in surveys]
    typical = [typical_area(areas) for areas in plants]
    graded = []
    for tray, survey, own, standard in zip(trays, surveys, plants, typical, strict=True):
        for other, others_standard in zip(trays, typical, strict=True):
            # A supply that has been picked over holds mostly weak plants, and one of those
            # would be thrown out of the target again at the next look.
            feeds = (tray.role, other.role) == (Role.SUPPLY, Role.TARGET)
            if feeds or len(own) < FEW_PLANTS:
                standard = max(standard, others_standard * _leniency(tray, other))
        ratio = WEAK_RATIO if camera.weak_ratio is None else camera.weak_ratio
        limit = ratio * standard if camera.weak_below is None else camera.weak_below
        states = np.select(
            [survey.unknown, survey.area == 0, survey.area < limit],
            [CellState.UNKNOWN, CellState.EMPTY, CellState.WEAK],
            CellState.HEALTHY,
        )
        graded.append(replace(tray, cells=tuple(map(CellState, states[::-1].T.ravel().tolist()))))
    return tuple(graded)


def typical_area(areas: Plane) -> float:
    """The median of the plants not dwarfed by the largest: a sound one, even if most are weak."""
    if not len(areas):
        return 0.0
    return float(np.median(areas[areas >= np.quantile(areas, 0.95) / 4]))


def _leniency(tray: Tray, other: Tray) -> float:
    """A plant from the other tray's smaller cells would cover less of one of these."""
    return min(1.0, other.pitch[0] * other.pitch[1] / (tray.pitch[0] * tray.pitch[1]))
