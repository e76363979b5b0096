"""The settings of the genetic algorithms, and their checks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

from tray_planner.station import InputError

MAX_POPULATION = 10_000


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    """Raises InputError unless the value is a whole number in this range."""
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


@dataclass(frozen=True)
class GeneticSettings:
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
        """The most tours that breeding may make."""
        return self.population * self.generations
