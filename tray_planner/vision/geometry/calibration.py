"""Finds each tray's grid in an image, from stated corners or from ArUco markers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from tray_planner.station import InputError, Station, Tray
from tray_planner.station.optics.aruco import aruco, dictionary, marker_corners, marker_pattern
from tray_planner.station.optics.homography import transform
from tray_planner.station.optics.projection import Projection
from tray_planner.vision.arrays import Image, Points
from tray_planner.vision.geometry.grid import Grid, check_corners
from tray_planner.vision.geometry.lens import Lens

# In cells: how far a marker's corner may lie from where the others put it, and how unsure the
# markers in view may leave a tray's corner.
MAX_MISFIT = 0.2
MAX_DOUBT = 0.2
# Pixels by which a found corner is taken to be off.
CORNER_NOISE = 0.5
# Markers are sought in an image of at most about this width.
SEARCH_WIDTH = 2000


class LostError(Exception):
    """This image does not show where the trays are."""


def with_nominal_calibration(station: Station) -> Station:
    """The station with the ideal overhead camera's corners, unless it has a calibration."""
    if station.camera.calibrated:
        return station
    projection = Projection(station)
    corners = {tray.name: projection.corners(tray) for tray in station.trays}
    camera = replace(station.camera, corners=corners, image_size=station.camera.resolution)
    return replace(station, camera=camera)


def with_trays_as_seen(
    station: Station, trays: Sequence[Tray], image_size: tuple[int, int] | None
) -> Station:
    """The station with these trays. The corners of any that has moved go with it.

    `image_size` is recorded for corners that have none.
    """
    camera, corners = station.camera, dict(station.camera.corners)
    for stated, seen in zip(station.trays, trays, strict=True):
        if stated.name in corners and stated.corners() != seen.corners():
            to_pixels, _ = cv2.findHomography(
                np.array(stated.corners()), np.array(corners[stated.name], float)
            )
            a, b, c, d = map(tuple, transform(to_pixels, seen.corners()).round(2).tolist())
            corners[stated.name] = a, b, c, d
    if corners and not camera.markers:
        camera = replace(camera, image_size=camera.image_size or image_size)
    return replace(station, trays=tuple(trays), camera=replace(camera, corners=corners))


class Calibration:
    """Where a station's camera settings say that the trays appear."""

    def __init__(self, station: Station) -> None:
        self._trays, self._camera = station.trays, station.camera
        if not self._camera.calibrated:
            raise InputError("camera: not calibrated; state each tray's corners, or markers")
        for marker in self._camera.markers:
            marker_pattern(self._camera.dictionary, marker.id)
        for tray in () if self._camera.markers else self._trays:
            if tray.name not in self._camera.corners:
                raise InputError(f"camera: no corners for tray {tray.name}")
            check_corners(self._camera.corners[tray.name], f"camera: tray {tray.name}")

    def grids(self, image: Image, lens: Lens) -> list[Grid]:
        """Each tray's, in the station's order. Raises LostError."""
        if self._camera.markers:
            corners = self._from_markers(image, lens)
        else:
            corners = lens.straighten(self._scaled_corners(image))
        pairs = zip(corners, self._trays, strict=True)
        return [Grid(points, tray.rows, tray.cols, lens) for points, tray in pairs]

    def _scaled_corners(self, image: Image) -> Points:
        stated = np.array([self._camera.corners[tray.name] for tray in self._trays], float)
        height, width = image.shape[:2]
        read_width, read_height = self._camera.image_size or (width, height)
        across, down = width / read_width, height / read_height
        if abs(across / down - 1) > 0.01:
            raise LostError(
                f"the corners were read at {read_width}x{read_height},"
                f" which does not scale to this image's {width}x{height}"
            )
        return np.asarray((stated + 0.5) * (across, down) - 0.5)

    def _from_markers(self, image: Image, lens: Lens) -> Points:
        found = find_markers(image, self._camera.dictionary)
        seen = [marker for marker in self._camera.markers if marker.id in found]
        hidden = ", ".join(str(m.id) for m in self._camera.markers if m.id not in found)
        if not seen:
            raise LostError(f"none of the markers {hidden} is in view")
        bench = np.concatenate([marker_corners(marker) for marker in seen])
        pixels = lens.straighten(np.concatenate([found[marker.id] for marker in seen]))
        cell = min(min(tray.pitch) for tray in self._trays)
        homography, _ = cv2.findHomography(bench, pixels)
        if homography is None:
            raise LostError("the markers do not lie as the station file says")
        misfit = np.linalg.norm(transform(np.linalg.inv(homography), pixels) - bench, axis=1).max()
        if not misfit <= MAX_MISFIT * cell:
            raise LostError(
                f"the markers lie up to {1000 * misfit:.0f} mm from where the station file says;"
                " check their positions, size and direction, and the lens calibration"
            )
        corners = np.array([tray.corners() for tray in self._trays])
        if not _doubt(homography, bench, corners.reshape(-1, 2)) <= MAX_DOUBT * cell:
            cause = f"markers not in view: {hidden}" if hidden else "spread them round the trays"
            raise LostError(f"the markers in view do not fix where the trays are; {cause}")
        return transform(homography, corners)


def find_markers(image: Image, name: str) -> dict[int, Points]:
    """Each marker's corners by its id. An id that is there twice tells nothing, and is left out."""
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    shrink = min(max(1, round(max(grey.shape) / SEARCH_WIDTH)), *grey.shape)
    if shrink > 1:
        grey = cv2.resize(grey, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    modern = hasattr(aruco, "ArucoDetector")
    options = aruco.DetectorParameters() if modern else aruco.DetectorParameters_create()
    options.cornerRefinementMethod = aruco.CORNER_REFINE_SUBPIX
    if modern:
        corners, ids, _ = aruco.ArucoDetector(dictionary(name), options).detectMarkers(grey)
    else:
        corners, ids, _ = aruco.detectMarkers(grey, dictionary(name), parameters=options)
    numbers = [] if ids is None else ids.ravel().tolist()
    return {
        number: (points.reshape(4, 2).astype(float) + 0.5) * shrink - 0.5
        for number, points in zip(numbers, corners, strict=True)
        if numbers.count(number) == 1
    }


def _doubt(homography: Points, anchors: Points, points: Points) -> float:
    """Metres by which noise at the anchors moves the worst of these points, to first order."""

    def sensitivity(at: Points) -> Points:
        x, y = (at - anchors.mean(axis=0)).T
        one, zero = np.ones_like(x), np.zeros_like(x)
        along_x = [x, y, one, zero, zero, zero, -x * x, -x * y]
        along_y = [zero, zero, zero, x, y, one, -x * y, -y * y]
        return np.concatenate([np.column_stack(along_x), np.column_stack(along_y)])

    gain = np.linalg.norm(sensitivity(points) @ np.linalg.pinv(sensitivity(anchors)), axis=1).max()
    metres_per_pixel = anchors.std(axis=0).sum() / transform(homography, anchors).std(axis=0).sum()
    return float(gain * CORNER_NOISE * metres_per_pixel)
