"""What a display should show of the shift just now."""

from __future__ import annotations

from typing import NamedTuple

from tray_planner.job import ExecutorReport, Stop, reported_stops
from tray_planner.job.stops import apply_stops, rest_of_transfer, transfer_pairs
from tray_planner.station import CellState, Station


class Display(NamedTuple):
    """`carried` is the grade of the plug in the gripper, or None if there is none."""

    station: Station
    stops: tuple[Stop, ...]
    carried: CellState | None
    caption: str


def display(
    view: Station, view_stamp: int, planned: tuple[Stop, ...], status: ExecutorReport | None
) -> Display:
    """The last look with the job's progress since, and that job's stops or else the planned."""
    if status is None:
        return Display(view, planned, None, "no executor")
    job, carried = status.job, None
    worked = reported_stops(view, job)
    if job.active or (job.number and view_stamp <= job.path_stamp):
        view, plug = apply_stops(view, worked, CellState.UNKNOWN)
        ahead = rest_of_transfer(worked)
        carried = plug if ahead and not ahead[0].is_pick else None
    stops = worked if job.active or not planned else planned
    caption = status.state.name.lower()
    if places := [place for _, place in transfer_pairs(stops)]:
        caption += f" {sum(place.is_over for place in places)}/{len(places)}"
    if status.error_text:
        caption += f"\n{status.error_text}"
    return Display(view, stops, carried, caption)
