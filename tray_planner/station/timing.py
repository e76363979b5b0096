"""How long the gantry takes. The planner's estimates and the executor's moves both start here."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tray_planner.station.model import Gantry, Point, Station


def axis_time(distance: ArrayLike, speed: float, acceleration: float) -> NDArray[np.float64]:
    """Seconds that one axis needs from rest to rest, on a trapezoidal profile."""
    span = np.abs(np.asarray(distance, dtype=np.float64))
    cruising = span / speed + speed / acceleration
    return np.where(span > speed**2 / acceleration, cruising, 2 * np.sqrt(span / acceleration))


def leg_time(gantry: Gantry, dx: ArrayLike, dy: ArrayLike) -> NDArray[np.float64]:
    """Seconds for a move in the plane: those of the slower axis."""
    speed, acceleration = gantry.max_speed, gantry.max_acceleration
    x, y = axis_time(dx, speed[0], acceleration[0]), axis_time(dy, speed[1], acceleration[1])
    return np.asarray(np.maximum(x, y), dtype=np.float64)


def cycle_time(station: Station, route: Sequence[Point]) -> float:
    """Seconds for home, (pick, place)*, home, with every descent, lift, grip and release."""
    transfers = (len(route) - 2) // 2
    if transfers <= 0:
        return 0.0
    gantry, heights = station.gantry, station.heights
    legs = np.diff(np.asarray(route, dtype=np.float64), axis=0)
    lift = axis_time(heights.travel - heights.grip, gantry.max_speed[2], gantry.max_acceleration[2])
    handling = 4 * float(lift) + station.gripper.close_time + station.gripper.open_time
    return float(leg_time(gantry, legs[:, 0], legs[:, 1]).sum()) + transfers * handling
