"""The network that says, for each cell, whether a plant is rooted in it and how large it is."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, PerCell, Plane, Points, without_margin
from tray_planner.vision.networks.inputs import GRADER_SIDE, normalise
from tray_planner.vision.networks.running import run

OUTPUTS = "plant", "log_area", "log_spread", "blocked", "no_tray", "label"
FEATURES = 64
# Pixels to a cell in the foliage mask.
FOLIAGE_SIDE = GRADER_SIDE // 4


class Answers(NamedTuple):
    """What the grader says of each cell.

    `plant`, `blocked`, `no_tray` and `label` are log odds, the last that what blocks the cell is
    only a label.
    `log_area` is the log of the share of a cell
    that the plant would cover, and `log_spread` the log of the mean error of that. `features` is
    the last layer's input, on which a crop profile builds. `foliage` is log odds per pixel.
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
    """`picture` is from `Grid.rectify` at `GRADER_SIDE`, and `lean` from `Grid.lean`."""
    inputs = {"picture": normalise(picture), "lean": spread_lean(lean)}
    answers, features, foliage = run("grader", inputs, ["answers", "features", "foliage"])
    plant, log_area, log_spread, blocked, no_tray, label = answers.transpose(2, 0, 1)
    foliage = without_margin(foliage[..., 0], FOLIAGE_SIDE)
    return Answers(plant, log_area, log_spread, blocked, no_tray, label, features, foliage)


def spread_lean(lean: Points) -> Points:
    """The lean of each cell, at the three points to a cell at which the network takes it."""
    rows, cols = lean.shape[:2]
    return cv2.resize(np.ascontiguousarray(lean, np.float32), (3 * cols + 3, 3 * rows + 3))
