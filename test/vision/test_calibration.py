"""Corners, markers and lenses."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from support.stations import small_station
from tray_planner.simulation.rendering import Renderer
from tray_planner.station import Camera, CellState, InputError
from tray_planner.station.optics.projection import Projection
from tray_planner.vision import Lens, StationViewer, with_nominal_calibration
from tray_planner.vision.geometry.calibration import find_markers
from tray_planner.vision.geometry.marker_sheet import marker_pages, suggest_markers

SIZE = 960, 540
PLAIN = small_station(
    "oo.ooo .oowoo oooo.o wooooo", "oooooo o..ooo ooooow ooo.oo", camera=Camera(resolution=SIZE)
)
MARKERS = suggest_markers(PLAIN)
K = 620.0, 0, 479.5, 0, 620.0, 269.5, 0, 0, 1


def with_camera(station, **fields):
    return replace(station, camera=replace(station.camera, **fields))


MARKED = with_camera(PLAIN, markers=MARKERS)


@pytest.fixture(scope="module")
def picture():
    return Renderer(MARKED).render(MARKED.trays, MARKED.park, None)


def without(picture, *markers):
    covered = picture.copy()
    for marker in markers:
        x, y = Projection(MARKED).pixel(marker.centre)
        cv2.circle(covered, (round(x), round(y)), 30, (90, 90, 90), -1)
    return covered


def all_unknown(view):
    return {state for tray in view.trays for state in tray.cells} == {CellState.UNKNOWN}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "not calibrated"),
        ({"corners": {"A": ((0, 0), (9, 0), (9, 9), (0, 9))}}, "no corners for tray B"),
        ({"corners": dict.fromkeys("AB", ((0, 0), (0, 9), (9, 9), (9, 0)))}, "A: .* clockwise"),
        ({"markers": MARKERS, "dictionary": "DICT_3X3"}, "no ArUco dictionary"),
        ({"markers": (replace(MARKERS[0], id=50),)}, "marker 50 is not in DICT_4X4_50"),
    ],
)
def test_a_bad_calibration_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        StationViewer(with_camera(PLAIN, **fields))


def test_a_stated_calibration_is_kept():
    assert with_nominal_calibration(MARKED) == MARKED


@pytest.mark.parametrize(("degrees", "tilt"), [(0, 0), (7, 1e-4), (180, -1e-4)])
def test_markers_find_the_trays_after_the_camera_is_bumped(picture, degrees, tilt):
    turn = cv2.getRotationMatrix2D((480, 270), degrees, 0.85) + np.array([(0, 0, 25), (0, 0, 8)])
    bumped = cv2.warpPerspective(picture, np.vstack([turn, (tilt, 0, 1)]), SIZE)
    view = StationViewer(MARKED).look(bumped)
    assert (view.trays, view.problem) == (PLAIN.trays, "")


def test_one_marker_may_be_hidden_but_not_three(picture):
    viewer = StationViewer(MARKED)
    assert viewer.look(without(picture, MARKERS[0])).trays == PLAIN.trays
    for hidden, cause in (MARKERS[:3], "not in view: 0, 1, 2"), (MARKERS, "none of the markers"):
        view = viewer.look(without(picture, *hidden))
        assert all_unknown(view)
        assert cause in view.problem
        assert view.annotated().shape == picture.shape


def test_swapped_markers_are_noticed(picture):
    swapped = replace(MARKERS[0], id=1), replace(MARKERS[1], id=0), *MARKERS[2:]
    view = StationViewer(with_camera(PLAIN, markers=swapped)).look(picture)
    assert all_unknown(view)
    assert "the station file says" in view.problem


@pytest.mark.parametrize(
    ("model", "d"),
    [
        ("plumb_bob", (-0.35, 0.12, 0.002, 0, 0)),
        ("rational_polynomial", (0, 0, 0, 0, 0, 0.4, 0, 0)),
        ("equidistant", (-0.05, 0, 0, 0)),
    ],
)
def test_a_lens_that_bends_the_rows_is_undone(picture, model, d):
    lens = Lens(K, d, model, SIZE)
    coarse = np.dstack(np.meshgrid(np.arange(1.5, 960, 4), np.arange(1.5, 540, 4)))
    source = cv2.resize(lens.straighten(coarse).astype(np.float32), SIZE)
    bent = cv2.remap(picture, *cv2.split(source), cv2.INTER_LINEAR)
    ideal = {tray.name: np.array(Projection(MARKED).corners(tray)) for tray in PLAIN.trays}
    clicked = with_camera(PLAIN, corners={name: lens.bend(p) for name, p in ideal.items()})
    true_nodes = lens.bend(StationViewer(MARKED).look(picture).surveys[0].grid.nodes)

    for station in MARKED, clicked:
        view = StationViewer(station).look(bent, lens)
        assert view.trays == PLAIN.trays
        assert np.abs(view.surveys[0].grid.nodes - true_nodes).max() < 1
    assert np.abs(StationViewer(clicked).look(bent).surveys[0].grid.nodes - true_nodes).max() > 2


def test_a_lens_follows_a_binned_image_but_not_a_cropped_one():
    lens, point = Lens(K, (-0.3, 0, 0, 0, 0), "plumb_bob", SIZE), np.array([[100.5, 60.5]])
    halved = lens.at_size(480, 270).bend((point + 0.5) / 2 - 0.5)
    assert halved == pytest.approx((lens.bend(point) + 0.5) / 2 - 0.5)
    with pytest.raises(InputError, match="calibrated at 960x540"):
        lens.at_size(640, 480)


@pytest.mark.parametrize(
    ("k", "d", "model", "cause"),
    [
        ((np.nan, *K[1:]), (), "plumb_bob", "finite"),
        ((0, *K[1:]), (), "plumb_bob", "focal lengths"),
        (K, (0.1,) * 3, "plumb_bob", "takes 4 or 5 values"),
        (K, (0.1,) * 5, "fov", "'fov' is not supported"),
    ],
)
def test_a_bad_lens_is_refused(k, d, model, cause):
    with pytest.raises(InputError, match=cause):
        Lens(k, d, model, SIZE)


def test_printed_markers_are_upright_and_true_to_size():
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    markers = [replace(marker, size=0.1) for marker in MARKERS[:2]]
    found = {}
    for page in marker_pages(markers, "DICT_5X5_100"):
        page.set_dpi(2 * 25.4)
        canvas = FigureCanvasAgg(page)
        canvas.draw()
        found |= find_markers(np.array(canvas.buffer_rgba())[..., :3], "DICT_5X5_100")
    assert sorted(found) == [0, 1]
    for corners in found.values():
        square = np.array([(0, 0), (100, 0), (100, 100), (0, 100)])
        assert (corners - corners[0]) / 2 == pytest.approx(square, abs=0.5)
