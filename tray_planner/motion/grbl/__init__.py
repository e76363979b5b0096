"""Drives a GRBL 1.1, grblHAL or FluidNC controller over a serial port."""

from tray_planner.motion.grbl.driver import GrblDriver
from tray_planner.motion.grbl.settings import GrblSettings

__all__ = ["GrblDriver", "GrblSettings"]
