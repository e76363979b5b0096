"""Frames as drivers send them, and photos as cameras save them."""

import struct
from array import array

import cv2
import numpy as np
import pytest

from support.painted_trays import PaintedTray
from tray_planner.station import InputError
from tray_planner.vision import decode_compressed, decode_raw, look_at_tray, read_photo
from tray_planner.vision.frames.decoding import MislabelledError

LINES = ["oo.o", "woo."]
TRAY = PaintedTray(" ".join(LINES))
BGR = TRAY.image
HEIGHT, WIDTH = BGR.shape[:2]


def packed(luma_first):
    """4:2:2 with the limited range of ITU-R BT.601, as webcams send it."""
    y, cr, cb = cv2.split(cv2.cvtColor(BGR, cv2.COLOR_BGR2YCrCb).astype(float))
    chroma = np.dstack([cb[:, ::2], cr[:, ::2]]).reshape(HEIGHT, WIDTH)
    planes = [16 + y * 219 / 255, 128 + (chroma - 128) * 224 / 255]
    return np.dstack(planes if luma_first else planes[::-1]).round().astype(np.uint8)


def planar(order):
    """4:2:0: all brightness, then pairs of colour samples in this order."""
    yuyv = packed(True)
    pairs = yuyv[::2, :, 1].reshape(HEIGHT // 2, -1, 2)[..., :: 1 if order == "uv" else -1]
    return np.vstack([yuyv[..., 0], pairs.reshape(HEIGHT // 2, WIDTH)])


def mosaic(order):
    pixels = np.empty((HEIGHT, WIDTH), np.uint8)
    for index, letter in enumerate(order):
        sites = np.s_[index // 2 :: 2, index % 2 :: 2]
        pixels[sites] = BGR[..., "bgr".index(letter)][sites]
    return pixels


FRAMES = {
    "bgr8": BGR,
    "rgb8": BGR[..., ::-1],
    "bgra8": cv2.cvtColor(BGR, cv2.COLOR_BGR2BGRA),
    "rgba8": cv2.cvtColor(BGR, cv2.COLOR_BGR2RGBA),
    "yuyv": packed(True),
    "yuv422_yuy2": packed(True),
    "uyvy": packed(False),
    "yuv422": packed(False),
    **{f"bayer_{order}8": mosaic(order) for order in ("rggb", "bggr", "gbrg", "grbg")},
    "nv12": planar("uv"),
    "nv21": planar("vu"),
    "8UC3": BGR,
    "rgb16": (257 * BGR[..., ::-1].astype("<u2")).copy().view(np.uint8),
    "bayer_rggb16": (mosaic("rggb").astype("<u2") << 4).view(np.uint8),
}


def encoded(suffix, image=BGR):
    return cv2.imencode(suffix, image)[1].tobytes()


@pytest.mark.parametrize("encoding", FRAMES)
def test_all_encodings_agree_with_and_without_padded_rows(encoding):
    for padding in 0, 13:
        rows = np.pad(FRAMES[encoding].reshape(len(FRAMES[encoding]), -1), ((0, 0), (0, padding)))
        image = decode_raw(array("B", rows.tobytes()), WIDTH, HEIGHT, rows.shape[1], encoding)
        assert np.median(cv2.absdiff(image, BGR).max(axis=2)) <= 2
    assert look_at_tray(image, 2, 4, TRAY.corners).trays[0].map_lines() == LINES


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ((4, 2, 4, "mono8"), "'mono8' has no colour"),
        ((4, 2, 8, "16UC1"), "'16UC1' is not supported; use one of bgr8, rgb8"),
        ((4, 2, 12, ""), "'' is not supported"),
        ((0, 0, 0, "bgr8"), "no pixels"),
        ((4, 2, 11, "bgr8"), "step 11 is too short"),
        ((4, 3, 12, "bgr8"), "24 bytes are too few"),
        ((3, 2, 6, "yuyv"), "even width"),
        ((20000, 20000, 60000, "bgr8"), "is over"),
    ],
)
def test_a_bad_frame_is_refused_with_its_cause(fields, cause):
    with pytest.raises(InputError, match=cause):
        decode_raw(bytes(24), *fields)


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_compressed_frames(suffix):
    assert cv2.absdiff(decode_compressed(array("B", encoded(suffix))), BGR).mean() < 3
    with pytest.raises(InputError, match="mono"):
        decode_compressed(encoded(suffix, BGR[..., 1]))
    for length in 12, 30, len(encoded(suffix)) // 2:
        with pytest.raises(InputError, match="cut short"):
            decode_compressed(encoded(suffix)[:length])


def test_a_huge_picture_is_refused_by_its_header():
    png = encoded(".png")
    with pytest.raises(InputError, match="30000x30000 is over"):
        decode_compressed(png[:16] + struct.pack(">II", 30000, 30000) + png[24:])


def test_a_photo_is_turned_by_its_exif_data_and_a_frame_is_not(tmp_path):
    sideways = encoded(".jpg", cv2.rotate(BGR, cv2.ROTATE_90_COUNTERCLOCKWISE))
    exif = b"Exif\0\0MM" + struct.pack(">HIHHHIHHI", 42, 8, 1, 0x0112, 3, 1, 6, 0, 0)
    data = sideways[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + sideways[2:]
    (tmp_path / "tablett ü.jpg").write_bytes(data)
    assert cv2.absdiff(read_photo(tmp_path / "tablett ü.jpg"), BGR).mean() < 3
    assert decode_compressed(data).shape == (WIDTH, HEIGHT, 3)


def test_a_png_of_16_bits_with_alpha(tmp_path):
    (tmp_path / "deep.png").write_bytes(encoded(".png", FRAMES["bgra8"].astype(np.uint16) * 257))
    assert (read_photo(tmp_path / "deep.png") == BGR).all()


def test_full_resolution_colour_big_endian_samples_and_an_unset_step():
    y, cr, cb = cv2.split(cv2.cvtColor(BGR, cv2.COLOR_BGR2YCrCb))
    nv24 = decode_raw(y.tobytes() + np.dstack([cb, cr]).tobytes(), WIDTH, HEIGHT, WIDTH, "nv24")
    assert cv2.absdiff(nv24, BGR).max() <= 2
    wide = (BGR.astype(np.uint16) << 8).astype(">u2").tobytes()
    assert (decode_raw(wide, WIDTH, HEIGHT, 0, "bgr16", big_endian=True) == BGR).all()


@pytest.mark.parametrize(
    ("data", "label", "cause"),
    [
        (packed(True).tobytes(), "yuv422", "bytes are swapped"),
        (packed(False).tobytes(), "yuyv", "bytes are swapped"),
        (encoded(".jpg"), "yuv422", "is a JPEG"),
        (encoded(".jpg").ljust(BGR.size, b"\0"), "rgb8", "is a JPEG"),
        (encoded(".png"), "nv21", "JPEG or PNG"),
    ],
    ids=["yuyv", "uyvy", "jpeg", "padded jpeg", "png"],
)
def test_a_frame_that_is_not_what_it_says_is_named(data, label, cause):
    with pytest.raises(MislabelledError, match=f"labelled {label}, but .*{cause}"):
        decode_raw(data, WIDTH, HEIGHT, 0, label)
