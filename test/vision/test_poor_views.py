"""A view that shows too little gives unknown cells and a reason, never holes."""

import cv2
import numpy as np
import pytest

from support.painted_trays import PaintedTray
from tray_planner.vision import look_at_tray

FULL = "oooooo oooooo oooooo oooooo"
HOLED = "ooooo. oooooo oooooo .ooooo"


def symbols(view):
    return "".join(view.trays[0].map_lines())


@pytest.mark.parametrize("gain", [0, 0.02, 0.05, 0.1, 0.15, 0.25, 2, 3, 4, 6, 10, 50])
def test_no_exposure_turns_a_plant_into_a_hole(gain):
    assert set(symbols(PaintedTray(FULL).look(gain))) <= set("o?")


@pytest.mark.parametrize(("gain", "reason"), [(0.08, "too dark"), (10, "blown out")])
def test_a_hopeless_exposure_is_named(gain, reason):
    view = PaintedTray(HOLED).look(gain)
    assert (symbols(view), view.problem) == ("?" * 24, f"24 cells are {reason}")


COVERS = [(128, 128, 128), (60, 60, 60), (5, 5, 5), (255, 255, 255), (120, 150, 200), (60, 160, 60)]


@pytest.mark.parametrize("colour", [*COVERS, (45, 60, 85)])
def test_a_sheet_over_everything(colour):
    tray = PaintedTray(HOLED)
    tray.image[:] = colour
    view = tray.look()
    assert symbols(view) == "?" * 24
    assert view.problem


@pytest.mark.parametrize("colour", COVERS)
def test_a_beam_hides_only_the_cells_under_it(colour):
    tray = PaintedTray(HOLED)
    tray.box(2, -1, 4, 5, colour)
    assert tray.seen() == "oo??o. oo??oo oo??oo .o??oo"


def test_a_half_hidden_plant_is_not_called_weak():
    tray = PaintedTray(FULL)
    tray.box(2.35, -1, 3.1, 5, (170, 170, 170))
    assert tray.seen() == " ".join(["oo?ooo"] * 4)


@pytest.mark.parametrize("width", [170, 400])
def test_a_patterned_cloth(width):
    tray = PaintedTray(FULL)
    folds = cv2.resize(np.random.default_rng(0).uniform(0.6, 1.3, (30, 40)), (400, 264))
    tray.image[:, :width] = (folds[..., None] * (170, 120, 100))[:, : min(width, 376)]
    assert set(symbols(tray.look())) <= set("o?")


def test_a_mono_picture_in_a_colour_encoding():
    tray = PaintedTray(HOLED)
    tray.image[:] = tray.image[..., 1:2]
    view = tray.look()
    assert (symbols(view), view.problem) == ("?" * 24, "24 cells are without colour")


def test_a_red_crop_is_not_a_tray_of_holes():
    assert "." not in PaintedTray(FULL, leaf=(60, 40, 130)).seen()


def test_seedlings_lost_in_blur_are_not_holes():
    tray = PaintedTray(FULL, reach=0.06)
    tray.image = cv2.GaussianBlur(tray.image, (0, 0), 6)
    assert "." not in tray.seen()


def test_cells_outside_the_image():
    tray = PaintedTray(HOLED)
    view = look_at_tray(tray.image[:, :260], 4, 6, tray.corners)
    assert view.trays[0].map_lines() == ["oooo??", "oooo??", "oooo??", ".ooo??"]
    assert view.problem == "8 cells are outside the image"


def test_cells_too_small_to_judge():
    tray = PaintedTray(HOLED)
    small = cv2.resize(tray.image, None, fx=0.1, fy=0.1, interpolation=cv2.INTER_AREA)
    view = look_at_tray(small, 4, 6, np.multiply(tray.corners, 0.1))
    assert view.problem == "24 cells are under 8 pixels wide"


def test_corners_half_a_cell_off_condemn_no_plant():
    tray = PaintedTray(FULL)
    view = look_at_tray(tray.image, 3, 5, [tray.pixel(*p) for p in inner_corners(tray)])
    assert set(symbols(view)) <= set("o?")
    assert "corners are off" in view.problem


def inner_corners(tray):
    right, bottom = tray.cols - 0.5, tray.rows - 0.5
    return (0.5, 0.5), (right, 0.5), (right, bottom), (0.5, bottom)


@pytest.mark.filterwarnings("error")
def test_any_picture_gets_an_answer():
    random = np.random.default_rng(0)
    for _ in range(40):
        rows, cols, grain = random.integers(1, 6, 3)
        coarse = random.integers(0, 256, (grain**2, grain**2, 3), np.uint8)
        image = cv2.resize(coarse, tuple(random.integers(1, 200, 2).tolist()))
        corners = random.uniform(-30, 30, (4, 2)) + np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * 150
        view = look_at_tray(image, int(rows), int(cols), corners)
        assert len(view.trays[0].cells) == rows * cols
        assert view.annotated().shape == image.shape
