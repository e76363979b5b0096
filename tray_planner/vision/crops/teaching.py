"""Adapts the grader to a crop, from cells whose grades a person has checked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tray_planner.station import CellState, InputError
from tray_planner.vision.arrays import PerCell, Plane
from tray_planner.vision.cells.grading import WEAK_RATIO, typical_area
from tray_planner.vision.cells.survey import Survey
from tray_planner.vision.crops.profiles import CropProfile, Example
from tray_planner.vision.networks.grader import FEATURES, FOLIAGE_SIDE, Answers, ask_grader

# Log odds: how far a lesson may be expected to move the grader's answer, and how sure it makes it.
PRIOR_SPREAD = 5.0
TAUGHT_ODDS = 3.0
# How far apart two cells' features may point for one to say something of the other.
LIKENESS = 0.2


def examples_from(survey: Survey, lines: Sequence[str]) -> tuple[Example, ...]:
    """A surveyed tray with its corrected map. Cells that the camera cannot see teach nothing."""
    grid, symbols = survey.grid, np.array([list(line) for line in lines])
    if symbols.shape != (grid.rows, grid.cols):
        found = "{} rows of {}".format(*symbols.shape)
        raise InputError(f"the map has {found}, but the tray has {grid.rows} rows of {grid.cols}")
    symbols[survey.unseen] = CellState.UNKNOWN.symbol
    examples = []
    for block in survey.location.seen.blocks:
        (left, top), (rows, cols) = block.first, block.lean.shape[:2]
        own = np.full((rows, cols), CellState.UNKNOWN.symbol)
        own[block.own] = symbols[top : top + rows, left : left + cols][block.own]
        if (own != CellState.UNKNOWN.symbol).any():
            examples.append(Example.of(block.picture, list(map("".join, own)), block.lean))
    return tuple(examples)


class Adaptation:
    """What a profile teaches: a correction to the odds of a plant, and the limit for weak ones.

    The correction is a Gaussian process on the grader's last layer. It reaches cells that look
    like taught ones, and fades to nothing for others.
    `weak_ratio` is None unless the maps contradict the usual one.
    """

    def __init__(self, profile: CropProfile) -> None:
        features, odds, symbols, sizes = [np.empty((0, FEATURES))], [], [], []
        for example in profile.examples:
            answers = ask_grader(example.picture(), example.lean_by_cell())
            cells = np.array([list(line) for line in example.cells])
            known = cells != CellState.UNKNOWN.symbol
            areas = np.exp(answers.log_area)
            typical = typical_area(areas[np.where(known, cells != ".", answers.plant > 0)])
            features.append(answers.features[known])
            odds += answers.plant[known].tolist()
            symbols += cells[known].tolist()
            sizes += (areas[known] / max(typical, 1e-9)).tolist()
        labels = np.array(symbols, str)
        self._taught = _directions(np.concatenate(features))
        self._weights = _fit(self._likeness(self._taught), np.array(odds), labels != ".")
        self.weak_ratio = _weak_ratio(np.array(sizes), labels)

    def __call__(self, answers: Answers) -> Answers:
        """The grader's answers, corrected."""
        directions = _directions(answers.features)
        correction = np.array([self._likeness(row) @ self._weights for row in directions])
        # What is taught to be no plant, such as moss, is no foliage either.
        by_pixel = np.kron(np.minimum(correction, 0), np.ones((FOLIAGE_SIDE, FOLIAGE_SIDE)))
        plant, foliage = answers.plant + correction, answers.foliage + by_pixel
        return answers._replace(plant=plant, foliage=foliage)

    def _likeness(self, directions: Plane) -> Plane:
        """The kernel between these cells and the taught ones."""
        return np.asarray(PRIOR_SPREAD**2 * np.exp((directions @ self._taught.T - 1) / LIKENESS**2))


def _directions(features: PerCell) -> Plane:
    return np.asarray(features / (np.linalg.norm(features, axis=-1, keepdims=True) + 1e-9))


def _fit(kernel: Plane, odds: Plane, planted: Plane) -> Plane:
    """Each taught cell's weight. One that is already right asks for no correction near it."""
    wanted = np.where(planted, np.maximum(odds, TAUGHT_ODDS), np.minimum(odds, -TAUGHT_ODDS))
    return np.asarray(np.linalg.solve(kernel + np.eye(len(odds)), wanted - odds))


def _weak_ratio(sizes: Plane, labels: Plane) -> float | None:
    """The ratio that contradicts the fewest cells, and of those the nearest to the usual one."""
    weak, healthy = sizes[labels == "w"], sizes[labels == "o"]

    def rank(ratio: float) -> tuple[int, float]:
        return int((weak >= ratio).sum() + (healthy < ratio).sum()), abs(ratio - WEAK_RATIO)

    # A map without any weak cell may be one in which nobody graded the size.
    best = min([WEAK_RATIO, *np.arange(0.05, 0.75, 0.05).round(2).tolist()], key=rank)
    if not len(weak) or best == WEAK_RATIO:
        return None
    # Clear of the nearest plant, since weak needs confidence.
    above = sizes[(labels == "o") & (sizes >= best)]
    return float(min((best + above.min()) / 2, 1.3 * best)) if len(above) else best
