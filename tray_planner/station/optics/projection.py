"""The ideal overhead camera that simulations draw through and the nominal calibration assumes."""

from __future__ import annotations

import math

from tray_planner.station.model import Point, Station, Tray

Corners = tuple[Point, Point, Point, Point]


class Projection:
    """A pinhole at `Station.camera_position`, looking straight down with +y up in its image.

    As in OpenCV, a pixel's centre has whole coordinates.
    """

    def __init__(self, station: Station) -> None:
        width, height = station.camera.resolution
        self._position = station.camera_position()
        self._rim = station.heights.tray
        self.focal_length = width / 2 / math.tan(station.camera.field_of_view / 2)
        self.centre = (width - 1) / 2, (height - 1) / 2

    def pixel(self, point: Point) -> Point:
        """Where a point level with the trays' rim appears."""
        x, y, z = self._position
        scale = self.focal_length / (z - self._rim)
        return self.centre[0] + (point[0] - x) * scale, self.centre[1] - (point[1] - y) * scale

    def corners(self, tray: Tray) -> Corners:
        """Where the tray's corners appear, in the order of `Tray.corners`."""
        a, b, c, d = map(self.pixel, tray.corners())
        return a, b, c, d

    def behind(self, point: Point, height: float) -> Point:
        """The point level with the trays' rim that something at this height hides."""
        x, y, z = self._position
        # What rises to the lens or past it is drawn large, not infinite or mirrored.
        spread = (z - self._rim) / max(z - height, (z - self._rim) / 10)
        return x + (point[0] - x) * spread, y + (point[1] - y) * spread
