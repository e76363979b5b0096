"""Finds the plants that chance has drawn in the colour of their soil, or that the camera lost.

Asked to find those too, the network would learn that any bare cell may hide a plant.
"""

from __future__ import annotations

import cv2
import numpy as np

from training.drawing.canopy import Canopy
from training.drawing.layout import SPAN
from training.drawing.paint import SIDE, Array

# Squared distances from the ground's colour, in its own spread: what the ground itself often
# reaches, and the sum beyond that which makes a plant show.
USUAL = 6
LEGIBLE = 30


def faint_plants(picture: Array, canopy: Canopy, ground: Array) -> Array:
    """Per cell, whether its plant is in the open and yet does not show against the `ground`."""
    samples = ground & (cv2.dilate(canopy.foliage, np.ones((3, 3))) == 0)
    if samples.sum() < SIDE**2:
        return np.zeros((SPAN, SPAN), bool)
    logs = np.log(cv2.GaussianBlur(picture, (3, 3), 0.6).astype(np.float32) + 12)
    bare = logs[samples][::5]
    whiten = np.linalg.cholesky(np.linalg.inv(np.cov(bare.T) + 2e-4 * np.eye(3)))
    leafy = canopy.owner > 0
    distance = (((logs[leafy] - bare.mean(axis=0)) @ whiten) ** 2).sum(axis=1)
    owners = canopy.owner[leafy] - 1
    evidence = np.bincount(owners, (distance - USUAL).clip(0, LEGIBLE / 2), SPAN**2)
    in_open = np.bincount(owners, minlength=SPAN**2) + 1 > 0.3 * SIDE**2 * canopy.area.ravel()
    return ((canopy.area.ravel() > 0) & in_open & (evidence < LEGIBLE)).reshape(SPAN, SPAN)
