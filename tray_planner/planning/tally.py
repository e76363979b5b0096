"""Compares each look with what the gantry did: counts tries, and notices a change of tray."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tray_planner.planning.result import wanted_cells
from tray_planner.station import CellRef, CellState, Role, Station, Tray
from tray_planner.station.report import JobReport

# A tray is new when this many cells gain or lose a plant untouched, or this share changes at all.
NEW_TRAY_FLIPS = 2
NEW_TRAY_SHARE = 0.05
# This many unsensed picks without any visible effect mean a frozen camera or a dead gripper.
TELLING_PICKS = 3


@dataclass
class _Account:
    """One physical tray. `known` keeps each cell's last known state through a blocked view."""

    known: Tray
    logged: bool = False
    was_hidden: bool = False
    expected: dict[int, bool] = field(default_factory=dict)
    failures: Counter[int] = field(default_factory=Counter)
    planted: set[int] = field(default_factory=set)
    felt_planted: set[int] = field(default_factory=set)
    given_up: set[int] = field(default_factory=set)
    cleared: set[int] = field(default_factory=set)
    distance: float = 0.0
    seconds: float = 0.0

    def is_replaced_by(self, tray: Tray) -> bool:
        if (tray.role, tray.rows, tray.cols) != (self.known.role, self.known.rows, self.known.cols):
            return True
        changes = [
            pair
            for cell, pair in enumerate(zip(self.known.cells, tray.cells, strict=True), 1)
            if pair[0] != pair[1] and CellState.UNKNOWN not in pair and cell not in self.expected
        ]
        flips = sum(CellState.EMPTY in pair for pair in changes)
        enough = 1 if self.was_hidden else max(3, NEW_TRAY_SHARE * len(tray.cells))
        return flips >= NEW_TRAY_FLIPS or len(changes) >= enough

    def judge(self, tray: Tray, max_attempts: int) -> None:
        seen = {n: state for n, state in enumerate(tray.cells, 1) if state != CellState.UNKNOWN}
        self.known = replace(tray, cells=self.known.cells).with_cells(seen)
        self.was_hidden = 2 * len(seen) < len(tray.cells)
        for cell in self.expected.keys() & seen.keys():
            wants_plant, state = self.expected.pop(cell), seen[cell]
            if wants_plant:
                failed = state == CellState.EMPTY or (
                    state == CellState.WEAK and cell not in self.planted
                )
            else:
                failed = state != CellState.EMPTY
            self.failures[cell] += failed
            if state == CellState.EMPTY:
                self.planted.discard(cell)
            # A seedling that would not come out gets no second try: there are others.
            # Nor does a cell where the gripper felt a plug go in: the camera may have missed it.
            retry = tray.role == Role.TARGET and cell not in self.felt_planted
            self.felt_planted.discard(cell)
            if failed and self.failures[cell] >= (max_attempts if retry else 1):
                self.given_up.add(cell)

    def left_alone(self, tray: Tray) -> list[int]:
        """Given up, or ours: a fresh transplant may look weak beside older plants."""
        if tray.role == Role.SUPPLY:
            return sorted(self.given_up)
        weak = set(tray.numbers(CellState.WEAK))
        lacking = weak.union(tray.numbers(CellState.EMPTY))
        return sorted((self.given_up & lacking) | (self.planted & weak))

    def summary(self, finished: bool) -> dict[str, Any]:
        tray = self.known
        return {
            "tray": tray.name,
            "finished": finished,
            "filled": len(self.planted),
            "discarded": len(self.cleared),
            "failed_tries": sum(self.failures.values()),
            "skipped": self.left_alone(tray),
            "unfilled": tray.numbers(CellState.EMPTY, CellState.WEAK),
            "distance_mm": round(1000 * self.distance, 1),
            "time_s": round(self.seconds, 2),
        }


@dataclass(frozen=True)
class Verdict:
    """`station` shows the cells to leave alone as unknown. `summaries` are for the shift log."""

    station: Station
    skipped: tuple[CellRef, ...]
    summaries: tuple[dict[str, Any], ...]
    problem: str = ""


class Tally:
    def __init__(self, max_attempts: int) -> None:
        self._max_attempts = max_attempts
        self._accounts: dict[str, _Account] = {}
        self._last: Station | None = None

    def look(self, view: Station, jobs: Sequence[JobReport], senses_grip: bool) -> Verdict:
        """`jobs` are those that have ended since the last look."""
        old = self._accounts
        # What was finished before the first look has been logged by whoever did it.
        self._accounts = {
            tray.name: old.get(tray.name) or _Account(tray, logged=self._last is None)
            for tray in view.trays
        }
        self._accounts.update(
            (tray.name, _Account(tray))
            for tray in view.trays
            if len(tray.cells) != len(self._accounts[tray.name].known.cells)
        )
        picks = sum(self._book(view, job, senses_grip) for job in jobs)
        frozen = view == self._last and picks >= (1 if senses_grip else TELLING_PICKS)
        self._last = view

        summaries = []
        for tray in view.trays:
            account = self._accounts[tray.name]
            if account.is_replaced_by(tray):
                if not account.logged and account.known.role == Role.TARGET:
                    summaries.append(account.summary(finished=False))
                account = self._accounts[tray.name] = _Account(tray)
            account.judge(tray, 1 if frozen else self._max_attempts)

        alone = [
            CellRef(tray.name, cell)
            for tray in view.trays
            for cell in self._accounts[tray.name].left_alone(tray)
        ]
        masked = view.with_cells(dict.fromkeys(alone, CellState.UNKNOWN))
        skipped = tuple(cell for cell in alone if view.tray(cell.tray).role == Role.TARGET)
        problem = "the trays look just as before the last path: is the camera frozen?"
        return Verdict(
            masked, skipped, (*summaries, *self._finished(masked)), problem if frozen else ""
        )

    def _book(self, view: Station, job: JobReport, senses_grip: bool) -> int:
        """Note what the job should have changed. Returns how many plants it picked."""
        picks = 0
        touched: list[_Account] = []
        for stop, point in enumerate(job.stops[: job.done]):
            ref = view.cell_at(point)
            untried = stop in job.passed and not job.missed
            if ref is None or untried or (stop in job.passed and stop % 2 == 0):
                continue
            account, placing = self._accounts[ref.tray], stop % 2 == 1
            account.expected[ref.cell] = placing
            if job.worked(stop) and not placing:
                picks += account.known.cells[ref.cell - 1] != CellState.EMPTY
            if account.known.role == Role.TARGET:
                touched.append(account)
                # A plug that was only set down may be of any grade.
                if job.worked(stop) and placing and job.path_stamp:
                    account.planted.add(ref.cell)
                    if senses_grip:
                        account.felt_planted.add(ref.cell)
                if job.worked(stop) and not placing:
                    account.cleared.add(ref.cell)
        for account in touched:
            account.distance += job.distance / len(touched)
            account.seconds += job.elapsed / len(touched)
            account.logged = False
        return picks

    def _finished(self, masked: Station) -> list[dict[str, Any]]:
        unfinished = {cell.tray for cell in wanted_cells(masked)}
        summaries = []
        for name, account in self._accounts.items():
            if name in unfinished:
                account.logged = False
            elif not (account.logged or account.was_hidden or account.known.role == Role.SUPPLY):
                account.logged = True
                summaries.append(account.summary(finished=True))
        return summaries
