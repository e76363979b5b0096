"""Writes a job as G-code, in the part of the language that GRBL and LinuxCNC share."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from tray_planner.job import Stop, route_stops
from tray_planner.job.stops import transfer_pairs
from tray_planner.motion.executor.steps import Action, job_steps
from tray_planner.station import Gantry, InputError, Point, Station, Vector

# Millimetres, the first work offset, absolute positions, feed per minute.
MODES = "G21 G54 G90 G94"
# GRBL's line buffer holds 80 bytes.
LONGEST_LINE = 70


@dataclass(frozen=True)
class GripperCodes:
    """The lines that close and open the gripper. The default is the coolant output."""

    close: str = "M8"
    open: str = "M9"

    def __post_init__(self) -> None:
        for code in (self.close, self.open):
            words = re.fullmatch(r"M\d+( *[MPQSE]\d+(\.\d+)?)*", code, re.IGNORECASE | re.ASCII)
            if not words or len(code) > LONGEST_LINE:
                raise InputError(
                    f"the gripper code {code[:40]!r} is not an M code such as 'M8' or 'M3 S1000'"
                )
        if self.close.upper().split() == self.open.upper().split():
            raise InputError(f"the gripper's close and open codes are both {self.close!r}")


DEFAULT_CODES = GripperCodes()


def feed_rate(gantry: Gantry, start: Vector, end: Vector, speed: float) -> float:
    """The mm/min along a straight line at which the first axis reaches its limit."""
    spans = zip(start, end, gantry.max_speed, strict=True)
    time = max(abs(b - a) / limit for a, b, limit in spans)
    along = math.dist(start, end) / time if time else min(gantry.max_speed)
    return math.floor(60_000 * along * speed + 1e-6)


def move_words(target: Vector, feed: float, axes: str = "XYZ") -> str:
    """The coordinates and feed of a move. `target` is in metres, and `feed` in mm/min."""
    words = (f"{a}{1000 * v:.3f}" for a, v in zip("XYZ", target, strict=True) if a in axes)
    return f"{' '.join(words)} F{max(feed, 1):.0f}"


def move_line(target: Vector, feed: float, axes: str = "XYZ") -> str:
    """A straight move along these axes; the others stand."""
    return f"G1 {move_words(target, feed, axes)}"


def dwell_line(seconds: float) -> str:
    """Also waits for all earlier motion to end."""
    return f"G4 P{max(seconds, 0.01):.3f}"


def gripper_lines(station: Station, codes: GripperCodes, close: bool) -> list[str]:
    """Switches the gripper, and waits for as long as its jaws take."""
    if close:
        return [codes.close, dwell_line(station.gripper.close_time)]
    return [codes.open, dwell_line(station.gripper.open_time)]


def job_gcode(
    station: Station,
    route: Sequence[Point],
    dry_run: bool = False,
    speed: float = 1.0,
    *,
    codes: GripperCodes = DEFAULT_CODES,
) -> str:
    """The program for home, (pick, place)*, home. Work coordinates are the station's.

    It starts from anywhere by rising to travel height. `speed` is a share of the axis limits.
    """
    if not 0 < speed <= 1:
        raise InputError(f"the speed must be above 0 and at most 1, not {speed:g}")
    stops = route_stops(station, route)
    steps, gantry = job_steps(station, stops, dry_run), station.gantry
    title = f"tray_planner {'dry run' if dry_run else 'refill'}"
    lines = [f"({title}, transfers: {len(transfer_pairs(stops))})", MODES]
    if steps:
        position = station.park
        lines.append(move_line(position, 60_000 * gantry.max_speed[2] * speed, "Z"))
        lines.append(move_line(position, 60_000 * min(gantry.max_speed[:2]) * speed, "XY"))
        if not dry_run:
            lines += gripper_lines(station, codes, close=False)
    for step in steps:
        if step.action is Action.TRAVEL:
            lines.append("(go home)" if step.stop is None else _comment(stops[step.stop]))
        if step.action.moves:
            lines.append(move_line(step.target, feed_rate(gantry, position, step.target, speed)))
            # Without a stop the controller rounds the corner between a lift and a travel.
            lines.append(dwell_line(0))
            position = step.target
        else:
            lines += gripper_lines(station, codes, step.action is Action.GRIP)
    return "\n".join([*lines, "M2", ""])


def _comment(stop: Stop) -> str:
    if not stop.cells:
        return f"({stop.action.value})"
    verb, cell = "pick" if stop.is_pick else "place", stop.cells[0]
    # GRBL obeys ! ~ ? and bytes above 127 even inside a comment.
    name = re.sub(r"[^A-Za-z0-9 ._-]", "_", cell.tray)[:40]
    return f"({verb} cell {cell.cell} of {name})"
