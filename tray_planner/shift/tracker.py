"""Compares each look with what the gantry did: counts tries, and notices a change of tray."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tray_planner.job import JobReport, Outcome, Stop, reported_stops
from tray_planner.planning.result import wanted_cells
from tray_planner.shift.history import TrayHistory
from tray_planner.station import CellRef, CellState, Role, Station

# This many unsensed picks without any visible effect mean a frozen camera or a dead gripper.
TELLING_PICKS = 3


@dataclass(frozen=True)
class Assessment:
    """`station` shows the cells to leave alone as unknown. `summaries` are for the shift log."""

    station: Station
    skipped: tuple[CellRef, ...]
    summaries: tuple[dict[str, Any], ...]
    problem: str = ""


class TrayTracker:
    """Keeps a history for each tray. A cell is given up after `max_attempts` failed tries."""

    def __init__(self, max_attempts: int) -> None:
        self._max_attempts = max_attempts
        self._histories: dict[str, TrayHistory] = {}
        self._last: Station | None = None

    def look(self, view: Station, jobs: Sequence[JobReport], senses_grip: bool) -> Assessment:
        """`jobs` are those that have ended since the last look."""
        old = self._histories
        # What was finished before the first look has been logged by whoever did it.
        self._histories = {
            tray.name: old.get(tray.name) or TrayHistory(tray, logged=self._last is None)
            for tray in view.trays
        }
        self._histories.update(
            (tray.name, TrayHistory(tray))
            for tray in view.trays
            if len(tray.cells) != len(self._histories[tray.name].known.cells)
        )
        picks = sum(self._record_job(view, job, senses_grip) for job in jobs)
        frozen = view == self._last and picks >= (1 if senses_grip else TELLING_PICKS)
        self._last = view

        summaries = []
        for tray in view.trays:
            history = self._histories[tray.name]
            if history.is_replaced_by(tray):
                if not history.logged and history.known.role == Role.TARGET:
                    summaries.append(history.summary(finished=False))
                history = self._histories[tray.name] = TrayHistory(tray)
            history.update(tray, 1 if frozen else self._max_attempts)

        alone = [
            CellRef(tray.name, cell)
            for tray in view.trays
            for cell in self._histories[tray.name].left_alone(tray)
        ]
        masked = view.with_cells(dict.fromkeys(alone, CellState.UNKNOWN))
        skipped = tuple(cell for cell in alone if view.tray(cell.tray).role == Role.TARGET)
        problem = "the trays look just as before the last path: is the camera frozen?"
        return Assessment(
            masked, skipped, (*summaries, *self._finished(masked)), problem if frozen else ""
        )

    def _record_job(self, view: Station, job: JobReport, senses_grip: bool) -> int:
        """Notes what the job should have changed. Returns how many plants it picked."""
        picks = 0
        touched: list[TrayHistory] = []
        for stop in _attempts(reported_stops(view, job)):
            worked = stop.outcome is Outcome.DONE
            for name, cell in stop.cells:
                history = self._histories[name]
                history.expected[cell] = not stop.is_pick
                if worked and stop.is_pick and history.known.cells[cell - 1] != CellState.EMPTY:
                    picks += 1
                if history.known.role != Role.TARGET:
                    continue
                touched.append(history)
                if worked and stop.is_pick:
                    history.cleared.add(cell)
                # A plug that was only set down, with no path, may be of any grade.
                elif worked and job.path_stamp:
                    history.planted.add(cell)
                    if senses_grip:
                        history.felt_planted.add(cell)
        for history in touched:
            history.distance += job.distance / len(touched)
            history.seconds += job.elapsed / len(touched)
            history.logged = False
        return picks

    def _finished(self, masked: Station) -> list[dict[str, Any]]:
        unfinished = {cell.tray for cell in wanted_cells(masked)}
        summaries = []
        for name, history in self._histories.items():
            if name in unfinished:
                history.logged = False
            elif not (history.logged or history.was_hidden or history.known.role == Role.SUPPLY):
                history.logged = True
                summaries.append(history.summary(finished=True))
        return summaries


def _attempts(stops: Sequence[Stop]) -> list[Stop]:
    """The stops that count as a try. So does a place that a missed pick cost; a dry run's not."""
    any_missed = any(stop.outcome is Outcome.MISSED for stop in stops)
    return [
        stop
        for stop in stops
        if stop.outcome in (Outcome.DONE, Outcome.MISSED)
        or (stop.outcome is Outcome.SKIPPED and any_missed and not stop.is_pick)
    ]
