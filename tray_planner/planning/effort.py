"""Counts work from the sizes of its steps, so that a search is brief and yet repeatable.

The weights were fitted to measured times: a unit is about a microsecond on a busy server core.
"""

from __future__ import annotations

from tray_planner.planning.model.problem import Problem


class Effort:
    """At a `scale` of 1, a plan takes less time than the gantry needs for a few transfers."""

    def __init__(self, problem: Problem, scale: float = 1.0) -> None:
        count = problem.transfers
        allowance = max(50_000 + 3_000 * count, 6_000 * (count - 7))
        self.problem, self.allowance, self.spent = problem, scale * min(allowance, 5e6), 0.0

    def within(self, share: float = 1.0) -> bool:
        """Whether less than this share of the allowance is spent."""
        return self.spent < share * self.allowance

    def add_move(self) -> None:
        """One assignment or one table of exchanges in the local search."""
        count = self.problem.transfers
        self.spent += (90 + 1.8 * count if self.problem.discards else 60) + 0.02 * count**2

    def add_child(self) -> None:
        """One tour joining the population, without its local search."""
        self.spent += 350 + 3 * self.problem.transfers

    def add_round(self, links: int, entries: int, pivots: int) -> None:
        """One linear program, and the search for more links."""
        pricing = 0.0013 * self.problem.holes**2 * self.problem.seedlings
        self.spent += 3000 + 1.4 * links + 0.16 * entries + pivots * (24 + entries / 1500) + pricing
