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
from tray_planner.vision.frames.encodings import ENCODINGS, has_swapped_bytes, to_bgr

# A 16-bit PNG with alpha that does not compress at all.
MAX_PHOTO_BYTES = 8 * MAX_IMAGE_PIXELS
# OpenCV's remap indexes pixels with 16 bits.
MAX_SIDE = 32_766
JPEG_QUALITY = 92
_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG = b"\xff\xd8"
# A first segment: its marker, and the high byte of its length.
_JPEG_OPENINGS = {
    bytes([marker, length])
    for marker in (0xC0, 0xC4, 0xDB, 0xDD, 0xFE, *range(0xE0, 0xF0))
    for length in range(256 if marker == 0xE1 else 4)
}
_JPEG_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class MislabelledError(InputError):
    """The frame's bytes are in another encoding than it says."""


def decode_raw(
    data: Any, width: int, height: int, step: int, encoding: str, big_endian: bool = False
) -> Image:
    """The fields of a sensor_msgs/Image; `data` is any buffer of bytes. Raises InputError."""
    if (layout := ENCODINGS.get(encoding.lower())) is None:
        cause = "has no colour" if encoding.startswith("mono") else "is not supported"
        raise InputError(
            f"image: encoding {encoding[:40]!r} {cause}; use one of {', '.join(ENCODINGS)}"
        )
    _check_size(width, height)
    buffer = np.frombuffer(data, np.uint8)
    advice = "set the driver's pixel format"
    if _is_compressed(buffer):
        raise MislabelledError(f"image: labelled {encoding}, but it is a JPEG or PNG; {advice}")
    if (layout.channels == 2 or layout.chroma_rows == 0.5) and width % 2:
        raise InputError(f"image: {encoding} needs an even width, not {width}")
    if layout.chroma_rows == 0.5 and height % 2:
        raise InputError(f"image: {encoding} needs an even height, not {height}")
    row_bytes = width * layout.channels * layout.sample_bytes
    # Some drivers leave the step unset.
    step = step or row_bytes
    if step < row_bytes:
        raise InputError(f"image: step {step} is too short for {width} pixels of {encoding}")
    count = round(height * (1 + layout.chroma_rows))
    if len(buffer) < step * count:
        raise InputError(f"image: {len(buffer)} bytes are too few for {count} rows of {step}")
    rows = buffer[: step * count].reshape(count, step)
    if has_swapped_bytes(rows, width, layout):
        cause = "its brightness and colour bytes are swapped (YUYV and UYVY)"
        raise MislabelledError(f"image: labelled {encoding}, but {cause}; {advice}")
    return to_bgr(rows, width, height, layout, big_endian)


def _is_compressed(buffer: Image) -> bool:
    """Pixels may begin as a JPEG does, but will not go on into one of its segments."""
    start = buffer[:8].tobytes()
    return start == _PNG or (start[:3] == _JPEG + b"\xff" and start[3:5] in _JPEG_OPENINGS)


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
        return decode_photo(data)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix('image: ')}") from None


def decode_photo(data: bytes) -> Image:
    """As `read_photo`, from the file's bytes."""
    return _decode(data, 0)


def encode_jpeg(image: Image) -> bytes:
    """For a browser, and fine enough to be graded again."""
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()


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
