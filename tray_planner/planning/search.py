"""What every solver shares: settings, the clock, and the best tour and bound so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real
from time import perf_counter as clock

from tray_planner.planning.problem import TOLERANCE, Tour
from tray_planner.planning.result import Progress
from tray_planner.station import InputError

MAX_POPULATION = 10_000


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


@dataclass(frozen=True)
class Settings:
    """A genetic algorithm's settings. The rates are chances per pair and per child."""

    population: int
    generations: int
    crossover_rate: float
    mutation_rate: float

    def __post_init__(self) -> None:
        check_whole("population", self.population, 2, MAX_POPULATION)
        check_whole("generations", self.generations, 0)
        for name in ("crossover_rate", "mutation_rate"):
            rate = getattr(self, name)
            if not isinstance(rate, Real) or not 0 <= float(rate) <= 1:
                raise InputError(f"{name} must be a number from 0 to 1, not {rate!r}")

    @property
    def children(self) -> int:
        return self.population * self.generations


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
        if cost < self.cost - TOLERANCE:
            self.best, self.cost = tour.copy(), cost
            self.record()

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))

    def record(self) -> None:
        self.history.append(Progress(self.generation, self.elapsed(), self.cost))

    def elapsed(self) -> float:
        return clock() - self.started

    def time_left(self) -> float:
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def has_time(self, seconds: float = 0.0) -> bool:
        """Whether a step that takes this long, and cannot be interrupted, may start."""
        if self.cancelled is not None and self.cancelled():
            return False
        return seconds < self.time_left()

    def finished(self) -> bool:
        return self.cost <= self.bound + TOLERANCE or not self.has_time()
