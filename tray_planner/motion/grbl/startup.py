"""Brings a controller from any state to rest at a known position.

A reset switches the gripper's output off, so it is the last resort.
"""

from __future__ import annotations

from tray_planner.motion.driver import ErrorCode, MachineError
from tray_planner.motion.gcode import MODES, GripperCodes
from tray_planner.motion.grbl import protocol
from tray_planner.motion.grbl.link import ANSWER_TIME, Link, Task
from tray_planner.motion.grbl.settings import GrblSettings
from tray_planner.station import Gantry, Station

# Seconds. An Arduino's bootloader takes about two, and must not be spoken to.
BOOT_TIME = GrblSettings.boot_time
BRAKING_TIME = 10.0
HOMING_TIME = 300.0


def start_up(link: Link, settings: GrblSettings, station: Station) -> Task[bool | None]:
    """Gives whether the gripper is closed, or None if the controller cannot tell."""
    # Only a controller that has been in use since the last start holds no orders but ours.
    ours = link.watched
    link.strict = link.watched = False
    if not link.is_open:
        banners = link.banners
        link.open()
        # Somebody may have unlocked it without homing.
        link.position_kept &= not settings.homing
        yield from link.wait(lambda: link.banners > banners, settings.boot_time)
    link.polling = True
    if not (yield from _comes_to_rest(link, settings, station, ours)):
        yield from _reset(link, settings)
    if link.report is not None and link.report.door_open:
        raise protocol.wrong_state("Door")
    if link.state not in ("Idle", "Alarm"):
        raise protocol.wrong_state(link.state)

    # grblHAL repeats its last error until it gets an empty line.
    yield from link.attempt("", ANSWER_TIME)
    link.strict = True
    yield from link.command("$$", ANSWER_TIME)
    stored = protocol.parse_settings(link.replies)
    link.inches = stored.get(13) == 1
    _check_rates(stored, station.gantry)
    if not station.head.has_slides:
        _check_gripper(stored, settings.codes)
    homes = not link.position_kept
    if homes:
        yield from _home(link, settings)
    yield from link.command(MODES, ANSWER_TIME)
    yield from link.command("$G", ANSWER_TIME)
    modes = "".join(line for line in link.replies if line.startswith("[GC:"))
    yield from link.fresh_report(ANSWER_TIME)
    link.watched = True
    # The work offset comes with every 10th to 30th report.
    yield from link.wait(lambda: link.position, 2 * ANSWER_TIME)
    if (position := link.position) is None:
        raise protocol.fault("the controller reports no work offset (WCO); set $10=0")
    if homes and position[2] < station.heights.clear:
        link.position_kept = False
        raise protocol.fault(
            f"after homing the tip reads z = {1000 * position[2]:.1f} mm, which is not above the "
            "plants; set the work offset so that z is the height above the bench"
        )
    return protocol.gripper_closed(modes, settings.codes)


def _comes_to_rest(link: Link, settings: GrblSettings, station: Station, ours: bool) -> Task[bool]:
    """False if only a reset will do: it is silent or alarmed, or has old orders waiting."""
    if not (yield from link.fresh_report(max(settings.feedback_timeout, 1.0))):
        return False
    if link.state == "Jog":
        link.write(protocol.CANCEL_JOG)
        yield from link.wait(lambda: link.state != "Jog", BRAKING_TIME)
    elif link.state == "Hold" and ours and not link.jog_pending:
        # A hold cancels a jog, so nothing of ours is left to run.
        link.write(protocol.GO_ON)
        yield from link.wait(lambda: link.state != "Hold", BRAKING_TIME)
    elif link.state in ("Run", "Hold"):
        # A reset before the axes stand would lose the position.
        link.write(protocol.HOLD)
        yield from link.wait(lambda: link.report and link.report.detail == "0", BRAKING_TIME)
    if link.state != "Idle":
        return False
    link.wake()
    dwell = max(station.gripper.close_time, station.gripper.open_time)
    yield from link.wait(lambda: link.pending is None, ANSWER_TIME + dwell)
    # A lost answer does no harm, but half a jog in the controller's buffer might.
    return link.state == "Idle" and not link.jog_pending


def _reset(link: Link, settings: GrblSettings) -> Task[None]:
    banners = link.banners
    link.write(protocol.RESET)
    # FluidNC can be set to greet with other words, or none.
    yield from link.wait(lambda: link.banners > banners, settings.boot_time)
    link.pending = None
    if not (yield from link.fresh_report(ANSWER_TIME)):
        link.close()
        raise MachineError(
            ErrorCode.FEEDBACK_LOST,
            f"no GRBL 1.1 controller answers on {settings.port} at {settings.baud_rate} baud; "
            "if it is slow to start, raise boot_time",
        )


def _check_rates(stored: dict[int, float], gantry: Gantry) -> None:
    """A move that takes twice the station's time would be taken for a stall."""
    for axis in range(3):
        for number, wanted, share, key in (
            (110 + axis, 60_000 * gantry.max_speed[axis], 1 / 2, "max_speed_mm_s"),
            (120 + axis, 1000 * gantry.max_acceleration[axis], 1 / 4, "max_acceleration_mm_s2"),
        ):
            if stored.get(number, wanted) < share * wanted:
                raise protocol.fault(
                    f"the controller has ${number}={stored[number]:g}, but the station's "
                    f"gantry.{key} calls for {wanted:g}; make them agree"
                )


def _check_gripper(stored: dict[int, float], codes: GripperCodes) -> None:
    """In laser mode the spindle's output is on only while a feed move runs."""
    if stored.get(32) == 1 and any(map(protocol.uses_spindle, (codes.close, codes.open))):
        raise protocol.fault(
            f"the controller is in laser mode ($32=1), in which {codes.close!r} would not hold "
            "the gripper shut; set $32=0"
        )


def _home(link: Link, settings: GrblSettings) -> Task[None]:
    if not settings.homing:
        raise protocol.fault(
            "the controller is locked or may have lost its position, and homing is false: "
            "end the executor, set the position with a G-code sender, and start it again"
        )
    # GRBL sends no reports while it homes, so the watchdog stays off.
    yield from link.command(protocol.HOME, HOMING_TIME)
    link.position_kept = True
