"""Chooses which seedlings to take, and in what order to fill the holes."""

from tray_planner.planning.model.costs import OBJECTIVES, default_objective
from tray_planner.planning.result import Plan, Transfer, defer_cleared
from tray_planner.planning.solve import SOLVERS, plan

__all__ = [
    "OBJECTIVES",
    "SOLVERS",
    "Plan",
    "Transfer",
    "default_objective",
    "defer_cleared",
    "plan",
]
