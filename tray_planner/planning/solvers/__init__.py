"""The methods that find a route. docs/architecture.md shows how to add one."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module

from tray_planner.planning.model.problem import Problem, Tour
from tray_planner.planning.solvers.ga import GA_SETTINGS, evolve
from tray_planner.planning.solvers.paper_ga import PAPER_SETTINGS, evolve_as_in_paper

# These take settings and a seed, and offer their tours to a Search as they go.
GENETIC = {"ga": (evolve, GA_SETTINGS), "paper-ga": (evolve_as_in_paper, PAPER_SETTINGS)}
# These take a Problem and return a Tour. Each is a module here and a function in it.
RULES = {
    "greedy": ("baselines", "nearest_next"),
    "fixed": ("baselines", "fixed_order"),
}


def rule(name: str) -> Callable[[Problem], Tour]:
    """The function of one of the `RULES`."""
    module, function = RULES[name]
    found: Callable[[Problem], Tour] = getattr(import_module(f"{__name__}.{module}"), function)
    return found
