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

    If any cell is in doubt, the answers are the mean over the picture's four quarter turns.
    """
    first = _ask_turned(picture, lean, 0)
    chance = expit(first.plant)
    if not ((chance > IN_DOUBT[0]) & (chance < IN_DOUBT[1]) & (first.blocked < 0)).any():
        return first
    looks = [first, *(_ask_turned(picture, lean, turns) for turns in (1, 2, 3))]
    mean = Answers(*(np.mean(values, axis=0) for values in zip(*looks, strict=True)))
    return mean._replace(features=first.features)


def _ask_turned(picture: Image, lean: Points, turns: int) -> Answers:
    """Asks about the picture turned anticlockwise by quarter turns, and turns the answers back."""
    for _ in range(turns):
        picture = cv2.rotate(picture, cv2.ROTATE_90_COUNTERCLOCKWISE)
        lean = np.rot90(lean)[..., ::-1] * (1, -1)
    inputs = {"picture": normalise(picture), "lean": spread_lean(lean)}
    outputs = run("grader", inputs, ["answers", "features", "foliage"])
    answers, features, foliage = (np.rot90(output, -turns) for output in outputs)
    plant, log_area, log_spread, blocked, no_tray, label = answers.transpose(2, 0, 1)
    foliage = without_margin(foliage[..., 0], FOLIAGE_SIDE)
    return Answers(plant, log_area, log_spread, blocked, no_tray, label, features, foliage)


def spread_lean(lean: Points) -> Points:
    """The lean of each cell, at the three points to a cell at which the network takes it."""
    rows, cols = lean.shape[:2]
    return cv2.resize(np.ascontiguousarray(lean, np.float32), (3 * cols + 3, 3 * rows + 3))
