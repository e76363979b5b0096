"""Released calls that something safer has replaced."""

from __future__ import annotations

from tray_planner.motion.trajectories.braking import AxisState, safe_brake
from tray_planner.motion.trajectories.profile import Knot, Move, cubic_time
from tray_planner.station import Gantry

# One pick that leaves no trace now tells of a frozen camera.
TELLING_PICKS = 1


def brake(gantry: Gantry, move: Move, now: Knot) -> Knot:
    """`safe_brake` from one known state, or else a gentle way to the move's end."""
    states = [[AxisState(*axis)] for axis in zip(now.position, now.velocity, strict=True)]
    (x, y, z), at_rest = now.position, (0.0, 0.0, 0.0)
    rest = safe_brake(gantry, states, move.end)
    return rest or Knot(cubic_time(gantry, (x, y, z), move.end), move.end, at_rest)
