"""One path's way through its steps."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

from tray_planner.motion.driver import Feedback
from tray_planner.motion.paths import spot
from tray_planner.motion.steps import Action, Step, route_steps
from tray_planner.station import CellState, Point, Station
from tray_planner.station.report import JobReport

NOWHERE = (math.nan, math.nan)


class Job:
    """`view` is the station as last seen, which tells a cell with only soil from a failed pick."""

    def __init__(self, view: Station, report: JobReport, dry_run: bool, now: float) -> None:
        self.report = replace(report, active=True)
        self._view, self._dry_run, self._began = view, dry_run, now
        steps = route_steps(view, (view.home, *report.stops, view.home), dry_run)
        self._steps = deque(step for step in steps if step.stop is None or step.stop >= report.done)
        self._here = view.home
        self._still_full: set[object] = set()

    @property
    def next_step(self) -> Step | None:
        return self._steps[0] if self._steps else None

    @property
    def transfer(self) -> tuple[Point, Point] | None:
        """The pick and place that a plug in the gripper would belong to."""
        first = self.report.done - self.report.done % 2
        pair = self.report.stops[first : first + 2]
        return (pair[0], pair[1]) if pair else None

    def complete_step(self, feedback: Feedback, now: float) -> None:
        step = self._steps.popleft()
        distance = self.report.distance + math.dist(self._here, step.target[:2])
        self._here = step.target[:2]
        self.report = replace(self.report, distance=distance, elapsed=max(now - self._began, 0.0))
        if step.stop is None:
            return
        if self._dry_run:
            self._pass(step.stop)
        elif step.action is Action.GRIP and feedback.holding is False:
            self._give_up_transfer(step, step.stop)
        elif step.action is Action.DESCEND and step.stop % 2 and feedback.holding is False:
            self._miss(step.stop)
        elif not step.action.moves:
            self.report = replace(self.report, done=step.stop + 1)
        elif step.action is Action.LIFT and step.stop % 2:
            self._pass_blocked_transfers()

    def end(self, interrupted: Step | None = None) -> None:
        in_doubt = (
            interrupted is not None
            and interrupted.stop is not None
            and not interrupted.action.moves
        )
        self.report = replace(self.report, active=False, in_doubt=in_doubt)
        self._steps.clear()

    def _give_up_transfer(self, grip: Step, stop: int) -> None:
        cell = self._view.cell_at(self._here)
        if cell is None or self._view.state(cell) != CellState.EMPTY:
            self._still_full.add(spot(self._view, self._here))
        self._miss(stop)
        self._pass(stop + 1)
        lift = self._steps.popleft()
        self._drop_steps_behind()
        # Opening down here leaves the plug in its cell, even if the sensor was wrong.
        self._steps.extendleft([replace(lift, stop=None), Step(Action.RELEASE, grip.target)])
        self._pass_blocked_transfers()

    def _pass_blocked_transfers(self) -> None:
        """A cell whose plug would not come out must not be planted."""
        while (pair := self.transfer) and spot(self._view, pair[1]) in self._still_full:
            self._pass(self.report.done)
            self._pass(self.report.done)
            self._drop_steps_behind()

    def _drop_steps_behind(self) -> None:
        done = self.report.done
        self._steps = deque(s for s in self._steps if s.stop is None or s.stop >= done)

    def _miss(self, stop: int) -> None:
        self.report = replace(self.report, missed=(*self.report.missed, stop))

    def _pass(self, stop: int) -> None:
        self.report = replace(self.report, done=stop + 1, passed=(*self.report.passed, stop))
