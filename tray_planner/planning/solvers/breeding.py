"""The default solver's genetic operators. Each returns a new, legal tour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.links import Ports, chain, links_of, tour_of
from tray_planner.planning.model.problem import HOME, PICKS, Ints, Problem, Tour

FORCED_LINKS = 5
NEAR_HEADS = 8


@dataclass
class Breeder:
    """`link_costs[tail, head]` decides how a child's loose ends are joined."""

    problem: Problem
    ports: Ports
    rng: np.random.Generator
    link_costs: Floats

    def join(self, preferred: Ints, holes: Ints, donor: Tour) -> Tour:
        """A tour through these holes with such of these links as fit, and a donor's seedlings."""
        problem = self.problem
        heads = chain(problem, self.ports, preferred, self.link_costs, holes)
        given = problem.filled_at(donor)[heads[heads < problem.holes]]
        seedlings = donor[given - 1]
        picks = donor[PICKS]
        seedlings[given == 0] = np.setdiff1d(picks[picks < problem.seedlings], seedlings[given > 0])
        return tour_of(problem, heads, seedlings)

    def cross(self, a: Tour, b: Tour) -> Tour:
        """Edge recombination: the links of a stretch of `a`, then of `b`, then the rest of `a`."""
        problem = self.problem
        first, second = links_of(problem, a)[:, :2], links_of(problem, b)[:, :2]
        first = np.roll(first, self.rng.integers(len(first)), axis=0)
        stretch = self.rng.integers(1, len(first))
        preferred = np.vstack((first[:stretch], self.rng.permutation(second), first[stretch:]))
        # Holes that both parents fill come first; chance picks among the others.
        votes = np.bincount(np.append(problem.hole_order(a), problem.hole_order(b)))
        holes = np.argsort(-votes - self.rng.random(len(votes)))[: problem.refills]
        return self.join(preferred, holes, a)

    def mutate(self, tour: Tour) -> Tour:
        """Forces a few new links into the tour, and trades a hole for one left out, if any is."""
        problem, rng = self.problem, self.rng
        holes, links = problem.hole_order(tour), links_of(problem, tour)[:, :2]
        if problem.holes > problem.refills:
            left_out = np.flatnonzero(problem.filled_at(tour) == 0)
            holes[rng.choice(np.flatnonzero(~problem.required[holes]))] = rng.choice(left_out)
        # Each of a few tails gets one of its cheapest heads, which is seldom the present one.
        tails = rng.choice(links[:, 0], FORCED_LINKS)
        ranks = rng.integers(min(NEAR_HEADS, problem.holes), size=FORCED_LINKS)
        by_cost = self.link_costs[tails].argsort(axis=1, kind="stable")
        heads = by_cost[np.arange(FORCED_LINKS), ranks]
        preferred = np.vstack((np.column_stack((tails, heads)), rng.permutation(links)))
        return self.join(preferred, holes, tour)


def random_tour(problem: Problem, rng: np.random.Generator) -> Tour:
    """A legal tour with random holes, seedlings and order."""
    holes = np.argsort(rng.random(problem.holes) - problem.required)[: problem.refills]
    return problem.tour(rng.permutation(problem.seedlings)[: len(holes)], rng.permutation(holes))


def plain_link_costs(problem: Problem, tour: Tour) -> Floats:
    """Link costs for want of better: how far each tail is from the pick that each head has now."""
    refills = tour[problem.filled_at(tour) - 1]
    plugs = problem.seedlings + np.arange(problem.holes) if problem.discards else refills
    return problem.legs[:, np.concatenate((refills, plugs, [HOME]))]
