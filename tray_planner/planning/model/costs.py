"""What a leg costs under each objective."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tray_planner.station import Gantry, Point, Station
from tray_planner.station.timing import leg_time

Floats = NDArray[np.float64]

OBJECTIVES = ("distance", "time")


def default_objective(station: Station) -> str:
    """Time for a head of several grippers, whose gain is in the stops that it saves."""
    return "time" if station.head.size > 1 else "distance"


def leg_costs(gantry: Gantry, objective: str, dx: Floats, dy: Floats) -> Floats:
    """Metres or seconds. Both are symmetric and obey the triangle inequality."""
    if objective == "time":
        return leg_time(gantry, dx, dy)
    return np.asarray(np.sqrt(dx * dx + dy * dy))


def route_cost(gantry: Gantry, objective: str, route: Sequence[Point]) -> float:
    """Metres or seconds from each point to the next, without lifts and grips."""
    legs = np.diff(np.asarray(route, dtype=np.float64), axis=0)
    return float(leg_costs(gantry, objective, legs[:, 0], legs[:, 1]).sum())
