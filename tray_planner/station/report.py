"""What the executor tells the other parts, and what that means for the trays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from tray_planner.station.model import CellRef, CellState, Point, Station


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
    """How far a job has come. RefillStatus explains the fields; stamps are nanoseconds."""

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

    def worked(self, stop: int) -> bool:
        """Whether a plug was taken or left at this stop, as far as the executor can tell."""
        return stop < self.done and stop not in self.missed and stop not in self.passed


@dataclass(frozen=True)
class ExecutorReport:
    """One RefillStatus."""

    state: ExecutorState
    job: JobReport = JobReport()
    stamp: int = 0
    parked: bool = False
    parked_since: int = 0
    senses_grip: bool = False
    error_code: int = 0
    error_text: str = ""

    def is_fresh(self, stamp: int) -> bool:
        """Whether the gantry has been parked ever since that moment."""
        return self.parked and stamp >= self.parked_since


def cells_under(station: Station, points: Iterable[Point]) -> list[CellRef]:
    return [cell for point in points if (cell := station.cell_at(point)) is not None]


def after_stops(
    station: Station, job: JobReport, first: int, carried: CellState
) -> tuple[Station, CellState]:
    """The trays and the plug in the gripper, once the stops from `first` on have been worked."""
    changes: dict[CellRef, CellState] = {}
    for stop in filter(job.worked, range(first, job.done)):
        cell = station.cell_at(job.stops[stop])
        if stop % 2:
            if cell is not None:
                changes[cell] = carried
            carried = CellState.UNKNOWN
        elif cell is not None:
            carried = changes.get(cell, station.state(cell))
            changes[cell] = CellState.EMPTY
    return station.with_cells(changes), carried
