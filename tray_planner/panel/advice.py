"""The station's state in a grower's words: what has happened, and what to do next."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from tray_planner.job import ExecutorReport, ExecutorState
from tray_planner.motion.driver import ErrorCode


class Advice(NamedTuple):
    """`kind` chooses the page's sign and colour. `detail` is the executor's own text."""

    kind: str
    title: str
    action: str = ""
    detail: str = ""


class Outlook(Enum):
    """What an idle station has before it."""

    WORK = auto()
    LOOKING = auto()
    DONE = auto()
    UNSEEN = auto()
    NO_PLANNER = auto()


LOST = Advice(
    "lost",
    "The station does not answer",
    "This page cannot stop the machine now. If it moves, use its emergency stop. "
    "Unless the station is just starting, call your technician.",
)
_THEN_RESUME = "Then press Resume."
_TECHNICIAN = "Call your technician if it happens again."
FAULTS = {
    ErrorCode.FEEDBACK_LOST: (
        "The machine has stopped reporting",
        f"Check that its controller is on and its cable is in. {_THEN_RESUME}",
    ),
    ErrorCode.STALLED: (
        "The gantry did not get where it was going",
        f"Look for something in its way, and clear it. {_THEN_RESUME}",
    ),
    ErrorCode.POSITION_ERROR: (
        "The gripper is not where it should be",
        f"Check that nothing has caught or pushed it. {_THEN_RESUME} {_TECHNICIAN}",
    ),
    ErrorCode.GRIPPER_FAILED: (
        "A gripper did not move",
        f"Check its air or power, and clear any soil from it. {_THEN_RESUME}",
    ),
    ErrorCode.MACHINE_FAULT: (
        "The machine has raised an alarm",
        f"Check its door, emergency stop and limit switches. {_THEN_RESUME}",
    ),
    ErrorCode.PLANNING_FAILED: (
        "The gantry can find no free way",
        f"Remove anything that stands over the trays. {_THEN_RESUME}",
    ),
    ErrorCode.PLUG_HELD: (
        "A gripper may still hold a plug, and has nowhere to put it",
        "Take the plug out by hand. Then press Resume, which opens the jaws.",
    ),
    ErrorCode.PROGRESS_NOT_SAVED: (
        "The progress could not be saved",
        f"The computer's disk may be full, or its camera program has ended. {_TECHNICIAN}",
    ),
    ErrorCode.STOP_FAILED: (
        "The gantry has not stopped",
        "Press the machine's emergency stop now, and call your technician.",
    ),
    ErrorCode.NOT_READY: (
        "The machine did not start",
        f"Check that its controller is on and connected. {_THEN_RESUME}",
    ),
}
# These hold work back, and need no resume.
HOLD_UPS = {
    ErrorCode.VIEW_BLOCKED: (
        "Something is in the camera's way",
        "Take hands and tools away from the trays. Work goes on by itself.",
    ),
    ErrorCode.NO_VIEW: ("The camera shows nothing", "Check the camera, its cable and the light."),
    ErrorCode.WRONG_CLOCK: ("The computers' clocks differ", "Call your technician."),
    ErrorCode.BAD_PATH: ("The route does not fit this machine", "Call your technician."),
    ErrorCode.UNSAFE_PATH: (
        "The route was refused, as it would harm a plant",
        f"A new one is made from the next look. {_TECHNICIAN}",
    ),
}
IDLE = {
    Outlook.WORK: Advice("starting", "About to start", "Keep clear of the gantry."),
    Outlook.LOOKING: Advice("starting", "Looking at the trays", "Keep out of the camera's way."),
    Outlook.DONE: Advice("ready", "Ready for the next tray", "Nothing is left to do in this one."),
    Outlook.UNSEEN: Advice(
        "waiting", "The tray cannot be made out", "Check that it lies in its place, and the light."
    ),
    Outlook.NO_PLANNER: Advice("waiting", "The planner does not answer", "Call your technician."),
}


def advice(
    status: ExecutorReport, outlook: Outlook, awaits_go: bool, seedlings_needed: int
) -> Advice:
    """A fault comes first, then what holds work back, and then what comes next."""
    state, text = status.state, status.error_text
    code = ErrorCode(status.error_code) if status.error_code in tuple(ErrorCode) else None
    if state == ExecutorState.FAULT:
        words = FAULTS.get(code or ErrorCode.MACHINE_FAULT, FAULTS[ErrorCode.MACHINE_FAULT])
        return Advice("fault", *words, text)
    if state == ExecutorState.STOPPED:
        return Advice(
            "stopped", "Stopped", "Resume lifts the head, takes it home, and looks again."
        )
    if state == ExecutorState.PAUSED and status.job.active:
        return Advice("paused", "Paused", "Resume goes on. Press Stop before you touch a tray.")
    if state == ExecutorState.PAUSED:
        return Advice("paused", "Paused", "Stand clear of the machine, and press Start.", text)
    if state == ExecutorState.STARTING:
        return Advice("starting", "Starting", "The machine is getting ready, and may move.", text)
    if state == ExecutorState.RECOVERING:
        return Advice("starting", "Parking", "The head goes home, and sets down any plug.", text)
    if state == ExecutorState.RUNNING:
        return Advice("running", "Refilling", "Keep clear of the gantry.", text)
    if code in HOLD_UPS:
        return Advice("waiting", *HOLD_UPS[code], text)
    if outlook is Outlook.WORK and awaits_go:
        return Advice("ready", "Ready", "Check the cells, and press Start.")
    if outlook is Outlook.DONE and seedlings_needed:
        action = f"Put in a fresh supply tray. Seedlings still needed: {seedlings_needed}."
        return Advice("waiting", "The seedlings have run out", action)
    return IDLE[outlook]
