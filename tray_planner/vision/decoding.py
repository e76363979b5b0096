"""From what a camera driver or a photo file holds to a BGR image."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from tray_planner.station import InputError
from tray_planner.station.limits import MAX_IMAGE_PIXELS
from tray_planner.vision.arrays import Image

# Bytes per pixel, and the conversion. ROS's plain yuv422 is UYVY. OpenCV names a Bayer pattern
# by its second row, ROS by its first.
ENCODINGS = {
    "bgr8": (3, None),
    "rgb8": (3, cv2.COLOR_RGB2BGR),
    "bgra8": (4, cv2.COLOR_BGRA2BGR),
    "rgba8": (4, cv2.COLOR_RGBA2BGR),
    "yuyv": (2, cv2.COLOR_YUV2BGR_YUY2),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2BGR_YUY2),
    "uyvy": (2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422": (2, cv2.COLOR_YUV2BGR_UYVY),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2BGR),
}
# A 16-bit PNG with alpha that does not compress at all.
MAX_PHOTO_BYTES = 8 * MAX_IMAGE_PIXELS
# OpenCV's remap indexes pixels with 16 bits.
MAX_SIDE = 32_766
_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG = b"\xff\xd8"
_JPEG_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def decode_raw(data: Any, width: int, height: int, step: int, encoding: str) -> Image:
    """The fields of a sensor_msgs/Image; `data` is any buffer of bytes."""
    if encoding.lower() not in ENCODINGS:
        cause = "has no colour" if encoding.startswith("mono") else "is not supported"
        raise InputError(
            f"image: encoding {encoding[:40]!r} {cause}; use one of {', '.join(ENCODINGS)}"
        )
    depth, conversion = ENCODINGS[encoding.lower()]
    _check_size(width, height)
    if depth == 2 and width % 2:
        raise InputError(f"image: {encoding} needs an even width, not {width}")
    if step < width * depth:
        raise InputError(f"image: step {step} is too short for {width} pixels of {encoding}")
    buffer = np.frombuffer(data, np.uint8)
    if len(buffer) < step * height:
        raise InputError(f"image: {len(buffer)} bytes are too few for {height} rows of {step}")
    rows = buffer[: step * height].reshape(height, step)[:, : width * depth]
    pixels = np.ascontiguousarray(rows).reshape(height, width, depth)
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)


def decode_compressed(data: Any) -> Image:
    """A JPEG or PNG frame, as the sensor saw it: camera_info knows nothing of EXIF rotation."""
    return _decode(bytes(data), cv2.IMREAD_IGNORE_ORIENTATION)


def read_photo(path: str | Path) -> Image:
    """A JPEG or PNG file, turned as its EXIF data says and as a picture viewer shows it."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_PHOTO_BYTES + 1)
        if len(data) > MAX_PHOTO_BYTES:
            raise InputError(f"image: larger than {MAX_PHOTO_BYTES} bytes")
        return _decode(data, 0)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix('image: ')}") from None


def _decode(data: bytes, flags: int) -> Image:
    # A small file can claim a huge picture, so ask its header before decoding it.
    width, height, coloured = _header(data)
    _check_size(width, height)
    if not coloured:
        raise InputError("image: mono, but plants are told from soil by colour")
    image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR | flags)
    if image is None:
        raise InputError("image: damaged or cut short")
    return image


def _header(data: bytes) -> tuple[int, int, bool]:
    """Width, height, and whether there is colour."""
    try:
        if data.startswith(_PNG):
            width, height, _, kind = struct.unpack_from(">IIBB", data, 16)
            return width, height, bool(kind & 2)
        if data.startswith(_JPEG):
            at = len(_JPEG)
            while True:
                at = data.index(b"\xff", at)
                marker, length = struct.unpack_from(">BH", data, at + 1)
                if marker in _JPEG_FRAME_HEADERS:
                    height, width, channels = struct.unpack_from(">HHB", data, at + 5)
                    # OpenCV would fill the missing rows in without a word.
                    data.index(b"\xff\xd9", at)
                    return width, height, channels > 1
                at += 1 if marker in (0x00, 0xFF) else 2 + length
    except (struct.error, ValueError):
        raise InputError("image: damaged or cut short") from None
    raise InputError("image: neither JPEG nor PNG")


def _check_size(width: int, height: int) -> None:
    if min(width, height) < 1:
        raise InputError(f"image: {width}x{height} holds no pixels")
    if width * height > MAX_IMAGE_PIXELS or max(width, height) > MAX_SIDE:
        raise InputError(
            f"image: {width}x{height} is over {MAX_IMAGE_PIXELS} pixels, or {MAX_SIDE} on a side"
        )
