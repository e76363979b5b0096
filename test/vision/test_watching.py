"""A greenhouse is never still, and yet a view of it must settle, unless something reaches in."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from support.stations import pushed, small_station
from tray_planner.simulation.rendering import Renderer
from tray_planner.station import Camera, CellState
from tray_planner.vision import Settling, with_nominal_calibration
from tray_planner.vision.watching import TrayWatcher

CAMERA = Camera(resolution=(800, 320))
STATION = with_nominal_calibration(
    small_station("oo.oo .oooo ooooo", "oooo o..o oooo", camera=CAMERA)
)
STILL = Renderer(STATION).render(STATION.trays, STATION.park, None)
LEAVES = (STILL[..., 1] > 1.3 * STILL[..., 2]) & (STILL[..., 1] > 80)
TIMES = np.arange(8) / 4


def swaying(time):
    shift = round(3 * np.cos(2 * np.pi * time))
    image = cv2.inpaint(STILL, cv2.dilate(LEAVES.astype(np.uint8), None), 1, cv2.INPAINT_NS)
    image[np.roll(LEAVES, shift, 1)] = np.roll(STILL, shift, 1)[np.roll(LEAVES, shift, 1)]
    return image


def leaf_beside_the_trays(time):
    return cv2.circle(STILL.copy(), (round(430 + 20 * np.cos(5 * time)), 60), 20, (50, 200, 60), -1)


def passing_cloud(time):
    shade = 0.8 + 0.25 * np.sin(np.arange(800) / 150 + 3 * time)
    return (STILL * shade[:, None]).clip(0, 255).astype(np.uint8)


def arm(time):
    return cv2.rectangle(
        STILL.copy(), (0, 110), (round(130 + 130 * time), 200), (120, 150, 200), -1
    )


def watch(frames, station=STATION, settle_time=0.5):
    watcher = TrayWatcher(station, settle_time, look_period=0)
    return [
        watcher.watch(image, None, time, time) for image, time in zip(frames, TIMES, strict=False)
    ]


@pytest.mark.parametrize("scene", [swaying, leaf_beside_the_trays, passing_cloud])
def test_a_restless_view_settles_with_the_right_grades(scene):
    frames, pixels = list(map(scene, TIMES)), Settling(0.5)
    assert not any(map(pixels.update, frames, TIMES))
    looks = watch(frames)
    assert [look.settled for look in looks] == [False] * 2 + [True] * 6
    assert all(look.view.trays == STATION.trays for look in looks[2:])


def test_a_moving_arm_never_settles_and_is_reported():
    looks = watch(map(arm, TIMES))
    assert not any(look.settled for look in looks)
    assert all(look.view.blocked for look in looks)


def test_a_cell_that_flickers_in_a_restless_view_is_unknown():
    holed = STATION.trays[0].with_cells({1: CellState.EMPTY}), STATION.trays[1]
    dim = (Renderer(STATION).render(holed, STATION.park, None) * 0.7).astype(np.uint8)
    view = watch([STILL, STILL, dim])[-1].view
    assert view.trays[0] == STATION.trays[0].with_cells({1: CellState.UNKNOWN})
    assert (view.unsure, view.blocked, view.confidence[0][-1, 0]) == ((("A", 1),), (), 0)


def test_a_pushed_tray_keeps_one_origin_until_it_is_pushed_again():
    renderer, supply = Renderer(STATION), STATION.trays[1]
    places = [pushed(STATION.trays[0], dx, 0.1, 0) for dx in (0.2, 0.2, 0.202, -0.1)]
    frames = [renderer.render([tray, supply], STATION.park, None) for tray in places]
    origins = [look.view.trays[0].origin for look in watch(frames, settle_time=0)]
    assert origins[0] == origins[1] == origins[2] != origins[3]


def test_corners_of_unstated_size_belong_to_the_first_frames_that_fit():
    station = replace(STATION, camera=replace(STATION.camera, image_size=None))
    frames = STILL, cv2.resize(STILL, None, fx=2, fy=2), STILL[40:-40]
    first, doubled, cropped = (look.view for look in watch(frames, station, settle_time=0))
    assert first.trays == doubled.trays == STATION.trays
    assert "read at 800x320" in cropped.problem


def test_frames_between_looks_are_not_graded():
    watcher = TrayWatcher(STATION, settle_time=0, look_period=1)
    graded = [watcher.watch(STILL, None, time, time) is not None for time in TIMES]
    assert graded == [True, False, False, False] * 2


@pytest.mark.parametrize(
    "colour",
    [(120, 150, 200), (20, 20, 20), (240, 240, 240), (60, 160, 60), (45, 60, 85), (200, 90, 30)],
)
def test_a_still_arm_of_any_colour_is_an_obstruction(colour):
    image = cv2.line(STILL.copy(), (0, 130), (220, 170), colour, 70, cv2.LINE_AA)
    look = watch([image] * 3)[-1]
    assert (look.settled, "reaches into tray A" in look.obstruction) == (True, True)


def test_the_simulators_arm_is_an_obstruction_and_its_labels_are_none():
    renderer = Renderer(STATION)
    image = renderer.render(STATION.trays, STATION.park, None, arm=2)
    assert "reaches into tray A" in watch([image] * 3)[-1].obstruction
    labelled = STATION.trays[0].with_cells(dict.fromkeys((2, 8, 11), CellState.UNKNOWN))
    look = watch([renderer.render([labelled, STATION.trays[1]], STATION.park, None)] * 3)[-1]
    assert (look.obstruction, look.view.trays[0]) == ("", labelled)
    assert look.view.blocked == (("A", 2), ("A", 8), ("A", 11))
