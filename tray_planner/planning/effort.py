"""Counts work from the sizes of its steps, so that a search is brief and yet repeatable.

The weights were fitted to measured times: a unit is about a microsecond on a busy server core.
"""

from __future__ import annotations

from dataclasses import dataclass

from tray_planner.planning.problem import Problem


@dataclass
class Effort:
    problem: Problem
    spent: float = 0.0

    @property
    def allowance(self) -> float:
        """For one plan at default settings: far less than the gantry needs for one transfer."""
        return 150_000 + 7_000 * max(0, self.problem.transfers - 30)

    def add_move(self) -> None:
        """One assignment or one table of exchanges in the local search."""
        count = self.problem.transfers
        self.spent += (90 + 1.8 * count if self.problem.discards else 60) + 0.025 * count**2

    def add_child(self) -> None:
        self.spent += 350 + 3 * self.problem.transfers

    def add_round(self, links: int, entries: int, pivots: int) -> None:
        """One linear program, and the search for more links."""
        pricing = 0.0013 * self.problem.holes**2 * self.problem.seedlings
        self.spent += 3000 + 1.4 * links + 0.16 * entries + pivots * (24 + entries / 1500) + pricing
