"""What every solver shares: the clock, and the best tour and bound so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter as clock

from tray_planner.planning.model.problem import TOLERANCE, Tour
from tray_planner.planning.result import Progress


@dataclass
class Search:
    """One call's state. Solvers offer it tours and bounds, and ask it when to stop."""

    time_limit: float | None = None
    cancelled: Callable[[], bool] | None = None
    started: float = field(default_factory=lambda: clock())
    best: Tour = field(init=False)
    cost: float = math.inf
    bound: float = 0.0
    generation: int = 0
    history: list[Progress] = field(default_factory=list)

    def offer(self, tour: Tour, cost: float) -> None:
        """Keeps a copy of the tour if it is the best so far."""
        if self.note(cost):
            self.best = tour.copy()

    def note(self, cost: float) -> bool:
        """Whether this cost is the best so far. If so, it goes into the history."""
        if cost >= self.cost - TOLERANCE:
            return False
        self.cost = cost
        self.record()
        return True

    def raise_bound(self, bound: float) -> None:
        """Takes a cost that no tour can beat."""
        self.bound = max(self.bound, float(bound))

    def record(self) -> None:
        """Adds the best cost and the time to the history."""
        self.history.append(Progress(self.generation, self.elapsed(), self.cost))

    def elapsed(self) -> float:
        """Seconds since the search began."""
        return clock() - self.started

    def time_left(self) -> float:
        """Seconds; infinite without a limit."""
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def has_time(self, seconds: float = 0.0) -> bool:
        """Whether a step that takes this long, and cannot be interrupted, may start."""
        if self.cancelled is not None and self.cancelled():
            return False
        return seconds < self.time_left()

    def finished(self) -> bool:
        """Whether the best tour is proved optimal, or time is up."""
        return self.cost <= self.bound + TOLERANCE or not self.has_time()
