"""Checks a whole path before anything moves."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tray_planner.job import Stop, route_stops
from tray_planner.job.conversions import pairs_up
from tray_planner.motion.driver import ErrorCode
from tray_planner.station import CellRef, InputError, Point, Station, Vector
from tray_planner.station.limits import MAX_PATH_POSES

HOME_TOLERANCE = 1e-3


class PathRefusedError(InputError):
    """A path that will not be run. Nothing has changed, and `code` says why."""

    def __init__(self, code: ErrorCode, cause: str) -> None:
        super().__init__(f"path refused: {cause}")
        self.code = code


def bad_path(cause: str) -> PathRefusedError:
    """The refusal of a path that could never be run, to be raised."""
    return PathRefusedError(ErrorCode.BAD_PATH, cause)


def check_length(poses: int) -> None:
    """Raises PathRefusedError for too many poses, or a pick without its place."""
    if poses > MAX_PATH_POSES:
        raise bad_path(f"{poses} poses are more than the limit of {MAX_PATH_POSES}")
    if not pairs_up(poses):
        raise bad_path(f"{poses} poses are not home, (pick, place)*, home")


def stops_of_path(station: Station, view: Station, poses: Sequence[Vector]) -> tuple[Stop, ...]:
    """A path's stops, in the cells of `view`. Raises PathRefusedError if the gantry cannot run it.

    The path's heights are not used: the station's are.
    """
    check_length(len(poses))
    low, high = station.travel_limits()
    for index, pose in enumerate(poses):
        if not all(map(math.isfinite, pose)):
            raise bad_path(f"pose {index} is not finite")
        for axis, value, least, most in zip("xy", pose, low, high, strict=False):
            if not least <= value <= most:
                raise bad_path(
                    f"pose {index} has {axis} = {value:g} m, outside the travel "
                    f"of {least:g} to {most:g} m"
                )
        if index in (0, len(poses) - 1) and math.dist(pose[:2], station.home) > HOME_TOLERANCE:
            raise bad_path(f"pose {index} is not at home, {station.home} m")
    stops = route_stops(view, [(x, y) for x, y, _ in poses])
    _check_no_second_planting(stops)
    return stops


def spot(station: Station, point: Point) -> object:
    """Equal for two points in one cell, or at one place beside the known trays."""
    return station.cell_at(point) or (round(point[0], 3), round(point[1], 3))


def _check_no_second_planting(stops: Sequence[Stop]) -> None:
    planted: set[CellRef] = set()
    for pose, stop in enumerate(stops, 1):
        for cell in stop.cells:
            if stop.is_pick:
                planted.discard(cell)
            elif cell in planted:
                raise bad_path(f"pose {pose} plants cell {cell.cell} of {cell.tray} again")
            else:
                planted.add(cell)
