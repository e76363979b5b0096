"""How the gantry moves within its limits, and so how long it takes.

The planner's estimates, the executor's trajectories and the G-code all come from here.
"""

from tray_planner.station.timing.hops import Hop
from tray_planner.station.timing.strokes import Stroke, axis_time, leg_time

__all__ = ["Hop", "Stroke", "axis_time", "leg_time"]
