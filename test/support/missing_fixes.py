"""Takes one safeguard out at a time, to show that the deterministic simulation would notice."""

from contextlib import ExitStack
from unittest.mock import patch

from support.fault_world import FaultWorld, MemoryStore
from tray_planner.motion.executor import admission, bench_view
from tray_planner.motion.executor.bench_view import BenchView
from tray_planner.motion.executor.job import Job
from tray_planner.motion.trajectories import course
from tray_planner.motion.trajectories.braking import AxisState
from tray_planner.motion.trajectories.course import Brake, Course
from tray_planner.shift import dispatch
from tray_planner.shift.history import TrayHistory
from tray_planner.shift.sightings import Sightings
from tray_planner.shift.tracker import TrayTracker


def _nothing(*_):
    return ""


def _as_last_read(_, reading, now):
    return [[AxisState(*axis)] for axis in zip(reading.position, reading.velocity, strict=True)]


def _brake_once(brake, reading, now, next_command=Brake.next_command):
    return None if brake.sent else next_command(brake, reading, now)


def _believe_at_once(sightings, tray, _, steady=Sightings.steady):
    return steady(sightings, tray, float("inf"))


def _forget_ours(history, tray, left_alone=TrayHistory.left_alone):
    history.ours.clear()
    return left_alone(history, tray)


# Each is what to replace, as for `patch.object`.
FIXES = {
    "waiting for a clear view": [(BenchView, "on_report", _nothing)],
    "checking a path against the view": [
        (BenchView, "contradiction", _nothing),
        (BenchView, "_note", _nothing),
    ],
    "refusing stamps from the future": [
        (module, "ahead_of_clock", _nothing) for module in (dispatch, bench_view, admission)
    ],
    "braking from what may be": [(Course, "possible_states", _as_last_read)],
    "keeping a hop's brake clear of the plants": [
        (course, "in_corridor", lambda *_: lambda _: True)
    ],
    "repeating a lost brake": [(Brake, "next_command", _brake_once)],
    "skipping the cell of a plug that slid back": [(Job, "_skip_blocked_transfers", _nothing)],
    "remembering what was planted": [(TrayHistory, "left_alone", _forget_ours)],
    "remembering how good a cell has looked": [(TrayHistory, "note_best", _nothing)],
    "confirming a change": [(Sightings, "steady", _believe_at_once)],
    "saving the history": [(MemoryStore, "save", _nothing)],
    "noticing a frozen camera": [(TrayTracker, "_notice_freeze", _nothing)],
}


def first_failing_seed(replacements, seeds):
    """The seed and what it broke, or None if all of them pass."""
    with ExitStack() as stack:
        for replacement in replacements:
            stack.enter_context(patch.object(*replacement))
        for seed in range(seeds):
            try:
                FaultWorld(seed).run()
            except AssertionError as failure:
                return seed, str(failure).splitlines()[0]
    return None
