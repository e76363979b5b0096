"""What is known of one physical tray, from the looks at it and the work on it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from tray_planner.station import CellState, Role, Tray

# A tray is new when this many cells gain or lose a plant untouched, or this share changes at all.
NEW_TRAY_FLIPS = 2
NEW_TRAY_SHARE = 0.05


@dataclass
class TrayHistory:
    """Cells are given by number.

    `known` keeps each cell's last known state through a blocked view. `expected` says, for cells
    that have been worked on since they were last seen, whether they should now hold a plant.
    `felt_planted` are those among them where the gripper sensed a plug going in.
    """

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
        """Whether this look shows another tray in the same place."""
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

    def update(self, tray: Tray, max_attempts: int) -> None:
        """Takes in a look, and counts a failure for each cell that is not as expected."""
        seen = {n: state for n, state in enumerate(tray.cells, 1) if state != CellState.UNKNOWN}
        self.known = replace(tray, cells=self.known.cells).with_cells(seen)
        self.was_hidden = 2 * len(seen) < len(tray.cells)
        for cell in self.expected.keys() & seen.keys():
            wants_plant, state = self.expected.pop(cell), seen[cell]
            if wants_plant:
                is_old_weak_plant = state == CellState.WEAK and cell not in self.planted
                failed = state == CellState.EMPTY or is_old_weak_plant
            else:
                failed = state != CellState.EMPTY
            if state == CellState.EMPTY:
                self.planted.discard(cell)
            # A seedling that would not come out gets no second try: there are others.
            # Nor does a cell where the gripper felt a plug go in: the camera may have missed it.
            may_retry = tray.role == Role.TARGET and cell not in self.felt_planted
            self.felt_planted.discard(cell)
            if failed:
                self.failures[cell] += 1
                if not may_retry or self.failures[cell] >= max_attempts:
                    self.given_up.add(cell)

    def left_alone(self, tray: Tray) -> list[int]:
        """Given up, or ours: a fresh transplant may look weak beside older plants."""
        if tray.role == Role.SUPPLY:
            return sorted(self.given_up)
        weak = set(tray.numbers(CellState.WEAK))
        lacking = weak.union(tray.numbers(CellState.EMPTY))
        return sorted((self.given_up & lacking) | (self.planted & weak))

    def summary(self, finished: bool) -> dict[str, Any]:
        """The tray's line in the shift log."""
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
