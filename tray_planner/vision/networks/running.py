"""Runs an ONNX file through OpenCV."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from tray_planner.station import InputError
from tray_planner.vision.arrays import Plane

FOLDER = Path(__file__).parent
# A loaded network holds its inputs and outputs, so only one thread may use it at a time.
_LOCK = threading.Lock()


def run(name: str, inputs: Mapping[str, Plane], outputs: Sequence[str]) -> list[Plane]:
    """These outputs of a shipped network. All arrays are rows, columns and channels."""
    with _LOCK:
        network = _load(name)
        for key, planes in inputs.items():
            network.setInput(np.stack(cv2.split(planes))[None], key)
        return [blob[0].transpose(1, 2, 0).copy() for blob in network.forward(list(outputs))]


@cache
def _load(name: str) -> cv2.dnn.Net:
    file = FOLDER / f"{name}.onnx"
    try:
        return cv2.dnn.readNetFromONNX(str(file))
    except cv2.error:
        raise InputError(f"{file}: missing or damaged; install tray_planner again") from None
