"""The pixel encodings of sensor_msgs/Image, each as a way from rows of bytes to a BGR image."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from tray_planner.vision.arrays import Image, Plane

# In an honest YUV frame, colour has less detail than brightness. Swapped, it has this much more.
SWAPPED = 1.5


class Encoding(NamedTuple):
    """`conversion` is OpenCV's code. `chroma_rows` follow the picture's, as a share of them."""

    channels: int
    conversion: int | None
    sample_bytes: int = 1
    chroma_rows: float = 0.0


# OpenCV names a Bayer pattern by its second row, ROS by its first.
_ANY_DEPTH = {
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
}
_YUYV, _UYVY = Encoding(2, cv2.COLOR_YUV2BGR_YUY2), Encoding(2, cv2.COLOR_YUV2BGR_UYVY)
ENCODINGS = {
    **{
        f"{name}{8 * size}": Encoding(channels, conversion, size)
        for size in (1, 2)
        for name, (channels, conversion) in _ANY_DEPTH.items()
    },
    "yuyv": _YUYV,
    "yuv422_yuy2": _YUYV,
    "uyvy": _UYVY,
    "yuv422": _UYVY,
    "nv12": Encoding(1, cv2.COLOR_YUV2BGR_NV12, chroma_rows=0.5),
    "nv21": Encoding(1, cv2.COLOR_YUV2BGR_NV21, chroma_rows=0.5),
    "nv24": Encoding(1, None, chroma_rows=2),
    # What cv_bridge calls an OpenCV image that it is told nothing about.
    "8uc3": Encoding(3, None),
    "8uc4": Encoding(4, cv2.COLOR_BGRA2BGR),
}


def to_bgr(rows: Plane, width: int, height: int, encoding: Encoding, big_endian: bool) -> Image:
    """`rows` holds all the frame's bytes, a step to a row, with any padding."""
    if encoding == ENCODINGS["nv24"]:
        chroma = rows[height:].reshape(height, -1)[:, : 2 * width].reshape(height, width, 2)
        planes = np.dstack([rows[:height, :width], chroma[..., ::-1]])
        return cv2.cvtColor(planes, cv2.COLOR_YCrCb2BGR)
    samples = np.ascontiguousarray(rows[:, : width * encoding.channels * encoding.sample_bytes])
    if encoding.sample_bytes == 2:
        samples = _to_bytes(samples.view(">u2" if big_endian else "<u2"))
    pixels = samples.reshape(len(rows), width, encoding.channels)
    return pixels if encoding.conversion is None else cv2.cvtColor(pixels, encoding.conversion)


def has_swapped_bytes(rows: Plane, width: int, encoding: Encoding) -> bool:
    """Whether a frame that is said to be YUYV is plainly UYVY, or the other way round."""
    if encoding not in (_YUYV, _UYVY) or width < 4:
        return False
    groups = rows[:: max(1, len(rows) // 64), : 2 * width].astype(np.int16)
    detail = np.abs(groups[:, 4:] - groups[:, :-4])
    even, odd = detail[:, 0::2].mean(), detail[:, 1::2].mean()
    brightness, colour = (even, odd) if encoding == _YUYV else (odd, even)
    return bool(colour > SWAPPED * brightness + 0.1)


def _to_bytes(samples: Plane) -> Plane:
    """Sensors of 10, 12 or 14 bits may fill only the low end of their 16."""
    bits = max(10, int(samples.max()).bit_length())
    return np.asarray(samples >> (bits + bits % 2 - 8), np.uint8)
