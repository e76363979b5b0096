"""One job's way through its stops."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from tray_planner.job import JobReport, Outcome, Stop
from tray_planner.job.conversions import with_stops
from tray_planner.motion.driver import Feedback
from tray_planner.motion.executor.paths import spot
from tray_planner.motion.executor.steps import Action, Step, job_steps
from tray_planner.station import CellState, Point, Station


class Job:
    """Hands out the steps of its stops in turn, and records how each stop turns out.

    `view` is the station as last seen, which tells a cell with only soil from a failed pick.
    `report` names the job. Times are seconds.
    """

    def __init__(
        self, view: Station, report: JobReport, stops: Sequence[Stop], dry_run: bool, now: float
    ) -> None:
        self.stops = list(stops)
        self.report = with_stops(replace(report, active=True), stops)
        self._view, self._dry_run, self._began = view, dry_run, now
        self._steps = deque(job_steps(view, stops, dry_run))
        self._drop_finished_steps()
        self._here = view.home
        self._arrived_empty = False
        self._still_full: set[object] = set()

    @property
    def next_step(self) -> Step | None:
        """None once the gantry is home again."""
        return self._steps[0] if self._steps else None

    @property
    def sets_down(self) -> bool:
        """Whether it only puts away a plug that was still in the gripper."""
        return not self.stops[0].is_pick

    @property
    def transfer(self) -> tuple[Point, Point] | None:
        """The pick and place that a plug in the gripper would belong to."""
        place = self._next_place()
        if place is None or self.sets_down:
            return None
        return self.stops[place - 1].point, self.stops[place].point

    def complete_step(self, feedback: Feedback, now: float) -> None:
        """Takes `next_step` as done. `feedback` is the machine's at its end."""
        step = self._steps.popleft()
        distance = self.report.distance + math.dist(self._here, step.target[:2])
        self._here = step.target[:2]
        self.report = replace(self.report, distance=distance, elapsed=max(now - self._began, 0.0))
        if step.stop is None:
            return
        if self._dry_run:
            self._record(step.stop, Outcome.SKIPPED)
        elif step.action is Action.DESCEND:
            self._arrived_empty = feedback.holding is False
            if self._arrived_empty and not self.stops[step.stop].is_pick and self.transfer:
                # The plug may have slid back into its cell.
                self._still_full.add(spot(self._view, self.transfer[0]))
        elif step.action is Action.GRIP and feedback.holding is False:
            self._give_up_transfer(step, step.stop)
        elif step.action is Action.GRIP:
            self._record(step.stop, Outcome.DONE)
        elif step.action is Action.RELEASE:
            self._record(step.stop, Outcome.MISSED if self._arrived_empty else Outcome.DONE)
        elif step.action is Action.LIFT and not self.stops[step.stop].is_pick:
            self._skip_blocked_transfers()

    def end(self, interrupted: Step | None = None) -> None:
        """`interrupted` is the step that was under way, if the job is cut short."""
        if (
            interrupted is not None
            and interrupted.stop is not None
            and not interrupted.action.moves
        ):
            self._record(interrupted.stop, Outcome.IN_DOUBT)
        self.report = replace(self.report, active=False)
        self._steps.clear()

    def _give_up_transfer(self, grip: Step, pick: int) -> None:
        cell = self._view.cell_at(self._here)
        if cell is None or self._view.state(cell) != CellState.EMPTY:
            self._still_full.add(spot(self._view, self._here))
        self._record(pick, Outcome.MISSED)
        self._skip_transfer()
        # Opening down here leaves the plug in its cell, even if the sensor was wrong.
        lift = Step(Action.LIFT, (*self._here, self._view.heights.travel))
        self._steps.extendleft([lift, Step(Action.RELEASE, grip.target)])
        self._skip_blocked_transfers()

    def _skip_blocked_transfers(self) -> None:
        """A cell whose plug would not come out must not be planted."""
        while (place := self._next_place()) is not None:
            if spot(self._view, self.stops[place].point) not in self._still_full:
                return
            self._skip_transfer()

    def _skip_transfer(self) -> None:
        """Leaves out every stop up to the next place, that one included."""
        for index, stop in enumerate(self.stops):
            if not stop.is_over:
                self._record(index, Outcome.SKIPPED)
                if not stop.is_pick:
                    break
        self._drop_finished_steps()

    def _next_place(self) -> int | None:
        places = (i for i, stop in enumerate(self.stops) if not (stop.is_over or stop.is_pick))
        return next(places, None)

    def _drop_finished_steps(self) -> None:
        steps = self._steps
        self._steps = deque(s for s in steps if s.stop is None or not self.stops[s.stop].is_over)

    def _record(self, index: int, outcome: Outcome) -> None:
        self.stops[index] = replace(self.stops[index], outcome=outcome)
        self.report = with_stops(self.report, self.stops)
