"""Released calls that take or give a job's stops as bare points, in terms of today's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from tray_planner.job import JobReport, reported_stops, route_stops
from tray_planner.job.stops import apply_stops
from tray_planner.job.timing import job_time
from tray_planner.motion.executor.job import Job
from tray_planner.motion.executor.paths import stops_of_path
from tray_planner.motion.executor.steps import Step, job_steps, stop_steps
from tray_planner.station import CellRef, CellState, Point, Station, Vector


def cells_under(station: Station, points: Iterable[Point]) -> list[CellRef]:
    """The cells at these points, leaving out points that are in none."""
    return [cell for point in points if (cell := station.cell_at(point)) is not None]


def after_stops(
    station: Station, job: JobReport, first: int, carried: CellState
) -> tuple[Station, CellState]:
    """`apply_stops`, for a report's stops from `first` on."""
    station, plugs = apply_stops(station, reported_stops(station, job, first), {0: carried})
    return station, plugs.get(0, CellState.UNKNOWN)


def cycle_time(station: Station, route: Sequence[Point]) -> float:
    """`job_time`, for home, (pick, place)*, home."""
    return job_time(station, route_stops(station, route))


def visit_steps(station: Station, point: Point, stop: int) -> list[Step]:
    """`stop_steps`, for a route's stop of this index."""
    (typed,) = reported_stops(station, JobReport(stops=(point,) * (stop + 1)), stop)
    return stop_steps(station, typed, stop)


def route_steps(station: Station, route: Sequence[Point], dry_run: bool = False) -> list[Step]:
    """`job_steps`, for home, (pick, place)*, home."""
    return job_steps(station, route_stops(station, route), dry_run)


def checked_stops(station: Station, poses: Sequence[Vector]) -> tuple[Point, ...]:
    """The points of `stops_of_path`."""
    return tuple(stop.point for stop in stops_of_path(station, station, poses))


class JobFromReport(Job):
    """A `Job` whose stops are those of its report."""

    def __init__(self, view: Station, report: JobReport, dry_run: bool, now: float) -> None:
        super().__init__(view, report, reported_stops(view, report), dry_run, now)
