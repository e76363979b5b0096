"""Decides when to plan, and whether a finished plan may still go to the gantry."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from tray_planner.job.reports import ExecutorReport, ExecutorState, JobReport
from tray_planner.planning.result import Plan, defer_cleared
from tray_planner.shift.tracker import Assessment, TrayTracker
from tray_planner.station import Station

# Seconds until a path that no job has taken is planned afresh; the wait doubles each time.
FIRST_RETRY = 2.0
LAST_RETRY = 60.0
CONFIRM_DISCARDS = ("auto", "always", "never")


@dataclass(frozen=True)
class Request:
    """A snapshot to plan. A preview is shown but not sent, as the executor is paused."""

    view: Station
    stamp: int
    verdict: Assessment
    preview: bool = False
    # The executor cannot tell a failed discard, so the camera must see the cell cleared first.
    blind_gripper: bool = False


class Dispatcher:
    """The planner's policy. Feed it snapshots and statuses, solve each `next_request`, and hand the
    plan to `finish`.

    `confirm_discards` says when the camera must see a cell cleared before it is planted; auto:
    unless the gripper senses plugs. Stamps are nanoseconds of ROS time; `wall_time` is seconds.
    """

    def __init__(self, max_attempts: int, confirm_discards: str = "auto") -> None:
        self._confirm_discards = confirm_discards
        self._tracker = TrayTracker(max_attempts)
        self._snapshot: tuple[Station, int] | None = None
        self._status: ExecutorReport | None = None
        self._ended: list[JobReport] = []
        self._planned: Hashable = None
        self._sent: Request | None = None
        self._untaken = False
        self._retry_at, self._retry_wait = 0.0, FIRST_RETRY

    def on_snapshot(self, view: Station, stamp: int, now: int) -> None:
        """Keep the newest snapshot. One without a stamp counts only if it shows a change."""
        if stamp or self._snapshot is None or view != self._snapshot[0]:
            self._snapshot = view, stamp or now

    def on_status(self, status: ExecutorReport) -> None:
        """Takes the executor's status, and keeps each job that has ended for the next look."""
        job, last = status.job, self._status.job if self._status else status.job
        same_job = (job.executor_id, job.number) == (last.executor_id, last.number)
        if last.active and not same_job:
            self._ended.append(last)  # Its executor has died.
        if job.number and not job.active and (last.active or not same_job):
            self._ended.append(job)
        if self._sent is not None and job.path_stamp == self._sent.stamp:
            self._untaken, self._retry_wait = False, FIRST_RETRY
        self._status = status

    # Their released names.
    see, hear = on_snapshot, on_status

    def next_request(self, has_executor: bool, wall_time: float) -> Request | None:
        """What to plan now, if anything. Each situation is handed out once."""
        if self._snapshot is None:
            return None
        view, stamp = self._snapshot
        status = self._status if has_executor else None
        situation: Hashable = view.trays
        if has_executor:
            if status is None or not self._may_plan(status, stamp):
                return None
            situation = view.trays, status.state, status.parked_since
            if self._untaken and self._sent is not None:
                if wall_time < self._retry_at or stamp == self._sent.stamp:
                    return None
                self._untaken, self._planned = False, None
                self._retry_wait = min(2 * self._retry_wait, LAST_RETRY)
        elif self._predates_last_move(stamp):
            return None
        if situation == self._planned:
            return None
        self._planned = situation
        ended, self._ended = self._ended, []
        verdict = self._tracker.look(view, ended, status is not None and status.senses_grip)
        if status is None:
            return Request(view, stamp, verdict)
        preview = status.state != ExecutorState.IDLE
        return Request(view, stamp, verdict, preview, not status.senses_grip)

    def finish(
        self, request: Request, plan: Plan, has_executor: bool, wall_time: float
    ) -> tuple[Plan, bool]:
        """The plan as it is to be shown, and whether to send its path now."""
        confirm = self._confirm_discards
        if confirm == "always" or (confirm == "auto" and request.blind_gripper):
            plan = defer_cleared(request.verdict.station, plan)
        return plan, self.release(request, plan, has_executor, wall_time)

    def release(self, request: Request, plan: Plan, has_executor: bool, wall_time: float) -> bool:
        """Whether to send the plan's path now. Things may have changed while it was solved."""
        if request.preview or not plan.transfers:
            return False
        if has_executor and not self._still_holds(request, plan):
            self._planned = None
            return False
        self._sent, self._untaken = request, has_executor
        self._retry_at = wall_time + self._retry_wait
        return True

    def _may_plan(self, status: ExecutorReport, stamp: int) -> bool:
        waiting = status.state in (ExecutorState.IDLE, ExecutorState.PAUSED)
        return waiting and status.is_fresh(stamp)

    def _predates_last_move(self, stamp: int) -> bool:
        """By the last word of an executor that has left the graph."""
        last = self._status
        return last is not None and stamp < (last.parked_since if last.parked else last.stamp)

    def _still_holds(self, request: Request, plan: Plan) -> bool:
        status = self._status
        if status is None or self._snapshot is None or status.state != ExecutorState.IDLE:
            return False
        newest, planned = self._snapshot[0], request.view
        if not status.is_fresh(request.stamp) or _layout(newest) != _layout(planned):
            return False
        cells = (cell for transfer in plan.transfers for cell in transfer if cell is not None)
        return all(newest.state(cell) == planned.state(cell) for cell in cells)


def _layout(station: Station) -> list[Hashable]:
    return [(t.name, t.rows, t.cols, t.origin, t.rotation) for t in station.trays]
