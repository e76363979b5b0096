"""What the executor tells the other parts."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from tray_planner.job.stops import Stop
from tray_planner.station.model import Point


class ExecutorState(IntEnum):
    """The values are those of the RefillStatus message."""

    STARTING = 0
    IDLE = 1
    RUNNING = 2
    PAUSED = 3
    STOPPED = 4
    FAULT = 5
    RECOVERING = 6


@dataclass(frozen=True)
class JobReport:
    """How far a job has come, in the form of RefillStatus, which explains the fields.

    Stamps are nanoseconds. `reported_stops` reads `stops`, `done`, `missed`, `passed` and
    `in_doubt` as typed stops. Those fields tell a head's job plug by plug, as if one gripper did
    it. Its true order is in `head_stops`, with one entry for each gripper at each stop.
    """

    executor_id: str = ""
    number: int = 0
    active: bool = False
    path_stamp: int = 0
    stops: tuple[Point, ...] = ()
    done: int = 0
    missed: tuple[int, ...] = ()
    passed: tuple[int, ...] = ()
    in_doubt: bool = False
    distance: float = 0.0
    elapsed: float = 0.0
    head_stops: tuple[Stop, ...] = ()

    @property
    def progress(self) -> int:
        """How many of the stops that `reported_stops` counts are behind."""
        return sum(stop.is_over for stop in self.head_stops) if self.head_stops else self.done

    def worked(self, stop: int) -> bool:
        """Whether a plug was taken or left at this stop, as far as the executor can tell."""
        return stop < self.done and stop not in self.missed and stop not in self.passed


@dataclass(frozen=True)
class ExecutorReport:
    """One RefillStatus, with what ExecutorStatus adds to it."""

    state: ExecutorState
    job: JobReport = JobReport()
    stamp: int = 0
    parked: bool = False
    parked_since: int = 0
    senses_grip: bool = False
    error_code: int = 0
    error_text: str = ""
    disabled_grippers: tuple[int, ...] = ()
    speed: float = 1.0
    blends: bool = False
    resume_opens_jaws: bool = False

    def is_fresh(self, stamp: int) -> bool:
        """Whether the gantry has been parked ever since that moment."""
        return self.parked and stamp >= self.parked_since
