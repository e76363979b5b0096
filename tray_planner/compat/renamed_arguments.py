"""Released calls with an argument that now has another name."""

from __future__ import annotations

from tray_planner.planning.model import links
from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.problem import Ints, Problem, Tour
from tray_planner.planning.solvers.breeding import Breeder


def chain(problem: Problem, ports: links.Ports, wishes: Ints, costs: Floats, holes: Ints) -> Ints:
    """`links.chain`, whose `preferred` was `wishes`."""
    return links.chain(problem, ports, wishes, costs, holes)


class ReleasedBreeder(Breeder):
    """A `Breeder` with the released `join`."""

    def join(self, wishes: Ints, holes: Ints, donor: Tour) -> Tour:
        """`Breeder.join`, whose `preferred` was `wishes`."""
        return super().join(wishes, holes, donor)
