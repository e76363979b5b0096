"""What the driver must be told about a controller."""

from __future__ import annotations

from dataclasses import dataclass

from tray_planner.motion.gcode import DEFAULT_CODES, GripperCodes
from tray_planner.station import Vector


@dataclass(frozen=True)
class GrblSettings:
    """Metres and seconds. The executor's parameters of the same names explain them."""

    port: str = ""
    baud_rate: int = 115_200
    homing: bool = True
    work_offset: Vector = (0.0, 0.0, 0.0)
    codes: GripperCodes = DEFAULT_CODES
    feedback_timeout: float = 1.0
    boot_time: float = 2.5
    head_outputs: tuple[int, ...] = ()
