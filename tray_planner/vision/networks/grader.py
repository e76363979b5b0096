"""The network that says, for each cell, whether a plant is rooted in it and how large it is."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import expit

from tray_planner.vision.arrays import Image, PerCell, Plane, Points, without_margin
from tray_planner.vision.networks.inputs import GRADER_SIDE, normalise
from tray_planner.vision.networks.running import run

OUTPUTS = "plant", "log_area", "log_spread", "blocked", "no_tray", "label"
FEATURES = 64
# Pixels to a cell in the foliage mask.
FOLIAGE_SIDE = GRADER_SIDE // 4
# The chances of a plant between which a cell is worth more looks.
IN_DOUBT = 0.05, 0.9


class Answers(NamedTuple):
    """What the grader says of each cell.

    `plant`, `blocked`, `no_tray` and `label` are log odds, the last that what blocks the cell is
    only a label. `log_area` is the log of the share of a cell that the plant would cover, and
    `log_spread` the log of the mean error of that. `features` is the last layer's input, on which
    a crop profile builds. `foliage` is log odds per pixel.
    """

    plant: PerCell
    log_area: PerCell
    log_spread: PerCell
    blocked: PerCell
    no_tray: PerCell
    label: PerCell
    features: PerCell
    foliage: Plane


def ask_grader(picture: Image, lean: Points) -> Answers:
    """`picture` is from `Grid.rectify` at `GRADER_SIDE`, and `lean` from `Grid.lean`.

    The part of the tray that holds cells in doubt gets three more looks, each a quarter turn on.
    Its answers are the mean of the four.
    """
    planes = normalise(picture)
    answers, features, foliage = _run_turned(planes, lean, 0)
    chance, is_clear = expit(answers[..., 0]), answers[..., OUTPUTS.index("blocked")] < 0
    in_doubt = (chance > IN_DOUBT[0]) & (chance < IN_DOUBT[1]) & is_clear
    if in_doubt.any():
        own = tuple(slice(cells.min(), cells.max() + 1) for cells in np.nonzero(in_doubt))
        answers[own] = (answers[own] + _sum_of_turned_looks(planes, lean, own)) / 4
    plant, log_area, log_spread, blocked, no_tray, label = answers.transpose(2, 0, 1)
    foliage = without_margin(foliage[..., 0], FOLIAGE_SIDE)
    return Answers(plant, log_area, log_spread, blocked, no_tray, label, features, foliage)


def _sum_of_turned_looks(planes: Plane, lean: Points, own: tuple[slice, ...]) -> PerCell:
    """For these rows and columns, each seen with its neighbours."""
    top, left = (max(span.start - 1, 0) for span in own)
    bottom, right = (min(span.stop + 1, size) for span, size in zip(own, lean.shape, strict=False))
    # The picture has half a cell more on each side.
    side = GRADER_SIDE
    part = planes[side * top : side * (bottom + 1), side * left : side * (right + 1)]
    total = np.zeros((*lean.shape[:2], len(OUTPUTS)), np.float32)
    for turns in 1, 2, 3:
        total[top:bottom, left:right] += _run_turned(part, lean[top:bottom, left:right], turns)[0]
    return total[own]


def _run_turned(planes: Plane, lean: Points, turns: int) -> list[Plane]:
    """Runs the network on the picture turned anticlockwise, and turns its outputs back."""
    for _ in range(turns):
        planes = cv2.rotate(planes, cv2.ROTATE_90_COUNTERCLOCKWISE)
        lean = np.rot90(lean)[..., ::-1] * (1, -1)
    inputs = {"picture": planes, "lean": spread_lean(lean)}
    outputs = run("grader", inputs, ["answers", "features", "foliage"])
    return [np.rot90(output, -turns) for output in outputs]


def spread_lean(lean: Points) -> Points:
    """The lean of each cell, at the three points to a cell at which the network takes it."""
    rows, cols = lean.shape[:2]
    return cv2.resize(np.ascontiguousarray(lean, np.float32), (3 * cols + 3, 3 * rows + 3))
